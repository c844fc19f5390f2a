"""A singular point at a finite x, where entries of A grow like powers of the distance t.

It is regular if a shear Z_i = t**p_i W_i leaves no worse than a simple pole. Solutions then go like
powers of t, whose exponents are the eigenvalues of the residue.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from bvevans.errors import InputError
from bvevans.problem.sampling import PROBES, Sampler, horner
from bvevans.problem.singular import powers
from bvevans.support.arguments import Array

DEEPEST = 2.0**-120  # the least distance from x = 0 that A is sampled at
_FURTHEST = 2.0**70  # lengths up to 1e20 are natural to some problem
_ULPS = 2**12  # nearer to a point other than 0, the rounding of x hides the power
_STEADY, _RUN = 2e-3, 4  # a power holds if it changes by less over so many octaves
_SHARE = 8  # lengths of the point in an interval, at least
_MOVED = 0.5  # the change in an exponent at which the rest of A has come to matter
_DEGREE, _MOST_HALVINGS = 14, 10  # of the fit next to the point, and of its reach
_FIT_ERROR = 5e-14  # against each entry
_EPS = float(np.finfo(float).eps)
_KEPT_FITS = 64  # shooting asks for one lambda again and again


class Point:
    """A is sampled at x + inwards * t, for t below `room`.

    An entry of A grows like t**-orders, which is NaN if it is zero. `shear` is None if the point is
    irregular. `length` is the distance over which the pole rules.
    """

    def __init__(self, sampler: Sampler, x: float, inwards: int, room: float) -> None:
        self.sampler, self.x, self.inwards = sampler, x, inwards
        nearest, furthest = max(_ULPS * math.ulp(x), DEEPEST), min(room / 2, _FURTHEST)
        t = powers.OFF_ROUND * 2.0 ** np.arange(math.ceil(math.log2(nearest)), math.log2(furthest))
        sizes = powers.entry_sizes(sampler, self._at(t))
        found = powers.slopes(t, sizes)
        start = self._start_of_powers(found, sizes)
        self.orders = powers.rounded(-found[start])
        self.shear = self._shear(t[start])
        self._powers = np.zeros(sampler.size) if self.shear is None else self.shear
        self._innermost = float(t[start])
        length = powers.natural_length(t[start:], sizes[start:], self._has_acted)
        self.length = float(min(length, 2 ** np.floor(np.log2(room / _SHARE))))
        self._reach, self._nodes = 0.0, np.empty(0)
        self._series = lru_cache(_KEPT_FITS)(self._fitted)
        if self.shear is not None and (x or start):
            self._fit_nearby()

    def values(self, x: Array, t: Array, lam: complex | None) -> Array:
        """As `Sampler.values`. Next to the point, x has lost the digits that t still has."""
        near = t < self._reach
        if not near.any():
            return self.sampler.values(x, lam)
        fitted = self._from_series(self._series(lam), t[near])
        if near.all():
            return fitted
        rest = self.sampler.values(x[~near], lam)
        values = np.empty((len(x), *rest.shape[1:]), np.result_type(rest, fitted))
        values[near], values[~near] = fitted, rest
        return values

    def in_residue(self) -> Array:
        """Which entries have a simple pole after the shear."""
        left_over = 1 - self.orders + self._powers[:, None] - self._powers
        return (left_over < powers.NEAR_WHOLE) | np.eye(len(left_over), dtype=bool)

    def sheared(self, t: Array, lam: complex, unit: float) -> Array:
        """The matrix of t dZ/dt, for Z = W times its `units` and the powers of t / unit."""
        t = np.maximum(t, DEEPEST)
        values = self.values(self._at(t), t, None if self.sampler.polynomial else lam)
        values = horner(values, lam) if self.sampler.polynomial else values
        sizes = (t[:, None] / unit) ** self._powers * self.units(unit)
        weights = self.inwards * t[:, None, None] * sizes[:, :, None] / sizes[:, None]
        return values * weights + np.diag(self._powers)

    def units(self, t: float) -> Array:
        return t**self._powers

    def residue(self, lam: complex) -> Array:
        return self.sheared(np.zeros(1), lam, self.length)[0] * self.in_residue()

    def moved(self, t: float, lam: complex) -> float:
        """How far the exponents of A, frozen at the distance t, are from those of the residue."""
        there, here = (self._exponents(distance, lam) for distance in (self._innermost, t))
        return float(np.abs(here[:, None] - there).min(axis=1).max())

    def _exponents(self, t: float, lam: complex) -> Array:
        matrix = self.sampler.matrices(self._at(np.array([t])), lam)[0]
        return np.linalg.eigvals(self.inwards * t * matrix + np.diag(self._powers))

    def _at(self, t: Array) -> Array:
        return self.x + self.inwards * t

    def _start_of_powers(self, slopes: Array, sizes: Array) -> int:
        """The innermost sample from which on every entry follows a power. Further in, round-off in
        the formula has taken over."""
        for start in range(len(slopes) - _RUN):
            run, absent = slopes[start : start + _RUN], ~sizes[start : start + _RUN + 1].any(axis=0)
            if (absent | (np.ptp(run, axis=0) < _STEADY)).all():
                return start
        self.sampler.terms(self._at(np.array([max(_ULPS * math.ulp(self.x), DEEPEST)])))
        raise InputError(
            f"Next to x = {self.x:g} the entries of A do not go like powers of the distance, so it is "
            "no singular point that can be treated. Check its position, or put a Wall near it."
        )

    def _shear(self, t: float) -> Array | None:
        """If W_i' = c W_j, then W_j is taken as a derivative and given its power of t, even if A has no
        pole to ask for it. So y'' = lam y has the exponents 1 and 0, of y = t and y = 1."""
        x, lams = (
            self._at(np.array([t])),
            (powers.NO_RATE, 1 / powers.NO_RATE),
        )  # no pole drowns both
        with np.errstate(all="ignore"):
            first, second = (horner(self.sampler.glance(x, lam, None)[0], lam) for lam in lams)
        present = ~np.isnan(self.orders)
        plain = (present.sum(axis=1) == 1) & (first == second).all(axis=1)
        chains = present & plain[:, None] & ~np.eye(len(present), dtype=bool)
        for tight in (chains, np.triu(chains), np.zeros_like(chains)):
            excess = np.fmax(self.orders - 1, np.where(tight, 1 - self.orders, np.nan).T)
            if (shear := powers.least_shear(excess)) is not None:
                return shear
        return None

    def _has_acted(self, t: float, lam: complex) -> bool:
        if self.shear is not None:
            return self.moved(t, lam) > _MOVED
        # An irregular pole acts ever less on the way out, until it is spent or the rest takes over.
        here, before = (np.abs(self._exponents(distance, lam)).max() for distance in (t, t / 2))
        return bool(here < 1 or here > before)

    def _fit_nearby(self) -> None:
        """Each entry is its power of t times a polynomial, over as long a reach as that holds."""
        nodes = (1 - np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))) / 2
        checks, lam = 2 ** -np.arange(0, 12, 0.5), None if self.sampler.polynomial else PROBES[0]
        for halvings in range(1, _MOST_HALVINGS):
            self._reach = self.length / 2**halvings
            self._nodes, t = (np.abs(self._at(self._reach * r) - self.x) for r in (nodes, checks))
            seen = self.sampler.values(self._at(t), lam)
            miss = np.abs(self._from_series(self._fitted(lam), t) - seen) * self._power(t, seen)
            rounding = _EPS * max(abs(self.x), _SHARE * self.length) / np.minimum(t, self._nodes[0])
            allowed = np.multiply.outer(
                _FIT_ERROR + 2 * rounding, np.abs(seen * self._power(t, seen)).max(axis=0)
            )
            if (miss <= allowed).all():
                return
        raise InputError(
            f"Next to x = {self.x:g}, A is not a power of the distance times a smooth function, and "
            "round-off hides it there. Shift x so that the point is at 0, and write A so that "
            "nothing cancels there: expm1(x), not exp(x) - 1."
        )

    def _power(self, t: Array, like: Array) -> Array:
        return (t / self._reach).reshape(-1, *[1] * (like.ndim - 1)) ** np.nan_to_num(self.orders)

    def _fitted(self, lam: complex | None) -> Array:
        values = self.sampler.values(self._at(self._nodes), lam)
        smooth = values * self._power(self._nodes, values)
        inverse = np.linalg.inv(chebvander(2 * self._nodes / self._reach - 1, _DEGREE))
        series = np.tensordot(inverse, smooth - smooth[-1], 1)  # a constant stays exact
        series[0] += smooth[-1]
        return series

    def _from_series(self, series: Array, t: Array) -> Array:
        smooth = np.tensordot(chebvander(2 * t / self._reach - 1, _DEGREE), series, 1)
        return smooth / self._power(t, smooth)
