"""Following eigenvalues in a parameter: at given values of it, or along an arc through its folds.

Every step searches the whole region. That costs more than following each root alone, but it goes
through collisions, and sees eigenvalues that enter.
"""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from bvevans.errors import InputError
from bvevans.studies import arcs, ranges
from bvevans.studies.journal import Journal
from bvevans.studies.model import as_subject
from bvevans.studies.point import Point, eigenvalues_of
from bvevans.studies.steps import Branches, Step
from bvevans.studies.threshold import Probe, answered, locate_threshold
from bvevans.support import arguments

_MOST_HALVINGS = 4


def track(
    subject: Any,
    name: str | None = None,
    values: Any = None,
    *,
    region: Any = None,
    resolution: float = 1e-4,
    store: str | os.PathLike[str] | None = None,
    workers: Any = None,
    **options: Any,
) -> Iterator[Step]:
    """The eigenvalues at each of the `values` of one parameter, and between them where they come close.

    Without values it follows an arc: `subject` may be `wave.arc(...)`, or a case with an [arc] table.
    A threshold is located to `resolution`. `subject`, `region`, `store` and `options` are as in `sweep`.
    """
    resolution, arc = arguments.positive("resolution", resolution), None
    if hasattr(subject, "course"):
        if name is not None or values is not None:
            raise InputError(
                "An arc has its own parameter and bounds. Leave the name and the values out."
            )
        subject, arc = subject.first, subject
    subject = as_subject(subject, region)
    if values is None:
        arc = arc or arcs.arc_of(subject, {"parameter": name} if name else {})
        journal = Journal(subject, arcs.plan_of(arc), resolution, store, workers, options)
        return journal.kept(arcs.follow(journal, arc))
    if name is None:
        raise InputError("Name the parameter that is to take these values.")
    points = [point[name] for point in ranges.points_of(ranges.checked({name: values}))[0]]
    journal = Journal(subject, {name: points}, resolution, store, workers, options)
    return journal.kept(follow(journal.probe, name, points, resolution))


def follow(probe: Probe, name: str, values: Sequence[float], resolution: float) -> Iterator[Step]:
    branches, last = Branches(), None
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
