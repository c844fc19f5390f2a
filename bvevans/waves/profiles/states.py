"""The end states of a wave: constant solutions, and the two sides of a shock.

`seen` is the largest value that the description of the wave shows for each unknown, or 0.
"""

import itertools
from dataclasses import replace

import numpy as np

from bvevans.errors import ConvergenceError, InputError
from bvevans.support.arguments import Array
from bvevans.waves.profiles.scales import completed, ratio
from bvevans.waves.profiles.steady import Steady
from bvevans.waves.profiles.tails import approaches

_BALANCED = 1e-10  # the largest miss of an end state, against the terms of the equation
_MOST_STEPS = 50  # enough to halve the distance to a double root down to round-off
_CONVERGED = 1e-15  # a step of this part of the sizes is round-off
_ZERO = 1e-14  # of a size; a value below this is round-off
_LONGEST_STEP = 0.5  # of the sizes, so that Newton's method stays near the guess
_NUDGE = 1e-2  # of the sizes; this far from a multiple root, the slopes show the size of the terms
_BETTER = 1e-3  # a neighbour that balances no better than this differs by round-off
_NO_POLE = 1e6  # a residual so far above the terms of its equation has no limit
_NO_JUMP = 1e-7  # Newton's method gets no nearer than this to a double root


def equilibrium(
    steady: Steady, state: Array, free: Array, side: int, speed: float, seen: Array
) -> Array:
    """The constant solution whose `free` components are nearest to those of `state`."""
    state, sizes = state.copy(), _sizes(steady, state, side, speed, seen)
    for _ in range(_MOST_STEPS):
        miss, slopes, rows = _balance(steady, state, side, speed, sizes)
        if not free.any() or not np.isfinite(slopes).all() or not np.isfinite(miss).all():
            break
        step = _least_squares(slopes[:, free] * sizes[free], miss, rows)
        state[free] -= _damping(step, state / sizes) * step * sizes[free]
        if np.abs(step).max() <= _CONVERGED * max(np.abs(state / sizes).max(), 1):
            break
    state[free & (np.abs(state) < _ZERO * sizes)] = 0
    if not ratio(miss, rows).max() <= _BALANCED:  # terms may cancel that the slopes do not show
        terms = steady.magnitudes(steady.constant(state, side, speed))[0]
        rows = np.maximum(rows, terms * _ZERO / _BALANCED)
    miss = ratio(miss, rows)
    if not miss.max() <= _BALANCED:
        # A value such as sin(pi) is meant to be zero.
        tiny = np.abs(state) < _ZERO * steady.dimensions.units(0 * sizes, speed=speed).sizes
        if state[tiny].any():
            return equilibrium(steady, state * ~tiny, free, side, speed, seen * ~tiny)
        worst = np.nan_to_num(miss, nan=np.inf).argmax()
        _require_value(miss[worst], int(worst))
        raise InputError(
            f"This end state is not a constant solution, as equation {worst + 1} is off by "
            f"{miss[worst]:.1e} of its size; correct it, or give it as a guess."
        )
    return state


def rankine_hugoniot(
    steady: Steady, left: Array, right: Array, free: Array, speed: float, find_speed: bool
) -> tuple[Array, float]:
    """The right state and the speed with f1 - s f0 the same at both ends."""
    operator, m, right = steady.operator, len(left), right.copy()
    sizes = _sizes(steady, right, 1, speed, np.abs(left))
    for _ in range(_MOST_STEPS):
        ends = [operator.values(steady.constant(state, 1, speed))[0] for state in (left, right)]
        density, flux = (ends[1] - ends[0])[: 2 * m].reshape(2, m)
        slopes, rows = slopes_and_terms(steady, right, 1, speed, sizes)
        miss, rows = flux - speed * density, np.maximum(rows, np.abs(flux))
        speed_unit = 1 / (ratio(density, np.where(rows > 0, rows, np.inf)).max() or 1.0)
        columns = np.column_stack(
            [slopes[:, free] * sizes[free], *[-density * speed_unit] * find_speed]
        )
        if not columns.size or not np.isfinite(columns).all() or not np.isfinite(miss).all():
            break
        step = _least_squares(columns, miss, rows)
        step *= _damping(step[: free.sum()], right / sizes)
        right[free] -= step[: free.sum()] * sizes[free]
        speed -= step[-1] * speed_unit * find_speed
        if np.abs(step).max() <= 10 * _CONVERGED * max(np.abs(right / sizes).max(), 1):
            break
    miss = ratio(miss, rows)
    if not miss.max() <= _BALANCED:
        worst = np.nan_to_num(miss, nan=np.inf).argmax()
        _require_value(miss[worst], int(worst))
        raise InputError(
            f"The end states break the Rankine-Hugoniot condition of equation {worst + 1} by "
            f"{miss[worst]:.1e} of its size; correct them, or leave out values (or the speed) for it to find."
        )
    if np.abs((right - left) / sizes).max() <= _NO_JUMP:
        raise ConvergenceError(
            "The right state is the same as the left, which is no shock; give a right_guess nearer "
            "to the state that is meant."
        )
    right[free & (np.abs(right) < _ZERO * sizes)] = 0
    return right, speed


