"""The natural sizes of x and of lambda. Each is taken as 1 unless it is far from that.

The natural rates are the |lam| at which A has a mode as long as the wave, which are the roots of
det(A - i / width). They show as bends in the graph of log |det| against log lam, for any A.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bvevans.errors import InputError
from bvevans.problem.ends import Wall
from bvevans.problem.sampling import PROBES, Sampler, horner
from bvevans.problem.site import Bounds, Site, find_site, search, view_of
from bvevans.support.arguments import Array

Sizes = Callable[[complex], Array]  # the logs of some quantities that depend on lambda
Mean = tuple[tuple[Array, Array], float]  # the points and weights of a mean of A, and a width

# All in powers of two.
_ORDINARY_WIDTHS = -3, 7  # those that the scan's own grid suits
_ORDINARY_RATES = -10, 14  # those for which an absolute error of 1e-8 is useful and attainable
_EXTREME = 240  # lambda times x squared, both scaled by 1e20, is within this
_STEP = 4  # a bend is about this wide
_TRUSTED = 32  # further above the first bend, round-off in a determinant makes bends of its own

_AT_A_WALL = 1e-6  # of the domain; a foothold so near to its end says nothing of the width
_MOST_STARTS = 4  # declared jumps about which the wave is looked for
_BEND = 0.25  # the change of slope that counts: a root gives 1, and a square root 1/2
_FLAT = 0.01  # a change of a log below which there is no root nearer to zero
_GENERIC = complex(math.cos(1.2), math.sin(1.2))  # no ordinary A has a mode in this direction
_LEAST_TURN = 1.5 * _BEND  # in all, so that a first bend is not taken from its foot


@dataclass(frozen=True)
class Units:
    """`length` and `rate` are powers of two. `width` is the wave's own, or what A suggests."""

    site: Site
    width: float
    length: float
    rate: float


def find_units(
    sampler: Sampler,
    n: int,
    foothold: tuple[float, complex],
    bounds: Bounds,
    walls: Sequence[Wall],
    jumps: Array,
    *,
    resolved: bool,
    smooth: bool,
) -> Units:
    """A `resolved` A has its wave at the foothold, and filling its domain if it has one."""
    start, extent = foothold[0], bounds[1] - bounds[0]

    def units_of(site: Site) -> tuple[Units, bool]:
        width = site.width or _width_of_constant(sampler, site, walls, n)
        means = [(site.quadrature(site.low, site.high), width or min(extent, 1.0))]
        if len(walls) == 2:
            means = [(site.quadrature(*bounds), extent), *means[: bool(site.width)]]
        rates = _bends(_determinants(sampler, means))
        if not rates and not sampler.polynomial:  # a bounded A may hardly bend its determinant
            rates = _bends(_entries(lambda lam: sampler.matrices(np.array([site.centre]), lam)))
        for wall in (wall for wall in walls if callable(wall.rows)):
            rates = rates or _bends(_wall_entries(sampler, wall, site.centre, means[0][1]))
        if rates and rates[0] > _ORDINARY_RATES[1] and site.width and len(walls) < 2:
            rates = _bends(_determinants(sampler, [*means, _felt_over(sampler, site)])) or rates
        rate = _unit(*rates, _ORDINARY_RATES) if rates else 1.0
        width = means[0][1]
        length = _unit(math.log2(width), math.log2(width), _ORDINARY_WIDTHS)
        return Units(site, width, length, rate), rates is not None

    if resolved and extent < math.inf:
        half = min(start - bounds[0], bounds[1] - start) / 4  # the rest is tail
        half = half if half > _AT_A_WALL * extent else extent / 8
        low, high = np.clip([start - half, start + half], *bounds).tolist()
        return units_of(Site.spanning(low, high))[0]
    lams = revealing(sampler, foothold)
    view, place = view_of(sampler, n, lams), walls[0].x if len(walls) == 1 else start
    constant = Site(place, place, np.array([start]), np.zeros(1))
    starts = [start, *(wall.x for wall in walls), *jumps[:_MOST_STARTS]]
    site = find_site(view, starts, bounds, smooth=smooth)
    if site is None and len(walls) < 2 and not resolved:
        if (point := search(view_of(sampler, n, lams[:1]), n, start, bounds)) is not None:
            site = find_site(view, [point], bounds)
        elif extent == math.inf and sampler.leaves_the_floats(start, foothold[1]):
            raise InputError(
                f"A looks constant, but its formula overflows or underflows at x = {start:g}, so its "
                "wave lies elsewhere and was not found. Give a matching_point inside the wave."
            )
    units, depends_on_lambda = units_of(site or constant)
    if not depends_on_lambda and extent < math.inf:  # lambda may act in a narrow feature alone
        units = units_of(find_site(view, starts, bounds, dense=True) or constant)[0]
    return units


def _unit(low: float, high: float, ordinary: tuple[int, int]) -> float:
    """Of a range of sizes, the one nearest to the ordinary."""
    return 2.0 ** round(high if high < ordinary[0] else low if low > ordinary[1] else 0)


def revealing(sampler: Sampler, foothold: tuple[float, complex]) -> list[complex]:
    """Values of lambda at which its terms neither drown the others nor are drowned."""
    x, lam = np.array(foothold[:1]), foothold[1]
    if sampler.polynomial:
        return [lam]
    bends = _bends(_entries(lambda z: view_of(sampler, sampler.size, [z])(x).view(complex)))
    if bends and _unit(bends[0], bends[0], _ORDINARY_RATES) == 1:
        return [lam]
    # On the imaginary axis, a real A keeps the terms with lambda apart from the others.
    first = 1j * PROBES[0] * 2.0 ** (bends[0] if bends else -_EXTREME)
    return [first, lam] if np.isfinite(sampler.glance(x, first, None)).all() else [lam]


