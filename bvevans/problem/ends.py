"""The two kinds of end: decay at infinity, and a wall."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.errors import EvansError, InputError, show
from bvevans.problem.survey import Survey
from bvevans.support import arguments
from bvevans.support.arguments import Array

SIDES = (-1, 1)
SIDE_NAMES = {-1: "left", 1: "right"}


@dataclass(frozen=True, eq=False)
class Wall:
    """The conditions rows @ W(x) = 0. `rows` is an (m, n) array, or a function rows(lam) that
    returns one and is analytic in lam."""

    x: float
    rows: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", arguments.real("The position of a wall", self.x))

    def conditions(self, lam: complex, n: int) -> Array:
        try:
            rows = np.array(self.rows(lam) if callable(self.rows) else self.rows, complex, ndmin=2)
        except EvansError:
            raise
        except Exception as error:
            raise InputError(
                f"The rows of the wall at x = {self.x:g} failed at lambda = {show(lam)} with "
                f"{type(error).__name__}: {error}. They must be a matrix of numbers."
            ) from error
        rows = rows if rows.size else np.empty((0, n), complex)
        if rows.shape[1:] != (n,) or len(rows) > n or not np.isfinite(rows).all():
            raise InputError(
                f"The wall at x = {self.x:g} needs at most {n} finite rows of length {n}; at lambda = "
                f"{show(lam)} it has shape {rows.shape}{'' if np.isfinite(rows).all() else ', not finite'}."
            )
        return rows


@dataclass(frozen=True)
class End:
    """The half line x = origin + side * t, 0 <= t <= extent.

    A tends to `limit(lam)`, and solutions count as decaying if exp(weight x) W does. At a wall,
    `conditions(lam)` gives its rows, and the limit is zero: there is nothing to centre by.
    `jumps` are the distances at which A may be discontinuous.
    """

    side: int
    origin: float
    extent: float
    limit: Callable[[complex], Array]
    survey: Survey
    jumps: Array
    decay_rate: float = math.inf
    rate_is_given: bool = False
    weight: float = 0.0
    conditions: Callable[[complex], Array] | None = None

    @property
    def tail(self) -> float:
        """A generous bound on what is left of the wave where the domain ends."""
        return 0.0 if self.conditions else self.survey.deviation_beyond(0.9 * self.survey.reach)

    def length(self, tolerance: float) -> float:
        """Where to cut the half line."""
        if self.conditions:
            return self.extent
        length = self.survey.length(tolerance)
        if self.rate_is_given:
            length = max(length, -math.log(tolerance) / self.decay_rate)
        return min(length, self.survey.reach)

    def position(self, distance: Any) -> Any:
        return self.origin + self.side * distance

    def inside(self, distances: Array) -> Array:
        """The positions of rows of points, each row kept off its own ends, where A may jump."""
        low, high = distances.min(axis=-1, keepdims=True), distances.max(axis=-1, keepdims=True)
        margin = 4 * np.spacing(abs(self.origin) + high)
        return self.position(np.clip(distances, low + margin, high - margin))
