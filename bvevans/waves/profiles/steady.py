"""The equations of the profile, and its end states."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import schur

from bvevans.errors import ConvergenceError, InputError
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw, Equations
from bvevans.waves.equations.operator import Background, Terms
from bvevans.waves.equations.reduction import Layout, by_order, solve_leading
from bvevans.waves.equations.transverse import Transverse

FAR = 300.0  # where coefficients that depend on x are taken to have settled
_BALANCED = 1e-10


@dataclass(frozen=True)
class Steady:
    """F(U, U', ...) = 0 in the moving frame. A conservation law is integrated once, from `offset`."""

    equations: Equations
    parameters: Array
    transverse: Transverse
    offset: Array | float = 0.0

    @property
    def order(self) -> int:
        return self.equations.operator.order

    @property
    def names(self) -> list[str]:
        return np.repeat(self.equations.unknowns, self.transverse.size).tolist()

    def background(self, x: Array, derivatives: Array, speed: float) -> Background:
        return Background(x, derivatives, speed, self.parameters, self.transverse)

    def constant(self, state: Array, side: int, speed: float) -> Background:
        derivatives = np.zeros((self.order + 1, 1, len(state)))
        derivatives[0] = state
        return self.background(np.array([side * FAR]), derivatives, speed)

    def residual(self, at: Background) -> Array:
        return self._combine(self.equations.operator.values(at), at.speed) - self.offset

    def terms(self, at: Background) -> Terms:
        return {
            key: self._combine(m, at.speed)
            for key, m in self.equations.operator.linearised(at).items()
        }

    def relative_residual(self, at: Background) -> float:
        """Against the size of the terms that have to cancel."""
        terms, residual = by_order(self.terms(at), 0), np.abs(self.residual(at))
        sizes = sum(np.abs(m) @ np.abs(at.derivatives[j])[..., None] for j, m in terms.items())
        per_equation = len(at.x), len(self.equations.unknowns), -1
        scale = np.reshape(sizes, per_equation).max(axis=(0, 2))
        scale = np.maximum(scale, 1e-6 * scale.max()) if scale.any() else scale + 1
        return float((residual.reshape(per_equation).max(axis=(0, 2)) / scale).max())

    def far_matrices(
        self, layout: Layout, state: Array, side: int, speed: float
    ) -> tuple[Array, Array, float]:
        """A and B of the linearisation at an end, and the least rate that counts as decay."""
        leading, lower = layout.split(by_order(self.terms(self.constant(state, side, speed)), 0))
        (matrix,), (output,) = layout.first_order(-solve_leading(leading, lower))
        least = 1e-7 * np.abs(np.linalg.eigvals(matrix)).max()  # conserved quantities give zeros
        return matrix, output, least

    def far_conditions(self, layout: Layout, state: Array, side: int, speed: float) -> Array:
        """Rows that vanish on the modes that decay towards this end."""
        matrix, _, least = self.far_matrices(layout, state, side, speed)
        _, vectors, count = schur(matrix, sort=lambda real, imag: side * real < -least)
        return vectors[:, count:].T

    def _combine(self, rows: Array, speed: float) -> Array:
        if not isinstance(self.equations, ConservationLaw):
            return rows
        m = len(self.names)
        return rows[:, m : 2 * m] - speed * rows[:, :m]


def equilibrium(steady: Steady, state: Array, free: Array, side: int, speed: float) -> Array:
    """The constant solution whose `free` components are nearest to those of `state`."""
    state, miss = _gauss_newton(steady, state, free, side, speed)
    if not np.abs(miss).max() <= _BALANCED:
        worst = np.nan_to_num(np.abs(miss), nan=np.inf).argmax()
        raise InputError(
            f"This end state is not a constant solution, as equation {worst + 1} is off by "
            f"{abs(miss[worst]):.1e} of its size; correct it, or give it as a guess."
        )
    return state


def rankine_hugoniot(
    steady: Steady, left: Array, right: Array, free: Array, speed: float, find_speed: bool
) -> tuple[Array, float]:
    """The right state and the speed with f1 - s f0 the same at both ends."""
    operator, m = steady.equations.operator, len(left)
    for _ in range(50):
        ends = [operator.values(steady.constant(state, 1, speed))[0] for state in (left, right)]
        density, flux = (ends[1] - ends[0])[: 2 * m].reshape(2, m)
        miss, slopes = flux - speed * density, _slopes(steady, right, 1, speed)
        columns = np.column_stack([slopes[:, free], *[-density] * find_speed])
        if not columns.size or not np.isfinite(columns).all():
            break
        step = _limited(np.linalg.lstsq(columns, miss)[0], right)
        right, speed = right.copy(), speed - (step[-1] if find_speed else 0)
        right[free] -= step[: free.sum()]
        if np.abs(step).max() <= 1e-14 * np.abs(right).max():
            break
    miss = np.abs(miss) / _size(slopes, np.maximum(np.abs(left), np.abs(right)))
    if not miss.max() <= _BALANCED:
        worst = np.nan_to_num(miss, nan=np.inf).argmax()
        raise InputError(
            f"The end states break the Rankine-Hugoniot condition of equation {worst + 1} by "
            f"{miss[worst]:.1e} of its size; correct them, or leave out values (or the speed) for it to find."
        )
    if np.abs(right - left).max() <= 1e-7 * np.abs(left).max():
        raise ConvergenceError(
            "The right state is the same as the left, which is no shock; give a right_guess nearer "
            "to the state that is meant."
        )
    return right, speed


def integrated_from(steady: Steady, left: Array, speed: float) -> Steady:
    return replace(steady, offset=steady.residual(steady.constant(left, -1, speed))[0])


def _gauss_newton(
    steady: Steady, state: Array, free: Array, side: int, speed: float
) -> tuple[Array, Array]:
    state = state.copy()
    for _ in range(50):
        miss, slopes = (
            steady.residual(steady.constant(state, side, speed))[0],
            _slopes(steady, state, side, speed),
        )
        if not free.any() or not np.isfinite(slopes).all():
            break
        step = _limited(np.linalg.lstsq(slopes[:, free], miss)[0], state)
        state[free] -= step
        if np.abs(step).max() <= 1e-15 * max(np.abs(state).max(), 1):
            break
    return state, miss / _size(slopes, np.maximum(np.abs(state), 1))


def _slopes(steady: Steady, state: Array, side: int, speed: float) -> Array:
    terms = steady.terms(steady.constant(state, side, speed))
    return terms[0, 0][0] if (0, 0) in terms else np.zeros((len(state), len(state)))


def _size(slopes: Array, state: Array) -> Array:
    sizes = np.abs(slopes) @ state
    return np.maximum(sizes, 1e-3 * sizes.max()) if sizes.any() else sizes + 1


def _limited(step: Array, state: Array) -> Array:
    return step * min(1.0, 0.5 * max(np.abs(state).max(), 1) / max(np.abs(step).max(), 1e-300))
