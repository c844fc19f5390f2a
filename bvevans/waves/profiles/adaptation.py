"""The equations as they are written, made fit for the numerical work on one wave."""

from dataclasses import replace

from bvevans.errors import about
from bvevans.support.arguments import Array
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady
from bvevans.waves.profiles.tails import with_limits

Ends = tuple[Array | None, Array | None]  # None at a wall


def adapted(steady: Steady, guess: Profile, ends: Ends, speed: float) -> Steady:
    """Equations with the same solutions near this guess, which Newton's method can work on."""
    with about("equations"):
        return with_limits(as_written(steady), replace(guess, speed=speed), ends, rough=True)


def settled(steady: Steady, profile: Profile) -> Steady:
    """The equations with the limits that they have along this solution."""
    with about("equations"):
        return with_limits(as_written(steady), profile, ends_of(profile), rough=False)


def as_written(steady: Steady) -> Steady:
    return replace(steady, variant=None)


def ends_of(profile: Profile) -> Ends:
    left, right = profile.ends or profile(profile.edges[[0, -1]])
    return left, right
