"""All the zeros in a contour from one factorisation, by shift-invert Arnoldi on its resolvent.

The winding of D has counted them, and values of D on a rough level have placed them. Each must now have an
eigenvalue of the resolvent beside it, inside the contour. If not, nothing is returned, and the caller goes
on with values of D.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvevans.linalg.arnoldi import ritz_values
from bvevans.linalg.block import BlockSolver
from bvevans.linalg.dense import adjoint, nearest_gaps
from bvevans.linalg.interface import SolveFailure
from bvevans.methods.interface import Record, Task
from bvevans.methods.mesh import finer_than, with_features
from bvevans.methods.projective import Projective
from bvevans.methods.reduced import reduced_task
from bvevans.methods.resolvent import Half, NotPolynomial, Resolvent
from bvevans.problem.sampling import Expansion
from bvevans.spectrum.evaluator import Evaluator, Level
from bvevans.spectrum.factor import Factor
from bvevans.support.arguments import Array

PAYS_FROM = 64  # for smaller n, the Arnoldi steps cost more than the values of D that they save
_FINEST = 1e-12  # an accuracy beyond this would be lost in the round-off of the iteration
_APART = 10  # times their doubt; one Krylov space cannot show a multiple eigenvalue
_DOUBT = 1e-3  # of the contour, for a zero on the rough level
_FURTHEST = 1.5  # from the shift to a zero, against the distance to the contour
_ASIDE = 0.05  # of the reach of a shift, by which it keeps away from any zero
_CORE = 0.1  # the share of the wave that lies outside its core
_LONGER = 1.5  # times as many intervals, for the tail that makes the far ends irrelevant
_DENSER = 1.25  # meshes that are more alike can have the same error
_MOST_BYTES = 2**29
_FACTORS = 6  # matrices that an interval holds beside its samples
_STEPS, _STEPS_EACH = 25, 5  # Arnoldi steps: in any case, and for each zero
_SAME_SPAN = 1e-13


@dataclass(frozen=True)
class _Plan:
    """The zeros that are `wanted` are found from this shift. The rest are their mirror images."""

    halves: list[Half]
    order: int
    shift: complex
    wanted: Array


def by_resolvent(
    factor: Factor, zeros: Array, levels: Sequence[Level], allowed: Array
) -> dict[Level, tuple[Array, Array]]:
    """For each level, the rough `zeros` refined to within `allowed`, and their uncertainty.

    It is for all of the levels or for none.
    """
    evaluator, plans = factor.evaluator, list[_Plan]()
    if not _applies(factor, levels) or nearest_gaps(zeros).min() < _APART * _DOUBT * factor.size:
        return {}
    for level, (shift, wanted) in zip(levels, _shifts(factor, zeros), strict=False):
        before = plans[-1] if plans else None
        if not (plan := _plan(evaluator, level, shift, zeros, wanted, before)):
            return {}
        plans.append(plan)
    evaluator.meter.stage = "locating by the resolvent"
    evaluator.meter.check()
    outcomes = evaluator.each(lambda plan: _iterate(factor, plan, zeros, allowed), plans)
    for plan, (_, steps) in zip(plans, outcomes, strict=True):
        evaluator.note([_record(evaluator, plan, half, steps) for half in plan.halves])
    results = [found for found, _ in outcomes if found]
    return dict(zip(levels, results, strict=True)) if len(results) == len(levels) else {}


def _applies(factor: Factor, levels: Sequence[Level]) -> bool:
    evaluator = factor.evaluator
    method, system, wave = evaluator.method, evaluator.system, evaluator.system.ends[1]
    # Each rank knows only of the points that it has sampled, so all of them ask anew.
    expansion, x = (
        Expansion(system.sampler, factor.ring.points),
        wave.inside(np.array([0, wave.survey.peak, wave.survey.reach]))[1:2],
    )
    return (
        system.size >= PAYS_FROM
        and isinstance(method, Projective)
        and not (method.is_fixed or method.phase or method.steps)
        and isinstance(evaluator.solver, BlockSolver)
        and not evaluator.far_field.continuation
        and all(end.is_wall or not (end.conditions or end.beyond) for end in system.ends)
        and all(level.accuracy >= _FINEST for level in levels)
        and expansion.coefficients(x) is not None
    )


def _shifts(factor: Factor, zeros: Array) -> list[tuple[complex, Array]]:
    """Two shifts in the midst of the zeros, so that two levels do not share the error of their far ends."""
    choices = [(np.ones(len(zeros), bool), factor.ring.mirrored)]
    if factor.ring.mirrored and (upper := zeros.imag > -nearest_gaps(zeros) / 4).sum() < len(zeros):
        choices.append((upper, False))
    for wanted, is_real in choices:
        own = zeros[wanted]
        middle = complex(own.real.max() + own.real.min(), own.imag.max() + own.imag.min()) / 2
        middle = middle.real if is_real else middle
        room, spread = np.abs(factor.ring.points - middle).min(), np.abs(own - middle).max()
        if spread > _FURTHEST * room or not factor.contains(np.array([middle]))[0]:
            continue
        aside = min(_ASIDE * max(spread, room / 4), room / 8)
        trials = middle + aside * np.array([1, -1, 2, -2, 3, -3, 4, -4])
        clear = np.abs(trials[:, None] - zeros).min(axis=1) > aside / 2
        return [(shift, wanted) for shift in trials[clear][:2].tolist()]
    return []


def _plan(
    evaluator: Evaluator,
    level: Level,
    shift: complex,
    zeros: Array,
    wanted: Array,
    before: _Plan | None,
) -> _Plan | None:
    """Finer than the one `before`, and of its order. None if the resolvent will not do for this level."""
    assert isinstance(level.method, Projective)
    frames = [subspace.frame for subspace in evaluator.far_field.at(shift)]
    if not (
        lines := _in_the_same_modes(
            evaluator, level, frames, before.halves[0].task.n if before else 0
        )
    ):
        return None
    order = before.order if before else min(level.method.order_for(task, None) for task, _ in lines)
    splittings, halves = evaluator.splittings(zeros[wanted].tolist()), []
    n, is_real = lines[0][0].n, lines[0][0].real and not shift.imag
    for index, (task, frame) in enumerate(lines):
        if task.end.is_wall and not all(
            _spans(frames[index], own[index].frame) for own in splittings
        ):
            return None
        gap = min(own[index].gap(task.end.side) for own in splittings)
        if (mesh := _mesh(task, order, gap)) is None:
            return None
        if before:
            mesh = with_features(finer_than(mesh, before.halves[index].mesh, _DENSER), task)
        columns = np.hstack([frame.real, frame.imag]) if is_real else frame
        halves.append(Half(task, mesh, np.linalg.svd(columns, False)[0][:, : task.k]))
    matrices = sum(len(half.mesh) for half in halves) * (order + _FACTORS)
    fits = matrices * n**2 * (8 if is_real else 16) <= _MOST_BYTES
    return _Plan(halves, order, shift, wanted) if fits else None


def _in_the_same_modes(
    evaluator: Evaluator, level: Level, frames: list[Array], before: int
) -> list[tuple[Task, Array]]:
    """The task and the frame of each end. If fast modes are left out, more than `before` stay."""
    tasks = [evaluator.task(index, level) for index in (0, 1)]
    rankings = [evaluator.ranking(index, task) for index, task in enumerate(tasks)]
    left, right = (own.kept(level.accuracy, before) if own else None for own in rankings)
    if left is None or right is None:
        return list(zip(tasks, frames, strict=True))
    fewer, basis = sorted((left, right), key=np.size)
    tasks = [reduced_task(task, basis) for task in tasks]
    if not _spans(basis, fewer) or tasks[0].k + tasks[1].k != tasks[0].n:
        return []
    return [(task, adjoint(basis) @ frame) for task, frame in zip(tasks, frames, strict=True)]


def _spans(basis: Array, columns: Array) -> bool:
    return bool(np.abs(columns - basis @ (adjoint(basis) @ columns)).max(initial=0) < _SAME_SPAN)


def _mesh(task: Task, order: int, gap: float) -> Array | None:
    """The far end has the subspace of the shift. That error dies out on its way in at the rate `gap`."""
    usual = Projective().mesh_for(task, order, centred=False, stages=order // 2)
    if task.end.is_wall:
        return usual
    needed = task.end.length(_CORE) - math.log(task.accuracy) / max(gap, 1e-300)
    if needed <= usual[0]:
        return usual
    if needed > min(task.end.extent, 2 * _LONGER * usual[0]):
        return None
    mesh = Projective(length=needed).mesh_for(task, order, centred=False, stages=order // 2)
    mesh = with_features(finer_than(mesh, usual, 1), task)
    return mesh if len(mesh) <= _LONGER * len(usual) else None


def _iterate(
    factor: Factor, plan: _Plan, zeros: Array, allowed: Array
) -> tuple[tuple[Array, Array] | None, int]:
    """The zeros with their uncertainty, or None; and the steps that were taken."""
    own, steps, last = zeros[plan.wanted], 0, np.inf
    try:
        resolvent = Resolvent(plan.halves, plan.order // 2, plan.shift)
        noise = np.random.default_rng(plan.halves[0].mesh.size).standard_normal(resolvent.shape)
        start, most = resolvent(noise.astype(resolvent.dtype)), _STEPS + _STEPS_EACH * len(own)
        for steps, (values, residuals) in enumerate(ritz_values(resolvent, start, most), 2):
            plan.halves[0].task.workers.checkpoint()
            nearest = np.abs(values - resolvent.unit / (own[:, None] - plan.shift)).argmin(axis=1)
            found = plan.shift + resolvent.unit / values[nearest] + 0j
            doubt = resolvent.unit * residuals[nearest] / np.abs(values[nearest]) ** 2
            left, last = np.maximum(doubt, np.abs(found - last)), found
            if (left <= allowed[plan.wanted]).all():
                return _completed(factor, zeros, found, left), steps
    except (NotPolynomial, SolveFailure):
        pass
    return None, steps


def _completed(
    factor: Factor, zeros: Array, found: Array, left: Array
) -> tuple[Array, Array] | None:
    """With the mirror images and in the order of the rough zeros, if they are the same zeros."""
    if len(found) < len(zeros):
        found, left = np.append(found, found.conj()), np.tile(left, 2)
    nearest = np.abs(zeros[:, None] - found).argmin(axis=1)
    is_beside = np.abs(found[nearest] - zeros) < np.minimum(
        nearest_gaps(zeros) / 4, _APART * _DOUBT * factor.size
    )
    return (
        (found[nearest], left[nearest])
        if (is_beside & factor.contains(found[nearest])).all()
        else None
    )


def _record(evaluator: Evaluator, plan: _Plan, half: Half, steps: int) -> Record:
    task, mesh = half.task, half.mesh
    record = Record(
        complex(plan.shift), task.end.side, float(mesh[0]), len(mesh) - 1, arnoldi_steps=steps
    )
    return record if task.n == evaluator.system.size else replace(record, equations=task.n)
