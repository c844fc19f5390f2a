"""A whole track or boundary as a study that is stored, and resumes."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bvevans.casefile.case import Case
from bvevans.errors import InputError
from bvevans.parallel import Ranks, Threads
from bvevans.spectrum.evaluator import Progress
from bvevans.studies.boundary import trace
from bvevans.studies.point import Point, checked_settings
from bvevans.studies.ranges import Grid
from bvevans.studies.resuming import opened
from bvevans.studies.store.study import Study, key_of
from bvevans.studies.threshold import Probe
from bvevans.studies.track import follow

_SAME_PLACE = 1e-3  # of the resolution; round-off moves a point that is asked for again by less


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
    settings, plan = checked_settings(case, list(spans), options), [spans, resolution]
    pool = Ranks.world() if workers == "mpi" else Threads()
    points: list[Point] = []
    findings: dict[str, Any] = {"thresholds": [], "branches": []}
    with opened(folder, pool, "track", case, settings, plan, progress) as work:
        known, store = work.points, work.store

        def probe(parameters: Mapping[str, float]) -> Point:
            """A resumed track asks for the same points in the same order."""
            nonlocal case  # each profile is continued from the last
            key = key_of(len(points))
            if key in known and all(
                abs(known[key]["parameters"][n] - v) <= _SAME_PLACE * resolution
                for n, v in parameters.items()
            ):
                points.append(known[key])
            else:
                case = case.with_parameters(parameters)
                entry = work.compute(case, parameters, workers)
                points.append(entry[0])
                key += "-again" * (key in known)
                pool.on_leader(lambda: work.keep(key, entry))
            progress("tracking", len(points))
            return points[-1]

        try:
            _explore(probe, spans, resolution, findings)
        finally:  # what was found before a failure is kept too
            study = Study("track", case.title, points, findings)
            if store:
                store.write_findings(findings)
                study.write_tables(store.folder)
    return study


def _explore(probe: Probe, spans: Grid, resolution: float, findings: dict[str, Any]) -> None:
    (name, values), *others = spans.items()
    if others:
        across, along = ((key, span[0], span[-1]) for key, span in spans.items())
        for threshold in trace(probe, across, along, len(others[0][1]), resolution):
            findings["thresholds"].append(asdict(threshold))
        return
    for step in follow(probe, name, values, resolution):
        findings["thresholds"] += [asdict(step.threshold)] if step.threshold else []
        for label, z in step.eigenvalues.items():
            findings["branches"] += [[]] * (label == len(findings["branches"]))
            findings["branches"][label].append({"value": step.value, "re": z.real, "im": z.imag})
