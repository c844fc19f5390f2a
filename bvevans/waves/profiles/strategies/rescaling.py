"""A sketch has the right shape more often than the right height, width and speed."""

from dataclasses import replace
from itertools import product

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.profiles.connection import ROUGH, Solution, connect
from bvevans.waves.profiles.frames import SPEED, Frame
from bvevans.waves.profiles.guesses import stretched
from bvevans.waves.profiles.newton import damped, undamped
from bvevans.waves.profiles.problem import Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile

_HEIGHTS, _WIDTHS = 2 ** (np.arange(-6, 7) / 2), 2 ** (np.arange(-6, 7) / 1.5)
_SPEEDS = 2.0 ** np.arange(-3, 4)
_RELUCTANCE = 0.03  # the part by which the residual must fall, for each octave away from the guess
_SAMPLES = 120  # they show a rough guess well enough


def rescale(problem: Problem, guess: Profile) -> Solution | None:
    """Newton's method from the copy of the guess whose terms come nearest to cancelling."""
    frame, pulses = problem.frame, problem.frame.ends[0] == problem.frame.ends[1]
    walls = [bound for bound in frame.bounds if np.isfinite(bound)]
    centre = walls[0] if walls else guess.extent[0]
    if walls:
        pulses = np.ones_like(pulses)
    base = np.mean([frame.ends[i] for i in frame.open_ends] or [0 * frame.ends[0]], axis=0) * pulses
    x = guess.points[:: 1 + len(guess.points) // _SAMPLES]
    derivatives = guess.derivatives(x)
    varies = (np.ptp(derivatives[0], axis=0) > 0) & pulses
    options = product(
        _HEIGHTS if varies.any() else [1.0], [1.0] if len(walls) == 2 else _WIDTHS, _frames(problem)
    )

    def cost(option: tuple[float, float, tuple[Frame, float]]) -> float:
        height, width, (frame, octaves) = option
        scaled = derivatives * np.where(pulses, height, 1)
        scaled /= width ** np.arange(len(scaled))[:, None, None]
        scaled[0] += (1 - height) * base
        octaves += abs(np.log2(height)) + abs(np.log2(width))
        return _imbalance(frame, centre + width * (x - centre), scaled) * (
            1 + _RELUCTANCE * octaves
        )

    with np.errstate(all="ignore"):
        height, width, (frame, octaves) = min(options, key=cost)
    if height == width == 1 and not octaves:
        return None
    wide, factors = stretched(guess, width, centre, centre), np.where(pulses, height, 1)
    functions = [
        lambda x, f=function, j=order: factors * f(x) + (not j) * (1 - height) * base
        for order, function in enumerate(wide.functions)
    ]
    guess = replace(wide, functions=functions, speed=frame.speed)
    problem = pose(frame, guess, problem.freedom)
    try:
        return connect(problem, guess, ROUGH, newton=damped)
    except Stalled:
        return connect(problem, guess, ROUGH, newton=undamped)


def _frames(problem: Problem) -> list[tuple[Frame, float]]:
    """At other speeds, if that is free; each with its distance from the guess."""
    frame, paces = problem.frame, [f.speed for f in problem.freedom.free if f.name == SPEED]
    if not paces:
        return [(frame, 0.0)]
    factors = _SPEEDS if frame.speed else np.r_[-_SPEEDS, 0, _SPEEDS]
    return [
        (replace(frame, speed=factor * (frame.speed or paces[0])), abs(np.log2(abs(factor) or 2)))
        for factor in factors
    ]


def _imbalance(frame: Frame, x: Array, derivatives: Array) -> float:
    """The residual, against the terms that the departure from the end states makes."""
    at = frame.steady.background(x, derivatives, frame.speed)
    departures = np.abs(derivatives)
    states = [frame.ends[index] for index in frame.open_ends] or [0 * frame.ends[0]]
    departures[0] = np.min([np.abs(derivatives[0] - state) for state in states], axis=0)
    terms = by_order(frame.steady.terms(at), 0).items()
    sizes = sum(np.abs(matrices) @ departures[order][..., None] for order, matrices in terms)
    groups = len(x), len(frame.steady.equations.unknowns), -1
    miss, size = (
        np.gradient(x) @ np.square(part).reshape(groups).sum(axis=2)
        for part in (frame.steady.residual(at), sizes)
    )
    return float(np.nan_to_num(np.sqrt(miss / size)[size != 0].sum(), nan=np.inf))
