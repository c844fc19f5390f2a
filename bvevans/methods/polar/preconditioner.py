"""An approximate inverse of the polar Jacobian, at O(n^3) an interval.

In the frame (Omega, Omega_perp), frozen on each interval, write dOmega = Omega b + Omega_perp X.
With alpha = Omega* A Omega and B = Omega_perp* A Omega_perp, the stiff part of the Jacobian is

    X' = B X - X alpha,    E' = -E alpha - alpha* E for E = b + b*,    b' = -E alpha.

Diagonalising the Radau matrix turns each stage into a Sylvester equation.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bvevans.linalg.dense import adjoint
from bvevans.linalg.sylvester import Reduction, Shifted
from bvevans.methods.polar.radau import Radau
from bvevans.support.arguments import Array

_SINGLE_FROM = 12  # n from which halving the cost of flops outweighs a slower last Newton step
_ROUND_OFF = 1e-16  # no residual is truly smaller
_FINEST_SINGLE, _FINEST_DOUBLE = 1e-5, 1e-11  # the most that GMRES can reach in each precision
_SLOWER, _GOOD_RATE, _POOR_RATE = 1.5, 0.2, 0.6  # of GMRES, against when it was fresh and outright


class Preconditioner:
    """It is dear to build, so each part of it serves later Newton steps and later lambda while it is good."""

    def __init__(self, radau: Radau, n: int, steps: Array) -> None:
        self.dtype: Any = np.complex64 if n >= _SINGLE_FROM else np.complex128
        self.finest = _FINEST_SINGLE if n >= _SINGLE_FROM else _FINEST_DOUBLE
        self._radau, self._steps, self._parts = radau, steps, dict[int, Frozen]()

    def of(self, part: slice, matrices: Array, omega: Array) -> "Frozen":
        """For a run of intervals, which has these A and Omega at its stages."""
        if part.start not in self._parts:
            middle = int(np.abs(self._radau.points - 0.5).argmin())
            frozen = zip(matrices[:, middle], omega[:, middle], self._steps[part], strict=True)
            self._parts[part.start] = Frozen([_Interval(*own, self._radau) for own in frozen])
        return self._parts[part.start]

    def judge(self, part: slice, steps: int, residual: float) -> None:
        """Drop it once GMRES gains much less in a step than it did at first."""
        frozen, rate = self._parts[part.start], max(residual, _ROUND_OFF) ** (1 / max(steps, 1))
        if frozen.first_rate is None:
            frozen.first_rate = rate
        elif rate > min(max(_SLOWER * frozen.first_rate, _GOOD_RATE), _POOR_RATE):
            del self._parts[part.start]


class Frozen:
    def __init__(self, intervals: list["_Interval"]) -> None:
        self._intervals = intervals
        self.first_rate: float | None = None

    @property
    def is_fresh(self) -> bool:
        return self.first_rate is None

    def apply(self, rhs: Array) -> Array:
        result = np.empty(rhs.shape, rhs.dtype)
        for j, interval in enumerate(self._intervals):
            interval.solve(rhs[j] + result[j - 1, -1] if j else rhs[j], result[j])
        return result


class _Interval:
    def __init__(self, matrix: Array, omega: Array, step: float, radau: Radau) -> None:
        k, dtype = omega.shape[1], omega.dtype
        unitary, triangle = np.linalg.qr(omega.astype(complex), "complete")
        phases = triangle.diagonal() / np.maximum(np.abs(triangle.diagonal()), 1e-300)
        omega, perp = unitary[:, :k] * phases, unitary[:, k:]
        alpha = Reduction.of(adjoint(omega) @ matrix @ omega)
        other = Reduction.of(adjoint(perp) @ matrix @ perp)
        # b changes basis by congruence, which keeps E Hermitian.
        rows = np.vstack([adjoint(omega @ alpha.basis), other.inverse @ adjoint(perp)])
        columns = np.hstack([omega @ adjoint(alpha.inverse), perp @ other.basis])
        self._rows, self._columns = rows.astype(dtype), columns.astype(dtype)
        self._basis, self._inverse = alpha.basis.astype(dtype), alpha.inverse.astype(dtype)
        self._to, self._back = radau.inverse.astype(dtype), radau.vectors.astype(dtype)
        shifts = step * radau.shifts
        across = Shifted(other.form, alpha.form, shifts)
        stiefel = Shifted(-alpha.form, alpha.form, shifts, lower=True)

        def stages(modes: Array) -> Array:
            """From the right sides for E and X, to the change of b and to X."""
            change = -shifts[:, None, None] * alpha.times(stiefel.solve(modes[:, :k]))
            return np.concatenate([change, across.solve(modes[:, k:])], axis=1).astype(dtype)

        self._stages: Callable[[Array], Array] = stages
        if alpha.form.ndim == other.form.ndim == 1:  # then it scales each entry
            self._stages = partial(np.multiply, stages(np.ones((len(shifts), len(matrix), k))))

    def solve(self, rhs: Array, out: Array) -> None:
        (s, _, k), shape = rhs.shape, rhs.shape
        local = self._rows @ (rhs.reshape(-1, k) @ self._basis).reshape(shape)
        along = local[:, :k].copy()
        local[:, :k] += adjoint(along)
        modes = self._stages((self._to @ local.reshape(s, -1)).reshape(shape))
        local = (self._back @ modes.reshape(s, -1)).reshape(shape)
        local[:, :k] += along
        np.matmul((self._columns @ local).reshape(-1, k), self._inverse, out=out.reshape(-1, k))
