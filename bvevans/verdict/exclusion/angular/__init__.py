"""An energy estimate for all the angular modes of a radial wave at once.

Mode m is w'' + (d - 1) w' / r - Lambda w / r^2 = B w + C w', with Lambda = m (m + d - 2). Write w = T y
for a constant T, multiply by y* E for a diagonal E with the positive real part N, and integrate:

    0 = integral of y'* N y' + Lambda y* N y / r^2 + Re y* E (B y + C y').

So lambda is no eigenvalue if the integrand is positive at each r. That holds for every Lambda above a
`threshold`, which therefore bounds the modes, and for each mode the lambda, that need a search.
"""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from bvevans.problem.system import System
from bvevans.verdict.exclusion.angular.coefficients import EXACT, Coefficients
from bvevans.verdict.exclusion.angular.multipliers import threshold
from bvevans.verdict.exclusion.angular.symmetric import Symmetric
from bvevans.verdict.exclusion.boxes import Box
from bvevans.waves.interface import Angular

_MARGIN = 1.05  # for the largest value lying between two samples
_SIZES = 4.0 ** np.arange(-15, 16)  # of lambda, in natural rates
_RAYS = 0.0, 0.8, 1.3, math.pi / 2  # the arguments of lambda
_FINEST = 1.42  # the ratio of two sizes, between which a box may end
# The change of an eigenvalue of B from one size to the next: the most, a slight one, and none.
_CHANGE, _SLOW, _STILL = 0.6, 0.03, 0.003
_FLAT, _ZOOMS = 0.97, 12  # beside a peak of the threshold that is resolved
_MOST_SIZES = 400


class AngularEstimate:
    """`system` is that of any mode, and `rate` its natural one."""

    def __init__(self, angular: Angular, system: System, rate: float) -> None:
        self._own, self._rings = Coefficients(angular, system, rate), dict[float, float]()

    def last_mode(self, reach: float) -> int | None:
        """No higher one has an unstable eigenvalue of a size up to `reach`. None if that is not known."""
        bound = self._symmetric.threshold() if self._symmetric else math.inf
        if bound == math.inf and (reach < math.inf or self._is_bounded):
            sizes = [size for size in self._sizes if size < reach] + [reach] * (reach < math.inf)
            bound = max(map(self._ring, sizes))
        if bound == math.inf:
            return None
        half = (self._own.angular.dimension - 2) / 2
        return int(math.sqrt(_MARGIN * max(bound, 0) + half**2) - half)

    def box(self, mode: int) -> Box | None:
        """It holds each unstable eigenvalue of that mode. None if the estimate gives none."""
        if self._symmetric and (reach := self._symmetric.reach()):
            right, top = (_MARGIN * side for side in reach)
            return Box(0.0, right, -top, top)
        if not self._is_bounded:
            return None
        needed, pairs = self._own.separation(mode) / _MARGIN, pairwise(self._sizes)
        size = max((outer for inner, outer in pairs if self._ring(inner) >= needed), default=0.0)
        return Box(0.0, size, -size, size)

    @cached_property
    def _symmetric(self) -> Symmetric | None:
        return Symmetric.of(self._own)

    @cached_property
    def _is_bounded(self) -> bool:
        return self._ring(self._own.rate * _SIZES[-1]) < 0

    def _ring(self, size: float) -> float:
        if size not in self._rings:
            self._rings[size] = max(
                threshold(self._own, size * np.exp(1j * angle)) for angle in _RAYS
            )
        return self._rings[size]

    @cached_property
    def _sizes(self) -> list[float]:
        """Of lambda. They close in on the highest threshold."""
        sizes = self._resolving()
        for _ in range(_ZOOMS):
            rings = np.array([self._ring(size) for size in sizes])
            peak = int(rings.argmax())
            beside = [i for i in (peak - 1, peak + 1) if 0 <= i < len(sizes)]
            if not 0 < rings[peak] < math.inf or (rings[beside] > _FLAT * rings[peak]).all():
                break
            sizes = sorted(sizes + [math.sqrt(sizes[peak] * sizes[i]) for i in beside])
        return sizes

    def _resolving(self) -> list[float]:
        """Sizes that follow B up the axis, since a resonance may be narrow."""
        sizes, waiting = [self._own.rate * _SIZES[0]], (self._own.rate * _SIZES[:0:-1]).tolist()
        while waiting:
            low, high = sizes[-1], waiting[-1]
            change = self._change(low, high)
            is_fast = change > _CHANGE and high > (1 + EXACT) * low
            ends_a_box = change > _SLOW and high > _FINEST * low and self._ring(low) >= 0
            if (is_fast or ends_a_box) and len(sizes) < _MOST_SIZES:
                waiting.append(math.sqrt(low * high))
            elif change < _STILL and len(waiting) > 1:
                waiting.pop()
            else:
                sizes.append(waiting.pop())
        return sizes

    def _change(self, low: float, high: float) -> float:
        """Of the eigenvalues of B at a few radii, against their own size."""
        few = self._own.angular.radii[
            np.linspace(0, len(self._own.angular.radii) - 1, 5).astype(int)
        ]
        first, second = (
            np.linalg.eigvals(self._own.angular.smooth_part(0, few, 1j * size)[..., : self._own.n])
            for size in (low, high)
        )
        floor = self._own.angular.extent**-2
        least = np.minimum(np.abs(first)[:, :, None], np.abs(second)[:, None]) + floor
        apart = np.abs(first[:, :, None] - second[:, None]) / least
        return float(max(apart.min(axis=1).max(), apart.min(axis=2).max()))
