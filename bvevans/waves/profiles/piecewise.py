"""Array-valued functions of x as Chebyshev series on panels, constant beyond the last."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev as series

from bvevans.support.arguments import Array

_FEW = 32  # entries; for more, a loop over the panels is quicker than a copy for each point
_JITTER = 4  # a position is uncertain by this many of its last bits


@dataclass(frozen=True)
class Piecewise:
    edges: Array
    coefficients: Array  # (panels, degree + 1, ...)

    @classmethod
    def fit(
        cls,
        function: Callable[[Array], Array],
        edges: Array,
        degree: int,
        rtol: float,
        depth: int,
        reference: Callable[[Array], Array] = np.max,
    ) -> "Piecewise":
        """Panels are halved, at most `depth` times, until they are right to `rtol` of a reference.

        That is a function of the largest value of each entry.
        """
        points, transform = _interpolation(degree)
        known: dict[tuple[float, float], Array] = {}
        while True:
            panels = list(pairwise(edges.tolist()))
            new = [index for index, panel in enumerate(panels) if panel not in known]
            if new:
                fresh = np.split(function(panel_points(edges, points)[new].ravel()), len(new))
                known |= dict(zip([panels[index] for index in new], fresh, strict=True))
            values = np.concatenate([known[panel] for panel in panels])
            coefficients = transform @ values.reshape(len(edges) - 1, degree + 1, -1)
            allowed = np.broadcast_to(
                rtol * reference(np.abs(values).max(axis=0)), values.shape[1:]
            )
            # Far from x = 0, the rounding of the points is noise that no halving removes.
            jitter = _JITTER * np.spacing(np.abs(edges[1:])) / np.diff(edges)
            noise = jitter[:, None] * np.abs(coefficients[:, 1:]).sum(axis=1)
            rough = (np.abs(coefficients[:, -2:]).max(axis=1) > allowed.ravel() + noise).any(axis=1)
            if not depth or not rough.any():
                return cls(
                    edges, coefficients.reshape(len(edges) - 1, degree + 1, *values.shape[1:])
                )
            edges, depth = halved(edges, rough), depth - 1

    def __call__(self, x: Array) -> Array:
        edges, (_, terms, *shape) = self.edges, self.coefficients.shape
        owners = np.searchsorted(edges[1:-1], x)
        local = 2 * (x - edges[owners]) / (edges[owners + 1] - edges[owners]) - 1
        basis = np.cos(np.arccos(np.minimum(np.maximum(local, -1), 1))[:, None] * np.arange(terms))
        flat = self.coefficients.reshape(len(edges) - 1, terms, -1)
        if flat.shape[2] <= _FEW:
            return (basis[:, None] @ flat[owners]).reshape(len(x), *shape)
        values = np.empty((len(x), flat.shape[2]), flat.dtype)
        cuts = (owners[1:] != owners[:-1]).nonzero()[0] + 1
        for start, stop in pairwise([0, *cuts.tolist(), len(x)] if len(x) else []):
            np.matmul(basis[start:stop], flat[owners[start]], out=values[start:stop])
        return values.reshape(len(x), *shape)

    def derivative(self) -> "Piecewise":
        return Piecewise(
            self.edges, series.chebder(self.coefficients, axis=1) / self._half_widths()
        )

    def integral(self) -> "Piecewise":
        """From the first edge."""
        local = series.chebint(self.coefficients, lbnd=-1, axis=1) * self._half_widths()
        local[1:, 0] += np.cumsum(local.sum(axis=1), axis=0)[:-1]
        return Piecewise(self.edges, local)

    def _half_widths(self) -> Array:
        return np.diff(self.edges).reshape(-1, *[1] * (self.coefficients.ndim - 1)) / 2


def panel_points(edges: Array, points: Array) -> Array:
    """(panels, len(points)), for points of [0, 1]."""
    return edges[:-1, None] + np.diff(edges)[:, None] * points


def halved(edges: Array, which: Array) -> Array:
    return np.union1d(edges, (edges[:-1] + edges[1:])[which] / 2)


@cache
def _interpolation(degree: int) -> tuple[Array, Array]:
    points = series.chebpts1(degree + 1)
    return (points + 1) / 2, np.linalg.inv(series.chebvander(points, degree))
