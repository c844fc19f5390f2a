"""A periodic profile on one mesh, by the Gauss collocation of other waves, and its Newton correction.

Each conserved quantity and each first integral makes an equation redundant, and each further symmetry
leaves a direction free. So the cyclic system is solved by least squares, for the shortest step.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev as series
from scipy import sparse
from scipy.sparse.linalg import splu

from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background
from bvevans.waves.equations.reduction import Layout, by_order
from bvevans.waves.periodic.cycle import Cycle, Plan, Trial
from bvevans.waves.profiles.adaptation import as_written, regular
from bvevans.waves.profiles.iterate import Iterate
from bvevans.waves.profiles.panels import GAUSS, POINTS, WEIGHTS, Panels, integrals, outputs
from bvevans.waves.profiles.piecewise import Piecewise, panel_points
from bvevans.waves.profiles.problem import CONSTANT, Stalled
from bvevans.waves.profiles.scales import couplings, natural_units, typical_sizes

_ROUND_OFF = 1e-13  # of the size of an unknown
_SOLVED = 1e-12  # of the terms of an equation
_DIFFERENCE = 1e-5  # the step of a central difference, in the unit of a free number
_TRIAL_SPEED = 0.0731  # of the natural one; at rest an equation may lose its derivative
_CAUTION, _LEAST_CAUTION = 1e-3, 1e-10  # a direction counts as free below this, against the defect


class Cyclic:
    """The numbers are the speed, the logarithm of a stretch, the brake and the parameters.

    With a `pace` of 1 / dt, a correction is a linearly implicit step of the equations in time.
    """

    def __init__(self, trial: Trial, plan: Plan, edges: Array) -> None:
        cycle, steady = trial.cycle, as_written(trial.steady)
        self.edges, self.h, self.x = edges, np.diff(edges), panel_points(edges, GAUSS).ravel()
        width, inner = cycle.extent[1], cycle.derivatives(self.x)
        self.rate, self.pace = natural_units(steady, cycle).rate, 0.0
        speed = cycle.speed or plan.speed * _TRIAL_SPEED * width * self.rate
        steady = regular(steady, replace(cycle, speed=speed), 0.0)
        self._trial, self._plan = replace(trial, steady=steady), plan
        at = steady.background(self.x, inner, speed)
        terms = {key: m for key, m in steady.terms(at).items() if not key[0]}
        self.sizes = typical_sizes(steady, terms, at, width)
        loads = couplings(steady, terms, width) @ self.sizes
        self._loads, self._layout = np.where(loads > 0, loads, 1), Layout.of(terms)
        self._numbers = np.r_[cycle.speed, 0.0, trial.brake, steady.parameters]
        units = np.diag(np.r_[abs(speed) + width * self.rate, 1, self.rate, steady.parameters])[:3]
        turns = np.pad(self.rate * plan.frequencies, [(0, 0), (3, 0)])
        self._free = np.vstack([units[[plan.speed, plan.wavelength, plan.brake]], turns])
        self.start = Iterate.of(self._layout, cycle.derivatives(edges), inner, len(self._free))
        self._top, scale = self._layout.units(self.sizes, width)
        self._scale = np.maximum(scale, np.abs(self.start.states).max(axis=0))
        self._weights = np.outer(self.h / edges[-1], WEIGHTS).ravel()
        self._holds = [*plan.holds]
        if not steady.operator.has_x and (np.ptp(inner[0], axis=0) > CONSTANT * self.sizes).any():
            slide = (
                inner[1]
                / self.sizes**2
                / np.sqrt(self._weights @ (inner[1] / self.sizes) ** 2).max()
            )
            self._holds.append(
                lambda _, at: (
                    ((at.derivatives[0] - inner[0]) * slide).sum(axis=1, keepdims=True),
                    slide[:, None],
                )
            )

    def trial(self, iterate: Iterate) -> Trial:
        speed, stretch, brake, *parameters = self._numbers + iterate.shifts @ self._free
        coefficients, edges = self._series(iterate), self.edges * np.exp(stretch)
        coefficients *= np.abs(coefficients[0]).max(axis=(0, 1)) > _ROUND_OFF * self.sizes
        functions = [Piecewise(edges, c * np.exp(-j * stretch)) for j, c in enumerate(coefficients)]
        steady = replace(as_written(self._trial.steady), parameters=np.array(parameters))
        cycle = Cycle(functions, edges, float(speed), self.sizes)
        return replace(self._trial, steady=steady, cycle=cycle, brake=float(brake))

    def profile(self, iterate: Iterate) -> Cycle:
        return self.trial(iterate).cycle

    def errors(self, iterate: Iterate) -> Array:
        """For each panel, the last terms of the highest derivatives, against their size."""
        tails = np.abs(integrals(0)[-2:] @ iterate.highest).min(axis=1)
        return (tails / np.maximum(self._top, np.abs(iterate.highest).max(axis=(0, 1)))).max(axis=1)

    def norm(self, step: Iterate) -> float:
        values = np.abs(self._series(step)[0]).sum(axis=1) / self.sizes
        stretch = abs((step.shifts @ self._free)[1])
        return float(max(values.max(), np.abs(step.states / self._scale).max(), stretch))

    def misfit(self, iterate: Iterate) -> float:
        """What the least squares leave. The jumps add up over the panels."""
        _, jumps, held = self._defects(iterate)
        return float(max(np.abs(jumps).sum(axis=0).max(), np.abs(held).max(initial=0)))

    def is_solved(self, iterate: Iterate) -> bool:
        residual = np.abs(self._defects(iterate)[0] / self._loads).max()
        return bool(max(residual, self.misfit(iterate)) < _SOLVED)

    def linearise(self, iterate: Iterate) -> Callable[[Iterate], Iterate]:
        inner, n, count = self._inner(iterate), self._layout.n, len(self.h)
        at, factors, brake = self._at(iterate.shifts, inner)
        terms = by_order(self._trial.steady.terms(at), self.pace)
        if self._trial.inertia is not None:
            terms[0] = terms.get(0, 0) + brake * np.tile(self._trial.inertia, (len(self.x), 1, 1))
        forcing = np.zeros((*inner.shape[1:], len(iterate.shifts)))
        for column, step in enumerate(_DIFFERENCE * np.eye(len(iterate.shifts))):
            ahead, behind = (self._residual(iterate.shifts + s, inner) for s in (step, -step))
            forcing[..., column] = (ahead - behind) / (2 * _DIFFERENCE)
        slopes = self._held(at)[1].reshape(count, POINTS, -1, len(self.sizes)).swapaxes(1, 2)
        panels = Panels(
            self._layout,
            self.h,
            lambda points: {j: factors[j] * m[points] for j, m in terms.items()},
            forcing.reshape(count, POINTS, *forcing.shape[1:]),
            outputs(self._layout, self.h, slopes / self.edges[-1]),
            self._loads,
        )
        rows = np.append(self._scale, np.ones(slopes.shape[1]))
        transfer = panels.transfer / rows[:, None]
        if not np.isfinite(transfer).all():
            raise Stalled("the equations are singular or not finite at an iterate")
        units = 1 / np.clip(np.abs(transfer[:, :n, n:]).max(axis=1).sum(axis=0), 1e-3, 1e3)
        matrix = _cyclic(transfer * np.append(self._scale, units), n)

        def sides(of: Iterate) -> tuple[Array, Array]:
            residual, jumps, held = self._defects(of)
            local = panels.solve(-residual.reshape(count, -1, 1))
            moved = (panels.reach @ local)[..., 0] / rows
            return local, np.append(jumps - moved[:, :n], -held - moved[:, n:].sum(axis=0))

        solve = _least_squares(matrix, _CAUTION * min(np.abs(sides(iterate)[1]).max(), 1))

        def correct(of: Iterate) -> Iterate:
            local, rhs = sides(of)
            solved = solve(rhs)
            states, shifts = (
                solved[: count * n].reshape(count, n) * self._scale,
                solved[count * n :] * units,
            )
            both = np.hstack([states, np.tile(shifts, (count, 1))])
            highest = (local + panels.response @ both[..., None]).reshape(iterate.highest.shape)
            return Iterate(np.vstack([states, states[:1]]), highest, shifts)

        return correct

    def _at(self, shifts: Array, inner: Array) -> tuple[Background, Array, float]:
        """With the factor that the stretch puts on each derivative, and the brake."""
        speed, stretch, brake, *parameters = self._numbers + shifts @ self._free
        factors = np.exp(-stretch * np.arange(len(inner)))
        at = self._trial.steady.background(self.x, inner * factors[:, None, None], speed)
        return replace(at, parameters=np.array(parameters)), factors, brake

    def _residual(self, shifts: Array, inner: Array) -> Array:
        (at, _, brake), trial = self._at(shifts, inner), self._trial
        pull = 0 if trial.inertia is None else brake * (inner[0] - trial.base) @ trial.inertia.T
        return trial.steady.residual(at) + pull

    def _held(self, at: Background) -> tuple[Array, Array]:
        parts = [hold(self.x / self.edges[-1], at) for hold in self._holds]
        none = np.empty((len(self.x), 0)), np.empty((len(self.x), 0, len(self.sizes)))
        values, slopes = (np.concatenate(own, axis=1) for own in zip(none, *parts, strict=True))
        return self._weights @ values, slopes

    def _defects(self, iterate: Iterate) -> tuple[Array, Array, Array]:
        """The equations; and scaled, the jumps at the edges and the holds."""
        coefficients, (levels, components) = self._series(iterate), self._layout.slots
        reached = coefficients.sum(axis=2)[levels, :, components].T
        inner = self._inner(iterate, coefficients)
        held = self._held(self._at(iterate.shifts, inner)[0])[0]
        return (
            self._residual(iterate.shifts, inner),
            (iterate.states[1:] - reached) / self._scale,
            held,
        )

    def _inner(self, iterate: Iterate, coefficients: Array | None = None) -> Array:
        coefficients = self._series(iterate) if coefficients is None else coefficients
        inner = series.chebvander(2 * GAUSS - 1, coefficients.shape[2] - 1) @ coefficients
        return inner.reshape(len(inner), len(self.x), -1)

    def _series(self, iterate: Iterate) -> Array:
        return iterate.series(self._layout, self._trial.steady.order, self.h)


def _cyclic(transfer: Array, n: int) -> sparse.csc_array:
    """The columns are the states and the free numbers; the rows are the jumps and the holds."""
    count, free = len(transfer), transfer.shape[2] - n
    following = sparse.kron(sparse.eye(count, k=1) + sparse.eye(count, k=1 - count), sparse.eye(n))
    steps = sparse.block_diag(list(map(sparse.coo_array, transfer[:, :n, :n]))) - following
    holds = np.hstack([*transfer[:, n:, :n], transfer[:, n:, n:].sum(axis=0)])
    numbers = sparse.coo_array(transfer[:, :n, n:].reshape(count * n, free))
    return sparse.csc_array(
        sparse.vstack([sparse.hstack([steps, numbers]), sparse.coo_array(holds)])
    )


def _least_squares(matrix: sparse.csc_array, caution: float) -> Callable[[Array], Array]:
    """Tikhonov's, by the augmented system, which does not square the condition."""
    (rows, columns), caution = matrix.shape, max(caution, _LEAST_CAUTION)
    blocks = [[caution * sparse.eye(rows), matrix], [matrix.T, -caution * sparse.eye(columns)]]
    try:
        factors = splu(sparse.csc_matrix(sparse.bmat(blocks)))
    except RuntimeError:
        raise Stalled("the equations are singular or not finite at an iterate") from None
    return lambda rhs: factors.solve(np.append(rhs, np.zeros(columns)))[rows:]
