"""Figures of a spectrum that depends on a wave number: the Bloch number, or xi."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bvevans.errors import InputError
from bvevans.plots.figures import BLUE, GREY, RED, axes
from bvevans.plots.plane import complex_plane
from bvevans.spectrum.results import Curves
from bvevans.verdict.result import Stability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {"bloch": "Bloch number", "xi": r"$\xi$"}
_BELOW = 3.0  # how far the growth rate is shown below 0, against its peak
_BEYOND = 1.6  # and how far xi is shown, against the end of the last band


def curves(result: Stability, *, ax: Axes | None = None) -> Axes:
    """The spectrum in the complex plane, coloured by the size of the wave number."""
    found, ax = _curves_of(result), axes(ax)
    numbers, values = np.abs(found.numbers), found.values
    if (found.numbers >= 0).all():  # the negative numbers give the conjugates
        numbers, values = np.tile(numbers, 2), np.append(values, values.conj())
    dots = ax.scatter(values.real, values.imag, c=numbers, s=5, cmap="viridis", rasterized=True)
    ax.figure.colorbar(dots, ax=ax, label=_LABELS[found.name])
    if found.fastest:
        ax.plot(
            found.fastest[1].real,
            found.fastest[1].imag,
            "o",
            mfc="none",
            color=RED,
            label="fastest",
        )
        ax.legend(fontsize="small")
    if np.ptp(np.append(values.real, 0)) < 1e-6 * (size := np.abs(values).max(initial=0)):
        ax.set_xlim(-size / 2, size / 2)
    elif np.abs(values.imag).max(initial=0) < 1e-6 * size:
        ax.set_ylim(-size / 2, size / 2)
    complex_plane(ax, r"\lambda")
    return ax


def growth(result: Stability, *, ax: Axes | None = None) -> Axes:
    """The real part of lambda against the wave number, with the unstable bands shaded."""
    found, ax = _curves_of(result), axes(ax)
    numbers, rates = found.numbers, found.values.real
    ax.axhline(0, color="0.85", lw=0.8, zorder=0)
    ax.plot(numbers, rates, ".-" if found.name == "xi" else ".", color=BLUE, ms=3, lw=1)
    end = max([*numbers, found.excluded_from or 0]) or 1.0
    for index, (low, high) in enumerate(found.bands):
        label = None if index else "unstable"
        ax.axvspan(low, min(high, end), color=RED, alpha=0.12, lw=0, label=label)
    if found.excluded_from:
        ax.axvline(found.excluded_from, color=GREY, ls=":", label="excluded above")
    if found.fastest:
        number, lam = found.fastest
        ax.plot(number, lam.real, "o", mfc="none", color=RED, label=f"fastest, at {number:.4g}")
        ax.set_ylim(max(-_BELOW * lam.real, min(rates.min(), 0) - lam.real / 4), 1.5 * lam.real)
        if found.name == "xi" and found.bands:
            ax.set_xlim(0, min(_BEYOND * found.bands[-1][1], 1.02 * end))
    elif found.name == "bloch" and rates.size:  # down to the lowest point of the rightmost curve
        depth = -min(rates[numbers == number].max() for number in np.unique(numbers))
        depth = depth if depth > 1e-6 * np.abs(found.values).max() else np.abs(found.values).max()
        ax.set_ylim(-2 * depth, depth / 4)
    if not rates.size:
        ax.set_title("no eigenvalue near the axis", fontsize="medium")
    ax.locator_params(nbins=6)
    ax.set(xlabel=_LABELS[found.name], ylabel=r"$\mathrm{Re}\,\lambda$")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="lower left")
    return ax


def _curves_of(result: Stability) -> Curves:
    if not isinstance(found := getattr(result, "curves", None), Curves):
        raise InputError(
            'This result has no curves. They come from stability() of a periodic wave, or with xi="all".'
        )
    return found
