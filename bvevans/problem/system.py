"""The eigenvalue equation W' = A(x, lam) W and its two ends."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from bvevans.errors import InputError, NotPolynomial
from bvevans.problem.chart import Chart
from bvevans.problem.ends import SIDE_NAMES, SIDES, End, Singular, Wall
from bvevans.problem.line import LARGEST as LARGEST
from bvevans.problem.line import Line
from bvevans.problem.linked import Linked, Periodic, folded
from bvevans.problem.sampling import Expansion, Sampler
from bvevans.problem.singular.regularise import regularised
from bvevans.problem.statement import Statement
from bvevans.support import arguments
from bvevans.support.arguments import Array

_LEFT_OF_A_TAIL = 1e-13  # smaller entries of a limit, relative to the largest, count as zero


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
        A `Wall` that ends the line on that side, or a `Singular` end.
    ends
        `Linked` conditions, which join the two ends of an interval, in place of left and right.
    wavelength, bloch
        For an A that is periodic in x: the solutions have W(x + wavelength) = exp(i bloch wavelength)
        W(x). Without a Bloch number it is 0, but `stability` judges all of them.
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
    _is_whole = False  # its ends are cut for one solution, and stay where they are

    def __init__(
        self,
        matrix: Callable[..., Any],
        *,
        domain: tuple[float, float] | None = None,
        limits: tuple[Any, Any] | None = None,
        decay_rate: float | tuple[float, float] | None = None,
        k: int | None = None,
        left: Wall | Singular | None = None,
        right: Wall | Singular | None = None,
        ends: Linked | None = None,
        wavelength: float | None = None,
        bloch: float | None = None,
        jumps: Sequence[float] = (),
        weight: float | tuple[float, float] = 0.0,
        matching_point: float | None = None,
        vectorized: bool = False,
        smooth: bool = False,
    ) -> None:
        self._sampler = Sampler(matrix, polynomial=False, vectorized=vectorized)
        _check_ends(left, right, ends)
        if wavelength is not None or bloch is not None:
            others = left, right, ends, domain, limits, decay_rate, k
            if any(other is not None for other in others) or np.any(weight):
                raise InputError(
                    "A periodic system has no ends. Leave out left, right, ends, domain, limits, "
                    "decay_rate, k and weight."
                )
            ends = Periodic.of(wavelength, bloch)
        self.left, self.right, self.linked = left, right, ends
        self.domain = None if domain is None else arguments.interval("domain", domain)
        self._given_point = _checked_point(matching_point, *self._bounds)
        self.k = None if k is None else arguments.integer("k", k, 0)
        if ends and k is not None:
            raise InputError("Linked ends have no solutions that decay to the right. Leave k out.")
        self.jumps = np.array(
            [arguments.real("A jump", x) for x in np.ravel(np.array(jumps, object))]
        )
        self.weights = [arguments.real("weight", a) for a in arguments.per_side("weight", weight)]
        self._limits = (None, None) if limits is None else arguments.pair("limits", limits)
        rates = arguments.per_side("decay_rate", decay_rate)
        self._rates = [r if r is None else arguments.positive("decay_rate", r) for r in rates]
        self.smooth = bool(smooth)
        self._cuts: dict[tuple[float, float], Line] = {}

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
        n = self._line.n // (2 if self.linked else 1)
        if self.k is not None and self.k > n:
            raise InputError(f"k = {self.k} exceeds the size n = {n} of A. Leave k out.")
        return n

    @property
    def size(self) -> int:
        """The number of equations that the methods solve: n, or 2n between linked ends."""
        return self.n * (2 if self.linked else 1)

    @property
    def wavelength(self) -> float | None:
        return self.linked.b if isinstance(self.linked, Periodic) else None

    @property
    def bloch(self) -> float | None:
        """None if it stands for all Bloch numbers, or is not periodic."""
        return self.linked.bloch if isinstance(self.linked, Periodic) else None

    @property
    def chart(self) -> Chart:
        """From the x and W of `sampler`, `walls` and `ends` to the user's."""
        return self._line.statement.chart

    @property
    def sampler(self) -> Sampler:
        """A in the coordinates that the methods work in."""
        return self._line.sampler

    @property
    def written(self) -> Sampler:
        """A in the user's x. It is `sampler`, unless the ends are singular or linked."""
        return self._sampler

    @property
    def poles(self) -> list[float]:
        """The singular points at finite x."""
        ends = self.left, self.right
        return [end.x for end in ends if isinstance(end, Singular) and math.isfinite(end.x)]

    @property
    def ends(self) -> tuple[End, End]:
        """The left and the right end."""
        return self._line.ends

    @property
    def walls(self) -> tuple[Wall | None, Wall | None]:
        """The conditions of each end that has no far field."""
        statement = self._line.statement
        left, right = (a or b for a, b in zip(statement.walls, statement.regular, strict=True))
        return left, right

    @property
    def is_singular(self) -> bool:
        """Whether an end is."""
        return isinstance(self.left, Singular) or isinstance(self.right, Singular)

    @property
    def is_cut(self) -> bool:
        """Whether a wall stands in for a singular end, and holds for small lambda only."""
        return any(self._line.statement.cuts)

    @property
    def matching_point(self) -> float:
        """The x at which D is taken."""
        return float(self.chart.position(self._line.matching_point))

    @property
    def rate_unit(self) -> float:
        """The typical |lam| over which A changes, as a power of two. It is 1 for any problem whose
        rates are between about 1e-3 and 1e4, or lie on both sides of that."""
        return self._line.units.rate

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
        return bool(self.ends) and self._line.is_real

    @property
    def is_pulse(self) -> bool:
        """Whether the two far fields are the same."""
        return self.ends[0].limit is self.ends[1].limit

    @property
    def open_ends(self) -> list[int]:
        """The indices of the ends at infinity; of the right one alone, if they are the same."""
        return [1] if self.is_pulse else [index for index in (0, 1) if not self.walls[index]]

    def place_of(self, end: End) -> str:
        """Of its conditions, for a message."""
        return "the linked ends" if self.linked else f"the {SIDE_NAMES[end.side]} wall"

    def matrix(self, x: float, lam: complex) -> Array:
        """A(x, lam)."""
        return self._sampler.to_user(self._sampler.matrices(np.array([float(x)]), lam)[0])

    def limits(self, lam: complex) -> tuple[Array, Array]:
        """A-(lam) and A+(lam); zero at a wall, and those of the regular form at a singular point."""
        left, right = (self.sampler.to_user(end.limit(lam)).copy() for end in self.ends)
        return left, right

    def stable_dimension(self, lam: complex) -> int:
        """k: how many solutions satisfy the condition at the right end."""
        end = self.ends[1]
        if end.conditions:
            return self.size - len(end.conditions(lam))
        found = (np.linalg.eigvals(end.limit(lam)).real + end.weight < 0).sum()
        return int(found) if self.k is None else self.k

    def domain_for(self, tol: float) -> tuple[float, float]:
        """The interval outside which the fraction `tol` of the variation of A lies."""
        tol = arguments.positive("tol", tol)
        return self.chart.interval(*(end.position(end.length(tol)) for end in self.ends))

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
        end = self.ends[index]
        expansion = Expansion(self.sampler, np.array([-1.0, 1.0]) * self.rate_unit)
        x = end.beyond.x if end.beyond else end.inside(np.array([0, end.survey.reach]))[1:]
        samples = expansion.coefficients(x)
        if samples is None:
            raise NotPolynomial(
                "The essential spectrum can be traced only when A is a polynomial in lambda. "
                "Use system.limits(lam) to see where the limits have imaginary eigenvalues."
            )
        terms = end.beyond.fit(samples)[0] if end.beyond else samples[0]
        sizes = np.abs(terms) * self.rate_unit ** np.arange(len(terms))[:, None, None]
        settled = np.where(sizes > _LEFT_OF_A_TAIL * sizes.max(), terms, 0)
        return {(p, 0): matrix for p, matrix in enumerate(settled)} | {(0, 1): -np.eye(self.n)}

    def with_domain(self, domain: tuple[float, float]) -> Self:
        """The same equation on another domain."""
        other, old = copy.copy(self), self._line.statement.bounds
        other.domain, other._cuts = arguments.interval("domain", domain), {}
        _checked_point(self.matching_point, *other._bounds)
        sides = zip((self.left, self.right), old, other.domain, strict=True)
        bounds = [
            bound if end or self.linked else float(self.chart.coordinate(x))
            for end, bound, x in sides
        ]
        other._line = self._line.moved(bounds=tuple(bounds), has_domain=True)
        return other

    def at_bloch(self, bloch: float) -> Self:
        """The same periodic equation at that Bloch number."""
        other = copy.copy(self)
        other.linked, other._cuts = Periodic.of(self.wavelength, bloch), {}
        vars(other).pop("_line", None)
        return other

    def cut_for(self, points: Array, *, whole: bool = False) -> Self:
        """With each singular end cut at a place that suits lambda as large as these points. If
        `whole`, the ends also leave room to draw a solution at the first of them."""
        if self._is_whole:
            return self
        statement = self._line.statement
        walls, bounds = list(statement.walls), list(statement.bounds)
        for index, (cut, tail) in enumerate(zip(statement.cuts, statement.tails, strict=True)):
            if cut:
                walls[index] = wall = cut.wall(float(np.abs(points).max()), whole=whole)
                bounds[index] = wall.x
            elif tail and whole:
                bounds[index] = tail.faded(points[0])
        if (key := (bounds[0], bounds[1])) == statement.bounds:
            return self
        if key not in self._cuts:
            self._cuts[key] = self._line.moved(bounds=key, walls=tuple(walls))
        other = self._on(self._cuts[key])
        other._is_whole = whole
        return other

    def shown(self, lam: complex) -> tuple[float, float]:
        """Between which positions of the `ends` a solution is right, after a whole cut."""
        cuts = zip(self._line.statement.cuts, SIDES, strict=True)
        left, right = (cut.shown(abs(lam)) if cut else side * math.inf for cut, side in cuts)
        return left, right

    def matched_at(self, position: float) -> Self:
        """The same equation, with its matching point at that position of the `ends`."""
        return self._on(self._line.moved(point=position))

    def _restricted(
        self, part: Callable[[Array], Array], left: Wall | None, right: Wall | None
    ) -> "System":
        """The system of a `part` of each of the sampler's matrices, which takes over what is known of x."""
        sampler = self.sampler
        options: dict[str, Any] = {
            "domain": None if self.linked else self.domain,
            "left": left,
            "right": right,
            "jumps": [x for end in self.ends for x in end.position(end.jumps)],
            "weight": tuple(self.weights),
            "matching_point": self._line.matching_point,
            "vectorized": True,
            "smooth": self.smooth or not any(end.survey.has_features for end in self.ends),
        }
        other = System(sampler.mapped(part).function, **options)
        other._sampler.polynomial = sampler.polynomial
        other._is_resolved = self._is_resolved
        return other

    def _matched_in_the_wave(self) -> Self:
        """The same equation, with its matching point moved if A does not change near it."""
        site, statement = self._line.units.site, self._line.statement
        if self._is_resolved or statement.point is not None or all(self.walls) or not site.width:
            return self
        if site.low <= self._line.matching_point <= site.high:
            return self
        return self.matched_at(site.centre)

    def _on(self, line: Line) -> Self:
        other = copy.copy(self)
        other._line, other._cuts = line, {}
        return other

    @cached_property
    def _line(self) -> Line:
        left, right = (end if isinstance(end, Wall) else None for end in (self.left, self.right))
        statement = Statement(
            sampler=self._sampler,
            bounds=self._bounds,
            walls=(left, right),
            point=self._given_point,
            jumps=self.jumps,
            weights=self.weights,
            limits=self._limits,
            rates=self._rates,
            has_domain=self.domain is not None,
            is_smooth=self.smooth,
            is_resolved=self._is_resolved,
            is_cheap=self._sampler.vectorized,
        )
        if self.linked:
            statement = folded(statement, self.linked)
        elif self.is_singular:
            statement = regularised(statement, (self.left, self.right), self.k)
        return Line(statement)

    @property
    def _bounds(self) -> tuple[float, float]:
        if self.linked:
            return self.linked.a, self.linked.b
        given = zip((self.left, self.right), self.domain or (-math.inf, math.inf), strict=True)
        left, right = (end.x if end else bound for end, bound in given)
        return left, right


def _check_ends(left: Any, right: Any, linked: Any) -> None:
    if not all(end is None or isinstance(end, Wall | Singular) for end in (left, right)):
        raise InputError(
            "left and right each take a Wall(x, rows), a Singular(x), or None for decay at "
            "infinity. Conditions that join both ends go in ends=Linked(a, b, rows)."
        )
    if linked is not None and (not isinstance(linked, Linked) or left or right):
        raise InputError("ends takes a Linked(a, b, rows), and then left and right are left out.")
    for side, end in zip(SIDES, (left, right), strict=True):
        if isinstance(end, Singular) and end.x == -side * math.inf:
            raise InputError(
                f"The {SIDE_NAMES[side]} end cannot be at x = {end.x:g}. Write "
                f"{SIDE_NAMES[side]}=Singular({-end.x:g})."
            )
    for end in left, right, linked:
        rows = getattr(end, "rows", ())
        if isinstance(rows, str | list | tuple) and any(isinstance(row, str) for row in rows):
            raise InputError(
                "Conditions as text can be read only by a Wave, which knows the names of the unknowns. "
                "For a System give rows of numbers: Wall(0, [[0, 1]]) means W2(0) = 0."
            )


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
