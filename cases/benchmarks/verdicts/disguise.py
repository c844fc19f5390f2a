"""Changes of unknowns and of units, which must change no verdict."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cases.benchmarks.verdicts.chance import Chance

WIDEST = 1e20
EXACT_GRID = 2.0**28  # the inverse of a mixing matrix lies on this grid, and rounding is far finer


@dataclass(frozen=True)
class Units:
    """New t is `time` t, new x is `length` (x + `shift`), and each unknown is times its size."""

    time: float
    length: float
    shift: float
    sizes: tuple[float, ...]

    @classmethod
    def ordinary(cls, count: int) -> "Units":
        return cls(1.0, 1.0, 0.0, (1.0,) * count)

    @classmethod
    def odd(cls, rng: Chance, count: int) -> "Units":
        time, length, *sizes = (rng.decades(1 / WIDEST, WIDEST) for _ in range(2 + count))
        return cls(time, length, rng.sign() * rng.decades(1, 1000), tuple(sizes))

    @property
    def is_odd(self) -> bool:
        return self != Units.ordinary(len(self.sizes))

    def __str__(self) -> str:
        if not self.is_odd:
            return "ordinary units"
        sizes = " ".join(f"{size:g}" for size in self.sizes)
        return f"t*{self.time:g}, (x{self.shift:+g})*{self.length:g}, unknowns*({sizes})"


def mixing(rng: Chance, count: int, allowed: Callable[[int, int], bool]) -> np.ndarray:
    """M in old = M new. It is made of shears by quarters, so that its inverse is exact too."""
    shears = np.zeros((count, count))
    for old, new in np.ndindex(count, count):
        if allowed(old, new):
            shears[old, new] = rng.choice([-0.75, -0.5, -0.25, 0.25, 0.5, 0.75])
    return (np.eye(count) + np.tril(shears, -1)) @ (np.eye(count) + np.triu(shears, 1))


def inverse(matrix: np.ndarray) -> np.ndarray:
    return np.round(np.linalg.inv(matrix) * EXACT_GRID) / EXACT_GRID
