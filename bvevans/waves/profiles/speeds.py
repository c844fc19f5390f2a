"""The speed of a front whose equations conserve something, from its end states alone."""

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
_AT_REST = 1e-12  # of the natural speed


def jump_speed(frame: Frame, guess: Profile) -> float | None:
    """The integral of such an equation over the front is the same for any width. None if none is."""
    steady, width = frame.steady, guess.extent[1]
    if isinstance(steady.equations, ConservationLaw) or any(frame.walls) or steady.operator.has_x:
        return None
    pace = width * natural_units(steady, guess).rate
    with np.errstate(all="ignore"):
        narrow, wide = (_balancing_speeds(frame, own, pace) for own in (width, 2 * width))
        agree = np.abs(narrow - wide) < _CONSERVED * np.abs(narrow) + _AT_REST * pace
    if not agree.any():
        return None
    speed = float(narrow[agree].mean())
    return speed if abs(speed) > _AT_REST * pace else 0.0


def _balancing_speeds(frame: Frame, width: float, pace: float) -> Array:
    """For each equation, the one at which its integral over a tanh of that width vanishes."""
    (left, right), steady = frame.ends, frame.steady
    edges = graded_edges(0.0, width, -_SETTLED * width, _SETTLED * width)
    x, weights = panel_points(edges, GAUSS).ravel(), np.outer(np.diff(edges), WEIGHTS).ravel()
    step, derivatives = Polynomial([0.5, 0.5]), []
    for order in range(steady.order + 1):
        derivatives.append(np.outer(step(np.tanh(x / width)), right - left) + left * (not order))
        step = step.deriv() * Polynomial([1, 0, -1]) / width
    still, ahead, behind = (
        weights @ steady.residual(steady.background(x, np.array(derivatives), speed))
        for speed in (0.0, pace, -pace)
    )
    return np.asarray(2 * pace * still / (behind - ahead))
