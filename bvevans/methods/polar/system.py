"""The collocation equations of the doubled polar system, and their Jacobian.

    Omega'  = (I - Omega Omega~) A Omega
    Omega~' = Omega~ A* (I - Omega Omega~)
    (log gamma)' = trace(Omega~ A Omega) - its limit

Doubling makes the equations analytic in their unknowns. Newton's method keeps Omega~ = Omega*
exactly, so only Omega and log gamma are stored: an array (J, s, n k + 1). The assembled matrix
has all three, in the order Omega, Omega~, log gamma at each stage.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.linalg.dense import adjoint
from bvevans.linalg.interface import BandedSystem, Factorisation, Shape, SolveFailure
from bvevans.linalg.krylov import gmres
from bvevans.linalg.share import Share
from bvevans.linalg.twopoint import bidiagonal, placed
from bvevans.methods.newton import Equations
from bvevans.methods.polar.preconditioner import Preconditioner
from bvevans.methods.polar.radau import Radau
from bvevans.methods.samples import Homotopy
from bvevans.support.arguments import Array

_WORKING_BYTES = 2**19
_MOST_KRYLOV_STEPS = 30
_LARGEST_STIEFEL_ERROR = 0.2
_USEFUL = 0.01  # a step with this residual still lets Newton's method converge


class PolarEquations(Equations):
    linear = False

    def __init__(
        self,
        homotopy: Homotopy,
        nodes: Array,
        frame: Array,
        radau: Radau,
        preconditioner: Preconditioner,
    ) -> None:
        self.homotopy, self.steps, self.radau = homotopy, np.diff(nodes), radau
        self.frame, self.preconditioner = frame, preconditioner
        self.first = np.append(frame, 0)  # the Dirichlet data
        self.centre = np.trace(adjoint(frame) @ homotopy.limit @ frame)
        self._last: tuple[Array, float, Array, Array] | None = None

    @staticmethod
    def shape(intervals: int, stages: int, n: int, k: int) -> Shape:
        block = stages * (2 * n * k + 1)
        return Shape(intervals * block, 2 * intervals * block**2, 2 * block)

    def start(self) -> Array:
        return np.tile(self.first, (len(self.steps), len(self.radau.points), 1))

    def frames(self, unknowns: Array) -> Array:
        return unknowns[..., :-1].reshape(*unknowns.shape[:-1], *self.frame.shape)

    def matrices(self, c: float) -> Array:
        n = len(self.frame)
        return self.homotopy(c).reshape(len(self.steps), -1, n, n)

    def parts(self) -> Iterator[slice]:
        """Runs of intervals that are small enough to be worked on in the cache."""
        size = max(1, _WORKING_BYTES // (16 * len(self.radau.points) * self.frame.size))
        return (slice(start, start + size) for start in range(0, len(self.steps), size))

    def residual(self, unknowns: Array, c: float) -> Array:
        omega, matrices = self.frames(unknowns), self.matrices(c)
        residual, k = np.empty_like(unknowns), self.frame.shape[1]
        dtype = self.preconditioner.dtype
        images, reduced = np.empty(omega.shape, dtype), np.empty((*omega.shape[:2], k, k), dtype)
        for part in self.parts():
            images[part] = image = matrices[part] @ omega[part]
            reduced[part] = alpha = adjoint(omega[part]) @ image
            image -= omega[part] @ alpha
            trace = np.trace(alpha, axis1=2, axis2=3) - self.centre
            slopes = np.concatenate([image.reshape(*trace.shape, -1), trace[..., None]], axis=2)
            residual[part] = unknowns[part] - self.integrate(slopes, part)
        residual[0] -= self.first
        residual[1:] -= unknowns[:-1, -1:]
        self._last = unknowns, c, images, reduced
        return residual

    def integrate(self, slopes: Array, part: slice) -> Array:
        weights = (self.steps[part, None, None] * self.radau.matrix).astype(slopes.real.dtype)
        return (weights @ slopes.view(weights.dtype)).view(slopes.dtype)

    def jacobian(self, unknowns: Array, c: float) -> "PolarJacobian":
        if self._last is None or self._last[0] is not unknowns or self._last[1] != c:
            self.residual(unknowns, c)
        assert self._last is not None
        images, reduced = self._last[2:]
        return PolarJacobian(
            self, self.matrices(c), self.frames(unknowns), images, reduced, self.homotopy.share
        )

    def accept(self, unknowns: Array, c: float) -> bool:
        """The equations also have solutions with Omega of lower rank, far from orthonormal."""
        omega = self.frames(unknowns[:, -1])
        return bool(
            np.abs(adjoint(omega) @ omega - np.eye(omega.shape[2])).max() < _LARGEST_STIEFEL_ERROR
        )


@dataclass(frozen=True)
class PolarJacobian(BandedSystem):
    """At each stage: A, Omega, A Omega and alpha = Omega* A Omega."""

    equations: PolarEquations
    matrices: Array
    omega: Array
    images: Array
    reduced: Array
    share: Share

    def assemble(self) -> Any:
        own = self.share.own(len(self.omega))
        slopes = self._stage_jacobians(own)
        count, stages, m, _ = slopes.shape
        weights = self.equations.steps[own, None, None] * self.equations.radau.matrix
        blocks = np.einsum("jil,jlab->jialb", -weights, slopes).reshape(count, stages * m, -1)
        blocks += np.eye(stages * m)
        # Each interval starts from the last stage of the one before, and the first from the data.
        start = np.kron(np.eye(stages)[[-1] * stages], -np.eye(m))
        rows = bidiagonal(np.broadcast_to(start, blocks.shape), blocks)
        matrix = placed(rows, own.start * stages * m, (len(self.omega) + 1) * stages * m)[
            :, stages * m :
        ]
        matrix.eliminate_zeros()
        return matrix

    def flatten(self, rhs: Array) -> Array:
        tilde = adjoint(self.equations.frames(rhs)).reshape(*rhs.shape[:2], -1)
        return np.concatenate([rhs[..., :-1], tilde, rhs[..., -1:]], axis=2).reshape(-1, 1)

    def unflatten(self, columns: Array) -> Array:
        stages = columns.reshape(*self.omega.shape[:2], -1)
        return np.concatenate([stages[..., : self.equations.frame.size], stages[..., -1:]], axis=2)

    def structured(self) -> Factorisation:
        return _Krylov(self)

    def _stage_jacobians(self, own: slice) -> Array:
        """The derivative of the three slopes by the three unknowns, all flattened by rows."""
        matrices, omega, tilde = self.matrices[own], self.omega[own], adjoint(self.omega[own])
        image, (n, k) = matrices @ omega, omega.shape[2:]
        alpha, projected = tilde @ image, matrices - omega @ tilde @ matrices
        one_n, one_k = np.eye(n), np.eye(k)

        def sandwich(left: Array, right: Array) -> Array:  # of X -> left @ X @ right
            product = np.einsum("...ab,...dc->...acbd", left, right)
            return product.reshape(*omega.shape[:2], n * k, n * k)

        def row(matrix: Array) -> Array:  # of X -> trace(matrix @ X)
            return matrix.swapaxes(2, 3).reshape(*omega.shape[:2], 1, -1)

        zero = np.zeros((*omega.shape[:2], n * k, 1))
        first = sandwich(projected, one_k) - sandwich(one_n, alpha), -sandwich(omega, image)
        second = (
            -sandwich(adjoint(image), tilde),
            sandwich(one_k, adjoint(projected)) - sandwich(adjoint(alpha), one_n),
        )
        return np.block(
            [[*first, zero], [*second, zero], [row(tilde @ matrices), row(image), zero[:, :, :1]]]
        )


class _Krylov(Factorisation):
    """GMRES on the exact Jacobian at O(n^3) an interval. Log gamma follows by quadrature."""

    def __init__(self, jacobian: PolarJacobian) -> None:
        self._equations = jacobian.equations
        self._preconditioner = jacobian.equations.preconditioner
        self._jacobian, dtype = jacobian, self._preconditioner.dtype
        self._matrices, self._omega = (
            jacobian.matrices.astype(dtype, copy=False),
            jacobian.omega.astype(dtype),
        )
        self._tilde = adjoint(self._omega)

    def solve(self, rhs: Array, rtol: float) -> Array:
        equations, preconditioner = self._equations, self._preconditioner
        rtol = max(rtol, preconditioner.finest)
        scale = float(np.abs(rhs[:, -1]).max()) or 1.0  # single precision has a short range
        frames = (equations.frames(rhs) / scale).astype(preconditioner.dtype)
        while True:
            fresh = preconditioner.update(
                self._jacobian.matrices, self._jacobian.omega, equations.steps
            )
            change, steps, residual = gmres(
                lambda v: preconditioner.apply(self._multiply(v)),
                preconditioner.apply(frames),
                rtol,
                _MOST_KRYLOV_STEPS if fresh else _MOST_KRYLOV_STEPS // 3,
            )
            self.iterations += steps
            preconditioner.judge(steps, residual, fresh)
            if residual <= max(rtol, _USEFUL):
                break
            if fresh:
                raise SolveFailure(f"GMRES reached only {residual:.1e} in {steps} steps.")
        solution = np.empty_like(rhs)
        np.multiply(change, scale, out=equations.frames(solution), dtype=complex)
        local = rhs[..., -1] + scale * self._trace_integrals(change)
        solution[..., -1] = local + np.append(0, np.cumsum(local[:-1, -1]))[:, None]
        return solution

    def _multiply(self, change: Array) -> Array:
        result, jacobian = np.empty_like(change), self._jacobian
        for part in self._equations.parts():
            slope = self._matrices[part] @ change[part]
            d_alpha = self._tilde[part] @ slope + adjoint(change[part]) @ jacobian.images[part]
            slope -= self._omega[part] @ d_alpha
            slope -= change[part] @ jacobian.reduced[part]
            integral = self._equations.integrate(slope.reshape(*slope.shape[:2], -1), part)
            np.subtract(change[part], integral.reshape(slope.shape), out=result[part])
        result[1:] -= change[:-1, -1:]
        return result

    def _trace_integrals(self, change: Array) -> Array:
        traces = np.empty((*change.shape[:2], 1), complex)
        for part in self._equations.parts():
            terms = self._omega[part].conj() * (self._matrices[part] @ change[part])
            terms += change[part].conj() * self._jacobian.images[part]
            traces[part, :, 0] = terms.sum(axis=(2, 3))
        return self._equations.integrate(traces, slice(None))[..., 0]
