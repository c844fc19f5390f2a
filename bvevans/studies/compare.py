"""Methods and solvers side by side, on one problem."""

import itertools
import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, EvansError, InputError, choose
from bvevans.linalg import SOLVERS
from bvevans.methods import METHODS, Method, resolve
from bvevans.parallel import Ranks, Threads
from bvevans.problem.system import System
from bvevans.spectrum.api import evans
from bvevans.spectrum.contours import Contour
from bvevans.spectrum.evaluator import Progress
from bvevans.spectrum.results import EvansValues
from bvevans.support import arguments
from bvevans.support.arguments import Array

_OUTLINE = 256  # points an arc, so that distances along the contour are even to a percent
_REFERENCE_MARGIN = 100  # so that the reference's own error is a percent of what is measured
_REFERENCE_RTOL = 1e-9  # at most, since a method is often far better than it was asked to be
_WARM_UP_RTOL = 0.1  # as cheap as a run can be


@dataclass(frozen=True)
class Trial:
    """One method on one solver at one tolerance. If it failed, `failure` says why.

    `error` is the largest in D / D(points[0]) against the reference, and `estimate` what the
    method itself reported. `seconds` is CPU time on one thread. `memory` is the peak in bytes of
    NumPy's arrays, which leaves out the factors that SuperLU, SuiteSparse and PETSc hold.
    """

    method: str
    solver: str | None
    rtol: float
    error: float | None = None
    estimate: float | None = None
    seconds: float | None = None
    memory: int | None = None
    intervals: int | None = None
    newton_steps: int | None = None
    krylov_steps: int | None = None
    failure: str | None = None


@dataclass(frozen=True, repr=False)
class Comparison:
    reference: EvansValues
    trials: tuple[Trial, ...]

    def __repr__(self) -> str:
        failed = sum(trial.failure is not None for trial in self.trials)
        return f"Comparison({len(self.trials)} trials, {failed} failed, {len(self.reference.points)} points)"


def compare(
    system: System,
    path: Contour | Any,
    *,
    methods: Sequence[str | Method] | None = None,
    solvers: Sequence[str] = ("block",),
    rtols: Sequence[float] = (1e-4, 1e-6, 1e-8),
    points: int = 8,
    memory: bool = True,
    workers: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run `evans` with each method, solver and tolerance, against tight shooting.

    `path` is a sequence of lambda, or a contour on which about `points` are taken. All five methods
    are run unless `methods` says otherwise. Tracing memory slows Python, so it takes a second
    run of each trial; `memory=False` saves that. Each trial runs on one core, and `workers="mpi"`
    hands the trials out to the ranks, which must all make the call.
    """
    lams = (
        _points_on(path, points) if isinstance(path, Contour) else arguments.sequence("path", path)
    )
    rtols = [
        arguments.positive("rtol", rtol) for rtol in arguments.sequence("rtols", rtols).tolist()
    ]
    chosen = _listed([name for name in METHODS if name != "auto"] if methods is None else methods)
    for solver in _listed(solvers):
        choose("solver", solver, SOLVERS)
    pairs = [
        (method, solver)
        for method in map(resolve, chosen)
        for solver in (_listed(solvers) if method.uses_solver else [None])
    ]
    report = progress or (lambda stage, done: None)
    if workers not in (None, "mpi"):
        raise InputError('Each trial is timed on one core. Leave workers out, or give "mpi".')
    reference = _reference(
        system, lams, min(rtols), workers, lambda _, done: report("reference", done)
    )
    plan, done = (
        [(method, solver, rtol) for method, solver in pairs for rtol in rtols],
        itertools.count(1),
    )

    def tried(entry: tuple[Method, str | None, float]) -> Trial:
        method, solver, rtol = entry
        run = partial(
            evans, system, method=method, solver=solver or "block", interpolate=False, workers=1
        )
        return _trial(Trial(method.label, solver, rtol), run, reference, memory)

    def finished(_: int, trial: Trial) -> None:
        report(f"{trial.method}, {trial.solver or 'no solver'}, rtol {trial.rtol:g}", next(done))

    pool = Ranks.world() if workers else Threads()
    return Comparison(reference, tuple(pool.map(tried, plan, finished)))


def _listed(choice: Any) -> list[Any]:
    return [choice] if isinstance(choice, str | Method) else list(choice)


def _points_on(contour: Contour, count: int) -> Array:
    outline = contour.points(_OUTLINE)
    distance = np.append(0, np.cumsum(np.abs(np.diff(outline))))
    # Off the axis by a quarter step, where symmetry often puts an eigenvalue next to the contour.
    wanted = (np.arange(arguments.integer("points", count, 2)) + 0.25) / count * distance[-1]
    return outline[np.searchsorted(distance, wanted)]


def _reference(
    system: System, lams: Array, rtol: float, workers: str | None, progress: Progress
) -> EvansValues:
    run = partial(evans, system, lams, method="shooting", workers=workers, progress=progress)
    try:
        return run(rtol=min(rtol / _REFERENCE_MARGIN, _REFERENCE_RTOL))
    except ConvergenceError:  # round-off is in the way; the result states its own error
        return run(rtol=rtol)


def _trial(
    trial: Trial, run: Callable[..., EvansValues], reference: EvansValues, memory: bool
) -> Trial:
    try:
        run(reference.points[:1], rtol=_WARM_UP_RTOL)  # pays for any imports
        # Shooting needs no more memory for more points, and suffers most from tracing.
        traced = reference.points[: None if trial.solver else 1]
        peak = _peak(partial(run, traced, rtol=trial.rtol)) if memory else None
        start = time.process_time()
        result = run(reference.points, rtol=trial.rtol)
    except EvansError as error:
        return replace(trial, failure=str(error))
    seconds, evidence = time.process_time() - start, result.evidence
    ratio = result.log_values - reference.log_values
    return replace(
        trial,
        error=float(np.abs(np.expm1(ratio - ratio[0])).max()),
        estimate=float(result.errors.max()),
        seconds=seconds,
        memory=peak,
        intervals=evidence.intervals,
        newton_steps=evidence.newton_steps,
        krylov_steps=evidence.krylov_steps,
    )


def _peak(run: Callable[[], Any]) -> int:
    already = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        run()
        return tracemalloc.get_traced_memory()[1] - before
    finally:
        if not already:
            tracemalloc.stop()
