"""The curves through the origin, from the Taylor series of D there in lambda and the Bloch number.

Near the origin D is known to the same few digits as anywhere, while the growth on these curves vanishes
like k^2. So contours cannot see its sign, and the coefficients can.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from bvevans.linalg.dense import components
from bvevans.spectrum.bloch.tiles import Tile
from bvevans.spectrum.results import Sideband
from bvevans.support.arguments import Array

_SAFETY = 5.0  # a coefficient within so many errors of zero is taken to vanish
_SHAKES = 3  # copies of the series with noise in them
_MOST = 12  # zeros at the origin


@dataclass(frozen=True)
class Contact:
    """So many curves meet at the origin. If they leave it as a root of k, `sidebands` is None; one of
    them then goes into the right half plane."""

    multiplicity: int
    sidebands: tuple[Sideband, ...] | None


def contact(tile: Tile, wavelength: float) -> Contact:
    """`tile` is the one about the origin. The variables are its t and s = i k wavelength."""
    terms = _variants(tile)
    m = int(_is_there(terms)[: _MOST + 1, 0].argmax())
    if not m:
        return Contact(0, ())
    terms = terms[:, : 2 * m + 1, : 2 * m + 1] / terms[:, m, 0, None, None]
    p, q = np.indices(terms.shape[1:])
    if _is_there(terms)[p + q < m].any():
        return Contact(m, None)
    terms = terms * (p + q >= m)
    slopes = _matched([polynomial.polyroots(one[p + q == m]) for one in terms])
    errors = _SAFETY * np.abs(slopes - slopes[0]).max(axis=0)
    labels = components(np.abs(slopes[0][:, None] - slopes[0]) <= errors[:, None] + errors)
    found, radius = [], tile.square.radius
    for label in np.unique(labels):
        slope, count = slopes[:, labels == label].mean(axis=1), int((labels == label).sum())
        moving = np.array([_in_frame(one, own) for one, own in zip(terms, slope, strict=True)])
        if _is_there(moving)[(2 * p + q < m + count) & (p < count) & (p + q > m)].any():
            return Contact(m, None)
        bends = _matched(
            [polynomial.polyroots(one[(2 * p + q == m + count) & (p <= count)]) for one in moving]
        )
        velocity = complex(*(float(part[0] * _is_there(part)) for part in (slope.real, slope.imag)))
        for bend in -radius * wavelength**2 * bends.real.T:
            error = _SAFETY * float(np.abs(bend - bend[0]).max())
            found.append(Sideband(0 - radius * wavelength * velocity, float(bend[0]), error))
    return Contact(m, tuple(sorted(found, key=lambda one: (one.velocity.real, one.curvature))))


def _variants(tile: Tile) -> Array:
    """Taylor coefficients (variant, p, q). The first is the best, and the others show its error."""
    generator, shape = np.random.default_rng(0), tile.series.shape
    weights = np.square(np.abs(tile.series)).sum(axis=0)
    orders = np.arange(shape[1]) - weights @ np.arange(shape[1]) / weights.sum()
    taylor = np.array([orders**q / math.factorial(q) for q in range(2 * _MOST + 1)]).T
    ratio = np.vdot(tile.rough, tile.series) / np.vdot(tile.rough, tile.rough)
    shakes = tile.noise * np.exp(2j * np.pi * generator.random((_SHAKES, *shape)))
    return (
        np.array([tile.series, _aligned(ratio * tile.rough, tile.series), *(tile.series + shakes)])
        @ taylor
    )


def _aligned(rough: Array, series: Array) -> Array:
    """Times the function of lambda that brings it nearest, as the two may differ by such a factor."""
    shifted = [
        np.pad(rough, [(p, 0), (0, 0)])[: len(rough)].ravel() for p in range(len(rough) // 2)
    ]
    columns = np.transpose(shifted)
    return (columns @ np.linalg.lstsq(columns, series.ravel(), rcond=None)[0]).reshape(rough.shape)


def _is_there(variants: Array) -> Array:
    return np.asarray(np.abs(variants[0]) > _SAFETY * np.abs(variants - variants[0]).max(axis=0))


def _in_frame(terms: Array, slope: complex) -> Array:
    """In t - slope s."""
    moved = np.zeros_like(terms)
    for p, q in np.ndindex(terms.shape):
        for j in range(min(p + 1, terms.shape[1] - q)):
            moved[p - j, q + j] += math.comb(p, j) * slope**j * terms[p, q]
    return moved


def _matched(roots: list[Array]) -> Array:
    """Each list in the order of the first."""
    from scipy.optimize import linear_sum_assignment

    orders = [linear_sum_assignment(np.abs(roots[0][:, None] - own))[1] for own in roots]
    return np.array([own[order] for own, order in zip(roots, orders, strict=True)], complex)
