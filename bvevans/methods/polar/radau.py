"""Radau IIA collocation of order 2s - 1. A solution is its values at the stages, (J, s, ...)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from bvevans.support.arguments import Array


@dataclass(frozen=True)
class Radau:
    """Y_i = y_0 + h sum of matrix[i, l] f(Y_l), at the `points` of [0, 1]; the last is 1."""

    points: Array
    matrix: Array
    series: Array  # from (y_0, Y_1, ..., Y_s) to Legendre coefficients
    shifts: Array  # matrix = vectors @ diag(shifts) @ inverse
    vectors: Array
    inverse: Array

    @staticmethod
    @cache
    def of(stages: int) -> "Radau":
        roots = np.sort(legendre.legroots([0] * (stages - 1) + [-1, 1]).real)
        roots[-1] = 1
        lagrange = np.linalg.inv(legendre.legvander(roots, stages - 1))
        matrix = legendre.legval(roots, legendre.legint(lagrange, lbnd=-1, scl=0.5)).T
        series = np.linalg.inv(legendre.legvander(np.append(-1, roots), stages))
        shifts, vectors = np.linalg.eig(matrix)
        return Radau((roots + 1) / 2, matrix, series, shifts, vectors, np.linalg.inv(vectors))

    def stage_points(self, nodes: Array) -> Array:
        return nodes[:-1, None] + np.diff(nodes)[:, None] * self.points

    def interpolate(self, mesh: Array, first: Array, stages: Array, other: Array) -> Array:
        """The solution, flat at each stage, on the mesh `other`. Meshes decrease to 0."""
        wanted = np.minimum(self.stage_points(other), mesh[0]).ravel()
        owners = np.clip(np.searchsorted(-mesh, -wanted) - 1, 0, len(mesh) - 2)
        local = (wanted - mesh[owners]) / np.diff(mesh)[owners]
        weights = legendre.legvander(2 * local - 1, len(self.points)) @ self.series
        result = np.empty((len(wanted), stages.shape[2]), stages.dtype)
        for j in np.unique(owners):
            result[owners == j] = weights[owners == j] @ _with_start(first, stages, j)
        return result.reshape(len(other) - 1, -1, stages.shape[2])

    def local_errors(self, first: Array, stages: Array) -> Array:
        """The polynomial's last coefficient, extrapolated from degree s to 2s at its rate of decay."""
        s = len(self.points)
        sizes = np.array(
            [
                np.abs(self.series[1:] @ _with_start(first, stages, j)).max(axis=1)
                for j in range(len(stages))
            ]
        )
        last = sizes[:, -1]
        return last * (last / np.maximum(sizes.max(axis=1), 1e-300)) ** (s / max(s - 1, 1))


def _with_start(first: Array, stages: Array, j: int) -> Array:
    return np.vstack([stages[j - 1, -1] if j else first, stages[j]])
