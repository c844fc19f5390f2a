"""Closing in on a point where A, or one of its first derivatives, is not continuous.

Halving the step divides the sixth differences of a smooth function by 64. Across a jump in the
p-th derivative it divides them by 2**p only, and the largest one shows where that is.
"""

from collections.abc import Callable

import numpy as np

from bvevans.support.arguments import Array

Glimpse = Callable[[Array], Array]  # from distances to (len, terms)

_ORDER = 6
_LEVELS, _SMOOTH_FALL = 3, 2.0**13  # so many halvings divide by less than this if p is at most 4
_ROUND_OFF_GAIN = 30  # of a sixth difference, on independent errors
_PLACES = 12  # at which the noise is measured
_NOISE_STEP = 3e-5  # of the reach: kinks closer than six such steps are too many to mesh


def find_breaks(
    glimpse: Glimpse, low: Array, high: Array, level: Array, origin: float
) -> tuple[Array, Array]:
    """One break in each interval, or NaN where there is none above `level`, which is for each term.

    Also returns the width of the last window, which holds the break.
    """
    start, step = low.copy(), (high - low) / (2 * _ORDER)
    places, stencil = np.full(len(low), np.nan), np.arange(_ORDER + 1)
    history = np.zeros((len(low), _LEVELS + 1))
    active = np.arange(len(low))
    values = _sample(glimpse, start[:, None] + step[:, None] * np.arange(2 * _ORDER + 1)) / level
    while active.size:
        # On a slope, the rounding of x makes differences of its own.
        rounding = (
            np.spacing(abs(origin) + start[active] + 2 * _ORDER * step[active]) / step[active]
        )
        rises = np.median(np.abs(np.diff(values, axis=1)), axis=1, keepdims=True)
        sizes = np.abs(np.diff(values, _ORDER, axis=1))
        sizes = np.nan_to_num(sizes / (1 + 2**_ORDER * rounding[:, None, None] * rises)).max(axis=2)
        first, largest = sizes.argmax(axis=1), sizes.max(axis=1)
        seen = largest > 1
        active, first, values = active[seen], first[seen], values[seen]
        history[active] = np.column_stack([history[active, 1:], largest[seen]])
        start[active] += first * step[active]
        places[active] = start[active] + _ORDER / 2 * step[active]
        kept = np.take_along_axis(values, (first[:, None] + stencil)[..., None], axis=1)
        divisible = 2 * step[active] > np.spacing(abs(origin) + places[active])
        active, kept = active[divisible], kept[divisible]
        step[active] /= 2
        between = start[active, None] + step[active, None] * (2 * stencil[:-1] + 1)
        values = np.repeat(kept, 2, axis=1)[:, :-1]
        values[:, 1::2] = _sample(glimpse, between) / level
    is_break = (history[:, 0] > 0) & (history[:, 0] < _SMOOTH_FALL * history[:, -1])
    return np.where(is_break, places, np.nan), 4 * _ORDER * step


def noise_of(glimpse: Glimpse, stretch: float, reach: float, round_off: Array) -> Array:
    """The size of what is rough nearly everywhere from 0 to `stretch`, for each term."""
    places = stretch * np.sqrt(2) * np.arange(1, _PLACES + 1) / (1.5 * _PLACES)
    step = _NOISE_STEP * min(reach, _PLACES * stretch)
    values = _sample(glimpse, places[:, None] + step * np.arange(_ORDER + 1))
    sizes = np.sort(np.nan_to_num(np.abs(np.diff(values, _ORDER, axis=1)))[:, 0], axis=0)
    return np.where(sizes[_PLACES // 4] > round_off, sizes[-2] / _ROUND_OFF_GAIN, 0)


def _sample(glimpse: Glimpse, distances: Array) -> Array:
    values = glimpse(distances.ravel())
    return values.reshape(*distances.shape, values.shape[1])