def _width_of_constant(sampler: Sampler, site: Site, walls: Sequence[Wall], n: int) -> float:
    """From the rates of A at lambda = 0, and those that the rows of a wall imply; or else 0."""
    lam, rate = PROBES[0] * 2.0**-_EXTREME, 0.0
    with suppress(InputError):
        for x in site.x[0], site.x[-1]:
            matrix, beside = (sampler.matrices(np.array([x]), z)[0] for z in (lam, 2 * lam))
            matrix = np.where(np.abs(matrix - beside) < _FLAT * np.abs(matrix), matrix, 0)
            rate = max(rate, np.abs(np.linalg.eigvals(matrix)).max())
        for row in (np.abs(row) for wall in walls for row in wall.conditions(0j, n)):
            tied = np.flatnonzero(row)
            ratios = row[tied, None] / row[tied]
            rate = rate or (np.abs(matrix[np.ix_(tied, tied)]) * ratios).max(initial=0)
    return 1 / float(rate) if rate else 0.0


def _felt_over(sampler: Sampler, site: Site) -> Mean:
    """A narrow, feeble well has modes far longer than itself: as long as it takes A to act."""
    means = []
    for growth in 2.0 ** np.arange(0, _TRUSTED, 2):
        half = growth * (site.high - site.low) / 2
        means.append((site.quadrature(site.centre - half, site.centre + half), growth * site.width))
        with suppress(InputError):
            if abs(_determinants(sampler, means[-1:])(PROBES[0] * 2.0**-_EXTREME)[0]) > _BEND:
                return means[-1]
    return means[0]


def _entries(function: Callable[[complex], Array]) -> Sizes:
    return lambda lam: np.log(np.abs(function(lam)).ravel())


def _wall_entries(sampler: Sampler, wall: Wall, x: float, width: float) -> Sizes:
    """The rows as felt a width away, where A has mixed the terms that are to be compared."""

    def rows(lam: complex) -> Array:
        found = np.abs(wall.conditions(lam, sampler.size))
        return found + width * found @ np.abs(sampler.matrices(np.array([x]), lam)[0])

    return _entries(rows)


def _determinants(sampler: Sampler, means: Sequence[Mean]) -> Sizes:
    """For each rule and width, of the mean of A less a wave number."""

    def mean(rule: tuple[Array, Array], sample: Callable[[Array], Array]) -> Array:
        x, weights = rule
        parts = np.array_split(np.arange(len(x)), min(len(x), 1 + sampler.size // 16))
        return np.asarray(sum(np.tensordot(weights[i], sample(x[i]), 1) for i in parts))

    terms = [mean(rule, sampler.terms) for rule, _ in means if sampler.polynomial]

    def sizes(lam: complex) -> Array:
        logs = []
        for index, (rule, width) in enumerate(means):
            matrix = (
                horner(terms[index], lam)
                if terms
                else mean(rule, lambda x: sampler.matrices(x, lam))
            )
            logs.append(np.linalg.slogdet(width * matrix - _GENERIC * np.eye(len(matrix)))[1])
        return np.array(logs)

    return sizes


def _bends(sizes: Sizes) -> tuple[float, float] | None:
    """The log2 of the first and of the last lambda at which a slope changes.

    The last is not looked for beyond the ordinary rates, so most functions never see a huge lambda.
    """

    def at(power: int) -> Array | None:
        with suppress(InputError), np.errstate(all="ignore"):
            logs = sizes(PROBES[0] * 2.0**power)
            if (logs < np.inf).all():
                return logs
        return None

    def is_flat(logs: Array | None) -> bool:
        with np.errstate(invalid="ignore"):
            return not (logs is None or bottom is None or (np.abs(logs - bottom) > _FLAT).any())

    bottom, power = at(-_EXTREME - _STEP), _ORDINARY_RATES[0]
    known = {power: at(power)}
    while power > -_EXTREME and not is_flat(known[power]):
        power -= _STEP
        known[power] = at(power)
    flat, found = is_flat(known[power]), None
    rows = [known[power]] * flat
    for top in range(power, _EXTREME, _STEP):
        if (logs := known[top] if top in known else at(top)) is None:
            if rows:  # it grows exponentially, and so bends without end
                return found and (found[0], found[0])
            continue
        rows.append(logs)
        found = _first_and_last(np.array(rows), top)
        if found and (found[1] >= _ORDINARY_RATES[0] or flat and top > found[0] + _TRUSTED):
            break
    return found


def _first_and_last(logs: Array, top: int) -> tuple[float, float] | None:
    """`logs` has a row for each step up to the power `top`."""
    with np.errstate(invalid="ignore"):
        turns = np.abs(np.diff(logs, 2, axis=0)) / (_STEP * math.log(2))
    turned = np.append(0, np.cumsum(np.where(turns < np.inf, turns, 0).max(axis=1, initial=0)))
    if turned[-1] < _LEAST_TURN:
        return None
    powers = top - _STEP * (np.arange(len(turned))[::-1] + 0.5)
    first, last = np.interp([_BEND, turned[-1] - _BEND], turned, powers)
    return float(first), float(max(first, last))
