"""The ends that a user can name, and the half line that the methods see of any of them."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bvevans.errors import EvansError, InputError, show
from bvevans.problem.singular.tail import Tail
from bvevans.problem.survey import Survey
from bvevans.support import arguments
from bvevans.support.arguments import Array

SIDES = (-1, 1)
SIDE_NAMES = {-1: "left", 1: "right"}

_ABRUPT = 1e12  # over the unit of length; so large a rate of decay was fitted to a jump


@dataclass(frozen=True, eq=False)
class Wall:
    """The conditions rows @ W(x) = 0. `rows` is an (m, n) array, or a function rows(lam) that
    returns one and is analytic in lam.

    For a Wave, `rows` are conditions as text, such as ["u_x = 0"], and `x` may be a formula.
    """

    x: float
    rows: Any

    def __post_init__(self) -> None:
        rows = self.rows if isinstance(self.rows, list | tuple) else [self.rows]
        if not (isinstance(self.x, str) and all(isinstance(row, str) for row in rows)):
            object.__setattr__(self, "x", arguments.real("The position of a wall", self.x))

    def conditions(self, lam: complex, n: int) -> Array:
        rows = rows_at(self.rows, lam, f"the wall at x = {self.x:g}")
        rows = rows if rows.size else np.empty((0, n), complex)
        if rows.shape[1:] != (n,) or len(rows) > n or not np.isfinite(rows).all():
            raise InputError(
                f"The wall at x = {self.x:g} needs at most {n} finite rows of length {n}; at lambda = "
                f"{show(lam)} it has shape {rows.shape}{'' if np.isfinite(rows).all() else ', not finite'}."
            )
        return rows


def rows_at(rows: Any, lam: complex, owner: str) -> Array:
    """As a matrix, from an array or a function of lambda."""
    try:
        return np.array(rows(lam) if callable(rows) else rows, complex, ndmin=2)
    except EvansError:
        raise
    except Exception as error:
        raise InputError(
            f"The rows of {owner} failed at lambda = {show(lam)} with "
            f"{type(error).__name__}: {error}. They must be a matrix of numbers."
        ) from error


@dataclass(frozen=True)
class Singular:
    """An end that keeps the solutions which are smallest there.

    At a finite `x`, A has a pole. At plus or minus infinity, A grows without bound, or tends to its
    limit like a power of 1 / x. `count` is how many solutions to keep at a pole or where A grows,
    if that is not half of them.
    """

    x: float
    _: KW_ONLY
    count: int | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.x, float) and math.isinf(self.x)):
            object.__setattr__(self, "x", arguments.real("The position of a singular end", self.x))
        if self.count is not None:
            arguments.integer("count", self.count, 0)


Given = Wall | Singular | None  # None stands for decay at infinity


@dataclass(frozen=True)
class End:
    """The half line x = origin + side * t, 0 <= t <= extent.

    A tends to `limit(lam)`, and solutions count as decaying if exp(weight x) W does. At a wall,
    `conditions(lam)` gives its rows, and the limit is zero: there is nothing to centre by.
    A regular singular point lies infinitely far off, and has both conditions and a limit.
    `jumps` are the distances at which A may be discontinuous. If A is still on its way to the limit
    at `extent`, the rest of the way is `beyond`.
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
    beyond: Tail | None = None

    @property
    def is_wall(self) -> bool:
        return self.conditions is not None and self.extent < math.inf

    @property
    def is_abrupt(self) -> bool:
        """Whether A is at its limit from some point on, as outside a square well."""
        is_open = not (self.conditions or self.beyond)
        return is_open and self.decay_rate > _ABRUPT / self.survey.unit

    @property
    def tail(self) -> float:
        """A generous bound on what is left of the wave where the domain ends."""
        if self.conditions or self.beyond:
            return 0.0
        return self.survey.deviation_beyond(0.9 * self.survey.reach)

    def length(self, tolerance: float) -> float:
        """Where to cut the half line."""
        if self.is_wall or self.beyond:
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
