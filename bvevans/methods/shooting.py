"""The reference: Drury's continuous orthogonalisation with the centred radial equation.

    Omega' = (I - Omega Omega*) A Omega,    (log gamma)' = trace(Omega* A Omega) - its limit

It is kept plain and shares no discretisation with the boundary-value methods, which it checks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, show
from bvevans.farfield import Subspace
from bvevans.methods.interface import Carried, Carrier, Method, Record, Task


@dataclass(frozen=True, kw_only=True)
class Shooting(Method):
    """Polar shooting with SciPy's DOP853."""

    name = "shooting"
    finest = 3e-14
    uses_solver = False

    def prepare(self, task: Task) -> Carrier:
        return _Polar(task, self.length_for(task))


@dataclass
class _Polar(Carrier):
    task: Task
    length: float

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        return self.task.workers.map(self._shoot, subspaces)

    def _shoot(self, subspace: Subspace) -> Carried:
        shape, centre = subspace.frame.shape, subspace.rates.sum()

        def slope(matrix: Array, state: Array) -> Array:
            omega = state[:-1].reshape(shape)
            image = matrix @ omega
            reduced = omega.conj().T @ image
            return np.append(image - omega @ reduced, reduced.trace() - centre)

        start = np.append(subspace.frame, 0)
        state, record = integrate(self.task, subspace.lam, slope, start, self.length)
        return Carried(state[:-1].reshape(shape), state[-1], record)


def integrate(
    task: Task, lam: complex, slope: Callable[[Array, Array], Array], state: Array, length: float
) -> tuple[Array, Record]:
    """Solve state' = slope(A, state) from the distance `length` to the matching point."""
    from scipy.integrate import DOP853  # slow to import, and the default method does without

    def function(x: float, y: Array) -> Array:
        return slope(task.sampler.matrices(np.array([x]), lam)[0], y)

    # Stopping at the edges of the survey's panels keeps a long step from skipping a feature.
    edges = task.end.survey.distances[::-1, 0]
    stops = task.end.position(np.append(length, edges[edges < length]))
    steps = 0
    for start, stop in zip(stops, stops[1:], strict=False):
        integrator = DOP853(function, start, state, stop, rtol=task.accuracy, atol=task.accuracy)
        while integrator.status == "running":
            task.workers.checkpoint()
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
