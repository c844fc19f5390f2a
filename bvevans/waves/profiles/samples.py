"""A profile that is given by samples: a guess from them, and their distance from the solution.

Each column is judged by its own range and its own noise.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from bvevans.problem.ends import SIDES
from bvevans.support.arguments import Array
from bvevans.waves.profiles.profile import Profile

_LEAST_NOISE = 1e-6  # of the range; a guess need follow the samples no better
_END_NOISE = 5e-3  # of the range; the tail that samples may leave at their ends
_OUTLIER = 3.0  # times the estimate of the noise, which is about four standard deviations
_MOST_SHIFT, _ZOOMS = 0.25, 14  # in widths; and rounds that narrow it to 1e-9
_CLEAR = 10.0  # times the noise, above which a tail is seen
_CONSTANT = 1e-9  # of its size; a component of a profile that varies less is a constant


def seen_ends(values: Array) -> Array:
    ends, noise = values[[0, -1]].copy(), _END_NOISE * np.ptp(values, axis=0)
    ends[:] = np.where(np.abs(ends[0] - ends[1]) < noise, ends.mean(axis=0), ends)
    return np.where(np.abs(ends) < noise, 0, ends)


def smoothed(x: Array, values: Array, ends: Sequence[Array | None]) -> Callable[[Array], Array]:
    """A spline that leaves out the noise, and goes over to each of the `ends` exponentially."""
    place, columns = (x - x[0]) / np.ptp(x), []
    for index, column in enumerate(values.T):
        function = _spline(place, column)
        for side, end in zip(SIDES, ends, strict=True):
            if end is not None:
                function = _with_tail(function, place[::side], end[index], _noise(column))
        columns.append(function)
    return lambda points: np.column_stack([f((points - x[0]) / np.ptp(x)) for f in columns])


def misfit_of(profile: Profile, x: Array, values: Array) -> tuple[float, float]:
    """The largest distance of a column from the profile, against its range: as it is, and less
    the noise of the column."""
    ranges, found = np.ptp(values, axis=0), profile(x)
    varies = np.ptp(found, axis=0) > _CONSTANT * profile.sizes
    units = np.where(varies & (ranges > 0), ranges, np.maximum(ranges, profile.sizes))
    # The phase condition may have moved the profile a little along x.
    shift, step = 0.0, _MOST_SHIFT * profile.extent[1]
    for _ in range(_ZOOMS):
        trials, step = shift + step * np.linspace(-1, 1, 9), step / 4
        shift = min(trials, key=lambda own: np.abs((profile(x - own) - values) / units).sum())
    misses = np.abs(profile(x - shift) - values).max(axis=0)
    return float((misses / units).max()), float(
        ((misses - _OUTLIER * _noise(values)) / units).max()
    )


def _noise(values: Array) -> Array:
    """Fourth differences show it."""
    return np.median(np.abs(np.diff(values, 4, axis=0)), axis=0) / 4


def _spline(x: Array, column: Array) -> Callable[[Array], Array]:
    from scipy.interpolate import UnivariateSpline

    mean, unit = column.mean(), np.ptp(column)
    if not unit:
        return lambda points: np.full(len(points), column[0])
    noise = max(_noise(column) / unit, _LEAST_NOISE)
    with warnings.catch_warnings(action="ignore"):  # any fit will do for a guess
        spline = UnivariateSpline(
            x, (column - mean) / unit, k=min(5, len(x) - 1), s=2 * len(x) * noise**2, ext="const"
        )
    if np.std(spline(x)) < noise / 2:  # a constant, which has no shape to be magnified
        return lambda points: np.full(len(points), mean * (abs(mean) > noise * unit))
    return lambda points: mean + unit * spline(points)


def _with_tail(
    function: Callable[[Array], Array], x: Array, end: float, noise: Array
) -> Callable[[Array], Array]:
    """Noise about an end state may be where the equations have no value. The points x go outwards."""
    apart = function(x) - end
    least = _CLEAR * np.maximum(noise, _LEAST_NOISE * np.ptp(apart))
    clear, clearer = (np.flatnonzero(np.abs(apart) > f * least) for f in (1, _CLEAR))
    if not clearer.size or clear[-1] == len(x) - 1:
        return function
    inner, last = min(clearer[-1], clear[-1] - 1), clear[-1]
    rate = np.log(max(abs(apart[inner] / apart[last]), 2)) / (x[last] - x[inner])

    def joined(points: Array) -> Array:
        beyond = (points - x[last]) * rate
        return np.where(beyond > 0, end + apart[last] * np.exp(-np.abs(beyond)), function(points))

    return joined
