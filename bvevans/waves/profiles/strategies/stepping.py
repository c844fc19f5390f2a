"""A stable wave is where the equations themselves lead, in a frame that moves with it.

The steps are implicit and grow as the wave settles, until they are those of Newton's method.
"""

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.profiles.collocation import Collocation
from bvevans.waves.profiles.connection import ROUGH, Solution, connect, require_shape
from bvevans.waves.profiles.mesh import first_edges, lengthened
from bvevans.waves.profiles.piecewise import halved
from bvevans.waves.profiles.problem import Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.scales import natural_units

_MOST_STEPS, _MOST_PANELS = 400, 400
_FIRST_STEP, _LONG_STEP = (
    0.03,
    1e4,
)  # in natural times; after a long one, Newton's method takes over
_STRIDE, _SETTLED = 0.15, 1e-3  # the change in one step that is aimed at, and one that ends them
_BLOWN_UP = 1e3  # times the size of the guess
_RESOLVED, _ARRIVED, _DECADES = 3e-3, 1e-4, 12.0  # a transient need be no more accurate
_SPARE = 2.0**-9  # of the tolerance; two panels this good are about good enough as one


def step_in_time(problem: Problem, guess: Profile) -> Solution | None:
    if isinstance(problem.steady.equations, ConservationLaw):  # they are integrated once
        return None
    rate = natural_units(problem.steady, guess).rate
    profile, edges, duration = guess, first_edges(problem, guess, _DECADES), _FIRST_STEP / rate
    largest = _BLOWN_UP * problem.sizes
    for _ in range(_MOST_STEPS):
        collocation = Collocation(problem, edges, profile)
        try:
            with np.errstate(all="ignore"):
                step = collocation.linearise(collocation.start, 1 / duration)(collocation.start)
                iterate, length = collocation.start.moved(step, 1), collocation.norm(step)
                frame, errors = collocation.frame(iterate), collocation.errors(iterate)
        except (Stalled, np.linalg.LinAlgError):
            length = np.inf
        if not length < 3 * _STRIDE:
            duration /= 4
            if duration * rate < _FIRST_STEP / _LONG_STEP:
                raise Stalled("the steps became too short", profile)
            continue
        profile = collocation.profile(iterate)
        require_shape(profile, guess)
        problem = pose(frame, profile, problem.freedom)
        if length < _SETTLED and duration * rate > _LONG_STEP:
            break
        if (problem.sizes > largest).all() or len(edges) > _MOST_PANELS:
            raise Stalled("the solution grew or spread without end")
        duration *= min(_STRIDE / max(length, _SETTLED), 3.0)
        edges = _adapted(edges, errors)
        try:
            edges = lengthened(problem, frame, profile, edges, _ARRIVED)
        except Stalled:  # a speed on the way may have no wave
            continue
    return connect(problem, profile, ROUGH)


def _adapted(edges: Array, errors: Array) -> Array:
    """Rough panels are halved. Smooth ones are joined, unless that leaves a much smaller neighbour."""
    h = np.diff(edges)
    beside = np.minimum(np.append(np.inf, h[:-2]), np.append(h[2:], np.inf))
    spare = (np.maximum(errors[:-1], errors[1:]) < _SPARE * _RESOLVED) & (
        h[:-1] + h[1:] < 2 * beside
    )
    for index in np.flatnonzero(spare[:-1]):
        spare[index + 1] &= not spare[index]
    return np.setdiff1d(halved(edges, errors > _RESOLVED), edges[1:-1][spare])
