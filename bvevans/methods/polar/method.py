"""The polar boundary-value method: Dirichlet data at the far end, and none at the matching point."""

from dataclasses import dataclass

import numpy as np

from bvevans.farfield import Subspace
from bvevans.linalg import log_det
from bvevans.linalg.dense import adjoint
from bvevans.methods.boundary import NewtonCarrier, Solved
from bvevans.methods.interface import Carried, Carrier, Task
from bvevans.methods.mesh import check_size, finer_than, split_mesh, with_features
from bvevans.methods.newton import Driver, NewtonFailure, NewtonMethod
from bvevans.methods.polar.guesses import Guesses, marched
from bvevans.methods.polar.preconditioner import Preconditioner
from bvevans.methods.polar.radau import Radau
from bvevans.methods.polar.system import PolarEquations
from bvevans.methods.samples import Samples
from bvevans.support.arguments import Array

_MOST_REFINEMENTS = 12
_MOST_HALVINGS = 4
_TIGHTEST = 1e-14  # local errors are round-off below this
_MOST_EXCESS = 30  # the local estimate is of lower order, and overstates by about this
# What Newton's method leaves is noise, which interpolation magnifies. A level that only checks another
# needs no less of it than that one. Both are against the accuracy of the level.
_NOISE, _NOISE_IN_A_CHECK = 0.3, 9.0


@dataclass(frozen=True, kw_only=True)
class Polar(NewtonMethod):
    """The doubled polar system by Radau collocation, of order 13 unless told otherwise."""

    name = "polar"
    orders = (3, 5, 7, 9, 11, 13)
    finest = 1e-15
    margin = 100.0

    def prepare(self, task: Task, previous: Carrier | None = None) -> Carrier:
        return _Collocation(self, task, previous)


class _Collocation(NewtonCarrier):
    def __init__(self, method: Polar, task: Task, previous: Carrier | None) -> None:
        super().__init__(method, task)
        order = method.order or 13
        self.radau = Radau.of((order + 1) // 2)
        self.guesses = Guesses(self.radau, task.sampler.rate_unit)
        mesh = method.mesh_for(task, order + 1, centred=True)
        if not (task.roots_only or method.is_fixed):
            coarser = previous.task.accuracy if isinstance(previous, _Collocation) else 0.0
            self.tolerance *= np.clip(_NOISE * coarser / task.accuracy, _NOISE, _NOISE_IN_A_CHECK)
        if isinstance(previous, _Collocation) and previous.radau is self.radau:
            self.guesses, self.last_lam = previous.guesses, previous.last_lam
            # Finer also where the last mesh was split, or the two could agree.
            if not method.is_fixed and previous.task.accuracy > task.accuracy:
                factor = min(previous.task.accuracy / task.accuracy, 100) ** (1 / order)
                mesh = with_features(finer_than(mesh, previous.mesh, factor), task)
        self._use(mesh)

    def _use(self, mesh: Array) -> None:
        task, stages = self.task, len(self.radau.points)
        self.shape = PolarEquations.shape(check_size(len(mesh) - 1), stages, task.n, task.k)
        task.solver.check(self.shape.part(task.share.count))
        self.mesh, self.nodes = mesh, task.end.position(mesh)
        points = np.column_stack([mesh[:-1], self.radau.stage_points(mesh)])
        self.samples = Samples(task, task.end.inside(points)[:, 1:].ravel())
        self.preconditioner = Preconditioner(self.radau, task.n, np.diff(self.nodes))

    def _solve(self, subspace: Subspace, driver: Driver) -> Solved:
        frame = self.guesses.aligned(subspace.frame)
        equations, unknowns = self._adapt(subspace, frame, driver)
        self.guesses.remember(
            subspace.lam, self.task.accuracy, self.mesh, equations.first, unknowns
        )
        ends = np.vstack([equations.first, unknowns[:, -1]])
        values = equations.frames(ends)
        log = ends[-1, -1] - complex(log_det(adjoint(subspace.frame) @ frame))
        carried = Carried(values[-1].copy(), log, self.record(subspace, self.mesh, driver))
        return Solved(
            carried,
            self.nodes,
            values,
            lambda: equations.jacobian(unknowns, 1),
            self.shape,
            ends[:, -1],
        )

    def _adapt(
        self, subspace: Subspace, frame: Array, driver: Driver
    ) -> tuple[PolarEquations, Array]:
        """Omega can turn sharply where A is smooth, so intervals are split where it does."""
        guess, halvings = self.guesses.predict(subspace.lam, self.mesh, np.append(frame, 0)), 0
        for _ in range(_MOST_REFINEMENTS):
            equations = PolarEquations(
                self.samples.at(subspace), self.nodes, frame, self.radau, self.preconditioner
            )
            try:
                has_failed = guess is None and halvings > 0
                unknowns = driver.solve(equations, marched(equations) if has_failed else guess)
            except NewtonFailure:
                if self.method.mesh is not None or halvings == _MOST_HALVINGS:
                    raise
                guess, halvings = None, halvings + 1
                self._use(split_mesh(self.mesh, np.full(len(self.mesh) - 1, 2)))
                continue
            excess = self.radau.local_errors(equations.first, unknowns) / max(
                self.task.accuracy, _TIGHTEST
            )
            if self.method.mesh is not None or excess.max() <= _MOST_EXCESS:
                return equations, unknowns
            # Intervals that nearly fail are split too, so that the next lambda finds room.
            pieces = np.ceil((excess / 5) ** (0.5 / len(self.radau.points))).clip(1, 4)
            finer = split_mesh(self.mesh, pieces.astype(int))
            guess = self.radau.interpolate(self.mesh, equations.first, unknowns, finer)
            self._use(finer)
        raise NewtonFailure(f"the mesh was still too coarse after {_MOST_REFINEMENTS} refinements")
