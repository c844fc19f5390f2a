"""The branch points of D on the imaginary axis and just left of it.

They are where a decaying and a growing mode of a far field meet. Seen from the right half plane, each
shows as a place where the gap between the two shrinks fast for its size, and is closed in on there.
"""

from dataclasses import dataclass

import numpy as np

from bvevans.linalg.dense import balancing, irreducible
from bvevans.problem.ends import End
from bvevans.problem.system import System
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.frozen import eigenbases

_STEP = 0.4  # of the estimated distance, along the line that is scanned
_NEAR = 8.0  # an estimate below so many times the real part means that the point is no further off
_CLOSEST = 1e-11  # of the size of lambda: nearer than this, a point is on the axis
_DIFFERENCE = 1e-6  # of the size of lambda: the step for a derivative
_MOST_POINTS = 5000


def branch_points(
    system: System, bottom: float, top: float, depth: float, rate: float
) -> list[complex]:
    """Those with an imaginary part in that range, and a real part down to about -`depth`.

    Modes that merely cross count too. A real part that is not zero is only roughly right, and a point
    may be listed twice. `rate` is a typical size of lambda.
    """
    ends = [system.ends[index] for index in system.open_ends]
    parts = [
        _Part(end, own, rate)
        for end in ends
        for own in irreducible(end.limit(rate * (1 + 1j)) != 0)
    ]
    return [point for part in parts for point in part.points(bottom, top, depth)]


@dataclass(frozen=True)
class _Part:
    """A block of one far field."""

    end: End
    indices: Array
    rate: float

    def points(self, bottom: float, top: float, depth: float) -> list[complex]:
        heights = np.array([bottom, top])
        distances = self._distances(depth + 1j * heights)
        while len(heights) < _MOST_POINTS:
            allowed = np.maximum(_STEP * np.minimum(distances[1:], distances[:-1]), depth / 4)
            if not (long := np.flatnonzero(np.diff(heights) > allowed)).size:
                break
            middles = (heights[long] + heights[long + 1]) / 2
            heights = np.insert(heights, long + 1, middles)
            distances = np.insert(distances, long + 1, self._distances(depth + 1j * middles))
        dips = heights[_dips(distances, depth)]
        return [point for height in dips for point in self._closer(height, depth)]

    def _closer(self, height: float, real: float) -> list[complex]:
        """Two points that looked like one from further off come apart on the way."""
        heights, real = height + real * np.linspace(-1, 1, 9), real / 4
        distances = self._distances(real + 1j * heights)
        best, dips = distances.argmin(), _dips(distances, real)
        if not dips.any():
            return [complex(-distances[best] / 4, heights[best])]
        if real < _CLOSEST * (self.rate + abs(height)):
            return [complex(0, heights[best])]
        dips[[0, -1]] &= [best == 0, best == len(heights) - 1]
        return [point for height in heights[dips] for point in self._closer(height, real)]

    def _distances(self, lams: Array) -> Array:
        """The least gap over its rate of change, which is twice the distance to a branch point."""
        step, own = (
            _DIFFERENCE * (self.rate + np.abs(lams).max()),
            np.ix_(self.indices, self.indices),
        )
        here, ahead = (np.array([self.end.limit(z + h)[own] for z in lams]) for h in (0, step))
        scale = balancing(np.abs(here).mean(axis=0))
        weights = scale / scale[:, None]
        rates, vectors, duals = eigenbases(here * weights)
        slopes = np.einsum("jab,jba->ja", duals @ ((ahead - here) * weights), vectors) / step
        decays = rates.real + self.end.weight < 0
        gaps, closing = (np.abs(z[:, :, None] - z[:, None]) for z in (rates, slopes))
        across = decays[:, :, None] & ~decays[:, None] & (closing > 0)
        return np.divide(gaps, closing, np.full(gaps.shape, np.inf), where=across).min(axis=(1, 2))


def _dips(distances: Array, real: float) -> Array:
    padded = np.pad(distances, 1, constant_values=np.inf)
    return (distances <= padded[:-2]) & (distances < padded[2:]) & (distances < _NEAR * real)
