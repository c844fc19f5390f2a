"""The search along a half line for everything that is not yet the limit.

Positions are distances t >= 0 from the matching point. A is seen through a fingerprint,
t -> array (len(t), terms, n), so that memory does not grow like n squared.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bvevans.errors import InputError, NoValue
from bvevans.support.arguments import Array

Fingerprint = Callable[[Array], Array]

SETTLED = 2e-14  # relative to the size of A
_ALWAYS_SCANNED, _FURTHEST = 2**10, 2**22  # in units of length
_MODERATE = 2**16  # up to this unit, or down to its inverse, the grid of the unit 1 is used as well
_FEWEST = 32  # points in an interval
_SHORT_OF_THE_END = 1 - 1e-9  # A may have no value at the end itself
_CALM_FOR, _CALM_AT_LEAST = 4, 1.2  # how far past its last change A is followed, if it can be
_PAST_A_JUMP = 1.01  # keeps the last declared jump inside the domain
_LEAST_GROWTH, _EVEN_GROWTH = 0.2, 1.15  # of log distance a decade: up to the power 11, and steady
_NONE = np.empty(0)
SINGULAR_AT_INFINITY = " If A grows, or decays like a power of x, give {}=Singular({}inf)."
_LEAST_FALL = 1e6  # six decades are needed to tell a power from an exponential


@dataclass(frozen=True)
class Scan:
    """A has settled to round-off at `reach`, and `far` is safely beyond. `unit` is that of length."""

    distances: Array
    prints: Array
    reach: float
    far: float
    unit: float = 1.0


def grid(start: float, stop: float, density: int) -> Array:
    """Steps of 1/2 up to 32, of 3% up to 256, and of 9% beyond, each divided by `density`."""
    steps = np.arange(1, 64 * density + 1) / (2 * density)
    near = 32 * 2 ** (np.arange(1, 3 * 24 * density + 1) / (24 * density))
    far = 256 * 2 ** (np.arange(1, 14 * 8 * density + 1) / (8 * density))
    points = np.concatenate([steps, near, far])
    return points[(points > start) & (points <= stop)]


def _points(start: float, stop: float, density: int, unit: float, known: Array) -> Array:
    points = np.append(unit * grid(start / unit, stop / unit, density), known)
    if 1 / _MODERATE <= unit <= _MODERATE:
        points = np.append(points, grid(0, _ALWAYS_SCANNED, density))
    return np.unique(points[(points > start) & (points <= stop)])


def scan_interval(
    fingerprint: Fingerprint,
    extent: float,
    density: int,
    *,
    unit: float = 1.0,
    known: Array = _NONE,
) -> Scan:
    """`known` are distances that are to be among those scanned."""
    distances = _points(0, extent * _SHORT_OF_THE_END, density, unit, _NONE)
    if len(distances) < _FEWEST * density:
        distances = np.linspace(0, extent, _FEWEST * density + 2)[1:-1]
    distances = np.union1d(distances, known)
    return Scan(distances, fingerprint(distances), extent, extent, unit)


def scan_half_line(
    fingerprint: Fingerprint,
    beyond: float,
    density: int,
    name: str,
    what: str = "A",
    *,
    unit: float = 1.0,
    known: Array = _NONE,
) -> Scan:
    """Goes on well past the first calm stretch, and past `beyond`, since a second hump may follow."""
    distances, last = np.array([0.0]), known.max(initial=0)
    prints, stop = (
        fingerprint(distances),
        _ALWAYS_SCANNED * (unit if unit * _MODERATE < 1 else max(unit, 1)),
    )
    stop, furthest = max(stop, _CALM_FOR * last), max(_FURTHEST * unit, _CALM_FOR**2 * last, stop)
    while True:
        ahead = _points(distances[-1], stop, density, unit, np.append(known, stop))
        more, failure = _until_failure(fingerprint, ahead)
        distances, prints = np.append(distances, ahead[: len(more)]), np.concatenate([prints, more])
        size = np.maximum(np.abs(prints).max(axis=(0, 2)), 1e-300)
        deviation = (np.abs(prints - prints[-1]).max(axis=2) / size).max(axis=1)
        moving = np.flatnonzero(deviation > SETTLED)
        calm = distances[min(moving[-1] + 1, len(distances) - 1)] if moving.size else unit
        calm = max(calm, _PAST_A_JUMP * beyond)
        if distances[-1] >= (_CALM_AT_LEAST if failure else _CALM_FOR) * calm or stop >= furthest:
            break
        if failure:
            raise failure
        stop *= 4
    if distances[-1] < _CALM_AT_LEAST * calm or _is_algebraic(distances, deviation):
        how = (
            "settles only algebraically"
            if _is_algebraic(distances, deviation)
            else "does not settle to a limit"
        )
        raise InputError(
            f"{what} {how} at the {name} end: it still changes at a distance of {calm:.1e}. It must "
            "converge exponentially. If only noise is left beyond some point, give "
            "domain=(left, right); if the problem ends there, put a Wall."
            + SINGULAR_AT_INFINITY.format(name, "-" * (name == "left"))
            * (what == "A")
        )
    return Scan(distances[1:], prints[1:], float(calm), float(min(2 * calm, distances[-1])), unit)


def _is_algebraic(distances: Array, deviation: Array) -> bool:
    """Whether each factor of ten takes the same multiple of the distance, not the same step."""
    envelope = np.maximum.accumulate(deviation[::-1])[::-1]
    lowest = max(10 * SETTLED, envelope[np.searchsorted(distances, distances[-1] / 5)])
    if not envelope[0] > _LEAST_FALL * lowest:
        return False
    levels = -np.log(lowest * np.array([1e5, 1e4, 1e3, 1e2, 10, 1]))
    crossings = np.interp(levels, -np.log(np.maximum(envelope, 1e-300)), distances)
    growth = np.diff(np.log(np.maximum(crossings, 1e-300)))
    return bool(growth.min() > _LEAST_GROWTH and growth.max() < _EVEN_GROWTH * growth.min())


def _until_failure(fingerprint: Fingerprint, distances: Array) -> tuple[Array, InputError | None]:
    """Formulas such as 1 / cosh(x) overflow far out, which is harmless once A has settled."""
    try:
        return fingerprint(distances), None
    except NoValue as error:
        failure = error
    good, bad = 0, len(distances)  # the first `good` points are fine; one of the first `bad` fails
    parts = [fingerprint(np.zeros(1))[:0]]
    while bad - good > 1:
        middle = (good + bad) // 2
        try:
            parts.append(fingerprint(distances[good:middle]))
            good = middle
        except NoValue as error:
            failure, bad = error, middle
    for further in distances[good] * np.array([[1.5], [4]]):
        with suppress(NoValue):
            fingerprint(further)
            break
    else:
        return np.concatenate(parts), failure
    raise failure  # it recovers further out, so this is no overflow
