"""The branch points of D on the imaginary axis and just left of it.

They are where a decaying and a growing mode of a far field meet. Seen from the right half plane, each
shows as a place where the gap between the two shrinks fast for its size, and is closed in on there.
"""

import numpy as np

from bvevans.linalg.dense import balancing, irreducible
from bvevans.problem.ends import End
from bvevans.problem.system import System
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.frozen import eigenbases

_STEP = 0.4  # of the estimated distance, along the line that is scanned
_NEAR = (
    8.0  # an estimate below this many times the real part means that the point is no further off
)
_CLOSEST = 1e-9  # of the first real part: nearer than this, a point is on the axis
_DIFFERENCE = 1e-3  # the step for a derivative, against the real part
_MOST_POINTS = 5000


def branch_points(system: System, bottom: float, top: float, depth: float) -> list[complex]:
    """Those with an imaginary part in that range, and a real part down to about -`depth`.

    Modes that merely cross count too. A real part that is not zero is only roughly right.
    """
    found: list[complex] = []
    for index in system.open_ends:
        end = system.ends[index]
        for indices in irreducible(end.limit(depth * (1 + 1j)) != 0):
            for point in _Part(end, indices).points(bottom, top, depth):
                if all(abs(point - z) > abs(point.real) + 1e3 * _CLOSEST * depth for z in found):
                    found.append(point)
    return sorted(found, key=lambda point: point.imag)


class _Part:
    """A block of one far field."""

    def __init__(self, end: End, indices: Array) -> None:
        self._end, self._box = end, np.ix_(indices, indices)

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
        padded = np.pad(distances, 1, constant_values=np.inf)
        dips = (distances <= padded[:-2]) & (distances < padded[2:]) & (distances < _NEAR * depth)
        return [point for height in heights[dips] for point in self._closer(height, depth, depth)]

    def _closer(self, height: float, real: float, depth: float) -> list[complex]:
        """Two points that looked like one from further off come apart on the way."""
        heights = height + real * np.linspace(-1, 1, 9)
        distances = self._distances(real / 4 + 1j * heights)
        best = distances.argmin()
        if distances[best] > _NEAR * real / 4:
            return [complex(-distances[best] / 4, heights[best])]
        if real < _CLOSEST * depth:
            return [complex(0, heights[best])]
        padded = np.pad(distances, 1, constant_values=np.inf)
        dips = (
            (distances <= padded[:-2]) & (distances < padded[2:]) & (distances <= _NEAR * real / 4)
        )
        dips[[0, -1]] &= [best == 0, best == len(heights) - 1]
        return [
            point for height in heights[dips] for point in self._closer(height, real / 4, depth)
        ]

    def _distances(self, lams: Array) -> Array:
        """The least gap over its rate of change, which is twice the distance to a branch point."""
        step = _DIFFERENCE * lams.real[0]
        here, ahead = (
            np.array([self._end.limit(z + h)[self._box] for z in lams]) for h in (0, step)
        )
        scale = balancing(np.abs(here).mean(axis=0))
        rates, vectors, duals = eigenbases(here * (scale / scale[:, None]))
        changes = duals @ ((ahead - here) * (scale / scale[:, None])) @ vectors
        slopes = changes.diagonal(axis1=1, axis2=2) / step
        decays = rates.real + self._end.weight < 0
        gaps, closing = (np.abs(z[:, :, None] - z[:, None]) for z in (rates, slopes))
        across = decays[:, :, None] & ~decays[:, None]
        return 1 / np.where(across, closing / np.maximum(gaps, 1e-300), 1e-300).max(
            axis=(1, 2)
        ).clip(1e-300)
