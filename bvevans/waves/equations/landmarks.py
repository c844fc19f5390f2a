"""Where formulas in x do something, read from how they are built.

No sampling finds sech(x - 1e6), which is exactly zero almost everywhere. But its argument changes
sign at the centre and is 1 a width away, and such points are found by bisection in any units.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import sympy

from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import compiled
from bvevans.waves.equations.overflow import rejoined
from bvevans.waves.equations.switches import gauges_of
from bvevans.waves.equations.symbols import Vocabulary

_OCTAVES = 2.0 ** np.arange(-160, 161)  # lengths from 1e-48 to 1e48
_STEPS = np.concatenate([-_OCTAVES[::-1], [0], _OCTAVES])
_MOST_ROOTS = 4  # a level with more oscillates, and marks no place
_SECTIONS, _ROUNDS = np.linspace(0, 1, 129), 8  # these narrow an octave to round-off
_SAME = 1e-13  # marks that differ by less, against their distance from 0, are one


class Landmarks:
    """The zeros, at y = 0, of the sums in some expressions and of the arguments of their functions;
    and the points at which those arguments are 1 or -1."""

    def __init__(self, vocabulary: Vocabulary, expressions: Sequence[Any]) -> None:
        variables = [vocabulary.x, vocabulary.y, *vocabulary.parameters]
        kinds = sympy.Add, sympy.Function, sympy.Pow, sympy.Min, sympy.Max
        nodes = sympy.Tuple(*map(rejoined, expressions)).atoms(*kinds)
        pairs = {
            pair
            for node in nodes
            for pair in _levels(node, vocabulary.x)
            if pair[0].has(vocabulary.x)
        }
        levels = [level for pair in sorted(pairs, key=sympy.default_sort_key) for level in pair]
        self._levels = compiled(levels, variables, slack=0) if levels else None

    def __call__(self, parameters: Array) -> Array:
        """In increasing order."""
        if self._levels is None:
            return np.empty(0)
        # Both zeros of (x - c)^2 - 1 may lie between two samples, until c itself is known.
        first = self._roots(_STEPS, parameters)[0]
        marks, reserve = self._roots(np.unique(np.append(0, first)[:, None] + _STEPS), parameters)
        marks = np.unique(np.append(marks, reserve))
        return marks[np.diff(marks, prepend=-np.inf) > _SAME * np.abs(marks)]

    def _roots(self, x: Array, parameters: Array) -> tuple[Array, Array]:
        """Of the levels, and of the substitutes of those that have none."""
        brackets, reserve = [], []
        signs = self._signs(x, parameters)
        for level in range(0, len(signs), 2):
            own = _brackets(x, signs[level], level)
            brackets += own
            reserve += [] if own else _brackets(x, signs[level + 1], level + 1)
        if not brackets + reserve:
            return np.empty(0), np.empty(0)
        levels, low, high = map(np.array, zip(*brackets, *reserve, strict=True))
        each = np.arange(len(levels))
        for _ in range(_ROUNDS):
            points = low[:, None] + (high - low)[:, None] * _SECTIONS
            points[:, -1] = high
            signs = self._signs(points, parameters)[levels, each]
            after = (signs != signs[:, :1]).argmax(axis=1)
            low, high = points[each, np.maximum(after - 1, 0)], points[each, after]
        return np.unique(high[: len(brackets)]), high[len(brackets) :]

    def _signs(self, x: Array, parameters: Array) -> Array:
        assert self._levels
        return np.sign([level + 0 * x for level in self._levels(x, 0.0, *parameters)])


def coefficients_in_x(vocabulary: Vocabulary, expressions: Iterable[Any]) -> list[Any]:
    """The largest parts of the expressions that depend on x and on no unknown."""

    def parts(node: Any) -> Iterator[Any]:
        if not node.has(vocabulary.x):
            return
        if not vocabulary.jets_in(node):
            yield node
            return
        inner = list(node.args)
        if node.is_Add or node.is_Mul:
            plain = [part for part in inner if not vocabulary.jets_in(part)]
            inner = [node.func(*plain), *(part for part in inner if part not in plain)]
        for part in inner:
            yield from parts(part)

    return list(dict.fromkeys(part for expression in expressions for part in parts(expression)))


def _levels(node: Any, x: sympy.Symbol) -> Iterator[tuple[Any, Any]]:
    """Expressions whose zeros are marks, each with a substitute: 1 + x^2 has its width at x^2 = 1."""
    if node.is_Add:
        constant, varying = node.as_independent(x, as_Add=True)
        if not varying.is_Add or varying.is_polynomial(x):  # other sums may cancel to noise
            yield node, varying - constant
        return
    if gauges := gauges_of(node):
        yield from ((gauge, sympy.S.One) for gauge in gauges)
        return
    argument = node.exp if node.is_Pow else node.args[0]
    if isinstance(argument, sympy.Expr):
        for value in (-1, 0, 1):
            yield argument - value, sympy.S.One


def _brackets(x: Array, signs: Array, level: int) -> list[tuple[int, float, float]]:
    seen = np.flatnonzero(np.abs(signs) == 1)
    changes = seen[np.flatnonzero(np.diff(signs[seen]))]
    return [(level, x[i], x[i + 1]) for i in changes] if len(changes) <= _MOST_ROOTS else []
