"""Figures of one wave and its spectrum."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from bvevans.errors import InputError, NotPolynomial, show
from bvevans.farfield import essential_spectrum
from bvevans.plots.figures import BLUE, GREY, PALETTE, RED, axes, new_figure, symbol
from bvevans.problem.system import System
from bvevans.spectrum.eigenfunctions import Eigenfunction
from bvevans.spectrum.eigenfunctions import eigenfunction as find_eigenfunction
from bvevans.spectrum.results import Eigenvalues, EvansValues, WindingNumber
from bvevans.studies.compare import Comparison
from bvevans.support.arguments import Array
from bvevans.verdict.stability import Stability

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from bvevans.waves.wave import Wave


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
    if (
        isinstance(result, Eigenvalues)
        and result.count
        and 0 < np.abs(result.values).max() < reach / 50
        and result.kinds != ("symmetry",)
    ):
        _magnify(ax, result, system)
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


def profile(wave: Wave, *, ax: Axes | None = None) -> Axes:
    """The unknowns that are not zero; on a cylinder, the first of them."""
    ax, (low, high) = axes(ax), wave.extent
    x = np.linspace(low - (high - low) / 8, high + (high - low) / 8, 400)
    y = wave.period and np.linspace(-wave.period / 2, wave.period / 2, 201)
    _draw_fields(ax, x, y, wave.profile(x, y), "viridis")
    ax.set_title(f"profile, speed {wave.speed:z.6g}", fontsize="medium")
    return ax


def eigenfunction(function: Eigenfunction, *, ax: Axes | None = None) -> Axes:
    """Real parts are solid and imaginary ones dashed; on a cylinder, the first real part."""
    ax, sizes = axes(ax), np.abs(function.values).reshape(len(function.x), -1).max(axis=1)
    first, *_, last = np.flatnonzero(sizes > 2e-3)
    part = slice(max(first - 1, 0), last + 2)
    _draw_fields(
        ax,
        function.x[part],
        function.y,
        {name: function[name][part] for name in function.names[:10]},
        "RdBu_r",
    )
    ax.set_title(rf"eigenfunction, $\lambda$ = {show(function.lam)}", fontsize="medium")
    return ax


def overview(result: Stability, system: System, wave: Wave | None, title: str) -> Figure:
    """The profile, the spectrum, the image of the contour and the leading eigenfunction."""
    found = result.eigenvalues
    panels: list[Callable[..., Axes]] = []
    if wave:
        panels.append(partial(profile, wave))
    if found:
        panels += [partial(spectrum, found, system), partial(image, found)]
    else:
        panels.append(partial(_essential_alone, system, result.essential or 0j))
    if found and found.count and found.kinds[-1] in ("eigenvalue", "symmetry"):
        with suppress(InputError):  # the mean of a cluster has no eigenfunction
            panels.append(partial(eigenfunction, find_eigenfunction(system, found.values[-1])))
    rows, columns = (2, 2) if len(panels) == 4 else (1, len(panels))
    figure = new_figure(
        (4.6 * columns, 4.1 * rows), title + (f": {result.verdict}" if result.verdict else "")
    )
    for panel, ax in zip(panels, figure.subplots(rows, columns, squeeze=False).flat, strict=True):
        panel(ax=ax)
    return figure


def _draw_essential(ax: Axes, system: System, centre: complex, reach: float) -> None:
    try:
        points = np.concatenate(essential_spectrum(system, centre=centre, radius=1.5 * reach))
    except NotPolynomial:
        ax.plot([], [], " ", label="essential spectrum not traced")
        return
    if points.size:
        ax.plot(points.real, points.imag, ".", color=GREY, ms=1.5, zorder=1, rasterized=True)
        ax.plot([], [], color=GREY, label="essential spectrum")


def _magnify(ax: Axes, result: Eigenvalues, system: System | None) -> None:
    """An inset for eigenvalues too small to be told from the origin."""
    inset, reach = ax.inset_axes((0.66, 0.09, 0.3, 0.3)), 1.6 * np.abs(result.values).max()
    if system is not None:
        _draw_essential(inset, system, 0, reach)
    inset.plot(result.winding.points.real, result.winding.points.imag, color=BLUE)
    inset.plot(result.values.real, result.values.imag, "o", color=RED, ms=5)
    tick = float(f"{reach / 1.6:.1g}")
    inset.set(xlim=(-reach, reach), ylim=(-reach, reach), yticks=[])
    inset.set_xticks([0, tick], ["0", f"{tick:.0e}"], fontsize="x-small")


def _essential_alone(system: System, edge: complex, ax: Axes) -> Axes:
    reach = 3 * abs(edge) or 1.0
    _draw_essential(ax, system, 0, reach)
    _complex_plane(ax, r"\lambda")
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), title="essential spectrum")
    return ax


def _draw_fields(ax: Axes, x: Array, y: Any, fields: dict[str, Array], colours: str) -> None:
    if y is not None:
        name, values = next((name, values.real) for name, values in fields.items())
        limits: dict[str, Any] = {"vmin": -1.0, "vmax": 1.0} if colours == "RdBu_r" else {}
        mesh = ax.pcolormesh(
            x, y, values.T, cmap=colours, shading="gouraud", rasterized=True, **limits
        )
        ax.figure.colorbar(mesh, ax=ax, label=symbol(name))
        ax.set(xlabel="$x$", ylabel="$y$")
        return
    largest = max(np.abs(values).max() for values in fields.values())
    shown = {
        name: values for name, values in fields.items() if np.abs(values).max() >= 1e-9 * largest
    }
    for colour, (name, values) in zip(cycle(PALETTE), shown.items()):
        parts = [
            (part, style)
            for part, style in ((values.real, "-"), (values.imag, "--"))
            if np.abs(part).max() >= 1e-6 * np.abs(values).max()
        ]
        for index, (part, style) in enumerate(parts):
            ax.plot(x, part, style, color=colour, label=None if index else symbol(name))
    ax.locator_params(nbins=6)
    ax.set(xlabel="$x$", xlim=(x[0], x[-1]))
    ax.legend(fontsize="small", ncols=1 + len(shown) // 5, framealpha=0.9)


def _complex_plane(ax: Axes, name: str) -> None:
    for line in (ax.axhline, ax.axvline):
        line(0, color="0.85", lw=0.6, zorder=0)
    ax.locator_params(nbins=6)
    ax.set(xlabel=rf"$\mathrm{{Re}}\,{name}$", ylabel=rf"$\mathrm{{Im}}\,{name}$")
