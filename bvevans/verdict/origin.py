"""Which zeros of D at the origin belong there, and what is left when they are divided out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bvevans.errors import ConvergenceError, SplittingError
from bvevans.farfield.continuation import Continuation
from bvevans.linalg.dense import components
from bvevans.problem.system import System
from bvevans.spectrum.evaluator import Evaluator, Level, Options
from bvevans.spectrum.results import Evidence
from bvevans.spectrum.roots import Root
from bvevans.support.arguments import Array
from bvevans.verdict.disc import Polynomial, polynomials
from bvevans.verdict.result import Origin
from bvevans.verdict.setting import Setting
from bvevans.waves.interface import WaveFacts

DISC = 0.25  # its largest radius, in natural rates
_CLUSTER, _ZOOM = 0.01, 12.0  # zeros this near the origin, in radii, get a circle so much wider
_LEAST_ERROR = 3e-11  # of a coefficient: two computations can agree better than either is right
_SAFETY = 3.0  # on the error of a coefficient
_MISPLACED = 1e-5  # a zero that must be at the origin may be this far off, in radii of the disc
_SMALL = 1e-1, 1e-3  # two lambda, in radii, between which whatever vanishes at the origin falls
_SHARED = 1e-5  # an angle that may be nothing but the error of the profile


@dataclass(frozen=True)
class Disc:
    """`roots` are the zeros within `radius` of the origin that do not belong there."""

    radius: float
    origin: Origin
    error: float  # of the place of those that do
    vagueness: float  # how far from it one more zero could hide among them
    roots: list[Root]
    evidence: Evidence

    @property
    def count(self) -> int:
        return self.origin.multiplicity + sum(root.multiplicity for root in self.roots)

    @property
    def blur(self) -> float:
        return max(
            [self.error * self.origin.assumed, self.vagueness, *(root.error for root in self.roots)]
        )


class Expectation:
    """`names` are the symmetries that each put a zero at the origin; None if nothing is known."""

    def __init__(self, setting: Setting, given: int | None) -> None:
        self.setting, self._facts = setting, setting.facts
        self._given = given
        self.names: tuple[str, ...] | None = None
        if given is not None:
            self.names = ("given",) * given
        elif self._facts:
            self.names = (
                _across(self._facts) if self._facts.integrated else self._facts.symmetries()
            )

    def origin(self, multiplicity: int) -> Origin:
        names = self.names or ()
        unexplained = multiplicity > len(names) and self._given is None
        if unexplained and self._facts and self._facts.integrated:
            names = self._facts.symmetries() or ()  # an undercompressive shock keeps its zero
        return Origin(multiplicity, tuple(dict.fromkeys(names)), self.names is None)

    def disc(self, radius: float = np.inf) -> Disc:
        """Of at most that radius. A cluster that it leaves unclear is looked at on other circles:
        a smaller one parts zeros that are independent, and a larger one steadies those that are not."""
        first = best = self._refined(min(radius, DISC * self.setting.scales.rate))
        tried = set()
        for zoom in (True, True, False):
            if self._is_clear(best):
                break
            near = [root for root in best.roots if abs(root.value) < _CLUSTER * first.radius]
            extent = max([best.error, *(abs(root.value) + root.error for root in near)])
            if (radius := _ZOOM * (extent if zoom else first.radius)) in tried:
                continue
            tried.add(radius)
            try:
                other = self._refined(radius)
            except (ConvergenceError, SplittingError):
                continue
            reach = min(other.radius, first.radius)
            roots = [root for root in other.roots if abs(root.value) < reach]
            roots += [root for root in best.roots if abs(root.value) >= reach]
            other = replace(other, radius=first.radius, roots=roots)
            if other.count == best.count and other.blur < best.blur:
                best = other
        return best

    def _refined(self, radius: float) -> Disc:
        setting, best = self.setting, None
        for polynomial in polynomials(setting.system, setting.variants, radius, setting.options):
            if best and polynomial.error > best[0] / 2:  # at the error of the profile
                break
            best = polynomial.error, self._divided(polynomial)
            if self._is_clear(best[1]):
                break
        assert best
        return best[1]

    def _is_clear(self, disc: Disc) -> bool:
        """Whether each root has its tolerance and a sign, and none can hide among assumed symmetries."""
        tolerance = self.setting.tolerance
        if disc.origin.multiplicity > len(self.names or ()) and disc.vagueness > tolerance:
            return False
        if self.names is None and disc.origin.multiplicity and disc.error > tolerance / 10:
            return False
        if self.setting.modes > 1:  # the error is that of the modes left out, on any circle
            tolerance = np.inf
        return all(root.error < min(tolerance, abs(root.value) / 10) for root in disc.roots)

    def _divided(self, polynomial: Polynomial) -> Disc:
        turns, coefficients = polynomial.turns, polynomial.coefficients
        trailing, required = np.abs(coefficients[:0:-1]), turns * len(self.names or ())
        misplaced = trailing[:required].max(initial=0)
        if len(trailing) < required or misplaced > max(_MISPLACED, 10 * polynomial.error):
            remedy = (
                "Correct symmetries."
                if self._given
                else "Use a more accurate profile, or more modes."
            )
            raise ConvergenceError(
                f"Symmetries should give D a zero of order {required // turns} at the origin, and it "
                f"has no such zero. {remedy}"
            )
        error = _SAFETY * max(polynomial.error, misplaced, _LEAST_ERROR)
        order = int(np.append(trailing > error, True).argmax())
        if self.names is not None and order > required:
            order = min(order, self._most(polynomial))
        kept = coefficients[: len(coefficients) - order]
        roots = [_in_lambda(root, polynomial) for root in _roots(kept, error)]
        return Disc(
            polynomial.radius,
            self.origin(order // turns),
            polynomial.radius * error ** (turns / max(order, 1)),
            polynomial.radius * error**turns,
            list(filter(None, roots)),
            polynomial.evidence,
        )

    def _most(self, polynomial: Polynomial) -> int:
        """The highest order in z that the structure of the problem explains.

        A slow mode that leaves at each end may make a bounded solution, which is no eigenfunction.
        Conservation laws that outnumber the slow modes that leave give a family of profiles.
        """
        symmetric, turns = len(self.names or ()), polynomial.turns
        every, left, right = _slow_modes(self.setting.system, polynomial.radius)
        family = every - left - right
        if self._facts and self._facts.is_shock and self._given is None:
            across = len(_across(self._facts))
            along = 1 - family if self._facts.integrated else family
            return turns * max(symmetric, across + along)
        known = symmetric if self._given is not None else max(symmetric + self._chains, family)
        if not min(left, right):
            return turns * known
        spare = _nullity(self.setting, polynomial.radius) - max(
            symmetric * (self._given is None), family
        )
        return turns * known + int(np.clip(spare, 0, min(left, right)))

    @cached_property
    def _chains(self) -> int:
        """In a reversible or Hamiltonian equation each symmetry has a family of waves behind it, of
        other speeds or frequencies, whose derivative doubles its zero."""
        setting, symmetric = self.setting, len(self.names or ())
        blocks, complete = setting.reversibility
        if complete or not symmetric:
            return symmetric
        options, radius = setting.options, DISC * setting.scales.rate
        orders = [_order(block.alone(), radius, options) for block in blocks]
        return min(symmetric, sum(order // 2 for order in orders))


def _across(facts: WaveFacts) -> tuple[str, ...]:
    """The symmetries of a shock whose modes carry no mass, so that integrating leaves their zeros."""
    names = facts.symmetries() if facts.modes > 1 else ()
    return tuple(name for name in names or () if name != "translation")


def _order(system: System, radius: float, options: Options) -> int:
    for polynomial in polynomials(system, [], radius, options):
        if polynomial.error < _MISPLACED / 10:
            break
    vanishing = np.abs(polynomial.coefficients[::-1]) < _MISPLACED
    return int(vanishing.argmin()) // polynomial.turns


def _nullity(setting: Setting, radius: float) -> int:
    """How many directions the two subspaces come to share at the origin."""
    points = radius * np.array(_SMALL, complex)
    options = replace(setting.options, continuation=Continuation(from_axis=True))
    evaluator = Evaluator(setting.system, points, options, roots_only=True)
    splittings = [evaluator.far_field.at(lam) for lam in points]
    near, nearer = evaluator.angles_of(splittings, Level(evaluator.method, _LEAST_ERROR))
    return int(np.count_nonzero((nearer < near / 3) | (nearer < _SHARED)))


def _slow_modes(system: System, radius: float) -> tuple[int, int, int]:
    """How many rates vanish with lambda at both ends, and how many of them each end allows."""
    every, allowed = [], []
    for end in system.ends:
        near, nearer = (np.linalg.eigvals(end.limit(radius * small / 10)) for small in _SMALL)
        near, nearer = (rates[np.abs(rates).argsort()] for rates in (near, nearer))
        slow = near[np.abs(nearer) < np.abs(near) / 2]
        every.append(len(slow))
        allowed.append(int(np.count_nonzero(end.side * (slow.real + end.weight) < 0)))
    return min(every), allowed[0], allowed[1]


def _roots(coefficients: Array, error: float) -> list[Root]:
    """Of a monic polynomial, with how far that error in its coefficients moves them."""
    zeros = np.roots(coefficients) + 0j
    if not zeros.size:
        return []
    moves = np.zeros(len(zeros))
    for power, unit in np.ndindex(len(zeros), 2):
        moved = np.roots(coefficients + np.eye(len(coefficients))[power + 1] * error * 1j**unit)
        moves += np.abs(zeros[:, None] - moved).min(axis=1) / 2
    labels = components(np.abs(zeros[:, None] - zeros) <= 2 * (moves[:, None] + moves))
    groups = [labels == label for label in np.unique(labels)]
    return [
        Root(
            mean := complex(zeros[group].mean()),
            int(group.sum()),
            float((np.abs(zeros[group] - mean) + moves[group]).max()),
        )
        for group in groups
    ]


def _in_lambda(root: Root, polynomial: Polynomial) -> Root | None:
    """None for a zero on the second sheet."""
    z, radius = root.value, polynomial.radius
    if polynomial.turns == 1:
        return Root(radius * z, root.multiplicity, radius * root.error)
    error = radius * root.error * (2 * abs(z) + root.error)
    return Root(radius * z * z, root.multiplicity, error) if z.real > -root.error else None
