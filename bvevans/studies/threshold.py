"""Finding the value of a parameter at which the verdict changes."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bvevans.errors import ConvergenceError
from bvevans.studies.model import Subject
from bvevans.studies.point import (
    Point,
    checked_settings,
    eigenvalues_of,
    growth_of,
    long_wave_growth_of,
    run_point,
)

Probe = Callable[[Mapping[str, float]], Point]

_MOST_STEPS = 60
_SHORT_OF = 0.85  # of the way to the estimate, so as to stay on the unstable side
_WITHIN = 0.01, 0.95  # a trial outside this share of the bracket gains less than bisection


@dataclass(frozen=True)
class Threshold:
    """Where the verdict changes. `error` is in the parameter, and `eigenvalue` is the unstable one
    that was found nearest to it."""

    parameters: dict[str, float]
    error: float
    eigenvalue: complex | None


class Prober:
    """Runs points one after another, each profile continued from the last."""

    def __init__(
        self, subject: Subject, names: Sequence[str], workers: Any, options: Mapping[str, Any]
    ) -> None:
        self.settings = checked_settings(subject, names, options)
        self._subject, self._workers = subject, workers

    def __call__(self, parameters: Mapping[str, float]) -> Point:
        self._subject = self._subject.with_parameters(parameters)
        return run_point(self._subject, parameters, workers=self._workers, **self.settings)


def answered(point: Point) -> Point:
    if point["verdict"] == "failed":
        raise ConvergenceError(
            f"Tracking stopped at {place(point['parameters'])}. {point['reason']}"
        )
    return point


def locate_threshold(
    probe: Probe,
    at: Callable[[float], dict[str, float]],
    ends: Sequence[tuple[float, Point]],
    resolution: float,
) -> Threshold:
    """The growth rate is extrapolated to zero from the unstable side, where alone it may be known:
    an eigenvalue often comes out of the essential spectrum. Bisection guards that."""
    unstable, (stable, calm) = sorted(ends, key=lambda end: end[1]["verdict"] == "stable")
    seen, estimate, error, doubt = [unstable], math.nan, math.inf, ""
    for _ in range(_MOST_STEPS):
        near, previous = seen[-1][0], estimate
        estimate = _zero_of(seen[-2:])
        reach = abs(estimate - near)
        # The stable end may have been stable only in that its eigenvalue was too small to be in the region.
        hidden = growth_of(seen[-1][1]) <= 3 * calm["region"].get("shift", 0)
        plausible = (estimate - near) * (stable - near) > 0 and (
            hidden or reach < 2 * abs(stable - near) + resolution
        )
        if plausible and abs(estimate - previous) <= resolution and reach <= 100 * resolution:
            error = abs(estimate - previous)
            break
        if abs(stable - near) <= resolution:
            if doubt and not plausible:
                raise ConvergenceError(
                    f"The threshold near {place(at(stable))} is undecided. {doubt}"
                )
            estimate = estimate if plausible else (near + stable) / 2
            error = abs(estimate - stable) + abs(stable - near)
            break
        trial = near + _SHORT_OF * (estimate - near)
        trial = (
            trial
            if _WITHIN[0] < (trial - near) / (stable - near) < _WITHIN[1]
            else (near + stable) / 2
        )
        result = answered(probe(at(trial)))
        if result["verdict"] == "unstable":
            seen.append((trial, result))
        elif result["verdict"] == "stable" or result["count"] is not None:  # or on the axis
            stable, calm, estimate = trial, result, math.nan
        else:  # D may have a zero of high order right at the threshold
            stable, doubt, estimate = trial, result["reason"], math.nan
    else:
        raise ConvergenceError(
            f"The threshold near {place(at(stable))} was not located to {resolution:g} in "
            f"{_MOST_STEPS} steps. Ask for a coarser resolution."
        )
    return Threshold(at(estimate), error, leading(seen[-1][1]))


def leading(point: Point) -> complex | None:
    values = eigenvalues_of(point)
    return complex(values[values.real.argmax()]) if values.size else None


def _zero_of(points: Sequence[tuple[float, Point]]) -> float:
    """A band that shrinks to the origin has a growth rate that vanishes to a higher order."""
    (first, old), (second, new) = points[0], points[-1]
    before, after = growth_of(old), growth_of(new)
    slow, slower = long_wave_growth_of(old), long_wave_growth_of(new)
    if 0 < slower < slow and not after * slow > before * slower:
        before, after = slow, slower
    return second - after * (second - first) / (after - before) if after < before else math.nan


def place(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in parameters.items())
