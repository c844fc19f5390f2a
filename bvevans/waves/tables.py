"""Reading a profile from a file: text columns, NumPy's .npy and .npz, or MATLAB's .mat."""

import csv
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.arguments import Array
from bvevans.errors import InputError, suggest
from bvevans.textfile import read_bytes, read_text

LARGEST = 2**27
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+|(?<=\d)[+-]\d{3})?")


def read_profile(source: Any, names: Sequence[str]) -> tuple[Array, Array]:
    """Increasing x, and values (len(x), len(names) - 1). `names` are those of x and the unknowns.

    The source is a path, a mapping from names to columns, a pair (x, values), or one array.
    """
    if isinstance(source, str | Path):
        label, table = str(source), _read(Path(source), names)
    else:
        label, table = "The data", source
    try:
        if isinstance(table, Mapping):
            table = [np.ravel(table[_column(name, list(table), label)]) for name in names]
        elif isinstance(table, tuple) and len(table) == 2:
            values = np.atleast_2d(table[1])
            table = [table[0], *(values if values.shape[1] == len(table[0]) else values.T)]
        table = np.asarray(table)
        if np.iscomplexobj(table) and not table.imag.any():
            table = table.real
        table = table.astype(float, casting="same_kind")
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{label} must hold columns of real numbers, all of one length.") from None
    table = table.T if table.ndim == 2 and table.shape[1] != len(names) else table
    if table.ndim != 2 or table.shape[1] != len(names) or len(table) < 8:
        raise InputError(
            f"{label} must have the {len(names)} columns {', '.join(names)}, by name or in that order, "
            f"and 8 rows or more; its shape is {table.shape[::-1]}."
        )
    if not np.isfinite(table).all():
        raise InputError(
            f"{label} has a value that is not finite in row {np.isfinite(table).all(axis=1).argmin() + 1}."
        )
    table = table[
        np.append(True, (np.diff(table, axis=0) != 0).any(axis=1))
    ]  # where two halves were joined
    table = table[::-1] if table[0, 0] > table[-1, 0] else table
    if (back := np.diff(table[:, 0]) <= 0).any():
        raise InputError(
            f"{label} has x out of order at x = {table[back.argmax(), 0]:g}. Sort it, one row for each x."
        )
    return table[:, 0], table[:, 1:]


def _read(path: Path, names: Sequence[str]) -> Any:
    if path.suffix.lower() not in (".npy", ".npz", ".mat"):
        return _columns(path, read_text(path, LARGEST), names)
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
    if (
        names[0] in arrays
        and not set(names) <= set(arrays)
        and (
            rest := [
                a
                for key, a in arrays.items()
                if key != names[0] and np.size(a) == np.size(arrays[names[0]]) * (len(names) - 1)
            ]
        )
        and len(rest) == 1
    ):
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


def _column(name: str, headings: Sequence[str], label: str) -> str:
    """The heading that means `name`: exactly, or but for case and a unit in brackets."""
    for plain in (
        str,
        lambda text: re.sub(r"\s*[(\[].*", "", text),
        lambda text: re.sub(r"\s*[(\[].*", "", text).lower(),
    ):
        found = [heading for heading in headings if plain(heading) == plain(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{label} has {len(found)} columns called '{name}'. Rename all but one."
            )
    raise InputError(
        f"{label} has no column '{name}'. {suggest(name, headings)} Rename it, or map it with `columns`."
    )


def _columns(path: Path, text: str, names: Sequence[str]) -> Any:
    lines = [
        (number, line)
        for number, line in enumerate(text.replace("−", "-").split("\n"), 1)
        if line.strip(' \t,;"\u00a0')
    ]
    sample = [line for _, line in lines[:: 1 + len(lines) // 200]]
    delimiter = max("\t;,| ", key=lambda d: sum(_is_data(_cells(line, d)) for line in sample))
    rows = [(number, _cells(line, delimiter), line) for number, line in lines]
    first = next((i for i, (_, cells, _) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise InputError(
            f"{path} has no rows of numbers, separated by commas, semicolons or spaces."
        )
    width, above = (
        len(rows[first][1]),
        [line.lstrip("#%\t " if line.lstrip()[0] in "#%" else "") for _, _, line in rows[:first]],
    )
    data = [(number, cells) for number, cells, line in rows[first:] if line.lstrip()[0] not in "#%"]
    candidates = [
        cells
        for line in above
        for d in (delimiter, " ", ",")
        if len(cells := _cells(line, d)) == width
    ]
    if (
        first
        and any(_NUMBER.fullmatch(cell) for cell in rows[first - 1][1][:1])
        and len(rows[first - 1][1]) == width
    ):
        data.insert(0, rows[first - 1][:2])  # a damaged first row, not a heading
    table = _numbers(path, data, width)
    wanted = {name.lower() for name in names}
    for headings in reversed(candidates):
        if wanted & {re.sub(r"\s*[(\[].*", "", heading).lower() for heading in headings}:
            columns = [headings.index(_column(name, headings, str(path))) for name in names]
            return table[:, columns]
    if width != len(names):
        raise InputError(
            f"{path} has {width} columns, and no heading names them. It needs {', '.join(names)}. If "
            "the commas are decimal commas, separate the columns by semicolons."
        )
    return table


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = (
            line.split()
            if delimiter == " "
            else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        )
    except csv.Error:
        cells = [line]
    cells = [cell.strip().strip("\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and all(map(_NUMBER.fullmatch, filled))


def _numbers(path: Path, rows: Sequence[tuple[int, list[str]]], width: int) -> Array:
    marks: dict[str, tuple[int, str]] = {}
    empty = [not any(cells[i : i + 1] != [""] for _, cells in rows) for i in range(width)]
    values = []
    for number, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"{path}:{number}: This row has {len(cells)} values, and the first has {width}. Complete it or remove it; or, if "
                f"its commas are decimal commas, separate the columns by semicolons."
            )
        for cell, unused in zip(cells, empty, strict=True):
            if not unused and not _NUMBER.fullmatch(cell):
                raise InputError(
                    f"{path}:{number}: {cell!r} is not a plain number. Write it without units or thousands separators."
                )
            marks.update(
                {mark: (number, cell) for mark in ".," if mark in cell and mark not in marks}
            )
            plain = re.sub(r"[dD]|(?<=\d)(?=[+-])", "e", cell).replace(",", ".")
            values.append(float(plain or 0))
    if len(marks) == 2:
        (line, point), (other, comma) = marks["."], marks[","]
        raise InputError(
            f"{path}:{other}: {comma!r} has a comma and {point!r} on line {line} a point, so one may "
            "separate thousands. Use one decimal mark throughout."
        )
    return np.reshape(values, (len(rows), width))
