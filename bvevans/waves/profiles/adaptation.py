"""The equations as they are written, made fit for the numerical work on one wave."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support.arguments import Array
from bvevans.waves.equations.elimination import comoving
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.radial import RadialOperator
from bvevans.waves.equations.structure import Analysis, is_singular
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.profiles.interfaces import Switches
from bvevans.waves.profiles.levels import Levels, with_levels
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady
from bvevans.waves.profiles.tails import with_limits

Ends = tuple[Array | None, Array | None]  # None at a wall

_SAMPLES = 200  # points times modes, at which the structure of the equations is judged
_EVERYWHERE = 3.0  # sizes of a gauge; no trial of a symmetry goes further from 0
_GENERIC = 0.73  # a wave number, in units of the width, at which nothing cancels


def adapted(steady: Steady, guess: Profile, ends: Ends, speed: float) -> Steady:
    """Equations with the same solutions near this guess, which Newton's method can work on."""
    guess = replace(guess, speed=speed)
    with about("equations"):
        steady = with_levels(regular(as_written(steady), guess, 0.0), guess, ends)
        return with_limits(steady, guess, ends, rough=True)


def for_residual(steady: Steady, profile: Profile) -> Steady:
    """The equations with their steps as they are. A profile may exist where a limit does not."""
    steady = as_written(steady)
    with suppress(InputError):
        steady = regular(steady, profile, 0.0)
        steady = with_limits(steady, profile, ends_of(profile), rough=True)
    return steady


def for_symmetries(steady: Steady, profile: Profile) -> Steady:
    """With steps that are rounded everywhere, as one that moves an interface is no symmetry."""
    steady = as_written(steady)
    if not any(Switches.of(steady.operator).jump) or isinstance(steady.equations, ConservationLaw):
        return steady
    size = steady.transverse.size
    means = [lambda x, f=function: f(x)[:, ::size] for function in profile.functions]
    rounded = with_levels(
        replace(steady, transverse=Planar()), replace(profile, functions=means), [None] * 2
    )
    assert isinstance(rounded.levels, Levels)
    levels = replace(
        rounded.levels, clear=np.full(len(rounded.levels.clear), np.inf), rounding=_EVERYWHERE
    )
    return replace(rounded, transverse=steady.transverse, levels=levels)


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
    if isinstance(steady.operator, RadialOperator):  # elimination knows no curvature
        return steady
    moving = comoving(steady.operator, is_law)
    across = steady.transverse if size == 1 else Planar((_GENERIC / width, 0.0))
    planar = replace(steady, variant=moving, transverse=across)
    at = planar.completed(planar.background(x, derivatives[..., ::size], profile.speed))
    found = Analysis(at, lam, sizes, width, steady.order).regular(moving)
    return replace(steady, variant=found) if found else steady


def as_written(steady: Steady) -> Steady:
    return replace(steady, variant=None, levels=None)


def ends_of(profile: Profile) -> Ends:
    left, right = profile.ends or profile(profile.edges[[0, -1]])
    return left, right
