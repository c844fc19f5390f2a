"""The subspaces of solutions that decay at each end, from ordered Schur forms of the limits."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, SplittingError, show
from bvevans.system import SIDE_NAMES, System

_NEUTRAL = 2e-14  # real parts below this, relative to the matrix, are round-off


@dataclass(frozen=True)
class Subspace:
    """An invariant subspace of a limit of A at one lambda.

    `frame` (n, k) is an orthonormal basis, and `dual` (k, n) holds the left basis with
    dual @ frame = I. `rates` are the eigenvalues that belong to it, `other_rates` the rest.
    """

    lam: complex
    frame: Array
    dual: Array
    rates: Array
    other_rates: Array

    @property
    def projection(self) -> Array:
        """The eigenprojection, which is analytic in lambda although the frame is not."""
        return self.frame @ self.dual

    def complement(self) -> Array:
        """Rows whose null space is this subspace."""
        return np.linalg.qr(self.frame, "complete")[0][:, len(self.rates) :].conj().T


Splitting = tuple[Subspace, Subspace]  # decaying to the left, and to the right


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
        first = Subspace(
            lam, lead.copy(), (lead + rest @ coupling.conj().T).conj().T, *np.split(rates, [k])
        )
        frame, factor = np.linalg.qr(rest - lead @ coupling)
        return first, Subspace(lam, frame, factor @ rest.conj().T, rates[k:], rates[:k])


class FarField:
    """The consistent splitting of one system on one connected region of lambda."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._first: tuple[complex, int] | None = None
        self._kept: dict[complex, Splitting] = {}

    def at(self, lam: complex, *, keep: bool = True) -> Splitting:
        lam = complex(lam)
        splitting = self._kept.get(lam) or self._compute(lam)
        if keep:
            self._kept[lam] = splitting
        return splitting

    def _compute(self, lam: complex) -> Splitting:
        right, left = self._split(1, lam)
        if not self.system.is_pulse:
            left = self._split(0, lam)[1]
        n, k = right.frame.shape
        if left.frame.shape[1] != n - k:
            raise SplittingError(
                f"At lambda = {show(lam)}, {k} solutions decay to the right and "
                f"{left.frame.shape[1]} to the left, which do not add to n = {n}: this lambda is "
                "inside the essential spectrum. Keep to the right of it, or check the signs in A.",
                lam,
            )
        self._first = self._first or (lam, k)
        if k != self._first[1]:
            raise SplittingError(
                f"The essential spectrum lies between lambda = {show(self._first[0])} and "
                f"{show(lam)}: the number of solutions that decay to the right changes from "
                f"{self._first[1]} to {k}. Keep to one side of it.",
                lam,
            )
        return left, right

    def _split(self, index: int, lam: complex) -> tuple[Subspace, Subspace]:
        """The stable and the unstable subspace at one end."""
        end, k = self.system.ends[index], self.system.k
        form = SchurForm(end.limit(lam))
        growth = form.eigenvalues.real
        neutral = _NEUTRAL * np.abs(form.triangle).max()
        if k is None:
            stable = growth < 0
            clear = np.abs(growth).min() > neutral
            problem = "has an eigenvalue on the imaginary axis"
        else:
            stable = growth.argsort().argsort() < k
            last, first = growth[stable].max(initial=-np.inf), growth[~stable].min(initial=np.inf)
            clear = last <= neutral and first >= -neutral and first - last > 2 * neutral
            problem = f"does not split into k = {k} stable modes and {len(growth) - k} unstable"
        if not clear:
            raise SplittingError(
                f"At lambda = {show(lam)} the {SIDE_NAMES[end.side]} limit of A {problem}: this "
                "lambda is in the essential spectrum. Keep to the right of it.",
                lam,
            )
        return form.split(lam, stable)
