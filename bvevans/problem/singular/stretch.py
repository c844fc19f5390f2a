"""The variables in which a singular point lies infinitely far off, and A tends to a limit there.

Near the point s is the logarithm of the distance, times a length. A few such lengths away it is x
itself. Each unknown is multiplied by a power of the distance near the point, and by a power of |x|
far from it if that keeps A bounded.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.problem.chart import Chart
from bvevans.problem.ends import SIDES
from bvevans.problem.sampling import Sampler
from bvevans.problem.singular.point import DEEPEST, Point
from bvevans.support.arguments import Array

_HIDDEN = 1e-5  # the factor by which one unknown may be scaled down against another, in a result


@dataclass(frozen=True)
class Stretch(Chart):
    """`points` are the singular points on the left and on the right, or infinite where there is none.
    `shears` are the powers for each side; at infinity they are those of the distance from `centre`."""

    points: tuple[float, float]
    shears: tuple[tuple[float, ...], ...]
    length: float
    centre: float

    def clipped(self, s: Any) -> Any:
        """Nearer to a point than this, the matrix is its limit, and A might overflow."""
        depth = self.length * math.log(self.length / DEEPEST)
        return np.clip(s, self.points[0] - depth, self.points[1] + depth)

    def distances(self, s: Any) -> list[Any]:
        """Of x from each point, to full relative accuracy."""
        (a, b), found = self.points, []
        for side, own, other in zip(SIDES, (a, b), (b, a), strict=True):
            near, far = (_softplus(-side * (s - x) / self.length) for x in (own, other))
            found.append(self.length * (near - far))
        return found

    def position(self, s: Any) -> Any:
        (a, b), (left, right) = self.points, self.distances(s)
        if math.isinf(a):
            return s if math.isinf(b) else b - right
        return a + left if math.isinf(b) else np.where(left < right, a + left, b - right)

    def coordinate(self, x: Any) -> Any:
        left, right = (np.log(-np.expm1(-np.abs(x - at) / self.length)) for at in self.points)
        return x + self.length * (left - right)

    def factors(self, s: Array) -> tuple[Array, Array, Array]:
        """dx/ds, and for each unknown log(Z / W) and its derivative in s."""
        logs, slopes = np.zeros((2, len(s), len(self.shears[0])))
        speed = np.full(len(s), -math.expm1((self.points[0] - self.points[1]) / self.length))
        # With the powers of the length, the entries of the matrix are of one size near a point.
        logs += math.log(self.length) * np.array(self.shears[math.isinf(self.points[0])])
        for side, x, shear in zip(SIDES, self.points, self.shears, strict=True):
            if math.isinf(x):
                z = side * (s - self.centre) / self.length
                size = 1 + _softplus(z)
                log, slope = np.log(size), side * np.exp(-_softplus(-z)) / size
            else:
                z = -side * (s - x) / self.length
                log, slope = -_softplus(-z), -side * np.exp(-_softplus(z))
                speed = speed * np.exp(log)
            logs, slopes = logs + np.outer(log, shear), slopes + np.outer(slope, shear)
        return speed, logs, slopes / self.length

    def solution(self, s: Array, states: Array) -> tuple[Array, Array]:
        """Very near a point the shear has hidden the digits of some unknowns, so that is left out."""
        logs, kept = self.factors(s)[1], np.ones(len(s), bool)
        for t, shear in zip(self.distances(s), self.shears, strict=True):
            kept &= t > self.length * _HIDDEN ** (1 / max(np.ptp(shear), 1))
        return self.position(s[kept]), (states * np.exp(-logs))[kept]


@dataclass(frozen=True)
class Stretched:
    """The matrix of Z' = B(s, lam) Z, as `Sampler.values` gives it."""

    user: Sampler
    chart: Stretch
    points: tuple[Point | None, ...]

    def __call__(self, s: Array, lam: complex | None) -> Array:
        s = self.chart.clipped(s)
        speed, logs, slopes = self.chart.factors(s)
        sizes = np.exp(logs)
        weights = speed[:, None, None] * sizes[:, :, None] / sizes[:, None]
        values = self._values(s, lam)
        values = values * (weights[:, None] if lam is None else weights)
        own = np.arange(self.user.size)
        (values[:, 0] if lam is None else values)[:, own, own] += slopes
        return values

    def _values(self, s: Array, lam: complex | None) -> Array:
        x, (left, right) = self.chart.position(s), self.chart.distances(s)
        first, second = self.points
        if not (first and second):
            point = first or second
            return (
                point.values(x, left if first else right, lam)
                if point
                else self.user.values(x, lam)
            )
        order, nearer = np.argsort(left >= right, kind="stable"), left < right
        sides = (first, left, nearer), (second, right, ~nearer)
        parts = [point.values(x[own], t[own], lam) for point, t, own in sides if own.any()]
        return np.concatenate(parts)[order.argsort()]


def _softplus(z: Any) -> Any:
    return np.logaddexp(0.0, z)
