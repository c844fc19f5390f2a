"""The bifurcation diagram of an arc: solid where it is stable, and dashed where it is not."""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import TYPE_CHECKING

import numpy as np

from bvevans.errors import InputError
from bvevans.plots.figures import BLUE, GREY, RED, symbol
from bvevans.studies.store.study import Point, Study, is_fold

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = "norm", "speed", "frequency"

_LINES = {
    "stable": (BLUE, "-"),
    "unstable": (RED, "--"),
    "undecided": (GREY, ":"),
    "failed": ("black", ":"),
    None: ("black", "-"),
}
_PARTS = 6  # of each half of a step, which make the curve look smooth
_VARIES = 1e-6  # of its size; a speed that changes by less is constant


def draw_branch(ax: Axes, study: Study, measure: str | None) -> None:
    from scipy.interpolate import PchipInterpolator

    name = study.names[0]
    placed = {point["arc"]["length"]: point for point in study.points}
    lengths = np.array(sorted(placed))
    points = [placed[length] for length in lengths]
    values = np.array([point["parameters"][name] for point in points])
    measure = measure or _usual_measure(points, values)
    places = np.column_stack([values, [_measured(point, measure) for point in points]])
    ax.set(xlabel=symbol(name), ylabel=r"$L^2$ norm" if measure == "norm" else measure)
    if len(points) < 2:
        ax.plot(*places.T, "k.")
        return
    # Each half of a step has the verdict of its own end, and beside a fold that of the other end.
    curve, changes = PchipInterpolator(lengths, places), []
    halves: list[tuple[str | None, tuple[float, float]]] = []
    for (low, first), (high, second) in pairwise(zip(lengths, points, strict=True)):
        verdicts = [
            (b if is_fold(a) else a)["verdict"] for a, b in ((first, second), (second, first))
        ]
        share = _share(study, first, second)
        middle = low + share * (high - low)
        if set(verdicts) == {"stable", "unstable"}:
            changes.append(((1 - share) * curve(low)[0] + share * curve(high)[0], curve(middle)[1]))
        halves += zip(verdicts, ((low, middle), (middle, high)), strict=True)
    labelled = set()
    for verdict, run in groupby(halves, lambda half: half[0]):
        along = np.concatenate([np.linspace(a, b, _PARTS) for _, (a, b) in run])
        (colour, style), label = _LINES[verdict], None if verdict in labelled else verdict
        ax.plot(*curve(along).T, color=colour, ls=style, lw=1.5, label=label)
        labelled.add(verdict)
    if (folds := places[[is_fold(point) for point in points]]).size:
        ax.plot(*folds.T, "o", color="black", mfc="white", ms=5, label="fold")
    if changes:
        ax.plot(*np.transpose(changes), "D", color="black", ms=4, label="threshold")


def _share(study: Study, first: Point, second: Point) -> float:
    """The part of the way between two points at which a threshold lies, or else a half."""
    (name,), share = study.names, 0.5
    low, high = (point["parameters"][name] for point in (first, second))
    for threshold in study.findings.get("thresholds", []):
        if (threshold["parameters"][name] - low) * (threshold["parameters"][name] - high) < 0:
            share = (threshold["parameters"][name] - low) / (high - low)
    return share


def _usual_measure(points: list[Point], values: np.ndarray) -> str:
    """The speed, unless it is constant or is the parameter itself."""
    speeds = np.array([point["profile"]["speed"] for point in points])
    least = _VARIES * max(np.abs(speeds).max(initial=0), _VARIES)
    varies = (
        len(points) > 1 and min(np.ptp(speeds), np.ptp(np.abs(speeds) - np.abs(values))) > least
    )
    return "speed" if varies else "norm"


def _measured(point: Point, measure: str) -> float:
    value = point["profile"][measure]
    if value is None:
        raise InputError("These waves are real and have no frequency. Draw the norm or the speed.")
    return float(next(iter(value.values())) if isinstance(value, dict) else value)
