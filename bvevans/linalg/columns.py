"""A two-point system for matrices Z_j, coupled on the right by a triangular matrix T."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bvevans.linalg.interface import BandedSystem, Factorisation
from bvevans.linalg.share import WHOLE, Share
from bvevans.linalg.twopoint import TwoPointSystem, node_columns
from bvevans.support.arguments import Array


@dataclass(frozen=True)
class ColumnSystem(BandedSystem):
    """For Z_0, ..., Z_J of shape (n, k), the rows

        sum over l of (after[j, l] @ Z_(j+1) - before[j, l] @ Z_j) @ T**l,

    with T upper triangular. Column c also has the conditions start_rows[free[c]:] at node 0 and
    end_rows[:free[c]] at node J; `start_rows` is unitary.

    Solutions have shape (k, (J + 1) n): one row for each column of Z. Right-hand sides have that
    shape too, each row ordered as in `TwoPointSystem`.
    """

    start_rows: Array
    before: Array
    after: Array
    end_rows: Array
    triangle: Array
    free: Array
    share: Share = WHOLE  # of the assembled matrix; the blocks here are far smaller

    @cached_property
    def powers(self) -> Array:
        return np.array(
            [np.linalg.matrix_power(self.triangle, p) for p in range(self.before.shape[1])]
        )

    def column(self, c: int) -> TwoPointSystem:
        """The diagonal block: an n-dimensional problem, shifted by the eigenvalue T[c, c]."""
        before, after = (
            np.einsum("l,jlab->jab", self.powers[:, c, c], m) for m in (self.before, self.after)
        )
        free = self.free[c]
        return TwoPointSystem(self.start_rows[free:], before, after, self.end_rows[:free])

    def coupling(self, c: int, columns: Array) -> Array:
        """What the first few columns of Z contribute to the rows of column c."""
        count, _, n, _ = self.before.shape
        mixed = (
            (self.powers[:, : len(columns), c] @ columns)
            .reshape(-1, count + 1, n, 1)
            .swapaxes(0, 1)
        )
        rows = (self.after @ mixed[1:] - self.before @ mixed[:-1]).sum(axis=1)
        return np.pad(rows.ravel(), (n - self.free[c], self.free[c]))

    def multiply(self, columns: Array) -> Array:
        n = len(self.start_rows)
        rows = np.array([self.coupling(c, columns[: c + 1]) for c in range(len(columns))])
        for row, column, free in zip(rows, columns, self.free, strict=True):
            row[: n - free] = self.start_rows[free:] @ column[:n]
            row[len(row) - free :] = self.end_rows[:free] @ column[-n:]
        return rows

    def assemble(self) -> Any:
        """The unknowns go node by node, and within a node column by column."""
        from scipy.linalg import block_diag

        own, size = self.share.own(len(self.before)), len(self.start_rows) * len(self.free)
        before, after = (
            np.einsum("ldc,jlab->jcadb", self.powers, m[own], optimize=True).reshape(-1, size, size)
            for m in (self.before, self.after)
        )
        start = block_diag(*(self.start_rows[free:] for free in self.free))
        end = block_diag(*(self.end_rows[:free] for free in self.free))
        return TwoPointSystem(start, before, after, end, self.share).assemble()

    def divided_nodes(self) -> list[slice]:
        return node_columns(self.share, len(self.before), len(self.start_rows) * len(self.free))

    def flatten(self, rhs: Array) -> Array:
        n = len(self.start_rows)
        parts = [
            np.split(row, [n - free, len(row) - free])
            for row, free in zip(rhs, self.free, strict=True)
        ]
        starts, middles, ends = zip(*parts, strict=True)
        middle = np.reshape(middles, (len(rhs), -1, n)).swapaxes(0, 1).ravel()
        return np.concatenate([*starts, middle, *ends])[:, None]

    def unflatten(self, columns: Array) -> Array:
        k = len(self.free)
        return columns.reshape(-1, k, len(self.start_rows)).swapaxes(0, 1).reshape(k, -1)

    def structured(self) -> Factorisation:
        return _Substitution(self)


@dataclass
class _Substitution(Factorisation):
    """Column by column, at O(k n^3) an interval. The factors are too large to keep."""

    system: ColumnSystem

    def solve(self, rhs: Array, rtol: float) -> Array:
        solution = np.zeros_like(rhs)
        for c, row in enumerate(rhs):
            forced = row - self.system.coupling(c, solution[:c])
            solution[c] = self.system.column(c).structured().solve(forced[:, None], rtol)[:, 0]
        return solution
