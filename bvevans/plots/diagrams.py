"""Figures of sweeps and tracks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from bvevans.errors import InputError, choose
from bvevans.plots.branches import MEASURES, draw_branch
from bvevans.plots.figures import BLUE, GREY, PALETTE, RED, axes, symbol
from bvevans.studies.point import eigenvalues_of
from bvevans.studies.steps import Step, study_of
from bvevans.studies.store.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {
    "stable": (BLUE, "o"),
    "unstable": (RED, "s"),
    "undecided": (GREY, "d"),
    "failed": ("black", "x"),
}


def diagram(
    study: Study | Iterable[Step], *, measure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Verdicts in the plane of two parameters, growth rates against one, or the branch of an arc.

    `study` may be the steps of a track. With more than two parameters, a point of the first two
    shows the worst verdict among the rest. The `measure` of a branch is "norm", "speed" or "frequency";
    by default it is the speed if that varies, and otherwise the norm.
    """
    study = study if isinstance(study, Study) else study_of(study)
    is_arc = bool(study.points) and "arc" in study.points[0]
    if measure is not None:
        choose("measure", measure, dict.fromkeys(MEASURES))
        if not is_arc:
            raise InputError("Only an arc is drawn by a measure of its waves. Leave measure out.")
    ax = axes(ax)
    names = [name for name in study.names if np.ptp(study.values(name))] or study.names[:1]
    if is_arc:
        draw_branch(ax, study, measure)
    elif len(names) > 1:
        _plane(ax, study, names[0], names[1])
    elif names:
        _growth(ax, study, names[0])
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
    return ax


def _plane(ax: Axes, study: Study, first: str, second: str) -> None:
    severity = ["stable", None, "failed", "undecided", "unstable"]
    points = sorted(study.points, key=lambda point: severity.index(point["verdict"]))
    worst = {(p["parameters"][first], p["parameters"][second]): p["verdict"] for p in points}
    for verdict, (colour, marker) in _STYLES.items():
        if places := [place for place, found in worst.items() if found == verdict]:
            ax.plot(
                *np.transpose(places),
                marker,
                color=colour,
                ms=3 if study.kind == "track" else 6,
                label=verdict,
            )
    if curve := [threshold["parameters"] for threshold in study.findings.get("thresholds", [])]:
        ax.plot([p[first] for p in curve], [p[second] for p in curve], "k-", label="boundary")
    ax.set(xlabel=symbol(first), ylabel=symbol(second))


def _growth(ax: Axes, study: Study, name: str) -> None:
    ax.axhline(0, color="0.85", lw=0.8, zorder=0)
    for index, branch in enumerate(study.findings.get("branches", [])):
        ax.plot(
            [p["value"] for p in branch],
            [p["re"] for p in branch],
            color=PALETTE[index % len(PALETTE)],
            lw=1,
        )
    for verdict, (colour, marker) in _STYLES.items():
        points = [
            point
            for point in study.points
            if point["verdict"] == verdict or verdict == "stable" and not point["verdict"]
        ]
        found = [
            (point["parameters"][name], z.real) for point in points for z in eigenvalues_of(point)
        ]
        bare = [point["parameters"][name] for point in points if not eigenvalues_of(point).size]
        if found:
            ax.plot(
                *np.transpose(found),
                marker,
                color=colour,
                ms=4,
                label=verdict if points[0]["verdict"] else None,
            )
        if bare:
            ax.plot(
                bare,
                np.zeros(len(bare)),
                marker,
                color=colour,
                ms=4,
                mfc="none",
                label=f"{verdict}, no eigenvalue",
            )
    for threshold in study.findings.get("thresholds", []):
        value = threshold["parameters"][name]
        ax.axvline(value, color="black", ls=":", lw=1, label=f"threshold {value:.5g}")
    ax.set(xlabel=symbol(name), ylabel=r"$\mathrm{Re}\,\lambda$")
