"""Sandstede's projective boundary-value method, with the analytic normalisation.

The k decaying solutions solve the uncentred linear system W' = A W with Pi+ W(M) = 0 and
Pi0 W(0) = alpha. If W(M) = R C, dividing by det C and by the decay of the far field over [0, M]
makes D analytic. C is exponentially ill-conditioned, so its log determinant is summed in steps.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bvevans.farfield import Subspace
from bvevans.linalg import log_det
from bvevans.linalg.block import BlockSolver, start_sweep
from bvevans.linalg.dense import adjoint, product
from bvevans.linalg.twopoint import TwoPointSystem
from bvevans.methods import hermite
from bvevans.methods.boundary import NewtonCarrier, Solved
from bvevans.methods.interface import Carried, Carrier, Record, Task
from bvevans.methods.newton import Driver, Equations
from bvevans.methods.phase import LinearMethod, Phase
from bvevans.methods.relations import Relations
from bvevans.methods.samples import Homotopy, Samples
from bvevans.support.arguments import Array

_REAL_FROM = 64  # for smaller n, finding a real basis costs what it saves
_LARGEST_DECAY = 300.0  # of the solutions, before they are renewed
_SOLVED = 1e-13  # about the best that an iterative solver reaches
_DRIFT_PER_ACCURACY = 1e13  # round-off times this drift is a thousandth of the accuracy
_MOST_DRIFT = 1e9  # leaves seven digits in the smallest column
_NOT_REAL = 1e-11  # more than round-off leaves in a real subspace


@dataclass(frozen=True, kw_only=True)
class Projective(LinearMethod):
    """The projective method on Hermite-Obreshkov intervals, of order 12 or 16 unless told.

    On the block solver, with no `phase` and no `steps`, the elimination picks Pi0 by itself and
    all lambda are solved together. That is the fast path. Otherwise Pi0 is explicit.
    """

    name = "projective"
    smooth = True
    margin = 1000.0

    def prepare(self, task: Task, previous: Carrier | None = None) -> Carrier:
        implicit = (
            self.phase is None and self.steps is None and isinstance(task.solver, BlockSolver)
        )
        before = previous if isinstance(previous, _Explicit) else None
        order = self.order_for(task, (2 * before.stages, before.task.accuracy) if before else None)
        return (_Batched if implicit else _Explicit)(self, task, order)


class ProjectiveEquations(Equations):
    """The unknowns are W at the nodes, stacked to shape ((J + 1) n, k)."""

    linear = True

    def __init__(self, homotopy: Homotopy, nodes: Array, subspace: Subspace, phase: Phase) -> None:
        self.homotopy, self.steps, self.phase = homotopy, np.diff(nodes), phase
        self.start_rows, (self.n, self.k) = subspace.complement(), subspace.frame.shape
        self._rows: dict[float, Array] = {}

    def start(self) -> Array:
        return np.zeros(((len(self.steps) + 1) * self.n, self.k), complex)

    def jacobian(self, unknowns: Array, c: float) -> TwoPointSystem:
        if c not in self._rows:
            steps = self.steps[self.homotopy.share.own(len(self.steps))]
            samples = self.homotopy(c).reshape(len(steps), -1, 1, self.n, self.n)
            self._rows = {c: hermite.relation(samples, steps)[:, 0]}
        before, after = self._rows[c].swapaxes(0, 1)
        return TwoPointSystem(self.start_rows, before, after, self.phase.rows, self.homotopy.share)

    def residual(self, unknowns: Array, c: float) -> Array:
        rows = self.jacobian(unknowns, c).multiply(unknowns)
        rows[-self.k :] -= self.phase.alpha
        return rows

    def accept(self, unknowns: Array, c: float) -> bool:
        return self.phase.accept(unknowns[-self.n :], np.array([self.k]), c)


class _Explicit(NewtonCarrier):
    method: Projective

    def __init__(self, method: Projective, task: Task, order: int) -> None:
        super().__init__(method, task)
        self.stages = order // 2
        self.mesh = method.mesh_for(task, order, centred=False, stages=self.stages)
        self.nodes = task.end.position(self.mesh)
        self.shape = TwoPointSystem.shape(len(self.mesh) - 1, task.n)
        task.solver.check(self.shape.part(task.share.count))
        points = hermite.sample_points(self.nodes, self.stages).reshape(-1, self.stages)
        self._samples = Samples(task, points[task.share.own(len(points))].ravel())
        self._neighbour: Array | None = None

    def _solve(self, subspace: Subspace, driver: Driver) -> Solved:
        phase = Phase(self.method, subspace.frame if self._neighbour is None else self._neighbour)
        equations = ProjectiveEquations(self._samples.at(subspace), self.nodes, subspace, phase)
        unknowns = driver.solve(equations)
        system, values = (
            equations.jacobian(unknowns, 1),
            unknowns.reshape(-1, *subspace.frame.shape),
        )
        log = -_log_far_coefficients(system, driver, values, subspace.frame)
        log -= far_decay(subspace.rates[None], np.diff(self.nodes)[:, None], self.stages)[0]
        self._neighbour = values[-1].copy()
        record = self.record(subspace, self.mesh, driver, phase_choices=phase.choices)
        return Solved(
            Carried(self._neighbour, log, record), self.nodes, values, lambda: system, self.shape
        )


def far_decay(rates: Array, steps: Array, stages: int) -> Array:
    """The scheme's own, not exp(M trace), so that the tails add no error however long h. There is a row
    of `rates` for each lambda, and a column of `steps` for each or for all."""
    total, size = np.zeros(len(rates), complex), 1 + 2**16 // max(rates.size, 1)
    for start in range(0, len(steps) if rates.any() else 0, size):
        scaled = rates * steps[start : start + size, :, None]
        total += hermite.log_growth(scaled, stages).sum(axis=(0, 2))
    return total


def _log_far_coefficients(
    system: TwoPointSystem, driver: Driver, values: Array, frame: Array
) -> complex:
    """log det C for values[0] = frame @ C, by solves alone, so that any back end will do.

    Going outwards, the solutions are followed until they have decayed too far to be trusted. A
    source in the next interval in then starts them afresh, from an orthonormal basis.
    """
    assert driver.factors is not None
    (_, n, k), total, largest = values.shape, 0j, 0.0
    before = driver.factors.iterations
    for node in range(len(values) - 1, 0, -1):
        sizes = np.linalg.svd(values[node], compute_uv=False)
        largest = max(largest, sizes[0])
        if largest > _LARGEST_DECAY * sizes[-1] and node < len(values) - 1:
            basis, start = np.linalg.qr(values[node])[0], np.zeros_like(values)
            start[node] = basis
            rhs = system.multiply(start.reshape(-1, k))
            rhs[: n - k + node * n] = 0
            renewed = driver.factors.solve(rhs, _SOLVED).reshape(values.shape)
            total += log_det(adjoint(basis) @ values[node]) - log_det(
                adjoint(basis) @ renewed[node]
            )
            values, largest = renewed, 1.0
    driver.krylov_steps += driver.factors.iterations - before
    return total + complex(log_det(adjoint(frame) @ values[0]))


class _Batched(_Explicit):
    """Block elimination from the far end, for all lambda at once."""

    can_be_shared = True

    def __init__(self, method: Projective, task: Task, order: int) -> None:
        super().__init__(method, task, order)
        self._relations = Relations(task, self.nodes, self.stages, not method.is_fixed)
        # The columns of a basis may drift together until round-off would come near the accuracy.
        rate = 2 * max(np.abs(rates).max() for rates in (task.rates().far, task.rates().near))
        drift = np.minimum(-np.diff(self.mesh) * rate + 1, 1.6 * self.stages)
        self._drift = float(np.clip(_DRIFT_PER_ACCURACY * task.accuracy, 1, _MOST_DRIFT))
        self._renew, since, allowed = list[bool](), 0.0, math.log(self._drift)
        for this, ahead in zip(drift.tolist(), [*drift[1:].tolist(), np.inf], strict=True):
            self._renew.append(since + this + ahead > allowed)
            since = 0.0 if self._renew[-1] else since + this

        self._stretches: dict[tuple[int, int], _Batched] = {}

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        return self.task.workers.map_parts(self._sweep, subspaces)

    def stretch(self, index: int, count: int) -> Carrier:
        if (index, count) not in self._stretches:
            first, last = ((len(self.mesh) - 1) * i // count for i in (index, index + 1))
            self._stretches[index, count] = part = copy.copy(self)
            part.mesh, part.nodes = self.mesh[first : last + 1], self.nodes[first : last + 1]
            part._renew, part._stretches = self._renew[first:last], {}
            part._relations = Relations(
                self.task, part.nodes, self.stages, not self.method.is_fixed
            )
            part._relations.build()
        return self._stretches[index, count]

    def _sweep(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        """Real lambda are a batch of their own, in the same pass over the mesh."""
        lams = np.array([subspace.lam for subspace in subspaces])
        rates, logs = np.array([s.rates for s in subspaces]), np.zeros(len(lams), complex)
        frames, real = [subspace.frame for subspace in subspaces], np.zeros(len(lams), bool)
        if self.task.real and self.task.n >= _REAL_FROM:
            for index in np.flatnonzero(lams.imag == 0).tolist():
                if found := _real_basis(frames[index]):
                    frames[index], real[index] = found[0], True
                    logs[index] -= found[1]
        batches = [np.flatnonzero(kind).tolist() for kind in (real, ~real) if kind.any()]
        sweeps = [start_sweep([frames[i] for i in batch], self._drift) for batch in batches]
        del frames  # a large batch of them is worth freeing
        values = [lams[batch].real if real[batch[0]] else lams[batch] for batch in batches]
        plain, intervals = np.diff(self.nodes)[:, None], np.full(len(lams), len(self.mesh) - 1)
        logs -= far_decay(rates, plain, self.stages)
        for run in self._relations.runs(*values):
            length = len(run.steps)
            renew = [True] * length if run.split else self._renew[run.first : run.first + length]
            sweeps[run.batch].run(run.part, run.matrices, renew)
            if run.split:
                own, old = batches[run.batch][run.part], plain[run.first : run.first + run.split]
                logs[own] += far_decay(rates[own], old, self.stages)
                logs[own] -= far_decay(rates[own], run.steps, self.stages)
                intervals[own] += np.count_nonzero(run.steps, axis=0) - run.split
        place, done = (self.task.end.side, float(self.mesh[0])), {}
        for indices, sweep in zip(batches, sweeps, strict=True):
            for i, frame, log in zip(indices, sweep.frames(), sweep.logs, strict=True):
                done[i] = Carried(
                    frame, logs[i] + log, Record(subspaces[i].lam, *place, int(intervals[i]))
                )
        return [done[index] for index in range(len(subspaces))]


def _real_basis(frame: Array) -> tuple[Array, complex] | None:
    """A real basis frame @ C, if there is one, and log det C. It makes a sweep three times as fast."""
    weights = product(adjoint(frame), np.random.default_rng(0).standard_normal(frame.shape))
    projected = frame @ weights
    if np.abs(projected.imag).max(initial=0) > _NOT_REAL:
        return None
    real = np.linalg.qr(projected.real)[0]
    return real, complex(log_det(product(adjoint(frame), real)))
