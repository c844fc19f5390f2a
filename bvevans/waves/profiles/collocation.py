"""Damped Newton for a profile on one mesh, by Gauss collocation.

The unknowns are the state W at the edges of the panels and the highest derivatives at the Gauss
points. The latter are eliminated panel by panel, which leaves a block-banded system. Its end
conditions are projective. A conserved quantity makes some of them redundant, and a further symmetry
leaves too few, so it is solved by least squares: a true profile leaves no residual.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev as series
from numpy.polynomial import legendre
from scipy.linalg import block_diag, lapack, schur

from bvevans.errors import ConvergenceError
from bvevans.linalg.leastsquares import TwoPointLeastSquares
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background
from bvevans.waves.equations.reduction import Layout, by_order, solve_leading
from bvevans.waves.profiles.piecewise import Piecewise, panel_points
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady

POINTS = 10
GAUSS = (legendre.leggauss(POINTS)[0] + 1) / 2
_MOST_STEPS = 60
_NOISE = 1e-9  # steps shorter than this need not shrink
_LEAST_DAMPING = 1e-3  # a step that must be cut further leads nowhere
_ROUND_OFF = 1e-13  # of the size of a component
_NEUTRAL = 1e-7  # of the fastest rate; round-off moves a double zero by about a tenth of this


@dataclass(frozen=True)
class Iterate:
    states: Array  # (edges, n)
    highest: Array  # (panels, POINTS, components)
    speed: float

    def moved(self, step: "Iterate", factor: float) -> "Iterate":
        return Iterate(
            self.states + factor * step.states,
            self.highest + factor * step.highest,
            self.speed + factor * step.speed,
        )


@dataclass(frozen=True)
class Problem:
    """`sizes` is the typical size of each component, and `width` that of the wave.
    `loads` is the typical size of the terms of each equation.
    `symmetries(derivatives)` gives the directions along which a solution can slide."""

    steady: Steady
    layout: Layout
    ends: tuple[Array, Array]
    find_speed: bool
    sizes: Array
    width: float
    loads: Array
    symmetries: Callable[[Array], list[Array]]

    def far_matrices(self, index: int, speed: float) -> tuple[Array, Array, float]:
        """A and B of the linearisation at an end, and the least rate that counts as decay.

        W and the components are in units of their sizes.
        """
        terms = self.steady.terms(self.steady.constant(self.ends[index], 2 * index - 1, speed))
        top, scale = self.layout.units(self.sizes, self.width)
        highest = -solve_leading(*self.layout.split(by_order(terms, 0)), top)
        (matrix,), (output,) = self.layout.first_order(highest)
        matrix, output = matrix * scale / scale[:, None], output * scale / self.sizes[:, None]
        # Conserved quantities give zeros.
        return matrix, output, _NEUTRAL * np.abs(np.linalg.eigvals(matrix)).max()


@cache
def _integrals(times: int) -> Array:
    """From values at the Gauss points to the Chebyshev coefficients of their repeated integral."""
    fit = np.linalg.inv(series.chebvander(2 * GAUSS - 1, POINTS - 1))
    return series.chebint(fit, times, lbnd=-1, scl=0.5)


class Collocation:
    def __init__(self, problem: Problem, edges: Array, guess: Profile) -> None:
        self.problem, self.edges, self.h = problem, edges, np.diff(edges)
        self.x, layout = panel_points(edges, GAUSS).ravel(), problem.layout
        levels, components = layout.slots
        self.scale = layout.units(problem.sizes, problem.width)[1]
        at_edges, inner = guess.derivatives(edges), guess.derivatives(self.x)
        highest = inner[layout.orders, :, np.arange(len(layout.orders))].T.reshape(
            len(self.h), POINTS, -1
        )
        self.start = Iterate(at_edges[levels, :, components].T, highest, guess.speed)
        # The phase conditions: no move along a symmetry, measured at the edges.
        weights = np.gradient(edges)[:, None] / problem.sizes**2
        self._phases = np.zeros(
            (len(edges), len(directions := problem.symmetries(at_edges)), layout.n)
        )
        for phase, direction in zip(self._phases.swapaxes(0, 1), directions, strict=True):
            phase[:, levels == 0] = (weights * direction)[:, layout.orders > 0] * self.scale[
                levels == 0
            ]
            phase /= np.abs(phase).max()
        self.misfit = math.inf

    def solve(self, tolerance: float) -> Iterate:
        """Steps are damped until the next one, with the same Jacobian, is shorter."""
        iterate, damping = self.start, 1.0
        for _ in range(_MOST_STEPS):
            correct = self._linearise(iterate)
            step = correct(iterate)
            length = self._norm(step)
            damping = min(1.0, 2 * damping, 1 / max(length, 1.0))
            while True:
                trial = iterate.moved(step, damping)
                again = correct(trial)
                left = self._norm(again)
                if left <= max((1 - damping / 4) * length, _NOISE):
                    break
                damping /= 2
                if damping < _LEAST_DAMPING:
                    raise ConvergenceError("Newton's method found no descent")
            iterate = trial
            if damping == 1 and (left <= tolerance or length / 2 < left < _NOISE):
                iterate = iterate.moved(again, 1)
                self.misfit = max(np.abs(part).max(initial=0) for part in self._defects(iterate))
                return iterate
        raise ConvergenceError(f"Newton's method did not converge in {_MOST_STEPS} steps")

    def profile(self, iterate: Iterate) -> Profile:
        coefficients = self._series(iterate)
        # A component that is zero but for round-off would hide the structure of the linearisation.
        coefficients *= np.abs(coefficients[0]).max(axis=(0, 1)) > _ROUND_OFF * self.problem.sizes
        functions = [Piecewise(self.edges, c) for c in coefficients]
        sizes = self.problem.sizes[:: self.problem.steady.transverse.size]
        return Profile(functions, self.edges, iterate.speed, sizes, self.problem.ends)

    def errors(self, iterate: Iterate) -> Array:
        """For each panel, the last terms of the highest derivatives, against their size."""
        problem = self.problem
        tails = np.abs(_integrals(0)[-2:] @ iterate.highest).min(axis=1)
        sizes = np.maximum(
            problem.sizes / problem.width**problem.layout.orders,
            np.abs(iterate.highest).max(axis=(0, 1)),
        )
        return (tails / sizes).max(axis=1)

    def _series(self, iterate: Iterate) -> Array:
        """Chebyshev coefficients of each derivative: (order + 1, panels, terms, components)."""
        layout, top, half = (
            self.problem.layout,
            self.problem.steady.order,
            self.h[:, None, None] / 2,
        )
        (levels, components), orders = layout.slots, layout.orders
        result = np.zeros((top + 1, len(self.h), POINTS + top, len(orders)))
        for order in np.unique(orders):
            own = np.flatnonzero(orders == order)
            current = _integrals(0) @ iterate.highest[..., own]
            for level in range(order, top + 1):
                higher = series.chebder(current, level - order, axis=1) / half ** (level - order)
                result[level][:, : higher.shape[1], own] = higher
            for level in range(order - 1, -1, -1):
                current = series.chebint(current, lbnd=-1, axis=1) * half
                current[:, 0] += iterate.states[
                    :-1, (levels == level) & (orders[components] == order)
                ]
                result[level][:, : current.shape[1], own] = current
        return result

    def _background(self, iterate: Iterate) -> Background:
        coefficients = self._series(iterate)
        values = series.chebvander(2 * GAUSS - 1, coefficients.shape[2] - 1) @ coefficients
        return self.problem.steady.background(
            self.x, values.reshape(len(values), len(self.x), -1), iterate.speed
        )

    def _defects(self, iterate: Iterate) -> tuple[Array, Array, Array, Array]:
        """Scaled: the two end conditions, the jumps at the edges, and the phase conditions."""
        problem, (levels, components) = self.problem, self.problem.layout.slots
        reached = self._series(iterate).sum(axis=2)[levels, :, components].T
        left, right = (
            rows
            @ (
                (iterate.states[-index] - problem.ends[index][components] * (levels == 0))
                / self.scale
            )
            for index, rows in enumerate(self._end_rows)
        )
        phases = self._phases @ ((iterate.states - self.start.states) / self.scale)[..., None]
        return left, right, (iterate.states[1:] - reached) / self.scale, phases.sum(axis=(0, 2))

    def _linearise(self, iterate: Iterate) -> Callable[[Iterate], Iterate]:
        """The Newton correction at any iterate, with the Jacobian at this one."""
        problem, n, count = self.problem, self.problem.layout.n, self._phases.shape[1]
        self._end_rows = [self._far_rows(index, iterate.speed) for index in (0, 1)]
        whole = self._background(iterate)
        panels = [_Panel(problem, self._background_of(whole, j), h) for j, h in enumerate(self.h)]
        # The state is extended by the speed, and by the running sums of the phase conditions.
        free = int(problem.find_speed)
        rate = 1 / (sum(np.abs(panel.transfer[:, n] / self.scale).max() for panel in panels) or 1.0)
        scale = np.append(self.scale, rate)[: n + free]
        transfers = np.tile(np.eye(n + free + count), (len(panels), 1, 1))
        for transfer, panel, phases in zip(transfers, panels, self._phases, strict=False):
            transfer[:n, : n + free] = panel.transfer[:, : n + free] * scale / self.scale[:, None]
            transfer[n + free :, :n] = phases
        if not np.isfinite(transfers).all():
            raise ConvergenceError("the equations are singular or not finite at a guess")
        start, end = (
            block_diag(rows, np.zeros((0, free)), np.eye(count)) for rows in self._end_rows
        )
        banded = TwoPointLeastSquares(start, transfers, end)

        def correct(at: Iterate) -> Iterate:
            residual = problem.steady.residual(self._background(at)).reshape(len(panels), -1)
            local = np.array(
                [panel.solve(-part) for panel, part in zip(panels, residual, strict=True)]
            )
            left, right, jumps, phases = self._defects(at)
            gains = np.array(
                [panel.reach @ part for panel, part in zip(panels, local, strict=True)]
            )
            steps = np.pad(gains / self.scale - jumps, ((0, 0), (0, free + count)))
            solved = banded.solve(
                np.append(-left, np.zeros(count)), steps, np.append(-right, -phases)
            )
            change = solved[:, : n + free] * scale
            speed = change[:, n].mean() if free else 0.0
            highest = local + [
                panel.response @ np.append(state[:n], speed)
                for panel, state in zip(panels, change, strict=False)
            ]
            return Iterate(change[:, :n], highest.reshape(iterate.highest.shape), speed)

        return correct

    def _far_rows(self, index: int, speed: float) -> Array:
        """Orthonormal rows that vanish on the modes that decay towards this end."""
        (matrix, _, least), side = self.problem.far_matrices(index, speed), 2 * index - 1
        width = self.problem.width
        _, vectors, count = schur(matrix * width, sort=lambda re, im: side * re < -least * width)
        return vectors[:, count:].T

    def _background_of(self, whole: Background, panel: int) -> Background:
        part = slice(panel * POINTS, (panel + 1) * POINTS)
        return self.problem.steady.background(
            whole.x[part], whole.derivatives[:, part], whole.speed
        )

    def _norm(self, step: Iterate) -> float:
        values = np.abs(self._series(step)[0]).sum(axis=1) / self.problem.sizes
        return float(max(values.max(), np.abs(step.states / self.scale).max()))


class _Panel:
    """The linearised collocation equations of one panel, solved for the highest derivatives K.

    dK = solve(rhs) + response @ (dW, dc), and the state at the next edge changes by
    reach @ solve(rhs) + transfer @ (dW, dc).
    """

    def __init__(self, problem: Problem, at: Background, h: float) -> None:
        terms, layout = problem.steady.terms(at), problem.layout
        (levels, components), orders, m = layout.slots, layout.orders, len(layout.orders)
        matrix, inputs = np.zeros((POINTS, m, POINTS, m)), np.zeros((POINTS, m, layout.n + 1))
        for level, coefficient in by_order(terms, 0).items():
            integrals = _at_points(np.maximum(orders - level, 0), h)[:-1] * (orders >= level)
            matrix += coefficient[:, :, None] * integrals[:, None]
            inputs[..., :-1] += (
                coefficient[..., components] * _taylor(h * GAUSS, levels - level)[:, None]
            )
        for (power, level), coefficient in terms.items():
            if power == 1 and problem.find_speed:  # d/dt is lam - c d/dx
                inputs[..., -1:] -= coefficient @ at.derivatives[level + 1][..., None]
        self._rows = np.tile(1 / problem.loads, POINTS)  # so that no pivot is chosen for its units
        self._factors = lapack.dgetrf(self._rows[:, None] * matrix.reshape(POINTS * m, -1))[:2]
        self.response = self.solve(-inputs.reshape(POINTS * m, -1))
        reach = np.zeros((layout.n, POINTS, m))
        reach[np.arange(layout.n), :, components] = _at_points(orders[components] - levels, h)[-1].T
        self.reach = reach.reshape(layout.n, -1)
        self.transfer = self.reach @ self.response
        same = components[:, None] == components
        self.transfer[:, :-1] += same * _taylor(np.array([h]), levels - levels[:, None])[0]

    def solve(self, rhs: Array) -> Array:
        return lapack.dgetrs(*self._factors, (self._rows * rhs.T).T)[0]


def _at_points(times: Array, h: float) -> Array:
    """Repeated integrals of the Lagrange basis, at the Gauss points and the end.

    The shape is (point, basis function, len(times)).
    """
    return np.moveaxis(_integral_table(int(times.max()))[times], 0, 2) * h**times


@cache
def _integral_table(most: int) -> Array:
    points = np.append(2 * GAUSS - 1, 1)
    return np.array([series.chebval(points, _integrals(times)).T for times in range(most + 1)])


def _taylor(distances: Array, powers: Array) -> Array:
    """distance**p / p!, and 0 for p < 0."""
    factorials = np.cumprod(np.maximum(np.arange(np.abs(powers).max() + 1.0), 1))
    return np.power.outer(distances, np.abs(powers)) / factorials[np.abs(powers)] * (powers >= 0)
