"""What all the plots share: colours, labels, and making and saving a figure."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from bvevans.errors import InputError
from bvevans.support.files import write_bytes
from bvevans.support.textfile import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These are safe for the colour-blind.
BLUE, RED, GREY, GREEN = "#0072B2", "#D55E00", "#8C8C8C", "#009E73"
PALETTE = BLUE, RED, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "black", GREY
_GREEK = (
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "mu", "nu", "xi", "rho",
    "sigma", "tau", "phi", "psi", "omega",
)  # fmt: skip


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    return ax


def new_figure(size: tuple[float, float], title: str = "") -> Figure:
    """A figure that needs no display and leaves pyplot alone."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    if title:
        lines = textwrap.wrap(
            printable(title).replace(" = ", "\u00a0=\u00a0"), int(10 * size[0]), max_lines=3
        )
        figure.suptitle("\n".join(lines), parse_math=False, fontsize="medium")
    return figure


def single(draw: Callable[..., Axes], result: object, title: str) -> Figure:
    figure = new_figure((7.5, 4.4), title)
    draw(result, ax=figure.subplots())
    return figure


def check_format(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise InputError(f"Cannot draw to {path}. End its name with .png, .pdf, .svg or .eps.")


def save(figure: Figure, path: Path) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=200)
    write_bytes(path, buffer.getvalue())


def symbol(name: str) -> str:
    if name in _GREEK:
        return rf"$\{name}$"
    return f"${name}$" if len(name) == 1 and name.isascii() and name.isalpha() else name.lstrip("_")
