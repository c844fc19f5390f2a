"""What the carriers that solve a Newton system for each lambda share."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bvevans.errors import ConvergenceError, show
from bvevans.farfield import Subspace
from bvevans.linalg.interface import BandedSystem, Shape
from bvevans.methods.interface import Carried, Carrier, Record, Task
from bvevans.methods.newton import Driver, NewtonFailure, NewtonMethod
from bvevans.problem.ends import SIDE_NAMES
from bvevans.support.arguments import Array


@dataclass(frozen=True)
class Solved:
    """A half line in full. `x` runs from the far end inwards, and `values` holds (n, k) at each."""

    carried: Carried
    x: Array
    values: Array
    system: Callable[[], BandedSystem]  # the Jacobian at the solution
    shape: Shape
    log_gamma: Array | None = None


class NewtonCarrier(Carrier):
    """Goes from each lambda to its nearest neighbour, so that each can start from the last."""

    def __init__(self, method: NewtonMethod, task: Task) -> None:
        self.method, self.task = method, task
        self.tolerance = task.accuracy  # of Newton's method
        self.last_lam: complex | None = None

    @abstractmethod
    def _solve(self, subspace: Subspace, driver: Driver) -> Solved: ...

    def solve(self, subspace: Subspace) -> Solved:
        try:
            solved = self._solve(subspace, Driver(self.task, self.method.steps, self.tolerance))
        except NewtonFailure as failure:
            raise ConvergenceError(
                f"The {self.method.name} method failed on the {SIDE_NAMES[self.task.end.side]} at "
                f"lambda = {show(subspace.lam)}, as {str(failure).rstrip('.')}. Try a matching point "
                "inside the wave, a finer mesh, or the default method and solver."
            ) from failure
        self.last_lam = subspace.lam
        return solved

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        waiting, done = dict(enumerate(subspaces)), {}
        while waiting:
            here = subspaces[0].lam if self.last_lam is None else self.last_lam
            index = min(waiting, key=lambda i: abs(subspaces[i].lam - here))
            subspace = waiting.pop(index)
            if subspace.rates.size:
                done[index] = self.solve(subspace).carried
            else:  # nothing decays at this end
                done[index] = Carried(
                    subspace.frame, 0j, Record(subspace.lam, self.task.end.side, 0.0, 0)
                )
            self.task.advance(1)
        return [done[index] for index in range(len(subspaces))]

    def record(self, subspace: Subspace, mesh: Array, driver: Driver, **more: Any) -> Record:
        side = self.task.end.side
        return Record(
            subspace.lam, side, float(mesh[0]), len(mesh) - 1, **driver.evidence(), **more
        )
