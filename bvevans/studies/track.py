"""Following eigenvalues in a parameter.

Every step searches the whole region. That costs more than following each root alone, but it goes
through collisions, and sees eigenvalues that enter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.studies import ranges
from bvevans.studies.model import as_subject
from bvevans.studies.point import Point, eigenvalues_of
from bvevans.studies.threshold import Probe, Prober, Threshold, answered, locate_threshold
from bvevans.support import arguments
from bvevans.support.arguments import Array

_MOST_HALVINGS = 4
_CLEAR = 3  # times nearer to its own prediction than to another, so that a swap is unlikely


@dataclass(frozen=True, eq=False)
class Step:
    """`eigenvalues` maps the number of each branch to its value; symmetry zeros are left out.
    `threshold` is set if the verdict has changed since the step before."""

    value: float
    verdict: str | None
    eigenvalues: dict[int, complex]
    threshold: Threshold | None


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


def follow(probe: Probe, name: str, values: Sequence[float], resolution: float) -> Iterator[Step]:
    branches, last = _Branches(), None
    waiting: list[tuple[float, int, Point | None]] = [
        (value, 0, None) for value in reversed(values)
    ]
    while waiting:
        value, halvings, point = waiting.pop()
        point = point or answered(probe({name: value}))
        if (
            last
            and halvings < _MOST_HALVINGS
            and not branches.is_clear(value, eigenvalues_of(point))
        ):
            waiting += [(value, halvings + 1, point), ((value + last[0]) / 2, halvings + 1, None)]
            continue
        found = None
        if last and {last[1]["verdict"], point["verdict"]} == {"stable", "unstable"}:
            found = locate_threshold(probe, lambda t: {name: t}, [last, (value, point)], resolution)
        yield Step(value, point["verdict"], branches.advance(value, eigenvalues_of(point)), found)
        last = last if last and point["verdict"] == "undecided" else (value, point)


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
        return bool((distances[kept, 0] <= distances[kept, 1] / _CLEAR).all())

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
