"""Elimination for the matrix recurrence after_j Z_(j+1) = before_j Z_j X_j, at O(n^3) an interval.

The X_j are upper triangular. A sweep keeps Z_j = F_j U_j, where F_j is a well-conditioned basis with the
same nested columns, so that the recurrence becomes U_(j+1) = S_j U_j X_j in triangular matrices. The
entries of U in a band next to the diagonal are given at the start, and depend on no others. The rest
would grow on that way. They are zero at the end, and follow by back substitution.
"""

import numpy as np
from scipy.linalg import lapack

from bvevans.support.arguments import Array

_BY_LU_FROM = 32  # the n from which LU is quicker than a batch of QR


class TriangularSweep:
    """For a batch. `bands` marks the entries of each U that start as those of the identity. With
    `keeps`, `whole` can be asked afterwards."""

    def __init__(self, bases: Array, bands: Array, keeps: bool = False) -> None:
        self.frames, self._bands = bases.astype(complex), bands
        self.triangles = np.tile(np.eye(bases.shape[2], dtype=complex), (len(bases), 1, 1))
        self._history: list[tuple[Array, ...]] | None = [] if keeps else None

    def run(self, part: slice, matrices: Array, factors: Array) -> None:
        """`matrices` is (intervals, part, 2, n, n). `factors` are the X, or their diagonals."""
        frames, triangles, bands = self.frames[part], self.triangles[part], self._bands[part]
        for pair, factor in zip(matrices, factors, strict=True):
            ahead, steps = _nested(np.linalg.solve(pair[:, 1], pair[:, 0] @ frames))
            if self._history is not None:
                self._history.append((frames.copy(), triangles.copy(), steps, factor))
            frames, triangles = ahead, bands * _times(steps @ triangles, factor)
        self.frames[part], self.triangles[part] = frames, triangles

    def whole(self) -> Array:
        """Z at each node, (nodes, batch, n, k)."""
        assert self._history is not None
        triangles, values = self.triangles, [self.frames @ self.triangles]
        for frames, band, steps, factor in self._history[::-1]:
            inverse = 1 / factor if factor.ndim == 2 else np.linalg.inv(factor)
            back = np.linalg.solve(steps, _times(triangles, inverse))
            triangles = np.where(self._bands, band, np.triu(back))
            values.append(frames @ triangles)
        return np.array(values[::-1])


def _times(matrices: Array, factors: Array) -> Array:
    return matrices * factors[:, None] if factors.ndim == 2 else matrices @ factors


def _nested(columns: Array) -> tuple[Array, Array]:
    """F and a triangular S with columns = F S. Pivoting the rows leaves the columns in their order."""
    count, n, k = columns.shape
    if n < _BY_LU_FROM:
        return tuple(np.linalg.qr(columns))  # type: ignore[return-value]
    frames, steps = np.empty_like(columns), np.empty((count, k, k), complex)
    for own, frame, step in zip(columns, frames, steps, strict=True):
        factors, pivots, _ = lapack.zgetrf(own)
        step[:] = np.triu(factors[:k])
        factors[:k] -= step
        np.fill_diagonal(factors, 1)
        frame[lapack.dlaswp(np.arange(n, dtype=float)[:, None], pivots)[:, 0].astype(int)] = factors
    return frames, steps
