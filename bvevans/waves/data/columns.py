"""Columns of numbers in text, as spreadsheets, Fortran and people write them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.support.names import advice, folded, stands_for
from bvevans.support.textfile import NOT_UNICODE

Row = tuple[int, list[str]]  # the line number, and the cells

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+|(?<=\d)[+-]\d{3})?")
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #VALUE!
_COMMAS = "If its commas are decimal commas, separate the columns by semicolons."
_LONG_ROW = 8  # numbers; a few rows that are as long are each one variable
_SAMPLED_LINES = 200  # plenty to tell the delimiter by
_NUMERIC_ROW = 0.5  # the share of numbers from which a row is data, so that it may have labels too
_READINGS: tuple[Callable[[str, str], bool], ...] = (  # of a heading as a name, strictest first
    lambda heading, name: heading == name,
    lambda heading, name: _plain(heading) == _plain(name),
    lambda heading, name: stands_for(_plain(heading), _plain(name)),
    lambda heading, name: stands_for(_plain(heading).lower(), _plain(name).lower()),
)


def read_columns(path: Path, text: str, names: Sequence[str]) -> Array:
    """The named columns if there is a heading, and otherwise all of them, which must be as many."""
    text = re.sub(r"[^\x00-\x7f]", _ordinary, text).replace("−", "-")
    lines = [
        (n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')
    ]
    sample = [line for _, line in lines[:: 1 + len(lines) // _SAMPLED_LINES]]
    delimiter = max("\t;,| ", key=lambda d: sum(_numeric_share(_cells(line, d)) for line in sample))
    rows = [(n, _cells(line, delimiter)) for n, line in lines if not _COMMENT.match(line)]
    data = [row for row in rows if _numeric_share(row[1]) >= _NUMERIC_ROW]
    if not data:
        raise InputError(f"{path} has no rows with the columns {', '.join(names)} as numbers.")
    if len(data) < len(names) + _LONG_ROW and len(data[-1][1]) >= max(_LONG_ROW, len(data) + 2):
        return read_columns(path, _transposed(path, data), names)
    if (
        len(data) > 1
        and _counts(data[0][1])
        and len(data[0][1]) <= len(data[1][1])
        and not _is_like(*data[:2])
    ):
        rows.remove(data.pop(0))  # the heading that pandas gives to columns without names
    first, has_index = data[0], _counts([cells[0] for _, cells in data])

    for number, line in reversed([line for line in lines if line[0] < first[0]]):
        if headings := _headings(line, delimiter, names, data):
            headings = [""] * (has_index and len(headings) == len(first[1]) - 1) + headings
            if "\ufffd" in line and not set(map(_loose, names)) <= set(map(_loose, headings)):
                raise InputError(f"{path}:{number}: {NOT_UNICODE}")
            columns = list(map(headings.index, find_headings(names, headings, str(path))))
            # All below it is data, but for a row of units.
            below = [r for r in rows if r[0] >= first[0] or r[0] > number and _has_number(r[1])]
            return _numbers(path, below, columns, len(headings))
    width = len(names) + (has_index and len(first[1]) == len(names) + 1)
    if len(first[1]) != width:
        raise InputError(
            f"{path} has {len(first[1])} columns, and no heading names them. It needs "
            f"{', '.join(names)}. {_COMMAS}"
        )
    below = [r for r in rows if r[0] >= first[0] or len(r[1]) == width and _has_number(r[1])]
    return _numbers(path, below, range(width - len(names), width), width)


def _headings(
    line: str, delimiter: str, names: Sequence[str], data: Sequence[Row]
) -> list[str] | None:
    """None if the line is no heading. It need not be separated as the numbers are."""
    wanted, width, is_comment = set(map(_loose, names)), len(data[0][1]), line[0] in "#%"
    text = line.lstrip("#% ")
    ways = [_cells(text, d) for d in (delimiter, ",", ";", "\t", " ")]
    ways += [
        re.findall(r"[^\s,;(\[]+(?:\s*[(\[].*?[)\]])?", part)
        for part in (text, text.partition(":")[2])
    ]
    whole = [way for way in ways if wanted <= set(map(_loose, way))]
    fitting = [way for way in whole if len(way) == width]
    if fitting or whole and not is_comment:
        return (fitting or whole)[0]
    partial = [way for way in ways if len(way) == width and wanted & set(map(_loose, way))]
    if is_comment and width == len(names) and partial and _is_in_order(partial[0], names, data):
        return None  # a remark, such as "profile u"
    return partial[0] if partial else None


def _is_in_order(words: Sequence[str], names: Sequence[str], data: Sequence[Row]) -> bool:
    """Whether the names that it has are in their places, or else the first column can only be x."""
    wanted = list(map(_loose, names))
    if all(
        word == name or word not in wanted
        for word, name in zip(map(_loose, words), wanted, strict=True)
    ):
        return True
    if len(names) > 2 or wanted[0] in map(_loose, words):
        return False
    try:
        steps = np.diff([[float(cell) for cell in cells] for _, cells in data], axis=0)
    except ValueError:
        return False
    rises = np.asarray((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0))
    return bool(
        len(steps) and rises[0] and (not rises[1] or np.allclose(steps[:, 0], steps[0, 0], 1e-3, 0))
    )


def _transposed(path: Path, rows: Sequence[Row]) -> str:
    """With one variable a row, each perhaps after its name."""
    cells = [own for _, own in rows]
    cells[0] = [""] * (len(cells[0]) == len(cells[-1]) - 1) + cells[0]
    for (number, _), own in zip(rows, cells, strict=True):
        if len(own) != len(cells[-1]):
            raise InputError(
                f"{path}:{number}: With one variable a row, this one has {len(own)} values and the last "
                f"{len(cells[-1])}. Make them alike. {_COMMAS}"
            )
    return "\n".join(map("\t".join, zip(*cells, strict=True)))


def _counts(cells: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..., as in an index."""
    cells = [cell for cell in cells if cell]
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def _is_like(first: Row, second: Row) -> bool:
    return len(list(filter(None, first[1]))) == len(second[1])


