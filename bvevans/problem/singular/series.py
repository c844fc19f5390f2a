"""A singular point at which the regular solutions are not the smallest.

At the origin of lap(lap(u)) = lam u in three dimensions, solutions go like 1/r, 1, r and r**2. The
smallest are the last two, but r is no smooth function of position: the regular ones are 1 and r**2.
Such exponents form two ladders with steps of 2, and the upper ladder is kept. Its solutions are a power
of the distance t times a series in t**2. Followed outwards from very near the point they would drown
in the others, so the series gives them at a wall, as far out as lambda allows.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import block_diag, qr

from bvevans.errors import InputError
from bvevans.problem.ends import Wall
from bvevans.problem.sampling import real_if_close
from bvevans.problem.singular.exponents import TIED, parts_of
from bvevans.problem.singular.growth import ring, rounded_up
from bvevans.problem.singular.point import Point
from bvevans.support import chebyshev
from bvevans.support.arguments import Array

_DEGREE = 8  # in t**2
_DRAWN = 1 / 16  # of the usual distance of the wall, where the solution itself is wanted
_MOVED = 0.4  # the most by which the rest of A may move an exponent, within the wall
_SOLVED = 1e-12  # the residual of a series that is a solution
_MOST_HALVINGS = 40


def lowest_regular(residue: Array, count: int) -> Array | None:
    """For each unknown, the exponent at the foot of the ladder that is kept. None if there are no two
    ladders that overlap, or the upper is unbounded: then the smallest solutions are the regular ones."""
    lowest, overlaps = np.zeros(len(residue)), False
    for part in parts_of(residue, count):
        exponents = np.sort_complex(np.linalg.eigvals(residue[np.ix_(part, part)]))
        half, rest = len(part) // 2, list(exponents)
        ladder = exponents[-1] - 2 * np.arange(half)
        for rung in ladder:
            if abs(rest.pop(int(np.abs(np.array(rest) - rung).argmin())) - rung) > TIED:
                return None
        if 2 * count != len(residue) or (np.abs(np.diff(rest) - 2) > TIED).any():
            return None
        overlaps |= ladder[-1].real < rest[-1].real - TIED
        # A double exponent is split by round-off, and its mean is not.
        lowest[part] = exponents[np.abs(exponents - ladder[-1]) < 2 * TIED].real.mean()
    return lowest if overlaps and lowest.min() > -TIED else None


class Series:
    """The wall is no further out than `furthest`. `charted` takes it to the methods' variables."""

    def __init__(
        self, point: Point, lowest: Array, furthest: float, charted: Callable[[Wall], Wall]
    ) -> None:
        self._point, self._lowest, self._furthest, self._charted = point, lowest, furthest, charted
        self._walls: dict[tuple[float, bool], Wall] = {}

    def wall(self, radius: float, *, whole: bool = False) -> Wall:
        if (key := (rounded_up(radius), whole)) not in self._walls:
            furthest = self._furthest * (_DRAWN if whole else 1)
            self._walls[key] = self._charted(self._wall(ring(key[0]), furthest))
        return self._walls[key]

    def shown(self, radius: float) -> float:
        return self.wall(radius, whole=True).x

    def _wall(self, lams: Array, furthest: float) -> Wall:
        point, half = self._point, len(self._lowest) // 2
        for t in (furthest / 2.0 ** np.arange(_MOST_HALVINGS)).tolist():
            if any(point.moved(t, lam) > _MOVED for lam in lams.tolist()):
                continue
            solved = [self._solutions(t, lam) for lam in lams.tolist()]
            if max(residual for _, residual in solved) < _SOLVED:
                free = np.sort(qr(solved[0][0].T, pivoting=True)[2][:half])
                return Wall(point.x + point.inwards * t, partial(self._rows, t, free))
            if t < furthest / 2**_DEGREE:  # any A would pass, further in
                break
        raise InputError(
            f"At x = {point.x:g} the smallest solutions are not the smooth ones, and the smooth ones "
            "were not found as a series in even powers. Write the equation as a system of second "
            "order, with lap(u) as an unknown of its own."
        )

    def _rows(self, t: float, free: Array, lam: complex) -> Array:
        """The other unknowns in terms of the `free` ones, which is analytic in lambda."""
        values = self._solutions(t, lam)[0]
        graph = values @ np.linalg.inv(values[free])
        rows = np.delete(np.eye(len(values)) - graph @ np.eye(len(values))[free], free, axis=0)
        return rows * self._point.units(t)

    def _solutions(self, t: float, lam: complex) -> tuple[Array, float]:
        """Their sheared values at t, and the residual of collocation."""
        point, n = self._point, len(self._lowest)
        squares = chebyshev.nodes(_DEGREE)
        distances = t * np.sqrt(squares)
        ratios = np.maximum(np.sqrt(squares), math.ulp(1))[:, None] ** self._lowest
        matrices = real_if_close(point.sheared(distances, lam, t))
        matrices = matrices * ratios[:, None] / ratios[:, :, None] - np.diag(self._lowest)
        slopes = np.kron(2 * squares[:, None] * chebyshev.derivative(_DEGREE), np.eye(n))
        _, sizes, vectors = np.linalg.svd(slopes - block_diag(*matrices))
        return vectors[-(n // 2) :, -n:].conj().T, float(sizes[-(n // 2)] / sizes[0])
