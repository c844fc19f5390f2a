"""Unknowns that are zero in a guess, and that the equations then leave at zero.

They are held there. Where such an unknown is on the edge of growing, a branch on which it is not zero
passes close by, and least squares would slide onto that. On a cylinder, a wave that is even in y, or that
repeats within the period, leaves most of its modes at zero, and those then cost nothing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bvevans.errors import EvansError
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background
from bvevans.waves.profiles.frames import Frame, Freedom
from bvevans.waves.profiles.steady import Steady

_ROUND_OFF = 1e-12  # of a mode of an equation, against its largest
_SHAKE = 1e-3  # of the other unknowns, and of the free numbers


class Absent(NamedTuple):
    """Masks of the components, and of the equations that they alone fill."""

    components: Array
    rows: Array


def absent_in(frame: Frame, freedom: Freedom, at: Background, sizes: Array) -> Absent | None:
    zero = ~at.derivatives.any(axis=(0, 1))
    if not zero.any() or zero.all() or any(frame.walls):
        return None
    generator = np.random.default_rng(0)
    try:
        frame = freedom.moved(frame, _SHAKE * generator.uniform(0.5, 1, len(freedom.free)))
    except EvansError:
        return None
    zero &= ~np.any(frame.ends, axis=0)
    shake = _SHAKE * sizes * generator.uniform(0.5, 1, at.derivatives.shape)

    def shaken(absent: Array) -> Background:
        return frame.steady.background(at.x, at.derivatives + shake * ~absent, frame.speed)

    has_modes = frame.steady.transverse.size > 1
    return has_modes and _modes(frame.steady, zero, shaken) or _unknowns(frame.steady, zero, shaken)


def _modes(steady: Steady, absent: Array, shaken: Callable[[Array], Background]) -> Absent | None:
    """Each is paired with the same mode of the equation in its place."""
    while absent.any():
        sizes = (
            np.abs(steady.residual(shaken(absent))).max(axis=0).reshape(-1, steady.transverse.size)
        )
        held = absent & (sizes <= _ROUND_OFF * sizes.max(axis=1, keepdims=True)).ravel()
        if np.array_equal(held, absent):
            return Absent(absent, absent)
        absent = held
    return None


def _unknowns(steady: Steady, zero: Array, shaken: Callable[[Array], Background]) -> Absent | None:
    size = steady.transverse.size

    def whole(mask: Array | np.bool_) -> Array:
        return np.repeat(mask.reshape(-1, size).all(axis=1), size)

    absent = whole(zero)
    while absent.any():
        moved = shaken(absent)
        rows = whole(~steady.residual(moved).any(axis=0))
        terms = steady.terms(moved).values()
        held = absent & ~whole(~np.any([m[:, rows].any(axis=(0, 1)) for m in terms], axis=0))
        if np.array_equal(held, absent):
            return Absent(absent, rows) if rows.sum() == absent.sum() else None
        absent = held
    return None
