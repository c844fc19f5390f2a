"""The values that parameters take in a sweep or a track: from a case, a flag, or Python."""

import itertools
import math
from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from bvevans.casefile.table import Table, constant
from bvevans.errors import InputError
from bvevans.support import arguments
from bvevans.support.arguments import Array

MOST_POINTS = 10**6
_USUAL_POINTS = 11  # tenths of the range
_MOST_DIGITS = 18  # of a whole number that is sure to fit 64 bits
Grid = dict[str, list[Any]]
Plan = Grid | list[dict[str, Any]]  # all combinations, or these points


def from_case(case: Table, key: str, parameters: Mapping[str, Any]) -> Plan:
    """[sweep] or [track]: each key is a number, a list, or {from, to, points}. [[sweep]] lists points."""
    if key not in case:
        flag = "--grid" if key == "sweep" else "--vary"
        raise case.error(
            None, f"There is no [{key}] table. Add one, or give {flag} NAME=FROM:TO:POINTS."
        )
    if isinstance(case[key], list) and key == "sweep":
        with case.blame(key):
            return checked(
                [
                    {n: constant(v, parameters, case.declared) for n, v in _mapping(p).items()}
                    for p in case[key]
                ]
            )
    table, grid = case.table(key), dict[str, Any]()
    table.only(*parameters)
    for name in table:
        if isinstance(table[name], dict):
            span = table.table(name)
            span.only("from", "to", "points", "log")
            with table.blame(name):
                start, stop = (span.numbers(end, parameters) for end in ("from", "to"))
                grid[name] = _span(
                    start, stop, span.get("points", _USUAL_POINTS), span.get("log", False) is True
                )
                _require_size(math.prod(map(len, grid.values())))
        else:
            values = table.numbers(name, parameters)
            grid[name] = values if isinstance(values, list) else [values]
    with table.blame(None):
        return checked(_listed(grid))


def from_flags(flags: Sequence[str]) -> Grid:
    """NAME=FROM:TO[:POINTS[:log]], or NAME=A,B,C."""
    grid: dict[str, Any] = {}
    for flag in flags:
        name, _, text = (part.strip() for part in flag.partition("="))
        parts = text.split(":")
        if not name or not text or parts[3:] not in ([], ["log"]):
            raise InputError(
                f"A range is NAME=FROM:TO:POINTS or NAME=A,B,C, as in s=0.1:0.9:9, not {flag!r}."
            )
        if len(parts) == 1:
            grid[name] = [_flag_value(part) for part in text.split(",")]
        else:
            count = _flag_value(parts[2]) if parts[2:] else _USUAL_POINTS
            grid[name] = _span(_flag_value(parts[0]), _flag_value(parts[1]), count, len(parts) == 4)
        _require_size(math.prod(map(len, grid.values())))
    return _listed(grid)


def arc_from_flag(flag: str) -> dict[str, Any]:
    """Entries of an [arc] table, from NAME or NAME=LOW:HIGH. Either bound may be left out."""
    name, equals, text = (part.strip() for part in flag.partition("="))
    if not equals:
        return {"parameter": name} if name else {}
    if not name or text.count(":") != 1:
        raise InputError(f"--arc takes NAME or NAME=LOW:HIGH, as in --arc r=-0.4:0, not {flag!r}.")
    bounds = [_flag_value(part) if part.strip() else None for part in text.split(":")]
    return {"parameter": name, "bounds": bounds}


def _flag_value(text: str) -> Any:
    return constant(flag_entry(text), {})


def flag_entry(text: str) -> int | str:
    """As a case file would have it: a whole number, or else a formula."""
    text = text.strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) <= _MOST_DIGITS else text


def checked(plan: Any) -> Plan:
    """With plain, finite, real numbers."""
    if isinstance(plan, Mapping):
        sizes = [len(own) for own in plan.values() if isinstance(own, Sized) and np.iterable(own)]
        _require_size(math.prod(sizes) or 1)
        grid = {
            str(name): [_plain(name, v) for v in (values if np.iterable(values) else [values])]
            for name, values in plan.items()
        }
        size = math.prod(map(len, grid.values())) * bool(grid)
        result: Plan = grid
    else:
        result = points = [
            {str(name): _plain(name, v) for name, v in _mapping(point).items()} for point in plan
        ]
        size = len(points)
        if any(point.keys() != points[0].keys() for point in points):
            raise InputError("All the points must name the same parameters.")
    _require_size(size)
    return result


def points_of(plan: Plan) -> tuple[list[dict[str, Any]], tuple[int, ...]]:
    """The points, the last parameter varying fastest, and the shape of their grid."""
    if isinstance(plan, list):
        return plan, (len(plan),)
    points = [dict(zip(plan, values, strict=True)) for values in itertools.product(*plan.values())]
    return points, tuple(map(len, plan.values()))


def _span(start: Any, stop: Any, count: Any, log: bool) -> Array:
    start, stop = arguments.real("from", start), arguments.real("to", stop)
    count = arguments.integer("The number of points", count, 2)
    if count > MOST_POINTS or (log and start * stop <= 0):
        raise InputError(
            f"A range has at most {MOST_POINTS:,} points, and a logarithmic one cannot reach 0."
        )
    return (np.geomspace if log else np.linspace)(start, stop, count)


def _listed(grid: Mapping[str, Any]) -> Grid:
    """Once it is known to be small enough. The values of a range are rounded, so that 0.3 is 0.3."""
    _require_size(math.prod(map(len, grid.values())))
    return {
        name: own if isinstance(own, list) else [float(f"{value:.14g}") for value in own.tolist()]
        for name, own in grid.items()
    }


def _require_size(size: int) -> None:
    if not 0 < size <= MOST_POINTS:
        raise InputError(f"There must be from 1 to {MOST_POINTS:,} points, not {size:,}.")


def _mapping(point: Any) -> Mapping[str, Any]:
    if not isinstance(point, Mapping):
        raise InputError(f"A point maps names to values, which {point!r} does not.")
    return point


def _plain(name: str, value: Any) -> float:
    real = arguments.real(f"Each value of {name}", value)
    return int(value) if isinstance(value, int | np.integer) else real
