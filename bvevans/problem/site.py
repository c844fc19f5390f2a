"""Where the wave is and how wide, whatever the units of x, lambda and W.

Each entry of A is compared only with itself, so no scaling of the unknowns can hide it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np

from bvevans.errors import NoValue
from bvevans.problem.sampling import PROBES, Sampler
from bvevans.support.arguments import Array

Bounds = tuple[float, float]
View = Callable[[Array], Array]  # from x to (len(x), entries), with NaN where A has no value

_NEAREST, _FURTHEST = -80, 90  # powers of two, which span 1e-20 to 1e20 with room for a shift
_FIRST_REACH, _NEXT_REACH = 10, 8  # no function is called much further out than it changes
_ORDINARY, _GENTLE = -6, 0.1  # a power of two, and the share of its range by which A changes there
_SIGNIFICANT = 1e-13  # a smaller change of an entry is round-off
_EDGE = 1e-6  # a wave ends where this much of its change is left
_WIDTHS_IN_A_SPAN = 8  # makes the width of sech^2 about 2
_STEEP = 0.25  # a step by this share of an entry's range is looked into
_MOST_HALVINGS, _MOST_POINTS = 48, 1000  # they end the closing in on jumps
_EVEN_POINTS, _DENSE_POINTS = 64, 10_000  # of a first and of a close look at an interval
_SEARCH_RATIO = 1.02  # finds the tails of a pulse that lies 1000 widths away
_NEAR, _FAR_STEP, _FAR = 16, 32, 2**20  # for a bead near the origin, and a pulse far from it
_MOST_TRIALS = 2**13  # where the function keeps failing; an odd stride keeps both ways
_MIDDLE_STEP, _MIDDLE = 0.5, 2**11  # for a well of ordinary width that has no tails
_BINS = 12  # a mean over so many points has the right size
_ENTRYWISE_UP_TO = 16  # a larger A is seen through the sums of its rows
_SEARCHED_UP_TO = 64  # the n beyond which the search would cost more than the answer


@dataclass(frozen=True)
class Site:
    """A changes between `low` and `high`, which are equal if it only jumps, or is constant.

    `x` are points that show the change, and `labels` are equal for neighbours where A is alike.
    """

    low: float
    high: float
    x: Array
    labels: Array

    @classmethod
    def spanning(cls, low: float, high: float) -> "Site":
        """Without a look at A."""
        return cls(low, high, np.linspace(low, high, 9)[3:-3], np.arange(3))

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return (self.high - self.low) / _WIDTHS_IN_A_SPAN

    def quadrature(self, low: float, high: float) -> tuple[Array, Array]:
        """A few points, and weights that give a rough mean of A over an interval."""
        edges = np.concatenate([[-np.inf], (self.x[1:] + self.x[:-1]) / 2, [np.inf]])
        cells = np.diff(np.clip(edges, low, high)) if low < high else np.ones(len(self.x))
        groups = [
            np.flatnonzero(self.labels == label) for label in np.unique(self.labels[cells > 0])
        ]
        x = np.array([self.x[group[cells[group].argmax()]] for group in groups])
        # The tilt keeps the mean of an odd coefficient from vanishing.
        weights = np.array([cells[group].sum() for group in groups]) * np.linspace(1, 2, len(x))
        return x, weights / weights.sum()


def foothold(sampler: Sampler, start: float, bounds: Bounds) -> tuple[float, complex]:
    """An x and a lambda at which A has a value. Far from its own scales a formula overflows."""
    try:
        sampler.matrices(np.array([start]), PROBES[0])
    except NoValue as error:
        if not isinstance(error.__cause__, OverflowError | None):
            raise
        tiny = [PROBES[0] * 2.0 ** (_NEAREST * power) for power in (1, 2, 3)]
        elsewhere = (
            _within(x, bounds)[:: len(x) // _MOST_TRIALS | 1] for x in _searches(start, bounds)
        )
        trials = ((x, PROBES[0]) for points in elsewhere for x in points.tolist())
        for x, lam in chain(((start, lam) for lam in tiny), trials):
            with suppress(NoValue):
                sampler.matrices(np.array([x]), lam)
                return x, lam
        raise
    return start, PROBES[0]


def view_of(sampler: Sampler, n: int, lams: Sequence[complex]) -> View:
    """Real and imaginary parts are entries of their own."""
    direction = None if n <= _ENTRYWISE_UP_TO else np.sqrt(np.arange(n, 2.0 * n))

    def view(x: Array) -> Array:
        seen = [
            sampler.glance(x, lam, direction) for lam in lams[: 1 if sampler.polynomial else None]
        ]
        flat = [values.reshape(len(x), math.prod(values.shape[1:])) for values in seen]
        return np.hstack(flat).view(float)

    return view


def find_site(
    view: View,
    starts: Sequence[float],
    bounds: Bounds,
    *,
    dense: bool = False,
    smooth: bool = False,
) -> Site | None:
    """From distances that double away from each of `starts`. None if A is constant there.

    If A is `smooth`, a wave that shows at ordinary distances has nothing finer inside it.
    """
    samples, length = _Samples(view, bounds), bounds[1] - bounds[0]
    samples.add(np.array(starts))
    nearest, reach = _NEAREST, _FIRST_REACH
    if length < math.inf:
        count = _DENSE_POINTS if dense else _EVEN_POINTS
        samples.add(bounds[0] + length * (np.arange(count) + 0.5) / count)
        reach = math.ceil(math.log2(length))
        nearest = reach - _FIRST_REACH
    elif smooth:
        samples.add(_around(starts, _ORDINARY, reach))
        nearest = _ORDINARY if samples.is_gentle(_around(starts, _ORDINARY, _ORDINARY)) else nearest
    while True:
        samples.add(_around(starts, nearest, reach))
        changing, calm = samples.changing(), samples.calm(starts[0])
        if length < math.inf or reach >= _FURTHEST or changing.any() and calm[changing].all():
            break
        nearest, reach = reach + 1, reach + _NEXT_REACH
    if not changing.any():
        return None
    if not (changing & calm).any():  # the scan will say how it fails to settle
        return Site.spanning(starts[0] - _WIDTHS_IN_A_SPAN / 2, starts[0] + _WIDTHS_IN_A_SPAN / 2)
    return samples.site(changing & calm)


def search(view: View, n: int, start: float, bounds: Bounds) -> float | None:
    """A point at which A is not what it is at `start`."""
    reference = view(np.array([start]))
    for points in _searches(start, bounds) if n <= _SEARCHED_UP_TO else ():
        for x in np.array_split(_within(points, bounds), 1 + len(points) // _MOST_POINTS):
            differs = (np.abs(view(x) - reference) > _SIGNIFICANT * np.abs(reference)).any(axis=1)
            if differs.any():
                return float(x[differs.argmax()])
    return None


def _searches(start: float, bounds: Bounds) -> Iterator[Array]:
    """Sets of points, the likeliest first: people put things at round numbers."""
    decades = 10.0 ** np.arange(round(_NEAREST * math.log10(2)), round(_FURTHEST * math.log10(2)))
    yield _both_ways(np.outer(decades, np.arange(1, 10)).ravel())
    steps = 2.0 ** np.arange(_NEAREST, _FURTHEST, math.log2(_SEARCH_RATIO))
    yield start + _both_ways(steps[np.abs(np.log(steps)).argsort()])
    yield start + np.linspace(-_NEAR, _NEAR, 2 * _DENSE_POINTS)
    yield start + _both_ways(np.arange(_NEAR, _MIDDLE, _MIDDLE_STEP))
    if math.isinf(bounds[0]) == math.isinf(bounds[1]):  # a half line has its wave near its end
        yield start + _both_ways(np.arange(_FAR_STEP, _FAR, _FAR_STEP, dtype=float))


def _around(starts: Sequence[float], nearest: int, furthest: int) -> Array:
    return np.add.outer(starts, _both_ways(2.0 ** np.arange(nearest, furthest + 1))).ravel()


def _both_ways(distances: Array) -> Array:
    return np.outer(distances, [1, -1]).ravel()


def _within(x: Array, bounds: Bounds) -> Array:
    return x[(x > bounds[0]) & (x < bounds[1])]


class _Samples:
    """The entries of A at increasing x."""

    def __init__(self, view: View, bounds: Bounds) -> None:
        self._view, self._bounds = view, bounds
        self.x = np.empty(0)
        self.values = view(self.x)

    def add(self, x: Array) -> bool:
        x = np.setdiff1d(_within(x, self._bounds), self.x)
        if not x.size:
            return False
        values = self._view(x)
        valid = np.isfinite(values).all(axis=1)
        self.x, order = np.unique(np.append(self.x, x[valid]), return_index=True)
        self.values = np.vstack([self.values, values[valid]])[order]
        return bool(valid.any())

    def changing(self) -> Array:
        return self._ranges() > _SIGNIFICANT * np.abs(self.values).max(axis=0, initial=0)

    def is_gentle(self, x: Array) -> bool:
        """Whether A changes, but only by a little on the steps beside these points."""
        if not (changing := self.changing()).any():
            return False
        beside = np.isin(self.x[1:], x) | np.isin(self.x[:-1], x)
        return bool(beside.any() and self._steps(changing)[beside].max() < _GENTLE)

    def calm(self, start: float) -> Array:
        """The entries that do not change over the outer half of the way to each open end."""
        calm = np.ones(self.values.shape[1], bool)
        for x, bound in zip((self.x[:1], self.x[-1:]), self._bounds, strict=True):
            if x.size and math.isinf(bound):
                last, halfway = np.abs(self.x - [x, (x + start) / 2]).argmin(axis=1)
                calm &= np.abs(self.values[last] - self.values[halfway]) <= self._edge_levels()
        return calm

    def site(self, entries: Array) -> Site:
        """Halving the steep steps climbs from a glimpse of a tail to the wave itself."""
        most = len(self.x) + _MOST_POINTS
        for _ in range(_MOST_HALVINGS):
            middles = ((self.x[1:] + self.x[:-1]) / 2)[self._steps(entries) > _STEEP]
            if len(self.x) + len(middles) > most or not self.add(middles):
                break
        values, levels = self.values[:, entries], self._edge_levels()[entries]
        left, right = ((np.abs(values - values[end]) > levels).any(axis=1) for end in (0, -1))
        low, high = self.x[left.argmax()], self.x[::-1][right[::-1].argmax()]
        steps = self._steps(entries)
        change = np.append(0, np.cumsum(steps))
        labels = np.floor(_BINS * change / change[-1])
        # Of a stretch where nothing changes, only the ends are kept.
        moves = np.pad(steps > _EDGE, 1)
        kept = moves[1:] | moves[:-1]
        return Site(float(low), float(max(low, high)), self.x[kept], labels[kept])

    def _ranges(self) -> Array:
        return np.abs(self.values - self.values[:1]).max(axis=0, initial=0)

    def _edge_levels(self) -> Array:
        sizes = np.abs(self.values).max(axis=0, initial=0)
        return np.maximum(_EDGE * self._ranges(), _SIGNIFICANT / 10 * sizes)

    def _steps(self, entries: Array) -> Array:
        steps = np.abs(np.diff(self.values[:, entries], axis=0))
        return (steps / self._ranges()[entries]).max(axis=1)
