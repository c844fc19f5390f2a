"""Reading a profile from a file: text columns, NumPy's .npy and .npz, or MATLAB's .mat."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.support.textfile import read_bytes, read_text
from bvevans.waves.data.columns import find_headings, read_columns

LARGEST = 2**27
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
    # A row is repeated where two halves were joined.
    table = table[np.append(True, (np.diff(table, axis=0) != 0).any(axis=1))]
    table = table[::-1] if table[0, 0].real > table[-1, 0].real else table
    if (back := np.diff(table[:, 0].real) <= 0).any():
        raise InputError(
            f"{label} has x out of order at x = {table[back.argmax(), 0]:g}. Sort it, one row for each x."
        )
    return table[:, 0].real, table[:, 1:]


def _read(path: Path, names: Sequence[str]) -> Any:
    if path.suffix.lower() not in (".npy", ".npz", ".mat"):
        return read_columns(path, read_text(path, LARGEST), names)
    data = io.BytesIO(read_bytes(path, LARGEST))
    try:
        arrays = _matlab(data) if path.suffix.lower() == ".mat" else _numpy(data)
    except NotImplementedError:
        raise InputError(
            f"{path} is in MATLAB's v7.3 format. Save it with the option -v7."
        ) from None
    except Exception as error:  # the readers raise all kinds on a damaged file
        raise InputError(
            f"{path} cannot be read as a {path.suffix} file of numbers ({error})."
        ) from None
    if len(arrays) == 1:
        return next(iter(arrays.values()))
    if names[0] in arrays and not set(names) <= set(arrays):  # x, and one array of all the unknowns
        size = np.size(arrays[names[0]]) * (len(names) - 1)
        rest = [
            array for key, array in arrays.items() if key != names[0] and np.size(array) == size
        ]
        if len(rest) == 1:
            return np.ravel(arrays[names[0]]), rest[0]
    return arrays


def _numpy(data: io.BytesIO) -> dict[str, Array]:
    if not zipfile.is_zipfile(data):
        data.seek(0)
        array = np.load(data, allow_pickle=False)
        return (
            {name: array[name] for name in array.dtype.names} if array.dtype.names else {"": array}
        )
    if sum(member.file_size for member in zipfile.ZipFile(data).infolist()) > LARGEST:
        raise ValueError(f"it unpacks to more than {LARGEST >> 20} MiB")
    data.seek(0)
    return dict(np.load(data, allow_pickle=False))


def _matlab(data: io.BytesIO) -> dict[str, Array]:
    from scipy.io import loadmat

    arrays = {
        name: a
        for name, a in loadmat(data, simplify_cells=True).items()
        if not name.startswith("__")
    }
    structures = [a for a in arrays.values() if isinstance(a, dict)]
    return structures[0] if len(arrays) == len(structures) == 1 else arrays
