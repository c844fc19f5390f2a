"""The eigenvalue equation W' = A(x, lam) W and its two ends."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bvevans.errors import InputError, NotPolynomial
from bvevans.problem.ends import SIDE_NAMES, SIDES, End, Wall
from bvevans.problem.sampling import PROBES, Expansion, Sampler, horner, real_if_close
from bvevans.problem.scan import scan_half_line, scan_interval
from bvevans.problem.survey import survey
from bvevans.support import arguments, memory
from bvevans.support.arguments import Array

LARGEST = 4096
_SAMPLE_BYTES = 2**21


class System:
    """W' = A(x, lam) W on the real line, with A tending exponentially to limits A-, A+.

    `matrix(x, lam)` returns the (n, n) matrix A and is analytic in lam. If it is a polynomial
    in lam, that is noticed and exploited. The first four options are found from A when left out.

    domain
        (left, right). A is evaluated only there, and counts as constant beyond. A domain too
        short for the tolerance of a computation is an error.
    limits
        (A-, A+), each a function of lam or a list of polynomial coefficients.
    decay_rate
        The theta in |A - A±| <= C exp(-theta |x|); one number or (left, right).
    k
        The number of solutions that decay to the right.
    left, right
        A `Wall` that ends the line on that side.
    jumps
        The x at which A is discontinuous, or has a very narrow feature.
    weight
        a, or (a-, a+): solutions count as decaying if exp(a x) W does.
    matching_point
        The x at which D is the determinant of the decaying solutions. It is 0 if that is inside.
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
        left: Wall | None = None,
        right: Wall | None = None,
        jumps: Sequence[float] = (),
        weight: float | tuple[float, float] = 0.0,
        matching_point: float | None = None,
        vectorized: bool = False,
    ) -> None:
        self._sampler = Sampler(matrix, polynomial=False, vectorized=vectorized)
        self.walls = left, right
        if not all(wall is None or isinstance(wall, Wall) for wall in self.walls):
            raise InputError(
                "left and right each take a Wall(x, rows), or None for decay at infinity."
            )
        self.domain = None if domain is None else arguments.interval("domain", domain)
        self.matching_point = _matching_point(matching_point, *self._bounds)
        self.k = None if k is None else arguments.integer("k", k, 0)
        self.jumps = np.array(
            [arguments.real("A jump", x) for x in np.ravel(np.array(jumps, object))]
        )
        self.weights = [arguments.real("weight", a) for a in arguments.per_side("weight", weight)]
        self._limits = (None, None) if limits is None else arguments.pair("limits", limits)
        rates = arguments.per_side("decay_rate", decay_rate)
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
        return "System(n={}, x from {:g} to {:g})".format(self.n, *self._bounds)

    @cached_property
    def n(self) -> int:
        """The number of equations."""
        n = self._sampler.terms(np.array([self.matching_point])).shape[-1]
        if n > LARGEST:
            raise InputError(
                f"A has n = {n}, and the limit is {LARGEST}. Use fewer transverse modes."
            )
        memory.require(60 * 16 * n**2, f"A system with n = {n}", "Use fewer transverse modes.")
        if self.k is not None and self.k > n:
            raise InputError(f"k = {self.k} exceeds the size n = {n} of A. Leave k out.")
        return n

    @property
    def decay_rates(self) -> tuple[float, float]:
        """Theta on the left and on the right."""
        return self.ends[0].decay_rate, self.ends[1].decay_rate

    @property
    def is_real(self) -> bool:
        """Whether A is real for real lam, but for factors of i in the unknowns, so that the
        spectrum has conjugate symmetry."""
        return bool(self.ends) and self._real

    @property
    def is_pulse(self) -> bool:
        """Whether the two far fields are the same."""
        return self.ends[0].limit is self.ends[1].limit

    @property
    def open_ends(self) -> list[int]:
        """The indices of the ends at infinity; of the right one alone, if they are the same."""
        return [1] if self.is_pulse else [index for index in (0, 1) if not self.walls[index]]

    def matrix(self, x: float, lam: complex) -> Array:
        """A(x, lam)."""
        return self.sampler.to_user(self.sampler.matrices(np.array([float(x)]), lam)[0])

    def limits(self, lam: complex) -> tuple[Array, Array]:
        """A-(lam) and A+(lam); zero at a wall."""
        left, right = (self.sampler.to_user(end.limit(lam)).copy() for end in self.ends)
        return left, right

    def stable_dimension(self, lam: complex) -> int:
        """k: how many solutions satisfy the condition at the right end."""
        end = self.ends[1]
        if end.conditions:
            return self.n - len(end.conditions(lam))
        found = (np.linalg.eigvals(end.limit(lam)).real + end.weight < 0).sum()
        return int(found) if self.k is None else self.k

    def domain_for(self, tol: float) -> tuple[float, float]:
        """The interval outside which the fraction `tol` of the variation of A lies."""
        tol = arguments.positive("tol", tol)
        left, right = (end.position(end.length(tol)) for end in self.ends)
        return left, right

    @property
    def names(self) -> list[str]:
        """Of the components of an eigenfunction."""
        return [f"W{index + 1}" for index in range(self.n)]

    def variables(self, x: Array, lam: complex, states: Array) -> tuple[Array, Array | None, Array]:
        """x, y and the user's own variables, from W at the points x."""
        return x, None, states

    def symbol(self, index: int) -> dict[tuple[int, int], Array]:
        """{(p, j): matrix} at one end: exp(lam t + mu x) is a mode where the sum of
        lam**p mu**j matrix is singular."""
        end, expansion = self.ends[index], Expansion(self.sampler, np.array([-1.0, 1.0]))
        terms = expansion.coefficients(end.inside(np.array([0, end.survey.reach]))[1:])
        if terms is None:
            raise NotPolynomial(
                "The essential spectrum can be traced only when A is a polynomial in lambda. "
                "Use system.limits(lam) to see where the limits have imaginary eigenvalues."
            )
        settled = np.where(np.abs(terms[0]) > 1e-13 * np.abs(terms).max(), terms[0], 0)
        return {(p, 0): matrix for p, matrix in enumerate(settled)} | {(0, 1): -np.eye(self.n)}

    def with_domain(self, domain: tuple[float, float]) -> Self:
        """The same equation on another domain."""
        other = copy.copy(self)
        other.__dict__.pop("ends", None)
        other.domain, other.sampler = arguments.interval("domain", domain), self.sampler
        _matching_point(self.matching_point, *other._bounds)
        return other

    @cached_property
    def sampler(self) -> Sampler:
        """A in the coordinates that the methods work in."""
        if self.n > 1:
            self._sampler.balance(
                np.clip(self.matching_point + np.array([0, -0.7, 0.7]), *self._bounds)
            )
        return self._sampler

    @cached_property
    def ends(self) -> tuple[End, End]:
        """The left and the right end."""
        left, right = self._find_end(0), self._find_end(1)
        if any(self.walls) or left.weight != right.weight:
            return left, right
        # The limits at the ends of a given domain differ by what is left of the tails.
        allowed = np.clip(max(left.tail, right.tail), 1e-14, 1e-12)
        limits = [(left.limit(lam), right.limit(lam)) for lam in PROBES]
        if all((np.abs(a - b) <= allowed * np.abs(a).max()).all() for a, b in limits):
            left = replace(left, limit=right.limit)
        return left, right

    @property
    def _bounds(self) -> tuple[float, float]:
        given = zip(self.walls, self.domain or (-math.inf, math.inf), strict=True)
        left, right = (wall.x if wall else bound for wall, bound in given)
        return left, right

    def _find_end(self, index: int) -> End:
        side, origin, wall = SIDES[index], self.matching_point, self.walls[index]
        extent = abs(self._bounds[index] - origin)
        jumps = side * (self.jumps - origin)
        jumps = np.unique(jumps[(jumps > 0) & (jumps < extent)])

        def fingerprint(distances: Array) -> Array:
            return self._fingerprint(np.clip(origin + side * distances, *self._bounds))

        density = 8 if self._sampler.vectorized and self.n <= 8 else 1  # where it costs nothing
        if extent < math.inf:
            scan = scan_interval(fingerprint, extent, density)
        else:
            scan = scan_half_line(fingerprint, 2 * jumps.max(initial=0), density, SIDE_NAMES[side])
        margin = 4 * float(np.spacing(abs(origin) + scan.reach))
        far = scan.far - margin
        found = survey(fingerprint, fingerprint(np.array([far]))[0], scan, jumps, margin)
        if wall:
            everywhere = replace(found, deviations=np.maximum(found.deviations, 1 - 1e-9))
            zero, rows = np.zeros((self.n, self.n)), self._conditions(wall)
            return End(side, origin, extent, lambda _: zero, everywhere, jumps, conditions=rows)
        limit, rate = self._limit_at(origin + side * far), self._rates[index]
        if self._limits[index] is not None:
            limit = self._given_limit(self._limits[index], limit, SIDE_NAMES[side])
        theta = rate or found.decay_rate()
        return End(
            side, origin, extent, limit, found, jumps, theta, bool(rate), self.weights[index]
        )

    def _fingerprint(self, x: Array) -> Array:
        direction = 1 + np.sin(np.arange(1.0, self.n + 1) ** 2) / 2  # arbitrary, with no zeros
        step = max(1, _SAMPLE_BYTES // (32 * self.n**2))
        prints = []
        for start in range(0, len(x), step):
            terms = real_if_close(self.sampler.terms(x[start : start + step]))
            self._real &= np.isrealobj(terms)
            prints.append(terms @ direction)
        return np.concatenate(prints)

    def _conditions(self, wall: Wall) -> Callable[[complex], Array]:
        def conditions(lam: complex) -> Array:
            rows = wall.conditions(lam, self.n)
            return rows if self.sampler.scale is None else rows * self.sampler.scale

        self._real &= not any(conditions(lam).imag.any() for lam in PROBES)
        return conditions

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
                matrix = np.array(
                    given(lam) if callable(given) else horner(np.array(given), lam), complex
                )
            except (TypeError, ValueError, IndexError):
                matrix = np.empty(0)
            if matrix.shape != (self.n, self.n) or not np.isfinite(matrix).all():
                raise InputError(
                    f"The {name} limit must be a function of lam that returns a finite "
                    f"({self.n}, {self.n}) matrix, or a list of such coefficient matrices."
                )
            return self.sampler.to_internal(matrix)

        miss = max(np.abs(limit(lam) - seen(lam)).max() / np.abs(seen(lam)).max() for lam in PROBES)
        if miss > (1e-2 if self.domain else 1e-11):
            raise InputError(
                f"The given {name} limit differs from A at the {name} end by {miss:.1e} of its "
                "size. Correct it, or leave limits out so that they are taken from A."
            )
        return limit


def _matching_point(given: float | None, left: float, right: float) -> float:
    if left >= right:
        raise InputError(
            f"The left end x = {left:g} must lie to the left of the right end x = {right:g}."
        )
    if given is None and left < 0 < right:
        return 0.0
    if given is None:
        if math.isfinite(right - left):
            return (left + right) / 2
        return left + 1 if right == math.inf else right - 1
    if not left < arguments.real("matching_point", given) < right:
        raise InputError(f"The matching point must lie strictly between {left:g} and {right:g}.")
    return float(given)
