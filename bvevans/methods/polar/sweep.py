"""The block solver's Newton step for the polar method: one sweep inwards over the mesh.

All the data are at the far end, so the Newton matrix is block lower triangular. Each diagonal block is solved
by GMRES on the exact Jacobian, at O(n^3) an interval, and only as far as its share of the residual calls for.
Nothing but the step itself is held for more than one run of intervals.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bvevans.linalg.dense import adjoint, norm
from bvevans.linalg.interface import Factorisation, SolveFailure
from bvevans.linalg.krylov import gmres
from bvevans.methods.polar.preconditioner import Preconditioner
from bvevans.support.arguments import Array

_MOST_STEPS = 30
_USEFUL = 0.01  # a step with this residual still lets Newton's method converge
_ROUGH = 0.3  # the preconditioner alone does as well as this
_NEGLIGIBLE = 3.0  # a block whose residual is this far below the error allowed is left as it is


class Sweep(Factorisation):
    """`matrices` gives A on one of the `parts` of the mesh, and `weights` are h times the Radau matrix."""

    def __init__(
        self,
        matrices: Callable[[slice], Array],
        omega: Array,
        weights: Array,
        parts: Sequence[slice],
        preconditioner: Preconditioner,
    ) -> None:
        self._matrices, self._omega, self._weights = matrices, omega, weights
        self._parts, self._preconditioner = parts, preconditioner

    def solve(self, rhs: Array, rtol: float) -> Array:
        """`iterations` grows by the GMRES steps of the block that takes most."""
        dtype, omega = self._preconditioner.dtype, self._omega
        allowed = rtol * max(norm(rhs[part]) for part in self._parts)
        solution, traces, most = np.zeros(rhs.shape, dtype), np.zeros(rhs.shape[:2], complex), 0
        changes, known = (own[..., :-1].reshape(omega.shape) for own in (solution, rhs))
        for part in self._parts:
            local = known[part].astype(dtype)
            local[0] += changes[part.start - 1, -1]  # which is still zero for the first
            if (size := norm(local)) * _NEGLIGIBLE > allowed:
                block = _Block(self._matrices(part), omega[part], self._weights[part], dtype)
                local *= 1 / size  # single precision has a short range
                change, steps = self._solved(part, block, local, allowed / size)
                traces[part], most = size * block.traces(change), max(most, steps)
                np.multiply(change, size, out=changes[part])
        logs = rhs[..., -1] + (self._weights @ traces[..., None])[..., 0]
        solution[..., -1] = logs + np.append(0, np.cumsum(logs[:-1, -1]))[:, None]
        self.iterations += most
        return solution

    def _solved(self, part: slice, block: "_Block", rhs: Array, rtol: float) -> tuple[Array, int]:
        preconditioner, total = self._preconditioner, 0
        rtol = max(rtol, preconditioner.finest)
        stale_steps = max(_MOST_STEPS // 3, round(-2 * math.log10(rtol)))  # two steps a digit
        while True:
            frozen = preconditioner.of(part, block.matrices, block.omega)
            if rtol >= _ROUGH:
                return frozen.apply(rhs), total
            change, steps, residual = gmres(
                lambda v, frozen=frozen: frozen.apply(block.multiply(v)),  # type: ignore[misc]
                frozen.apply(rhs),
                rtol,
                _MOST_STEPS if frozen.is_fresh else stale_steps,
            )
            total, was_fresh = total + steps, frozen.is_fresh
            preconditioner.judge(part, steps, residual)
            if residual <= max(rtol, _USEFUL):
                return change, total
            if was_fresh:
                raise SolveFailure(f"GMRES reached only {residual:.1e} in {steps} steps.")


class _Block:
    """A diagonal block of the Newton matrix. The derivative of the slope of Omega is

    d -> (I - Omega Omega*) A d - d Omega* A Omega - Omega d* A Omega.
    """

    def __init__(self, matrices: Array, omega: Array, weights: Array, dtype: Any) -> None:
        self.matrices, self.omega = matrices.astype(dtype, copy=False), omega.astype(dtype)
        self._weights = weights.astype(self.omega.real.dtype)
        self._left, self._right = adjoint(self.omega) @ self.matrices, self.matrices @ self.omega

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        return self.matrices - self.omega @ self._left, self._left @ self.omega

    def multiply(self, change: Array) -> Array:
        projected, alpha = self._factors
        slope = projected @ change
        slope -= change @ alpha
        slope -= self.omega @ (adjoint(change) @ self._right)
        result = integrate(self._weights, slope)
        np.subtract(change, result, out=result)
        result[1:] -= change[:-1, -1:]
        return result

    def traces(self, change: Array) -> Array:
        """The derivative of the slope of log gamma."""
        terms = self._left.swapaxes(2, 3) * change + change.conj() * self._right
        return np.asarray(terms.sum(axis=(2, 3)))


def integrate(weights: Array, slopes: Array) -> Array:
    """Real `weights` (intervals, s, s) times complex slopes (intervals, s, ...)."""
    flat = slopes.reshape(*slopes.shape[:2], -1).view(weights.dtype)
    return (weights @ flat).view(slopes.dtype).reshape(slopes.shape)
