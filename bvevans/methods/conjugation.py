"""The conjugation method: P' = A P - P A±, with projective conditions at both ends.

Only P on the decaying subspace matters. With a Schur basis Q of it, A± Q = Q T, the matrix
Z = P Q solves Z' = A Z - Z T. The limit of this operator has the eigenvalues a_i - t_j. Pi± takes
those that do not decay outwards, and none that decays at the rate theta or faster. If T is sorted
with the fastest decay first, then Pi± (Z - Q)(±M) = 0 leaves column j free along the first few
columns of Q, and as many conditions at the matching point fix it.

There are two schemes. The explicit one discretises Z itself, and costs k n^3 an interval. The default
one writes Z_(j+1) Phi±_j = Phi_j Z_j, where Phi is the step for A and Phi± the same step for T. That
keeps P = I exact where A is constant, and a triangular sweep solves it at n^3.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.farfield import Subspace
from bvevans.farfield.subspace import SchurForm
from bvevans.linalg import log_det
from bvevans.linalg.block import BlockSolver
from bvevans.linalg.columns import ColumnSystem
from bvevans.linalg.dense import adjoint
from bvevans.linalg.triangular import TriangularSweep
from bvevans.linalg.twopoint import TwoPointSystem
from bvevans.methods import hermite
from bvevans.methods.boundary import NewtonCarrier, Solved
from bvevans.methods.interface import Carried, Carrier, Record, Task
from bvevans.methods.newton import Driver, Equations
from bvevans.methods.phase import LinearMethod, Phase
from bvevans.methods.relations import Relations
from bvevans.methods.samples import Homotopy, Samples
from bvevans.problem.ends import End
from bvevans.support.arguments import Array

_ROUND_OFF = 1e-14
_MOST_GROWTH = 8.0  # e-folds by which a mode may grow on its way in from an abrupt end


@dataclass(frozen=True, kw_only=True)
class Conjugation(LinearMethod):
    """The conjugation method on Hermite-Obreshkov intervals, of order 12 or 16 unless told.

    On the block solver, with nothing fixed, the elimination picks Pi0 by itself and all lambda are
    solved together. Otherwise Pi0 is explicit.
    """

    name = "conjugation"
    smooth = True
    margin = 100.0

    def prepare(self, task: Task, previous: Carrier | None = None) -> Carrier:
        is_plain = self.phase is None and self.steps is None and not self.is_fixed
        if not (is_plain and isinstance(task.solver, BlockSolver)):
            return _Conjugator(self, task)
        return _Swept(self, task, previous)


def sorted_basis(subspace: Subspace, limit: Array, side: int) -> tuple[Array, Array]:
    """Q and T, with the fastest decay first."""
    form = SchurForm(adjoint(subspace.frame) @ limit @ subspace.frame)
    if _is_diagonal(form.triangle):
        order = np.argsort(side * form.eigenvalues.real, kind="stable")
        return subspace.frame @ form.vectors[:, order], np.diag(form.eigenvalues[order])
    for count in range(1, len(subspace.rates)):
        wanted = np.arange(len(subspace.rates)) < count - 1
        wanted[count - 1 + (side * form.eigenvalues.real)[count - 1 :].argmin()] = True
        form.lead_with(wanted)
    return subspace.frame @ form.vectors, np.triu(form.triangle)


def _is_diagonal(triangles: Array) -> bool:
    return bool(
        np.abs(np.triu(triangles, 1)).max(initial=0)
        <= _ROUND_OFF * np.abs(triangles).max(initial=0)
    )


def free_modes(triangle: Array, end: End, length: float) -> Array:
    """For each column, how many modes Pi± leaves out. It cuts in the widest gap in (-theta, 0)."""
    growth = end.side * triangle.diagonal().real
    differences = growth[:, None] - growth
    theta = min(end.decay_rate or math.inf, end.survey.unit**-1 + np.ptp(growth))
    if end.is_abrupt:  # any theta is right, and a large one magnifies round-off
        theta = min(theta, _MOST_GROWTH / length)
    marks = np.unique([-theta, 0, *differences[(differences > -theta) & (differences < 0)]])
    widest = np.diff(marks).argmax()
    return np.count_nonzero(differences < marks[widest : widest + 2].mean(), axis=0)


class ConjugationEquations(Equations):
    """The unknowns are laid out as in `ColumnSystem`."""

    linear = True

    def __init__(
        self,
        homotopy: Homotopy,
        nodes: Array,
        basis: Array,
        triangle: Array,
        free: Array,
        phase: Phase,
    ) -> None:
        self.homotopy, self.steps, self.phase = homotopy, np.diff(nodes), phase
        self.basis, self.triangle, self.free = basis, triangle, free
        complement = np.linalg.qr(basis, "complete")[0][:, len(triangle) :]
        self.start_rows = adjoint(np.hstack([basis, complement]))
        self._rows: dict[float, Array] = {}

    def start(self) -> Array:
        return np.tile(self.basis.T, len(self.steps) + 1)  # P = I

    def jacobian(self, unknowns: Array, c: float) -> ColumnSystem:
        if c not in self._rows:
            self._rows = {c: self._relation(c)}
        before, after = self._rows[c]
        return ColumnSystem(
            self.start_rows,
            before,
            after,
            self.phase.rows,
            self.triangle,
            self.free,
            self.homotopy.share,
        )

    def residual(self, unknowns: Array, c: float) -> Array:
        rows = self.jacobian(unknowns, c).multiply(unknowns)
        for column, (row, free) in enumerate(zip(rows, self.free, strict=True)):
            row[column - free] -= 1  # Z(±M) = Q, as far as Pi± sees
            row[len(row) - free :] -= self.phase.alpha[:free, column]
        return rows

    def accept(self, unknowns: Array, c: float) -> bool:
        return self.phase.accept(unknowns[:, -len(self.basis) :].T, self.free, c)

    def _relation(self, c: float) -> Array:
        """Z(x + h t) = W(x + h t) exp(-h t T), so its Taylor terms are products of two series."""
        n, count = len(self.basis), len(self.steps)
        terms = hermite.taylor_terms(self.homotopy(c).reshape(count, -1, 1, n, n), self.steps)
        weights = hermite.weights(len(terms) - 1)
        rows = np.zeros((count, len(terms), 2, n, n), complex)
        for power in range(len(terms)):
            for term, weight in zip(terms, weights.T[power:], strict=False):
                rows[:, power] += weight[:, None, None] * term.get(0, 0)
            rows[:, power] *= (-self.steps[:, None, None, None]) ** power / math.factorial(power)
        return np.moveaxis(rows, 2, 0)


class _Conjugator(NewtonCarrier):
    method: Conjugation

    def __init__(self, method: Conjugation, task: Task) -> None:
        super().__init__(method, task)
        order = method.order or 12
        self.mesh = method.mesh_for(task, order, centred=True, stages=order // 2)
        self.nodes = task.end.position(self.mesh)
        self.shape = TwoPointSystem.shape(len(self.mesh) - 1, task.n * task.k)
        task.solver.check(self.shape.part(task.share.count))
        self._samples = Samples(task, hermite.sample_points(self.nodes, order // 2))
        self._neighbour: Array | None = None

    def _solve(self, subspace: Subspace, driver: Driver) -> Solved:
        homotopy, (n, k) = self._samples.at(subspace), subspace.frame.shape
        basis, triangle = sorted_basis(subspace, homotopy.limit, self.task.end.side)
        free = free_modes(triangle, self.task.end, float(self.mesh[0]))
        phase = Phase(self.method, basis if self._neighbour is None else self._neighbour)
        equations = ConjugationEquations(homotopy, self.nodes, basis, triangle, free, phase)
        unknowns = driver.solve(equations)
        values = unknowns.reshape(k, -1, n).transpose(1, 2, 0)
        self._neighbour = values[-1].copy()
        rank = n * k - int(free.sum())
        record = self.record(subspace, self.mesh, driver, phase_choices=phase.choices, rank=rank)
        carried = Carried(
            self._neighbour, -complex(log_det(adjoint(subspace.frame) @ basis)), record
        )
        return Solved(
            carried, self.nodes, values, lambda: equations.jacobian(unknowns, 1), self.shape
        )


class _Swept(NewtonCarrier):
    method: Conjugation
    stages: int

    def __init__(self, method: Conjugation, task: Task, previous: Carrier | None) -> None:
        super().__init__(method, task)
        before = previous if isinstance(previous, _Swept) else None
        order = method.order_for(
            task, (2 * before.stages, before.task.accuracy) if before else None
        )
        self.stages, self.mesh = (
            order // 2,
            method.mesh_for(task, order, centred=False, stages=order // 2),
        )
        self.nodes = task.end.position(self.mesh)
        self._relations = Relations(task, self.nodes, self.stages, follows=True)

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        if not subspaces[0].rates.size:
            return super().carry(subspaces)
        return self.task.workers.map_parts(
            lambda part: self._sweep(part, self._relations)[0], subspaces
        )

    def _sweep(
        self, subspaces: Sequence[Subspace], relations: Relations, keeps: bool = False
    ) -> tuple[list[Carried], TriangularSweep]:
        end, length, k = self.task.end, float(self.mesh[0]), len(subspaces[0].rates)
        bases, triangles = map(np.array, zip(*map(self._sorted, subspaces), strict=True))
        free = np.array([free_modes(triangle, end, length) for triangle in triangles])
        sweep = TriangularSweep(bases, np.triu(np.arange(k)[:, None] >= free[:, None]), keeps)
        logs = -log_det(adjoint(np.array([s.frame for s in subspaces])) @ bases)
        is_diagonal, rates = _is_diagonal(triangles), triangles.diagonal(axis1=1, axis2=2)
        powers = rates if is_diagonal else _powers(triangles, self.stages)
        for run in relations.runs(np.array([subspace.lam for subspace in subspaces])):
            if is_diagonal:
                factors = np.exp(
                    -hermite.log_growth(run.steps[..., None] * rates[run.part], self.stages)
                )
            else:
                terms = run.steps[..., None] ** np.arange(self.stages + 1)
                weights = terms[:, :, None] * _pade(self.stages)
                own = powers[run.part]
                sums = (weights @ own.reshape(*own.shape[:2], -1)).reshape(len(terms), -1, 2, k, k)
                factors = np.linalg.solve(sums[:, :, 0], sums[:, :, 1])
            sweep.run(run.part, run.matrices, factors)
        # Z(0) is the frame times a triangle, which may be too ill-conditioned to be multiplied in.
        logs += np.log(sweep.triangles.diagonal(axis1=1, axis2=2)).sum(axis=1)
        place: dict[str, Any] = {
            "side": end.side,
            "length": length,
            "intervals": len(self.mesh) - 1,
            "phase_choices": 1,
            "newton_steps": 1,
            "homotopy": (0.0, 1.0),
        }
        return [
            Carried(frame, log, Record(one.lam, rank=self.task.n * k - int(own.sum()), **place))
            for one, frame, log, own in zip(
                subspaces, sweep.frames, logs.tolist(), free, strict=True
            )
        ], sweep

    def _sorted(self, subspace: Subspace) -> tuple[Array, Array]:
        end = self.task.end
        return sorted_basis(
            subspace,
            end.limit(subspace.lam) if subspace.limit is None else subspace.limit,
            end.side,
        )

    def _solve(self, subspace: Subspace, driver: Driver) -> Solved:
        relations = Relations(self.task, self.nodes, self.stages)
        (carried,), sweep = self._sweep([subspace], relations, keeps=True)

        def system() -> ColumnSystem:
            basis, triangle = self._sorted(subspace)
            pairs = np.concatenate(
                [run.matrices[:, 0] for run in relations.runs(np.array([subspace.lam]))]
            )
            terms = np.diff(self.nodes)[:, None, None] ** np.arange(self.stages + 1) * _pade(
                self.stages
            )
            before, after = (terms[:, 1 - i, :, None, None] * pairs[:, None, i] for i in (0, 1))
            whole = np.hstack([basis, np.linalg.qr(basis, "complete")[0][:, len(triangle) :]])
            free = free_modes(triangle, self.task.end, float(self.mesh[0]))
            return ColumnSystem(
                adjoint(whole), before, after, np.linalg.pinv(carried.frame), triangle, free
            )

        shape = TwoPointSystem.shape(len(self.mesh) - 1, self.task.n * self.task.k)
        return Solved(carried, self.nodes, sweep.whole()[:, 0], system, shape)


def _pade(stages: int) -> Array:
    """The coefficients of the numerator and of the denominator of the scheme's exp(z)."""
    return hermite.weights(stages) / [math.factorial(power) for power in range(stages + 1)]


def _powers(triangles: Array, highest: int) -> Array:
    return np.stack([np.linalg.matrix_power(triangles, p) for p in range(highest + 1)], axis=1)
