"""Two-point problems with too many or too few boundary conditions, by block QR."""

import numpy as np
from scipy.linalg import blas, lapack

from bvevans.support.arguments import Array

_DAMPING = 1e-8  # keeps the solution small along any direction that nothing determines


class TwoPointLeastSquares:
    """The rows start_rows @ y_0, then y_(j+1) - transfers[j] @ y_j, then end_rows @ y_J.

    Each y_j times `damping` is a row as well, with zero on its right side.
    """

    def __init__(
        self, start_rows: Array, transfers: Array, end_rows: Array, damping: float = 0.0
    ) -> None:
        count, m, _ = transfers.shape
        damping = max(damping, _DAMPING)
        one, upper = np.eye(m), np.triu(np.ones((m, m)))
        rows = np.zeros((3 * m, 2 * m), order="F")
        self._start = np.eye(m, len(start_rows))  # it turns the rows into m of them
        if len(start_rows) > m:
            self._start = np.linalg.qr(start_rows)[0].T
        rows[:m, :m], rows[m : 2 * m, m:] = self._start @ start_rows, one
        rows[2 * m :, :m] = damping * one
        self._unitaries = np.empty((count, 2 * m, 2 * m))
        self._triangles = np.empty((count, m, 2 * m))
        work = 128 * m  # with the default, LAPACK does not work in blocks
        for j, transfer in enumerate(transfers):
            rows[m : 2 * m, :m] = -transfer
            factors, reflectors = lapack.dgeqrf(rows, lwork=work)[:2]
            self._triangles[j], rows[:m, :m] = factors[:m], factors[m : 2 * m, m:] * upper
            self._unitaries[j] = lapack.dorgqr(factors, reflectors, work, True)[0][: 2 * m]
        self._last = np.linalg.qr(np.vstack([rows[:m, :m], end_rows, damping * one]))

    def solve(self, start: Array, steps: Array, end: Array) -> Array:
        """All the y_j, as rows."""
        m, (unitary, triangle) = steps.shape[1], self._last
        carried = self._start @ start
        rotated = (steps[:, None] @ self._unitaries[:, m:])[:, 0]
        for own, stage in zip(rotated, self._unitaries, strict=True):
            own += carried @ stage[:m]
            carried = own[m:]
        solution = np.empty((len(steps) + 1, m))
        solution[-1] = blas.dtrsv(triangle, np.append(carried, end) @ unitary[:-m])
        for j in range(len(steps) - 1, -1, -1):
            rows = self._triangles[j]
            solution[j] = blas.dtrsv(rows[:, :m], rotated[j, :m] - rows[:, m:] @ solution[j + 1])
        return solution


def null_directions(equations: Array, tolerance: float = 1e-9) -> Array:
    """An orthonormal basis of what they leave open, as rows. The equations are of size one."""
    _, sizes, vectors = np.linalg.svd(equations, full_matrices=len(equations) < equations.shape[1])
    return vectors[np.count_nonzero(sizes > tolerance * max(sizes.max(initial=0), 1)) :]
