"""D at given points, to a relative tolerance."""

import numpy as np

from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, show
from bvevans.farfield.kato import gauge_change, rescaling
from bvevans.spectrum.evaluator import FIXED_ACCURACY, STEP, Evaluator
from bvevans.spectrum.results import EvansValues

_NEAR_ZERO = 1e-3  # |D| this far below both neighbours marks a zero


def along_path(
    evaluator: Evaluator, points: Array, rtol: float, rescale: bool = False
) -> EvansValues:
    """Each point climbs the ladder until its ratio to the reference point has settled."""
    tolerance = FIXED_ACCURACY if evaluator.method.is_fixed else min(rtol, 1e-3) / 20
    gauge, gauge_errors = _gauge(evaluator, points, tolerance)
    if rescale:
        gauge += rescaling(evaluator.far_field, points).sum(axis=1)
    first = min(rtol / 10, 1e-4)
    ladder = evaluator.ladder(first, first / STEP)
    evaluator.stage = "evaluating"
    logs = evaluator.log_values(points, next(ladder)) + gauge
    floor = gauge_errors + 1e-15 * (evaluator.system.n + 50) + evaluator.floor
    reference = int(_weights(logs.real).argmax())  # the first point, unless D vanishes there
    errors, pending = np.full(len(points), np.inf), np.ones(len(points), bool)
    weighted = errors.copy()
    for level in ladder:
        evaluator.stage = "refining"
        pending[reference] = True
        change = np.zeros_like(logs)
        change[pending] = (
            evaluator.log_values(points[pending], level) + gauge[pending] - logs[pending]
        )
        logs += np.where(pending, change, change[reference])
        # Errors may cancel in the ratio, or two levels agree by accident. Neither is relied on for
        # more than the gain that a level is expected to bring.
        alone = _relative(change[pending])
        least = (np.maximum(alone, np.median(alone)) + _relative(change[reference])) / STEP
        errors[pending] = (
            np.maximum(_relative(change - change[reference])[pending], least) + floor[pending]
        )
        before, weighted = weighted, errors * _weights(logs.real)
        pending &= weighted > rtol
        if not pending.any() or level.accuracy < 1e-13 and (weighted > before / 2)[pending].all():
            break
    if pending.any():
        worst = np.where(pending, weighted, 0).argmax()
        raise ConvergenceError(
            f"D reached a relative error of {errors[worst]:.1e} at lambda = "
            f"{show(points[worst])}, not rtol = {rtol:g}. {evaluator.remedy()}"
        )
    phase = np.unwrap(logs.imag)
    return EvansValues(
        points, logs.real + 1j * (phase - phase[reference]), evaluator.evidence(), errors
    )


def _relative(logs: Array) -> Array:
    return np.abs(np.expm1(np.minimum(logs.real, 50) + 1j * logs.imag))


def _gauge(evaluator: Evaluator, points: Array, tolerance: float) -> tuple[Array, Array]:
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
