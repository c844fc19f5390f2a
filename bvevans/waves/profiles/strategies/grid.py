"""Finite differences on a grid that follows a changing profile. They need only be rough."""

import math

import numpy as np
from scipy.linalg import solve_banded

from bvevans.support.arguments import Array

_SPACING = 0.05  # of the length over which the profile changes by its size
_GROWTH = 0.08  # of the spacing, from one point to the next
_FEWEST = 80
_SLACK = 1.6  # a grid serves until its spacing, or its number of points, is off by this factor


class Grid:
    def __init__(self, x: Array, order: int) -> None:
        self.x, self.reach = x, max(2, (order + 1) // 2)
        count = 2 * self.reach + 1
        first = np.clip(np.arange(len(x)) - self.reach, 0, len(x) - count)
        self.stencils = first[:, None] + np.arange(count)
        h = np.gradient(x)[:, None]
        offsets = (x[self.stencils] - x[:, None]) / h
        inverse = np.linalg.inv(offsets[..., None] ** np.arange(count))
        levels = range(max(order, 2) + 1)
        self.weights = np.array([inverse[:, j] * math.factorial(j) / h**j for j in levels])

    def derivatives(self, values: Array) -> Array:
        return np.einsum("jpk,pkm->jpm", self.weights, values[self.stencils])

    def blocks(self, terms: dict[int, Array], points: slice = slice(None)) -> Array:
        """Of a linear operator: (points, rows, points of the stencil, unknowns)."""
        return np.asarray(
            sum(m[:, :, None] * self.weights[j, points, None, :, None] for j, m in terms.items())
        )

    def solve(self, blocks: Array, rhs: Array) -> Array:
        """`rhs` has the shape (points, unknowns, columns)."""
        points, m, count, _ = blocks.shape
        rows = np.arange(points * m).reshape(points, m, 1, 1)
        columns = self.stencils[:, None, :, None] * m + np.arange(m)
        sizes = np.maximum(np.abs(blocks).max(axis=(2, 3)), 1e-300)[..., None]
        width = count * m - 1
        banded = np.zeros((2 * width + 1, points * m))
        banded[width + rows - columns, columns] = blocks / sizes[..., None]
        rhs = (rhs / sizes).reshape(points * m, -1)
        solved = solve_banded((width, width), banded, rhs, overwrite_ab=True, check_finite=False)
        return np.asarray(solved).reshape(points, m, -1)

    def better(self, values: Array, low: float, high: float) -> Array | None:
        """Points from low to high for these values, which are of size one; None if these will do."""
        x, (_, slopes, bends, *_) = self.x, np.abs(self.derivatives(values)).max(axis=2)
        wanted = _SPACING / np.maximum(slopes + np.sqrt(bends), _SPACING * _FEWEST / (high - low))
        if low < x[0] or high > x[-1]:
            outer = np.linspace(low, high, 4 * _FEWEST)
            x = np.union1d(x, outer[(outer < x[0]) | (outer > x[-1])])
            wanted = np.interp(x, self.x, wanted, *[(high - low) / _FEWEST] * 2)
        slope = _GROWTH * x
        wanted = np.minimum(
            np.minimum.accumulate(wanted - slope) + slope,
            np.minimum.accumulate((wanted + slope)[::-1])[::-1] - slope,
        )
        index = np.append(0, np.cumsum(2 * np.diff(x) / (wanted[1:] + wanted[:-1])))
        is_even = (np.abs(np.diff(np.log(np.diff(x)))) < np.log(_SLACK)).all()
        if is_even and len(x) == len(self.x) < _SLACK * index[-1] and np.diff(index).max() < _SLACK:
            return None
        return np.interp(np.linspace(0, index[-1], int(index[-1]) + 2), index, x)


def smoothed(values: Array) -> Array:
    """Without the sawtooth that central differences leave in an unknown that does not diffuse."""
    return values - np.pad(np.diff(values, 4, axis=0), ((2, 2), (0, 0))) / 32
