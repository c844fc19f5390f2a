"""Figures. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bvevans.errors import InputError
from bvevans.farfield import essential_spectrum
from bvevans.spectrum.results import Eigenvalues, EvansValues, WindingNumber
from bvevans.studies.compare import Comparison
from bvevans.studies.report import replacing
from bvevans.system import System
from bvevans.textfile import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, RED, GREY, GREEN = "#0072B2", "#D55E00", "#8C8C8C", "#009E73"
PALETTE = (BLUE, RED, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "black")  # safe for the colour-blind


def spectrum(
    result: Eigenvalues | WindingNumber, system: System | None = None, *, ax: Axes | None = None
) -> Axes:
    """The contour and the eigenvalues; with `system`, also the edges of the essential spectrum."""
    ax = axes(ax)
    outline = (result.winding if isinstance(result, Eigenvalues) else result).contour.points()
    ax.plot(outline.real, outline.imag, color=BLUE, label="contour")
    centre = complex(
        np.mean([outline.real.min(), outline.real.max()]),
        np.mean([outline.imag.min(), outline.imag.max()]),
    )
    reach = 1.45 * max(np.ptp(outline.real), np.ptp(outline.imag)) / 2
    if system is not None:
        _draw_essential(ax, system, centre, reach)
    if isinstance(result, Eigenvalues) and result.count:
        ax.plot(result.values.real, result.values.imag, "o", color=RED, ms=5, label="eigenvalues")
        for value, times in zip(result.values, result.multiplicities, strict=True):
            if times > 1:
                ax.annotate(
                    f"×{times}", (value.real, value.imag), (4, 4), textcoords="offset points"
                )
    ax.set(
        xlim=(centre.real - reach, centre.real + reach),
        ylim=(centre.imag - reach, centre.imag + reach),
    )
    _complex_plane(ax, r"\lambda")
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
    _complex_plane(ax, "D" if root == 1 else r"\tilde D")
    ax.set_aspect("equal", adjustable="datalim")
    notes = [] if isinstance(result, EvansValues) else [f"winding number {result.count}"]
    if root > 1:
        notes.append(rf"$\tilde D = |D|^{{1/{root}}}\,e^{{i\,\arg D}}$")
    ax.set_title(",   ".join(notes), fontsize="medium")
    return ax


def work_precision(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Time against error, one line for each method and solver."""
    ax = axes(ax)
    done = [trial for trial in comparison.trials if trial.failure is None]
    methods = list(dict.fromkeys(trial.method for trial in done))
    solvers = list(dict.fromkeys(trial.solver for trial in done))
    for method, solver in dict.fromkeys((trial.method, trial.solver) for trial in done):
        line = [trial for trial in done if (trial.method, trial.solver) == (method, solver)]
        ax.loglog(
            [max(trial.error or 0, 1e-16) for trial in line],
            [trial.seconds or 0 for trial in line],
            color=PALETTE[methods.index(method) % len(PALETTE)],
            marker="os^vDx"[solvers.index(solver)],
            ms=4,
            label=f"{method}, {solver}" if solver else method,
        )
    ax.axvline(
        comparison.reference.errors.max(), color=GREY, ls=":", label="error of the reference"
    )
    ax.set(xlabel=r"relative error of $D(\lambda)/D(\lambda_0)$", ylabel="CPU time (s)")
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
    return ax


def single(draw: Callable[..., Axes], result: object, title: str) -> Figure:
    figure = new_figure((7.5, 4.4), title)
    draw(result, ax=figure.subplots())
    return figure


def overview(result: Eigenvalues, system: System, title: str) -> Figure:
    figure = new_figure((9, 4.4), title)
    left, right = figure.subplots(1, 2)
    spectrum(result, system, ax=left)
    image(result, ax=right)
    return figure


def new_figure(size: tuple[float, float], title: str = "") -> Figure:
    """A figure that needs no display and leaves pyplot alone."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    if title:
        figure.suptitle(printable(title), parse_math=False)
    return figure


def check_format(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise InputError(f"Cannot draw to {path}. End its name with .png, .pdf, .svg or .eps.")


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=200)


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    return ax


def _draw_essential(ax: Axes, system: System, centre: complex, reach: float) -> None:
    samples = int(np.clip(3e8 / system.n**3, 24, 1200))
    try:
        points = np.concatenate(
            essential_spectrum(system, centre=centre, radius=1.5 * reach, samples=samples)
        )
    except InputError:
        ax.plot([], [], " ", label="essential spectrum not traced")
        return
    if points.size:
        ax.plot(points.real, points.imag, ".", color=GREY, ms=1.5, zorder=1, rasterized=True)
        ax.plot([], [], color=GREY, label="essential spectrum")


def _complex_plane(ax: Axes, symbol: str) -> None:
    for line in (ax.axhline, ax.axvline):
        line(0, color="0.85", lw=0.6, zorder=0)
    ax.locator_params(nbins=6)
    ax.set(xlabel=rf"$\mathrm{{Re}}\,{symbol}$", ylabel=rf"$\mathrm{{Im}}\,{symbol}$")
