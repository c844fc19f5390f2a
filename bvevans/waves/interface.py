"""What a wave tells the verdict that a bare `System` cannot. This file needs no SymPy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bvevans.problem.system import System
from bvevans.support.arguments import Array


@dataclass(frozen=True)
class Mode:
    """A part of a problem that is coupled to no other. Its eigenvalues count `multiplicity` times."""

    name: str  # such as "xi = 0.2"
    system: System
    multiplicity: int


@dataclass(frozen=True)
class Family:
    modes: Sequence[Mode]
    scope: str  # a sentence that says which modes these are


@dataclass(frozen=True, kw_only=True)
class Angular:
    """Each angular mode of a radial wave is lap w = B w + C w', with W = (w, w')."""

    dimension: int
    mode: int | None  # None if the system stands for all of them
    radii: Array  # enough to show B and C
    extent: float  # the radius that holds most of the wave
    units: Array  # the typical size of each entry of w
    smooth_part: Callable[[int, Array, complex], Array]  # a mode, radii, lambda -> B beside C
    system: Callable[[int], System]  # of a mode


@dataclass(frozen=True, kw_only=True)
class Hyperbolic:
    """Of a wave with a jump. D has no values within `blind` of the origin, if an end is sonic."""

    is_plain: bool  # it has no source, so that D is Lopatinski's determinant
    is_frozen: bool  # the source is taken to be off ahead of the jump
    error: float  # the least of an eigenvalue, against its size and the natural rate
    blind: float
    characteristic: Callable[[], System]  # the same equations, in variables that suit estimates


@dataclass(frozen=True, kw_only=True)
class WaveFacts:
    """The functions do their work only when they are asked."""

    # A name for each that has an eigenfunction at 0; None if they are not known.
    symmetries: Callable[[], tuple[str, ...] | None]
    rougher: Callable[[], System | None]  # the same from a less accurate profile
    pole: Callable[[], complex | None]  # the rightmost essential spectrum inside the wave
    is_shock: bool = False  # of a conservation law
    integrated: bool = False  # its form divides out the zeros of a family of profiles
    modes: int = 1  # transverse ones, for each unknown
    family: Callable[[], Family] | None = None  # the smaller problems that it falls into
    angular: Angular | None = None
    hyperbolic: Hyperbolic | None = None
    # For a planar wave in more than one dimension, the same system at another xi.
    transverse: Callable[[Any], System] | None = None
    dimension: int = 1


class SystemOfWave(System):
    facts: WaveFacts


def facts_of(system: System) -> WaveFacts | None:
    return system.facts if isinstance(system, SystemOfWave) else None
