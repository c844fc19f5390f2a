"""The constant states of an inviscid wave: those at its ends, and those that a jump joins."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from bvevans.errors import InputError
from bvevans.linalg.leastsquares import null_directions
from bvevans.support.arguments import Array
from bvevans.waves.inviscid.law import Law

Equations = Callable[[Array], tuple[Array, Array]]  # the misses and their Jacobian, all of size one

BALANCED = 1e-11  # the largest miss of a state, against the terms of an equation
NO_JUMP = 1e-6  # Newton's method gets no nearer than this to a double root
_MOST_STEPS = 60
_LONGEST_STEP = 0.5  # of the sizes, so that Newton's method stays near its start
_ROUND_OFF = 1e-14
_WEAK = 0.02  # of the sizes: the jump at which the way to a strong one begins
_SHORTEST = 1e-6  # of that way
_DIFFERENCE = 1e-6
_LINEAR = 1e-6  # a characteristic speed that changes less along its own wave makes no shocks


def newton(equations: Equations, start: Array, steps: int = _MOST_STEPS) -> Array | None:
    """A root near the start, by least squares."""
    point = start.copy()
    for _ in range(steps):
        miss, slopes = equations(point)
        if not (np.isfinite(miss).all() and np.isfinite(slopes).all()):
            return None
        step = np.linalg.lstsq(slopes, miss)[0] if slopes.size else 0 * point
        length, size = np.abs(step).max(initial=0), np.abs(point).max(initial=1)
        point -= step * _LONGEST_STEP * size / max(length, _LONGEST_STEP * size)
        if length <= _ROUND_OFF * size:
            break
    return point if np.abs(equations(point)[0]).max(initial=0) <= BALANCED else None


def equilibrium(law: Law, state: Array, free: Array) -> Array | None:
    """The state near this one at which the source vanishes."""
    rows = law.terms(state).source

    def equations(point: Array) -> tuple[Array, Array]:
        values, slopes = law.at(_filled(state, free, point, law))
        return values.source / rows, (slopes.source * law.sizes)[:, free] / rows[:, None]

    for shift in (0, 1, -1):  # friction has no slope at rest
        if (found := newton(equations, (state / law.sizes + shift)[free])) is not None:
            return cleaned(law, _filled(state, free, found, law))
    return None


def conserved(law: Law, *states: Array) -> Array:
    """Rows that span the combinations of the equations in which the source cancels."""
    generator, rows = np.random.default_rng(0), law.terms(states[0]).flux
    samples = np.repeat(states, 4 * len(rows), axis=0)
    samples = samples + generator.uniform(0, 0.2, samples.shape) * law.sizes
    sources = law(samples)[0].source / rows
    sources = sources[np.isfinite(sources).all(axis=1) & sources.any(axis=1)]
    sources /= np.abs(sources).max(axis=1, keepdims=True)
    return null_directions(sources, BALANCED) / rows


def other_ends(
    law: Law, base: Array, state: Array, free: Array, finds_speed: bool
) -> Iterator[tuple[Law, Array]]:
    """Equilibria near `state`, the nearest first, with the flux of `base` in all that is conserved."""
    kept, rows = conserved(law, base, state), law.terms(state).source
    pace = np.abs(law.speeds(base[None]) + law.speed).max() or 1.0

    def unpacked(point: Array) -> tuple[Law, Array]:
        own = replace(law, speed=float(pace * point[-1])) if finds_speed else law
        return own, _filled(state, free, point[: free.sum()], law)

    @np.errstate(all="ignore")  # a trial may leave the states at which the law has values
    def equations(point: Array) -> tuple[Array, Array]:
        own, other = unpacked(point)
        values, slopes = own(np.array([base, other]))
        jumps = [np.diff(part, axis=0)[0] for part in (values.flux, values.density)]
        columns = np.vstack([kept @ slopes.flux[1], slopes.source[1] / rows[:, None]]) * law.sizes
        moving = np.append(-pace * kept @ jumps[1], 0 * rows)
        miss = np.append(kept @ jumps[0], values.source[1] / rows)
        return miss, np.column_stack([columns[:, free], *[moving] * finds_speed])

    for shift, lead in product((0, 0.1, -0.1, 1, -1), (0, 1, -1)[: 1 + 2 * finds_speed]):
        start = np.append(
            (state / law.sizes + shift)[free], [law.speed / pace + lead] * finds_speed
        )
        if (found := newton(equations, start)) is not None:
            own, other = unpacked(found)
            if np.abs((other - base) / law.sizes).max() > NO_JUMP:
                yield own, cleaned(law, other)


def partners(law: Law, state: Array, side: int) -> Iterator[Array]:
    """The states that a compressive jump joins to this one, which lies on that side of it.

    Each is followed from a weak shock of one family, beginning with that whose speed is nearest.
    """
    speeds, vectors = np.linalg.eig(law.transport(state[None])[0])
    for index in np.argsort(np.abs(speeds)):
        speed, vector = speeds[index].real, vectors[:, index].real * law.sizes
        if side * speed >= 0:
            continue
        moved = law.speeds(state + _DIFFERENCE * vector * np.array([[-1], [1]]))
        own = np.abs(moved.mean(axis=0) - speed).argmin()
        steepening = np.diff(moved[:, own])[0] / (2 * _DIFFERENCE)
        if abs(steepening) > _LINEAR * np.abs(speeds).max():
            found = _strengthened(law, state, speed, -2 * speed / steepening * vector)
            if found is not None:
                yield cleaned(law, found)


def is_evolutionary(law: Law, left: Array, right: Array) -> bool:
    try:
        require_evolutionary(law, left, right)
    except InputError:
        return False
    return True


def require_evolutionary(law: Law, left: Array, right: Array) -> None:
    """The jump conditions must determine the outgoing waves and the place of the jump."""
    speeds, m = law.speeds(np.array([left, right])), len(left)
    states = f"from {law.describe(left)} to {law.describe(right)}"
    if np.abs(speeds).min() <= NO_JUMP * np.abs(speeds).max():
        raise InputError(
            f"The jump {states} moves at a characteristic speed, as a contact does, so it has no "
            "Lopatinski determinant of this kind. Add a viscosity."
        )
    if (leaving := (speeds[0] < 0).sum() + (speeds[1] > 0).sum()) != m - 1:
        kind = "overcompressive" if leaving < m else "undercompressive, or an expansion"
        raise InputError(
            f"{leaving} characteristics leave the jump {states}, and its conditions determine {m - 1}. "
            f"It is {kind}, and ill-posed without viscosity. Check which state is on which side, or "
            "add a viscosity."
        )


def cleaned(law: Law, state: Array) -> Array:
    return np.where(np.abs(state) < _ROUND_OFF * law.sizes, 0, state)


def _strengthened(law: Law, state: Array, lag: float, slope: Array) -> Array | None:
    """The jump has no strength if the frame moves faster by `lag`, and grows at first by `slope`."""
    done, step, last = 0.0, min(1.0, _WEAK / np.abs(slope / law.sizes).max()), state
    while done < 1:
        ahead = min(done + step, 1.0)
        own = replace(law.seeing(last), speed=law.speed + (1 - ahead) * lag)
        guess = last + (ahead - done) * slope
        found = _joined(own, state, guess)
        reach = np.abs((guess - last) / own.sizes).max()
        if found is None or np.abs((found - guess) / own.sizes).max() > reach / 2:
            if (step := step / 2) < _SHORTEST:
                return None
            continue
        done, step, last, slope = ahead, 2 * step, found, (found - last) / (ahead - done)
    return last


def _joined(law: Law, state: Array, guess: Array) -> Array | None:
    flux, rows = law.at(state)[0].flux, law.terms(guess).flux

    def equations(point: Array) -> tuple[Array, Array]:
        values, slopes = law.at(point * law.sizes)
        return (values.flux - flux) / rows, slopes.flux * law.sizes / rows[:, None]

    found = newton(equations, guess / law.sizes, 10)
    return None if found is None else found * law.sizes


def _filled(state: Array, free: Array, point: Array, law: Law) -> Array:
    state = state.copy()
    state[free] = point * law.sizes[free]
    return state
