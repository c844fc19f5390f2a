"""Which modes of a limit of A count as stable, as lambda moves.

Away from the essential spectrum the sign of the real part tells. On its edge and inside it, the
choice is continued from a neighbouring lambda. Where a stable and an unstable eigenvalue meet,
as the slow modes of a shock do at lambda = 0, the projection is taken from a circle round the
point by Cauchy's formula; if it is not analytic there, that is a branch point.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bvevans.errors import SplittingError, show
from bvevans.farfield.blocks import Blocks
from bvevans.farfield.branches import branch_error
from bvevans.farfield.continuation import Continuation
from bvevans.farfield.subspace import SchurForm, Subspace
from bvevans.linalg.dense import nearest_gaps
from bvevans.parallel.interface import Map
from bvevans.problem.ends import SIDE_NAMES, End
from bvevans.problem.sampling import horner
from bvevans.support.arguments import Array

Pair = tuple[Subspace, Subspace]  # stable, unstable

INTO_THE_SPECTRUM = "Keep to the right of it, use a weight, or ask for continuation into it."
NAME_A_SIDE = 'Say from which side to continue: continuation="above", "below", "left" or "right".'
LARGEST_TURN = 0.3
NEUTRAL = 2e-14  # real parts below this, relative to the matrix, are round-off
_CLOSE = 1e-6  # eigenvalues this close, relative to the largest, spoil the Schur vectors
_MOST_STEPS = 400
_SHORTEST_STEP = 1e-9  # of a walk, as a fraction of what is left of it
_WRONG_SIDE = 1e-9  # a real part beyond this, relative to the largest rate, is no round-off
_UNCLEAR = 0.4  # an eigenvector with this much of both subspaces belongs to neither
_FAR, _NEXT_TO = 10.0, 1e-4  # where a walk starts, in units of the size of lambda
_ANALYTIC = 1e-9  # the negative powers of a projection that has none, against its mean
_CIRCLE = np.exp(2j * np.pi * np.arange(16) / 16)


@dataclass(frozen=True)
class _Disc:
    """The stable projection in powers of (lam - centre) / radius, or None if it is not analytic."""

    centre: complex
    radius: float
    series: Array | None


class Modes:
    """`inside` allows lambda to enter the essential spectrum. `unit` is a typical size of lambda."""

    def __init__(self, end: End, inside: Continuation | None, unit: float) -> None:
        self._end, self._inside, self._unit = end, inside, unit
        self._known: dict[complex, Pair] = {}
        self._discs: list[_Disc] = []
        self._foreseen: dict[complex, Pair | None] = {}

    def foresee(self, lams: Sequence[complex], each: Map) -> None:
        """Schur forms that are split by sign need no neighbours, so `each` may share them out."""
        if lams and not self._inside and not self.blocks:
            self._foreseen = dict(zip(lams, each(self._by_sign, lams), strict=True))

    def at(self, lam: complex, keep: bool) -> Pair:
        if self._inside and self._inside.from_axis:
            return self._from_axis(lam)
        pair = None if self._inside else self._foreseen.pop(lam, None) or self._by_sign(lam)
        if pair is None:
            pair = self._walk(self._anchor(lam), lam)
            if not self._inside and self.growth(pair) > _WRONG_SIDE * _size(pair):
                raise self._in_spectrum(lam)
        elif pair[0].separation < _CLOSE * _size(pair):
            pair = self._from_circle(pair, lam, False) or pair
        if keep:
            self._known[lam] = pair
        return pair

    def first(self, lam: complex) -> Pair:
        """The start of a path that `after` goes on with."""
        return self._by_sign(lam) or self.at(lam, False)

    def after(self, pair: Pair, lam: complex) -> Pair:
        """Continued from that pair, whatever else is known at lam."""
        return self._walk(pair, lam, circles=False)

    def growth(self, pair: Pair) -> float:
        """The worst real part on the wrong side: negative off the essential spectrum."""
        stable, unstable = (subspace.rates.real + self._end.weight for subspace in pair)
        return float(max(stable.max(initial=-np.inf), -unstable.min(initial=np.inf)))

    @cached_property
    def blocks(self) -> Blocks | None:
        return Blocks.find(lambda lam: self._end.limit(self._unit * lam))

    def _by_sign(self, lam: complex) -> Pair | None:
        matrix = self._end.limit(lam)
        if self.blocks and (parts := self.blocks.split(matrix, self._end.weight, NEUTRAL)):
            stable, unstable, rates = parts
            decay, growth = rates[stable.own], rates[unstable.own]
            return Subspace(lam, stable, decay, growth), Subspace(lam, unstable, growth, decay)
        form = SchurForm(matrix)
        growth = form.eigenvalues.real + self._end.weight
        if np.abs(growth).min() <= NEUTRAL * np.abs(form.triangle).max():
            return None
        return form.split(lam, growth < 0)

    def _anchor(self, lam: complex) -> Pair:
        """The nearest lambda that is known, or else one outside the essential spectrum."""
        if self._known:
            return self._known[min(self._known, key=lambda known: abs(known - lam))]
        if self._inside:
            shift = _FAR * (self._unit + abs(lam)) * self._inside.direction
        else:
            shift = _NEXT_TO * (abs(lam) or self._unit)
        if pair := self._by_sign(lam + shift):
            return pair
        raise self._in_spectrum(lam)

    def _from_axis(self, lam: complex) -> Pair:
        pair, shift = self._by_sign(lam), abs(lam.real) or NEUTRAL * self._unit
        if pair and lam.real > 0:
            return pair
        while not (mirror := self._by_sign(complex(shift, lam.imag))):
            if (shift := 4 * shift) > _FAR * (self._unit + abs(lam)):
                raise self._in_spectrum(lam)
        same = pair and len(pair[0].rates) == len(mirror[0].rates)
        if pair and same and mirror[0].turn(pair[0]) <= LARGEST_TURN / 3:
            return pair
        return self._walk(mirror, lam, circles=False)

    def _walk(self, pair: Pair, lam: complex, circles: bool = True) -> Pair:
        fraction = 1.0
        for _ in range(_MOST_STEPS):
            here = pair[0].lam
            ahead = lam if fraction == 1 else here + fraction * (lam - here)
            found = self._continued(pair, ahead)
            close = found is None or found[0].separation < _CLOSE * _size(found)
            if circles and close and ahead == lam and self._meet(pair, lam):
                found = self._from_circle(pair, lam, found is None) or found
            if found and ahead == lam:
                return found
            pair, fraction = (found, min(1.0, 3 * fraction)) if found else (pair, fraction / 2)
            if fraction < _SHORTEST_STEP:
                break
        trouble = f"The splitting cannot be continued to lambda = {show(lam)}"
        error = branch_error(self._end, pair[0], trouble, self._unit)
        if self._inside and not self._known:  # it was in the way from where the walk began
            error.args = (f"{error} {NAME_A_SIDE}",)
        raise error

    def _continued(self, pair: Pair, lam: complex) -> Pair | None:
        """The modes at lam that lie close to each of the two subspaces, if that is clear."""
        form = SchurForm(self._end.limit(lam))
        vectors = form.eigenvectors()
        stable, unstable = (np.linalg.norm(subspace.dual @ vectors, axis=0) for subspace in pair)
        wanted = stable > unstable
        unclear = np.minimum(stable, unstable) > _UNCLEAR * np.maximum(stable, unstable)
        if unclear.any() or wanted.sum() != len(pair[0].rates):
            return None
        found = form.split(lam, wanted)
        return found if pair[0].turn(found[0]) <= LARGEST_TURN / 3 else None

    def _meet(self, pair: Pair, lam: complex) -> bool:
        rates = np.linalg.eigvals(self._end.limit(lam))
        return bool(nearest_gaps(rates).min() <= _CLOSE * max(np.abs(rates).max(), _size(pair)))

    def _from_circle(self, pair: Pair, lam: complex, must: bool) -> Pair | None:
        # A failure nearby is taken to hold here too, unless there is no other way to lam.
        near = [d for d in self._discs if abs(lam - d.centre) <= d.radius / 3]
        usable = (d for d in near if d.series is not None or d.centre == lam or not must)
        disc = min(usable, key=lambda d: d.series is None, default=None)
        if disc is None:
            self._discs.append(disc := self._expand(pair, lam))
        if disc.series is None:
            return None
        projection = horner(disc.series, (lam - disc.centre) / disc.radius)
        matrix, rest = self._end.limit(lam), np.eye(len(projection)) - projection
        stable, unstable = (Subspace.of_projection(lam, p, matrix) for p in (projection, rest))
        return (stable, unstable) if pair[0].turn(stable) <= LARGEST_TURN / 3 else None

    def _expand(self, pair: Pair, lam: complex) -> "_Disc":
        """The largest circle, of a few, on which the projection has no negative powers."""
        matrix = self._end.limit(lam)
        slope = np.abs(self._end.limit(lam + self._unit) - matrix).max() / self._unit
        radii = np.abs(matrix).max() / max(slope, 1e-300) * 10.0 ** -np.arange(3, 9)
        for radius in radii:
            round_ = [pair]
            try:
                for point in lam + radius * _CIRCLE:
                    round_.append(self._walk(round_[-1], point, circles=False))
            except SplittingError:
                continue
            series = np.fft.fft([one[0].projection for one in round_[1:]], axis=0) / len(_CIRCLE)
            if np.abs(series[-4:]).max() < _ANALYTIC * np.abs(series[0]).max():
                return _Disc(lam, radius, series[:-4])
        return _Disc(lam, radii[1], None)

    def _in_spectrum(self, lam: complex) -> SplittingError:
        return SplittingError(
            f"lambda = {show(lam)} is in the essential spectrum of the {SIDE_NAMES[self._end.side]} "
            f"end. {NAME_A_SIDE if self._inside else INTO_THE_SPECTRUM}",
            lam,
        )


def _size(pair: Pair) -> float:
    rates: Array = np.append(pair[0].rates, pair[1].rates)
    return float(np.abs(rates).max())
