"""Newton's method on one mesh: with steps that must descend, or with whole ones."""

from collections.abc import Callable

import numpy as np

from bvevans.waves.profiles.collocation import Collocation, Iterate
from bvevans.waves.profiles.problem import Stalled

Newton = Callable[[Collocation, float], Iterate]

_MOST_STEPS, _MOST_WHOLE_STEPS = 60, 30
_NOISE = 1e-9  # steps shorter than this need not shrink
_LEAST_DAMPING = 1e-3  # a step that must be cut further leads nowhere
_NEAR = 1e-3  # a step this short is within reach of the solution


def damped(collocation: Collocation, tolerance: float, start: Iterate | None = None) -> Iterate:
    """Steps are damped until the next one, with the same Jacobian, is shorter."""
    iterate, damping = start or collocation.start, 1.0
    for _ in range(_MOST_STEPS):
        correct = collocation.linearise(iterate)
        step = correct(iterate)
        length = collocation.norm(step)
        damping = min(1.0, 2 * damping, 1 / max(length, 1.0))
        while True:
            trial = iterate.moved(step, damping)
            try:
                left = collocation.norm(again := correct(trial))
            except Stalled:
                left = np.inf
            if left <= max((1 - damping / 4) * length, _NOISE):
                break
            if collocation.is_solved(iterate):
                return iterate
            damping /= 2
            if not damping >= _LEAST_DAMPING:
                raise Stalled("no step led downhill", collocation.profile(iterate))
        iterate = trial
        if damping == 1 and (left <= tolerance or length / 2 < left < _NOISE):
            return iterate.moved(again, 1)
    raise Stalled(f"{_MOST_STEPS} steps did not converge", collocation.profile(iterate))


def undamped(collocation: Collocation, tolerance: float) -> Iterate:
    """Whole steps, up to the size of the wave. They cross the ridges that stop a descent."""
    iterate = collocation.start
    for _ in range(_MOST_WHOLE_STEPS):
        step = collocation.linearise(iterate)(iterate)
        length = collocation.norm(step)
        if length < _NEAR:
            return damped(collocation, tolerance, iterate)
        if not np.isfinite(length):
            break
        iterate = iterate.moved(step, 1 / max(length, 1.0))
    raise Stalled(f"{_MOST_WHOLE_STEPS} steps did not converge", collocation.profile(iterate))
