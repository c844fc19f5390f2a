"""Ways to a periodic wave from a guess that Newton's method cannot start from."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import eig

from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background
from bvevans.waves.periodic.closing import closed, remeshed, varies
from bvevans.waves.periodic.collocation import Cyclic
from bvevans.waves.periodic.cycle import Cycle, Hold, Plan, Trial
from bvevans.waves.periodic.means import slopes_of
from bvevans.waves.profiles.problem import Stalled
from bvevans.waves.profiles.scales import natural_units

LOOSE = 1e-4  # the tolerance of the meshes on the way
_FIRST_HEIGHT, _LEAST_HEIGHT, _MOST_HEIGHT = 0.01, 1e-5, 100.0  # in sizes of the unknowns
_GROWTH, _LEAST_GROWTH = 1.6, 1.01
_NO_BRAKE = 1e-7  # natural rates
_MOST_STAGES = 80
_MOST_ROUNDS, _STEPS_A_MESH = 60, 4
_CHANGE, _MOST_CHANGE = 0.15, 0.5  # in one time step
_AT_REST = 1e3  # natural times; a step this long is one of Newton's
_SHORTEST_STEP = 2.0**-8  # of a ramp


def stepped(trial: Trial, plan: Plan) -> Trial:
    """In time, with the position frozen. That reaches a wave which is stable on its own period."""
    edges, step = trial.cycle.edges, _CHANGE
    for _ in range(_MOST_ROUNDS):
        cyclic = Cyclic(trial, plan, edges)
        iterate = cyclic.start
        for _ in range(_STEPS_A_MESH):
            cyclic.pace = cyclic.rate / step
            change = cyclic.linearise(iterate)(iterate)
            length = np.nan_to_num(cyclic.norm(change), nan=np.inf)
            iterate = iterate.moved(change, 1) if length < _MOST_CHANGE else iterate
            if (
                length >= _MOST_CHANGE and step < _CHANGE**4
            ):  # the guess is rough in its derivatives
                iterate, step = iterate.moved(change, 1 / max(length, 1)), _CHANGE
            step *= float(np.clip(_CHANGE / max(length, 1e-300), 0.25, 2))
        trial = cyclic.trial(iterate)
        if not varies(trial.cycle):
            raise Stalled("the guess decayed to a constant")
        if step > _AT_REST:
            return closed(trial, plan, LOOSE)
        edges = remeshed(trial.cycle.edges, cyclic.errors(iterate), 10 * LOOSE)
    raise Stalled("it did not come to rest", trial.cycle)


def grown(guess: Trial, plan: Plan) -> Trial:
    """From the fastest-growing mode of the constant state. At each height a brake cancels its growth,
    and the wave is where none is needed."""
    trial, mode = _onset(guess, plan)
    sizes, rate = guess.cycle.sizes, natural_units(guess.steady, guess.cycle).rate
    base, wanted = trial.base, (guess.cycle.ranges / sizes).max() / 2

    def at_height(height: float, near: Trial, factor: float) -> Trial:
        def hold(parts: Array, at: Background) -> tuple[Array, Array]:
            slope = (
                2
                * np.outer(np.exp(2j * np.pi * parts), mode).real
                / sizes
                / np.linalg.norm(mode) ** 2
            )
            return ((at.derivatives[0] - base) * slope).sum(axis=1)[:, None] - height, slope[
                :, None
            ]

        start = replace(near, cycle=near.cycle.magnified(factor))
        return closed(start, replace(plan, brake=True, holds=[*plan.holds, hold]), LOOSE)

    height, growth, onset = _FIRST_HEIGHT, _GROWTH, trial.brake
    trial = at_height(height, trial, 1)
    if trial.brake * onset < 0 and abs(onset) > _NO_BRAKE * rate:  # it is smaller still
        growth = 1 / growth
    for _ in range(_MOST_STAGES):
        if not _LEAST_HEIGHT < height < _MOST_HEIGHT or abs(np.log(growth)) < np.log(_LEAST_GROWTH):
            break
        try:
            other = at_height(growth * height, trial, growth)
            is_free = abs(other.brake) < _NO_BRAKE * rate  # so waves of all heights exist
            if growth * height > wanted if is_free else other.brake * trial.brake < 0:
                factor = 1 if is_free else growth ** (trial.brake / (trial.brake - other.brake))
                near = at_height(factor * height, trial, factor)
                return closed(Trial(near.steady, near.cycle), plan, LOOSE)
        except Stalled:
            growth **= 0.5
            continue
        trial, height = other, growth * height
        growth = float(np.clip(growth**1.3, 1 / _GROWTH, _GROWTH))
    if onset < 0:
        raise Stalled("the constant state's mode decays at every height", trial.cycle)
    return stepped(Trial(trial.steady, trial.cycle), plan)  # as where a density is all but zero


def ramped(start: Trial, goal: Trial, plan: Plan) -> Trial:
    """From a wave to the one with those numbers of the `goal` that the plan holds."""
    trial, done, step = start, 0.0, 1.0
    first = [start.missed(hold) for hold in plan.holds]

    def eased(hold: Hold, slack: Array) -> Hold:
        def easier(parts: Array, at: Background) -> tuple[Array, Array]:
            values, slopes = hold(parts, at)
            return values - slack, slopes

        return easier

    while done < 1:
        ahead = min(done + step, 1.0)
        holds = [
            eased(hold, (1 - ahead) * miss) for hold, miss in zip(plan.holds, first, strict=True)
        ]
        try:
            moved = towards(trial, goal, plan, (ahead - done) / (1 - done))
            trial = closed(moved, replace(plan, holds=holds), LOOSE)
        except Stalled as failure:
            if (step := step / 2) < _SHORTEST_STEP:
                cycle = trial.cycle
                where = f"the speed {cycle.speed:.6g} and the wavelength {cycle.wavelength:.6g}"
                raise Stalled(
                    f"there is a wave at {where}, but beyond it {failure}", cycle
                ) from None
            continue
        done, step = ahead, 1.5 * step
    return trial


def towards(trial: Trial, goal: Trial, plan: Plan, part: float = 1.0) -> Trial:
    """With the numbers that the plan does not find moved that part of the way."""

    def between(own: Callable[[Trial], float | Array]) -> Array:
        return np.asarray(own(goal) + (1 - part) * (own(trial) - own(goal)))

    cycle, found = trial.cycle, plan.frequencies.any(axis=0)
    cycle = (
        cycle if plan.wavelength else cycle.stretched(float(between(lambda t: t.cycle.wavelength)))
    )
    cycle = cycle if plan.speed else replace(cycle, speed=float(between(lambda t: t.cycle.speed)))
    parameters = np.where(found, trial.steady.parameters, between(lambda t: t.steady.parameters))
    return Trial(replace(trial.steady, parameters=parameters), cycle)


def _onset(guess: Trial, plan: Plan) -> tuple[Trial, Array]:
    """A small wave of the braked equations, and its mode in units of the sizes."""
    steady, sizes, wavelength = guess.steady, guess.cycle.sizes, guess.cycle.wavelength
    state, held = guess.cycle.mean, [slopes_of(hold, guess) for hold in plan.holds]
    for _ in range(_MOST_ROUNDS):
        at = steady.constant(state, 1, 0.0)
        terms = {key: m[0] * sizes for key, m in steady.terms(at).items()}
        matrix = np.vstack([terms.get((0, 0), np.zeros((len(sizes),) * 2)), *held])
        miss = np.append(steady.residual(at)[0], np.zeros(len(matrix) - len(sizes)))
        if not np.isfinite(matrix).all() or not np.isfinite(miss).all():
            raise Stalled("the equations have no value at its mean")
        step = np.linalg.lstsq(matrix, -miss, rcond=None)[0]
        state = state + sizes * step / max(2 * np.abs(step).max(), 1)
        if np.abs(step).max() < _NO_BRAKE:
            break
    if (1, 0) not in terms or max(terms)[0] > 1:
        raise Stalled("it needs equations of first order in time")
    turn = 2j * np.pi / wavelength
    still, inertia = (sum(m * turn**j for (p, j), m in terms.items() if p == q) for q in (0, 1))
    rates, modes = eig(-still + 0 * inertia, inertia)
    best = np.where(np.isfinite(rates), rates.real, -np.inf).argmax()
    rate, mode = rates[best], modes[:, best] / np.abs(modes[:, best]).max()

    def shape(x: Array) -> Array:
        return state + _FIRST_HEIGHT * sizes * np.outer(np.exp(turn * x), mode).real

    speed = float(-rate.imag / turn.imag) if plan.speed else guess.cycle.speed
    cycle = replace(Cycle.fit(shape, wavelength, max(steady.order, 1), speed), sizes=sizes)
    return Trial(steady, cycle, float(rate.real), terms[1, 0] / sizes, state), mode
