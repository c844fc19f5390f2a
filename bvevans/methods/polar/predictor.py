"""How to combine the solutions at other lambda into a guess at a new one.

Omega is smooth in lambda but not analytic, and the known lambda may lie on any curve. So this interpolates
with a radial kernel, which needs no parameter along the path.
"""

import numpy as np

from bvevans.support.arguments import Array

MOST_USED = 16
_COUNTS = np.repeat([3, 5, 8, MOST_USED], 4)  # of the nearest neighbours, for each candidate
_WIDTHS = np.tile([1, 2, 4, 8], 4)  # of its kernel, against the distance to the furthest of them
_NUGGET = 1e-15  # keeps a nearly flat kernel regular
_STORED_ERROR = 3e-8  # that of single precision
_GAIN = 0.3  # the error, against the change on leaving out the furthest neighbour


def weights(offsets: Array, data: Array, inner: Array) -> Array:
    """One for each known solution. They are in the order of their `offsets` from the new lambda.

    `data` has a row for each, of what is known at the new lambda too and is zero there. `inner` has
    a row of the solution itself. The candidate that does best on the two is taken.
    """
    if len(offsets) == 1 or not offsets[0]:
        return np.ones(1)
    size, counts = len(offsets), np.minimum(_COUNTS, len(offsets))
    widths = (_WIDTHS * np.abs(offsets[counts - 1]))[:, None, None]
    kernels = 1 / (1 + (np.abs(offsets[:, None] - np.append(offsets, 0)) / widths) ** 2)
    # Bordered, so that the weights add to 1. Neighbours that are not used have rows of the identity.
    bordered = np.ones((len(counts), size + 1, size + 2))
    bordered[:, 1:, 1:], bordered[:, 0, 0] = kernels + _NUGGET * np.eye(size, size + 1), 0
    used = np.arange(size + 1) <= np.stack([counts, counts - 1])[..., None]
    matrices = np.where(used[..., None] & used[..., None, :], bordered[..., :-1], np.eye(size + 1))
    try:
        trials, fewer = np.linalg.solve(matrices, used[..., None] * bordered[..., -1:])[..., 1:, 0]
    except np.linalg.LinAlgError:
        return np.ones(1)
    misses = np.abs(trials @ data).max(axis=1) + _GAIN * np.abs((trials - fewer) @ inner).max(
        axis=1
    )
    best = (misses + _STORED_ERROR * np.linalg.norm(trials, axis=1)).argmin()
    return trials[best, : counts[best]]
