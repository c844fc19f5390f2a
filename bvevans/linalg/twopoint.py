"""The block-banded system of a two-point boundary-value problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bvevans.linalg.dense import adjoint, solve_upper
from bvevans.linalg.interface import BandedSystem, Factorisation, Shape, SolveFailure
from bvevans.linalg.share import WHOLE, Share
from bvevans.support.arguments import Array


@dataclass(frozen=True)
class TwoPointSystem(BandedSystem):
    """Equations for y_0, ..., y_J, each of size m, in this order:

        start_rows @ y_0,    after[j] @ y_(j+1) - before[j] @ y_j for each j,    end_rows @ y_J.

    The start rows are orthonormal. Right-hand sides and solutions have shape ((J + 1) m, columns).
    If the system is spread over processes, `before` and `after` hold only this one's intervals.
    """

    start_rows: Array
    before: Array
    after: Array
    end_rows: Array
    share: Share = WHOLE

    @staticmethod
    def shape(intervals: int, m: int) -> Shape:
        return Shape((intervals + 1) * m, (2 * intervals + 1) * m * m, 2 * m)

    def assemble(self) -> Any:
        from scipy import sparse

        m, (start, end) = self.before.shape[1], self._end_rows
        size = (self._intervals + 1) * m
        parts = [
            placed(sparse.csr_array(start), 0, size),
            placed(
                bidiagonal(-self.before, self.after),
                self.share.own(self._intervals).start * m,
                size,
            ),
            placed(sparse.csr_array(end), size - m, size),
        ]
        matrix = sparse.vstack(parts, format="csr", dtype=complex)
        matrix.eliminate_zeros()
        return matrix

    def divided_nodes(self) -> list[slice]:
        return node_columns(self.share, self._intervals, self.before.shape[1])

    def multiply(self, columns: Array) -> Array:
        y, own = (
            columns.reshape(self._intervals + 1, self.before.shape[1], -1),
            self.share.own(self._intervals),
        )
        rows = (self.after @ y[1:][own] - self.before @ y[:-1][own]).reshape(-1, y.shape[2])
        return np.concatenate(
            [self.start_rows @ y[0], *self.share.gather(rows), self.end_rows @ y[-1]]
        )

    @cached_property
    def _intervals(self) -> int:
        return sum(self.share.gather(len(self.before)))

    @property
    def _end_rows(self) -> tuple[Array, Array]:
        """Those that this process holds."""
        first, last = self.share.rank == 0, self.share.rank == self.share.count - 1
        return self.start_rows[: None if first else 0], self.end_rows[: None if last else 0]

    def structured(self) -> "Elimination":
        return Elimination(self)


def node_columns(share: Share, intervals: int, m: int) -> list[slice]:
    return [slice(cut * m, (cut + 1) * m) for cut in share.cuts(intervals)[1:-1]]


def placed(rows: Any, first_column: int, columns: int) -> Any:
    """Sparse rows, moved to their place in a wider matrix."""
    from scipy import sparse

    return sparse.csr_array(
        (rows.data, rows.indices + first_column, rows.indptr), (rows.shape[0], columns)
    )


def bidiagonal(left: Array, right: Array) -> Any:
    """Block row j holds left[j] and right[j] in block columns j and j + 1."""
    from scipy import sparse

    count, m, _ = left.shape
    blocks = np.stack([left, right], axis=1).reshape(-1, m, m)
    columns = (np.arange(count)[:, None] + [0, 1]).ravel()
    return sparse.bsr_array((blocks, columns, 2 * np.arange(count + 1))).tocsr()


class Elimination(Factorisation):
    """Block elimination with re-orthogonalisation, at O(m^3) an interval.

    What the rows up to node j allow is y_j = frames[j] @ c_j + v_j, with v_j orthogonal to the
    frame, and c_(j+1) = steps[j] @ c_j + g_j. The end rows fix c_J, and the rest follow backwards.
    """

    def __init__(self, system: TwoPointSystem) -> None:
        self._system, fixed = system, len(system.start_rows)
        try:
            self._inverse = np.linalg.inv(system.after)
        except np.linalg.LinAlgError as error:
            raise SolveFailure("A block of the system is singular. Refine the mesh.") from error
        self._transfer = self._inverse @ system.before
        self.frames = [np.linalg.qr(adjoint(system.start_rows), "complete")[0][:, fixed:]]
        self.steps = []
        for transfer in self._transfer:
            frame, step = np.linalg.qr(transfer @ self.frames[-1])
            self.frames.append(frame)
            self.steps.append(step)

    def solve(self, rhs: Array, rtol: float) -> Array:
        system, (count, m, _) = self._system, self._transfer.shape
        start, middle, end = np.split(rhs, len(system.start_rows) + np.array([0, count * m]))
        offsets, gains = [adjoint(system.start_rows) @ start], []
        forcing = self._inverse @ middle.reshape(count, m, rhs.shape[1])
        for transfer, force, frame in zip(self._transfer, forcing, self.frames[1:], strict=True):
            ahead = transfer @ offsets[-1] + force
            gains.append(adjoint(frame) @ ahead)
            offsets.append(ahead - frame @ gains[-1])
        try:
            last = np.linalg.solve(
                system.end_rows @ self.frames[-1], end - system.end_rows @ offsets[-1]
            )
            coefficients = self.backwards(last, gains)
        except np.linalg.LinAlgError as error:
            raise SolveFailure("The boundary conditions leave the system singular.") from error
        return (np.array(self.frames) @ coefficients + offsets).reshape(rhs.shape)

    def backwards(self, last: Array, gains: Any = None) -> Array:
        """All the c_j, from c_J."""
        coefficients = [last]
        for j in reversed(range(len(self.steps))):
            known = coefficients[-1] if gains is None else coefficients[-1] - gains[j]
            coefficients.append(solve_upper(self.steps[j], known))
        return np.array(coefficients[::-1])
