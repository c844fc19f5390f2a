"""The reference: continuous orthogonalisation with the centred radial equation.

    Omega' = A Omega - Omega alpha,    (log gamma)' = trace(alpha) - its limit

Drury takes alpha = Omega* A Omega, and Davey alpha = (Omega* Omega)^-1 Omega* A Omega. This is kept
plain and shares no discretisation with the boundary-value methods, which it checks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bvevans.errors import ConvergenceError, choose, show
from bvevans.farfield import Subspace
from bvevans.methods.interface import Carried, Carrier, Method, Record, Task
from bvevans.support.arguments import Array

_MOST_GROWTH = 300  # e-folds; squared in a norm, more would overflow


@dataclass(frozen=True, kw_only=True)
class InitialValueMethod(Method):
    """`integrator` is one of SciPy's explicit Runge-Kutta pairs. `centred=False` leaves the decay
    of the far field in the equation, which is slower and serves only for experiments."""

    finest = 3e-14
    uses_solver = False

    integrator: str = "DOP853"
    centred: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        choose("integrator", self.integrator, dict.fromkeys(["DOP853", "RK45", "RK23"]))

    def integrate(
        self, task: Task, subspace: Subspace, slope: Callable[[Array, Array], Array], state: Array
    ) -> tuple[Array, Record]:
        """Solve state' = slope(A, state) from the far end to the matching point."""
        import scipy.integrate  # slow to import, and the default method does without

        lam, length, stepper = (
            subspace.lam,
            self.length_for(task),
            getattr(scipy.integrate, self.integrator),
        )
        if not self.centred and length * abs(subspace.rates.sum().real) > _MOST_GROWTH:
            raise ConvergenceError(
                f"Uncentred, the solution overflows at lambda = {show(lam)}. Use centred=True."
            )

        def function(bounds: Array, x: float, y: Array) -> Array:
            return slope(
                task.sampler.matrices(np.array([min(max(x, bounds[0]), bounds[1])]), lam)[0], y
            )

        # Stopping at the edges of the survey's panels keeps a long step from skipping a feature.
        edges = task.end.survey.distances[::-1, 0]
        stops, steps = np.append(length, edges[edges < length]), 0
        for ends in np.column_stack([stops[:-1], stops[1:]]):
            start, stop = task.end.position(ends)
            within = partial(function, np.sort(task.end.inside(ends)))
            integrator = stepper(within, start, state, stop, rtol=task.accuracy, atol=task.accuracy)
            while integrator.status == "running":
                task.workers.checkpoint()
                with np.errstate(over="ignore", invalid="ignore"):  # such a step is rejected
                    failure = integrator.step()
                steps += 1
            if integrator.status == "failed":
                raise ConvergenceError(
                    f"Shooting stopped at x = {integrator.t:.6g}, lambda = {show(lam)}: {failure} "
                    'Check A there, or use method="projective".'
                )
            state = integrator.y
        task.advance(1)
        return state, Record(lam, task.end.side, length, steps)

    def uncentred_growth(self, subspace: Subspace, record: Record) -> complex:
        """What is to be added to a log factor that was integrated without centring."""
        return 0j if self.centred else record.side * record.length * subspace.rates.sum()


@dataclass(frozen=True, kw_only=True)
class Shooting(InitialValueMethod):
    """Polar shooting; `variant` is "drury" or "davey". Uncentred, it integrates gamma itself."""

    name = "shooting"

    variant: str = "drury"

    def __post_init__(self) -> None:
        super().__post_init__()
        choose("variant", self.variant, dict.fromkeys(["drury", "davey"]))

    def prepare(self, task: Task, previous: Carrier | None = None) -> Carrier:
        return _Shooter(self, task)

    def angular_slope(self, matrix: Array, omega: Array) -> tuple[Array, complex]:
        """Omega' and the trace of alpha."""
        image = matrix @ omega
        alpha = omega.conj().T @ image
        if self.variant == "davey":
            alpha = np.linalg.solve(omega.conj().T @ omega, alpha)
        return image - omega @ alpha, alpha.trace()


@dataclass
class _Shooter(Carrier):
    method: Shooting
    task: Task

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        return self.task.workers.map(self._shoot, subspaces)

    def _shoot(self, subspace: Subspace) -> Carried:
        shape, centre, centred = subspace.frame.shape, subspace.rates.sum(), self.method.centred

        def slope(matrix: Array, state: Array) -> Array:
            turn, trace = self.method.angular_slope(matrix, state[:-1].reshape(shape))
            return np.append(turn, trace - centre if centred else trace * state[-1])

        start = np.append(subspace.frame, 0 if centred else 1)
        state, record = self.method.integrate(self.task, subspace, slope, start)
        log = (
            state[-1]
            if centred
            else np.log(state[-1]) + self.method.uncentred_growth(subspace, record)
        )
        return Carried(state[:-1].reshape(shape), log, record)
