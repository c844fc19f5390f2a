"""The solutions of the two boundary-value problems at one lambda, and their matrices."""

from dataclasses import dataclass
from typing import Any

from bvevans.linalg import SOLVERS
from bvevans.methods.boundary import Solved
from bvevans.methods.interface import Record
from bvevans.problem.system import System
from bvevans.support.arguments import Array


@dataclass(frozen=True, repr=False, eq=False)
class HalfLine:
    """`x` runs from the far end to the matching point, and `values` has shape (len(x), n, k).

    The values are W for the projective method, Omega for the polar one, and P Q for conjugation,
    where Q is a Schur basis of the decaying subspace. The polar method also gives `log_gamma`.
    With singular or linked ends they belong to the unknowns that the methods work in.
    """

    x: Array
    values: Array
    log_gamma: Array | None
    record: Record
    _solved: Solved

    @classmethod
    def of(cls, solved: Solved, system: System) -> "HalfLine":
        values = system.sampler.solutions_to_user(solved.values)
        x = system.chart.position(solved.x)
        return cls(x, values, solved.log_gamma, solved.carried.record, solved)

    def matrix(self) -> Any:
        """The Newton matrix at the solution, as a SciPy sparse array."""
        SOLVERS["superlu"].check(self._solved.shape)
        return self._solved.system().assemble()

    def __repr__(self) -> str:
        return f"HalfLine(x from {self.x[0]:.3g} to {self.x[-1]:.3g}, values {self.values.shape})"
