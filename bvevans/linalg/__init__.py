"""Block-banded linear systems and their solvers."""

from bvevans.linalg.block import BlockSolver
from bvevans.linalg.dense import log_det
from bvevans.linalg.interface import Solver

SOLVERS: dict[str, Solver] = {solver.name: solver for solver in (BlockSolver(),)}

__all__ = ["SOLVERS", "Solver", "log_det"]
