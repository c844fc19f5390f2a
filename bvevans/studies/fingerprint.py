"""A few numbers that change if a model does, and that cost far less than its verdict.

A fingerprint is plain data. Its `firm` entries differ only if the model has changed. Its `fine`
entries see much more, whatever the units, but may also differ by an edit that changes nothing or
by another machine's round-off. An entry is text, or a list of [number, tolerance].
"""

import hashlib
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from bvevans.errors import NoValue
from bvevans.problem.system import System
from bvevans.spectrum.contours import Contour
from bvevans.support.arguments import Array
from bvevans.waves.interface import SystemOfWave

Fingerprint = dict[str, Any]

_FIRM = 1e-7  # no round-off is as large, not even that of a computed profile
_FINE = 1e-11  # above the round-off of a formula, and below the error of an eigenvalue
_DIGITS = 12  # that are kept of a number in text, so that round-off seldom shows
_KNOTS = 24  # on each side; enough for the usual wave to keep all the panels of its survey
_SAMPLES = 128  # of x between the knots, for each lambda; a verdict takes thousands
_OCTAVES, _PER_OCTAVE = 6, 6  # beyond the knots, where a second hump may have been added
_NARROWEST = 1e-8  # of a panel, against the whole; nearer to a jump, round-off picks the side
_SAMPLE_BYTES = 2**22  # of matrices at a time
# The unit of lambda is that of the search. The last one shows the part of A that has no lambda.
_LAMBDAS = (0.8 + 0.6j, 1e-3 * (0.6 + 0.8j), 1e-30 * (0.96 + 0.28j))
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fall evenly, and in step with no period


def compare(old: Fingerprint, new: Fingerprint, level: str) -> list[str]:
    """The names of the entries that differ, among the "firm" or the "fine" ones."""

    def same(a: Any, b: Any) -> bool:
        if not isinstance(a, list) or not isinstance(b, list):
            return bool(a == b)
        pairs = zip(a, b, strict=False)
        return len(a) == len(b) and all(abs(x - y) <= max(s, t) for (x, s), (y, t) in pairs)

    before, now = old[level], new[level]
    return [name for name in {**now, **before} if not same(before.get(name), now.get(name))]


def digest(text: str) -> str:
    rounded = re.sub(
        r"(?<![\w.])\d+\.\d+(e[+-]?\d+)?", lambda found: f"{float(found[0]):.{_DIGITS}g}", text
    )
    return hashlib.sha256(rounded.encode()).hexdigest()


def of_region(region: Any) -> Any:
    """A firm entry for a contour, a radius or None."""
    if not isinstance(region, Contour):
        return digest(str(region))
    points = region.points()
    centre = points.mean()
    size, total = np.abs(points - centre).sum(), _weights(len(points)) @ (points - centre)
    return _within(_FINE * np.abs(points).sum(), centre, size, total)


def of_wave(wave: Any) -> dict[str, Any]:
    """Firm entries for the equations of a `Wave`, and for what was said about its profile."""
    equations, specification = wave.equations, wave._specification
    written = equations.unknowns, equations.operator.expressions, equations.vocabulary.definitions
    given = {key: value for key, value in specification.given.items() if key != "data"}
    entries: dict[str, Any] = {
        "equations": digest(type(equations).__name__ + _in_full(written)),
        "profile": digest(_in_full(given)),
    }
    if specification.data:
        entries["data"] = [
            pair
            for column in np.column_stack(specification.data).T
            for pair in _within(_FINE * np.abs(column).max(), _weights(len(column)) @ column)
        ]
    return entries


def layout_for(system: System, unit: float) -> dict[str, Any]:
    """Where to sample: in lambda by its `unit`, and in x by the panels that resolve A.

    It is kept with the fingerprint, so that checking one needs no survey of A.
    """
    knots = []
    for end in system.ends:
        edges = np.append(end.survey.distances[:, 0], end.survey.reach)
        edges = edges[np.append(True, np.diff(edges) > _NARROWEST * edges[-1])]
        kept = np.linspace(0, len(edges) - 1, min(len(edges), _KNOTS)).round().astype(int)
        knots += end.position(edges[kept]).tolist()
    return {
        "knots": sorted(set(knots)),
        "unbounded": [bool(end.extent == math.inf or end.beyond) for end in system.ends],
        "unit": unit,
    }


