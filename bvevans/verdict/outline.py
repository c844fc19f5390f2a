"""Contours whose left side runs just left of the imaginary axis, but right of some points on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bvevans.spectrum.contours import Arc, Contour, HalfDisc
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.boxes import Box


@dataclass(frozen=True)
class Notch:
    """The side comes in to `tip`, which is `size` from the point that it avoids."""

    tip: complex
    size: float


@dataclass(frozen=True)
class Side:
    """The line Re lam = -depth, with notches, and round the right of a `disc` about the origin."""

    depth: float
    notches: Sequence[Notch] = ()
    disc: float = 0.0

    def arcs(self, top: float, bottom: float) -> list[Arc]:
        """Downwards. A `bottom` of zero ends it on the real axis."""
        stops = [notch for notch in self.notches if bottom <= notch.tip.imag < top]
        if self.disc and bottom <= 0 < top:
            rim = complex(-self.depth, (self.disc**2 - self.depth**2) ** 0.5)
            stops += [
                Notch(z, self.disc) for z in (rim, rim.conjugate() if bottom else self.disc + 0j)
            ]
        stops.sort(key=lambda notch: -notch.tip.imag)
        if not stops or stops[-1].tip.imag > bottom:
            stops.append(Notch(complex(-self.depth, bottom), np.inf))
        arcs: list[Arc] = []
        for upper, lower in pairwise([Notch(complex(-self.depth, top), np.inf), *stops]):
            if upper.size == lower.size == self.disc and lower.tip.imag <= 0:
                arcs.append(_round(upper.tip, lower.tip))
            elif np.isinf(upper.size):
                arcs.append(_backwards(_arm(lower, upper.tip)))
            elif np.isinf(lower.size):
                arcs.append(_arm(upper, lower.tip))
            else:
                middle = complex(-self.depth, (upper.tip.imag + lower.tip.imag) / 2)
                arcs += [_arm(upper, middle), _backwards(_arm(lower, middle))]
        return arcs


class Outline(Contour):
    """A box, or the half disc that fits into one, with that side on its left."""

    def __init__(self, box: Box, side: Side, rounded: bool) -> None:
        self.box, self.side, self.rounded = box, side, rounded

    def __repr__(self) -> str:
        return repr(self.plain())

    def plain(self) -> Contour:
        """Without the notches and the disc."""
        if self.rounded:
            return HalfDisc(self.box.top, shift=-self.side.depth)
        return replace(self.box, left=-self.side.depth).rectangle()

    def upper_arcs(self) -> list[Arc] | None:
        upper, heights = self.plain().upper_arcs(), {n.tip.imag for n in self.side.notches}
        if upper is None or any(-height not in heights for height in heights):
            return None
        return [*upper[:-1], *self.side.arcs(self.box.top, 0.0)]

    def arcs(self) -> list[Arc]:
        whole = self.plain().arcs()
        kept = [whole[-1], whole[0]] if self.rounded else whole[:-1]
        return [*kept, *self.side.arcs(self.box.top, self.box.bottom)]


def _arm(notch: Notch, end: complex) -> Arc:
    """From the tip, in steps that grow with the distance from it, as the scale of D does."""
    if np.isinf(notch.size):
        return lambda t: notch.tip + (end - notch.tip) * t
    rise, run = end.imag - notch.tip.imag, notch.tip.real - end.real
    stretch = np.arcsinh(abs(rise) / notch.size)

    def arm(t: Array) -> Array:
        share = np.sinh(stretch * t) / np.sinh(stretch)
        left = (1 - share) / (1 + share * abs(rise) / (2 * abs(run))) if run else 0
        return end.real + run * left + 1j * (notch.tip.imag + rise * share)

    return arm


def _round(start: complex, end: complex) -> Arc:
    first, last = np.angle([start, end])
    return lambda t: abs(start) * np.exp(1j * (first + (last - first) * t))


def _backwards(arc: Arc) -> Arc:
    return lambda t: arc(1 - t)
