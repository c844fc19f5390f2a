"""The collocation equations of the doubled polar system, and their Jacobian.

    Omega'  = (I - Omega Omega~) A Omega
    Omega~' = Omega~ A* (I - Omega Omega~)
    (log gamma)' = trace(Omega~ A Omega) - its limit

Doubling makes the equations analytic in their unknowns. Newton's method keeps Omega~ = Omega*
exactly, so only Omega and log gamma are stored: an array (J, s, n k + 1). The assembled matrix
has all three, in the order Omega, Omega~, log gamma at each stage.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bvevans.linalg.dense import adjoint
from bvevans.linalg.interface import BandedSystem, Factorisation, Shape
from bvevans.linalg.share import Share
from bvevans.linalg.twopoint import bidiagonal, placed
from bvevans.methods.newton import Equations
from bvevans.methods.polar.preconditioner import Preconditioner
from bvevans.methods.polar.radau import Radau
from bvevans.methods.polar.sweep import Sweep, integrate
from bvevans.methods.samples import Homotopy
from bvevans.support.arguments import Array

_WORKING_BYTES = 2**17  # of Omega on a run of intervals, which is worked on in the cache
_LARGEST_STIEFEL_ERROR = 0.2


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
        self.weights = self.steps[:, None, None] * radau.matrix
        count = len(self.steps)
        runs = min(math.ceil(count * 16 * len(radau.points) * frame.size / _WORKING_BYTES), count)
        self.parts = [slice(count * i // runs, count * (i + 1) // runs) for i in range(runs)]

    @staticmethod
    def shape(intervals: int, stages: int, n: int, k: int) -> Shape:
        block = stages * (2 * n * k + 1)
        return Shape(intervals * block, 2 * intervals * block**2, 2 * block)

    def start(self) -> Array:
        return np.tile(self.first, (len(self.steps), len(self.radau.points), 1))

    def frames(self, unknowns: Array) -> Array:
        return unknowns[..., :-1].reshape(*unknowns.shape[:-1], *self.frame.shape)

    def matrices(self, c: float, part: slice = slice(None)) -> Array:
        """A at the stages of a run of intervals."""
        (first, last, _), s, n = (
            part.indices(len(self.steps)),
            len(self.radau.points),
            len(self.frame),
        )
        return self.homotopy(c, slice(first * s, last * s)).reshape(-1, s, n, n)

    def residual(self, unknowns: Array, c: float) -> Array:
        omega, residual = self.frames(unknowns), np.empty_like(unknowns)
        for part in self.parts:
            slopes = residual[part]
            image = self.matrices(c, part) @ omega[part]
            alpha = adjoint(omega[part]) @ image
            np.subtract(image, omega[part] @ alpha, out=self.frames(slopes))
            slopes[..., -1] = np.trace(alpha, axis1=2, axis2=3) - self.centre
            np.subtract(unknowns[part], integrate(self.weights[part], slopes), out=slopes)
        residual[0] -= self.first
        residual[1:] -= unknowns[:-1, -1:]
        return residual

    def jacobian(self, unknowns: Array, c: float) -> "PolarJacobian":
        return PolarJacobian(self, c, self.frames(unknowns), self.homotopy.share)

    def accept(self, unknowns: Array, c: float) -> bool:
        """The equations also have solutions with Omega of lower rank, far from orthonormal."""
        omega = self.frames(unknowns[:, -1])
        return bool(
            np.abs(adjoint(omega) @ omega - np.eye(omega.shape[2])).max() < _LARGEST_STIEFEL_ERROR
        )


@dataclass(frozen=True)
class PolarJacobian(BandedSystem):
    equations: PolarEquations
    c: float
    omega: Array
    share: Share

    def assemble(self) -> Any:
        own = self.share.own(len(self.omega))
        slopes = self._stage_jacobians(own)
        count, stages, m, _ = slopes.shape
        weights = self.equations.weights[own]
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
        own = self.equations
        return Sweep(
            partial(own.matrices, self.c), self.omega, own.weights, own.parts, own.preconditioner
        )

    def _stage_jacobians(self, own: slice) -> Array:
        """The derivative of the three slopes by the three unknowns, all flattened by rows."""
        matrices, omega = self.equations.matrices(self.c, own), self.omega[own]
        tilde = adjoint(omega)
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
