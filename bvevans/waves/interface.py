"""What a wave tells the verdict that a bare `System` cannot. This file needs no SymPy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bvevans.problem.system import System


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
class WaveFacts:
    """The functions do their work only when they are asked."""

    symmetries: Callable[[], tuple[str, ...]]  # a name for each that has an eigenfunction at 0
    rougher: Callable[[], System | None]  # the same from a less accurate profile
    pole: Callable[[], complex | None]  # the rightmost essential spectrum inside the wave
    is_shock: bool = False  # of a conservation law
    integrated: bool = False  # its form divides out the zeros of a family of profiles
    modes: int = 1  # transverse ones, for each unknown
    family: Callable[[], Family] | None = None  # the smaller problems that it falls into


class SystemOfWave(System):
    facts: WaveFacts


def facts_of(system: System) -> WaveFacts | None:
    return system.facts if isinstance(system, SystemOfWave) else None
