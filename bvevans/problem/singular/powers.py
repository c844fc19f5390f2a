"""The power laws that the entries of A follow towards a singular end, and where they begin."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bvevans.errors import NoValue
from bvevans.problem.sampling import PROBES, Sampler
from bvevans.support.arguments import Array

OFF_ROUND = 0.8312  # keeps samples off the powers of two, where cancellation is exact
NEAR_WHOLE = 0.03  # a logarithmic factor moves a power by less, at the distances that are used
NO_RATE = PROBES[0] * 2.0**-240  # a lambda that plays no part, in any units
_FRACTION = 12  # powers are taken as whole twelfths, if they nearly are
_ORDINARY = 8.0  # up to this length, the finer features of A need not be asked for a shorter one
_BENT = 0.5  # the change of power that marks a feature of an entry


def entry_sizes(sampler: Sampler, x: Array) -> Array:
    """The largest that each entry is in any term, (len(x), n, n); not finite where A has no value."""
    lams = PROBES[: 1 if sampler.polynomial else None]
    return np.abs(np.hstack([sampler.glance(x, lam, None) for lam in lams])).max(axis=1)


def slopes(t: Array, sizes: Array) -> Array:
    """The power of t from each sample to the next; NaN for an entry that is zero."""
    with np.errstate(all="ignore"):
        found = np.diff(np.log(sizes), axis=0) / np.diff(np.log(t))[:, None, None]
    return np.where(np.isfinite(found), found, np.nan)


def rounded(powers: Array) -> Array:
    nearest = np.round(powers * _FRACTION) / _FRACTION
    return np.where(np.abs(powers - nearest) < NEAR_WHOLE, nearest, powers)


def least_shear(excess: Array) -> Array | None:
    """The least p >= 0 with p[i] - p[j] >= excess[i, j], which is NaN where it does not matter.
    None if there is no such p."""
    shear, excess = np.zeros(len(excess)), np.nan_to_num(excess, nan=-np.inf)
    for _ in range(len(excess) + 1):
        needed = np.maximum(shear, (excess + shear).max(axis=1))
        if (needed - shear).max() < NEAR_WHOLE / 10:
            return shear
        shear = needed
    return None


def natural_length(t: Array, sizes: Array, has_acted: Callable[[float, complex], bool]) -> float:
    """A power of two: about the first of the distances t over which A `has_acted`. That is without
    lambda if it can be, since nothing tells the size of lambda yet."""

    def first(lam: complex) -> float | None:
        with suppress(NoValue):
            return next((distance for distance in t.tolist() if has_acted(distance, lam)), None)
        return None

    length = first(NO_RATE) or np.inf
    if length > _ORDINARY:  # a feeble wave acts far beyond its own width, or never
        powers = slopes(t, sizes)
        bent = (np.abs(powers - powers[0]) > _BENT).any(axis=(1, 2))
        length = min(length, max(t[bent.argmax()], 1.0) if bent.any() else np.inf)
    if length == np.inf:
        length = first(PROBES[0]) or t[-1]
    return float(2.0 ** np.round(np.log2(length)))
