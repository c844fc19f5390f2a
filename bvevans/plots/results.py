"""Figures of profiles, eigenfunctions and comparisons, and the overview of a verdict."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from bvevans.errors import ConvergenceError, InputError, ProfileError, Sketch, show
from bvevans.plots.bands import curves, growth
from bvevans.plots.figures import GREY, PALETTE, axes, new_figure, symbol
from bvevans.plots.plane import image, spectrum, verdict
from bvevans.problem.system import System
from bvevans.spectrum.eigenfunctions import Eigenfunction
from bvevans.spectrum.eigenfunctions import eigenfunction as find_eigenfunction
from bvevans.studies.compare import Comparison
from bvevans.studies.report import show_frequency
from bvevans.support.arguments import Array
from bvevans.verdict.modes import leading_system
from bvevans.verdict.result import Stability

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from bvevans.waves.wave import Wave

_VISIBLE = 2e-3  # of an eigenfunction: where it is smaller, it is about a pixel
_POINTS = 800  # of a profile: about one for every other pixel
_NOISE, _NO_PART = 1e-9, 1e-6  # an unknown, and a real or imaginary part, that is only error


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


def profile(wave: Wave | ProfileError | Sketch, *, ax: Axes | None = None) -> Axes:
    """The unknowns that are not zero; on a cylinder, the first of them.

    A complex one is shown by its two parts and its modulus. The error of a failed search is shown by
    the best iterate that the search reached.
    """
    if isinstance(wave, Exception | Sketch):
        return _sketch(wave if isinstance(wave, Sketch) else getattr(wave, "best", None), ax)
    ax, (low, high), (left, right) = axes(ax), wave.extent, wave.walls
    margin = (high - low) / 8 * (not wave.wavelength)
    x = np.linspace(low - margin * (left is None), high + margin * (right is None), _POINTS)
    y = wave.period and np.linspace(-wave.period / 2, wave.period / 2, 201)
    _draw_fields(ax, x, y, wave.profile(x, y), "viridis", with_moduli=True)
    turning = "" if wave.frequency is None else f", frequency {show_frequency(wave.frequency, 6)}"
    ax.set_title(f"profile, speed {wave.speed:z.6g}{turning}", fontsize="medium")
    return ax


def _sketch(best: Sketch | None, ax: Axes | None) -> Axes:
    if best is None:
        raise InputError("This error came before any search for a profile, so it has none to draw.")
    ax, values = axes(ax), np.array(list(best.values.values()))
    ranges = np.abs(values - values[:, :1]).max(axis=1, keepdims=True)
    moved = [(np.abs(values - values[:, [end]]) > _VISIBLE * ranges).any(axis=0) for end in (0, -1)]
    part = slice(max(moved[0].argmax() - 1, 0), len(best.x) + 1 - moved[1][::-1].argmax())
    fields = {name: own[part] for name, own in best.values.items()}
    _draw_fields(ax, best.x[part], None, fields, "viridis", with_moduli=True)
    residual = f", residual {best.residual:.0e}" * bool(np.isfinite(best.residual))
    ax.set_title(
        f"no solution: the best iterate, from {best.source}\nspeed {best.speed:z.6g}{residual}",
        fontsize="medium",
    )
    return ax


def eigenfunction(function: Eigenfunction, *, ax: Axes | None = None) -> Axes:
    """Real parts are solid and imaginary ones dashed; on a cylinder, the first real part."""
    ax, sizes = axes(ax), np.abs(function.values).reshape(len(function.x), -1).max(axis=1)
    first, *_, last = np.flatnonzero(sizes > _VISIBLE)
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
    leading = leading_system(result, system)
    system = leading if result.curves else system
    if found and not result.verdict:
        panels.append(partial(spectrum, found, system))
    elif result.curves and result.curves.name == "bloch":
        panels.append(partial(curves, result))
    else:
        panels.append(partial(verdict, result, system))
    # The curve of D belongs to one of the modes, and so must its winding number.
    parts = (own.eigenvalues for own in result.modes.values() if own.eigenvalues)
    if result.curves:
        panels.append(partial(growth, result))
    elif found:
        curve = next((own for own in parts if own.winding.points is found.winding.points), found)
        panels.append(partial(image, curve))
    if found and found.count and found.kinds[-1] in ("eigenvalue", "symmetry"):
        with suppress(InputError, ConvergenceError):  # the mean of a cluster has no eigenfunction
            panels.append(partial(eigenfunction, find_eigenfunction(leading, found.values[-1])))
    rows, columns = (2, 2) if len(panels) == 4 else (1, len(panels))
    figure = new_figure(
        (4.6 * columns, 4.1 * rows), title + (f": {result.verdict}" if result.verdict else "")
    )
    for panel, ax in zip(panels, figure.subplots(rows, columns, squeeze=False).flat, strict=True):
        panel(ax=ax)
    return figure


def _draw_fields(
    ax: Axes, x: Array, y: Any, fields: dict[str, Array], colours: str, with_moduli: bool = False
) -> None:
    if y is not None:
        name, values = next(iter(fields.items()))
        label = symbol(name)
        if with_moduli and np.iscomplexobj(values):
            label, values = f"|{label}|", np.abs(values)
        limits: dict[str, Any] = {"vmin": -1.0, "vmax": 1.0} if colours == "RdBu_r" else {}
        mesh = ax.pcolormesh(
            x, y, values.real.T, cmap=colours, shading="gouraud", rasterized=True, **limits
        )
        ax.figure.colorbar(mesh, ax=ax, label=label)
        ax.set(xlabel="$x$", ylabel="$y$")
        return
    largest = max(np.abs(values).max() for values in fields.values())
    shown = {
        name: values for name, values in fields.items() if np.abs(values).max() >= _NOISE * largest
    }
    for colour, (name, values) in zip(cycle(PALETTE), shown.items()):
        parts = [
            (part, style)
            for part, style in ((values.real, "-"), (values.imag, "--"))
            if np.abs(part).max() >= _NO_PART * np.abs(values).max()
        ]
        labels = {parts[0][1]: symbol(name)}
        if with_moduli and np.iscomplexobj(values):
            parts += [(np.abs(values), ":")] * (len(parts) > 1)
            labels = {
                "-": f"Re {symbol(name)}",
                "--": f"Im {symbol(name)}",
                ":": f"|{symbol(name)}|",
            }
        for part, style in parts:
            ax.plot(x, part, style, color=colour, label=labels.get(style))
    ax.locator_params(nbins=6)
    ax.set(xlabel="$x$", xlim=(x[0], x[-1]))
    ax.legend(fontsize="small", ncols=1 + len(shown) // 5, framealpha=0.9)
