"""Squares of the lambda plane, on each of which D(lambda, z) is known as a polynomial in both.

D is entire in lambda, so its values on a circle give its Taylor series. A factor without zeros is taken
out first, which is what keeps that series short at large n and on long periods. A square that is not
resolved is cut in nine, so that the origin stays at a centre and the axes never lie on an edge.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from bvevans.spectrum.bloch.values import Values
from bvevans.support.arguments import Array

_NODES = np.exp(2j * np.pi * np.arange(40) / 40)
_RADIUS = 1.6  # of the circle, against half a side
_CORNER = 2**0.5 / _RADIUS
_TAIL = 4  # last coefficients, which show the error
_DEGREES = 1, 2, 4, 8, 15  # of the logarithm of the factor that is taken out
_LOOSE, _TIGHT = 1e-5, 2e-13  # tails: of any tile, and of the one for the side bands
_SHARE, _RELATIVE = 0.1, 10.0  # of the tolerance, and the natural rates from which that is relative
_DRAWN = 1e-4  # the relative error of a curve that is only drawn
_PHASES = (
    np.pi * (np.arange(-12, 12) + 0.37) / 12
)  # at which a square is looked at; none is special
_ROUND_OFF, _SHARED = 1e-14, 1e-12  # of D, and of lambda
_SAFETY = 2.0
_BATCH, _MOST_TILES, _DEEPEST = 16, 1500, 14


@dataclass(frozen=True)
class Square:
    centre: complex
    half: float
    depth: int = 0
    before: float = np.inf  # the excess error of the square that it was cut from

    @property
    def radius(self) -> float:
        return _RADIUS * self.half

    @property
    def circle(self) -> Array:
        return self.centre + self.radius * _NODES

    @property
    def distance(self) -> float:
        """From the origin."""
        return float(np.hypot(*(np.abs([self.centre.real, self.centre.imag]) - self.half).clip(0)))

    def ninths(self, excess: float) -> list["Square"]:
        steps = [complex(a, b) * 2 * self.half / 3 for a in (-1, 0, 1) for b in (-1, 0, 1)]
        return [Square(self.centre + step, self.half / 3, self.depth + 1, excess) for step in steps]


@dataclass(frozen=True)
class Roots:
    """Each belongs to the phase with its `index`. `slopes` are their derivatives in the phase."""

    index: Array
    values: Array
    errors: Array
    slopes: Array

    def __getitem__(self, which: Array) -> "Roots":
        return Roots(*(part[which] for part in vars(self).values()))

    @classmethod
    def joined(cls, parts: list["Roots"]) -> "Roots":
        none = cls(np.empty(0, int), np.empty(0, complex), np.empty(0), np.empty(0, complex))
        return cls(
            *map(np.concatenate, zip(*(vars(p).values() for p in [none, *parts]), strict=True))
        )


@dataclass(frozen=True)
class Tile:
    """`series[p, m]` multiplies t^p z^m, for lambda = centre + radius t and z = exp(i phase). `rough` is
    the same from another discretisation, and `noise` is what both have been cut off at."""

    square: Square
    series: Array
    rough: Array
    noise: float

    def mirrored(self) -> "Tile":
        square = replace(self.square, centre=self.square.centre.conjugate())
        return Tile(square, self.series.conj(), self.rough.conj(), self.noise)

    def roots(self, phases: Array) -> Roots:
        """Those in its square."""
        orders = np.arange(self.series.shape[1])[:, None]
        powers, series = np.exp(1j * orders * phases), self.series[: self._length]
        own, reach = series @ powers, _CORNER ** np.arange(1, len(series))
        index = np.flatnonzero(np.abs(own[0]) <= reach @ np.abs(own[1:]))  # Rouche
        if not index.size:
            return Roots.joined([])
        own = own[:, index]
        companions = np.tile(np.eye(len(own) - 1, k=-1, dtype=complex), (len(index), 1, 1))
        companions[:, 0] = -(own[-2::-1] / np.where(own[-1] == 0, self.noise, own[-1])).T
        t = np.linalg.eigvals(companions)
        rows, columns = np.nonzero(np.maximum(abs(t.real), abs(t.imag)) <= 1 / _RADIUS)
        t, index = t[rows, columns], index[rows]

        def at(coefficients: Array, order: int = 0) -> Array:
            terms = polynomial.polyder(coefficients @ powers[:, index], order)
            return np.asarray(polynomial.polyval(t, terms, tensor=False))

        miss = _SAFETY * (np.abs(at(self.series)) + np.abs(at(self.rough)) + self.noise)
        with np.errstate(divide="ignore", invalid="ignore"):
            derivatives = enumerate(
                [(1, at(series, 1)), (2, at(series, 2)), (6, at(series, 3)), (24, at(series, 4))], 1
            )
            errors = np.min(
                [p * (f * miss / np.abs(d)) ** (1 / p) for p, (f, d) in derivatives], axis=0
            )
            slopes = np.nan_to_num(-at(1j * series * orders.T) / at(series, 1), posinf=0, neginf=0)
        square = self.square
        return Roots(
            index, square.centre + square.radius * t, square.radius * errors, square.radius * slopes
        )

    @cached_property
    def _length(self) -> int:
        sizes = np.abs(self.series).max(axis=1) * _CORNER ** np.arange(len(self.series))
        return max(int(np.flatnonzero(sizes > self.noise / 4).max(initial=0)) + 1, 2)


@dataclass(frozen=True, kw_only=True)
class Window:
    """The part of the plane that is wanted lies within `half` of the origin, in both directions.

    `need` is 2 for a square that must be resolved, 1 for one that may be, and 0 for one that is not
    wanted, and `holds` tells the points that are. `rate` is a natural size of lambda. Right of `exact`,
    roots are to be within the `tolerance`, and elsewhere good enough to be drawn.
    """

    half: float
    need: Callable[[Square], int]
    holds: Callable[[Array], Array]
    rate: float
    exact: float
    tolerance: float
    zeros: int = 0  # that symmetries put at the origin
    is_symmetric: bool = True  # about the real axis


def tiled(
    fine: Values, rough: Values, window: Window, is_real: bool
) -> tuple[list[Tile], list[Square]]:
    """And the squares that are left unresolved. The work goes outwards from the origin."""
    waiting, tiles, left, count = [Square(0j, window.half)], list[Tile](), list[Square](), 0
    while waiting and count < _MOST_TILES:
        waiting.sort(key=lambda square: square.distance)
        batch, waiting, done = waiting[:_BATCH], waiting[_BATCH:], []
        for square, values in zip(batch, fine([s.circle for s in batch]), strict=True):
            series, tail, noise = _series(*values)
            tile = Tile(square, series, series, noise)
            excess = _excess(tile, window) if tail <= _LOOSE else np.inf
            if excess <= 1 or square.before / 2 < excess < np.inf:  # or else it is at its noise
                done.append(tile)
            elif square.depth < _DEEPEST:
                parts = (s for s in square.ninths(excess) if not (is_real and s.centre.imag < 0))
                waiting += filter(window.need, parts)
            else:
                left.append(square)
        count += len(batch)
        for tile, values in zip(done, rough([tile.square.circle for tile in done]), strict=True):
            other, _, more = _series(*values)
            tiles.append(
                replace(tile, rough=other, noise=tile.noise + more + _shared(tile, window))
            )
    tiles += [tile.mirrored() for tile in tiles if is_real and tile.square.centre.imag > 0]
    return tiles, [square for square in left + waiting if window.need(square) > 1]


def _shared(tile: Tile, window: Window) -> float:
    """The error that both discretisations have. Zeros that are known to be at the origin show it."""
    known = np.abs(tile.series.sum(axis=1)[: window.zeros * (not tile.square.centre)])
    floor = _SHARED * (window.rate + abs(tile.square.centre)) / tile.square.radius
    return floor + float(known[known < _LOOSE**2 + 1e3 * floor].max(initial=0))


def _excess(tile: Tile, window: Window) -> float:
    """The largest error of a root, against what is allowed. The side bands need far more digits."""
    roots, square = tile.roots(_PHASES), tile.square
    roots = roots[window.holds(roots.values)]
    sizes = np.abs(roots.values) / window.rate
    allowed = _SHARE * window.tolerance * np.maximum(sizes / _RELATIVE, 1)
    allowed = np.where(
        roots.values.real > window.exact, allowed, _DRAWN * window.rate * (1 + sizes)
    )
    excess = float((roots.errors / allowed).max(initial=0))
    if square.centre or not window.holds(np.zeros(1, complex))[0]:
        return excess
    own = tile.roots(np.zeros(1))
    if (np.abs(own.values) <= own.errors).any():
        return max(excess, tile.noise / _TIGHT, (square.half / window.rate) ** 2)
    return excess


def _series(logs: Array, coefficients: Array) -> tuple[Array, float, float]:
    """With its tail against the least value on the circle, and as it is."""
    sizes = logs.real + np.log(np.linalg.norm(coefficients, axis=1))
    modes, best = np.fft.fft(sizes) / len(sizes), None
    for degree in _DEGREES:
        smooth = 2 * polynomial.polyval(_NODES, modes[: degree + 1])
        left = sizes - smooth.real
        values = np.exp(logs - smooth - left.max())[:, None] * coefficients
        series = np.fft.fft(values, axis=0) / len(values)
        noise = float(np.abs(series[-_TAIL:]).sum(axis=1).max()) + _ROUND_OFF
        tail = noise * float(np.exp(min(np.ptp(left), 100)))
        if not best or tail < best[1]:
            best = series[:-_TAIL], tail, noise
    assert best
    return best
