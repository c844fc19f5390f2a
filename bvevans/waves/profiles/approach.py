"""From a rough guess towards a wave with steps, by Newton's method on the places of its interfaces.

With its interfaces pinned, the problem is smooth, and often linear. What is left to solve is that each
gauge be 0 at its own. A sketch has the wrong slopes there, and a solution of the pinned problem does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.interfaces import Pattern
from bvevans.waves.profiles.levels import Levels, Ramp
from bvevans.waves.profiles.newton import damped
from bvevans.waves.profiles.problem import Problem, Stalled
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.ramps import Pass, Stages

_MOST_TRIALS, _LEAST_DAMPING = 40, 0.01
_RAMP = 1e-4  # of the width; across so short a panel a gauge is linear
_CLOSE = 1e-3  # of its size; a gauge that is no larger at its interfaces is as good as 0
_TOLERANCE = 1e-4  # of Newton's method, which need only give a better guess


class _Pinned(Problem):
    def symmetries(self, derivatives: Array) -> list[Array]:
        return []


@dataclass(frozen=True)
class _State:
    """A solution of the pinned problem. The `ramps` have its gauges as their offsets."""

    done: Pass
    patterns: Sequence[Pattern]
    ramps: Sequence[Ramp]

    @property
    def miss(self) -> float:
        return float(np.linalg.norm([r.offset / self.patterns[r.gauge].size for r in self.ramps]))


def approach(stages: Stages, guess: Profile) -> Pass:
    problem, levels = stages.problem, stages.problem.steady.levels
    assert isinstance(levels, Levels)
    # On the way, a gauge may be far from the sign that its pattern has.
    steady = replace(problem.steady, levels=replace(levels, clear=0 * levels.clear))
    problem = replace(problem, frame=replace(problem.frame, steady=steady))
    stages = replace(stages, problem=problem, tolerance=_TOLERANCE)
    state = _pinned(stages, problem.frame, guess, stages.switches.patterns(steady, guess))
    damping = 1.0
    for _ in range(_MOST_TRIALS):
        if state.miss < _CLOSE:
            return state.done
        try:
            trial = _moved(stages, state, damping)
        except Stalled:
            trial = state
        if trial.miss < (1 - damping / 4) * state.miss:
            state, damping = trial, min(2 * damping, 1.0)
        elif (damping := damping / 2) < _LEAST_DAMPING:
            break
    raise Stalled("its interfaces found no place", state.done.profile)


def _pinned(stages: Stages, frame: Frame, guess: Profile, patterns: Sequence[Pattern]) -> _State:
    problem, length = stages.problem, _RAMP * stages.problem.width
    pinned = _Pinned(**vars(replace(problem, freedom=replace(problem.freedom, free=()))))
    done = replace(stages, problem=pinned).solve(frame, guess, patterns, [], damped)
    ramps = stages.ramps(done.frame, done.profile, patterns, length, length)
    pairs = zip(ramps, _gauges(stages, done, ramps), strict=True)
    return _State(done, patterns, [replace(ramp, offset=value) for ramp, value in pairs])


def _moved(stages: Stages, state: _State, damping: float) -> _State:
    """By that part of Newton's step."""
    ramps = [replace(ramp, offset=(1 - damping) * ramp.offset) for ramp in state.ramps]
    done = stages.solve(state.done.frame, state.done.profile, state.patterns, ramps, damped)
    patterns = list(state.patterns)
    for ramp, value in zip(ramps, _gauges(stages, done, ramps), strict=True):
        old, new = state.patterns[ramp.gauge], patterns[ramp.gauge]
        shift = old.signs(np.array(ramp.low)) * (value - ramp.offset) / ramp.slope
        patterns[ramp.gauge] = replace(new, x=new.x + shift * (old.x == ramp.place))
    if not all((np.diff([stages.edges[0], *p.x, stages.edges[-1]]) > 0).all() for p in patterns):
        raise Stalled("its interfaces crossed")
    return _pinned(stages, done.frame, done.profile, patterns)


def _gauges(stages: Stages, done: Pass, ramps: Sequence[Ramp]) -> list[float]:
    if not ramps:
        return []
    x = np.array([ramp.place for ramp in ramps])
    values = stages.switches.along(done.frame.steady, done.profile, x)
    return [float(row[ramp.gauge]) for row, ramp in zip(values, ramps, strict=True)]
