"""Bases R(lam) of the decaying subspaces that follow Kato's equation R' = P' R.

They are analytic in lambda, which makes D analytic. With R = frame @ a, only log det a enters D.
That number, summed over both ends, is called the gauge here, and it is a scalar quadrature.
`kato_bases` gives the whole matrices, by stepping.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bvevans import arguments, chebyshev
from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, InputError, SplittingError, show
from bvevans.farfield.splitting import FarField, Splitting, Subspace
from bvevans.linalg import log_det
from bvevans.system import System

_LARGEST_TURN = 0.3
_MOST_HALVINGS = 40
_MOST_STEPS = 2**14


def turn(start: Splitting, end: Splitting) -> float:
    """About the squared angle between two splittings; 1 or more when a mode has changed sides."""
    largest = 0.0
    for old, new in zip(start, end, strict=True):
        defect = (old.dual @ new.frame) @ (new.dual @ old.frame) - np.eye(len(old.rates))
        largest = max(largest, float(np.linalg.norm(defect)))
    return largest


def gauge_on_panel(splittings: Sequence[Splitting], pulse: bool) -> tuple[Array, float]:
    """The gauge at the Chebyshev nodes of a smooth arc, zero at the first, and its error.

    The error is infinite if the nodes are too far apart to follow the subspaces.
    """
    if max(map(turn, splittings, splittings[1:])) > _LARGEST_TURN:
        return np.zeros(len(splittings), complex), np.inf
    if pulse:
        gauge = np.array([pulse_gauge(splitting) for splitting in splittings])
        return gauge - gauge[0], 0.0
    (left, left_error), (right, right_error) = map(_quadrature, zip(*splittings, strict=True))
    return left + right - left[0] - right[0], left_error + right_error


def pulse_gauge(splitting: Splitting) -> complex:
    """When A- = A+, Kato's equation keeps det(R+, R-) constant, so nothing is integrated."""
    return -complex(log_det(np.hstack([splitting[1].frame, splitting[0].frame])))


def _quadrature(subspaces: Sequence[Subspace]) -> tuple[Array, float]:
    """G = P(lam) @ (a fixed frame) is analytic; R = G b has (log det b)' = -trace(G^+ G')."""
    degree = len(subspaces) - 1
    frames, duals = np.array([s.frame for s in subspaces]), np.array([s.dual for s in subspaces])
    overlaps = duals @ frames[degree // 2]
    analytic = frames @ overlaps
    slopes = np.tensordot(chebyshev.derivative(degree), analytic, 1)
    integrand = np.trace(np.linalg.solve(overlaps, duals @ slopes), axis1=1, axis2=2)
    # Three nodes have no tail to speak of, but then the whole correction is the estimate.
    error = chebyshev.tail(integrand) if degree > 2 else float(np.abs(integrand).max())
    return log_det(overlaps) - chebyshev.integral(degree) @ integrand, error


def gauge_change(
    far_field: FarField, start: complex, end: complex, tolerance: float, halvings: int = 0
) -> tuple[complex, float]:
    """The change of the gauge along a straight segment, and its error."""
    pulse = far_field.system.is_pulse
    splittings = [far_field.at(start), far_field.at(end)]
    if pulse and turn(*splittings) <= _LARGEST_TURN:
        return pulse_gauge(splittings[1]) - pulse_gauge(splittings[0]), 0.0
    for degree in (2,) if pulse else (2, 4, 8, 16):
        coarse, splittings = splittings, []
        for known, t in zip(coarse, chebyshev.nodes(degree)[1::2], strict=False):
            splittings += [known, far_field.at(start + (end - start) * t, keep=False)]
        splittings.append(coarse[-1])
        gauge, error = gauge_on_panel(splittings, pulse)
        if error <= max(tolerance, 2e-13 * far_field.system.n):
            return complex(gauge[-1]), error
        if error == np.inf:
            break
    middle = (start + end) / 2
    if halvings == _MOST_HALVINGS:
        raise crossing_error(middle)
    share = tolerance * 0.7  # few of the halves need halving again
    first, first_error = gauge_change(far_field, start, middle, share, halvings + 1)
    second, second_error = gauge_change(far_field, middle, end, share, halvings + 1)
    return first + second, first_error + second_error


def crossing_error(lam: complex) -> SplittingError:
    return SplittingError(
        f"The decaying subspaces are not analytic at lambda = {show(lam)}: the path crosses the "
        "essential spectrum or a branch point there. Keep to the right of it, and check that A "
        "is analytic in lambda.",
        lam,
    )


def kato_step(basis: Array, old: Array, new: Array, order: int) -> Array:
    """One step between the eigenprojections `old` and `new`."""
    if order == 2:
        basis = basis + old @ (basis - new @ basis) / 2
    return new @ basis


def kato_bases(
    system: System, points: Any, *, order: int = 2, rtol: float = 1e-8, steps: int | None = None
) -> tuple[Array, Array]:
    """R- and R+ along the path through `points`, with shapes (len(points), n, n - k or k).

    They start from orthonormal bases. Each segment is crossed by the scheme of the given
    `order`, 1 or 2, and the steps are halved, with Richardson extrapolation, until the relative
    change is below `rtol`. Give `steps` to take that many plain steps a segment instead.
    """
    points, rtol = arguments.sequence("points", points), arguments.positive("rtol", rtol)
    if order not in (1, 2):
        raise InputError(f"The order of the Kato scheme must be 1 or 2, not {order!r}.")
    far_field = FarField(system)
    first = far_field.at(points[0])
    split = len(first[0].rates)

    def cross(bases: Array, start: complex, end: complex, count: int) -> Array:
        parts, old = np.hsplit(bases, [split]), far_field.at(start)
        for lam in np.linspace(start, end, count + 1)[1:]:
            new = far_field.at(lam, keep=False)
            sides = zip(parts, old, new, strict=True)
            parts, old = [kato_step(r, a.projection, b.projection, order) for r, a, b in sides], new
        return np.hstack(parts)

    def refine(bases: Array, start: complex, end: complex) -> Array:
        gauge_change(far_field, start, end, 1e-2)  # refuses a segment that cannot be crossed
        row = [cross(bases, start, end, 2)]
        while 2 ** len(row) < _MOST_STEPS:
            previous, row = row, [cross(bases, start, end, 2 ** (len(row) + 1))]
            for power, coarse in enumerate(previous, order):
                row.append(row[-1] + (row[-1] - coarse) / (2**power - 1))
            if np.abs(row[-1] - previous[-1]).max() <= rtol / len(points) * np.abs(row[-1]).max():
                return row[-1]
        raise ConvergenceError(
            f"The Kato steps from lambda = {show(start)} to {show(end)} did not reach "
            f"rtol = {rtol:g}. Put more points there, or ask for less."
        )

    path = [np.hstack([first[0].frame, first[1].frame])]
    for start, end in zip(points, points[1:], strict=False):
        if steps is None:
            path.append(refine(path[-1], start, end))
        else:
            path.append(cross(path[-1], start, end, arguments.integer("steps", steps, 1)))
    bases = system.sampler.solutions_to_user(np.array(path))
    return bases[..., :split], bases[..., split:]
