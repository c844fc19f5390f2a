"""The roots on the tiles at enough phases to show each curve, and on which side of the axis it lies."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bvevans.errors import ConvergenceError
from bvevans.spectrum.bloch.tiles import Roots, Tile
from bvevans.support.arguments import Array

_FIRST = np.pi / 16 * np.append(2.0 ** np.arange(-10, 0), np.arange(1, 17))
_SMOOTH = 0.25  # of a step, or of the distance from the axis, by which a tangent may miss
_STEP = 1 / 12  # of the size of lambda, between two points of a drawn curve
_DRAWN, _FINEST = np.pi / 2**10, 1e-7  # steps of the phase: for drawing, and near the axis
_MOST_PHASES = 6000
_BISECTIONS = 30


@dataclass(frozen=True)
class Tracing:
    """A phase is the Bloch number times the wavelength. `holds` says which lambda are wanted."""

    tiles: list[Tile]
    holds: Callable[[Array], Array]
    rate: float

    def at(self, phases: Array) -> list[Roots]:
        roots = Roots.joined([tile.roots(phases) for tile in self.tiles])
        roots = roots[self.holds(roots.values)]
        return [roots[roots.index == index] for index in range(len(phases))]

    def samples(self, is_real: bool) -> dict[float, Roots]:
        """In order of the phase. A real system needs no negative ones."""
        phases = np.r_[[] if is_real else -_FIRST[::-1], 0, _FIRST]
        found = dict(zip(phases.tolist(), self.at(phases), strict=True))
        steps = list(pairwise(found))
        while steps := [
            (a, b) for a, b in steps if not self._is_resolved(found[a], found[b], b - a, a * b)
        ]:
            if len(found) > _MOST_PHASES:
                raise ConvergenceError(
                    f"{_MOST_PHASES} Bloch numbers did not resolve the curves. Give a smaller region."
                )
            middles = np.mean(steps, axis=1)
            found |= dict(zip(middles.tolist(), self.at(middles), strict=True))
            steps = [
                half
                for (a, b), c in zip(steps, middles.tolist(), strict=True)
                for half in ((a, c), (c, b))
            ]
        return dict(sorted(found.items()))

    def last(self, inside: float, outside: float, test: Callable[[float, Roots], bool]) -> float:
        """The phase between the two at which the test stops holding."""
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            holds = test(middle, self.at(np.array([middle]))[0])
            inside, outside = (middle, outside) if holds else (inside, middle)
        return inside

    def _is_resolved(self, first: Roots, second: Roots, step: float, off_zero: float) -> bool:
        if step < _FINEST or not off_zero:  # the side bands speak for the steps from 0
            return True
        for own, other, move in (first, second, step), (second, first, -step):
            ahead, size = own.values + move * own.slopes, np.abs(own.values) + self.rate
            if step > _DRAWN and (np.abs(move * own.slopes) > _STEP * size).any():
                return False
            if not (stays := self.holds(ahead)).any() or not other.values.size:
                continue
            own, ahead = own[stays], ahead[stays]
            nearest = other[np.abs(ahead[:, None] - other.values).argmin(axis=1)]
            errors, miss = own.errors + nearest.errors, ahead - nearest.values
            room = np.maximum(np.abs(own.values.real), np.abs(nearest.values.real))
            if (np.abs(miss.real) > _SMOOTH * room + errors).any():
                return False
            # A curve that is well to the left cannot reach the axis by a bend of this size.
            if (
                np.abs(miss) > _SMOOTH * np.maximum(np.abs(move * own.slopes), room) + errors
            ).any() and step > _DRAWN:
                return False
            if _cross(own[np.abs(own.values.real) <= own.errors], move):
                return False
        return True


def _cross(neutral: Roots, move: float) -> bool:
    """Where two roots meet on the axis, they may leave it for a moment."""
    gaps, closing = (part.imag[:, None] - part.imag for part in (neutral.values, neutral.slopes))
    apart = np.abs(gaps) > neutral.errors[:, None] + neutral.errors
    return bool((apart & (gaps * (gaps + move * closing) < 0)).any())
