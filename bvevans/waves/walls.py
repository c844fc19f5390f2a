"""The walls of a wave in its eigenvalue problem, and the amounts that they keep in."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev as series
from scipy.linalg import null_space

from bvevans.errors import InputError, about
from bvevans.problem.ends import SIDE_NAMES, SIDES, Wall
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.operator import Terms
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.linearisation import Linearisation
from bvevans.waves.profiles.frames import Boundary, Walls
from bvevans.waves.profiles.panels import GAUSS, WEIGHTS
from bvevans.waves.profiles.piecewise import panel_points
from bvevans.waves.profiles.scales import natural_units

Rows = Callable[[complex], Array]
Matrices = Callable[[Array, complex], tuple[Array, Array]]  # A and B

_NODES = (1 - np.cos(np.pi * np.arange(12) / 11)) / 2  # from a wall inwards, to differentiate B
_GENERIC = 7.3 + 1.9j, 311.0  # two lambda in natural rates; the second lies right of the spectrum
_NO_CONDITION = 1e-10  # a row that adds less to the others, in its units, says nothing new
_KEPT = 1e-8  # the part of an amount that the error of the profile may seem to let out
_TRIAL_DEGREE = 8  # of polynomial perturbations, beyond what the conditions use up


def linearised_walls(
    linearisation: Linearisation, walls: Walls, matrices: Matrices
) -> list[Wall | None]:
    """With conditions on W, checked to be as many as the equations need."""
    rate = natural_units(linearisation.steady, linearisation.profile).rate
    result: list[Wall | None] = [None, None]
    for index, wall in enumerate(walls):
        if wall:
            rows = _rows(linearisation, wall, index, matrices)
            first, second = (rows(rate * lam) for lam in _GENERIC)
            with about(SIDE_NAMES[SIDES[index]]):
                _require_independent(first * linearisation.units, index)
            result[index] = Wall(wall.x, first.real if (first == second.real).all() else rows)
    if any(walls):
        require_enough(linearisation, walls)
    return result


def conserved(linearisation: Linearisation, walls: Walls, dimension: int = 1) -> tuple[str, ...]:
    """A name for each amount that cannot pass two walls. Each is a zero of D at the origin.
    In a higher `dimension`, x is the radius."""
    steady, edges = linearisation.steady, linearisation.profile.edges
    left, right = walls
    if not (left and right) or any(getattr(steady.transverse, "xi", ())):
        return ()
    m, size = len(linearisation.sizes), steady.transverse.size
    if isinstance(steady.equations, ConservationLaw):  # the first entries of W are the fluxes
        units = linearisation.units
        allowed = [
            null_space(_rows(linearisation, w, i, linearisation.matrices)(0) * units)
            for i, w in enumerate(walls)
            if w
        ]
        leaks = np.hstack(allowed)[:m:size]
    else:
        x = panel_points(edges, GAUSS).ravel()
        weights = (np.diff(edges)[:, None] * WEIGHTS).ravel() * x ** (dimension - 1)
        degree = 2 * steady.order + _TRIAL_DEGREE

        def applied(terms: Terms, x: Array) -> Array:
            """To each unknown times each polynomial: (points, rows, trials)."""
            total = 0.0
            for order, matrices in by_order(terms, 0).items():
                slopes = series.chebder(np.eye(degree + 1), order, scl=2 / np.ptp(edges))
                values = series.chebval(2 * (x - edges[0]) / np.ptp(edges) - 1, slopes).T
                total = total + (matrices * linearisation.sizes)[..., None] * values[:, None, None]
            return np.reshape(total, (len(x), -1, m * (degree + 1)))

        conditions = np.vstack(
            [
                applied(_terms(linearisation, w), np.array([w.x]))[0]
                for w in (left, right)
                if w.conditions.expressions
            ]
        )
        trials = null_space(conditions / np.abs(conditions).max(axis=1, keepdims=True))
        written = steady.equations.operator.linearised(linearisation.background(x))
        means = {key: matrices[:, ::size] for key, matrices in written.items()}
        changes = applied(means, x) @ trials
        leaks = np.tensordot(weights, changes, 1)
        leaks /= np.maximum(np.tensordot(weights, np.abs(changes), 1).max(axis=1), 1e-300)[:, None]
    vectors, values, _ = np.linalg.svd(leaks)
    kept = vectors[:, np.count_nonzero(values > _KEPT) :].T
    return tuple(_conservation_of(np.flatnonzero(np.abs(own) > 1e3 * _KEPT)) for own in kept)


def _conservation_of(equations: Array) -> str:
    numbers = ", ".join(str(index + 1) for index in equations)
    return f"the amount that is conserved by equation{'s' * (len(equations) > 1)} {numbers}"


def _terms(linearisation: Linearisation, wall: Boundary) -> Terms:
    x, steady, profile = np.array([wall.x]), linearisation.steady, linearisation.profile
    return wall.conditions.linearised(steady.background(x, profile.derivatives(x), profile.speed))


def _rows(linearisation: Linearisation, wall: Boundary, index: int, system: Matrices) -> Rows:
    """If v = B W, then v' = (B' + B A) W."""
    terms, edges = _terms(linearisation, wall), linearisation.profile.edges
    step = edges[1 - 3 * index] - edges[-index]
    fit = np.linalg.inv(series.chebvander(2 * _NODES - 1, len(_NODES) - 1))
    slope = series.chebval(2 * _NODES - 1, series.chebder(fit, scl=2 / step)).T
    count = len(wall.conditions.expressions) * linearisation.steady.transverse.size

    def rows(lam: complex) -> Array:
        matrices, outputs = system(wall.x + step * _NODES, lam)
        total, conditions = np.zeros((count, matrices.shape[1]), complex), by_order(terms, lam)
        for order in range(1 + max(conditions, default=0)):
            if order in conditions:
                total += conditions[order][0] @ outputs[0]
            outputs = np.tensordot(slope, outputs - outputs[0], 1) + outputs @ matrices
        return total

    return rows


def _require_independent(rows: Array, index: int) -> None:
    scaled = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True, initial=0), 1e-300)
    if len(rows) and np.linalg.matrix_rank(scaled, _NO_CONDITION) < len(rows):
        raise InputError(
            f"The conditions at the {SIDE_NAMES[SIDES[index]]} wall are not independent once they "
            "are linearised. Remove one that follows from the others, and write u = 0 for u^2 = 0."
        )


def require_enough(linearisation: Linearisation, walls: Walls) -> None:
    """A wall needs one condition for each solution that decays away from it at large lambda."""
    edges, size = linearisation.profile.edges, linearisation.steady.transverse.size
    counts = [len(wall.conditions.expressions) if wall else 0 for wall in walls]
    if all(walls):
        needed = len(linearisation.units) // size
        where, key = "the two walls together", "right"
    else:
        index = int(walls[0] is None)
        lam = natural_units(linearisation.steady, linearisation.profile).rate * _GENERIC[1]
        rates = np.linalg.eigvals(linearisation.matrices(edges[[index - 1]], lam)[0][0])
        needed = int((SIDES[index] * rates.real > 0).sum()) // size
        where, key = f"the {SIDE_NAMES[SIDES[index]]} wall", SIDE_NAMES[SIDES[index]]
    if sum(counts) != needed:
        with about(key):
            raise InputError(
                f"The equations need {needed} real condition{'s' * (needed != 1)} at {where}, not "
                f"{sum(counts)}. An unknown that diffuses needs one at each wall, and one that is "
                "only carried needs one where it flows in."
            )
