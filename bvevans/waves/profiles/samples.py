"""A profile that is given by samples: a guess from them, and their distance from the solution.

Each column is judged by its own range and its own noise.
"""

import warnings
from collections.abc import Callable

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.profiles.profile import Profile

_LEAST_NOISE = 1e-5  # of the range; a guess need follow the samples no better
_END_NOISE = 5e-3  # of the range; the tail that samples may leave at their ends
_OUTLIER = 3.0  # times the estimate of the noise, which is about four standard deviations
_CONSTANT = 1e-9  # of its size; a component of a profile that varies less is a constant


def seen_ends(values: Array) -> Array:
    ends, noise = values[[0, -1]].copy(), _END_NOISE * np.ptp(values, axis=0)
    ends[:] = np.where(np.abs(ends[0] - ends[1]) < noise, ends.mean(axis=0), ends)
    return np.where(np.abs(ends) < noise, 0, ends)


def smoothed(x: Array, values: Array) -> Callable[[Array], Array]:
    """A spline that leaves out the noise."""
    splines = [_spline((x - x[0]) / np.ptp(x), column) for column in values.T]
    return lambda points: np.column_stack([f((points - x[0]) / np.ptp(x)) for f in splines])


def misfit_of(profile: Profile, x: Array, values: Array) -> tuple[float, float]:
    """The largest distance of a column from the profile, against its range: as it is, and less
    the noise of the column."""
    ranges, found = np.ptp(values, axis=0), profile(x)
    varies = np.ptp(found, axis=0) > _CONSTANT * profile.sizes
    units = np.where(varies & (ranges > 0), ranges, np.maximum(ranges, profile.sizes))
    # The phase condition may have moved the profile a little along x.
    miss, slope = ((found - values) / units).ravel(), (profile.derivatives(x)[1] / units).ravel()
    shift = miss @ slope / (slope @ slope) if slope.any() else 0.0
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
        spline = UnivariateSpline(x, (column - mean) / unit, s=2 * len(x) * noise**2, ext="const")
    if np.ptp(spline(x)) < noise:  # a constant, which has no shape to be magnified
        return lambda points: np.full(len(points), mean * (abs(mean) > noise * unit))
    return lambda points: mean + unit * spline(points)
