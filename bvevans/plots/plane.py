"""Figures in the complex plane: eigenvalues, the evidence for a verdict, and the image of a contour."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bvevans.errors import NotPolynomial
from bvevans.farfield import essential_spectrum
from bvevans.plots.figures import BLUE, GREEN, GREY, RED, axes
from bvevans.problem.system import System
from bvevans.spectrum.results import Eigenvalues, EvansValues, WindingNumber
from bvevans.support.arguments import Array
from bvevans.verdict.result import Stability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TINY = 1 / 50  # of the view: eigenvalues this near the origin get an inset
_TALL = 6.0  # a view that is so many times as high as wide is not drawn to scale
_EXCLUDED = "#DDEEDD"
_MARKS = {  # the label, marker and colour of each kind of zero
    "symmetry": ("symmetry", "s", GREEN),
    "neutral": ("neutral eigenvalues", "D", "black"),
}


def spectrum(
    result: Eigenvalues | WindingNumber, system: System | None = None, *, ax: Axes | None = None
) -> Axes:
    """The contour and the eigenvalues; with `system`, also the edges of the essential spectrum."""
    ax = axes(ax)
    outline = (result.winding if isinstance(result, Eigenvalues) else result).contour.points()
    ax.plot(outline.real, outline.imag, color=BLUE, label="contour")
    centre, reach = _view(outline)
    if system is not None:
        _draw_essential(ax, system, centre, reach)
    if isinstance(result, Eigenvalues):
        _draw_zeros(ax, result)
        _magnify(ax, result, system, reach)
    ax.set(
        xlim=(centre.real - reach, centre.real + reach),
        ylim=(centre.imag - reach, centre.imag + reach),
    )
    complex_plane(ax, r"\lambda")
    ax.set_aspect("equal")
    ax.legend(loc="upper right", fontsize="small", framealpha=0.9)
    return ax


def image(result: Eigenvalues | WindingNumber | EvansValues, *, ax: Axes | None = None) -> Axes:
    """The curve that D traces. If |D| spans many decades it is drawn by a power of |D|."""
    ax = axes(ax)
    logs = (result.winding if isinstance(result, Eigenvalues) else result).log_values
    size = logs.real - logs.real.max()
    root = int(np.ceil(max(-size.min(), 1) / np.log(30)))
    curve = np.exp(size / root + 1j * logs.imag)
    ax.plot(curve.real, curve.imag, color=BLUE)
    ax.plot(0, 0, "+", color=RED, ms=10, mew=1.5)
    complex_plane(ax, "D" if root == 1 else r"\tilde D")
    ax.set_aspect("equal", adjustable="datalim")
    notes = [] if isinstance(result, EvansValues) else [f"winding number {result.count}"]
    if root > 1:
        notes.append(rf"$\tilde D = |D|^{{1/{root}}}\,e^{{i\,\arg D}}$")
    ax.set_title(",   ".join(notes), fontsize="medium")
    return ax


def verdict(result: Stability, system: System | None = None, *, ax: Axes | None = None) -> Axes:
    """What was excluded, what was searched and what was found; with `system`, also the edges of the
    essential spectrum. What is white outside the contours was neither searched nor excluded."""
    ax, outlines = axes(ax), [contour.points() for contour in result.searched]
    points = np.concatenate(
        outlines or [3 * (abs(result.essential or 0) or 1) * 1j ** np.arange(4)]
    )
    centre, reach = _view(points)
    across = reach if np.ptp(points.imag) < _TALL * np.ptp(points.real) else np.ptp(points.real)
    if result.excluded_by and all(part.point is not None for part in result.unsearched):
        ax.axvspan(0, centre.real + 2 * reach, color=_EXCLUDED, lw=0, zorder=-2, label="excluded")
    for index, outline in enumerate(outlines):
        ax.fill(outline.real, outline.imag, color="white", lw=0, zorder=-1)
        ax.plot(outline.real, outline.imag, color=BLUE, label=None if index else "searched")
    if system is not None:
        _draw_essential(ax, system, centre, reach)
    if left_out := [part.point for part in result.unsearched if part.point is not None]:
        ax.plot(np.real(left_out), np.imag(left_out), "x", color="black", label="not searched")
    if found := result.eigenvalues:
        _draw_zeros(ax, found, skip="symmetry")
        _magnify(ax, found, system, reach)
    if (origin := result.origin) and origin.multiplicity:
        label = "assumed symmetry" if origin.assumed else "symmetry"
        ax.plot(0, 0, "s", color=GREEN, ms=5, label=f"{label} (×{origin.multiplicity})")
    ax.set(
        xlim=(centre.real - across, centre.real + across),
        ylim=(centre.imag - reach, centre.imag + reach),
        aspect="equal" if across == reach else "auto",
    )
    complex_plane(ax, r"\lambda")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", fontsize="x-small", framealpha=0.9)
    return ax


def _view(points: Array) -> tuple[complex, float]:
    """The centre and the half side of a square round them."""
    real, imag = ((part.min() + part.max()) / 2 for part in (points.real, points.imag))
    return complex(real, imag), 1.45 * max(np.ptp(points.real), np.ptp(points.imag)) / 2


def _draw_zeros(ax: Axes, found: Eigenvalues, skip: str = "") -> None:
    kinds = [kind if kind in _MARKS else "" for kind in found.kinds]
    for kind in dict.fromkeys(kind for kind in kinds if not skip or kind != skip):
        own, (label, marker, colour) = (
            np.equal(kinds, kind),
            _MARKS.get(kind, ("eigenvalues", "o", RED)),
        )
        ax.plot(
            found.values[own].real, found.values[own].imag, marker, color=colour, ms=5, label=label
        )
        for value, times in zip(found.values[own], found.multiplicities[own], strict=True):
            if times > 1:
                ax.annotate(
                    f"×{times}", (value.real, value.imag), (4, 4), textcoords="offset points"
                )


def _draw_essential(ax: Axes, system: System, centre: complex, reach: float) -> None:
    try:
        points = np.concatenate(essential_spectrum(system, centre=centre, radius=1.5 * reach))
    except NotPolynomial:
        ax.plot([], [], " ", label="essential spectrum not traced")
        return
    if points.size:
        ax.plot(points.real, points.imag, ".", color=GREY, ms=1.5, zorder=1, rasterized=True)
        ax.plot([], [], color=GREY, label="essential spectrum")


def _magnify(ax: Axes, result: Eigenvalues, system: System | None, view: float) -> None:
    """An inset for eigenvalues too small to be told from the origin."""
    if set(result.kinds) <= {"symmetry"} or not 0 < np.abs(result.values).max() < _TINY * view:
        return
    inset, reach = ax.inset_axes((0.66, 0.09, 0.3, 0.3)), 1.6 * np.abs(result.values).max()
    if system is not None:
        _draw_essential(inset, system, 0, reach)
    inset.plot(result.winding.points.real, result.winding.points.imag, color=BLUE)
    _draw_zeros(inset, result)
    tick = float(f"{reach / 1.6:.1g}")
    inset.set(xlim=(-reach, reach), ylim=(-reach, reach), yticks=[])
    inset.set_xticks([0, tick], ["0", f"{tick:.0e}"], fontsize="x-small")


def complex_plane(ax: Axes, name: str) -> None:
    for line in (ax.axhline, ax.axvline):
        line(0, color="0.85", lw=0.6, zorder=0)
    ax.locator_params(nbins=6)
    ax.set(xlabel=rf"$\mathrm{{Re}}\,{name}$", ylabel=rf"$\mathrm{{Im}}\,{name}$")
