"""The typical size of each unknown, so that no threshold compares unlike quantities."""

from dataclasses import replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.dimensions import Units
from bvevans.waves.equations.operator import Background, Terms
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.profiles.adaptation import for_residual
from bvevans.waves.profiles.place import sizes_of
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady

_NEGLIGIBLE = 1e-6  # an unknown that counts for less in every equation may be noise
_ROUND_OFF = 1e-11  # the slope that a constant may show, against its size over the width


def couplings(steady: Steady, terms: Terms, width: float) -> Array:
    """(equations, unknowns): how much a change of 1 in an unknown moves a steady equation."""
    m, size = len(steady.equations.unknowns), steady.transverse.size
    total = np.zeros((m, m))
    for (power, order), matrices in terms.items():
        if power == 0:
            largest = _finite(np.abs(matrices)).max(axis=0)
            total += largest.reshape(m, size, m, size).max(axis=(1, 3)) / width**order
    return total


def term_sizes(steady: Steady, terms: Terms, at: Background) -> Array:
    """For each equation, the size of the terms that have to cancel."""
    total = np.zeros(at.derivatives.shape[1:])
    for order, matrices in by_order(terms, 0).items():
        total += (np.abs(matrices) @ np.abs(at.derivatives[order])[..., None])[..., 0]
    return sizes_of(_finite(total), len(steady.equations.unknowns))


def typical_sizes(steady: Steady, terms: Terms, at: Background, width: float) -> Array:
    """The largest value of each unknown, or else the least with which it would count."""
    m = len(steady.equations.unknowns)
    seen, coupling = sizes_of(at.derivatives[0], m), couplings(steady, terms, width)
    loads = term_sizes(steady, terms, at)
    least = _least_that_counts(coupling, loads)
    if ((seen == 0) & ((least > 0) | steady.operator.has_x)).any():
        # The linearisation shows neither a source, nor terms that cancel to round-off.
        loads = np.maximum(loads, _finite(steady.magnitudes(at)).max(axis=0))
        least = _least_that_counts(coupling, loads)
    whole = coupling @ seen  # the slope of a constant is round-off, and gives no size
    sound = _least_that_counts(coupling, np.where(loads > _ROUND_OFF * whole, loads, whole))
    least = np.where(seen > 0, least, sound)
    sizes = completed(np.where(seen > _NEGLIGIBLE * least, seen, least), coupling)
    return sizes if sizes.all() else steady.dimensions.units(sizes, width).sizes


def resized(steady: Steady, profile: Profile) -> Profile:
    """With sizes for its unknowns that are zero."""
    x = steady.points(profile)
    if sizes_of(profile(x), len(profile.sizes)).all():
        return profile
    at = steady.background(x, profile.derivatives(x), profile.speed)
    return replace(profile, sizes=typical_sizes(steady, steady.terms(at), at, profile.extent[1]))


def completed(sizes: Array, coupling: Array) -> Array:
    """The zeros are replaced by the least sizes that count beside the others, where there are any."""
    for _ in sizes:
        if sizes.all():
            break
        sizes = np.where(sizes > 0, sizes, _least_that_counts(coupling, coupling @ sizes))
    return sizes


def natural_units(steady: Steady, profile: Profile) -> Units:
    return steady.dimensions.units(profile.sizes, profile.extent[1])


def relative_residual(steady: Steady, profile: Profile) -> float:
    """Of each equation, against the size of its own terms."""
    x = steady.points(profile)
    steady = for_residual(steady, profile)
    at = steady.background(x, profile.derivatives(x), profile.speed)
    terms, m = steady.terms(at), len(profile.sizes)
    scale, seen = term_sizes(steady, terms, at), sizes_of(at.derivatives[0], m)
    whole = couplings(steady, terms, width := profile.extent[1]) @ seen
    scale = np.where(scale > _ROUND_OFF * whole, scale, whole)  # m_x = 0 has no term to speak of
    if not seen.all():  # the terms of an unknown that is zero still have round-off
        absent = np.where(seen > 0, 0, steady.dimensions.units(seen, width).sizes)
        scale = np.maximum(scale, _NEGLIGIBLE * couplings(steady, terms, width) @ absent)
    return float(ratio(sizes_of(steady.residual(at), m), scale).max())


def ratio(miss: Array, scale: Array) -> Array:
    """A miss of exactly zero is none, even where there is nothing to measure it by."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(miss == 0, 0, np.abs(miss) / scale)


def _least_that_counts(coupling: Array, loads: Array) -> Array:
    """The size at which an unknown matches the load of some equation; 0 if it meets no load."""
    meets = (coupling > 0) & (loads[:, None] > 0)
    least = np.where(meets, loads[:, None] / np.where(meets, coupling, 1), np.inf).min(axis=0)
    return _finite(least)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)
