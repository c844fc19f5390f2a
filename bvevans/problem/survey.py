"""How A approaches its limit on one half line: how fast, and how smoothly."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bvevans.support.arguments import Array

DEGREE = 16
_INSIDE = 1e-3  # of a panel, by which its peak keeps from an edge, where A may jump
_LOOSEST = 0.1  # no more of a wave than this is ever cut off
_DEEPEST = 1e-10  # of the deviation; round-off spoils a fit of the tail below it
_LAST_CLEAN = 0.75  # of the way from the peak to the reach; the error of the limit spoils it beyond


@dataclass(frozen=True)
class Survey:
    """A - A(limit) on Chebyshev panels, in units of its largest value.

    `distances` and `deviations` have one row a panel. `roughness[:, p]` bounds the panel's
    Chebyshev coefficients from degree p on. `unit` is that of length. A that
    `has_features` has jumps, kinks or narrow panels, which a mesh must follow. `blur` is the
    relative error that the rounding of the places of its jumps leaves in any result.
    """

    distances: Array
    deviations: Array
    roughness: Array
    unit: float = 1.0
    has_features: bool = False
    blur: float = 0.0

    @property
    def reach(self) -> float:
        return float(self.distances[-1, -1])

    @property
    def peak(self) -> float:
        """Where A is furthest from its limit."""
        panel, node = divmod(int(self.deviations.argmax()), DEGREE + 1)
        low, high = self.distances[panel, [0, -1]]
        gap = _INSIDE * (high - low) * self.has_features
        return float(np.clip(self.distances[panel, node], low + gap, high - gap))

    def deviation_beyond(self, distance: float) -> float:
        return float(np.interp(distance, self.distances.ravel(), self._envelope()))

    def length(self, tolerance: float) -> float:
        """The distance beyond which lies the fraction `tolerance` of the integrated deviation."""
        t, deviation, beyond = self.distances.ravel(), self.deviations, self._areas_beyond
        if not deviation.any():
            return self.reach
        level = min(tolerance / deviation.max(), _LOOSEST) * beyond[0]
        outer = np.count_nonzero(beyond > level)
        # The last stretch before an exact zero or a jump is no exponential, so it is taken whole.
        is_last = not beyond[outer] or self.has_features and outer % (DEGREE + 1) == DEGREE
        return float(t[outer]) if is_last else self._crossing(beyond, level)

    def decay_rate(self) -> float:
        """The theta in |A - A(limit)| ~ exp(-theta t), fitted to the far part of the tail."""
        envelope = self._envelope()
        if not envelope[0]:
            return math.inf
        # Near the end of a given domain the deviation is spoilt by the error of the limit.
        clean = self.peak + _LAST_CLEAN * (self.reach - self.peak)
        low = max(_DEEPEST * envelope[0], self.deviation_beyond(clean))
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
