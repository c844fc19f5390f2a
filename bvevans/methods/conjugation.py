"""The conjugation method: P' = A P - P A±, with projective conditions at both ends.

Only P on the decaying subspace matters. With a Schur basis Q of it, A± Q = Q T, the matrix
Z = P Q solves Z' = A Z - Z T. The limit of this operator has the eigenvalues a_i - t_j. Pi± takes
those that do not decay outwards, and none that decays at the rate theta or faster. If T is sorted
with the fastest decay first, then Pi± (Z - Q)(±M) = 0 leaves column j free along the first few
columns of Q, and as many conditions at the matching point fix it.
"""

import math
from dataclasses import dataclass

import numpy as np

from bvevans.farfield import Subspace
from bvevans.farfield.subspace import SchurForm
from bvevans.linalg import log_det
from bvevans.linalg.columns import ColumnSystem
from bvevans.linalg.dense import adjoint
from bvevans.linalg.twopoint import TwoPointSystem
from bvevans.methods import hermite
from bvevans.methods.boundary import NewtonCarrier, Solved
from bvevans.methods.interface import Carried, Carrier, Task
from bvevans.methods.newton import Driver, Equations
from bvevans.methods.phase import LinearMethod, Phase
from bvevans.methods.samples import Homotopy, Samples
from bvevans.problem.ends import End
from bvevans.support.arguments import Array

_MOST_GROWTH = 8.0  # e-folds by which a mode may grow on its way in from an abrupt end


@dataclass(frozen=True, kw_only=True)
class Conjugation(LinearMethod):
    """The conjugation method on Hermite-Obreshkov intervals, of order 12 unless told otherwise."""

    name = "conjugation"
    margin = 100.0

    def prepare(self, task: Task, previous: Carrier | None = None) -> Carrier:
        return _Conjugator(self, task)


def sorted_basis(subspace: Subspace, limit: Array, side: int) -> tuple[Array, Array]:
    """Q and T, with the fastest decay first."""
    form = SchurForm(adjoint(subspace.frame) @ limit @ subspace.frame)
    for count in range(1, len(subspace.rates)):
        wanted = np.arange(len(subspace.rates)) < count - 1
        wanted[count - 1 + (side * form.eigenvalues.real)[count - 1 :].argmin()] = True
        form.lead_with(wanted)
    return subspace.frame @ form.vectors, np.triu(form.triangle)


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
