"""Unwrapping log D at the Chebyshev nodes of a panel."""

import math
from functools import cache

import numpy as np

from bvevans.support import chebyshev
from bvevans.support.arguments import Array

_RESOLVED = 0.02  # the largest tail of log D on a panel
_LARGEST_STEP = 2.0  # of the phase
_LEAST_NODES, _FORESEEN_FROM = 17, 4
_FORESEEN = 1.0  # radians


def unwrapped(logs: Array) -> Array:
    return logs.real + 1j * np.unwrap(logs.imag)


def is_resolved(logs: Array) -> bool:
    return chebyshev.tail(logs) <= _RESOLVED and np.abs(np.diff(logs.imag)).max() <= _LARGEST_STEP


def fast_winding(logs: Array) -> Array | None:
    """At high frequency D winds many times between two nodes, but smoothly. The nodes crowd at the ends
    of the panel, so the phase can be followed from there by extrapolation. None unless that foresees
    every node, gives a converged series, and does so from both ends alike."""
    if len(logs) < _LEAST_NODES or chebyshev.tail(logs.real) > _RESOLVED:
        return None
    forwards, backwards = _followed(logs.imag), _followed(logs.imag[::-1])
    if forwards is None or backwards is None or np.ptp(forwards - backwards[::-1]) > math.pi:
        return None
    wound = logs.real + 1j * forwards
    return wound if chebyshev.tail(wound) <= _RESOLVED else None


def _followed(phases: Array) -> Array | None:
    found = [float(phases[0])]
    for phase, weights in zip(phases[1:].tolist(), _extrapolation(len(phases) - 1), strict=True):
        foreseen = float(weights @ found[-len(weights) :])
        miss = math.remainder(phase - foreseen, 2 * math.pi)
        if abs(miss) > (_LARGEST_STEP if len(found) == 1 else _FORESEEN):
            return None
        found.append(foreseen + miss)
    return np.array(found)


@cache
def _extrapolation(degree: int) -> list[Array]:
    """To each node from the few before it."""
    t, rows = chebyshev.nodes(degree), []
    for index in range(1, degree + 1):
        known = t[max(index - _FORESEEN_FROM, 0) : index] - t[index]
        rows.append(np.linalg.inv(np.vander(known / known[0]))[-1])
    return rows
