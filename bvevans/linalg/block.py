"""The structured solver: block elimination, one interval at a time.

A sweep eliminates block rows, after @ y1 = before @ y0, from a batch of systems. It holds a
well-conditioned basis of the y that the rows so far allow, and `logs`, the log determinant of the
matrix that turns that basis into the solutions which started as the given frames.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from bvevans.linalg.dense import log_det, orthonormalise
from bvevans.linalg.interface import BandedSystem, Factorisation, Solver
from bvevans.support.arguments import Array

SMALL, LARGE = 8, 64  # up to this n the number of calls is the cost, and from this n the flops
_LEAST_DRIFT, _ROOM = 30.0, 10.0  # and the factor to spare, for a stride twice as long
_FIRST_LEVEL = 2
_DIRECT = 1e-4  # of its norm; a transfer matrix has too few digits for a column that grows less


class BlockSolver(Solver):
    name = "block"

    def factor(self, system: BandedSystem) -> Factorisation:
        return system.structured()


def start_sweep(
    frames: Sequence[Array], drift: float
) -> "ProductSweep | OrthogonalSweep | GraphSweep":
    """Round-off may grow by the factor `drift` before a basis is made well-conditioned again."""
    n, k = frames[0].shape
    if n <= SMALL:
        return ProductSweep(frames, drift)
    return GraphSweep(frames) if n >= LARGE and 0 < k < n else OrthogonalSweep(frames)


class OrthogonalSweep:
    """With orthonormal bases, the whole batch in each call."""

    def __init__(self, frames: Sequence[Array]) -> None:
        self._frames, self.logs = np.array(frames), np.zeros(len(frames), complex)

    def run(self, part: slice, matrices: Array, renew: Sequence[bool]) -> None:
        """`matrices` is (intervals, part, 2, n, n). QR is the dearest call, so the caller says after
        which intervals the basis needs it."""
        columns = self._frames[part]
        for pair, renews in zip(matrices, renew, strict=True):
            columns = np.linalg.solve(pair[:, 1], pair[:, 0] @ columns)
            if renews:
                columns, logs = orthonormalise(columns)
                self.logs[part] += logs
        self._keep(part, columns)

    def frames(self) -> Array:
        return self._frames

    def _keep(self, part: slice, columns: Array) -> None:
        self._frames = self._frames.astype(np.result_type(columns, self._frames), copy=False)
        self._frames[part] = columns


class ProductSweep(OrthogonalSweep):
    """For small n, where the calls are the cost. All intervals of a run are solved at once, and their
    transfer matrices are multiplied in pairs, fours and so on. The basis then takes the longest strides
    that leave its columns apart."""

    def __init__(self, frames: Sequence[Array], drift: float) -> None:
        super().__init__(frames)
        self._least, self._level = 1 / max(drift, _LEAST_DRIFT), _FIRST_LEVEL

    def run(self, part: slice, matrices: Array, renew: Sequence[bool]) -> None:
        products = [_Products.of(np.linalg.solve(matrices[:, :, 1], matrices[:, :, 0]))]
        columns, done, logs = self._frames[part], 0, []
        while done < len(matrices) and columns.size:
            level = min(self._level, _alignment(done), (len(matrices) - done).bit_length() - 1)
            while len(products) <= level:
                products.append(products[-1].paired())
            transfer, size, kept = (own[done >> level] for own in products[level])
            frames, diagonal = _apart(transfer @ columns)
            least = (np.abs(diagonal) * kept[:, None]).min()
            if level and not least > self._least:
                self._level = level - 1
                continue
            if not level and least < _DIRECT:
                before, after = matrices[done].swapaxes(0, 1)
                frames, diagonal = _apart(np.linalg.solve(after, before @ columns))
                size = np.zeros_like(size)
            self._level += bool(level == self._level and least**2 > _ROOM * self._least)
            columns, done = frames, done + 2**level
            logs.append((diagonal, size))
        if logs:
            diagonals, sizes = (np.array(own) for own in zip(*logs, strict=True))
            self.logs[part] += (np.log(diagonals + 0j) + sizes[..., None]).sum(axis=(0, 2))
        self._keep(part, columns)


class _Products(NamedTuple):
    """Transfer matrices of norm 1, and the `logs` of their true norms. Where a product is far smaller
    than its factors, round-off has grown against it by the inverse of `kept`."""

    transfers: Array
    logs: Array
    kept: Array

    @classmethod
    def of(cls, transfers: Array) -> "_Products":
        parts = transfers.reshape(*transfers.shape[:2], -1).view(float)
        sizes = np.sqrt(np.einsum("...i,...i->...", parts, parts))
        return cls(transfers * (1 / sizes)[..., None, None], np.log(sizes), np.ones_like(sizes))

    def paired(self) -> "_Products":
        transfers, logs, kept = (own[: len(own) // 2 * 2] for own in self)
        new = self.of(transfers[1::2] @ transfers[::2])
        share = np.minimum(np.exp(new.logs) * transfers.shape[-1], 1)
        return _Products(
            new.transfers,
            new.logs + logs[1::2] + logs[::2],
            share * np.minimum(kept[1::2], kept[::2]),
        )


def _alignment(index: int) -> int:
    """The largest power of two that divides it."""
    return (index & -index).bit_length() - 1 if index else 64


def _apart(columns: Array) -> tuple[Array, Array]:
    """Q and the diagonal of R."""
    if columns.shape[2] == 1:
        lengths = np.linalg.norm(columns, axis=1)
        return columns / np.maximum(lengths[:, None], 1e-300), lengths
    frames, triangles = np.linalg.qr(columns)
    return frames, triangles.diagonal(axis1=1, axis2=2)


class GraphSweep:
    """With bases that are the identity on k pivot rows, and X on the others.

    Partial pivoting keeps X moderate. A step takes 8 n^3 real flops, and an orthogonal one 14 n^3.
    """

    def __init__(self, frames: Sequence[Array]) -> None:
        self._k, self._shape = frames[0].shape[1], (len(frames), *frames[0].shape)
        orders, graphs, logs = zip(*(_graph(frame.copy("F")) for frame in frames), strict=True)
        self._orders, self._graphs, self.logs = list(orders), list(graphs), np.array(logs)

    def run(self, part: slice, matrices: Array, renew: Sequence[bool]) -> None:
        for pair in matrices:
            self.step(part, pair[:, 0], pair[:, 1])

    def step(self, part: slice, before: Array, after: Array) -> None:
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
