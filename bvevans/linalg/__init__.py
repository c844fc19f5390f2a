"""Block-banded linear systems and their solvers."""

from bvevans.linalg.banded import BandedSolver
from bvevans.linalg.block import BlockSolver
from bvevans.linalg.dense import log_det
from bvevans.linalg.interface import Solver
from bvevans.linalg.petsc import PetscSolver
from bvevans.linalg.suitesparse import SuiteSparseSolver
from bvevans.linalg.superlu import SuperLUSolver

SOLVERS: dict[str, Solver] = {
    "block": BlockSolver(),
    "banded": BandedSolver(),
    "superlu": SuperLUSolver(),
    "suitesparse": SuiteSparseSolver(),
    "petsc": PetscSolver(),
}

__all__ = ["SOLVERS", "Solver", "log_det"]
