"""The eigenvalue equation W' = A(x, lam) W and its two ends."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bvevans import arguments
from bvevans.arguments import Array
from bvevans.errors import InputError
from bvevans.sampling import PROBES, Sampler, horner, real_if_close
from bvevans.survey import Survey, find_limit, survey

SIDES = (-1, 1)
SIDE_NAMES = {-1: "left", 1: "right"}
_SAMPLE_BYTES = 2**22


@dataclass(frozen=True)
class End:
    """The half line x = origin + side * t, 0 <= t <= extent, on which A tends to `limit(lam)`."""

    side: int
    origin: float
    extent: float
    limit: Callable[[complex], Array]
    survey: Survey
    decay_rate: float
    rate_is_given: bool

    @property
    def tail(self) -> float:
        """A generous bound on what is left of the wave where the domain ends."""
        return self.survey.deviation_beyond(0.9 * self.survey.reach)

    def length(self, tolerance: float) -> float:
        """Where to cut the half line."""
        length = self.survey.length(tolerance)
        if self.rate_is_given:
            length = max(length, -math.log(tolerance) / self.decay_rate)
        return min(length, self.survey.reach)

    def position(self, distance: Any) -> Any:
        return self.origin + self.side * distance


class System:
    """W' = A(x, lam) W on the real line, with A tending exponentially to limits A-, A+.

    `matrix(x, lam)` returns the (n, n) matrix A and is analytic in lam. If it is a polynomial
    in lam, that is noticed and exploited. All options are found from A when left out.

    domain
        (left, right). A is evaluated only there, and counts as constant beyond. A domain too
        short for the tolerance of a computation is an error.
    limits
        (A-, A+), each a function of lam or a list of polynomial coefficients.
    decay_rate
        The theta in |A - A±| <= C exp(-theta |x|); one number or (left, right).
    k
        The dimension of the stable subspace of A+. When it is given, lam may also lie on the
        edge of the essential spectrum.
    matching_point
        The x at which D is the determinant of the decaying solutions. Best inside the wave.
    vectorized
        The function takes an array of x and returns shape (len(x), n, n), which is faster.
    """

    def __init__(
        self,
        matrix: Callable[..., Any],
        *,
        domain: tuple[float, float] | None = None,
        limits: tuple[Any, Any] | None = None,
        decay_rate: float | tuple[float, float] | None = None,
        k: int | None = None,
        matching_point: float = 0.0,
        vectorized: bool = False,
    ) -> None:
        self._sampler = Sampler(matrix, polynomial=False, vectorized=vectorized)
        self.matching_point = arguments.real("matching_point", matching_point)
        self.domain = None if domain is None else arguments.interval("domain", domain)
        if self.domain and not self.domain[0] < self.matching_point < self.domain[1]:
            raise InputError(
                f"The matching point x = {self.matching_point:g} is not inside the domain "
                f"{self.domain}. Give a matching_point inside it, near the centre of the wave."
            )
        self.k = None if k is None else arguments.integer("k", k, 0)
        self._limits = (None, None) if limits is None else arguments.pair("limits", limits)
        rates = (
            arguments.pair("decay_rate", decay_rate)
            if np.iterable(decay_rate)
            else [decay_rate] * 2
        )
        self._rates = [r if r is None else arguments.positive("decay_rate", r) for r in rates]
        self._real = True

    @classmethod
    def polynomial(cls, coefficients: Callable[..., Any], **options: Any) -> Self:
        """A = A0(x) + lam A1(x) + ..., from `coefficients(x) -> [A0, A1, ...]`.

        The options are those of `System`. When vectorised, a coefficient that does not depend
        on x may keep the shape (n, n).
        """
        system = cls(coefficients, **options)
        system._sampler.polynomial = True
        return system

    def __repr__(self) -> str:
        return f"System(n={self.n}, domain={self.domain})"

    @cached_property
    def n(self) -> int:
        """The number of equations."""
        n = self._sampler.terms(np.array([self.matching_point])).shape[-1]
        if self.k is not None and self.k > n:
            raise InputError(f"k = {self.k} exceeds the size n = {n} of A. Leave k out.")
        return n

    @property
    def decay_rates(self) -> tuple[float, float]:
        """Theta on the left and on the right."""
        return self.ends[0].decay_rate, self.ends[1].decay_rate

    @property
    def is_real(self) -> bool:
        """Whether A is real for real lam, so that the spectrum has conjugate symmetry."""
        return bool(self.ends) and self._real

    @property
    def is_pulse(self) -> bool:
        """Whether A- and A+ are the same."""
        return self.ends[0].limit is self.ends[1].limit

    def matrix(self, x: float, lam: complex) -> Array:
        """A(x, lam)."""
        return self.sampler.to_user(self.sampler.matrices(np.array([float(x)]), lam)[0])

    def limits(self, lam: complex) -> tuple[Array, Array]:
        """A-(lam) and A+(lam)."""
        left, right = (self.sampler.to_user(end.limit(lam)).copy() for end in self.ends)
        return left, right

    def stable_dimension(self, lam: complex) -> int:
        """k: how many solutions decay at the right end."""
        if self.k is not None:
            return self.k
        return int((np.linalg.eigvals(self.ends[1].limit(lam)).real < 0).sum())

    def domain_for(self, tol: float) -> tuple[float, float]:
        """The interval outside which the fraction `tol` of the variation of A lies."""
        tol = arguments.positive("tol", tol)
        left, right = (end.position(end.length(tol)) for end in self.ends)
        return left, right

    def with_domain(self, domain: tuple[float, float]) -> Self:
        """The same equation on another domain."""
        domain = arguments.interval("domain", domain)
        other = copy.copy(self)
        other.__dict__.pop("ends", None)
        other.domain, other.sampler = domain, self.sampler
        return other

    @cached_property
    def sampler(self) -> Sampler:
        """A in the coordinates that the methods work in."""
        near = self.matching_point + np.array([0.0, -0.7, 0.7])
        self._sampler.balance(np.clip(near, *self.domain) if self.domain else near)
        return self._sampler

    @cached_property
    def ends(self) -> tuple[End, End]:
        """The left and the right end."""
        left, right = self._find_end(0), self._find_end(1)
        # The limits at the ends of a given domain differ by what is left of the tails.
        allowed = np.clip(max(left.tail, right.tail), 1e-14, 1e-12)
        limits = [(left.limit(lam), right.limit(lam)) for lam in PROBES]
        if all(np.abs(a - b).max() <= allowed * np.abs(a).max() for a, b in limits):
            left = replace(left, limit=right.limit)
        return left, right

    def _find_end(self, index: int) -> End:
        side, rate, given = SIDES[index], self._rates[index], self._limits[index]

        def fingerprint(distances: Array) -> Array:
            return self._fingerprint(self.matching_point + side * distances)

        if self.domain:
            reach = far = abs(self.domain[index] - self.matching_point)
        else:
            reach, far = find_limit(fingerprint, SIDE_NAMES[side])
        limit = self._limit_at(self.matching_point + side * far)
        if given is not None:
            limit = self._given_limit(given, limit, SIDE_NAMES[side])
        found = survey(fingerprint, fingerprint(np.array([far]))[0], reach)
        extent, theta = reach if self.domain else math.inf, rate or found.decay_rate()
        return End(side, self.matching_point, extent, limit, found, theta, rate is not None)

    def _fingerprint(self, x: Array) -> Array:
        direction = 1 + np.sin(np.arange(1.0, self.n + 1) ** 2) / 2  # arbitrary, with no zeros
        step = max(1, _SAMPLE_BYTES // (32 * self.n**2))
        prints = []
        for start in range(0, len(x), step):
            terms = real_if_close(self.sampler.terms(x[start : start + step]))
            self._real &= np.isrealobj(terms)
            prints.append(terms @ direction)
        return np.concatenate(prints)

    def _limit_at(self, x: float) -> Callable[[complex], Array]:
        sampler, point = self.sampler, np.array([x])
        if not sampler.polynomial:
            return lambda lam: sampler.matrices(point, lam)[0]
        terms = sampler.terms(point)[0]
        return lambda lam: horner(terms, lam)

    def _given_limit(
        self, given: Any, seen: Callable[[complex], Array], name: str
    ) -> Callable[[complex], Array]:
        def limit(lam: complex) -> Array:
            try:
                value = given(lam) if callable(given) else horner(np.array(given), lam)
                matrix = np.array(value, complex)
            except (TypeError, ValueError, IndexError):
                matrix = np.empty(0)
            if matrix.shape != (self.n, self.n) or not np.isfinite(matrix).all():
                raise InputError(
                    f"The {name} limit must be a function of lam that returns a finite "
                    f"({self.n}, {self.n}) matrix, or a list of such coefficient matrices."
                )
            return self.sampler.to_internal(matrix)

        miss = max(np.abs(limit(lam) - seen(lam)).max() / np.abs(seen(lam)).max() for lam in PROBES)
        if not self.domain and miss > 1e-11 or miss > 1e-2:
            raise InputError(
                f"The given {name} limit differs from A at the {name} end by {miss:.1e} of its "
                "size. Correct it, or leave limits out so that they are taken from A."
            )
        return limit
