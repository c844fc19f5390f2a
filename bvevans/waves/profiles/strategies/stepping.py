"""A stable wave is where the equations themselves lead, in a frame that moves with it."""

from contextlib import suppress
from typing import Any

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.profiles.connection import ROUGH, Solution, connect
from bvevans.waves.profiles.problem import CONSTANT, Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.scales import natural_units
from bvevans.waves.profiles.strategies.flow import LONGEST, Flow, completed

_MOST_STEPS, _MOST_WORK = 1200, 1e10  # the work is points times unknowns cubed
_FIRST_STEP, _RANGE = 0.01, 1e5  # in natural times, and how much shorter or longer a step may be
_STRIDE = LONGEST / 3  # the change in a step that is aimed at
_SETTLED = 3e-3  # and one that ends them


def step_in_time(problem: Problem, guess: Profile) -> Solution | None:
    if isinstance(problem.steady.equations, ConservationLaw):  # they are integrated once
        return None
    # An inhibitor that was sketched too far ahead would put the wave out.
    better = completed(problem, guess)
    starts: list[tuple[Profile, Any]] = [(start, False) for start in (better, guess) if start]
    # A step may take a concentration below zero, where its kinetics have a pole.
    if (positive := guess(guess.points).min(axis=0) > CONSTANT * problem.sizes).any():
        starts += [(start, positive) for start, _ in starts]
    for start in starts[:-1]:
        with suppress(Stalled):
            return _settled(problem, *start)
    return _settled(problem, *starts[-1])


def _settled(problem: Problem, guess: Profile, positive: Array | bool) -> Solution:
    """The steps grow as the wave settles."""
    flow, work = Flow(problem, guess, positive), 0.0
    duration = first = _FIRST_STEP / natural_units(problem.steady, guess).rate
    for count in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            length = flow.step(duration)
        work += len(flow.grid.x) * len(problem.sizes) ** 3
        if work > _MOST_WORK or length < _SETTLED and duration > _RANGE * first:
            break
        duration *= min(_STRIDE / max(length, _SETTLED), 2.0) if length < LONGEST else 1 / 4
        if duration < first / _RANGE:
            raise Stalled("the solution became singular", flow.profile())
        if length < LONGEST:
            flow.check(guess)
            flow.regrid(looks_at_tails=count % 20 == 0)
    profile = flow.profile()
    return connect(pose(flow.frame, profile, problem.freedom), profile, ROUGH)
