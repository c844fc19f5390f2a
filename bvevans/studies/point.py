"""One point of a sweep or a track: running it, and reading its result."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bvevans.casefile.case import OPTIONS, Case
from bvevans.errors import ConvergenceError, EvansError, require_known
from bvevans.spectrum.evaluator import Options
from bvevans.studies.model import Subject
from bvevans.studies.report import describe_result, describe_wave
from bvevans.studies.store.study import Point
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.support.files import to_json
from bvevans.support.names import require_declared
from bvevans.version import __version__


def checked_settings(
    subject: Subject, names: Sequence[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Faults that every point would have are raised before the first. This finds the first profile."""
    require_known("There is no option", options, OPTIONS)
    for key in {"xi", "xi_max"} & set(options):
        OPTIONS[key](options[key])
    settings = (subject.settings if isinstance(subject, Case) else {}) | dict(options)
    Options.of(settings.get("method", "auto"), settings.get("solver", "block"), 1)
    arguments.positive("tol", settings.get("tol", 1))
    if isinstance(subject, Case) or not callable(subject.source):
        require_declared(f"{subject.name} has no parameter", names, subject.parameters)
    if isinstance(subject, Case):
        with suppress(ConvergenceError):
            _ = subject.region, subject.system
    return settings


def run_point(subject: Subject, parameters: Mapping[str, Any], **options: Any) -> Point:
    """As plain data, the same whether it was computed now or read from a store."""
    try:
        outcome = describe_result(subject.run(**options))
        if subject.wave:
            outcome["profile"] = describe_wave(subject.wave)
    except Exception as error:
        cause = str(error) if isinstance(error, EvansError) else f"{type(error).__name__}: {error}"
        outcome = {"verdict": "failed", "reason": cause, "count": None, "eigenvalues": []}
    return _as_point(parameters, outcome)


def fold_point(parameters: Mapping[str, Any]) -> Point:
    reason = "The branch turns back here, so this wave is not judged."
    return _as_point(
        parameters, {"verdict": None, "reason": reason, "count": None, "eigenvalues": []}
    )


def with_profile(point: Point, wave: Any) -> Point:
    """A wave that has no verdict still has its place in a diagram."""
    return (
        point
        if "profile" in point
        else point | json.loads(to_json({"profile": describe_wave(wave)}))
    )


def _as_point(parameters: Mapping[str, Any], outcome: Mapping[str, Any]) -> Point:
    return json.loads(to_json({"parameters": dict(parameters), **outcome, "bvevans": __version__}))


def eigenvalues_of(point: Point) -> Array:
    """Repeated by multiplicity, without symmetry zeros and resonances."""
    entries = [e for e in point["eigenvalues"] if e.get("kind") in (None, "embedded", "neutral")]
    return np.array(
        [complex(e["re"], e["im"]) for e in entries for _ in range(e["multiplicity"])], complex
    )


def unstable_count(point: Point) -> int:
    counted = (e for e in point["eigenvalues"] if e.get("kind") in (None, "embedded"))
    return sum(e["multiplicity"] for e in counted if e["re"] > e["error"])


def long_wave_growth_of(point: Point) -> float:
    """The coefficient in the law by which long waves grow, if theirs is the only unstable band."""
    curves = point.get("curves") or {}
    if len(curves.get("bands", [])) != 1 or curves["bands"][0][0]:
        return np.nan
    rise = max((abs(one["velocity"]["im"]) for one in curves["sidebands"]), default=np.nan)
    return float(rise or max(one["curvature"] for one in curves["sidebands"]))


def growth_of(point: Point) -> float:
    """The largest real part of an eigenvalue, or of an unstable essential spectrum; NaN if there is none."""
    essential = (point.get("essential") or {"re": 0})["re"]
    return float(max([*eigenvalues_of(point).real, *[essential] * (essential > 0)], default=np.nan))
