"""How A approaches its limit on one half line: how fast, and how smoothly."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from bvevans.problem.scan import SETTLED, Fingerprint, Scan
from bvevans.support import chebyshev
from bvevans.support.arguments import Array

DEGREE = 16
_MOST_PANELS = 1000


@dataclass(frozen=True)
class Survey:
    """A - A(limit) on Chebyshev panels, in units of its largest value.

    `distances` and `deviations` have one row a panel. `roughness[:, p]` bounds the panel's
    Chebyshev coefficients from degree p on. `unit` is that of length.
    """

    distances: Array
    deviations: Array
    roughness: Array
    unit: float = 1.0

    @property
    def reach(self) -> float:
        return float(self.distances[-1, -1])

    @property
    def peak(self) -> float:
        """Where A is furthest from its limit."""
        return float(self.distances.flat[self.deviations.argmax()])

    def deviation_beyond(self, distance: float) -> float:
        return float(np.interp(distance, self.distances.ravel(), self._envelope()))

    def length(self, tolerance: float) -> float:
        """The distance beyond which lies the fraction `tolerance` of the integrated deviation."""
        t, deviation, beyond = self.distances.ravel(), self.deviations, self._areas_beyond
        if not deviation.any():
            return self.reach
        level, nonzero = min(tolerance / deviation.max(), 0.1) * beyond[0], np.count_nonzero(beyond)
        # The last stretch before an exact zero is no exponential, so it is taken whole.
        return float(t[nonzero]) if level < beyond[nonzero - 1] else self._crossing(beyond, level)

    def decay_rate(self) -> float:
        """The theta in |A - A(limit)| ~ exp(-theta t), fitted to the far part of the tail."""
        envelope = self._envelope()
        if not envelope[0]:
            return math.inf
        # Near the end of a given domain the deviation is spoilt by the error of the limit.
        low = max(1e-10 * envelope[0], self.deviation_beyond(0.75 * self.reach))
        high = math.sqrt(low * envelope[0])
        run = self._crossing(envelope, low) - self._crossing(envelope, high)
        return math.log(high / low) / max(run, 1e-300)

    def slowed(self, power: float) -> "Survey":
        """As felt by solutions that grow outwards, so that the tail decays at `power` times theta."""
        largest = np.maximum(self.deviations.max(axis=1, keepdims=True), 1e-300)
        roughness = np.where(self.roughness > 0, self.roughness / largest * largest**power, 0)
        return replace(self, deviations=self.deviations**power, roughness=roughness)

    @cached_property
    def _areas_beyond(self) -> Array:
        t, deviation = self.distances.ravel(), self.deviations.ravel()
        areas = np.diff(t) * (deviation[1:] + deviation[:-1]) / 2
        return np.append(np.cumsum(areas[::-1])[::-1], 0.0)

    def _envelope(self) -> Array:
        return np.maximum.accumulate(self.deviations.ravel()[::-1])[::-1]

    def _crossing(self, decreasing: Array, level: float) -> float:
        logs = -np.log(np.maximum(decreasing, 1e-30))
        return float(np.interp(-math.log(level), logs, self.distances.ravel()))


def survey(
    fingerprint: Fingerprint, limit: Array, scan: Scan, jumps: Array, margin: float
) -> Survey:
    """Resolve the deviation from `limit` by bisecting dyadic panels.

    The panels must also explain all that the scan saw. `margin` keeps samples off their edges.
    """

    def sample(low: Array, high: Array) -> tuple[Array, Array]:
        t = low[:, None] + (high - low)[:, None] * chebyshev.nodes(DEGREE)
        t[:, -1] = high
        inside = np.clip(t, low[:, None] + margin, high[:, None] - margin)
        return t, fingerprint(inside.ravel()).reshape(*t.shape, *limit.shape) - limit

    halvings = np.arange(max(2, math.floor(math.log2(scan.reach / scan.unit))))
    edges = np.unique([0.0, *scan.reach / 2.0**halvings, *jumps])
    t, change = sample(edges[:-1], edges[1:])
    while True:
        size = np.abs(change + limit).max(axis=(0, 1, 3))
        # A change that is tiny against A is not magnified into its own round-off.
        unit = np.maximum(np.abs(change).max(axis=(0, 1, 3)), np.maximum(1e-3 * size, 1e-300))
        series = (chebyshev.transform(DEGREE) @ change.reshape(*t.shape, -1)).reshape(change.shape)
        deviations = _above_noise(change, SETTLED / 10 * size, unit)
        coefficients = _above_noise(series, SETTLED * size, unit)
        tails, widths = coefficients[:, -3:].max(axis=1), t[:, -1] - t[:, 0]
        rough = tails > np.clip(1e-3 * deviations.max(axis=1), 1e-11, 1e-6)
        rough &= tails * widths > 1e-14 * scan.reach  # ends the bisection at a jump
        rough[_unexplained(scan, limit, t, series, 5 * SETTLED * size, unit, tails)] = True
        if not rough.any() or len(t) > _MOST_PANELS:
            break
        low, middle, high = t[rough, 0], t[rough, DEGREE // 2], t[rough, -1]
        new_t, new_change = sample(np.append(low, middle), np.append(middle, high))
        t, change = np.concatenate([t[~rough], new_t]), np.concatenate([change[~rough], new_change])
        order = np.argsort(t[:, 0])
        t, change = t[order], change[order]
    return Survey(
        t, deviations, np.maximum.accumulate(coefficients[:, ::-1], axis=1)[:, ::-1], scan.unit
    )


def _unexplained(
    scan: Scan, limit: Array, t: Array, series: Array, noise: Array, unit: Array, tails: Array
) -> Array:
    """The panels whose polynomial misses a point of the scan: something lies between their nodes."""
    owners = np.searchsorted(t[:, -1], scan.distances)
    within = (owners < len(t)) & ~np.isin(scan.distances, t[:, -1])
    owners, widths = owners[within], (t[:, -1] - t[:, 0])[owners[within]]
    basis = chebvander(2 * (scan.distances[within] - t[owners, 0]) / widths - 1, DEGREE)
    miss = np.einsum("ip,ip...->i...", basis, series[owners]) + limit - scan.prints[within]
    missed = _above_noise(miss[None], noise, unit)[0] > 30 * tails[owners]
    return owners[missed & (widths > np.gradient(scan.distances)[within] / 4)]


def _above_noise(values: Array, noise: Array, unit: Array) -> Array:
    """The largest entry of (panels, nodes, terms, n) over the last two axes, each term in its unit."""
    sizes = np.abs(values).max(axis=3)
    return np.where(sizes > noise, sizes / unit, 0).max(axis=2)
