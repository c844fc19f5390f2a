"""From a statement with singular ends to one that the methods can work on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bvevans.errors import InputError, NoValue
from bvevans.problem.ends import SIDE_NAMES, SIDES, Given, Singular, Wall
from bvevans.problem.sampling import PROBES, Sampler
from bvevans.problem.scan import scan_half_line
from bvevans.problem.singular import powers
from bvevans.problem.singular.charting import find_stretch
from bvevans.problem.singular.exponents import regular_rows
from bvevans.problem.singular.growth import Growth
from bvevans.problem.singular.point import DEEPEST, Point
from bvevans.problem.singular.series import Series, lowest_regular
from bvevans.problem.singular.stretch import Stretch, Stretched
from bvevans.problem.singular.tail import Tail, find_tail
from bvevans.problem.site import foothold
from bvevans.problem.statement import Cut, Statement
from bvevans.problem.units import revealing
from bvevans.support.arguments import Array

_NO_GAP = 1e-5  # e-folds up to the start of a tail; round-off leaves less of a double rate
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
    count = partial(_count, ends, n=user.size, k=k)
    chart, bounded = find_stretch(statement, ends, points, count)
    sampler = user.derived(Stretched(user, chart, points))
    result = _charted(statement, chart, sampler)
    assert result.point is not None
    sampler.matrices(np.array([result.point]), PROBES[0])
    # Far from its own size, lambda would drown the rest of A, or be drowned by it.
    sampler.rate_unit = abs(revealing(sampler, (result.point, PROBES[0]))[0] / PROBES[0])
    for index, (end, point) in enumerate(zip(ends, points, strict=True)):
        if point and point.shear is not None:
            result = _with_point(result, index, point, chart, count(index))
        elif point or not bounded[index]:
            result = _with_growth(result, index, chart, count(index))
        elif isinstance(end, Singular):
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


def _charted(statement: Statement, chart: Stretch, sampler: Sampler) -> Statement:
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
        walls=tuple(wall and _charted_wall(chart, wall) for wall in statement.walls),
        point=float(chart.coordinate(point)),
        jumps=chart.coordinate(inside),
        chart=chart,
    )


def _charted_wall(chart: Stretch, wall: Wall) -> Wall:
    s = float(chart.coordinate(wall.x))
    rows = partial(_scaled_rows, wall, np.exp(-chart.factors(np.array([s]))[1][0]))
    return Wall(s, rows if callable(wall.rows) else rows(0j))


def _scaled_rows(wall: Wall, factors: Array, lam: complex) -> Array:
    return wall.conditions(lam, len(factors)) * factors


def _with(statement: Statement, index: int, **entries: Any) -> Statement:
    """With these entries for one of its ends."""
    changes: dict[str, Any] = {}
    for name, entry in entries.items():
        old = getattr(statement, name)
        changes[name] = type(old)(entry if i == index else own for i, own in enumerate(old))
    return replace(statement, **changes)


def _with_point(
    statement: Statement, index: int, point: Point, chart: Stretch, count: int
) -> Statement:
    sampler, deep = statement.sampler, np.array([-point.inwards * math.inf])
    first, second = (
        point.inwards * chart.length * sampler.matrices(deep, lam)[0] * point.in_residue()
        for lam in sampler.probes
    )
    if (np.abs(first - second) > _SAME_RESIDUE * (np.abs(first) + np.eye(len(first)))).any():
        return statement  # exponents that move with lambda are a far field like any other
    if (lowest := lowest_regular(point.residue(powers.NO_RATE), count)) is not None:
        room = abs(float(chart.position(statement.point)) - point.x)
        series = Series(point, lowest, room / 2, partial(_charted_wall, chart))
        return _with_cut(statement, index, series)
    return _with(statement, index, regular=Wall(point.x, regular_rows(first, count, point.x)))


def _with_cut(statement: Statement, index: int, cut: Cut) -> Statement:
    wall = cut.wall(0.0)
    return _with(statement, index, cuts=cut, walls=wall, bounds=wall.x)


def _with_growth(statement: Statement, index: int, chart: Stretch, count: int) -> Statement:
    side, n, limit = SIDES[index], statement.sampler.size, math.inf
    assert statement.point is not None
    if math.isfinite(x := chart.points[index]):
        nearest = max(DEEPEST, 2**20 * math.ulp(x))
        limit = abs(statement.point - x) + chart.length * math.log(chart.length / nearest)
    sampler, known = statement.sampler, side * (statement.jumps - statement.point)
    growth = 0 < count < n and Growth(
        sampler, side, statement.point, chart.length, count, known=known, limit=limit
    )
    if not growth or not growth.widens():
        raise InputError(
            f"A grows towards the {SIDE_NAMES[side]} end, but that does not make {count} of its {n} "
            "solutions decay ever faster than the others, as a confining potential would. Check the "
            "signs in A and the count of Singular(x, count=...), or end the line with a Wall."
        )
    return _with_cut(statement, index, growth)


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
        weight = statement.weights[index] or _parting_weight(tail)
        bound = float(tail.position(tail.start))
        return _with(statement, index, tails=tail, bounds=bound, weights=weight)
    if isinstance(failure, NoValue):
        raise failure
    raise InputError(
        f"At the {SIDE_NAMES[side]} end, A neither grows without bound nor tends to a limit like a "
        "series in 1 / x or its second or fourth root. If it oscillates or is noisy there, end "
        "the line with a Wall."
    )


def _parting_weight(tail: Tail) -> float:
    """If lambda has no part in the limit and leaves a mode neutral, the smaller half decays."""
    first, second = (tail.limit(lam) for lam in tail.sampler.probes)
    rates, half = np.sort(np.linalg.eigvals(first).real), len(first) // 2
    if len(first) % 2 or (np.abs(first - second) > _SAME_RESIDUE * np.abs(first)).any():
        return 0.0
    if (rates[half] - rates[half - 1]) * tail.start < _NO_GAP:
        raise InputError(
            f"At the {SIDE_NAMES[tail.side]} end no solution decays exponentially, whatever lambda is: "
            "they go like powers of x. Write the equation in 1 / x, which has a singular point at 0."
        )
    neutral = np.abs(rates).min() * tail.start < _NO_GAP
    return -float(rates[half - 1 : half + 1].mean()) if neutral else 0.0
