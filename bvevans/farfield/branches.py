"""Branch points: where a stable and an unstable eigenvalue of a limit meet in a Jordan block."""

import numpy as np

from bvevans.errors import SplittingError, show
from bvevans.farfield.subspace import Subspace
from bvevans.problem.ends import SIDE_NAMES, End

_MOST_STEPS = 30
_ASTRAY = 1e6  # a secant iteration that has gone this far will not come back
_CONVERGED = 1e-10
_BESIDE = 1e-5  # near enough for the leading power to show, and well above round-off


def nearest_branch_point(end: End, subspace: Subspace, rate: float) -> complex | None:
    """By the secant method on the squared difference of the closest two, which is analytic.

    Its zero is simple at a branch point, and double where the two merely cross. `rate` is a
    typical size of lambda.
    """
    if end.conditions or not np.isfinite(subspace.separation):
        return None
    gaps = np.abs(subspace.rates[:, None] - subspace.other_rates)
    i, j = np.unravel_index(gaps.argmin(), gaps.shape)
    pair = np.array([subspace.rates[i], subspace.other_rates[j]])

    def square(lam: complex) -> complex:
        rates = np.asarray(np.linalg.eigvals(end.limit(lam)), complex)
        for index in (0, 1):
            nearest = np.abs(rates - pair[index]).argmin()
            pair[index], rates = rates[nearest], np.delete(rates, nearest)
        return complex(pair[0] - pair[1]) ** 2

    unit = abs(subspace.lam) or rate
    lams = [subspace.lam, subspace.lam + 10 * _BESIDE * unit]
    values = [square(lam) for lam in lams]
    while (
        len(lams) < _MOST_STEPS
        and values[-1] != values[-2]
        and abs(lams[-1]) < _ASTRAY * (rate + unit)
    ):
        lams.append(lams[-1] - values[-1] * (lams[-1] - lams[-2]) / (values[-1] - values[-2]))
        values.append(square(lams[-1]))
        if abs(lams[-1] - lams[-2]) <= _CONVERGED * unit:
            step = _BESIDE * max(unit, rate / 1000)
            near, nearer = (abs(square(lams[-1] + count * step)) for count in (2, 1))
            found = np.round(lams[-1] / unit, 9) * unit + 0
            return complex(found) if near < 3 * nearer else None
    return None


def branch_error(end: End, subspace: Subspace, trouble: str, rate: float) -> SplittingError:
    point = nearest_branch_point(end, subspace, rate)
    if point is None:
        return SplittingError(
            f"{trouble}. Move the path, and check that A is analytic.", subspace.lam
        )
    return SplittingError(
        f"{trouble}: the {SIDE_NAMES[end.side]} far field has a branch point at lambda = "
        f"{show(point)}. Keep it off the path and outside the contour.",
        point,
    )
