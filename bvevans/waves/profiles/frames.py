"""What the equations of a profile depend on besides the profile, and which of it is to be found."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Operator
from bvevans.waves.equations.transverse import Fourier, Transverse
from bvevans.waves.profiles.cylinder import with_transverse
from bvevans.waves.profiles.steady import Steady

SPEED = "the speed"


@dataclass(frozen=True)
class Boundary:
    """A wall of a wave: the `conditions` vanish at x."""

    x: float
    conditions: Operator


Walls = tuple[Boundary | None, Boundary | None]


@dataclass(frozen=True)
class Frame:
    """At a wall, the entry of `ends` is only a guess at the value there."""

    steady: Steady
    ends: tuple[Array, Array]
    speed: float
    walls: Walls = (None, None)

    @property
    def bounds(self) -> tuple[float, float]:
        return bounds_of(self.walls)

    @property
    def has_y(self) -> bool:
        return self.steady.operator.has_y or any(w.conditions.has_y for w in self.walls if w)

    @property
    def open_ends(self) -> list[int]:
        return [index for index in (0, 1) if not self.walls[index]]

    def on(self, transverse: Transverse) -> Self:
        """The same with other transverse modes."""
        steady, old = self.steady, self.steady.transverse.size
        offset = steady.offset if np.isscalar(steady.offset) else np.asarray(steady.offset)[::old]
        left, right = (as_modes(state[::old], transverse) for state in self.ends)
        steady = with_transverse(replace(steady, offset=as_modes(offset, transverse)), transverse)
        return replace(self, steady=steady, ends=(left, right))


@dataclass(frozen=True, kw_only=True)
class Free:
    """A number that is found along with the profile. The fields are what one unit of it adds, and a
    unit is about the range over which it matters. States are those of a planar wave."""

    name: str
    speed: float = 0.0
    left: Array | float = 0.0
    right: Array | float = 0.0
    offset: Array | float = 0.0
    parameters: Array | float = 0.0
    period: float = 0.0


@dataclass(frozen=True)
class Freedom:
    """`settle` makes the end states of a frame constant solutions again, after it has been moved."""

    free: tuple[Free, ...] = ()
    settle: Callable[[Frame], Frame] = lambda frame: frame

    @classmethod
    def of_speed(cls, unit: float) -> Self:
        return cls((Free(name=SPEED, speed=unit),))

    @property
    def finds_speed(self) -> bool:
        return any(free.speed for free in self.free)

    def moved(self, frame: Frame, shifts: Array) -> Frame:
        if not shifts.any():
            return frame

        def total(field: str) -> Array:
            return np.asarray(
                sum(s * getattr(f, field) for s, f in zip(shifts, self.free, strict=True))
            )

        steady, transverse = frame.steady, frame.steady.transverse
        if isinstance(transverse, Fourier) and total("period"):
            transverse = replace(transverse, period=transverse.period + float(total("period")))
        left, right, offset = (as_modes(total(f), transverse) for f in ("left", "right", "offset"))
        steady = replace(
            steady,
            parameters=steady.parameters + total("parameters"),
            transverse=transverse,
            offset=steady.offset + offset,
        )
        ends = frame.ends[0] + left, frame.ends[1] + right
        return self.settle(Frame(steady, ends, frame.speed + float(total("speed")), frame.walls))


def bounds_of(walls: Walls) -> tuple[float, float]:
    left, right = walls
    return left.x if left else -np.inf, right.x if right else np.inf


def as_modes(state: Any, transverse: Transverse) -> Array:
    """The coefficients of a state that does not depend on y. A plain zero stays as it is."""
    return np.kron(state, np.eye(transverse.size)[0]) if np.ndim(state) else state
