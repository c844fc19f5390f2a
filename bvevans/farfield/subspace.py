"""Invariant subspaces of a constant matrix, from its ordered Schur form."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bvevans.errors import ConvergenceError
from bvevans.farfield.blocks import BlockBases
from bvevans.linalg.dense import adjoint, complement, log_det, thin_qr
from bvevans.support.arguments import Array


class Bases(NamedTuple):
    frame: Array
    dual: Array


@dataclass(frozen=True)
class Subspace:
    """The subspace that one end allows at one lambda.

    `frame` (n, k) is an orthonormal basis, and `dual` (k, n) holds the left basis with
    dual @ frame = I. `rates` are the eigenvalues of the limit that belong to it, and `other_rates`
    the rest. `gauge` is log det a for an analytic basis frame @ a, if that is known outright.
    `limit` stands in for that of the end, where the frame has turned away from its modes.
    """

    lam: complex
    bases: Bases | BlockBases
    rates: Array
    other_rates: Array
    gauge: complex | None = None
    limit: Array | None = None

    @property
    def frame(self) -> Array:
        return self.bases.frame

    @property
    def dual(self) -> Array:
        return self.bases.dual

    @classmethod
    def of_projection(cls, lam: complex, projection: Array, matrix: Array) -> "Subspace":
        k = round(projection.trace().real)
        vectors = np.linalg.svd(projection)[0]
        frame, rest = vectors[:, :k], vectors[:, k:]
        rates, others = (np.linalg.eigvals(adjoint(q) @ matrix @ q) for q in (frame, rest))
        return cls(lam, Bases(frame, adjoint(frame) @ projection), rates, others)

    @property
    def projection(self) -> Array:
        """The eigenprojection, which is analytic in lambda although the frame is not."""
        return self.frame @ self.dual

    @property
    def fingerprint(self) -> complex:
        """Tells one choice of frame from another."""
        row = self.bases.first_row if isinstance(self.bases, BlockBases) else self.frame[0]
        return complex(row.sum().round(6))

    @property
    def separation(self) -> float:
        """How far its eigenvalues are from the others. It vanishes at a branch point."""
        return float(np.abs(self.rates[:, None] - self.other_rates).min(initial=np.inf))

    def polished(self, matrix: Array) -> "Subspace":
        """With the sum of the rates from a Rayleigh quotient. In a large stiff system each rate is
        off by round-off times the norm of the matrix, and D feels that times M."""
        frame, dual = self.frame, self.dual
        miss = np.linalg.solve(dual @ frame, dual @ (matrix @ frame)).trace() - self.rates.sum()
        return replace(self, rates=self.rates + miss / max(len(self.rates), 1))

    def conjugate(self) -> "Subspace":
        return replace(self, bases=Bases(self.frame.conj(), self.dual.conj()))

    def gap(self, side: int) -> float:
        """Nu: by how much its slowest mode decays faster than any other, going outwards."""
        own, others = side * self.rates.real, side * self.other_rates.real
        return float(others.min(initial=np.inf) - own.max(initial=-np.inf))

    def complement(self) -> Array:
        """Rows whose null space is this subspace."""
        return complement(self.frame)

    def turn(self, other: "Subspace") -> float:
        """About the squared angle between the two; 1 or more when a mode has changed sides."""
        if isinstance(self.bases, BlockBases) and isinstance(other.bases, BlockBases):
            return self.bases.turn(other.bases)
        defect = (self.dual @ other.frame) @ (other.dual @ self.frame) - np.eye(len(self.rates))
        return float(np.linalg.norm(defect))

    def joined_log_det(self, rest: "Subspace") -> complex:
        """Of this frame followed by that of the other modes of the same limit."""
        if isinstance(self.bases, BlockBases) and isinstance(rest.bases, BlockBases):
            return self.bases.joined_log_det(rest.bases)
        return complex(log_det(np.hstack([self.frame, rest.frame])))


Splitting = tuple[Subspace, Subspace]  # of the left end, and of the right


class SchurForm:
    """matrix = vectors @ triangle @ vectors^H."""

    def __init__(self, matrix: Array) -> None:
        found = lapack.zgees(lambda _: 0, matrix, lwork=64 * len(matrix))
        self.triangle, _, _, self.vectors, _, info = found
        if info:
            raise ConvergenceError("A Schur form did not converge. Check the scaling of A.")

    @property
    def eigenvalues(self) -> Array:
        return self.triangle.diagonal().copy()

    def eigenvectors(self) -> Array:
        """In the order of `eigenvalues`: LAPACK leaves a triangular matrix as it is."""
        return self.vectors @ lapack.zgeev(self.triangle, compute_vl=False)[2]

    def lead_with(self, wanted: Array) -> None:
        """Reorder: only leading columns span an invariant subspace."""
        self.triangle, self.vectors, *_ = lapack.ztrsen(
            wanted, self.triangle, self.vectors, job="N", overwrite_t=True, overwrite_q=True
        )

    def split(self, lam: complex, wanted: Array) -> tuple[Subspace, Subspace]:
        """The subspaces of the wanted eigenvalues and of the others."""
        self.lead_with(wanted)
        k, triangle, rates = int(wanted.sum()), self.triangle, self.eigenvalues
        lead, rest = self.vectors[:, :k], self.vectors[:, k:]
        coupling = triangle[:k, k:]
        if coupling.size:
            solved, scale, _ = lapack.ztrsyl(triangle[:k, :k], triangle[k:, k:], coupling, isgn=-1)
            coupling = solved / scale
        first = Bases(lead.copy(), adjoint(lead) + coupling @ adjoint(rest))
        frame, factor = thin_qr(rest - lead @ coupling)
        second = Bases(frame, factor @ adjoint(rest))
        own, others = rates[:k], rates[k:]
        return Subspace(lam, first, own, others), Subspace(lam, second, others, own)
