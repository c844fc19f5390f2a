"""What the solvers that take an assembled sparse matrix share."""

import importlib
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from bvevans.errors import ResourceError
from bvevans.linalg.interface import BandedSystem, Factorisation, Shape, SolveFailure, Solver
from bvevans.support import memory
from bvevans.support.arguments import Array

Inverse = Callable[[Array], tuple[Array, int]]  # columns -> solution, Krylov steps

_BYTES_A_NONZERO = 100  # the blocks, and the copies that assembly and scaling make
_REMEDY = 'Use solver="block", which never assembles it.'
_MOST_REFINEMENTS = 30
_LARGEST_BAND = 2**29  # entries; the factors may have four times as many, indexed by 32 bits
_TINY = 1e-300  # in place of a size that is zero, so that it can be divided by
_ROUNDOFF = 2e-15  # a backward error of ten units in the last place, which no refinement betters
_WORST_ERROR = 1e-12  # backward; a sound factorisation is far below it after refinement


class AssembledSolver(Solver):
    package: ClassVar[str | None] = None  # optional, and imported only when it is used
    install: ClassVar[str] = ""

    @abstractmethod
    def invert(self, matrix: Any, system: BandedSystem) -> Inverse:
        """Factor a complex CSC matrix with rows of unit size."""

    def factor(self, system: BandedSystem) -> Factorisation:
        return _Refined(self, system)

    def check(self, shape: Shape) -> None:
        self.load()
        what = (
            f"With the {self.name} solver, the assembled system of {shape.size:,} unknowns and "
            f"{shape.nonzeros:,} non-zeros"
        )
        # Two half lines are solved at a time, and the factors fill the band.
        needed = _BYTES_A_NONZERO * shape.nonzeros + 3 * 16 * shape.size * shape.bandwidth
        memory.require(2 * needed, what, _REMEDY)
        if shape.size * shape.bandwidth >= _LARGEST_BAND:
            raise ResourceError(f"{what} has factors too large for 32-bit indices. {_REMEDY}")

    def load(self) -> Any:
        try:
            return self.package and importlib.import_module(self.package)
        except ImportError as error:
            raise ResourceError(
                f"The {self.name} solver is not installed ({error}). To install it: {self.install}"
            ) from error


class _Refined(Factorisation):
    """No back end is trusted: solutions are refined until their backward error is round-off."""

    def __init__(self, solver: AssembledSolver, system: BandedSystem) -> None:
        matrix = system.assemble().tocsr()
        self._scale = 1 / np.maximum(abs(matrix).max(axis=1).toarray().reshape(-1, 1), _TINY)
        self._matrix = matrix.multiply(self._scale).tocsc()
        self.matrix_bytes = sum(
            getattr(self._matrix, name).nbytes for name in ("data", "indices", "indptr")
        )
        first = sum(system.share.gather(matrix.shape[0])[: system.share.rank])
        self._rows = slice(first, first + matrix.shape[0])
        self._name, self._system, self._inverse = (
            solver.name,
            system,
            solver.invert(self._matrix, system),
        )

    def solve(self, rhs: Array, rtol: float) -> Array:
        whole = self._system.flatten(rhs)
        columns = whole[self._rows] * self._scale
        solution, residual, error = np.zeros_like(whole), columns, np.inf
        for _ in range(_MOST_REFINEMENTS):
            correction, steps = self._inverse(residual)
            self.iterations += steps
            solution = solution + correction
            residual = columns - self._matrix @ solution
            size = max(np.abs(solution).max(initial=0), np.abs(columns).max(initial=_TINY))
            before, error = (
                error,
                np.max(self._system.share.gather(np.abs(residual).max(initial=0) / size)),
            )
            if not _ROUNDOFF < error < before / 2:
                break
        if not error < _WORST_ERROR:
            raise SolveFailure(
                f"The {self._name} solver left a backward error of {error:.1e}. "
                "Check its options, or try another solver."
            )
        return self._system.unflatten(solution)
