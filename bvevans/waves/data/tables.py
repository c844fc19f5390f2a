"""Reading a profile from a file: text columns, NumPy's .npy and .npz, or MATLAB's .mat."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.support.textfile import read_text
from bvevans.waves.data.arrays import LARGEST, SUFFIXES, read_arrays
from bvevans.waves.data.columns import find_headings, read_columns
from bvevans.waves.data.structures import profile_in

_SAME_X, _SAME_VALUE = 1e-13, 1e-3  # of the size of a column, at a join
_HUGE = 1e150  # the square of a larger number overflows
_FEWEST_ROWS = 8  # fewer cannot show a wave and its two tails


def read_profile(source: Any, names: Sequence[str], kind: type = float) -> tuple[Array, Array]:
    """Increasing x, and values (len(x), len(names) - 1). `names` are those of x and the unknowns.

    The source is a path, a mapping from names to columns, a pair (x, values), or one array.
    The values are of that `kind`, float or complex.
    """
    if isinstance(source, str | Path):
        label, table = str(source), _read(Path(source), names)
    else:
        label, table = "The data", source
    try:
        if isinstance(table, Mapping):
            table = [np.ravel(table[key]) for key in find_headings(names, list(table), label)]
        elif isinstance(table, tuple) and len(table) == 2:
            values = np.atleast_2d(table[1])
            table = [table[0], *(values if values.shape[1] == len(table[0]) else values.T)]
        table = np.asarray(table)
        if np.iscomplexobj(table) and not table.imag.any():
            table = table.real
        table = table.astype(kind, casting="same_kind")
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{label} must hold columns of real numbers, all of one length.") from None
    if table.size == 0 or np.abs(table[np.isfinite(table)]).max(initial=0) > _HUGE:
        raise InputError(f"{label} must hold numbers, and none larger than {_HUGE:g}.")
    table = table.T if table.ndim == 2 and table.shape[1] != len(names) else table
    if table.ndim != 2 or table.shape[1] != len(names) or len(table) < _FEWEST_ROWS:
        raise InputError(
            f"{label} must have the {len(names)} columns {', '.join(names)}, by name or in that order, "
            f"and {_FEWEST_ROWS} rows or more; its shape is {table.shape[::-1]}."
        )
    if not np.isfinite(table).all():
        raise InputError(
            f"{label} has a value that is not finite in row {np.isfinite(table).all(axis=1).argmin() + 1}."
        )
    steps = np.sign(np.diff(table[:3, 0].real))
    if np.array_equal(table[0], np.arange(len(names))) and steps[0] != steps[1]:
        table = table[1:]  # the heading that pandas gives to columns without names
    table = _joined(table)
    table = table[::-1] if table[0, 0].real > table[-1, 0].real else table
    if (back := np.diff(table[:, 0].real) <= 0).any():
        raise InputError(
            f"{label} has x out of order at x = {table[back.argmax(), 0]:g}. Sort it, one row for each x."
        )
    return table[:, 0].real, table[:, 1:]


def _read(path: Path, names: Sequence[str]) -> Any:
    if path.suffix.lower() in SUFFIXES:
        return profile_in(read_arrays(path), names, str(path))
    return read_columns(path, read_text(path, LARGEST, labels=True), names)


def _joined(table: Array) -> Array:
    """A point is repeated where two halves meet, perhaps but for round-off."""
    steps, sizes = np.abs(np.diff(table, axis=0)), np.abs(table).max(axis=0)
    is_again = steps[:, 0] <= _SAME_X * sizes[0]
    is_again &= (steps[:, 1:] <= _SAME_VALUE * sizes[1:]).all(axis=1)
    return table[np.append(True, ~is_again)]
