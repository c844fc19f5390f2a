"""The speed that the end states of a front give, or that the samples of a wave show."""

import numpy as np
from numpy.polynomial import Polynomial

from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.panels import GAUSS, WEIGHTS
from bvevans.waves.profiles.piecewise import panel_points
from bvevans.waves.profiles.profile import Profile, graded_edges
from bvevans.waves.profiles.scales import natural_units

_SETTLED = 20.0  # widths, at which tanh is 1
_CONSERVED = 1e-6  # of a speed; the error of the quadrature
_LOPSIDED = 0.2  # with this much of sech^2, a tanh is still monotone
_AT_REST = 1e-12  # of the natural speed
_SLOW = 1e-3  # of the natural speed; the equations may have no value at rest
_FIT_STEPS = 16


def jump_speed(frame: Frame, guess: Profile) -> float | None:
    """The integral of such an equation over the front is the same for any shape. None if none is."""
    steady, width = frame.steady, guess.extent[1]
    if not _is_open(frame):
        return None
    pace = width * natural_units(steady, guess).rate
    with np.errstate(all="ignore"):
        narrow, wide = (
            _balancing_speeds(frame, width, pace, 0.0),
            _balancing_speeds(frame, 2 * width, pace, _LOPSIDED),
        )
        agree = np.abs(narrow - wide) < _CONSERVED * np.abs(narrow) + _AT_REST * pace
    if not agree.any():
        return None
    speed = float(narrow[agree].mean())
    return speed if abs(speed) > _AT_REST * pace else 0.0


def _balancing_speeds(frame: Frame, width: float, pace: float, skew: float) -> Array:
    """For each equation, the one at which its integral over a tanh of that width vanishes.

    Each unknown leans differently, by up to `skew`, or else a symmetry could make it vanish.
    """
    (left, right), steady = frame.ends, frame.steady
    edges = graded_edges(0.0, width, -_SETTLED * width, _SETTLED * width)
    x, weights = panel_points(edges, GAUSS).ravel(), np.outer(np.diff(edges), WEIGHTS).ravel()
    step, bump, derivatives = Polynomial([0.5, 0.5]), Polynomial([1, 0, -1]), []
    leans, tanh = skew / np.arange(1, len(left) + 1), np.tanh(x / width)[:, None]
    for order in range(steady.order + 1):
        derivatives.append((step(tanh) + leans * bump(tanh)) * (right - left) + left * (not order))
        step, bump = (own.deriv() * Polynomial([1, 0, -1]) / width for own in (step, bump))
    still, ahead, behind = (
        weights @ steady.residual(steady.background(x, np.array(derivatives), speed))
        for speed in (0.0, pace, -pace)
    )
    return np.asarray(2 * pace * still / (behind - ahead))


def fitted_speed(frame: Frame, guess: Profile) -> float | None:
    """The one at which a good guess comes nearest to solving the equations."""
    steady, x = frame.steady, guess.points
    if not _is_open(frame):
        return None
    pace, derivatives = guess.extent[1] * natural_units(steady, guess).rate, guess.derivatives(x)
    speed, weights = frame.speed or _SLOW * pace, np.gradient(x)[:, None]
    with np.errstate(all="ignore"):
        for _ in range(_FIT_STEPS):  # an equation of second order in t is quadratic in the speed
            miss, ahead = (
                np.nan_to_num(steady.residual(steady.background(x, derivatives, own)))
                for own in (speed, speed + _CONSERVED * pace)
            )
            slopes = (ahead - miss) / (_CONSERVED * pace)
            sizes = (weights * slopes**2).sum(axis=0)
            if not (sizes > 0).any():
                return None
            steps = (weights * slopes * miss).sum(axis=0)[sizes > 0] / sizes[sizes > 0]
            speed -= float(np.median(steps))
    return speed


def _is_open(frame: Frame) -> bool:
    """Whether nothing else gives the speed."""
    is_law = isinstance(frame.steady.equations, ConservationLaw)
    return not (is_law or any(frame.walls) or frame.steady.operator.has_x)
