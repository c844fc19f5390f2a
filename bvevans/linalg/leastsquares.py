"""Two-point problems with too many or too few boundary conditions, by block QR."""

import numpy as np
from scipy.linalg import solve_triangular

from bvevans.support.arguments import Array

_DAMPING = 1e-8  # keeps the solution small along any direction that nothing determines


class TwoPointLeastSquares:
    """The rows start_rows @ y_0, then y_(j+1) - transfers[j] @ y_j, then end_rows @ y_J."""

    def __init__(self, start_rows: Array, transfers: Array, end_rows: Array) -> None:
        m = transfers.shape[1]
        carried, one = np.vstack([start_rows, np.zeros((m - len(start_rows), m))]), np.eye(m)
        self._missing, self._stages = m - len(start_rows), []
        for transfer in transfers:
            rows = np.block([[carried, 0 * one], [-transfer, one], [_DAMPING * one, 0 * one]])
            unitary, triangle = np.linalg.qr(rows)
            self._stages.append((unitary[: 2 * m], triangle[:m]))
            carried = triangle[m:, m:]
        self._last = np.linalg.qr(np.vstack([carried, end_rows, _DAMPING * one]))

    def solve(self, start: Array, steps: Array, end: Array) -> Array:
        """All the y_j, as rows."""
        carried, kept, m = np.append(start, np.zeros(self._missing)), [], steps.shape[1]
        for (unitary, _), step in zip(self._stages, steps, strict=True):
            own, carried = np.split(np.append(carried, step) @ unitary, 2)
            kept.append(own)
        unitary, triangle = self._last
        solution = [
            solve_triangular(triangle, np.append(carried, end) @ unitary[:-m], check_finite=False)
        ]
        for (_, rows), own in zip(self._stages[::-1], kept[::-1], strict=True):
            solution.append(
                solve_triangular(rows[:, :m], own - rows[:, m:] @ solution[-1], check_finite=False)
            )
        return np.array(solution[::-1])


def null_directions(equations: Array, tolerance: float = 1e-9) -> Array:
    """An orthonormal basis of what they leave open, as rows. The equations are of size one."""
    _, sizes, vectors = np.linalg.svd(equations, full_matrices=len(equations) < equations.shape[1])
    return vectors[np.count_nonzero(sizes > tolerance * max(sizes.max(initial=0), 1)) :]
