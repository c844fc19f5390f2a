"""Unknowns that are zero in a guess, and that the equations then leave at zero.

They are held there. Where such an unknown is on the edge of growing, a branch on which it is not zero
passes close by, and least squares would slide onto that.
"""

from typing import NamedTuple

import numpy as np

from bvevans.errors import EvansError
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background
from bvevans.waves.profiles.frames import Frame, Freedom

_SHAKE = 1e-3  # of the other unknowns, and of the free numbers


class Absent(NamedTuple):
    """Masks of the components, and of the equations that they alone fill."""

    components: Array
    rows: Array


def absent_in(frame: Frame, freedom: Freedom, at: Background, sizes: Array) -> Absent | None:
    size, generator = frame.steady.transverse.size, np.random.default_rng(0)

    def whole(mask: Array | np.bool_) -> Array:
        return np.repeat(mask.reshape(-1, size).all(axis=1), size)

    absent = whole(~at.derivatives.any(axis=(0, 1)))
    if not absent.any() or absent.all() or any(frame.walls):
        return None
    try:
        frame = freedom.moved(frame, _SHAKE * generator.uniform(0.5, 1, len(freedom.free)))
    except EvansError:
        return None
    absent &= whole(~np.any(frame.ends, axis=0))
    shake = _SHAKE * sizes * generator.uniform(0.5, 1, at.derivatives.shape)
    while absent.any():
        moved = frame.steady.background(at.x, at.derivatives + shake * ~absent, frame.speed)
        rows = whole(~frame.steady.residual(moved).any(axis=0))
        terms = frame.steady.terms(moved).values()
        held = absent & ~whole(~np.any([m[:, rows].any(axis=(0, 1)) for m in terms], axis=0))
        if np.array_equal(held, absent):
            return Absent(absent, rows) if rows.sum() == absent.sum() else None
        absent = held
    return None
