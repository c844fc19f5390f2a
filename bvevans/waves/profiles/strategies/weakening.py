"""A strong shock, or a front on a thin film, is the last of a family that starts with weak ones."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bvevans.errors import EvansError
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.profiles.connection import ROUGH, Solution, connect
from bvevans.waves.profiles.endstates import EndStates
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.guesses import carried_over
from bvevans.waves.profiles.problem import Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile

_STRONG = 4.0  # the least ratio between the two ends of an unknown
_STARTS = 6.0, 2.0  # ratios at which a wave is likely to be found from a plain guess
_LONGEST, _SHORTEST = 1.0, 0.02  # steps, in the logarithm of the ratio
_HUGONIOT = 0.2  # the same, along which the end states alone are followed
_MOST_STEPS = 80


def weaken(
    states: EndStates,
    start_at: Callable[[Frame], tuple[Frame, Profile]],
    problem: Problem,
    guess: Profile,
) -> Solution | None:
    """The unknown whose two ends are furthest apart in ratio is brought there in steps."""
    frame = problem.frame
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(np.log(frame.ends[1] / frame.ends[0]), posinf=0, neginf=0)
    unknown = int(np.abs(ratios).argmax())
    goal = abs(ratios[unknown])
    if any(frame.walls) or frame.steady.transverse.size > 1 or goal < np.log(_STRONG):
        return None
    index = int(isinstance(frame.steady.equations, ConservationLaw) or ratios[unknown] < 0)

    def member(strength: float, near: Frame) -> tuple[EndStates, Frame]:
        factor = np.exp((2 * index - 1) * np.sign(ratios[unknown]) * (strength - goal))
        own = states.with_value(index, unknown, frame.ends[index][unknown] * factor)
        return own, own.at(frame.steady.parameters, near)

    def solved(own: EndStates, at: Frame, start: Profile) -> Solution:
        return connect(pose(at, start, own.freedoms(at, start)[-1]), start, ROUGH)

    solution, strength, weak = None, goal, frame
    for start in np.log([ratio for ratio in _STARTS if np.log(ratio) < goal]):
        try:
            for value in np.linspace(strength, start, int((strength - start) / _HUGONIOT) + 2):
                own, weak = member(value, weak)
        except EvansError:
            return None  # no such states are end states
        strength = start
        with suppress(Stalled):
            solution = solved(own, *start_at(weak))
            break
    if solution is None:
        raise Stalled("no weaker wave was found either")
    step = _LONGEST / 2
    for _ in range(_MOST_STEPS):
        if strength == goal:
            return connect(
                pose(
                    states.at(frame.steady.parameters, solution.frame),
                    solution.profile,
                    problem.freedom,
                ),
                solution.profile,
                ROUGH,
            )
        ahead = min(strength + step, goal)
        try:
            own, at = member(ahead, solution.frame)
            solution = solved(own, at, carried_over(solution.profile, solution.frame, at))
            strength, step = ahead, min(1.5 * step, _LONGEST)
        except EvansError:
            if (step := step / 2) < _SHORTEST:
                break
    raise Stalled(
        f"it ended at a ratio of {np.exp(strength):.3g} between the ends", solution.profile
    )
