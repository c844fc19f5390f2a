"""Eigenfunctions, from the solutions of the two projective boundary-value problems."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.errors import InputError, choose, show
from bvevans.farfield import Subspace
from bvevans.farfield.tail import at_the_cut
from bvevans.methods.interface import Task
from bvevans.methods.mesh import split_mesh
from bvevans.methods.projective import Projective
from bvevans.methods.relations import Relations
from bvevans.parallel import single_threaded_blas
from bvevans.problem.system import System
from bvevans.spectrum.evaluator import Evaluator, Level, Options
from bvevans.support import arguments, export
from bvevans.support.arguments import Array

_LARGEST_MISMATCH = 1e-4  # between the two half lines, beyond which lambda is no eigenvalue
_WELL_MATCHED = 1e-7  # with a larger mismatch, another matching point may do better
_ACCURACY = 1e-10  # that of the eigenvalues that are passed in, at best
_LARGE = 64  # the n from which fewer points are drawn
_TAIL = 12.0  # e-folds that are drawn beyond an abrupt end
_TAIL_STEP = 1.5  # e-folds of one interval there
_MOST_TAIL_STEPS = 200  # if the rates are far apart, the slowest is drawn less far
_SHORT = 1e-3  # over less than this times 1 / |A|, a slope is mostly round-off


@dataclass(frozen=True, repr=False, eq=False)
class Eigenfunction:
    """`values` has shape (len(x), len(names)), or (len(x), len(y), len(names)) on a cylinder, and
    its largest entry is 1. `function["u"]` gives one unknown.

    `residual` is the larger of two relative errors: of W' = A W, with W' from a spline through
    the values, and of the match between the two half lines.
    """

    lam: complex
    x: Array
    y: Array | None
    values: Array
    names: tuple[str, ...]
    residual: float

    def __getitem__(self, name: str) -> Array:
        return self.values[..., choose("unknown", name, {n: i for i, n in enumerate(self.names)})]

    def save(self, path: export.FilePath) -> None:
        """x, and each unknown by its name, to a .csv, .npz or .mat file."""
        axes = {"x": self.x} if self.y is None else {"x": self.x, "y": self.y}
        export.save(path, axes, {name: self[name] for name in self.names}, {"lam": self.lam})

    def __repr__(self) -> str:
        return f"Eigenfunction(lam={show(self.lam)}, {len(self.x)} points, residual {self.residual:.1e})"


def eigenfunction(
    system: System, lam: Any, *, index: int = 0, continuation: bool = False
) -> Eigenfunction:
    """The eigenfunction at the eigenvalue `lam`. If it has several, `index` counts them from 0.

    For the system of a wave it is in the unknowns of the PDE, and otherwise in the components of W.
    """
    lam, index = arguments.number("lam", lam), arguments.integer("index", index, 0)
    options = Options.of("projective", "block", 1, None, continuation)
    with single_threaded_blas():
        # Away from the wave the eigenfunction is tiny, and the two halves cannot be matched.
        if isinstance(system, System):
            system = system._matched_in_the_wave().cut_for(np.array([lam]), whole=True)
        halves, sizes, vectors = _matched(system, lam, options)
        if system.is_singular and sizes[-1] > _WELL_MATCHED:
            other = system.matched_at(_least_damped(system, lam))
            if (found := _matched(other, lam, options))[1][-1] < sizes[-1]:
                halves, sizes, vectors = found
        if index >= len(sizes) or sizes[-1 - index] > _LARGEST_MISMATCH:
            count = np.count_nonzero(sizes <= _LARGEST_MISMATCH)
            raise InputError(
                f"At lambda = {show(lam)} there are {count} eigenfunctions, so there is no number {index}. "
                "Pass a value from `eigenvalues`, to all its digits."
            )
        parts = np.split(vectors[-1 - index].conj(), [halves[0].frames[-1].shape[1]])
        left, right = (half.solution(part) for half, part in zip(halves, parts, strict=True))
        defect = max(
            half.defect(states) for half, states in zip(halves, (left, right), strict=True)
        )
        x, states = np.append(halves[0].x, halves[1].x[-2::-1]), np.vstack([left, right[-2::-1]])
        residual = max(defect, sizes[-1 - index]) / np.abs(states).max()
        low, high = system.shown(lam)
        x, states = (along[(x >= low) & (x <= high)] for along in (x, states))
        x, states = system.chart.solution(
            x, system.sampler.solutions_to_user(states[..., None])[..., 0]
        )
        x, y, values = system.variables(x, lam, states)
    values = values / values.flat[np.abs(values).argmax()]
    return Eigenfunction(lam, x, y, values, tuple(system.names), float(residual))


def _matched(
    system: System, lam: complex, options: Options
) -> tuple[list["_HalfLine"], Array, Array]:
    """The two half lines, and the singular values and vectors of their mismatch."""
    evaluator = Evaluator(system, np.array([lam]), options, roots_only=True)
    level, splitting = Level(options.method, _ACCURACY), evaluator.far_field.at(lam)
    halves = [_HalfLine(evaluator.task(i, level), splitting[i]) for i in (0, 1)]
    _, sizes, vectors = np.linalg.svd(np.hstack([halves[0].frames[-1], -halves[1].frames[-1]]))
    return halves, sizes, vectors


def _least_damped(system: System, lam: complex) -> float:
    """Where the modes of A are nearest to neutral. A pole may keep the eigenfunction far from itself."""
    x = np.sort(
        np.concatenate([end.position(end.survey.distances[:, 1:-1].ravel()) for end in system.ends])
    )
    rates = np.sort(np.linalg.eigvals(system.sampler.matrices(x, lam)).real, axis=1)
    k = int(np.clip(system.stable_dimension(lam), 1, system.size - 1))
    gaps = rates[:, k] - rates[:, k - 1]
    least = np.flatnonzero(gaps <= gaps.min() + _WELL_MATCHED * gaps.max())
    return float(x[least[len(least) // 2]])


def _with_tail(mesh: Array, subspace: Subspace, extent: float) -> Array:
    """The eigenfunction goes on where A has long been constant."""
    if not subspace.rates.size or not (slowest := np.abs(subspace.rates.real).min()):
        return mesh
    step = _TAIL_STEP / np.abs(subspace.rates).max()
    count = int(min(np.ceil(_TAIL / slowest / step), _MOST_TAIL_STEPS))
    further = np.minimum(mesh[0] + step * np.arange(1, count + 1), extent)
    return np.union1d(mesh, further)[::-1]


class _HalfLine:
    """The elimination of the projective method, kept so that it can be substituted back."""

    def __init__(self, task: Task, subspace: Subspace) -> None:
        self._task, self._lam = task, subspace.lam
        (subspace,), _ = at_the_cut(task.end, [subspace], task.accuracy)
        mesh = Projective().mesh_for(task, 12, centred=False, stages=6)
        mesh = _with_tail(mesh, subspace, task.end.extent) if task.end.is_abrupt else mesh
        has_features = task.end.survey.has_features
        pieces = 10 if task.n < _LARGE or has_features else 4  # fine enough to draw
        self._smooth = pieces if has_features else pieces * (len(mesh) - 1)
        self._mesh = split_mesh(mesh, np.full(len(mesh) - 1, pieces))
        self.x, self.frames, self._steps = task.end.position(self._mesh), [subspace.frame], []
        runs = Relations(task, self.x, 6).runs(np.array([subspace.lam]))
        for ((before, after),) in (pair for run in runs for pair in run.matrices):
            frame, step = np.linalg.qr(np.linalg.solve(after, before @ self.frames[-1]))
            self.frames.append(frame)
            self._steps.append(step)

    def solution(self, coefficients: Array) -> Array:
        states = [self.frames[-1] @ coefficients]
        for frame, step in zip(self.frames[-2::-1], self._steps[::-1], strict=True):
            coefficients = np.linalg.solve(step, coefficients)
            states.append(frame @ coefficients)
        return np.array(states[::-1])

    def defect(self, states: Array) -> float:
        """The largest |W' - A W| / |A|, within stretches where A is smooth."""
        from scipy.interpolate import make_interp_spline

        end, worst = self._task.end, 0.0
        for first in range(0, len(self._mesh) - 1, self._smooth):
            t, part = (along[first : first + self._smooth + 1] for along in (self._mesh, states))
            middle = self._task.sampler.matrices(end.inside(t)[len(t) // 2, None], self._lam)
            if end.survey.has_features and np.abs(middle).max() * (t[0] - t[-1]) < _SHORT:
                continue
            slopes = -end.side * make_interp_spline(-t, part, 9 if len(t) > 9 else 3)(-t, 1)
            for x, state, slope in list(zip(end.inside(t), part, slopes, strict=True))[1:-1:3]:
                matrix = self._task.sampler.matrices(np.array([x]), self._lam)[0]
                worst = max(
                    worst, np.abs(slope - matrix @ state).max() / max(np.abs(matrix).max(), 1e-300)
                )
        return worst
