"""Cutting a long, faint tail short when only the zeros of D are wanted.

Let the decaying modes be a gap apart from the others. Where A differs from its limit by far less than that
gap, it can hold no eigenvalue, and an error in the subspace dies out on its way inwards at nearly that
rate. So what lies well beyond such a point only multiplies D by a factor that has no zeros.
"""

import math
from dataclasses import dataclass

import numpy as np

from bvevans.farfield import FarField, Subspace
from bvevans.problem.ends import End
from bvevans.problem.sampling import Sampler
from bvevans.spectrum.rates import typical_points
from bvevans.support.arguments import Array

_SURE = 0.7  # of the least gap at a few typical lambda, as the one to rely on
_FAINT = 0.125  # of that gap: the size of A - limit, in the eigenvectors of the limit
_E_FOLDS = 32.0  # leave 1e-14 of the error at the cut
_WORTHWHILE = 1e-5  # the accuracy at which the cut must shorten the half line
_WORST_BASIS = 1e6


class NarrowGap(Exception):
    """At some lambda the gap is less than a cut relied on, so the work must be redone without it."""


@dataclass(frozen=True)
class Cut:
    length: float = math.inf
    gap: float = -math.inf

    @classmethod
    def of(cls, far_field: FarField, index: int, points: Array) -> "Cut":
        """For one end, and the region that the `points` outline."""
        end, sampler = far_field.system.ends[index], far_field.system.sampler
        if end.conditions or end.beyond or end.rate_is_given or end.survey.has_features:
            return cls()
        gap, whole = math.inf, end.length(_WORTHWHILE)
        lams = [*typical_points(points), points[np.abs(points).argmin()]]
        for lam in lams:
            gap = min(gap, _SURE * far_field.at(lam)[index].gap(end.side))
            if not 2 * _E_FOLDS / whole < gap < math.inf:
                return cls()
        length = max(_faint_from(sampler, end, lam, _FAINT * gap) for lam in lams)
        length += _E_FOLDS / (gap * (1 - 2 * _FAINT))
        return cls(length, gap) if length < whole else cls()

    def check(self, subspace: Subspace, side: int) -> None:
        if self.length < math.inf and subspace.gap(side) < self.gap:
            raise NarrowGap


def _faint_from(sampler: Sampler, end: End, lam: complex, allowed: float) -> float:
    """Each panel is judged where it is furthest from the limit."""
    limit, survey = end.limit(lam), end.survey
    vectors = np.linalg.eig(limit)[1]
    if not np.linalg.cond(vectors) < _WORST_BASIS:
        return math.inf
    inverse, x = np.linalg.inv(vectors), end.inside(survey.distances)
    for panel in reversed(range(len(x))):
        place = x[panel, [survey.deviations[panel].argmax()]]
        change = inverse @ (sampler.matrices(place, lam)[0] - limit) @ vectors
        if np.linalg.norm(change, 2) > allowed:
            return float(survey.distances[panel, -1])
    return 0.0
