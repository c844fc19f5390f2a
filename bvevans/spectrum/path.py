"""D at given points, to a relative tolerance."""

import numpy as np

from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, show
from bvevans.farfield.kato import gauge_change
from bvevans.spectrum.evaluator import STEP, Evaluator
from bvevans.spectrum.results import EvansValues

_NEAR_ZERO = 1e-3  # |D| this far below both neighbours marks a zero


def along_path(evaluator: Evaluator, points: Array, rtol: float) -> EvansValues:
    gauge, gauge_errors = _gauge(evaluator, points, min(rtol, 1e-3) / 20)
    floor = gauge_errors + 1e-15 * (evaluator.system.n + 50)
    first = min(rtol / 10, 1e-4)
    ladder = evaluator.ladder(first, first / STEP)
    evaluator.stage = "evaluating"
    logs = evaluator.log_values(points, next(ladder)) + gauge
    errors, pending = np.full(len(points), np.inf), np.ones(len(points), bool)
    weighted = errors.copy()
    for level in ladder:
        evaluator.stage = "refining"
        finer = evaluator.log_values(points[pending], level) + gauge[pending]
        ratio = logs[pending] - finer
        change = np.abs(np.expm1(np.minimum(ratio.real, 50) + 1j * ratio.imag))
        # Two levels can agree by accident at one point, but not at all of them.
        change = np.maximum(change, np.median(change) / STEP) + floor[pending]
        logs[pending], errors[pending] = finer, change
        before, weighted = weighted, errors * _weights(logs.real)
        pending &= weighted > rtol / 2
        stuck = level.accuracy < 1e-13 and (weighted > before / 2)[pending].all()
        if stuck or not pending.any():
            break
    if pending.any():
        worst = np.where(pending, errors, 0).argmax()
        raise ConvergenceError(
            f"D reached a relative error of {2 * errors[worst]:.1e} at lambda = "
            f"{show(points[worst])}, not rtol = {rtol:g}. {evaluator.remedy()}"
        )
    reference = int((errors <= rtol / 2).argmax())
    phase = np.unwrap(logs.imag)
    logs = logs.real + 1j * (phase - phase[reference])
    return EvansValues(points, logs, evaluator.evidence(), errors + errors[reference])


def _gauge(evaluator: Evaluator, points: Array, tolerance: float) -> tuple[Array, Array]:
    evaluator.far_field.at(points[0])
    steps = [
        gauge_change(evaluator.far_field, start, end, tolerance / len(points))
        for start, end in zip(points, points[1:], strict=False)
    ]
    changes, errors = zip((0j, 0.0), *steps, strict=True)
    return np.cumsum(changes), np.cumsum(errors)


def _weights(sizes: Array) -> Array:
    """No relative error can be met at a zero of D, so there it is relative to the neighbours."""
    if len(sizes) == 1:
        return np.ones(1)
    padded = np.pad(sizes, 1, mode="reflect")
    dip = sizes - np.minimum(padded[:-2], padded[2:])
    return np.exp(np.minimum(dip - np.log(_NEAR_ZERO), 0))
