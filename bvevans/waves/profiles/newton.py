"""Newton's method on one mesh: with steps that must descend, with whole ones, or with short ones."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np

from bvevans.waves.profiles.collocation import Collocation
from bvevans.waves.profiles.iterate import Iterate
from bvevans.waves.profiles.problem import Stalled
from bvevans.waves.profiles.profile import Profile

Newton = Callable[[Collocation, float], Iterate]

_MOST_STEPS, _MOST_WHOLE_STEPS = 60, 30
_NOISE = 1e-9  # steps shorter than this need not shrink
_LEAST_DAMPING = 1e-3  # a step that must be cut further leads nowhere
_CAUTIONS = 10 ** -np.arange(0.5, 7, 0.75)
NEWTON_SHARE = 1e-3  # of the tolerance of the mesh, so that the error of these steps is not seen
_NEAR = 1e-3  # a step this short is within reach of the solution


class Discretised(Protocol):
    """What plain steps need of a `Collocation`."""

    start: Iterate

    def linearise(self, iterate: Iterate) -> Callable[[Iterate], Iterate]: ...
    def norm(self, step: Iterate) -> float: ...
    def is_solved(self, iterate: Iterate) -> bool: ...
    def profile(self, iterate: Iterate) -> Profile: ...


def damped(collocation: Discretised, tolerance: float, start: Iterate | None = None) -> Iterate:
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
            if length < _NEAR and left < np.inf and collocation.is_solved(trial):
                return trial  # what is left of the correction is noise
            damping /= 2
            if not damping >= _LEAST_DAMPING:
                raise Stalled("no step led downhill", collocation.profile(iterate))
        iterate = trial
        if damping == 1 and (left <= tolerance or length / 2 < left < _NOISE):
            return iterate.moved(again, 1)
        # So near the solution the old Jacobian is nearly exact, and a new one is most of the work.
        if damping == 1 and left < _NEAR * length < _NEAR**2:
            with suppress(Stalled):
                last = correct(nearer := iterate.moved(again, 1))
                if collocation.norm(last) <= min(tolerance, left / 2):
                    return nearer.moved(last, 1)
    raise Stalled(f"{_MOST_STEPS} steps did not converge", collocation.profile(iterate))


def undamped(collocation: Discretised, tolerance: float) -> Iterate:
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


def cautious(collocation: Collocation, tolerance: float) -> Iterate:
    """Levenberg and Marquardt's steps. A pattern can nearly slide under its envelope, and a plain
    step would take it far that way for the smallest error."""
    iterate = collocation.start
    for caution in np.repeat(_CAUTIONS, 2):
        step = collocation.linearise(iterate, caution)(iterate)
        if not np.isfinite(length := collocation.norm(step)):
            break
        iterate = iterate.moved(step, 1 / max(2 * length, 1.0))
        # The error of the mesh would move it as well, so that is to be refined first.
        is_near = caution < _NEAR and length < _NEAR and collocation.misfit(iterate) < _NEAR**2
        if is_near and collocation.errors(iterate).max() > tolerance / NEWTON_SHARE:
            return iterate
    return damped(collocation, tolerance, iterate)
