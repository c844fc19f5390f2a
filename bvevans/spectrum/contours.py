"""Closed curves in the lambda plane, as chains of smooth arcs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bvevans.errors import InputError, show
from bvevans.support import arguments
from bvevans.support.arguments import Array

Arc = Callable[[Array], Array]  # from [0, 1] to the plane
_SAME_CORNER = 1e-12  # of the interval; closer corners differ by round-off
_CLOSED = 1e-9  # of its size: the gap that a closed curve may leave
_SYMMETRIC = 1e-13  # of its size: round-off in a mirror image
_FLAT = 1e-14  # round-off in a cross product
_TOUCHING = 1e-9  # of a side, so that sides which meet at a vertex count as crossing


class Contour(ABC):
    """A simple closed curve."""

    @abstractmethod
    def arcs(self) -> list[Arc]:
        """The whole curve, anticlockwise."""

    def upper_arcs(self) -> list[Arc] | None:
        """The upper half, from right to left, if the lower half is its mirror image."""
        return None

    def __repr__(self) -> str:
        def brief(value: Any) -> str:
            return f"({', '.join(map(show, value))})" if np.ndim(value) else show(value)

        shown = (f"{name}={brief(value)}" for name, value in vars(self).items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def points(self, per_arc: int = 64) -> Array:
        """Points along the curve, anticlockwise, the first repeated at the end."""
        t = np.arange(per_arc) / per_arc
        points = np.concatenate([arc(t) for arc in self.arcs()])
        return np.append(points, points[0])


@dataclass(frozen=True, repr=False)
class Circle(Contour):
    centre: complex
    radius: float

    def __post_init__(self) -> None:
        arguments.number("The centre", self.centre)
        arguments.positive("The radius", self.radius)

    def arcs(self) -> list[Arc]:
        return [_arc(self.centre, self.radius, 0, 1), _arc(self.centre, self.radius, 1, 2)]

    def upper_arcs(self) -> list[Arc] | None:
        return None if complex(self.centre).imag else self.arcs()[:1]


@dataclass(frozen=True, repr=False)
class Polygon(Contour):
    """Straight sides through `vertices`, in either orientation."""

    vertices: Sequence[complex]

    def __post_init__(self) -> None:
        corners = arguments.sequence("vertices", self.vertices)
        corners = corners[corners != np.roll(corners, -1)]
        if len(corners) < 3:
            raise InputError("A polygon needs three different vertices or more.")
        ordered = corners if _is_anticlockwise(corners) else corners[::-1]
        object.__setattr__(self, "vertices", tuple(ordered.tolist()))

    def arcs(self) -> list[Arc]:
        return _segments([*self.vertices, self.vertices[0]])

    def upper_arcs(self) -> list[Arc] | None:
        corners = np.array(self.vertices)
        mirrored = corners[::-1].conj()
        if not any(np.array_equal(corners, np.roll(mirrored, i)) for i in range(len(corners))):
            return None
        first = np.flatnonzero((corners.imag > 0) & (np.roll(corners, 1).imag <= 0))[0]
        corners = np.roll(corners, -first)
        count = np.count_nonzero(corners.imag > 0)
        return _segments([corners[-1].real, *corners[:count], corners[count].real])


@dataclass(frozen=True, repr=False)
class Rectangle(Contour):
    """real = (left, right) and imag = (bottom, top)."""

    real: tuple[float, float]
    imag: tuple[float, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "real", arguments.interval("real", self.real))
        object.__setattr__(self, "imag", arguments.interval("imag", self.imag))

    def _polygon(self) -> Polygon:
        return Polygon(
            [complex(self.real[i], self.imag[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
        )

    def arcs(self) -> list[Arc]:
        return self._polygon().arcs()

    def upper_arcs(self) -> list[Arc] | None:
        return self._polygon().upper_arcs()


class _Symmetric(Contour):
    @abstractmethod
    def upper_arcs(self) -> list[Arc]: ...

    def arcs(self) -> list[Arc]:
        upper = self.upper_arcs()
        return upper + [_mirrored(arc) for arc in reversed(upper)]


@dataclass(frozen=True, repr=False)
class HalfDisc(_Symmetric):
    """|lam - shift| < radius and Re lam > shift."""

    radius: float
    shift: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        arguments.positive("The radius", self.radius)
        arguments.real("The shift", self.shift)

    def upper_arcs(self) -> list[Arc]:
        side = _segments([self.shift + 1j * self.radius, self.shift])
        return [_arc(self.shift, self.radius, 0, 0.5), *side]


@dataclass(frozen=True, repr=False)
class HalfAnnulus(_Symmetric):
    """inner < |lam - shift| < outer and Re lam > shift."""

    inner: float
    outer: float
    shift: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        arguments.positive("The inner radius", self.inner)
        arguments.interval("The radii", (self.inner, self.outer))
        arguments.real("The shift", self.shift)

    def upper_arcs(self) -> list[Arc]:
        ratio = self.inner / self.outer
        return [
            _arc(self.shift, self.outer, 0, 0.5),
            lambda t: self.shift + 1j * self.outer * ratio**t,  # D varies on the scale of |lam|
            _arc(self.shift, self.inner, 0.5, 0),
        ]


class Curve(Contour):
    """The closed curve lam = function(t) for t in `interval`, in either orientation.

    The function takes one number, and is smooth except at the parameters listed in `corners`.
    """

    def __init__(
        self,
        function: Callable[[float], complex],
        *,
        interval: tuple[float, float] = (0.0, 1.0),
        corners: Sequence[float] = (),
    ) -> None:
        if not callable(function):
            raise InputError("A Curve needs a function of t. For a list of points, use Polygon.")
        self.function, self.interval = function, arguments.interval("interval", interval)
        low, high = self.interval
        inner = [arguments.real("A corner", t) for t in corners]
        if any(not low <= t <= high for t in inner):
            raise InputError(f"The corners must be values of t in the interval {self.interval}.")
        breaks = np.unique([low, (low + high) / 2, high, *inner])
        self._breaks = breaks[np.append(np.diff(breaks) > _SAME_CORNER * (high - low), True)]

        points = self._at(np.linspace(low, high, 257))
        size = np.abs(points - points.mean()).max()
        if abs(points[-1] - points[0]) > _CLOSED * size:
            raise InputError(
                f"The curve is open: it starts at {show(points[0])} and ends at {show(points[-1])}. "
                "Close it, or give the interval of t that goes round once."
            )
        self._forward = _is_anticlockwise(points[:-1])
        self._symmetric = np.abs(points - points[::-1].conj()).max() <= _SYMMETRIC * size

    def __repr__(self) -> str:
        return f"Curve(interval={self.interval})"

    def arcs(self) -> list[Arc]:
        breaks = self._breaks if self._forward else self._breaks[::-1]
        return [self._piece(*ends) for ends in zip(breaks, breaks[1:], strict=False)]

    def upper_arcs(self) -> list[Arc] | None:
        if not self._symmetric:
            return None
        return [arc for arc in self.arcs() if arc(np.array([0.5]))[0].imag > 0]

    def _piece(self, start: float, end: float) -> Arc:
        return lambda t: self._at(start + (end - start) * t)

    def _at(self, parameters: Array) -> Array:
        return np.array([self._point(t) for t in parameters.tolist()])

    def _point(self, t: float) -> complex:
        try:
            value: Any = self.function(t)
        except Exception as error:
            raise InputError(
                f"The function of the curve failed at t = {t:g}: {error!r}."
            ) from error
        return arguments.number(f"The curve at t = {t:g}", value)


def winds_round(ring: Array, points: Array) -> Array:
    """Which of `points` lie inside the polygon whose last vertex repeats its first."""
    offsets = ring - points[:, None]
    return np.abs(np.angle(offsets[:, 1:] * offsets[:, :-1].conj()).sum(axis=1)) > 1.5 * math.pi


def _arc(centre: complex, radius: float, start: float, end: float) -> Arc:
    """Angles are in units of pi. Quarter turns are exact, so that arcs meet the axes exactly."""

    def arc(t: Array) -> Array:
        angle = start + (end - start) * t
        unit = np.exp(1j * np.pi * angle)
        return centre + radius * np.where(angle % 0.5 == 0, unit.round(), unit)

    return arc


def _segments(corners: Sequence[complex]) -> list[Arc]:
    def segment(start: complex, end: complex) -> Arc:
        return lambda t: np.where(t == 1, end, start + (end - start) * t) + 0j

    return [segment(*ends) for ends in zip(corners, corners[1:], strict=False)]


def _mirrored(arc: Arc) -> Arc:
    return lambda t: arc(1 - t).conj()


def _is_anticlockwise(corners: Array) -> bool:
    """The orientation of a polygon, which is refused if it crosses itself or has no inside."""
    start = corners - corners.mean()
    step = np.roll(start, -1) - start
    area, size = (start.conj() * step).imag.sum() / 2, np.abs(start).max()
    for i in range(len(start) - 2):
        others = slice(i + 2, len(start) - (i == 0))
        offset, across = start[others] - start[i], (step[i].conj() * step[others]).imag
        across[np.abs(across) < _FLAT * abs(step[i]) * size] = np.nan
        along = (
            (offset.conj() * step[others]).imag / across,
            (offset.conj() * step[i]).imag / across,
        )
        meets = (np.abs(along[0] - 0.5) <= 0.5 + _TOUCHING) & (
            np.abs(along[1] - 0.5) <= 0.5 + _TOUCHING
        )
        if meets.any():
            where = corners[i] + along[0][meets.argmax()] * step[i]
            raise InputError(
                f"The contour crosses itself near {show(where)}. It must go once round one region."
            )
    if abs(area) <= _FLAT * size**2:
        raise InputError("The contour encloses no area. It must go once round one region.")
    return bool(area > 0)
