"""One step of a track, and the numbers that tell its eigenvalues apart from step to step."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from bvevans.errors import InputError
from bvevans.studies.store.study import Point, Study
from bvevans.studies.threshold import Threshold
from bvevans.support.arguments import Array

_CLEAR = 3  # times nearer to its own prediction than to another, so that a swap is unlikely


@dataclass(frozen=True, eq=False)
class Step:
    """`eigenvalues` maps the number of each branch to its value; symmetry zeros are left out.
    `threshold` is set if the verdict has changed since the step before.

    On an arc it has its `wave`. A fold has no verdict, as an eigenvalue is passing through the origin.
    `points` are all that were judged on the way to this step, as a store has them.
    """

    value: float
    verdict: str | None
    eigenvalues: dict[int, complex]
    threshold: Threshold | None
    is_fold: bool = False
    wave: Any = None
    points: tuple[Point, ...] = field(default=(), repr=False)

    def add_to(self, findings: dict[str, Any]) -> None:
        findings["thresholds"] += [asdict(self.threshold)] if self.threshold else []
        for label, z in self.eigenvalues.items():
            findings["branches"] += [[]] * (label == len(findings["branches"]))
            findings["branches"][label].append({"value": self.value, "re": z.real, "im": z.imag})


def study_of(steps: Iterable[Step]) -> Study:
    study = Study("track", "", [], {"thresholds": [], "branches": []})
    for step in steps if np.iterable(steps) else [steps]:
        if not isinstance(step, Step):
            raise InputError(
                f"This needs a study or the steps of a track, not {type(step).__name__}. For the "
                "waves of an arc, pass track(wave.arc(...)); for a folder, load(folder)."
            )
        study.points.extend(step.points)
        step.add_to(study.findings)
    return study


class Branches:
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
