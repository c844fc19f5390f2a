"""The coefficients of A as a table in x, which costs a small part of the formulas to look up."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.profiles.piecewise import Piecewise, panel_points

Function = Callable[[Array], Array]

_WHOLE_UP_TO = 32  # for larger n only the entries that vary are kept
_TABLE = 20, 1e-13, 4  # degree, tolerance and depth: as near to round-off as a fit gets
_LARGE_TABLE = 14, 1e-12, 2
_MOST_ENTRIES = 2**23  # of a large table, before it is refined
_CACHE_BYTES = 2**20
_ROUND_OFF = 1e-12  # a row that is smaller, against the largest, is nothing else


def polynomial_of(coefficients: Function, edges: Array, units: Array, tabulate: bool) -> Function:
    """As `System.polynomial` takes it. `units` are the sizes of the entries of W."""

    @cache
    def function() -> Function:
        if not tabulate:
            return coefficients
        if len(units) > _WHOLE_UP_TO:
            return _of_varying(coefficients, edges, units)
        return Piecewise.fit(coefficients, edges, *_TABLE, lambda own: _row_sizes(own, units))

    return lambda x: function()(x).swapaxes(0, 1)


def _row_sizes(largest: Array, units: Array) -> Array:
    rows = (largest * units).max(axis=-1) / units
    most = rows.max(axis=-1, keepdims=True)
    rows = np.where(rows > _ROUND_OFF * most, rows, most)  # or else it is all round-off
    return (rows * units)[..., None] / units


def _of_varying(coefficients: Function, edges: Array, units: Array) -> Function:
    """On a cylinder most entries are constant, and most of those are zero."""
    (base,) = coefficients(edges[:1])
    size = 1 + _CACHE_BYTES // base.nbytes

    def in_parts(x: Array, then: Function) -> list[Array]:
        return [then(coefficients(x[start : start + size])) for start in range(0, len(x), size)]

    moves = np.zeros(base.shape)
    in_parts(
        panel_points(edges, np.array([0.3, 0.8])).ravel(),
        lambda own: np.maximum(moves, np.abs(own - base).max(axis=0), out=moves),
    )
    varying = np.flatnonzero(moves)
    if not 0 < len(varying) * len(edges) * _LARGE_TABLE[0] <= _MOST_ENTRIES:
        return coefficients

    start = base.ravel()[varying]

    def changes(x: Array) -> Array:
        parts = in_parts(x, lambda own: own.reshape(len(own), -1)[:, varying])
        return np.concatenate(parts) - start

    sizes = _row_sizes(np.abs(base) + moves, units).ravel()[varying]
    table = Piecewise.fit(changes, edges, *_LARGE_TABLE, lambda _: sizes)

    def looked_up(x: Array) -> Array:
        found = table(x) + start
        values = np.empty((len(x), base.size), found.dtype)
        for row, own in zip(values, found, strict=True):  # each stays in the cache
            row[:] = base.ravel()
            row[varying] = own
        return values.reshape(len(x), *base.shape)

    return looked_up
