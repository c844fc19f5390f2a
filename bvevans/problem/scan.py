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
_ALWAYS_SCANNED, _FURTHEST = 2**10, 2**22


@dataclass(frozen=True)
class Scan:
    """A has settled to round-off at `reach`, and `far` is safely beyond."""

    distances: Array
    prints: Array
    reach: float
    far: float


def grid(start: float, stop: float, density: int) -> Array:
    """Steps of 1/2 up to 32, of 3% up to 256, and of 9% beyond, each divided by `density`."""
    steps = np.arange(1, 64 * density + 1) / (2 * density)
    near = 32 * 2 ** (np.arange(1, 3 * 24 * density + 1) / (24 * density))
    far = 256 * 2 ** (np.arange(1, 14 * 8 * density + 1) / (8 * density))
    points = np.concatenate([steps, near, far])
    return points[(points > start) & (points <= stop)]


def scan_interval(fingerprint: Fingerprint, extent: float, density: int) -> Scan:
    distances = grid(0, extent * (1 - 1e-9), density)
    if len(distances) < 32 * density:
        distances = np.linspace(0, extent, 32 * density + 2)[1:-1]
    return Scan(distances, fingerprint(distances), extent, extent)


def scan_half_line(
    fingerprint: Fingerprint, beyond: float, density: int, name: str, what: str = "A"
) -> Scan:
    """Goes on well past the first calm stretch, and past `beyond`, since a second hump may follow."""
    distances = np.array([0.0])
    prints, stop = fingerprint(distances), float(_ALWAYS_SCANNED)
    while True:
        ahead = grid(distances[-1], stop, density)
        more, failure = _until_failure(fingerprint, ahead)
        distances, prints = np.append(distances, ahead[: len(more)]), np.concatenate([prints, more])
        size = np.maximum(np.abs(prints).max(axis=(0, 2)), 1e-300)
        deviation = (np.abs(prints - prints[-1]).max(axis=2) / size).max(axis=1)
        moving = np.flatnonzero(deviation > SETTLED)
        calm = distances[min(moving[-1] + 1, len(distances) - 1)] if moving.size else 1.0
        calm = max(calm, 1.01 * beyond)
        if distances[-1] >= (1.2 if failure else 4) * calm or stop >= _FURTHEST:
            break
        if failure:
            raise failure
        stop *= 4
    if distances[-1] < 1.2 * calm or _is_algebraic(distances, deviation):
        how = (
            "settles only algebraically"
            if _is_algebraic(distances, deviation)
            else "does not settle to a limit"
        )
        raise InputError(
            f"{what} {how} at the {name} end: it still changes at a distance of {calm:.1e}. It must "
            "converge exponentially. If only noise is left beyond some point, give "
            "domain=(left, right); if the problem ends there, put a Wall."
        )
    return Scan(distances[1:], prints[1:], float(calm), float(min(2 * calm, distances[-1])))


def _is_algebraic(distances: Array, deviation: Array) -> bool:
    """Whether each factor of ten takes the same multiple of the distance, not the same step."""
    envelope = np.maximum.accumulate(deviation[::-1])[::-1]
    lowest = max(10 * SETTLED, envelope[np.searchsorted(distances, distances[-1] / 5)])
    if not envelope[0] > 1e6 * lowest:
        return False
    levels = -np.log(lowest * np.array([1e5, 1e4, 1e3, 1e2, 10, 1]))
    crossings = np.interp(levels, -np.log(np.maximum(envelope, 1e-300)), distances)
    growth = np.diff(np.log(np.maximum(crossings, 1e-300)))
    return bool(growth.min() > 0.2 and growth.max() < 1.15 * growth.min())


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