def of_system(system: System, layout: dict[str, Any]) -> Fingerprint:
    """A at many x and a few lambda, its walls and limits, and its options."""
    lams = [layout["unit"] * lam for lam in _LAMBDAS]
    sums = {
        "matrix": [_sums(_matrices(system, layout, turn, lam)) for turn, lam in enumerate(lams)]
    }
    for side, wall, limit in zip(("left", "right"), system.walls, system._limits, strict=True):
        if wall:
            sums[f"{side} wall"] = [_sums(_rows(wall, lam, system.size)) for lam in lams]
        if limit is not None:
            given = [limit(lam) for lam in lams[:2]] if callable(limit) else limit
            sums[f"{side} limit"] = [_sums([np.array([matrix], complex)]) for matrix in given]
    options = {
        "size": system.n,
        "k": system.k,
        "walls": [wall and wall.x for wall in system.walls],
        "weight": system.weights,
        "jumps": system.jumps,
        "decay rate": system._rates,
        "domain": system.domain,
    }
    firm: dict[str, Any] = {name: _as_a_whole(*each[0]) for name, each in sums.items()}
    fine = {name: [p for one in each for p in _by_entry(*one)] for name, each in sums.items()}
    for name, values in options.items():
        found = name == "domain" and isinstance(system, SystemOfWave)  # where its tails fade out
        firm[name] = "of a wave" if found else _each(_FIRM, values)
        fine[name] = _each(_FINE, values)
    return {"layout": layout, "firm": firm, "fine": fine}


def _matrices(system: System, layout: dict[str, Any], turn: int, lam: complex) -> Iterator[Array]:
    """Each `turn` has other x. Where A has no value, as a formula that overflows, it is left out."""
    knots, sampler = np.array(layout["knots"]), system.sampler
    offset = (turn + _GOLDEN) / len(_LAMBDAS)
    places = (np.arange(_SAMPLES) + offset) / _SAMPLES * (len(knots) - 1)
    size = max(1, _SAMPLE_BYTES // (16 * system.size**2))
    groups = np.array_split(np.interp(places, np.arange(len(knots)), knots), -(-_SAMPLES // size))
    octave = 2 ** ((np.arange(_PER_OCTAVE) + offset) / _PER_OCTAVE)
    for edge, other, unbounded in zip(
        knots[[0, -1]], knots[[-1, 0]], layout["unbounded"], strict=True
    ):
        reach = (edge - other) / 2
        groups += [edge + reach * (2**k * octave - 1) for k in range(_OCTAVES * unbounded)]
    for x in groups:
        with suppress(NoValue):
            yield sampler.to_user(sampler.matrices(x, lam))


def _rows(wall: Any, lam: complex, n: int) -> Iterator[Array]:
    with suppress(ValueError):  # a pole, say, at a lambda that the search never asked for
        yield wall.conditions(lam, n)[None]


def _sums(batches: Iterable[Array]) -> tuple[Array, Array]:
    """For each entry of these matrices, a sum with arbitrary weights, and the sum of its sizes."""
    total, size, count = np.zeros(1, complex), np.zeros(1), 0
    for batch in batches:
        entries = batch.reshape(len(batch), -1)
        total = total + _weights(count + len(batch))[count:] @ entries
        size, count = size + np.abs(entries).sum(axis=0), count + len(batch)
    return total, size


def _as_a_whole(total: Array, size: Array) -> list[list[float]]:
    return _within(_FIRM * size.sum(), _weights(len(total)) @ total, size.sum())


def _by_entry(total: Array, size: Array) -> list[list[float]]:
    """Each entry is measured against itself, so that one of 1e20 does not hide one of 1e-20."""
    weights, there = _weights(len(total)), size > 0
    shapes, sizes = total[there] / size[there], np.log(size[there])
    tolerance = _FINE * math.sqrt(there.sum())
    return _within(tolerance, weights[there] @ shapes, weights[there] @ sizes, there.sum())


def _weights(count: int) -> Array:
    return np.exp(1j * np.arange(1.0, count + 1) ** 2)


def _within(tolerance: float, *values: Any) -> list[list[float]]:
    parts = [(value.real, value.imag) if np.iscomplexobj(value) else (value,) for value in values]
    return [[float(number), float(f"{tolerance:.1e}")] for part in parts for number in part]


def _each(tolerance: float, values: Any) -> list[list[float]]:
    """Numbers of which some may be None. The first pair says which."""
    listed = np.ravel(np.array(values, object)).tolist()
    given = [float(value) for value in listed if value is not None]
    gaps = sum(2**index for index, value in enumerate(listed) if value is None)
    return [
        [gaps, 0],
        *(pair for value in given for pair in _within(tolerance * abs(value), value)),
    ]


def _in_full(value: Any) -> str:
    """As `repr`, which would round and elide an array, and mind the order of a mapping."""
    if isinstance(value, np.ndarray | np.generic):
        return _in_full(value.tolist())
    if isinstance(value, dict):
        return f"{{{', '.join(sorted(f'{key}: {_in_full(v)}' for key, v in value.items()))}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_in_full, value))}]"
    return str(value)
