"""What is found out about a statement by sampling it: its units, its scaling and its two ends."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from bvevans.errors import InputError
from bvevans.problem.balancing import balancing_scale
from bvevans.problem.ends import SIDE_NAMES, SIDES, End, Wall
from bvevans.problem.look import Look, direction, glimpse, look_distances
from bvevans.problem.panels import HalfLine, survey
from bvevans.problem.sampling import PROBES, Sampler, horner, real_if_close
from bvevans.problem.scan import Scan, scan_half_line, scan_interval
from bvevans.problem.site import foothold
from bvevans.problem.statement import Statement
from bvevans.problem.units import Units, find_units
from bvevans.support import memory
from bvevans.support.arguments import Array

LARGEST = 4096
_SAMPLE_BYTES = 2**21
_FAR_OFF = 400  # widths from the wave to 0, beyond which the matching point is put in the wave
_BESIDE = np.array([0, -0.7, 0.7])  # the points about the matching point that A is balanced at
_SAME_LIMITS = 1e-14, 1e-12  # the least and the most by which the two limits of a pulse differ
_LIMIT_MISS, _LIMIT_MISS_IN_A_DOMAIN = 1e-11, 1e-2  # a given domain may end before A has settled
_ALL_BUT_ONE = 1 - 1e-9  # the deviation anywhere before a wall; the peak still stands out
_HAIR = 2.0**-80  # less than any length of a problem
_ULPS = 4  # how far samples keep from a jump, so that rounding cannot take them across
_STILL_LEFT = 1e-2  # the deviation that a mesh allows for, where an algebraic tail is cut


class Line:
    """Each part is found when it is first wanted. `is_real` holds once the ends are known."""

    def __init__(self, statement: Statement) -> None:
        self.statement, self.is_real = statement, True
        self._looks: list[Look] | None = None

    @cached_property
    def n(self) -> int:
        x, lam = self._foothold
        n = self.statement.sampler.matrices(np.array([x]), lam).shape[-1]
        if n > LARGEST:
            raise InputError(
                f"A has n = {n}, and the limit is {LARGEST}. Use fewer transverse modes."
            )
        memory.require(60 * 16 * n**2, f"A system with n = {n}", "Use fewer transverse modes.")
        return n

    @cached_property
    def matching_point(self) -> float:
        left, right = self.statement.bounds
        if self.statement.point is not None:
            return self.statement.point
        if all(self.statement.walls):
            return _default_point(left, right, 0.0)
        site, step = self.units.site, max(self.units.length, _FAR_OFF * self._resolution)
        point = _default_point(left, right, step)
        if max(site.low - point, point - site.high) <= _FAR_OFF * self.units.width:
            return point
        return float(np.clip(site.centre, left + step, right - step))

    @cached_property
    def units(self) -> Units:
        statement = self.statement
        return find_units(
            statement.sampler,
            self.n,
            self._foothold,
            statement.bounds,
            [wall for wall in statement.walls if wall],
            statement.jumps,
            resolved=statement.is_resolved,
            smooth=statement.is_smooth,
        )

    @cached_property
    def sampler(self) -> Sampler:
        """A in the coordinates that the methods work in."""
        units, sampler = self.units, self.statement.sampler
        sampler.rate_unit = units.rate
        if self.n > 1:
            x = np.clip(self.matching_point + units.length * _BESIDE, *self.statement.bounds)
            if not self.statement.is_resolved:
                x = np.append(x, units.site.quadrature(units.site.low, units.site.high)[0])
            real, imaginary = np.zeros((2, self.n, self.n))
            for point in x:
                for power, term in enumerate(sampler.terms(np.array([point]))[0]):
                    weight = units.rate**power if sampler.polynomial else 1.0
                    real += weight * np.abs(term.real)
                    imaginary += weight * np.abs(term.imag)
            rows = [
                wall.conditions(sampler.probes[0], self.n) for wall in self.statement.walls if wall
            ]
            stacked = np.vstack([np.empty((0, self.n)), *rows])
            sampler.scale = balancing_scale(real, imaginary, stacked, len(x) / units.width)
        return self.statement.sampler

    @cached_property
    def ends(self) -> tuple[End, End]:
        """The left and the right end."""
        try:
            scans = self._scan(0), self._scan(1)
        except InputError:
            self._refuse_pole_at_wall()
            raise
        if self._looks is None and not (self.statement.is_resolved or self.statement.is_smooth):
            places = look_distances(scans, list(map(math.isfinite, self.statement.bounds)), self.n)
            self._looks = [Look(t, self._glimpse(index, t)) for index, t in enumerate(places)]
        left, right = self._find_end(0, scans[0]), self._find_end(1, scans[1])
        if left.conditions or right.conditions or left.weight != right.weight:
            return left, right
        # The limits at the ends of a given domain differ by what is left of the tails.
        allowed = np.clip(max(left.tail, right.tail), *_SAME_LIMITS)
        limits = [(left.limit(lam), right.limit(lam)) for lam in self.sampler.probes]
        if all((np.abs(a - b) <= allowed * np.abs(a).max()).all() for a, b in limits):
            left = replace(left, limit=right.limit)
        return left, right

    def moved(self, **changes: Any) -> Self:
        """With other bounds, walls or matching point, in the same units and scaling."""
        sampler, old = self.sampler, self.statement  # found first, so that both share it
        other = copy.copy(self)
        other.__dict__.pop("ends", None)
        other.statement, other.sampler = replace(old, **changes), sampler
        other.matching_point = changes.get("point", self.matching_point)
        left, right = other.statement.bounds
        if left < old.bounds[0] or right > old.bounds[1] or "point" in changes:
            other._looks = None
        return other

    @property
    def _resolution(self) -> float:
        """The least distance that can be told from a finite end."""
        return _ULPS * max(
            (math.ulp(x) for x in self.statement.bounds if math.isfinite(x)), default=0.0
        )

    @cached_property
    def _foothold(self) -> tuple[float, complex]:
        start = self.statement.point
        if start is None:  # on a half line, no distance from its end is known to be moderate
            start = _default_point(*self.statement.bounds, max(self._resolution, _HAIR))
        return foothold(self.statement.sampler, start, self.statement.bounds)

    def _refuse_pole_at_wall(self) -> None:
        for wall in filter(None, self.statement.walls):
            if not np.isfinite(self.sampler.glance(np.array([wall.x]), PROBES[0], None)).all():
                raise InputError(
                    f"A has no value at the wall at x = {wall.x:g}. If it has a pole there, put "
                    f"Singular({wall.x:g}) in place of the wall."
                ) from None

    def _extent(self, index: int) -> float:
        return abs(self.statement.bounds[index] - self.matching_point)

    def _on_side(self, index: int, x: Array) -> Array:
        """The distances of those x that lie on one half line."""
        distances = SIDES[index] * (x - self.matching_point)
        return np.unique(distances[(distances > 0) & (distances < self._extent(index))])

    def _position(self, index: int, distances: Array) -> Array:
        return np.clip(self.matching_point + SIDES[index] * distances, *self.statement.bounds)

    def _glimpse(self, index: int, distances: Array) -> Array:
        return glimpse(self.sampler, self._position(index, distances))

    def _scan(self, index: int) -> Scan:
        fingerprint, extent = partial(self._fingerprint, index), self._extent(index)
        density = 8 if self.statement.is_cheap and self.n <= 8 else 1  # where it costs nothing
        known = self._on_side(
            index, np.empty(0) if self.statement.is_resolved else self.units.site.x
        )
        unit, name = self.units.length, SIDE_NAMES[SIDES[index]]
        if extent < math.inf:
            return scan_interval(fingerprint, extent, density, unit=unit, known=known)
        beyond = 2 * self._on_side(index, self.statement.jumps).max(initial=0)
        return scan_half_line(fingerprint, beyond, density, name, unit=unit, known=known)

    def _find_end(self, index: int, scan: Scan) -> End:
        side, origin, wall = SIDES[index], self.matching_point, self.statement.walls[index]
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
        found, jumps = survey(line, self._on_side(index, self.statement.jumps))
        if wall:
            everywhere = replace(found, deviations=np.maximum(found.deviations, _ALL_BUT_ONE))
            zero, rows = np.zeros((self.n, self.n)), self._conditions(wall)
            return End(side, origin, extent, lambda _: zero, everywhere, jumps, conditions=rows)
        limit, rate = self._limit_at(origin + side * far), self.statement.rates[index]
        if self.statement.limits[index] is not None:
            limit = self._given_limit(self.statement.limits[index], limit, SIDE_NAMES[side])
        ends_abruptly = (
            jumps.size and not found.deviations[found.distances[:, 0] >= jumps[-1]].any()
        )
        theta = rate or (math.inf if ends_abruptly else found.decay_rate())
        weight = self.statement.weights[index]
        end = End(side, origin, extent, limit, found, jumps, theta, bool(rate), weight)
        if regular := self.statement.regular[index]:
            return replace(end, conditions=self._conditions(regular))
        if tail := self.statement.tails[index]:
            unsettled = replace(found, deviations=np.maximum(found.deviations, _STILL_LEFT))
            return replace(
                end, limit=tail.limit, survey=unsettled, decay_rate=math.inf, beyond=tail
            )
        return end

    def _fingerprint(self, index: int, distances: Array) -> Array:
        x = self._position(index, distances)
        step = max(1, _SAMPLE_BYTES // (32 * self.n**2))
        prints = []
        for start in range(0, len(x), step):
            terms = real_if_close(self.sampler.terms(x[start : start + step]))
            self.is_real &= np.isrealobj(terms)
            prints.append(terms @ direction(self.n))
        return np.concatenate(prints)

    def _conditions(self, wall: Wall) -> Callable[[complex], Array]:
        def conditions(lam: complex) -> Array:
            rows = wall.conditions(lam, self.n)
            return rows if self.sampler.scale is None else rows * self.sampler.scale

        self.is_real &= not any(conditions(lam).imag.any() for lam in self.sampler.probes)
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
            np.abs(limit(lam) - seen(lam)).max() / np.abs(seen(lam)).max()
            for lam in self.sampler.probes
        )
        if miss > (_LIMIT_MISS_IN_A_DOMAIN if self.statement.has_domain else _LIMIT_MISS):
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
