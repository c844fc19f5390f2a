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
_FINEST_SINGLE, _FINEST_DOUBLE = 1e-6, 1e-11  # the most that GMRES can reach in each precision
_SLOWER, _GOOD_RATE, _POOR_RATE = 1.5, 0.25, 0.6  # of GMRES, against when it was fresh and outright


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
            frozen = Frozen(matrices[:, middle], omega[:, middle], self._steps[part], self._radau)
            self._parts[part.start] = frozen
        return self._parts[part.start]

    def judge(self, part: slice, steps: int, residual: float) -> None:
        """Drop it once GMRES gains much less in a step than it did at first."""
        frozen, rate = self._parts[part.start], max(residual, _ROUND_OFF) ** (1 / (steps + 1))
        if frozen.first_rate is None:
            frozen.first_rate = rate
        elif rate > min(max(_SLOWER * frozen.first_rate, _GOOD_RATE), _POOR_RATE):
            del self._parts[part.start]


class Frozen:
    """For a run of intervals, with one A and one Omega for each. It works in the precision of Omega."""

    def __init__(self, matrices: Array, omega: Array, steps: Array, radau: Radau) -> None:
        self.first_rate: float | None = None
        dtype, k = omega.dtype, omega.shape[2]
        unitary, triangles = np.linalg.qr(omega.astype(complex), "complete")
        omega = unitary[..., :k] * np.exp(1j * np.angle(triangles.diagonal(0, 1, 2)))[:, None]
        perp = unitary[..., k:]
        alphas, others = ([*map(Reduction.of, adjoint(q) @ matrices @ q)] for q in (omega, perp))
        basis, inverse = np.array([own[:2] for own in alphas]).swapaxes(0, 1)
        other_basis, other_inverse = np.array([own[:2] for own in others]).swapaxes(0, 1)
        # b changes basis by congruence, which keeps E Hermitian.
        rows = np.concatenate([adjoint(omega @ basis), other_inverse @ adjoint(perp)], axis=1)
        columns = np.concatenate([omega @ adjoint(inverse), perp @ other_basis], axis=2)
        self._rows, self._columns = rows[:, None].astype(dtype), columns[:, None].astype(dtype)
        self._basis, self._inverse = basis.astype(dtype), inverse.astype(dtype)
        # From the frames of one interval to those of the next.
        self._left, self._right = (
            (rows[1:] @ columns[:-1]).astype(dtype),
            (inverse[:-1] @ basis[1:]).astype(dtype),
        )
        self._to, self._back = radau.inverse.astype(dtype), radau.vectors.astype(dtype)
        shifts = steps[:, None] * radau.shifts
        self._stages = [_stages(*own, dtype) for own in zip(alphas, others, shifts, strict=True)]

    @property
    def is_fresh(self) -> bool:
        return self.first_rate is None

    def apply(self, rhs: Array) -> Array:
        count, s, _, k = rhs.shape
        local = self._rows @ (rhs.reshape(count, -1, k) @ self._basis).reshape(rhs.shape)
        for j, (own, flat) in enumerate(zip(local, local.reshape(count, s, -1), strict=True)):
            if j:
                own += self._left[j - 1] @ local[j - 1, -1] @ self._right[j - 1]
            along = flat[:, : k * k].copy()
            own[:, :k] += adjoint(own[:, :k])
            np.matmul(self._back, self._stages[j](self._to @ flat), out=flat)
            flat[:, : k * k] += along
        return ((self._columns @ local).reshape(count, -1, k) @ self._inverse).reshape(rhs.shape)


def _stages(
    alpha: Reduction, other: Reduction, shifts: Array, dtype: Any
) -> Callable[[Array], Array]:
    """From the right sides for E and X, to the change of b and to X. Each shift has a flat row."""
    across, k = Shifted(other.form, alpha.form, shifts), len(alpha.form)
    stiefel = Shifted(-alpha.form, alpha.form, shifts, lower=True)

    def solve(rows: Array) -> Array:
        modes = rows.reshape(len(shifts), -1, k)
        change = -shifts[:, None, None] * alpha.times(stiefel.solve(modes[:, :k]))
        return (
            np.concatenate([change, across.solve(modes[:, k:])], 1)
            .reshape(rows.shape)
            .astype(dtype)
        )

    if alpha.form.ndim == other.form.ndim == 1:  # then it scales each entry
        return partial(np.multiply, solve(np.ones((len(shifts), (k + len(other.form)) * k))))
    return solve
