"""From a good guess to the profile: Newton's method on ever better meshes, and the checks."""

from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.profiles.adaptation import as_written
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.mesh import ARRIVED, first_edges, lengthened, misses
from bvevans.waves.profiles.newton import NEWTON_SHARE, Newton, damped, undamped
from bvevans.waves.profiles.piecewise import halved
from bvevans.waves.profiles.problem import CONSTANT, Problem, Stalled
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.sharpening import solve

ROUGH, FINE = 1e-7, 1e-10  # in the highest derivative; the profile itself is much better
_MOST_PASSES = 26  # a layer may be a million times thinner than its first panel
_MOST_PANELS, _MOST_UNKNOWNS = 600, 40_000  # a small system may have panels up to the second
_NOISY = 1e-8  # an error below this that refinement does not halve is the noise of the equations
_JOINED = 1e-9  # the largest residual of the least squares that a true profile leaves
_STRANDED = 1e-3  # of a size; so far from its end state, a profile is not in its tail
COLLAPSED, _FLATTENED = 1e-3, 1e-6  # what is left of a guess that has lost its shape in x, or in y


@dataclass(frozen=True)
class Solution:
    frame: Frame
    profile: Profile


def connect(
    problem: Problem,
    guess: Profile,
    tolerance: float,
    edges: Array | None = None,
    newton: Newton = damped,
) -> Solution:
    """Solve, and refine or lengthen the mesh, until the profile is resolved and has settled."""
    start, worst, missed = guess, np.inf, np.full(2, np.inf)
    edges = first_edges(problem, guess) if edges is None else edges
    for _ in range(_MOST_PASSES):
        if len(edges) > max(_MOST_PANELS, _MOST_UNKNOWNS / problem.layout.n):
            break
        done = solve(problem, edges, guess, newton, tolerance * NEWTON_SHARE)
        frame, guess, errors, misfit = done.frame, done.profile, done.errors, done.misfit
        edges, newton = guess.edges, damped if newton is undamped else newton
        problem = replace(problem, frame=frame)
        require_shape(guess, start)
        stuck, worst = worst / 2 < errors.max() < _NOISY, errors.max()
        # A small unknown may miss its end state by the round-off of the large ones.
        miss = misses(problem, frame, guess)
        arrived, missed = np.where((missed / 2 < miss) & (miss < FINE), FINE, ARRIVED), miss
        finer = edges if stuck else halved(edges, errors > tolerance)
        hopeless = misfit > max(_JOINED, 10 * worst, 10 * miss.max()) and len(finer) == len(edges)
        edges = finer if hopeless else lengthened(problem, frame, guess, finer, arrived)
        if len(edges) == len(guess.edges):
            if misfit > _JOINED:
                ends = "meets the conditions" if any(frame.walls) else "joins the end states"
                raise Stalled(
                    f"nothing near {ends} at the speed {frame.speed:.6g} (off by {misfit:.0e})",
                    guess,
                )
            if miss.max() > _STRANDED:
                raise Stalled("it does not reach its end states", guess)
            assert guess.ends
            return Solution(replace(frame, steady=as_written(frame.steady), ends=guess.ends), guess)
    raise Stalled(f"{len(edges) - 1} panels did not resolve it", guess)


def require_shape(profile: Profile, guess: Profile, allows_constant: bool = True) -> None:
    """A constant state is no wave, and neither is a planar one if the guess depends on y."""
    values = [p(p.points).reshape(len(p.points), len(p.sizes), -1) for p in (profile, guess)]

    def lost(found: Array, wanted: Array, part: float) -> bool:
        had = wanted > ROUGH * profile.sizes
        return bool(had.any() and (found < part * np.where(had, wanted, profile.sizes)).all())

    found, wanted = (np.ptp(v, axis=0).max(axis=1) for v in values)
    is_constant = (found <= CONSTANT * profile.sizes).all()
    if lost(found, wanted, COLLAPSED) or is_constant and not allows_constant:
        raise Stalled("the guess collapsed to a constant")
    found, wanted = (np.abs(v[..., 1:]).max(axis=(0, 2), initial=0) for v in values)
    if lost(found, wanted, _FLATTENED):
        raise Stalled("the guess, which depends on y, collapsed to a planar wave")
