"""A profile on one mesh, by Gauss collocation, and the Newton correction to it.

The unknowns are the state W at the edges of the panels, the highest derivatives at the Gauss points,
and the free numbers. The highest derivatives are eliminated panel by panel, which leaves a
block-banded system. A conserved quantity makes some of its end conditions redundant, and a further
symmetry leaves too few, so it is solved by least squares: a true profile leaves no residual.
If the free numbers move a wall, the mesh is shifted or stretched with it.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev as series

from bvevans.errors import EvansError
from bvevans.linalg.leastsquares import TwoPointLeastSquares
from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import Layout, by_order
from bvevans.waves.profiles.conditions import conditions_at
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.iterate import Iterate
from bvevans.waves.profiles.panels import GAUSS, POINTS, WEIGHTS, Panels, integrals, outputs
from bvevans.waves.profiles.piecewise import Piecewise, panel_points
from bvevans.waves.profiles.problem import Problem, Stalled
from bvevans.waves.profiles.profile import Profile

_ROUND_OFF = 1e-13  # of the size of a component
_BEYOND = 1e-6  # widths; the ends of a guess that was moved are off by round-off
_RANGE = 1e-4  # of its size; further down, a value is too near round-off to be its own measure
_SOLVED = 1e-12  # of the terms of an equation; a few thousand times round-off
_DIFFERENCE = 1e-5  # the step of a central difference, in the unit of a free number


class Collocation:
    def __init__(self, problem: Problem, edges: Array, guess: Profile) -> None:
        self.problem, self.edges, self.h = problem, edges, np.diff(edges)
        self.x, layout = panel_points(edges, GAUSS).ravel(), problem.layout
        self._units = layout.units(problem.sizes, problem.width)[1]
        at_edges, inner = guess.derivatives(edges), guess.derivatives(self.x)
        # A guess that is cut short goes on level.
        for values, x in (at_edges, edges), (inner, self.x):
            values[1:, np.abs(x - np.clip(x, *guess.edges[[0, -1]])) > _BEYOND * problem.width] = 0
        self.start = Iterate.of(layout, at_edges, inner, len(problem.freedom.free))
        # A pattern within a wide envelope has far larger derivatives than its width suggests.
        self.scale = np.maximum(self._units, np.abs(self.start.states).max(axis=0))
        none = np.zeros(len(problem.sizes), bool)
        present, filled = ~np.array(problem.absent or (none, none))
        self._present = (
            present,
            filled,
            present[layout.slots[1]],
        )  # components, equations and states
        self._layout = Layout(layout.orders[present])
        self._hold(inner)
        self._last_frame = self.start.shifts, problem.frame

    def frame(self, iterate: Iterate) -> Frame:
        if not np.array_equal(iterate.shifts, self._last_frame[0]):
            self._last_frame = iterate.shifts, self._frame_at(iterate.shifts)
        return self._last_frame[1]

    def functions(self, step: Iterate) -> list[Piecewise]:
        """The change that a step makes to the profile, and to each derivative, without round-off."""
        coefficients = self._series(step)
        changes = np.abs(coefficients[0]).max(axis=(0, 1)) / self.problem.sizes
        coefficients *= changes > _ROUND_OFF * max(changes.max(), *np.abs(step.shifts), 0)
        return [Piecewise(self.edges, c) for c in coefficients]

    def profile(self, iterate: Iterate) -> Profile:
        coefficients, frame = self._series(iterate), self.frame(iterate)
        edges, factors = self._between_walls(frame, self.edges)
        # A component that is zero but for round-off would hide the structure of the linearisation.
        coefficients *= np.abs(coefficients[0]).max(axis=(0, 1)) > _ROUND_OFF * self.problem.sizes
        functions = [Piecewise(edges, f * c) for f, c in zip(factors, coefficients, strict=True)]
        sizes = self.problem.sizes[:: frame.steady.transverse.size]
        at_walls = functions[0](edges[[0, -1]])
        left, right = (at_walls[i] if frame.walls[i] else frame.ends[i] for i in (0, 1))
        return Profile(functions, edges, frame.speed, sizes, (left, right))

    def errors(self, iterate: Iterate) -> Array:
        """For each panel, the last terms of the highest derivatives, against their size."""
        problem = self.problem
        tails = np.abs(integrals(0)[-2:] @ iterate.highest).min(axis=1)
        sizes = np.maximum(
            problem.sizes / problem.width**problem.layout.orders,
            np.abs(iterate.highest).max(axis=(0, 1)),
        )
        # A density that the equations give outright counts where it is small as well.
        is_positive = (problem.layout.orders == 0) & (iterate.highest > 0).all(axis=(0, 1))
        local = np.maximum(iterate.highest.max(axis=1), _RANGE * sizes)
        return (tails / np.where(is_positive, local, sizes)).max(axis=1)

    def norm(self, step: Iterate) -> float:
        values = np.abs(self._series(step)[0]).sum(axis=1) / self.problem.sizes
        return float(max(values.max(), np.abs(step.states / self.scale).max()))

    def misfit(self, iterate: Iterate) -> float:
        """What the least squares leave, with the end conditions of the last linearisation."""
        return max(np.abs(part).max(initial=0) for part in self._defects(iterate)[1:])

    def is_solved(self, iterate: Iterate) -> bool:
        """To round-off. A direction that is all but free keeps the corrections far above that."""
        residual, *rest = self._defects(iterate)
        parts = residual / self.problem.loads, *rest
        return all(np.abs(part).max(initial=0) < _SOLVED for part in parts)

    def linearise(self, iterate: Iterate, caution: float = 0.0) -> Callable[[Iterate], Iterate]:
        """The Newton correction at any iterate, with the Jacobian at this one.

        With `caution`, it leaves out directions in which the equations change by less than that.
        """
        problem, frame = self.problem, self.frame(iterate)
        inner, outer = self._derivatives(iterate)
        self._ends = [conditions_at(problem, i, frame, outer[i]) for i in (0, 1)]
        forcing, left, right = self._in_free_numbers(iterate, inner, outer)

        layout, (present, filled, slots) = self._layout, self._present
        n, own_scale = layout.n, self.scale[slots]

        def coefficients(points: slice) -> dict[int, Array]:
            x, factors = self._between_walls(frame, self.x[points])
            at = frame.steady.background(x, inner[:, points] * factors[:, None, None], frame.speed)
            terms = by_order(frame.steady.terms(at), 0).items()
            return {j: factors[j] * m[:, filled][..., present] for j, m in terms}

        loads = problem.loads[filled]
        panels = Panels(layout, self.h, coefficients, forcing[:, :, filled], self._outputs, loads)
        # The state is extended by the free numbers, and by the running sums of the held integrals.
        free, count = len(iterate.shifts), len(self._weights)
        effects = np.abs(panels.transfer[:, :n, n:] / own_scale[:, None]).max(axis=1).sum(axis=0)
        units = 1 / np.clip(effects, 1e-3, 1e3)
        scale, rows = np.append(own_scale, units), np.append(own_scale, np.ones(count))
        transfers = np.tile(np.eye(n + free + count), (len(self.h), 1, 1))
        kept = np.r_[:n, n + free : n + free + count]
        transfers[:, kept, : n + free] = panels.transfer * scale / rows[:, None]
        if not np.isfinite(transfers).all():
            raise Stalled("the equations are singular or not finite at an iterate")
        start, end = (
            np.block(
                [
                    [
                        (own.rows * self.scale / self._units)[:, slots],
                        slopes * units,
                        np.zeros((len(slopes), count)),
                    ],
                    [np.zeros((count, n)), index * self._weights * units, np.eye(count)],
                ]
            )
            for index, (own, slopes) in enumerate(zip(self._ends, (left, right), strict=True))
        )
        banded = TwoPointLeastSquares(start, transfers, end, caution)

        def correct(at: Iterate) -> Iterate:
            residual, left, right, jumps, held = self._defects(at)
            local = panels.solve(-residual[:, filled].reshape(len(self.h), -1, 1))
            steps = np.zeros((len(self.h), n + free + count))
            steps[:, kept] = (panels.reach @ local)[..., 0] / rows
            steps[:, :n] -= jumps
            solved = banded.solve(np.append(-left, np.zeros(count)), steps, -np.append(right, held))
            change = solved[:, : n + free] * scale
            change[:, n:] = change[:, n:].mean(axis=0)
            states, highest = np.zeros_like(iterate.states), np.zeros_like(iterate.highest)
            own = local + panels.response @ change[:-1, :, None]
            states[:, slots], highest[..., present] = (
                change[:, :n],
                own.reshape(len(self.h), POINTS, -1),
            )
            return Iterate(states, highest, change[0, n:])

        return correct

    def _hold(self, inner: Array) -> None:
        """The phase conditions, which allow no move along a symmetry, and the problem's own."""
        problem, count = self.problem, len(self.start.shifts)
        slides = [s / np.abs(s / problem.sizes).max() for s in problem.symmetries(inner)]
        directions = [*slides, *(hold.direction(self.x) for hold in problem.holds)]
        weights = [0.0] * len(slides) + [hold.weights for hold in problem.holds]
        self._weights = np.reshape([w + np.zeros(count) for w in weights], (len(weights), count))
        self._values = np.array([0.0] * len(slides) + [hold.value for hold in problem.holds])
        densities = np.reshape(directions, (len(directions), *self.start.highest.shape))
        densities = densities.swapaxes(0, 1) / (problem.sizes**2 * problem.width)
        values = inner[0].reshape(self.start.highest.shape)
        self._of_guess = np.einsum("pcia,pia,p,i->c", densities, values, self.h, WEIGHTS)
        self._outputs = outputs(self._layout, self.h, densities[..., self._present[0]])

    def _frame_at(self, shifts: Array) -> Frame:
        try:
            return self.problem.freedom.moved(self.problem.frame, shifts)
        except EvansError:
            raise Stalled("the end states were lost on the way") from None

    def _in_free_numbers(self, iterate: Iterate, inner: Array, outer: Array) -> list[Array]:
        """The derivatives of the equations, and of the conditions at each end."""
        shapes = [iterate.highest.shape, *((len(end.rows),) for end in self._ends)]
        slopes = [np.zeros((*shape, len(iterate.shifts))) for shape in shapes]
        for column, step in enumerate(_DIFFERENCE * np.eye(len(iterate.shifts))):
            for sign in (-1, 1):
                parts = self._equations(self._frame_at(iterate.shifts + sign * step), inner, outer)
                for slope, part in zip(slopes, parts, strict=True):
                    slope[..., column] += sign * part.reshape(slope.shape[:-1]) / (2 * _DIFFERENCE)
        return slopes

    def _equations(self, frame: Frame, inner: Array, outer: Array) -> list[Array]:
        x, factors = self._between_walls(frame, self.x)
        inner, outer = inner * factors[:, None, None], outer * factors[:, None]
        residual = frame.steady.residual(frame.steady.background(x, inner, frame.speed))
        return [residual, *(end.defect(frame, outer[i]) for i, end in enumerate(self._ends))]

    def _between_walls(self, frame: Frame, x: Array) -> tuple[Array, Array]:
        """Where points of the mesh are in that frame, and the factor on each order of derivative."""
        orders = np.arange(self.problem.steady.order + 1)
        if frame.bounds == self.problem.frame.bounds:
            return x, np.ones(len(orders))
        old, new = (np.array(own.bounds) for own in (self.problem.frame, frame))
        old, new = old[np.isfinite(old)], new[np.isfinite(new)]
        if len(old) == 1:
            return x - old[0] + new[0], np.ones(len(orders))
        return np.interp(x, old, new), (np.ptp(old) / np.ptp(new)) ** orders

    def _defects(self, iterate: Iterate) -> list[Array]:
        """The equations; and scaled, the two end conditions, the jumps at the edges, and the holds."""
        (reach, carried), n, (present, _, slots) = self._outputs, self._layout.n, self._present

        def image(of: Iterate, rows: slice) -> Array:
            highest = of.highest[..., present].reshape(len(self.h), -1, 1)
            return (reach[:, rows] @ highest + carried[:, rows] @ of.states[:-1, slots, None])[
                ..., 0
            ]

        jumps = (iterate.states[1:, slots] - image(iterate, slice(n))) / self.scale[slots]
        held = image(iterate, slice(n, None)).sum(axis=0) - self._of_guess
        equations = self._equations(self.frame(iterate), *self._derivatives(iterate))
        return [*equations, jumps, held + self._weights @ iterate.shifts - self._values]

    def _derivatives(self, iterate: Iterate) -> tuple[Array, Array]:
        """At the Gauss points (order + 1, points, m), and at the two ends (2, order + 1, m)."""
        coefficients, (levels, components) = self._series(iterate), self.problem.layout.slots
        terms = coefficients.shape[2]
        inner = series.chebvander(2 * GAUSS - 1, terms - 1) @ coefficients
        signs = (-1.0) ** np.arange(terms)
        outer = np.array([signs @ coefficients[:, 0], coefficients[:, -1].sum(axis=1)])
        outer[:, levels, components] = iterate.states[[0, -1]]
        return inner.reshape(len(inner), len(self.x), -1), outer

    def _series(self, iterate: Iterate) -> Array:
        return iterate.series(self.problem.layout, self.problem.steady.order, self.h)
