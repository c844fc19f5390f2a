"""The error of a domain that the user gave, when A has not quite settled at its ends.

Refinement cannot see this error, since it never leaves the domain. So the work is repeated on a
domain shortened until the tails have doubled: the change is about the error that remains.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bvevans.errors import ConvergenceError
from bvevans.problem.ends import End
from bvevans.problem.system import System
from bvevans.spectrum.results import Eigenvalues, EvansValues, WindingNumber
from bvevans.spectrum.tolerance import Tolerance

_LOOSEST = 1e-4  # a larger tail is always checked
_SENSITIVITY = 30  # a result rarely moves by more than this times the tail


def checked_values(
    system: System, compute: Callable[[System], EvansValues], rtol: float
) -> EvansValues:
    result = compute(system)
    if shorter := _shortened(system, rtol):
        ratio = compute(shorter).log_values - result.log_values
        reference = result.errors.argmin()
        change = np.abs(np.expm1(ratio - ratio[reference]))
        if (change > np.maximum(rtol, 3 * result.errors)).any():
            raise _too_short(system, f"leaves a relative error of {change.max():.1e} in D", rtol)
        result = replace(result, errors=np.maximum(result.errors, change))
    return result


def checked_count(
    system: System, compute: Callable[[System], WindingNumber], accuracy: float
) -> WindingNumber:
    result = compute(system)
    if (shorter := _shortened(system, accuracy)) and compute(shorter).count != result.count:
        raise _too_short(system, "leaves the count in doubt", accuracy)
    return result


def checked_roots(
    system: System, compute: Callable[[System], Eigenvalues], tolerance: Tolerance
) -> Eigenvalues:
    result, tol = compute(system), tolerance.nominal
    if shorter := _shortened(system, tol):
        other = compute(shorter)
        if other.count != result.count:
            raise _too_short(system, "leaves the count in doubt", tol)
        change = np.abs(result.values[:, None] - other.values).min(axis=1, initial=np.inf)
        if (change > np.maximum(tolerance(result.values), result.errors)).any():
            raise _too_short(system, f"leaves an error of {change.max():.1e} in an eigenvalue", tol)
        result = replace(result, errors=np.maximum(result.errors, change))
    return result


def _shortened(system: System, tolerance: float) -> System | None:
    if (
        system.domain is None
        or max(end.tail for end in system.ends) < min(tolerance, _LOOSEST) / _SENSITIVITY
    ):
        return None

    def shorter(end: End, given: float) -> float:
        if end.conditions or end.beyond or end.extent == math.inf:
            return given
        step = min(math.log(2) / max(end.decay_rate, 1e-300), end.extent / 2)
        return float(system.chart.position(end.position(end.extent - step)))

    left, right = map(shorter, system.ends, system.domain)
    return system.with_domain((left, right))


def _too_short(system: System, effect: str, tolerance: float) -> ConvergenceError:
    assert system.domain is not None
    return ConvergenceError(
        f"The domain ({system.domain[0]:g}, {system.domain[1]:g}) is too short for the tolerance "
        f"{tolerance:g}: A still changes at its ends, which {effect}. Lengthen it, leave it out so "
        "that it is found from A, or ask for less."
    )
