"""The structured solver: block elimination, one interval at a time.

A sweep eliminates block rows, after @ y1 = before @ y0, from a batch of systems. It holds a
well-conditioned basis of the y that the rows so far allow, and `logs`, the log determinant of the
matrix that turns that basis into the solutions which started as the given frames.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from bvevans.linalg.dense import log_det, orthonormalise
from bvevans.linalg.interface import BandedSystem, Factorisation, Solver
from bvevans.support.arguments import Array

LARGE = 64  # from this n on, flops matter more than the number of calls


class BlockSolver(Solver):
    name = "block"

    def factor(self, system: BandedSystem) -> Factorisation:
        return system.structured()


def start_sweep(frames: Sequence[Array]) -> "OrthogonalSweep | GraphSweep":
    n, k = frames[0].shape
    return GraphSweep(frames) if n >= LARGE and 0 < k < n else OrthogonalSweep(frames)


class OrthogonalSweep:
    """With orthonormal bases, the whole batch in each call."""

    def __init__(self, frames: Sequence[Array]) -> None:
        self._frames, self.logs = np.array(frames), np.zeros(len(frames), complex)

    def step(self, part: slice, before: Array, after: Array, renew: bool) -> None:
        """QR is the dearest call, so the caller says when the basis needs it."""
        columns = np.linalg.solve(after, before @ self._frames[part])
        if renew:
            columns, logs = orthonormalise(columns)
            self.logs[part] += logs
        self._frames = self._frames.astype(columns.dtype, copy=False)
        self._frames[part] = columns

    def frames(self) -> Array:
        return self._frames


class GraphSweep:
    """With bases that are the identity on k pivot rows, and X on the others.

    Partial pivoting keeps X moderate. A step takes 8 n^3 real flops, and an orthogonal one 14 n^3.
    """

    def __init__(self, frames: Sequence[Array]) -> None:
        self._k, self._shape = frames[0].shape[1], (len(frames), *frames[0].shape)
        orders, graphs, logs = zip(*(_graph(frame.copy("F")) for frame in frames), strict=True)
        self._orders, self._graphs, self.logs = list(orders), list(graphs), np.array(logs)

    def step(self, part: slice, before: Array, after: Array, renew: bool) -> None:
        k = self._k
        for index, old, new in zip(range(len(self.logs))[part], before, after, strict=True):
            old = old.take(self._orders[index], axis=1)
            rows, graph, log = _graph(old[:, :k] + old[:, k:] @ self._graphs[index])
            # after @ y1 must lie in that span, which is n - k conditions on y1.
            new = new[rows]
            order, solved, _ = _graph((new[k:] - graph @ new[:k]).T)
            self._orders[index] = order = np.concatenate([order[-k:], order[:-k]])
            self._graphs[index] = graph = -solved.T
            top = new[:k].take(order, axis=1)
            self.logs[index] += log - log_det(top[:, :k] + top[:, k:] @ graph)

    def frames(self) -> Array:
        frames = np.empty(self._shape, np.result_type(*self._graphs))
        for frame, order, graph in zip(frames, self._orders, self._graphs, strict=True):
            frame[order] = np.vstack([np.eye(self._k), graph])
        return frames


def _graph(columns: Array) -> tuple[Array, Array, complex]:
    """An order of the rows, X and log det C, such that columns[order] = [I; X] @ C."""
    is_real = columns.dtype.kind == "f"
    getrf, trsm = (lapack.dgetrf, blas.dtrsm) if is_real else (lapack.zgetrf, blas.ztrsm)
    n, k = columns.shape
    factors, pivots, _ = getrf(columns, overwrite_a=True)
    order = lapack.dlaswp(np.arange(n, dtype=float)[:, None], pivots)[:, 0].astype(int)
    graph = trsm(1, factors[:k], factors[k:], side=1, lower=1, diag=1)
    return order, graph, np.log(factors.diagonal() + 0j).sum()
