"""An end at infinity where A tends to its limit like a power of 1 / x.

Beyond some distance A is a polynomial in u, a root of the inverse distance, to round-off. That gives
the limit, and lets solutions be followed in from infinity with no more calls of the user's function.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from bvevans.errors import NoValue
from bvevans.problem.sampling import Sampler, horner
from bvevans.support import chebyshev
from bvevans.support.arguments import Array

# The root of 1 / x, and the degree. The first serves radial waves and Coulomb's law at little cost.
_MODELS = (1, 2), (1, 4), (1, 8), (1, 16), (2, 16), (4, 24)
_LOW_DEGREE = 4  # such a fit loses no digits, and needs no samples far out, where A may overflow
_WORTH_THE_WAY = 48  # lengths, up to which the start moves out to get one
_FURTHER = 4  # or times as far as the first fit of any degree, in which a wave may still hide
_FEWEST_CHECKS = 32
_FIT_ERROR = 1e-13  # against the size of A
_AT_THE_LIMIT = 2.0**-60  # of u
_ZERO = 1e-11  # what the fit leaves of an entry that tends to zero
_STEP, _MOST_STEPS = 2**0.25, 48  # of the distance at which the fit begins
_CHECKS = 2 ** np.append(np.arange(0, 9, 1 / 32), np.arange(9, 40, 0.5))
_WAY_OUT = 2 ** np.arange(0, 16, 1 / 32)  # in starts
_FADED = 36.0  # e-folds of the gap, over which a solution falls to 1e-8


@dataclass(frozen=True, eq=False)
class Tail:
    """For x = centre + side * t with t >= start, A is a polynomial of that `degree` in
    u = (start / t)**(1 / root). A power of t in a solution is taken as one of t / `length`."""

    sampler: Sampler
    side: int
    centre: float
    start: float
    root: int
    degree: int
    length: float
    reaches: bool  # A has values so far out that they are its limit

    @cached_property
    def x(self) -> Array:
        """Where A is sampled for the fit."""
        return self.position(self.start / self._nodes**self.root)

    def position(self, t: Array | float) -> Array:
        return self.centre + self.side * np.asarray(t)

    def basis(self, u: Array) -> Array:
        """The polynomials that A less its limit is made of. They vanish at u = 0."""
        return u[..., None] * chebvander(2 * u - 1, self.degree - 1)

    def fit(self, samples: Array) -> Array:
        """From A at `x` to its limit, followed by the coefficients of the `basis`."""
        series = np.tensordot(self._inverse, samples - samples[0], 1)  # a constant stays exact
        series[0] += samples[0]
        series[0] *= np.abs(series[0]) > _ZERO * np.abs(samples).max(axis=0)
        return series

    def series(self, lam: complex) -> Array:
        if self.sampler.polynomial:
            return horner(self._terms, lam)
        return self.fit(self.sampler.matrices(self.x, lam))

    def limit(self, lam: complex) -> Array:
        return self.series(lam)[0]

    def faded(self, lam: complex) -> float:
        """The x at which the solutions that decay have done so. If none do, it is at the start."""
        t, series = self.start * _WAY_OUT, self.series(lam)
        u = (self.start / t) ** (1 / self.root)
        rates = np.linalg.eigvals(series[0] + np.tensordot(self.basis(u), series[1:], 1))
        gaps = 2 * np.abs(rates.real).min(axis=1)
        first = np.flatnonzero(gaps < gaps[-1] / 2).max(initial=0)  # past the last turning point
        steps = np.diff(t[first:], prepend=t[first] if first else self.start / 2)
        return float(self.position(t[first + (np.cumsum(gaps[first:] * steps) >= _FADED).argmax()]))

    @cached_property
    def _terms(self) -> Array:
        return self.fit(self.sampler.terms(self.x))

    @cached_property
    def _nodes(self) -> Array:
        if self.reaches:
            return np.maximum(chebyshev.nodes(self.degree), _AT_THE_LIMIT)
        angles = np.pi * (np.arange(self.degree + 1) + 0.5) / (self.degree + 1)
        low = 0.1 if self.degree <= _LOW_DEGREE else 0.0
        return low + (1 - low) * (1 - np.cos(angles)) / 2

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(np.column_stack([np.ones(self.degree + 1), self.basis(self._nodes)]))


def find_tail(
    sampler: Sampler, side: int, centre: float, least: float, length: float
) -> Tail | None:
    """A fit that begins near, but no nearer than `least`. None if A has no such form."""
    t = least * _CHECKS
    lams = sampler.probes[: 1 if sampler.polynomial else None]
    seen = np.hstack([sampler.glance(centre + side * t, lam, None) for lam in lams])
    valid = np.isfinite(seen).all(axis=(1, 2, 3))
    t, seen = t[valid], seen[valid]
    best = None
    for start in (least * _STEP ** np.arange(_MOST_STEPS)).tolist():
        is_too_far = best and start > max(_WORTH_THE_WAY * length, _FURTHER * best.start)
        if (beyond := t >= start).sum() < _FEWEST_CHECKS or is_too_far:
            break
        allowed = _FIT_ERROR * _entry_scales(np.abs(seen[beyond]).max(axis=0), start)
        models = [model for model in _MODELS if not best or model[1] <= _LOW_DEGREE]
        for reaches, (root, degree) in product((True, False)[not valid[-1] :], models):
            tail = Tail(sampler, side, centre, start, root, degree, length, reaches)
            if _fits(tail, t[beyond], seen[beyond], allowed):
                if degree <= _LOW_DEGREE:
                    return tail
                best = tail
                break
    return best


def _fits(tail: Tail, t: Array, seen: Array, allowed: Array) -> bool:
    try:
        series = tail.fit(tail.sampler.terms(tail.x))
    except NoValue:
        return False
    basis = tail.basis((tail.start / t) ** (1 / tail.root))
    return bool((np.abs(series[0] + np.tensordot(basis, series[1:], 1) - seen) <= allowed).all())


def _entry_scales(sizes: Array, start: float) -> Array:
    """What an error in each entry is to be held against: its size in any term, or else the size at
    which it would matter beside the entry that leads back."""
    sizes = sizes.max(axis=0)
    rate = max(np.abs(np.linalg.eigvals(sizes)).max(), 1 / start)
    matters = np.divide(rate**2, sizes.T, np.zeros_like(sizes), where=sizes.T > 0)
    np.fill_diagonal(matters, rate)
    return np.maximum(sizes, np.minimum(matters, sizes.max()))
