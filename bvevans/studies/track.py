"""Following eigenvalues in a parameter, finding where stability is lost, and tracing that boundary.

Every step searches the whole region. That costs more than following each root alone, but it goes
through collisions, and sees eigenvalues that enter.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans import arguments
from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, InputError
from bvevans.studies import ranges
from bvevans.studies.model import Subject, as_subject
from bvevans.studies.study import Record, checked_settings, eigenvalues_of, growth_of, run_point

Probe = Callable[[Mapping[str, float]], Record]

_MOST_HALVINGS, _MOST_STEPS = 4, 60


@dataclass(frozen=True)
class Threshold:
    """Where the verdict changes. `error` is in the parameter, and `eigenvalue` is the unstable one
    that was found nearest to it."""

    parameters: dict[str, float]
    error: float
    eigenvalue: complex | None


@dataclass(frozen=True, eq=False)
class Step:
    """`eigenvalues` maps the number of each branch to its value; symmetry zeros are left out.
    `threshold` is set if the verdict has changed since the step before."""

    value: float
    verdict: str | None
    eigenvalues: dict[int, complex]
    threshold: Threshold | None


class Prober:
    """Runs points one after another, each profile continued from the last."""

    def __init__(
        self, subject: Subject, names: Sequence[str], workers: Any, options: Mapping[str, Any]
    ) -> None:
        self.settings = checked_settings(subject, names, options)
        self._subject, self._workers = subject, workers

    def __call__(self, parameters: Mapping[str, float]) -> Record:
        self._subject = self._subject.with_parameters(**parameters)
        return run_point(self._subject, parameters, workers=self._workers, **self.settings)


def track(
    subject: Any,
    name: str,
    values: Any,
    *,
    region: Any = None,
    resolution: float = 1e-4,
    workers: Any = None,
    **options: Any,
) -> Iterator[Step]:
    """The eigenvalues at each of the `values` of one parameter, and between them where they come close.

    A threshold is located to `resolution`. `subject`, `region` and `options` are as in `sweep`.
    """
    probe = Prober(as_subject(subject, region), [name], workers, options)
    return follow(
        probe,
        name,
        [point[name] for point in ranges.points_of(ranges.checked({name: values}))[0]],
        arguments.positive("resolution", resolution),
    )


def boundary(
    subject: Any,
    across: tuple[str, float, float],
    along: tuple[str, float, float],
    *,
    points: int = 10,
    region: Any = None,
    resolution: float = 1e-4,
    workers: Any = None,
    **options: Any,
) -> Iterator[Threshold]:
    """The edge of stability in two parameters, each given as (name, from, to).

    The first threshold is searched `across`, at the start of `along`. The curve is then followed,
    round folds too, in about `points` steps, until it leaves the box.
    """
    probe = Prober(as_subject(subject, region), [across[0], along[0]], workers, options)
    return trace(
        probe,
        across,
        along,
        arguments.integer("points", points, 2),
        arguments.positive("resolution", resolution),
    )


def follow(probe: Probe, name: str, values: Sequence[float], resolution: float) -> Iterator[Step]:
    branches, last = _Branches(), None
    waiting: list[tuple[float, int, Record | None]] = [
        (value, 0, None) for value in reversed(values)
    ]
    while waiting:
        value, halvings, record = waiting.pop()
        record = record or _answered(probe({name: value}))
        if (
            last
            and halvings < _MOST_HALVINGS
            and not branches.is_clear(value, eigenvalues_of(record))
        ):
            waiting += [(value, halvings + 1, record), ((value + last[0]) / 2, halvings + 1, None)]
            continue
        found = None
        if last and {last[1]["verdict"], record["verdict"]} == {"stable", "unstable"}:
            found = _threshold(probe, lambda t: {name: t}, [last, (value, record)], resolution)
        yield Step(value, record["verdict"], branches.advance(value, eigenvalues_of(record)), found)
        last = last if last and record["verdict"] == "undecided" else (value, record)


def trace(
    probe: Probe,
    across: tuple[str, float, float],
    along: tuple[str, float, float],
    points: int,
    resolution: float,
) -> Iterator[Threshold]:
    names = across[0], along[0]
    corner, sides = (
        np.array([arguments.real("An end of a range", r[i]) for r in (across, along)])
        for i in (1, 2)
    )
    sides = sides - corner
    if not sides.all() or names[0] == names[1]:
        raise InputError("A boundary needs two different parameters, each with a range.")

    def cross(middle: Array, normal: Array, offsets: Sequence[float]) -> Threshold | None:
        """Positions are fractions of the box."""
        unit, seen = np.abs(normal * sides).max(), []

        def at(t: float) -> dict[str, float]:
            return dict(
                zip(names, (corner + sides * (middle + t / unit * normal)).tolist(), strict=True)
            )

        for offset in offsets:
            seen.append((unit * offset, probe(at(unit * offset))))
            other = {"stable": "unstable", "unstable": "stable"}.get(seen[-1][1]["verdict"])
            if opposite := [one for one in seen if other and one[1]["verdict"] == other]:
                nearest = min(opposite, key=lambda one: abs(one[0] - seen[-1][0]))
                return _threshold(probe, at, [nearest, seen[-1]], resolution)
        return None

    step, tangent, curve = 1 / (points - 1), np.array([0.0, 1.0]), list[Array]()
    found = cross(np.zeros(2), np.array([1.0, 0.0]), [0, 1, 0.5, 0.25, 0.75])
    if not found:
        raise ConvergenceError(
            f"The verdict does not change for {across[0]} from {across[1]:g} to {across[2]:g}. "
            "Widen that range."
        )
    while len(curve) < 10 * points:
        yield found
        curve.append((np.array([found.parameters[name] for name in names]) - corner) / sides)
        if len(curve) > 1:
            tangent = (curve[-1] - curve[-2]) / np.linalg.norm(curve[-1] - curve[-2])
            if np.abs(curve[-1] - 0.5).max() > 0.5 - 1e-9:
                return
        for length in step / 2.0 ** np.arange(3):
            offsets = length * np.array([0.1, -0.1, 0.5, -0.5, 1.5, -1.5])
            if next_found := cross(*_line_ahead(curve[-1], tangent, length), offsets):
                found = next_found
                break
        else:
            at = ", ".join(f"{name} = {value:.6g}" for name, value in found.parameters.items())
            raise ConvergenceError(
                f"The boundary was lost after {at}. Take more points, or a smaller box."
            )


def _line_ahead(here: Array, tangent: Array, length: float) -> tuple[Array, Array]:
    """A point and a direction to search along: across the tangent, or on the edge of the box."""
    for axis in np.flatnonzero(tangent):
        to_edge = ((tangent[axis] > 0) - here[axis]) / tangent[axis]
        if to_edge < 1.25 * length:
            return here + to_edge * tangent, np.eye(2)[1 - axis]
    return here + length * tangent, np.array([tangent[1], -tangent[0]])


def _answered(record: Record) -> Record:
    if record["verdict"] == "failed":
        at = ", ".join(f"{name} = {value:.6g}" for name, value in record["parameters"].items())
        raise ConvergenceError(f"Tracking stopped at {at}. {record['reason']}")
    return record


def _threshold(
    probe: Probe,
    at: Callable[[float], dict[str, float]],
    ends: Sequence[tuple[float, Record]],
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
                raise ConvergenceError(f"The threshold near {at(stable)} is undecided. {doubt}")
            estimate = estimate if plausible else (near + stable) / 2
            error = abs(estimate - stable) + abs(stable - near)
            break
        trial = near + 0.85 * (estimate - near)
        trial = trial if 0.01 < (trial - near) / (stable - near) < 0.95 else (near + stable) / 2
        result = _answered(probe(at(trial)))
        if result["verdict"] == "unstable":
            seen.append((trial, result))
        elif result["verdict"] == "stable" or result["count"] is not None:  # or on the axis
            stable, calm, estimate = trial, result, math.nan
        else:  # D may have a zero of high order right at the threshold
            stable, doubt, estimate = trial, result["reason"], math.nan
    values = eigenvalues_of(seen[-1][1])
    return Threshold(
        at(estimate), error, complex(values[values.real.argmax()]) if values.size else None
    )


def _zero_of(points: Sequence[tuple[float, Record]]) -> float:
    (first, before), (second, after) = (
        (t, growth_of(record)) for t, record in (points[0], points[-1])
    )
    return second - after * (second - first) / (after - before) if after < before else math.nan


class _Branches:
    """Gives each eigenvalue the number of the branch that is heading for it."""

    def __init__(self) -> None:
        self._history: list[tuple[float, dict[int, complex]]] = []
        self._count = 0

    def is_clear(self, value: float, found: Array) -> bool:
        """Whether each is much nearer to its own prediction than to any other."""
        predicted = np.array(list(self._predicted(value).values()))
        if len(predicted) < 2 or len(found) < 2:
            return True
        distances = np.abs(found[:, None] - np.unique(predicted))
        distances = np.sort(np.column_stack([distances, np.full(len(found), np.inf)]), axis=1)
        kept = np.argsort(distances[:, 0])[: len(predicted)]  # the others have just entered
        return bool((distances[kept, 0] <= distances[kept, 1] / 3).all())

    def advance(self, value: float, found: Array) -> dict[int, complex]:
        from scipy.optimize import linear_sum_assignment

        predicted = self._predicted(value)
        rows, columns = linear_sum_assignment(
            np.abs(found[:, None] - list(predicted.values())) ** 2
        )
        labels = {
            int(row): list(predicted)[column] for row, column in zip(rows, columns, strict=True)
        }
        for row in sorted(set(range(len(found))) - set(labels)):
            labels[row], self._count = self._count, self._count + 1
        current = dict(sorted((label, complex(found[row])) for row, label in labels.items()))
        self._history = [*self._history[-1:], (value, current)]
        return current

    def _predicted(self, value: float) -> dict[int, complex]:
        if not self._history:
            return {}
        (first, before), (second, after) = self._history[0], self._history[-1]
        ratio = (value - second) / (second - first) if first != second else 0
        return {label: z + ratio * (z - before.get(label, z)) for label, z in after.items()}
