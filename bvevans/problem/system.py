"""The eigenvalue equation W' = A(x, lam) W and its two ends."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from bvevans.errors import InputError, NotPolynomial
from bvevans.problem.balancing import balancing_scale
from bvevans.problem.ends import SIDE_NAMES, SIDES, End, Wall
from bvevans.problem.look import Look, direction, glimpse, look_distances
from bvevans.problem.panels import HalfLine, survey
from bvevans.problem.sampling import Expansion, Sampler, horner, real_if_close
from bvevans.problem.scan import Scan, scan_half_line, scan_interval
from bvevans.problem.site import foothold
from bvevans.problem.units import Units, find_units
from bvevans.support import arguments, memory
from bvevans.support.arguments import Array

LARGEST = 4096
_SAMPLE_BYTES = 2**21
_FAR_OFF = 400  # widths from the wave to 0, beyond which the matching point is put in the wave
_BESIDE = np.array([0, -0.7, 0.7])  # the points about the matching point that A is balanced at
_LEFT_OF_A_TAIL = 1e-13  # smaller entries of a limit, relative to the largest, count as zero
_SAME_LIMITS = 1e-14, 1e-12  # the least and the most by which the two limits of a pulse differ
_LIMIT_MISS, _LIMIT_MISS_IN_A_DOMAIN = 1e-11, 1e-2  # a given domain may end before A has settled
_ALL_BUT_ONE = 1 - 1e-9  # the deviation anywhere before a wall; the peak still stands out
_HAIR = 2.0**-80  # less than any length of a problem
_ULPS = 4  # how far samples keep from a jump, so that rounding cannot take them across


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
        The x at which A has a feature narrower than 1e-4 of the domain. Wider ones are found, as
        are jumps and kinks.
    weight
        a, or (a-, a+): solutions count as decaying if exp(a x) W does.
    matching_point
        The x at which D is the determinant of the decaying solutions. It is 0 if that is inside,
        unless the wave is more than about 1000 of its widths from there.
    vectorized
        The function takes an array of x and returns shape (len(x), n, n), which is faster.
    smooth
        You vouch that A has no narrow feature but at `jumps`. The close look for them is skipped, which
        saves about 14,000 calls of the function.
    """

    _is_resolved = False  # a subclass that knows A to be smooth, with no narrow feature, says so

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
        smooth: bool = False,
    ) -> None:
        self._sampler = Sampler(matrix, polynomial=False, vectorized=vectorized)
        self.walls = left, right
        if not all(wall is None or isinstance(wall, Wall) for wall in self.walls):
            raise InputError(
                "left and right each take a Wall(x, rows), or None for decay at infinity."
            )
        self.domain = None if domain is None else arguments.interval("domain", domain)
        self._given_point = _checked_point(matching_point, *self._bounds)
        self.k = None if k is None else arguments.integer("k", k, 0)
        self.jumps = np.array(
            [arguments.real("A jump", x) for x in np.ravel(np.array(jumps, object))]
        )
        self.weights = [arguments.real("weight", a) for a in arguments.per_side("weight", weight)]
        self._limits = (None, None) if limits is None else arguments.pair("limits", limits)
        rates = arguments.per_side("decay_rate", decay_rate)
        self._rates = [r if r is None else arguments.positive("decay_rate", r) for r in rates]
        self._real, self.smooth = True, bool(smooth)
        self._looks: list[Look] | None = None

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
        x, lam = self._foothold
        n = self._sampler.matrices(np.array([x]), lam).shape[-1]
        if n > LARGEST:
            raise InputError(
                f"A has n = {n}, and the limit is {LARGEST}. Use fewer transverse modes."
            )
        memory.require(60 * 16 * n**2, f"A system with n = {n}", "Use fewer transverse modes.")
        if self.k is not None and self.k > n:
            raise InputError(f"k = {self.k} exceeds the size n = {n} of A. Leave k out.")
        return n

    @cached_property
    def matching_point(self) -> float:
        """The x at which D is taken."""
        left, right = self._bounds
        if self._given_point is not None:
            return self._given_point
        if all(self.walls):
            return _default_point(left, right, 0.0)
        site, step = self._units.site, max(self._units.length, _FAR_OFF * self._resolution)
        point = _default_point(left, right, step)
        if max(site.low - point, point - site.high) <= _FAR_OFF * self._units.width:
            return point
        return float(np.clip(site.centre, left + step, right - step))

    @property
    def rate_unit(self) -> float:
        """The typical |lam| over which A changes, as a power of two. It is 1 for any problem whose
        rates are between about 1e-3 and 1e4, or lie on both sides of that."""
        return self._units.rate

    @property
    def probes(self) -> tuple[complex, complex]:
        """Two arbitrary lambda on the real axis, of the size of `rate_unit`."""
        return self.sampler.probes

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
        end, expansion = (
            self.ends[index],
            Expansion(self.sampler, np.array([-1.0, 1.0]) * self.rate_unit),
        )
        terms = expansion.coefficients(end.inside(np.array([0, end.survey.reach]))[1:])
        if terms is None:
            raise NotPolynomial(
                "The essential spectrum can be traced only when A is a polynomial in lambda. "
                "Use system.limits(lam) to see where the limits have imaginary eigenvalues."
            )
        sizes = np.abs(terms[0]) * self.rate_unit ** np.arange(terms.shape[1])[:, None, None]
        settled = np.where(sizes > _LEFT_OF_A_TAIL * sizes.max(), terms[0], 0)
        return {(p, 0): matrix for p, matrix in enumerate(settled)} | {(0, 1): -np.eye(self.n)}

    def with_domain(self, domain: tuple[float, float]) -> Self:
        """The same equation on another domain."""
        sampler, point = self.sampler, self.matching_point  # found first, so that both share them
        other = copy.copy(self)
        other.__dict__.pop("ends", None)
        other.domain, other.sampler = arguments.interval("domain", domain), sampler
        _checked_point(point, *other._bounds)
        if other._bounds[0] < self._bounds[0] or other._bounds[1] > self._bounds[1]:
            other._looks = None
        return other

    def _restricted(
        self, part: Callable[[Array], Array], left: Wall | None, right: Wall | None
    ) -> "System":
        """The system of a `part` of each of the sampler's matrices, which takes over what is known of x."""
        sampler = self.sampler
        options: dict[str, Any] = {
            "domain": self.domain,
            "left": left,
            "right": right,
            "jumps": [x for end in self.ends for x in end.position(end.jumps)],
            "weight": tuple(self.weights),
            "matching_point": self.matching_point,
            "vectorized": True,
            "smooth": self.smooth or not any(end.survey.has_features for end in self.ends),
        }
        if sampler.polynomial:
            other = System.polynomial(lambda x: part(sampler.terms(x)).swapaxes(0, 1), **options)
        else:
            other = System(lambda x, lam: part(sampler.matrices(x, lam)), **options)
        other._is_resolved = self._is_resolved
        return other

    def _matched_in_the_wave(self) -> Self:
        """The same equation, with its matching point moved if A does not change near it."""
        site = self._units.site
        if self._is_resolved or self._given_point is not None or all(self.walls) or not site.width:
            return self
        if site.low <= self.matching_point <= site.high:
            return self
        other = copy.copy(self)
        other.__dict__.pop("ends", None)
        other.sampler, other.matching_point, other._looks = self.sampler, site.centre, None
        return other

    @cached_property
    def sampler(self) -> Sampler:
        """A in the coordinates that the methods work in."""
        units, sampler = self._units, self._sampler
        sampler.rate_unit = units.rate
        if self.n > 1:
            x = np.clip(self.matching_point + units.length * _BESIDE, *self._bounds)
            if not self._is_resolved:
                x = np.append(x, units.site.quadrature(units.site.low, units.site.high)[0])
            real, imaginary = np.zeros((2, self.n, self.n))
            for point in x:
                for power, term in enumerate(sampler.terms(np.array([point]))[0]):
                    weight = units.rate**power if sampler.polynomial else 1.0
                    real += weight * np.abs(term.real)
                    imaginary += weight * np.abs(term.imag)
            rows = [wall.conditions(sampler.probes[0], self.n) for wall in self.walls if wall]
            stacked = np.vstack([np.empty((0, self.n)), *rows])
            sampler.scale = balancing_scale(real, imaginary, stacked, len(x) / units.width)
        return self._sampler

    @cached_property
    def ends(self) -> tuple[End, End]:
        """The left and the right end."""
        scans = self._scan(0), self._scan(1)
        if self._looks is None and not (self._is_resolved or self.smooth):
            places = look_distances(scans, list(map(math.isfinite, self._bounds)), self.n)
            self._looks = [Look(t, self._glimpse(index, t)) for index, t in enumerate(places)]
        left, right = self._find_end(0, scans[0]), self._find_end(1, scans[1])
        if any(self.walls) or left.weight != right.weight:
            return left, right
        # The limits at the ends of a given domain differ by what is left of the tails.
        allowed = np.clip(max(left.tail, right.tail), *_SAME_LIMITS)
        limits = [(left.limit(lam), right.limit(lam)) for lam in self.probes]
        if all((np.abs(a - b) <= allowed * np.abs(a).max()).all() for a, b in limits):
            left = replace(left, limit=right.limit)
        return left, right

    @property
    def _bounds(self) -> tuple[float, float]:
        given = zip(self.walls, self.domain or (-math.inf, math.inf), strict=True)
        left, right = (wall.x if wall else bound for wall, bound in given)
        return left, right

    @property
    def _resolution(self) -> float:
        """The least distance that can be told from a finite end."""
        return _ULPS * max((math.ulp(x) for x in self._bounds if math.isfinite(x)), default=0.0)

    @cached_property
    def _foothold(self) -> tuple[float, complex]:
        start = self._given_point
        if start is None:  # on a half line, no distance from its end is known to be moderate
            start = _default_point(*self._bounds, max(self._resolution, _HAIR))
        return foothold(self._sampler, start, self._bounds)

    @cached_property
    def _units(self) -> Units:
        walls = [wall for wall in self.walls if wall]
        return find_units(
            self._sampler,
            self.n,
            self._foothold,
            self._bounds,
            walls,
            self.jumps,
            self._is_resolved,
        )

    def _extent(self, index: int) -> float:
        return abs(self._bounds[index] - self.matching_point)

    def _on_side(self, index: int, x: Array) -> Array:
        """The distances of those x that lie on one half line."""
        distances = SIDES[index] * (x - self.matching_point)
        return np.unique(distances[(distances > 0) & (distances < self._extent(index))])

    def _position(self, index: int, distances: Array) -> Array:
        return np.clip(self.matching_point + SIDES[index] * distances, *self._bounds)

    def _glimpse(self, index: int, distances: Array) -> Array:
        return glimpse(self.sampler, self._position(index, distances))

    def _scan(self, index: int) -> Scan:
        fingerprint, extent = partial(self._fingerprint, index), self._extent(index)
        density = 8 if self._sampler.vectorized and self.n <= 8 else 1  # where it costs nothing
        known = self._on_side(index, np.empty(0) if self._is_resolved else self._units.site.x)
        unit, name = self._units.length, SIDE_NAMES[SIDES[index]]
        if extent < math.inf:
            return scan_interval(fingerprint, extent, density, unit=unit, known=known)
        beyond = 2 * self._on_side(index, self.jumps).max(initial=0)
        return scan_half_line(fingerprint, beyond, density, name, unit=unit, known=known)

    def _find_end(self, index: int, scan: Scan) -> End:
        side, origin, wall = SIDES[index], self.matching_point, self.walls[index]
        fingerprint, extent = partial(self._fingerprint, index), self._extent(index)
        look = self._looks[index] if self._looks else None
        if look and extent == math.inf:
            scan = look.extended(scan, scan.prints[-1])
        if look:  # a point without a value is refused, by the call that says why
            failed = ~np.isfinite(look.values).all(axis=1) & (look.distances < scan.reach)
            for distance in look.distances[failed][:1]:
                fingerprint(np.array([distance]))
        margin = _ULPS * float(np.spacing(abs(origin) + scan.reach))
        far = scan.far - margin
        line = HalfLine(
            origin=origin,
            fingerprint=fingerprint,
            glimpse=partial(self._glimpse, index),
            limit=fingerprint(np.array([far]))[0],
            scan=scan,
            look=look,
            margin=margin,
        )
        found, jumps = survey(line, self._on_side(index, self.jumps))
        if wall:
            everywhere = replace(found, deviations=np.maximum(found.deviations, _ALL_BUT_ONE))
            zero, rows = np.zeros((self.n, self.n)), self._conditions(wall)
            return End(side, origin, extent, lambda _: zero, everywhere, jumps, conditions=rows)
        limit, rate = self._limit_at(origin + side * far), self._rates[index]
        if self._limits[index] is not None:
            limit = self._given_limit(self._limits[index], limit, SIDE_NAMES[side])
        ends_abruptly = (
            jumps.size and not found.deviations[found.distances[:, 0] >= jumps[-1]].any()
        )
        theta = rate or (math.inf if ends_abruptly else found.decay_rate())
        return End(
            side, origin, extent, limit, found, jumps, theta, bool(rate), self.weights[index]
        )

    def _fingerprint(self, index: int, distances: Array) -> Array:
        x = self._position(index, distances)
        step = max(1, _SAMPLE_BYTES // (32 * self.n**2))
        prints = []
        for start in range(0, len(x), step):
            terms = real_if_close(self.sampler.terms(x[start : start + step]))
            self._real &= np.isrealobj(terms)
            prints.append(terms @ direction(self.n))
        return np.concatenate(prints)

    def _conditions(self, wall: Wall) -> Callable[[complex], Array]:
        def conditions(lam: complex) -> Array:
            rows = wall.conditions(lam, self.n)
            return rows if self.sampler.scale is None else rows * self.sampler.scale

        self._real &= not any(conditions(lam).imag.any() for lam in self.probes)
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

        miss = max(
            np.abs(limit(lam) - seen(lam)).max() / np.abs(seen(lam)).max() for lam in self.probes
        )
        if miss > (_LIMIT_MISS_IN_A_DOMAIN if self.domain else _LIMIT_MISS):
            raise InputError(
                f"The given {name} limit differs from A at the {name} end by {miss:.1e} of its "
                "size. Correct it, or leave limits out so that they are taken from A."
            )
        return limit


def _default_point(left: float, right: float, step: float) -> float:
    if left < 0 < right:
        return 0.0
    if math.isfinite(right - left):
        return (left + right) / 2
    return left + step if right == math.inf else right - step


def _checked_point(given: float | None, left: float, right: float) -> float | None:
    if left >= right:
        raise InputError(
            f"The left end x = {left:g} must lie to the left of the right end x = {right:g}."
        )
    if given is None:
        return None
    if not left < arguments.real("matching_point", given) < right:
        raise InputError(f"The matching point must lie strictly between {left:g} and {right:g}.")
    return float(given)
