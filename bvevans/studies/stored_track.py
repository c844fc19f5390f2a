"""A whole track, boundary or arc of a case, as a study that is stored, and resumes."""

from collections import deque
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bvevans.casefile.case import Case
from bvevans.errors import ConvergenceError, InputError
from bvevans.spectrum.evaluator import Progress
from bvevans.studies import arcs
from bvevans.studies.boundary import trace
from bvevans.studies.journal import Journal
from bvevans.studies.ranges import Grid
from bvevans.studies.store.study import Study
from bvevans.studies.track import follow


def track_case(
    case: Case,
    grid: Grid,
    folder: Any,
    resolution: float,
    progress: Progress,
    workers: Any = None,
    **options: Any,
) -> Study:
    """One range in `grid` is a track, and two are a boundary. Single values are simply set."""
    case = case.with_parameters(
        {name: values[0] for name, values in grid.items() if len(values) == 1}
    )
    spans = {name: values for name, values in grid.items() if len(values) > 1}
    if len(spans) not in (1, 2):
        raise InputError(
            f"Vary one parameter to track eigenvalues, or two to trace a boundary, not {len(spans)}."
        )
    journal = Journal(case, spans, resolution, folder, workers, options, progress)
    (name, values), *others = spans.items()
    if not others:
        deque(journal.kept(follow(journal.probe, name, values, resolution)), maxlen=0)
        return journal.study
    across, along = ((key, span[0], span[-1]) for key, span in spans.items())
    with journal.opened():
        for threshold in trace(journal.probe, across, along, len(others[0][1]), resolution):
            journal.study.findings["thresholds"].append(asdict(threshold))
    return journal.study


def track_arc(
    case: Case,
    given: Mapping[str, Any],
    folder: Any,
    resolution: float,
    progress: Progress,
    workers: Any = None,
    **options: Any,
) -> Study:
    """`given` replaces entries of the case's [arc]. If the branch is lost, the findings say so."""
    arc = arcs.arc_of(case, given)
    journal = Journal(case, arcs.plan_of(arc), resolution, folder, workers, options, progress)
    try:
        deque(journal.kept(arcs.follow(journal, arc)), maxlen=0)
    except ConvergenceError:
        if "reason" not in journal.study.findings:
            raise
    return journal.study
