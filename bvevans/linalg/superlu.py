"""SciPy's SuperLU."""

from typing import Any

from bvevans.linalg.assembled import AssembledSolver, Inverse
from bvevans.linalg.interface import BandedSystem, SolveFailure


class SuperLUSolver(AssembledSolver):
    name = "superlu"
    package = "scipy.sparse.linalg"

    def invert(self, matrix: Any, system: BandedSystem) -> Inverse:
        try:
            factors = self.load().splu(matrix, permc_spec="NATURAL")  # a band is ordered already
        except RuntimeError as error:
            raise SolveFailure(f"SuperLU failed: {error}.") from error
        return lambda columns: (factors.solve(columns), 0)
