"""Unwrapping log D at the Chebyshev nodes of a panel."""

import math
from functools import cache

import numpy as np

from bvevans.support import chebyshev
from bvevans.support.arguments import Array

_RESOLVED = 0.02  # the largest tail of log D on a panel
_LARGEST_STEP = 2.0  # of the phase
_LEAST_NODES, _FORESEEN_FROM = 17, 6
_TURNS = np.arange(-30, 31)
_FORESEEN, _DRAWN = 1.0, 0.6  # radians
_MOST_DRAWN = 10**6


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


def in_small_turns(points: Array, logs: Array) -> tuple[Array, Array]:
    """With points put between those where D turns too far to be drawn by straight lines."""
    pieces = np.ceil(np.abs(np.diff(logs.imag)) / _DRAWN).clip(1)
    if pieces.max() == 1 or pieces.sum() > _MOST_DRAWN:
        return points, logs
    marks, steps = np.append(0, np.cumsum(pieces)), np.arange(pieces.sum() + 1)
    return np.interp(steps, marks, points), np.interp(steps, marks, logs)


def _followed(phases: Array) -> Array | None:
    """Each number of turns on the first step is tried. As the nodes are not evenly spaced, a wrong one
    soon misses."""
    first = phases[0] + math.remainder(phases[1] - phases[0], 2 * math.pi)
    found = np.column_stack([np.full(len(_TURNS), phases[0]), first + 2 * math.pi * _TURNS])
    for phase, weights in zip(
        phases[2:].tolist(), _extrapolation(len(phases) - 1)[1:], strict=True
    ):
        foreseen = found[:, -len(weights) :] @ weights
        misses = (phase - foreseen + math.pi) % (2 * math.pi) - math.pi
        found = np.column_stack([found, foreseen + misses])[np.abs(misses) < _FORESEEN]
    return found[0] if len(found) == 1 else None


@cache
def _extrapolation(degree: int) -> list[Array]:
    """To each node from the few before it."""
    t, rows = chebyshev.nodes(degree), []
    for index in range(1, degree + 1):
        known = t[max(index - _FORESEEN_FROM, 0) : index] - t[index]
        rows.append(np.linalg.inv(np.vander(known / known[0]))[-1])
    return rows
