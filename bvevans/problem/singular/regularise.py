"""From a statement with singular ends to one that the methods can work on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bvevans.errors import InputError, NoValue
from bvevans.problem.ends import SIDE_NAMES, SIDES, Singular, Wall
from bvevans.problem.sampling import PROBES, Sampler
from bvevans.problem.scan import scan_half_line
from bvevans.problem.singular import powers
from bvevans.problem.singular.exponents import regular_rows
from bvevans.problem.singular.growth import Growth
from bvevans.problem.singular.point import DEEPEST, Point
from bvevans.problem.singular.stretch import Stretch, Stretched
from bvevans.problem.singular.tail import find_tail
from bvevans.problem.site import foothold
from bvevans.problem.statement import Statement
from bvevans.support.arguments import Array

Given = Wall | Singular | None

_OCTAVES = powers.OFF_ROUND * 2.0 ** np.arange(-70, 71)  # lengths from 1e-20 to 1e20
_FAR = powers.OFF_ROUND * 2.0 ** np.arange(2, 41)  # in lengths: where powers of x show
_HIGHEST_POWER = 12  # an entry that grows faster grows exponentially
_LEAST_TAIL = 8  # lengths, before which no fit of a tail begins
_SAME_RESIDUE = 1e-11  # at two lambda, if it does not depend on lambda


def regularised(statement: Statement, ends: Sequence[Given], k: int | None) -> Statement:
    """`k` is the number of solutions that the right end allows, if the user gave it."""
    user, (low, high) = statement.sampler, statement.bounds
    start = _inside(low, high) if statement.point is None else statement.point
    foothold(user, start, statement.bounds)
    points = tuple(
        Point(user, end.x, -side, high - low)
        if isinstance(end, Singular) and math.isfinite(end.x)
        else None
        for side, end in zip(SIDES, ends, strict=True)
    )
    chart, bounded = _chart(statement, ends, points)
    sampler = user.derived(Stretched(user, chart, points))
    result = _charted(statement, chart, sampler)
    sampler.matrices(np.array([result.point]), PROBES[0])
    for index, (end, point) in enumerate(zip(ends, points, strict=True)):
        if isinstance(end, Singular):
            count = partial(_count, ends, index, user.size, k)
            if point and point.shear is not None:
                result = _with_point(result, index, point, count())
            elif point or not bounded[index]:
                result = _with_growth(result, index, chart, count())
            else:
                result = _with_tail(result, index, chart)
    return result


def _inside(low: float, high: float) -> float:
    if low < 0 < high or math.isfinite(high - low):
        return 0.0 if low < 0 < high else (low + high) / 2
    return low + max(1, abs(low)) if high == math.inf else high - max(1, abs(high))


def _count(ends: Sequence[Given], index: int, n: int, k: int | None) -> int:
    own, other = ends[index], ends[1 - index]
    assert isinstance(own, Singular)
    if own.count is not None and own.count > n:
        raise InputError(f"count = {own.count} exceeds the size n = {n} of A. Leave count out.")
    if own.count is not None:
        return own.count
    if k is not None:
        return min(k, n) if index else max(n - k, 0)
    if isinstance(other, Singular) and other.count is not None:
        return max(n - other.count, 0)
    if n % 2 == 0:
        return n // 2
    if isinstance(other, Wall):
        return len(other.conditions(PROBES[0], n))
    raise InputError(
        f"A has the odd size n = {n}, so the singular end at x = {own.x:g} cannot keep half of the "
        f"solutions. Say how many it keeps: Singular({own.x:g}, count={n // 2 + 1}), for instance."
    )


def _chart(
    statement: Statement, ends: Sequence[Given], points: Sequence[Point | None]
) -> tuple[Stretch, list[bool]]:
    """And for each side, whether the chart keeps A bounded at infinity."""
    user, finite = statement.sampler, [x for x in statement.bounds if math.isfinite(x)]
    centre = finite[0] if finite else statement.point or 0.0
    open_sides = [side for side, end in zip(SIDES, ends, strict=True) if end and math.isinf(end.x)]
    lengths = [point.length for point in points if point]
    length = min(lengths or [_length_about(user, centre, side) for side in open_sides])
    shears = [
        point.shear
        if point
        else _far_shear(user, centre, side, length)
        if side in open_sides
        else np.zeros(user.size)
        for side, point in zip(SIDES, points, strict=True)
    ]
    left, right = (
        point.x if point else side * math.inf for side, point in zip(SIDES, points, strict=True)
    )
    plain = tuple(tuple([0.0] * user.size if p is None else p.tolist()) for p in shears)
    return Stretch((left, right), plain, length, centre), [p is not None for p in shears]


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


def _charted(statement: Statement, chart: Stretch, sampler: Sampler) -> Statement:
    def moved(wall: Wall) -> Wall:
        s = float(chart.coordinate(wall.x))
        factors = np.exp(-chart.factors(np.array([s]))[1][0])
        rows = partial(_scaled_rows, wall, factors)
        return Wall(s, rows if callable(wall.rows) else rows(0j))

    low, high = statement.bounds
    left, right = (
        side * math.inf if x == point else x if math.isinf(x) else float(chart.coordinate(x))
        for side, x, point in zip(SIDES, statement.bounds, chart.points, strict=True)
    )
    point = statement.point
    if point is None and math.isfinite(high - low):
        point = (low + high) / 2
    elif point is None:
        point = chart.centre + 2 * chart.length * (math.isfinite(low) - math.isfinite(high))
    inside = statement.jumps[(statement.jumps > low) & (statement.jumps < high)]
    return replace(
        statement,
        sampler=sampler,
        bounds=(left, right),
        walls=tuple(wall and moved(wall) for wall in statement.walls),
        point=float(chart.coordinate(point)),
        jumps=chart.coordinate(inside),
        chart=chart,
    )


def _scaled_rows(wall: Wall, factors: Array, lam: complex) -> Array:
    return wall.conditions(lam, len(factors)) * factors


def _with(statement: Statement, index: int, **entries: Any) -> Statement:
    """With these entries for one of its ends."""
    changes: dict[str, Any] = {}
    for name, entry in entries.items():
        old = getattr(statement, name)
        changes[name] = type(old)(entry if i == index else own for i, own in enumerate(old))
    return replace(statement, **changes)


def _with_point(statement: Statement, index: int, point: Point, count: int) -> Statement:
    chart = statement.chart
    assert isinstance(chart, Stretch)
    deep = np.array([-point.inwards * math.inf])
    first, second = (
        point.inwards * chart.length * statement.sampler.matrices(deep, lam)[0] * point.in_residue()
        for lam in PROBES
    )
    if (np.abs(first - second) <= _SAME_RESIDUE * np.abs(first)).all():
        return _with(statement, index, regular=Wall(point.x, regular_rows(first, count, point.x)))
    # Exponents that move with lambda are a far field like any other, with its essential spectrum.
    middle = np.sort(np.linalg.eigvals(first).real)[::-1][max(count - 1, 0) : count + 1].mean()
    return _with(statement, index, weights=-point.inwards * float(middle) / chart.length)


def _with_growth(statement: Statement, index: int, chart: Stretch, count: int) -> Statement:
    side, n, limit = SIDES[index], statement.sampler.size, math.inf
    assert statement.point is not None
    if math.isfinite(x := chart.points[index]):
        nearest = max(DEEPEST, 2**20 * math.ulp(x))
        limit = abs(statement.point - x) + chart.length * math.log(chart.length / nearest)
    growth = Growth(statement.sampler, side, statement.point, chart.length, count, limit)
    if not 0 < count < n or not growth.widens():
        raise InputError(
            f"A grows towards the {SIDE_NAMES[side]} end, but that does not make {count} of its {n} "
            "solutions decay ever faster than the others, as a confining potential would. Check the "
            "signs in A and the count of Singular(x, count=...), or end the line with a Wall."
        )
    wall = growth.wall(0.0)
    return _with(statement, index, growths=growth, walls=wall, bounds=wall.x)


def _with_tail(statement: Statement, index: int, chart: Stretch) -> Statement:
    """An end at which A settles exponentially after all is left as it is."""
    side, sampler, point = SIDES[index], statement.sampler, statement.point
    assert point is not None

    def entries(t: Array) -> Array:
        return sampler.terms(point + side * t).reshape(len(t), -1, 1)

    last = (side * (statement.jumps - point)).max(initial=0)
    try:
        scan_half_line(entries, last, 1, SIDE_NAMES[side], unit=chart.length)
        return statement
    except InputError as error:
        failure = error
    # People write their powers about x = 0, and then the fit is exact.
    centre = 0.0 if 0 <= side * chart.centre <= _LEAST_TAIL * chart.length else chart.centre
    least = max(side * (point - centre), 0) + 2 * last + _LEAST_TAIL * chart.length
    if tail := find_tail(sampler, side, centre, least, chart.length):
        return _with(statement, index, tails=tail, bounds=float(tail.position(tail.start)))
    if isinstance(failure, NoValue):
        raise failure
    raise InputError(
        f"At the {SIDE_NAMES[side]} end, A neither grows without bound nor tends to a limit like a "
        "series in powers of 1 / x. If it oscillates or is noisy there, end the line with a Wall."
    )
