"""Finding the profile among the arrays of a file: by name, by place, or as a solver left it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.waves.data.arrays import Arrays
from bvevans.waves.data.columns import find_headings

_SLOPE = 0.05  # how far a row may be from the differences of another, to be its derivative
_JOINED = 1e-3  # of the range of a row; two halves agree this well where they meet


def profile_in(arrays: Arrays, names: Sequence[str], label: str) -> Any:
    """A mapping from headings to columns, a pair (x, values), or one array."""
    places = list(_places(arrays))
    for _, _, own in places:
        with suppress(InputError):
            if all(np.size(own[key]) > 1 for key in find_headings(names, list(own), label)):
                return own
    solutions = [(path, outer, own) for path, outer, own in places if _is_solution(own)]
    if len(solutions) > 1:
        found = " and ".join(path or "the top level" for path, _, _ in solutions)
        raise InputError(
            f"{label} holds several solutions, in {found}. Save the one that is meant."
        )
    if solutions:
        return _of_solution(*solutions[0][1:], names, label)
    tables = [{k: a for k, a in own.items() if np.size(a) > 1} for _, _, own in places]
    return _without_names(max(tables, key=lambda own: sum(map(np.size, own.values()))), names)


def _places(
    arrays: Arrays, path: str = "", outer: Arrays | None = None
) -> Iterator[tuple[str, Arrays, Arrays]]:
    """The arrays of each structure, with its path and those of the structure round it."""
    own = {name: entry for name, entry in arrays.items() if not isinstance(entry, dict)}
    yield path, outer or own, own
    for name, entry in arrays.items():
        if isinstance(entry, dict):
            yield from _places(entry, f"{path}.{name}".lstrip("."), own)


def _without_names(arrays: Arrays, names: Sequence[str]) -> Any:
    if len(arrays) == 1:
        return next(iter(arrays.values()))
    placed = [array for name, array in arrays.items() if re.fullmatch(r"arr_\d+", name)]
    if names[0] in arrays or not placed:
        x, rest = arrays.get(names[0]), [a for name, a in arrays.items() if name != names[0]]
    else:
        x, *rest = placed
        if len(rest) == len(names) - 1 and all(a.size == x.size for a in rest):
            return np.column_stack([np.ravel(a) for a in placed])
        if not rest and x.ndim == 2:
            return x
    if x is None:
        return arrays
    rest = [array for array in rest if array.size == x.size * (len(names) - 1)]
    return (np.ravel(x), rest[0]) if len(rest) == 1 else arrays


def _is_solution(arrays: Arrays) -> bool:
    """As from bvp4c or solve_bvp."""
    x, y = arrays.get("x"), arrays.get("y")
    return x is not None and y is not None and x.size > 2 and y.ndim in (1, 2) and x.size in y.shape


def _of_solution(outer: Arrays, own: Arrays, names: Sequence[str], label: str) -> Any:
    """Its rows are those of a first-order system, so some may be derivatives. They are named y1, y2, ...
    for `columns`."""
    x, y = np.ravel(own["x"]).astype(float), np.atleast_2d(own["y"])
    y = y if y.shape[1] == len(x) else y.T
    if "rarray" in outer or len(y) >= 2 * (len(names) - 1) and _is_folded(x, y):
        x, y = _unfolded(x, y, outer, label)
    rows = {f"y{index}": row for index, row in enumerate(y, 1)}
    if set(names[1:]) <= set(rows):
        return {names[0]: x, **rows}
    kept = y if len(y) == len(names) - 1 else [row for row in y if not _is_slope(x, row, y)]
    if len(kept) != len(names) - 1:
        raise InputError(
            f"{label} has a solution with {len(y)} rows, and it is not clear which are "
            f"{', '.join(names[1:])}. Say so with columns, as in {{'{names[1]}': 'y1'}}."
        )
    return np.column_stack([x, *kept])


def _is_folded(x: Array, y: Array) -> bool:
    """The two half lines are solved for side by side, from x = 0, where they agree."""
    if len(y) % 2 or x[0] and x[-1]:
        return False
    right, left = np.split(y[:, np.abs(x).argmin()], 2)
    return bool((np.abs(right - left) <= _JOINED * np.ptp(y.real, axis=1)[: len(left)]).all())


def _unfolded(x: Array, y: Array, outer: Arrays, label: str) -> tuple[Array, Array]:
    """STABLAB's s has the rows of each half, and the ends L and R to which the length I is stretched."""
    order, half = np.abs(x).argsort(kind="stable"), np.arange(len(y) // 2) + 1
    length = float(np.ravel(outer.get("I", np.abs(x).max()))[0].real)
    halves = []
    for side, rows, usual, end in (-1, "larray", half + len(half), "L"), (1, "rarray", half, "R"):
        own = np.ravel(outer.get(rows, usual)).real.astype(int) - 1
        if not len(own) == len(half) or not ((own >= 0) & (own < len(y))).all() or not length > 0:
            raise InputError(
                f"In {label}, {rows} and I do not fit the folded solution. Save them together."
            )
        stretch = abs(np.ravel(outer.get(end, length))[0]) / length
        halves.append(np.vstack([side * stretch * np.abs(x), y[own]])[:, order[::side]])
    whole = np.hstack([halves[0][:, :-1], halves[1]])
    return whole[0].real, whole[1:]


def _is_slope(x: Array, row: Array, rows: Array) -> bool:
    steps, size = np.diff(x), np.abs(row).max()
    slopes = np.diff(rows)[:, steps != 0] / steps[steps != 0]
    misses = np.abs(slopes - ((row[1:] + row[:-1]) / 2)[steps != 0]).max(axis=1, initial=0)
    return bool((misses < _SLOPE * size).any())
