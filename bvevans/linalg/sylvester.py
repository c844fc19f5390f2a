"""Repeated solves of X - c (B X - X A) = R, for a few fixed numbers c."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, schur

from bvevans.linalg.dense import adjoint
from bvevans.support.arguments import Array

_WORST_BASIS = 1e3  # its condition number is squared in Lyapunov equations


class Reduction(NamedTuple):
    """matrix = basis @ form @ inverse. The form is diagonal (a vector) if that is well-conditioned,
    and a Schur triangle if eigenvalues have collided."""

    basis: Array
    inverse: Array
    form: Array

    @classmethod
    def of(cls, matrix: Array) -> "Reduction":
        values, vectors = np.linalg.eig(matrix)
        try:
            inverse = np.linalg.inv(vectors)
            if np.abs(inverse).max(initial=0) < _WORST_BASIS:
                return cls(vectors, inverse, values)
        except np.linalg.LinAlgError:
            pass
        triangle, vectors = schur(matrix, "complex")
        return cls(vectors, adjoint(vectors), triangle)

    def times(self, matrices: Array) -> Array:
        """matrices @ form."""
        return matrices * self.form if self.form.ndim == 1 else matrices @ self.form


class Shifted:
    """The solves in the bases of two reductions. `lower` takes B as the adjoint of its form."""

    def __init__(self, left: Array, right: Array, shifts: Array, lower: bool = False) -> None:
        self._shifts, self._lower = shifts, lower
        self._factors = None
        if left.ndim == right.ndim == 1:
            rates = (left.conj() if lower else left)[:, None] - right
            self._factors = 1 / (1 - shifts[:, None, None] * rates)
        else:
            self._left, self._right = (np.diag(f) if f.ndim == 1 else f for f in (left, right))

    def solve(self, rhs: Array) -> Array:
        """`rhs` has one matrix for each shift."""
        if self._factors is not None:
            return rhs * self._factors
        if not rhs.size:
            return rhs
        solutions = np.empty_like(rhs)
        for index, shift in enumerate(self._shifts):
            left = (
                np.eye(len(self._left)) - (shift.conjugate() if self._lower else shift) * self._left
            )
            solved, scale, _ = lapack.ztrsyl(
                left, shift * self._right, rhs[index], trana="C" if self._lower else "N"
            )
            solutions[index] = solved / scale
        return solutions
