"""Bases R(lam) of the decaying subspaces that follow Kato's equation R' = P' R.

They are analytic in lambda, which makes D analytic. With R = frame @ a, only log det a enters D.
That number, summed over both ends, is called the gauge here, and it is a scalar quadrature.
`kato_bases` gives the whole matrices, by stepping.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, InputError, show
from bvevans.farfield.modes import LARGEST_TURN
from bvevans.farfield.splitting import FarField
from bvevans.farfield.subspace import Splitting, Subspace
from bvevans.linalg import log_det
from bvevans.problem.system import System
from bvevans.support import arguments, chebyshev
from bvevans.support.arguments import Array

_MOST_HALVINGS = 40
_MOST_STEPS = 2**14
_ROUND_OFF = 2e-13  # of the gauge, for each mode
_ROUGH = 1e-2  # of a gauge that is taken only to see if the segment can be crossed


def turn(start: Splitting, end: Splitting) -> float:
    return max(old.turn(new) for old, new in zip(start, end, strict=True))


def gauge_on_panel(splittings: Sequence[Splitting]) -> tuple[Array, float]:
    """The gauge at the Chebyshev nodes of a smooth arc, zero at the first, and its error.

    The error is infinite if the nodes are too far apart to follow the subspaces.
    """
    if max(map(turn, splittings, splittings[1:])) > LARGEST_TURN:
        return np.zeros(len(splittings), complex), np.inf
    (left, left_error), (right, right_error) = map(_quadrature, zip(*splittings, strict=True))
    return left + right - left[0] - right[0], left_error + right_error


def known_gauge(splitting: Splitting) -> complex | None:
    """For a pulse, or between two walls."""
    left, right = (subspace.gauge for subspace in splitting)
    return None if left is None or right is None else left + right


def rescaling(far_field: FarField, points: Array) -> Array:
    """The log of the factor that keeps each end's Kato basis bounded near a branch point.

    The factor is the square root of the product of the differences between the stable and the
    unstable eigenvalues, continued along the path, and 1 at its start. Shape (len(points), 2).
    """

    def log_products(lam: complex) -> Array:
        pairs = zip(far_field.at(lam), far_field.system.ends, strict=True)
        return np.array(
            [
                0 if end.conditions else np.log(s.rates[:, None] - s.other_rates).sum()
                for s, end in pairs
            ]
        )

    def change(start: complex, end: complex, depth: int = 0) -> Array:
        middle = (start + end) / 2
        steps = np.diff([log_products(lam) for lam in (start, middle, end)], axis=0)
        steps = steps.real + 1j * np.angle(np.exp(1j * steps.imag))
        if np.abs(steps).max() < 0.5 or depth == _MOST_HALVINGS:
            return steps.sum(axis=0)
        return change(start, middle, depth + 1) + change(middle, end, depth + 1)

    return np.cumsum([np.zeros(2), *map(change, points, points[1:])], axis=0) / 2


def _quadrature(subspaces: Sequence[Subspace]) -> tuple[Array, float]:
    """G = P(lam) @ (a fixed frame) is analytic; R = G b has (log det b)' = -trace(G^+ G')."""
    if subspaces[0].gauge is not None:
        return np.array([subspace.gauge for subspace in subspaces]), 0.0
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
    splittings = [far_field.at(start), far_field.at(end)]
    old, new = map(known_gauge, splittings)
    if old is not None and new is not None and turn(*splittings) <= LARGEST_TURN:
        return new - old, 0.0
    for degree in (2, 4, 8, 16):
        coarse, splittings = splittings, []
        for known, t in zip(coarse, chebyshev.nodes(degree)[1::2], strict=False):
            splittings += [known, far_field.at(start + (end - start) * t, keep=False)]
        splittings.append(coarse[-1])
        gauge, error = gauge_on_panel(splittings)
        if error <= max(tolerance, _ROUND_OFF * far_field.system.size):
            return complex(gauge[-1]), error
        if error == np.inf:
            break
    middle = (start + end) / 2
    if halvings == _MOST_HALVINGS:
        raise far_field.crossing(middle)
    share = tolerance * 0.7  # few of the halves need halving again
    first, first_error = gauge_change(far_field, start, middle, share, halvings + 1)
    second, second_error = gauge_change(far_field, middle, end, share, halvings + 1)
    return first + second, first_error + second_error


def kato_step(basis: Array, old: Array, new: Array, order: int) -> Array:
    """One step between the eigenprojections `old` and `new`."""
    if order == 2:
        basis = basis + old @ (basis - new @ basis) / 2
    return new @ basis


def kato_bases(
    system: System,
    points: Any,
    *,
    order: int = 2,
    rtol: float = 1e-8,
    steps: int | None = None,
    rescale: bool = False,
) -> tuple[Array, Array]:
    """R- and R+ along the path through `points`, with shapes (len(points), n, n - k or k).

    They start from orthonormal bases. Each segment is crossed by the scheme of the given
    `order`, 1 or 2, and the steps are halved, with Richardson extrapolation, until the relative
    change is below `rtol`. Give `steps` to take that many plain steps a segment instead.

    Near a branch point the bases grow like the power -1/4 of the distance. `rescale` takes that
    factor out of their first column, for families of waves that pass through such a point.
    """
    points, rtol = arguments.sequence("points", points), arguments.positive("rtol", rtol)
    if order not in (1, 2):
        raise InputError(f"The order of the Kato scheme must be 1 or 2, not {order!r}.")
    if any(system.walls):
        raise InputError(
            "Kato bases belong to ends at infinity, and this system has a wall, a singular "
            "point, linked ends or an A that grows."
        )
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
        gauge_change(far_field, start, end, _ROUGH)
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
    left, right = bases[..., :split], bases[..., split:]
    if rescale:
        for basis, log in zip((left, right), rescaling(far_field, points).T, strict=True):
            basis[..., :1] *= np.exp(log)[:, None, None]
    return left, right
