"""Where a function of x lives: its centre, its width, and how far out it has settled."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array

_SETTLED = 2e-14  # of its size; a little above round-off
_CALM = 1.5  # a function has settled if it stays put while the distance grows by this factor
_STEP = 0.03  # between samples, against their distance from the nearest landmark
_CLEAR = 1 / 8  # spans beyond the last landmark, before which a calm may be a flat top
_SCANNED = 1e3  # spans of the landmarks; no exponential tail is longer
_UNSETTLED = 150.0  # spans at which to take the limit of a function that does not settle
_TANH_ENDS = 24.0  # widths beyond which tanh is 1 to round-off
_ACROSS = 200  # samples between two walls
_FAINT = 1e-6  # a change below this part of a size may be noise, and is not magnified


@dataclass(frozen=True)
class Place:
    """The points `x` show all of a function. The first and the last are safely far out.

    It has reached its limits, to round-off, at `reach`, on those sides on which it `settles`.
    If it has kinks, they are among its `marks`.
    """

    x: Array
    centre: float
    width: float
    reach: tuple[float, float]
    settles: tuple[bool, bool] = (True, True)
    marks: tuple[float, ...] = ()

    @classmethod
    def around(cls, centre: float, width: float) -> "Place":
        """That of tanh((x - centre) / width)."""
        x = _samples(centre + width * np.array([-1.0, 1.0]), _TANH_ENDS * width)
        return cls(x, centre, width, (x[0], x[-1]))

    @classmethod
    def of_samples(cls, x: Array) -> "Place":
        return cls(x, (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2, (x[0], x[-1]))

    def within(self, low: float, high: float) -> "Place":
        """Cut at walls. An infinite bound is none."""
        walls = [bound for bound in (low, high) if np.isfinite(bound)]
        across = np.linspace(low, high, _ACROSS) if len(walls) == 2 else walls
        return replace(self, x=np.union1d(self.x[(self.x > low) & (self.x < high)], across))


def locate(function: Callable[[Array], Array], marks: Array) -> Place | None:
    """None if it is constant. The function gives (len(x), groups, members), where the members of a
    group have the same units. It may overflow beyond where it has settled."""
    span = marks[-1] - marks[0]
    x = _samples(marks, _SCANNED * span)
    values = function(x)
    near = (x > marks[0] - span) & (x < marks[-1] + span)
    sizes = np.abs(np.where(np.isfinite(values), values, 0)[near]).max(axis=(0, 2))
    (first, left), (last, right) = (
        _calm_at(side * (x[::side] - mark) / span, values[::side], sizes)
        for side, mark in ((-1, marks[0]), (1, marks[-1]))
    )
    kept = slice(len(x) - 1 - first, last + 1)
    x, values, settles = x[kept], values[kept], (bool(left.all()), bool(right.all()))
    usable = left & right & np.isfinite(values).all(axis=(0, 2))
    values, sizes = values[:, usable], sizes[usable]
    moving = [
        np.flatnonzero((np.abs(values - limit).max(axis=2) > _SETTLED * sizes).any(axis=1))
        for limit in values[[0, -1]]
    ]
    if moving[0].size and moving[1].size and (extent := centre_and_width(x, values, sizes)):
        reach = x[moving[0][0] - 1], x[moving[1][-1] + 1]
        return Place(x, *extent, reach, settles, tuple(marks))
    if usable.all():
        return None
    return Place(x, (marks[0] + marks[-1]) / 2, span, (x[0], x[-1]), settles, tuple(marks))


def sizes_of(values: Array, groups: int) -> Array:
    """The largest value in each group of columns."""
    return np.abs(values).reshape(len(values), groups, -1).max(axis=(0, 2))


def changes(values: Array, sizes: Array) -> Array:
    """From each point to the next, with each group of columns measured by its own range."""
    values = values.reshape(len(values), len(sizes), -1)
    ranges = np.maximum(np.ptp(values, axis=0).max(axis=1), _FAINT * sizes)
    steps = np.abs(np.diff(values, axis=0)).max(axis=2)
    return (steps / np.where(ranges > 0, ranges, 1)).max(axis=1, initial=0)


def centre_and_width(x: Array, values: Array, sizes: Array) -> tuple[float, float] | None:
    """The middle (0 if that is near enough) and the width of where half of the change happens.

    None for a constant.
    """
    change = changes(values, sizes)
    if change.sum() < _FAINT:  # the round-off of a constant
        return None
    low, high = np.interp([0.25, 0.75], np.append(0, np.cumsum(change)) / change.sum(), x)
    return float((low + high) / 2 * (abs(low + high) > (high - low) / 2)), float(high - low)


def _samples(marks: Array, beyond: float) -> Array:
    """Graded away from each mark, and never on one, where a formula may be 0 / 0."""
    gaps, parts = np.diff(marks), []
    nearest = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))
    room = np.concatenate([[beyond], gaps / 2, [beyond]])
    for mark, unit, left, right in zip(marks, nearest, room, room[1:], strict=False):
        for side, reach in ((-1, left), (1, right)):
            steps = np.arange(_STEP / 2, np.arcsinh(reach / unit), _STEP)
            parts.append(mark + side * unit * np.sinh(steps))
    return np.unique(np.concatenate(parts))


def _calm_at(distances: Array, values: Array, sizes: Array) -> tuple[int, Array]:
    """The index of a point that is safely far out, and which groups have settled there.

    The distances increase, and are in spans beyond the last landmark.
    """
    start, window = np.searchsorted(distances, _CLEAR), int(np.log(_CALM) / _STEP) + 1
    tail = values[start:]
    with np.errstate(invalid="ignore"):
        calm = np.abs(tail[window:] - tail[:-window]).max(axis=2) <= _SETTLED * sizes
    calm = np.lib.stride_tricks.sliding_window_view(calm, 3, axis=0).all(axis=2)  # not by chance
    settled = np.asarray(calm.any(axis=0))
    otherwise = np.searchsorted(distances, _UNSETTLED)
    return int(np.where(settled, start + calm.argmax(axis=0) + window, otherwise).max()), settled
