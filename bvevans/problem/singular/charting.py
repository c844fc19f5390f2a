"""The choice of a `Stretch`: its length, its centre, and the shear at each end."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bvevans.problem.ends import SIDES, Given
from bvevans.problem.sampling import PROBES, Sampler, horner
from bvevans.problem.singular import powers
from bvevans.problem.singular.growth import with_dips
from bvevans.problem.singular.point import Point
from bvevans.problem.singular.stretch import Stretch
from bvevans.problem.statement import Statement
from bvevans.support.arguments import Array

_OCTAVES = powers.OFF_ROUND * 2.0 ** np.arange(-70, 71)  # lengths from 1e-20 to 1e20
_FAR = powers.OFF_ROUND * 2.0 ** np.arange(2, 41)  # in lengths: where powers of x show
_HIGHEST_POWER = 12  # an entry that grows faster grows exponentially
_FAR_UP = 30  # e-folds between x = 0 and the bottom of a well


def find_stretch(
    statement: Statement,
    ends: Sequence[Given],
    points: Sequence[Point | None],
    count: Callable[[int], int],
) -> tuple[Stretch, list[bool]]:
    """And for each side, whether the chart keeps A bounded."""
    user, finite = statement.sampler, [x for x in statement.bounds if math.isfinite(x)]
    far = [side for side, end in zip(SIDES, ends, strict=True) if end and math.isinf(end.x)]
    centre = finite[0] if finite else statement.point
    centre = _bottom(user) if centre is None else centre
    lengths = [point.length for point in points if point]
    length = min(lengths or [_length_about(user, centre, side) for side in far])
    shears: list[Array | None] = [np.zeros(user.size)] * 2
    for index, (side, point) in enumerate(zip(SIDES, points, strict=True)):
        if point:
            shears[index] = _centred_shear(point, count(index))
        elif side in far:
            shears[index] = _far_shear(user, centre, side, length)
    left, right = (
        point.x if point else side * math.inf for side, point in zip(SIDES, points, strict=True)
    )
    plain = tuple(tuple([0.0] * user.size if p is None else p.tolist()) for p in shears)
    return Stretch((left, right), plain, length, centre), [p is not None for p in shears]


def _centred_shear(point: Point, count: int) -> Array | None:
    """It makes the solutions that are kept decay towards the point, and the others grow. A long step of
    a scheme keeps to that, and not to the order of two rates that have one sign."""
    if point.shear is None:
        return None
    exponents = np.sort(np.linalg.eigvals(point.residue(PROBES[0])).real)[::-1]
    return point.shear - float(powers.rounded(exponents[max(count - 1, 0) : count + 1].mean()))


def _bottom(user: Sampler) -> float:
    """Of a well on the whole line. It is taken to be 0, unless that is far up its side."""

    def sizes_at(x: Array) -> Array:
        with np.errstate(all="ignore"):
            matrices = horner(user.glance(x, powers.NO_RATE, None), powers.NO_RATE)
        valid, sizes = np.isfinite(matrices).all(axis=(1, 2)), np.full(len(x), np.inf)
        sizes[valid] = np.abs(np.linalg.eigvals(matrices[valid])).max(axis=1)
        return sizes

    x = with_dips(np.concatenate([-_OCTAVES[::-1], [0], _OCTAVES]), sizes_at)
    sizes = sizes_at(x)
    best, middle = sizes.argmin(), sizes[x == 0][0]
    confined = min(sizes[0], sizes[-1]) >= middle > 2 * sizes[best]
    return float(x[best]) if confined and abs(x[best]) * middle > _FAR_UP else 0.0


def _length_about(user: Sampler, centre: float, side: int) -> float:
    t = _OCTAVES[centre + side * _OCTAVES != centre]

    def has_acted(distance: float, lam: complex) -> bool:
        matrix = user.matrices(np.array([centre + side * distance]), lam)[0]
        return bool(distance * np.abs(np.linalg.eigvals(matrix)).max() > 1)

    return powers.natural_length(t, powers.entry_sizes(user, centre + side * t), has_acted)


def _far_shear(user: Sampler, centre: float, side: int, length: float) -> Array | None:
    """Powers of x that make A bounded, as they do for the flux x**2 y' of a radial equation."""
    t = length * _FAR
    sizes = powers.entry_sizes(user, centre + side * t)
    valid = np.isfinite(sizes).all(axis=(1, 2))
    if valid.sum() < 2:
        user.terms(centre + side * t[~valid][:1])  # which says why
    last = powers.rounded(powers.slopes(t[valid], sizes[valid])[-1])
    return None if (last > _HIGHEST_POWER).any() else powers.least_shear(last.T)
