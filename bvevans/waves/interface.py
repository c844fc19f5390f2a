"""What a wave tells the verdict that a bare `System` cannot. This file needs no SymPy."""

from collections.abc import Callable
from dataclasses import dataclass

from bvevans.problem.system import System


@dataclass(frozen=True, kw_only=True)
class WaveFacts:
    """The defaults are what is assumed of a bare `System`."""

    has_symmetry: bool = True  # a zero of D at the origin is to be expected
    regular_at_origin: bool = False  # D is analytic there, even in the essential spectrum
    rougher: Callable[[], System | None] = lambda: None  # the same from a less accurate profile


class SystemOfWave(System):
    facts: WaveFacts


def facts_of(system: System) -> WaveFacts:
    return system.facts if isinstance(system, SystemOfWave) else WaveFacts()
