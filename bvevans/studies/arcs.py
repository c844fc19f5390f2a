"""The verdicts along an arc, and where they change: at a fold, or between two."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from bvevans.casefile.case import Case
from bvevans.casefile.table import Table, constant
from bvevans.errors import ConvergenceError, EvansError, InputError
from bvevans.studies.journal import Journal
from bvevans.studies.model import Subject
from bvevans.studies.point import Point, eigenvalues_of
from bvevans.studies.steps import Branches, Step
from bvevans.studies.threshold import Threshold, leading, locate_threshold

_KEYS = "parameter", "direction", "bounds", "folds", "steps", "step"
_DECIDED = "stable", "unstable"


def arc_of(subject: Subject, given: Mapping[str, Any]) -> Any:
    """`given` has keys of an [arc] table. They replace the case's own, if that is in the same parameter."""
    if subject.wave is None:
        raise InputError(
            "An arc follows a wave, so it needs a Wave, or a case with equations. Give the values "
            "of the parameter instead."
        )
    table = subject.file.table("arc") if isinstance(subject, Case) else None
    own = _entries(table, subject.parameters) if table and table.entries else {}
    is_same = given.get("parameter") in (None, own.get("parameter"))
    options = {**(own if is_same else {}), **given}
    if "parameter" not in options:
        remedy = "Add one, or name the parameter" if table else "Name the parameter"
        raise InputError(
            f"{'The case has no [arc] table. ' * bool(table)}{remedy} that is to vary."
        )
    name = options.pop("parameter")
    try:
        arc = subject.wave.arc(name, **options)
    except EvansError as error:
        key = str(error.subject[0]) if error.subject else "parameter"
        if table and is_same and key in own and key not in given:
            raise table.error(key, str(error)) from None
        raise
    if not isinstance(subject, Case):
        return arc
    # A parameter of a case may be a formula in this one.
    return arc.tie(lambda value: subject.with_parameters({name: value}).parameters)


def plan_of(arc: Any) -> dict[str, Any]:
    """Without its limits, so that a stored arc can be taken further."""
    course = arc.course
    return {course.name: {key: getattr(course, key) for key in ("direction", "bounds", "step")}}


def _entries(table: Table, parameters: Mapping[str, Any]) -> dict[str, Any]:
    table.only(*_KEYS)
    entries = {key: table[key] for key in table} | {"parameter": table.string("parameter")}
    if isinstance(entries.get("step"), str):
        entries["step"] = table.numbers("step", parameters)
    if isinstance(ends := entries.get("bounds"), list):
        with table.blame("bounds"):
            entries["bounds"] = [
                constant(end, parameters, table.declared) if isinstance(end, str) else end
                for end in ends
            ]
    return entries


@dataclass(frozen=True)
class _Mark:
    """A point on the arc. `between` gives the waves on the way to it from the mark before."""

    value: float
    point: Point
    between: Callable[[float], tuple[Any, float]]

    @property
    def is_fold(self) -> bool:
        return bool(self.point["arc"]["is_fold"])


def follow(journal: Journal, arc: Any) -> Iterator[Step]:
    """A wave that cannot be judged is recorded, and the rest go on."""
    name, findings = arc.course.name, journal.study.findings
    branches, marks = Branches(), list[_Mark]()  # since the last verdict
    if arc.length or arc.end:
        raise InputError("This arc has been followed already. Make a new one with wave.arc.")
    findings["folds"] = []
    try:
        for wave in arc:
            point, found, labelled = journal.judge(wave, name, arc.length), None, {}
            marks.append(_Mark(wave.parameters[name], point, arc.between))
            if point["verdict"] in _DECIDED:
                if marks[0].point["verdict"] in set(_DECIDED) - {point["verdict"]}:
                    found = _threshold(journal, name, marks)
                marks = marks[-1:]
            elif marks[0].point["verdict"] not in _DECIDED:
                marks = []
            if wave.is_fold:
                findings["folds"].append({key: point[key] for key in ("parameters", "profile")})
            elif point["verdict"] != "failed":
                labelled = branches.advance(arc.length, eigenvalues_of(point))
            yield Step(wave.parameters[name], point["verdict"], labelled, found, wave.is_fold, wave)
    except ConvergenceError as error:
        findings.update(end=None, reason=str(error))
        raise
    findings.update(end=arc.end, reason=arc.reason)


def _threshold(journal: Journal, name: str, marks: list[_Mark]) -> Threshold:
    """The first and the last of the marks have opposite verdicts, and no other has one."""

    def probe(run: list[_Mark], value: float) -> Point:
        """On a run of marks with no fold inside."""
        mark = min(
            pairwise(run), key=lambda pair: (pair[0].value - value) * (pair[1].value - value)
        )[1]
        wave, length = mark.between(value)
        return journal.judge(wave, name, length)

    def located(run: list[_Mark], *ends: tuple[float, Point]) -> Threshold:
        try:
            return locate_threshold(
                lambda at: probe(run, at[name]), lambda t: {name: t}, ends, journal.resolution
            )
        except ConvergenceError:  # its error then says that it is known only to lie between them
            return _between(name, (ends[0][0] + ends[1][0]) / 2, ends)

    ends = [(mark.value, mark.point) for mark in (marks[0], marks[-1])]
    if not (folds := [index for index, mark in enumerate(marks) if mark.is_fold]):
        return located(marks, *ends)
    # Another eigenvalue may cross before the fold's own, so the waves just beside it are judged.
    runs = (marks[: folds[0] + 1], marks[folds[0]]), (marks[folds[-1] :], marks[folds[-1]])
    for side, (run, fold) in enumerate(runs):
        value, point = ends[side]
        if abs(value - fold.value) > journal.resolution:
            near = fold.value + math.copysign(journal.resolution / 2, value - fold.value)
            beside = near, probe(run, near)
            if beside[1]["verdict"] == point["verdict"]:
                ends[side] = beside
            elif beside[1]["verdict"] in _DECIDED:
                return located(run, ends[side], beside)
    inner = [(marks[index].value, marks[index].point) for index in folds]
    return _between(name, inner[0][0], [*ends, *inner])


def _between(name: str, value: float, around: Sequence[tuple[float, Point]]) -> Threshold:
    unstable = next(point for _, point in around if point["verdict"] == "unstable")
    error = max(abs(other - value) for other, _ in around)
    return Threshold({name: value}, error, leading(unstable))
