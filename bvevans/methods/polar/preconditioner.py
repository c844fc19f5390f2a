"""An approximate inverse of the polar Jacobian, at O(n^3) an interval.

In the frame (Omega, Omega_perp), frozen on each interval, write dOmega = Omega b + Omega_perp X.
With alpha = Omega* A Omega and B = Omega_perp* A Omega_perp, the stiff part of the Jacobian is

    X' = B X - X alpha,    E' = -E alpha - alpha* E for E = b + b*,    b' = -E alpha.

Diagonalising the Radau matrix turns each stage into a Sylvester equation.
"""

from typing import Any

import numpy as np

from bvevans.linalg.dense import adjoint
from bvevans.linalg.sylvester import Reduction, Shifted
from bvevans.methods.polar.radau import Radau
from bvevans.support.arguments import Array

_SINGLE_FROM = 24  # n from which halving the cost of flops outweighs a slower last Newton step
_ROUND_OFF = 1e-16  # no residual is truly smaller
_FINEST_SINGLE, _FINEST_DOUBLE = 1e-5, 1e-11  # the most that GMRES can reach in each precision
_SLOWER, _GOOD_RATE, _POOR_RATE = (
    1.5,
    0.1,
    0.6,
)  # GMRES this much slower than when fresh needs it anew


class Preconditioner:
    """It is dear to build, so it serves later Newton steps and later lambda while it is good."""

    def __init__(self, radau: Radau, n: int) -> None:
        self.dtype: Any = np.complex64 if n >= _SINGLE_FROM else np.complex128
        self.finest = _FINEST_SINGLE if n >= _SINGLE_FROM else _FINEST_DOUBLE
        self._radau = radau
        self._intervals: list[_Interval] = []
        self._fresh_rate = 0.0

    def update(self, matrices: Array, omega: Array, steps: Array) -> bool:
        """Build it if need be, and say whether it is new."""
        if self._intervals:
            return False
        middle = int(np.abs(self._radau.points - 0.5).argmin())
        self._intervals = [
            _Interval(matrix[middle], frame[middle], step, self._radau, self.dtype)
            for matrix, frame, step in zip(matrices, omega, steps, strict=True)
        ]
        return True

    def judge(self, steps: int, residual: float, fresh: bool) -> None:
        """Drop it once GMRES gains much less in a step than it did at first."""
        rate = max(residual, _ROUND_OFF) ** (1 / max(steps, 1))
        if fresh:
            self._fresh_rate = rate
        elif rate > min(max(_SLOWER * self._fresh_rate, _GOOD_RATE), _POOR_RATE):
            self._intervals = []

    def apply(self, rhs: Array) -> Array:
        result = np.empty_like(rhs)
        for j, interval in enumerate(self._intervals):
            result[j] = interval.solve(rhs[j] + result[j - 1, -1] if j else rhs[j])
        return result


class _Interval:
    def __init__(self, matrix: Array, omega: Array, step: float, radau: Radau, dtype: Any) -> None:
        self._k = k = omega.shape[1]
        unitary, triangle = np.linalg.qr(omega, "complete")
        phases = triangle.diagonal() / np.maximum(np.abs(triangle.diagonal()), 1e-300)
        omega, perp = unitary[:, :k] * phases, unitary[:, k:]
        self._alpha = alpha = Reduction.of(adjoint(omega) @ matrix @ omega)
        other = Reduction.of(adjoint(perp) @ matrix @ perp)
        # b changes basis by congruence, which keeps E Hermitian.
        self._rows = np.vstack(
            [adjoint(omega @ alpha.basis), other.inverse @ adjoint(perp)]
        ).astype(dtype)
        self._columns = np.hstack([omega @ adjoint(alpha.inverse), perp @ other.basis]).astype(
            dtype
        )
        self._basis, self._inverse = alpha.basis.astype(dtype), alpha.inverse.astype(dtype)
        self._across = Shifted(other.form, alpha.form, step * radau.shifts, dtype)
        self._stiefel = Shifted(-alpha.form, alpha.form, step * radau.shifts, dtype, lower=True)
        self._to, self._back = radau.inverse.astype(dtype), radau.vectors.astype(dtype)
        self._integrate = (step * radau.vectors * radau.shifts).astype(dtype)

    def solve(self, rhs: Array) -> Array:
        local = self._rows @ rhs @ self._basis
        along, across = local[:, : self._k], local[:, self._k :]
        across[:] = _mix(self._back, self._across.solve(_mix(self._to, across)))
        stiefel = self._stiefel.solve(_mix(self._to, along + adjoint(along)))
        along -= self._alpha.times(_mix(self._integrate, stiefel))
        return self._columns @ local @ self._inverse


def _mix(weights: Array, stages: Array) -> Array:
    return (weights @ stages.reshape(len(stages), -1)).reshape(stages.shape)
