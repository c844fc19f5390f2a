"""What a method is given, and what it returns."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

from bvevans.errors import InputError
from bvevans.farfield import Subspace
from bvevans.linalg import Solver
from bvevans.linalg.share import Share
from bvevans.parallel import Threads
from bvevans.problem.ends import End
from bvevans.problem.sampling import Expansion, Sampler
from bvevans.support import arguments
from bvevans.support.arguments import Array

_TAIL_FOR_ZEROS, _TAIL_FOR_VALUES = 3, 10  # the cut tail takes only a part of the error allowed


@dataclass(frozen=True)
class Rates:
    """Eigenvalues of A at a few typical lambda, one row each: at the limit, and in the wave.

    `gap` is the least rate at which an error in the subspace dies out on its way inwards.
    Where A has features, `panels` has such rows for each panel of the survey.
    """

    far: Array
    near: Array
    gap: float
    panels: Array | None = None


@dataclass(frozen=True, kw_only=True)
class Coefficients:
    """A(x, lam), which is the same for both half lines and every accuracy."""

    n: int
    real: bool  # A is real for real lambda
    sampler: Sampler
    expansion: Expansion


@dataclass(frozen=True, kw_only=True)
class Resources:
    """What a method may work with."""

    solver: Solver
    workers: Threads
    share: Share  # the intervals whose matrices this process builds
    advance: Callable[[float], None]  # told of each lambda, or part of one, that is finished


@dataclass(frozen=True, kw_only=True)
class Task:
    """One half line at one accuracy. The fields of its two groups can be read from it directly.

    `accuracy` is the error to aim for; the caller finds the true one by comparing two tasks.
    When `roots_only` is set, D may be off by a smooth factor that has no zeros.
    Call `rates` only while preparing: under MPI, all ranks work on it together.
    """

    end: End
    k: int  # of the solutions that decay at this end
    rates: Callable[[], Rates]
    accuracy: float
    roots_only: bool
    coefficients: Coefficients
    resources: Resources
    reach: float = math.inf  # the zeros feel nothing further out

    @property
    def n(self) -> int:
        return self.coefficients.n

    @property
    def real(self) -> bool:
        return self.coefficients.real

    @property
    def sampler(self) -> Sampler:
        return self.coefficients.sampler

    @property
    def expansion(self) -> Expansion:
        return self.coefficients.expansion

    @property
    def solver(self) -> Solver:
        return self.resources.solver

    @property
    def workers(self) -> Threads:
        return self.resources.workers

    @property
    def share(self) -> Share:
        return self.resources.share

    @property
    def advance(self) -> Callable[[float], None]:
        return self.resources.advance


@dataclass(frozen=True)
class Record:
    """How one half line was solved at one lambda.

    `intervals` counts steps, for shooting. `homotopy` lists the values of c that were solved for,
    which is only 1 after a warm start. `residuals` are the norms in the last Newton iteration.
    `phase_choices` is how often Pi0 was chosen, and `rank` that of Pi± in the conjugation method.
    `matrix_bytes` is the size of the assembled matrix, or of this process's part of it.
    `equations` is how many were solved for, if fast modes were left at their limit.
    With `arnoldi_steps`, `lam` is a shift, whose resolvent was applied so often to find the zeros.
    """

    lam: complex
    side: int
    length: float
    intervals: int
    newton_steps: int = 0
    krylov_steps: int = 0
    homotopy: tuple[float, ...] = ()
    residuals: tuple[float, ...] = ()
    phase_choices: int = 0
    rank: int | None = None
    matrix_bytes: int = 0
    equations: int | None = None
    arnoldi_steps: int = 0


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

    can_be_shared = False

    @abstractmethod
    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]: ...

    def stretch(self, index: int, count: int) -> "Carrier":
        """If it `can_be_shared`: for one of so many stretches of the mesh, with its matrices built."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """The options of a method. `length` fixes M, the distance at which each half line is cut."""

    name: ClassVar[str]
    finest: ClassVar[float] = 1e-18  # asking for a smaller accuracy changes nothing
    uses_solver: ClassVar[bool] = True
    margin: ClassVar[float] = 10.0  # values start at rtol over this, so two levels mostly suffice
    smooth: ClassVar[bool] = False  # its error is analytic in lambda, not noise

    length: float | None = None

    def __post_init__(self) -> None:
        if self.length is not None:
            arguments.positive("length", self.length)

    @abstractmethod
    def prepare(self, task: Task, previous: Carrier | None = None) -> Carrier:
        """`previous` did the same half line at another accuracy, and may have a guess to offer."""

    @property
    def label(self) -> str:
        """The name, with the options that differ from their defaults."""
        options = ((f.name, getattr(self, f.name), f.default) for f in fields(self))
        given = [
            f"{name}={reprlib.repr(value)}" for name, value, usual in options if value != usual
        ]
        return f"{self.name}({', '.join(given)})" if given else self.name

    @property
    def is_fixed(self) -> bool:
        """Whether the user has fixed a part of the discretisation that refinement would change."""
        return self.length is not None

    def released(self) -> Self:
        """The same method with nothing fixed."""
        return replace(self, length=None)

    def length_for(self, task: Task) -> float:
        if self.length is None or task.end.is_wall or task.end.beyond:
            if task.end.is_abrupt and not task.end.survey.deviations.any():  # A is constant
                return min(task.end.survey.unit, task.end.survey.reach)
            # D feels the tail in every mode.
            share = _TAIL_FOR_ZEROS if task.roots_only else _TAIL_FOR_VALUES + task.k
            return min(task.end.length(task.accuracy / share), task.reach)
        if self.length > task.end.extent:
            raise InputError(
                f"length = {self.length:g} reaches beyond the domain of the system, which ends "
                f"{task.end.extent:g} from the matching point. Shorten it, or widen the domain."
            )
        return float(self.length)
