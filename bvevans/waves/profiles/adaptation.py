"""The equations as they are written, made fit for the numerical work on one wave."""

from dataclasses import replace

import numpy as np

from bvevans.errors import about
from bvevans.support.arguments import Array
from bvevans.waves.equations.elimination import comoving
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.structure import Analysis, is_singular
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady
from bvevans.waves.profiles.tails import with_limits

Ends = tuple[Array | None, Array | None]  # None at a wall

_SAMPLES = 200  # points times modes, at which the structure of the equations is judged
_GENERIC = 0.73  # a wave number, in units of the width, at which nothing cancels


def adapted(steady: Steady, guess: Profile, ends: Ends, speed: float) -> Steady:
    """Equations with the same solutions near this guess, which Newton's method can work on."""
    guess = replace(guess, speed=speed)
    with about("equations"):
        return with_limits(regular(as_written(steady), guess, 0.0), guess, ends, rough=True)


def settled(steady: Steady, profile: Profile, lam: float | None = None) -> Steady:
    """The equations with the limits that they have along this solution. With a typical `lam`, they
    are regular for the eigenvalue problem too."""
    steady = as_written(steady)
    with about("equations"):
        steady = steady if lam is None else regular(steady, profile, lam)
        return with_limits(steady, profile, ends_of(profile), rough=False)


def regular(steady: Steady, profile: Profile, lam: float) -> Steady:
    """With a leading coefficient that can be inverted, if it has none and elimination gives one."""
    size, width = steady.transverse.size, profile.extent[1]
    is_law = isinstance(steady.equations, ConservationLaw)
    x = steady.points(profile)
    x = x[:: 1 + len(x) * size // _SAMPLES]
    derivatives, sizes = profile.derivatives(x), np.where(profile.sizes > 0, profile.sizes, 1)
    terms = steady.terms(steady.background(x, derivatives, profile.speed))
    if is_law and size > 1 or not is_singular(terms, lam, np.repeat(sizes, size), width):
        return steady
    written = steady.operator
    moving = written.remembered("comoving", lambda: comoving(written, is_law))
    across = steady.transverse if size == 1 else Planar((_GENERIC / width, 0.0))
    planar = replace(steady, variant=moving, transverse=across)
    at = planar.completed(planar.background(x, derivatives[..., ::size], profile.speed))
    found = Analysis(at, lam, sizes, width, steady.order).regular(moving)
    return replace(steady, variant=found) if found else steady


def as_written(steady: Steady) -> Steady:
    return replace(steady, variant=None)


def ends_of(profile: Profile) -> Ends:
    left, right = profile.ends or profile(profile.edges[[0, -1]])
    return left, right
