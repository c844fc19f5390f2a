"""What a method is given, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from bvevans import arguments
from bvevans.arguments import Array
from bvevans.errors import InputError
from bvevans.farfield import Subspace
from bvevans.linalg import Solver
from bvevans.parallel import Workers
from bvevans.sampling import Expansion, Sampler
from bvevans.system import End


@dataclass(frozen=True)
class Modes:
    """Eigenvalues of A at a few typical lambda, one row each: at the limit, and in the wave."""

    far: Array
    near: Array


@dataclass(frozen=True)
class Task:
    """One half line at one accuracy.

    `accuracy` is the error to aim for; the caller finds the true one by comparing two tasks.
    When `roots_only` is set, D may be off by a smooth factor that has no zeros.
    """

    end: End
    sampler: Sampler
    expansion: Expansion
    modes: Callable[[], Modes]
    accuracy: float
    roots_only: bool
    solver: Solver
    workers: Workers
    advance: Callable[[float], None]  # told of each lambda, or part of one, that is finished


@dataclass(frozen=True)
class Record:
    """How one half line was solved at one lambda. `intervals` counts steps, for shooting."""

    lam: complex
    side: int
    length: float
    intervals: int


@dataclass(frozen=True)
class Carried:
    """The solutions that behave like exp(A± x) @ subspace.frame at infinity.

    At the matching point they are `frame` times a matrix whose log determinant is `log_factor`.
    """

    frame: Array
    log_factor: complex
    record: Record


class Carrier(ABC):
    """A method made ready for one task. It may keep whatever makes later batches cheaper."""

    @abstractmethod
    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]: ...


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """The options of a method. `length` fixes M, the distance at which each half line is cut."""

    name: ClassVar[str]
    finest: ClassVar[float] = 1e-18  # asking for a smaller accuracy changes nothing
    uses_solver: ClassVar[bool] = True

    length: float | None = None

    def __post_init__(self) -> None:
        if self.length is not None:
            arguments.positive("length", self.length)

    @abstractmethod
    def prepare(self, task: Task) -> Carrier: ...

    @property
    def is_fixed(self) -> bool:
        """Whether the user has fixed a part of the discretisation that refinement would change."""
        return self.length is not None

    def released(self) -> Self:
        """The same method with nothing fixed."""
        return replace(self, length=None)

    def length_for(self, task: Task) -> float:
        if self.length is None:
            return task.end.length(task.accuracy)
        if self.length > task.end.extent:
            raise InputError(
                f"length = {self.length:g} reaches beyond the domain of the system, which ends "
                f"{task.end.extent:g} from the matching point. Shorten it, or widen the domain."
            )
        return float(self.length)