def find_headings(names: Sequence[str], headings: Sequence[str], label: str) -> list[str]:
    """The heading that means each name: exactly, or but for a unit in brackets, its form or case.

    A heading that could as well mean another of the names is not taken.
    """
    found: dict[str, str] = {}
    for means in _READINGS:
        free = [heading for heading in headings if heading not in found.values()]
        waiting = [name for name in dict.fromkeys(names) if name not in found]
        for name in waiting:
            fits = [heading for heading in free if means(heading, name)]
            if len(fits) > 1:
                raise InputError(
                    f"{label} has {len(fits)} columns called '{name}'. Rename all but one."
                )
            if fits and sum(means(fits[0], other) for other in waiting) == 1:
                found[name] = fits[0]
    for name in names:
        if name not in found:
            raise InputError(
                f"{label} has no column '{name}'. {advice(name, map(_plain, headings))} Rename it, "
                "or give `columns`."
            )
    return [found[name] for name in names]


def _plain(heading: str) -> str:
    return re.sub(r"\s*[(\[].*", "", heading)


def _loose(heading: str) -> str:
    return _plain(folded(heading)).lower()


def _ordinary(match: re.Match[str]) -> str:
    """Spaces, signs and wide characters become plain. Letters and raised digits mean what they are."""
    character = match[0]
    kind, wide = unicodedata.category(character), unicodedata.east_asian_width(character) == "F"
    return (
        character if (kind[0] in "LM" or kind in ("No", "Nl")) and not wide else folded(character)
    )


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        cells = line.split() if delimiter == " " else next(reader)
    except csv.Error:
        cells = [line]
    cells = [cell.strip().strip("\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _has_number(cells: Sequence[str]) -> bool:
    return any(map(_NUMBER.fullmatch, cells))


def _numeric_share(cells: Sequence[str]) -> float:
    """Of the cells that are numbers; zero unless two are."""
    count = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return count / sum(map(bool, cells)) if count > 1 else 0.0


def _numbers(path: Path, rows: Sequence[Row], columns: Sequence[int], width: int) -> Array:
    marks: dict[str, tuple[int, str]] = {}
    values = []
    for number, cells in rows:
        if not max(columns) < len(cells) <= width:
            raise InputError(
                f"{path}:{number}: This row has {len(cells)} values, not {width}. "
                f"Mend it or remove it. {_COMMAS}"
            )
        for cell in (cells[column] for column in columns):
            if not _NUMBER.fullmatch(cell):
                raise InputError(
                    f"{path}:{number}: {cell!r} is not a plain number. Write it with a leading sign, "
                    "and without units or thousands separators."
                )
            marks.update(
                {mark: (number, cell) for mark in ".," if mark in cell and mark not in marks}
            )
            values.append(float(re.sub(r"[dD]|(?<=\d)(?=[+-])", "e", cell).replace(",", ".")))
    if len(marks) == 2:
        (line, point), (other, comma) = marks["."], marks[","]
        raise InputError(
            f"{path}:{other}: {comma!r} has a comma and {point!r} on line {line} a point, so one may "
            "separate thousands. Use one decimal mark throughout."
        )
    return np.reshape(values, (len(rows), len(columns)))
