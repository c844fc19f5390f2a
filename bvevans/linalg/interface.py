"""What a block-banded system is, and what a solver does with it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from bvevans.errors import ConvergenceError
from bvevans.linalg.share import Share
from bvevans.support.arguments import Array


class SolveFailure(ConvergenceError):
    """The system is singular to working precision, or an iteration did not converge."""


@dataclass(frozen=True)
class Shape:
    """Enough of an assembled matrix to tell its cost before it exists."""

    size: int
    nonzeros: int
    bandwidth: int  # on either side of the diagonal

    def part(self, ways: int) -> "Shape":
        return Shape(self.size // ways, self.nonzeros // ways, self.bandwidth)


class Factorisation(ABC):
    iterations = 0  # Krylov steps so far
    matrix_bytes = 0

    @abstractmethod
    def solve(self, rhs: Array, rtol: float) -> Array:
        """`rtol` is what the caller needs; a direct solver does better."""


class BandedSystem(ABC):
    """A square system whose unknowns belong to consecutive mesh intervals."""

    share: Share

    @abstractmethod
    def assemble(self) -> Any:
        """The SciPy sparse matrix; only this process's rows, if the system is spread over several."""

    def divided_nodes(self) -> list[slice]:
        """The columns of each node that lies across the diagonal blocks of two processes."""
        return []

    @abstractmethod
    def structured(self) -> Factorisation:
        """Solves that exploit the structure and never form the matrix."""

    def flatten(self, rhs: Array) -> Array:
        """From the system's own layout to columns for the assembled matrix."""
        return rhs

    def unflatten(self, columns: Array) -> Array:
        return columns


class Solver(ABC):
    name: ClassVar[str]
    thread_safe: ClassVar[bool] = True
    distributed: ClassVar[bool] = False  # under MPI, one system is spread over the ranks

    @abstractmethod
    def factor(self, system: BandedSystem) -> Factorisation: ...

    def load(self) -> Any:  # noqa: B027
        """Import the back end, or say how to install it."""

    def check(self, shape: Shape) -> None:  # noqa: B027
        """Refuse, before any work, a system that this solver cannot take."""
