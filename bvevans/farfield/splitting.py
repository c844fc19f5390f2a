"""The subspaces that the two ends of a system allow, and the checks that they fit together."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from bvevans.errors import InputError, SplittingError, show
from bvevans.farfield.blocks import Blocks
from bvevans.farfield.branches import nearest_branch_point
from bvevans.farfield.continuation import Continuation
from bvevans.farfield.modes import INTO_THE_SPECTRUM, LARGEST_TURN, NAME_A_SIDE, Modes, Pair
from bvevans.farfield.subspace import Bases, Splitting, Subspace
from bvevans.linalg.dense import adjoint, log_det
from bvevans.parallel.interface import Map
from bvevans.problem.ends import SIDE_NAMES, End
from bvevans.problem.system import System
from bvevans.support.arguments import Array

_ROUND_OFF = 1e-12  # in lambda, against its typical size
_SAME_POINT = 1e-7  # two searches for one branch point agree to better than this
_DEPENDENT = 1e-13  # what round-off leaves of a row that the others span


class FarField:
    """The splitting of one system on one connected region of lambda.

    With `continuation`, it is continued analytically into the essential spectrum, from each lambda
    to the next, as far as the gap condition nu > -theta allows.
    """

    def __init__(self, system: System, continuation: Any = False) -> None:
        self.system, self.continuation = system, Continuation.of(continuation)
        self._unit = system.rate_unit
        self._modes = [Modes(end, self.continuation, self._unit) for end in system.ends]
        self._kept: dict[complex, Splitting] = {}
        self._walls: dict[int, tuple[Array, Subspace]] = {}

    def at(self, lam: complex, *, keep: bool = True) -> Splitting:
        lam = complex(lam)
        splitting = self._kept.get(lam) or self._compute(lam, keep)
        if keep:
            self._kept[lam] = splitting
        return splitting

    def along(self, lams: Sequence[complex]) -> list[Splitting]:
        """The first lies outside the essential spectrum, and each is continued from the one before.
        The path may wind round a branch point, and so come back to a lambda on another sheet."""
        paths = {}
        for index in self.system.open_ends:
            modes = Modes(self.system.ends[index], None, self._unit)
            paths[index] = list(accumulate(lams[1:], modes.after, initial=modes.first(lams[0])))
        return [
            self._joined(lam, {index: path[step] for index, path in paths.items()})
            for step, lam in enumerate(lams)
        ]

    def foresee(self, lams: Sequence[complex], each: Map) -> None:
        """Do through `each` what can be done for these lambda in any order."""
        missing = [lam for lam in dict.fromkeys(lams) if lam not in self._kept]
        for index in self.system.open_ends:
            self._modes[index].foresee(missing, each)

    def blocks(self, index: int) -> Blocks | None:
        """Those that the limit at one end falls into, if it is large."""
        own = 1 if self.system.is_pulse else index
        return None if self.system.walls[index] else self._modes[own].blocks

    def kind(self, lam: complex, error: float) -> str:
        """What a zero of D at lam is: "eigenvalue", "embedded" or "resonance"."""
        if not self.continuation:
            return "eigenvalue"
        reach = 2 * (error + _ROUND_OFF * self._unit)
        nearby = [self._growth(lam + reach * unit) for unit in (1, 1j, -1, -1j)]
        return "eigenvalue" if max(nearby) < 0 else "resonance" if min(nearby) > 0 else "embedded"

    def branch_points(self) -> list[complex]:
        """Those that can be found from the lambda so far at which the modes come closest."""
        found: list[complex] = []
        for index, end in enumerate(self.system.ends):
            subspaces = sorted((s[index] for s in self._kept.values()), key=lambda s: s.separation)
            for subspace in subspaces[:: 1 + len(subspaces) // 8]:
                point = nearest_branch_point(end, subspace, self._unit)
                if point is not None and all(
                    abs(point - z) > _SAME_POINT * (self._unit + abs(z)) for z in found
                ):
                    found.append(point)
        return found

    def require_one_sheet(self, outline: Array) -> None:
        """If no side was named, coming from the right must lead to one sheet all over the contour."""
        if not self.continuation or self.continuation.chosen:
            return
        for lam in outline[[outline.imag.argmax(), outline.imag.argmin()]].tolist():
            try:
                pairs = zip(self.at(lam), FarField(self.system, True).at(lam), strict=True)
            except SplittingError:  # no second sheet can be reached there
                continue
            if any(a.rates.size != b.rates.size or a.turn(b) > LARGEST_TURN for a, b in pairs):
                raise SplittingError(
                    "The contour straddles the essential spectrum, and D is continued differently "
                    f"from its two sides. {NAME_A_SIDE}",
                    lam,
                )

    def crossing(self, lam: complex) -> SplittingError:
        """The error for a path on which the splitting jumps at lam."""
        points = sorted(self.branch_points(), key=lambda point: abs(point - lam))
        named = f" The nearest branch point is at lambda = {show(points[0])}." if points else ""
        if self.continuation:
            return SplittingError(
                f"The continued splitting does not join up at lambda = {show(lam)}: the path goes "
                f"round or through a branch point.{named} Keep it off the path and outside the contour.",
                lam,
            )
        return SplittingError(
            f"The path crosses the essential spectrum at lambda = {show(lam)}.{named} {INTO_THE_SPECTRUM}",
            lam,
        )

    def _growth(self, lam: complex) -> float:
        ends = zip(self._modes, self.system.ends, strict=True)
        return max(
            (modes.growth(modes.at(lam, False)) for modes, end in ends if not end.conditions),
            default=-1,
        )

    def _compute(self, lam: complex, keep: bool) -> Splitting:
        left, right = self._subspaces(lam, keep)
        n, k = self.system.size, len(right.rates)
        if self._kept and _dimensions(next(iter(self._kept.values()))) != (len(left.rates), k):
            raise self.crossing(self._edge(lam))
        if len(left.rates) + k != n:
            cause = (
                "Check the number of conditions at the wall"
                + ", and the count of the singular end" * self.system.is_singular
                if any(self.system.walls)
                else "It is inside the essential spectrum: keep to the right, or check the signs in A"
            )
            error = InputError if all(self.system.walls) else SplittingError
            raise error(
                f"At lambda = {show(lam)} the right end allows {k} solutions and the left end "
                f"{len(left.rates)}, which do not add to n = {n}. {cause}."
            )
        if self.system.k not in (None, k):
            raise SplittingError(
                f"At lambda = {show(lam)}, {k} solutions decay to the right, not k = {self.system.k}. "
                "Correct k, or keep to the right of the essential spectrum.",
                lam,
            )
        for subspace, end in zip((left, right), self.system.ends, strict=True):
            if self.continuation and (gap := subspace.gap(end.side)) <= -end.decay_rate:
                raise SplittingError(
                    f"D cannot be continued as far as lambda = {show(lam)}: at the {SIDE_NAMES[end.side]} "
                    f"end the gap is nu = {gap:.3g}, and it must exceed -theta, with theta = "
                    f"{end.decay_rate:.3g}. Stay closer to the edge of the essential spectrum.",
                    lam,
                )
        return left, right

    def _subspaces(self, lam: complex, keep: bool) -> Splitting:
        return self._joined(lam, {i: self._modes[i].at(lam, keep) for i in self.system.open_ends})

    def _joined(self, lam: complex, pairs: dict[int, Pair]) -> Splitting:
        if self.system.is_pulse:
            # When A- = A+, Kato's equation keeps det(R+, R-) constant, so nothing is integrated.
            right, left = pairs[1]
            return replace(left, gauge=0j), replace(right, gauge=-right.joined_log_det(left))
        left, right = (
            self._at_wall(end, lam) if end.conditions else pairs[index][end.side < 0]
            for index, end in enumerate(self.system.ends)
        )
        return left, right

    def _at_wall(self, end: End, lam: complex) -> Subspace:
        """Most rows are the same at every lambda."""
        assert end.conditions is not None
        rows, last = end.conditions(lam), self._walls.get(end.side)
        if end.is_wall and last and np.array_equal(rows, last[0]):
            return replace(last[1], lam=lam)
        self._walls[end.side] = rows, (found := _at_wall(end, rows, lam, self.system.place_of(end)))
        return found

    def _edge(self, outside: complex) -> complex:
        """Where the dimensions change, between this lambda and the nearest good one."""
        inside = min(self._kept, key=lambda known: abs(known - outside))
        dimensions = _dimensions(self._kept[inside])
        for _ in range(24):
            middle = (inside + outside) / 2
            try:
                same = _dimensions(self._subspaces(middle, False)) == dimensions
            except SplittingError:
                return middle
            inside, outside = (middle, outside) if same else (inside, middle)
        return inside


def _dimensions(splitting: Splitting) -> tuple[int, int]:
    return len(splitting[0].rates), len(splitting[1].rates)


def _at_wall(end: End, rows: Array, lam: complex, place: str) -> Subspace:
    """The null space N of the rows. Fixing det(N, any right inverse of the rows) makes it analytic."""
    unitary, triangle = np.linalg.qr(adjoint(rows), "complete")
    sizes, frame = triangle.diagonal(), unitary[:, len(rows) :]
    if (np.abs(sizes) <= _DEPENDENT * np.linalg.norm(rows, axis=1)).any():
        raise InputError(
            f"The conditions at {place} are not independent at lambda = "
            f"{show(lam)}. Remove the one that repeats the others."
        )
    gauge = complex(np.log(sizes.conj()).sum() - log_det(unitary))
    bases = Bases(frame, adjoint(frame))
    if end.is_wall:
        return Subspace(lam, bases, np.zeros(frame.shape[1]), np.zeros(len(rows)), gauge)
    limit = end.limit(lam)
    own, others = (
        np.linalg.eigvals(adjoint(q) @ limit @ q) for q in (frame, unitary[:, : len(rows)])
    )
    return Subspace(lam, bases, own, others, gauge)
