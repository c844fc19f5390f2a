"""Expressions in the unknowns and their derivatives, compiled, and linearised about a profile."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from bvevans.support.arguments import Array
from bvevans.waves.equations.dimensions import Dimensions
from bvevans.waves.equations.overflow import rejoined, without_reciprocals
from bvevans.waves.equations.symbols import Vocabulary, partial_derivative
from bvevans.waves.equations.transverse import Transverse

# A linear operator: {(p, j): matrices (points, rows, columns)} multiply lam**p times d^j/dx^j.
Terms = dict[tuple[int, int], Array]

_ALL_BUT_REAL = 1e-2  # the imaginary part that a tail may leave, against the largest value


def compiled(
    expressions: Sequence[Any], variables: Sequence[Any], slack: float = _ALL_BUT_REAL
) -> Callable[..., list[Array]]:
    """A function of the variables. What it runs is printed by SymPy from its own trees."""
    names = [sympy.Symbol(f"v{index}") for index in range(len(variables))]
    renaming = dict(zip(variables, names, strict=True))
    renamed = [rejoined(without_reciprocals(e.xreplace(renaming))) for e in expressions]
    function = sympy.lambdify(names, renamed, "numpy", cse=True, docstring_limit=0)

    def evaluate(*values: Any) -> list[Array]:
        with np.errstate(all="ignore"):
            # An integer may be too large for NumPy.
            results: list[Any] = [float(r) if isinstance(r, int) else r for r in function(*values)]
            if not slack or not any(np.isnan(result).any() for result in results):
                return results
            # A fractional power of a tail that dips just below zero is all but real.
            others = function(*(value + 0j for value in values))
            return [
                np.where(np.isnan(result), real_part(np.asarray(other, complex)), result)
                for result, other in zip(results, others, strict=True)
            ]

    def real_part(values: Array) -> Array:
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
        return np.where(np.abs(values.imag) <= slack * largest, values.real, np.nan)

    return evaluate


@dataclass(frozen=True)
class Background:
    """A profile at the points x: `derivatives[j]` (points, unknowns * size) is its j-th in x."""

    x: Array
    derivatives: Array
    speed: float
    parameters: Array
    transverse: Transverse


class Operator:
    """In the frame of a wave of speed c, d/dt becomes lam - c d/dx."""

    def __init__(self, vocabulary: Vocabulary, expressions: Sequence[Any]) -> None:
        self._vocabulary, self.expressions = vocabulary, list(expressions)
        self._jets = vocabulary.jets_in(sympy.Tuple(*expressions))
        self._variables = [vocabulary.x, vocabulary.y, *vocabulary.parameters, *self._jets]
        self.order = max((orders[0] + orders[1] for _, orders in self._jets.values()), default=0)
        self.has_x, self.has_y = (any(e.has(v) for e in expressions) for v in self._variables[:2])
        self.dimension = 1 + max(
            (axis - 1 for _, o in self._jets.values() for axis in (2, 3) if o[axis]), default=0
        )
        self._dimensions: tuple[bytes, Dimensions] | None = None

    def dimensions(self, parameters: Array) -> Dimensions:
        key, last = parameters.tobytes(), self._dimensions
        if last is None or last[0] != key:
            last = self._dimensions = (
                key,
                Dimensions(self._vocabulary, self.expressions, parameters),
            )
        return last[1]

    def values(self, at: Background) -> Array:
        """(points, rows * size)."""
        rows = self._values(*self._arguments(at))
        return np.hstack([at.transverse.project(self._field(row, at)) for row in rows])

    def magnitudes(self, at: Background) -> Array:
        """(points, rows): the sums of the sizes of the terms, which round-off is a part of."""
        rows = self._magnitudes(*self._arguments(at))
        return np.column_stack([self._field(row, at).max(axis=1) for row in rows])

    def linearised(self, at: Background) -> Terms:
        entries, function = self._partials
        size, terms = at.transverse.size, Terms()
        shape = len(at.x), len(self.expressions) * size, len(self._vocabulary.unknowns) * size
        for (row, symbol), value in zip(entries, function(*self._arguments(at)), strict=True):
            unknown, (nt, nx, ny, nz) = self._jets[symbol]
            block = (
                at.transverse.multiplier(self._field(value, at), ny, nz) if np.any(value) else None
            )
            where = np.s_[:, row * size : (row + 1) * size, unknown * size : (unknown + 1) * size]
            if block is None:
                continue
            for power in range(nt + 1):
                if weight := math.comb(nt, power) * (-at.speed) ** (nt - power):
                    key = power, nx + nt - power
                    total = terms[key] if key in terms else np.zeros(shape)
                    terms[key] = total.astype(np.result_type(total, block), copy=False)
                    terms[key][where] += weight * block
        return terms

    @cached_property
    def _values(self) -> Callable[..., list[Array]]:
        return compiled(self.expressions, self._variables)

    @cached_property
    def _magnitudes(self) -> Callable[..., list[Array]]:
        def magnitude(node: Any) -> Any:
            # The size of x - c is not that of c.
            coefficient = node.has(self._vocabulary.x) and not self._vocabulary.jets_in(node)
            if node.is_Mul or node.is_Add and not coefficient:
                return node.func(*map(magnitude, node.args))
            return abs(node) if node.is_Number else sympy.Abs(node, evaluate=False)

        return compiled([magnitude(rejoined(e)) for e in self.expressions], self._variables)

    @cached_property
    def _partials(self) -> tuple[list[tuple[int, sympy.Symbol]], Callable[..., list[Array]]]:
        rows = enumerate(self.expressions)
        entries = [(row, symbol) for row, e in rows for symbol in self._vocabulary.jets_in(e)]
        partials = [partial_derivative(self.expressions[row], symbol) for row, symbol in entries]
        # The values alone decide what is valid.
        return entries, compiled(partials, self._variables, slack=1)

    def _arguments(self, at: Background) -> list[Any]:
        size, fields = at.transverse.size, []
        for unknown, (nt, nx, ny, nz) in self._jets.values():
            coefficients = at.derivatives[nt + nx][:, unknown * size : (unknown + 1) * size]
            fields.append((-at.speed) ** nt * at.transverse.on_grid(coefficients, ny, nz))
        return [at.x[:, None], at.transverse.y, *at.parameters, *fields]

    @staticmethod
    def _field(value: Any, at: Background) -> Array:
        return value + np.zeros((len(at.x), 1))
