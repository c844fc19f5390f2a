"""A wave that leaves one end state along a single mode is an initial-value problem."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bvevans.problem.ends import SIDES
from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.profiles.connection import ROUGH, Solution, connect
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.guesses import as_profile, stretched
from bvevans.waves.profiles.place import Place
from bvevans.waves.profiles.problem import ABSENT, Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile

_LAUNCHES = 4  # modes that are tried, each with both signs
_PATIENCE, _MOST_STEPS = 1500, 60_000  # an orbit must come nearer within the first, or is dropped
_NEARER = 0.98
_TOLERANCE = 1e-8  # of the integrator
_FIT = 10, 1e-6, 16  # degree, tolerance and depth; an unknown may fall far below its size
# These are distances from an end state, against the jump or the size of the wave.
_START, _LEFT, _ESCAPED = 1e-6, 0.3, 20.0
_ARRIVED, _NEAR = 1e-6, 0.03


@dataclass(frozen=True)
class _Orbit:
    x: Array
    values: Array
    miss: float  # of the other end state, where it comes nearest


def shoot(problem: Problem, guess: Profile) -> Solution | None:
    frame, steady = problem.frame, problem.steady
    if any(frame.walls) or steady.operator.has_x or steady.transverse.size > 1:
        return None
    failure = Stalled("no orbit that leaves one end state along one mode reaches the other")
    for index, mode, rate in _launches(problem, guess):
        with np.errstate(all="ignore"):
            orbit = _follow(_Flow(problem, index), index, mode, rate)
        if orbit.miss < _NEAR:
            start = _as_guess(orbit, frame, guess.extent[0])
            try:
                return connect(pose(frame, start, problem.freedom), start, ROUGH, start.edges)
            except Stalled as stalled:
                failure = stalled
    raise failure


class _Flow:
    """The profile equations as W' = f(W), with W in units of its sizes."""

    def __init__(self, problem: Problem, index: int) -> None:
        self.problem, self.frame, layout = problem, problem.frame, problem.layout
        self._top, self._scale = layout.units(problem.sizes, problem.width)
        levels, components = layout.slots
        self.ends = [state[components] * (levels == 0) / self._scale for state in self.frame.ends]
        self._highest = layout.orders, 0, np.arange(len(layout.orders))
        self._inverse: Array | None = None
        self.derivatives = self.frame.steady.constant(self.frame.ends[index], 1, 0.0).derivatives

    def __call__(self, x: float, state: Array) -> Array:
        """Solves for the highest derivatives, with the last leading matrix for as long as it serves."""
        steady, layout, derivatives = self.frame.steady, self.problem.layout, self.derivatives
        levels, components = layout.slots
        derivatives[levels, 0, components], kept = state * self._scale, derivatives[self._highest]
        at = steady.background(np.zeros(1), derivatives, self.frame.speed)
        for attempt in range(12):
            if self._inverse is None or attempt > 1:
                self._inverse = np.linalg.inv(layout.split(by_order(steady.terms(at), 0))[0][0])
            step = self._inverse @ steady.residual(at)[0]
            derivatives[self._highest] -= step
            sizes = np.maximum(self._top, np.abs(derivatives[self._highest]))
            if not (np.abs(step) > _TOLERANCE / 100 * sizes).any():
                break
        slopes = derivatives[levels + 1, 0, components] / self._scale
        if not np.isfinite(slopes).all():
            derivatives[self._highest], self._inverse = kept, None
        return np.asarray(slopes)


def _launches(problem: Problem, guess: Profile) -> Iterator[tuple[int, Array, float]]:
    """Real modes that leave an end, from the end that has fewer, and most like the guess first."""
    frame, found = problem.frame, []
    for index, side in enumerate(SIDES):
        matrix, output, least = problem.far_matrices(frame, index)
        rates, vectors = np.linalg.eig(matrix)
        towards = guess(np.array([guess.extent[0]]))[0] - frame.ends[index]
        towards /= problem.sizes
        leaving = np.flatnonzero(side * rates.real < -least)
        shapes = np.abs(output @ vectors)
        leaving = leaving[np.abs(towards) @ shapes[:, leaving] > ABSENT]
        for own in leaving[rates[leaving].imag == 0]:
            mode = vectors[:, own].real / np.abs(vectors[:, own]).max()
            mode[np.abs(mode) < ABSENT] = 0  # so that it stays in a subspace that is invariant
            likeness = towards @ output @ mode
            for sign in (1, -1):
                order = len(leaving), -sign * likeness
                found.append((order, (index, sign * mode, abs(rates[own].real))))
    yield from (launch for _, launch in sorted(found, key=lambda pair: pair[0])[:_LAUNCHES])


def _follow(flow: _Flow, index: int, mode: Array, rate: float) -> _Orbit:
    from scipy.integrate import LSODA

    start, target = flow.ends[index], flow.ends[1 - index]
    is_value = flow.problem.layout.slots[0] == 0
    reach = np.abs(target - start).max() or 1.0
    x, values, misses = [0.0], [flow.frame.ends[index]], [np.inf]
    is_pulse, furthest = np.array_equal(start, target), 0.0
    end = -SIDES[index] * _MOST_STEPS * max(flow.problem.width, 1 / rate)
    try:
        first = start + _START * reach * mode
        solver = LSODA(
            flow, 0.0, first, end, rtol=_TOLERANCE, atol=_TOLERANCE * _START * 1e2 * reach
        )
        while len(x) < _MOST_STEPS and misses[-1] > _ARRIVED:
            if len(x) % _PATIENCE == 0 and len(x) > _PATIENCE:
                before, least = min(misses[:-_PATIENCE]), min(misses)
                if least < _NEAR or least > _NEARER * before:  # Newton's method can add a long tail
                    break
            solver.step()
            furthest = max(furthest, np.abs(solver.y - start).max())
            miss = np.abs(solver.y - target).max() / (furthest if is_pulse else reach)
            if solver.status != "running" or not np.abs(solver.y[is_value]).max() < _ESCAPED:
                break
            # An orbit that came near and has left again belongs to a wave with more humps.
            if is_pulse and miss > _LEFT and min(misses) < _NEAR:
                break
            flow(solver.t, solver.y)
            x.append(solver.t)
            values.append(flow.derivatives[0, 0].copy())
            misses.append(miss)
    except np.linalg.LinAlgError:
        pass
    last = int(np.argmin(misses)) + 1
    return _Orbit(np.array(x[:last]), np.array(values[:last]), min(misses))


def _as_guess(orbit: _Orbit, frame: Frame, centre: float) -> Profile:
    from scipy.interpolate import make_interp_spline

    x, first = np.unique(orbit.x, return_index=True)
    guess = as_profile(
        make_interp_spline(x, orbit.values[first], 5), Place.of_samples(x), frame, _FIT
    )
    return stretched(guess, 1.0, guess.extent[0], centre)
