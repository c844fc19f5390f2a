"""Columns of numbers in text, as spreadsheets, Fortran and people write them."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bvevans.errors import InputError, suggest
from bvevans.support.arguments import Array

Row = tuple[int, list[str]]  # the line number, and the cells

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+|(?<=\d)[+-]\d{3})?")
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #VALUE!
_COMMAS = "If its commas are decimal commas, separate the columns by semicolons."


def read_columns(path: Path, text: str, names: Sequence[str]) -> Array:
    """The named columns if there is a heading, and otherwise all of them, which must be as many."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    lines = [
        (n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')
    ]
    sample = [line for _, line in lines[:: 1 + len(lines) // 200]]
    delimiter = max("\t;,| ", key=lambda d: sum(_numeric_share(_cells(line, d)) for line in sample))
    rows = [(n, _cells(line, delimiter)) for n, line in lines if not _COMMENT.match(line)]
    first = next((row for row in rows if _numeric_share(row[1]) >= 0.5), None)
    if first is None:
        raise InputError(f"{path} has no rows with the columns {', '.join(names)} as numbers.")

    wanted = {_plain(name).lower() for name in names}
    for number, line in reversed([line for line in lines if line[0] < first[0]]):
        for headings in (_cells(line.lstrip("#% "), d) for d in (delimiter, " ", ",")):
            named = wanted & {_plain(heading).lower() for heading in headings}
            if named and (
                len(headings) == len(first[1]) or named == wanted and line[0] not in "#%"
            ):
                columns = [
                    headings.index(find_heading(name, headings, str(path))) for name in names
                ]
                # All below it is data, but for a row of units.
                below = [r for r in rows if r[0] >= first[0] or r[0] > number and _has_number(r[1])]
                return _numbers(path, below, columns, len(headings))
    if len(first[1]) != len(names):
        raise InputError(
            f"{path} has {len(first[1])} columns, and no heading names them. It needs "
            f"{', '.join(names)}. {_COMMAS}"
        )
    data = [r for r in rows if r[0] >= first[0] or len(r[1]) == len(names) and _has_number(r[1])]
    return _numbers(path, data, range(len(names)), len(names))


def find_heading(name: str, headings: Sequence[str], label: str) -> str:
    """The heading that means `name`: exactly, or but for a unit in brackets, or but for case."""
    for spelling in (str, _plain, lambda text: _plain(text).lower()):
        found = [heading for heading in headings if spelling(heading) == spelling(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{label} has {len(found)} columns called '{name}'. Rename all but one."
            )
    raise InputError(
        f"{label} has no column '{name}'. {suggest(name, headings)} Rename it, or give `columns`."
    )


def _plain(heading: str) -> str:
    return re.sub(r"\s*[(\[].*", "", heading)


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