def integrated_from(steady: Steady, left: Array, speed: float) -> Steady:
    return replace(steady, offset=steady.residual(steady.constant(left, -1, speed))[0])


def _balance(
    steady: Steady, state: Array, side: int, speed: float, sizes: Array
) -> tuple[Array, Array, Array]:
    """The residual, the Jacobian and the size of the terms. Where they are 0 / 0, or on a switch,
    they are those of the approach to the state that balances best."""
    best, least = None, np.inf
    for near in itertools.chain([state], approaches(steady, state, sizes)):
        miss = steady.residual(steady.constant(near, side, speed))[0]
        slopes, rows = slopes_and_terms(steady, near, side, speed, sizes)
        if near is not state:  # beside a pole, any value is small against the slope
            rows = np.minimum(
                rows, slopes_and_terms(steady, state + _NUDGE * sizes, side, speed, sizes)[1]
            )
        off = (
            np.nan_to_num(ratio(miss, rows), nan=np.inf).max()
            if np.isfinite(slopes).all()
            else np.inf
        )
        off = off if near is state or off < _NO_POLE else np.inf
        if best is None or off < _BETTER * least:
            best, least = (miss, slopes, rows), off
        if least <= _BALANCED:
            break
    assert best
    return best


def _require_value(miss: float, equation: int) -> None:
    if not np.isfinite(miss):
        raise InputError(
            f"Equation {equation + 1} has no finite value at this end state, not even as a limit. "
            "Correct the state, or look for a division by zero, or a root or a logarithm of a "
            "negative number."
        )


def _sizes(steady: Steady, state: Array, side: int, speed: float, seen: Array) -> Array:
    sizes = np.maximum(seen, np.abs(state))
    if not sizes.all():
        slopes = np.abs(_slopes(steady, state, side, speed))
        sizes = completed(sizes, np.where(np.isfinite(slopes), slopes, 0))
    return sizes if sizes.all() else steady.dimensions.units(sizes, speed=speed).sizes


def slopes_and_terms(
    steady: Steady, state: Array, side: int, speed: float, sizes: Array
) -> tuple[Array, Array]:
    """The Jacobian, and the size of the terms of each equation."""
    slopes, nearby = (_slopes(steady, s, side, speed) for s in (state, state + _NUDGE * sizes))
    return slopes, np.maximum(
        np.abs(slopes), np.abs(np.where(np.isfinite(nearby), nearby, 0))
    ) @ sizes


def _slopes(steady: Steady, state: Array, side: int, speed: float) -> Array:
    terms = steady.terms(steady.constant(state, side, speed))
    return terms[0, 0][0] if (0, 0) in terms else np.zeros((len(state), len(state)))


def _least_squares(columns: Array, miss: Array, rows: Array) -> Array:
    rows = np.where(rows > 0, rows, np.inf)
    return np.linalg.lstsq(columns / rows[:, None], miss / rows)[0]


def _damping(step: Array, state: Array) -> float:
    longest = _LONGEST_STEP * max(np.abs(state).max(), 1)
    return float(longest / max(np.abs(step).max(initial=0), longest))
