"""Expressions in the unknowns and their derivatives, compiled, and linearised about a profile."""

import copy
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
import sympy

from bvevans.support.arguments import Array
from bvevans.waves.equations.dimensions import Dimensions
from bvevans.waves.equations.limits import Evaluation, Limit, with_limits
from bvevans.waves.equations.overflow import rejoined, without_reciprocals
from bvevans.waves.equations.switches import gated
from bvevans.waves.equations.symbols import Vocabulary, partial_derivative
from bvevans.waves.equations.transverse import Transverse

# A linear operator: {(p, j): matrices (points, rows, columns)} multiply lam**p times d^j/dx^j.
Terms = dict[tuple[int, int], Array]
Result = TypeVar("Result")

_ALL_BUT_REAL = 1e-2  # the imaginary part that a tail may leave, against the largest value


def compiled(
    expressions: Sequence[Any], variables: Sequence[Any], slack: float = _ALL_BUT_REAL
) -> Callable[..., list[Array]]:
    """A function of the variables. What it runs is printed by SymPy from its own trees."""
    names = [sympy.Symbol(f"v{index}") for index in range(len(variables))]
    renaming = dict(zip(variables, names, strict=True))
    renamed = [gated(rejoined(without_reciprocals(e.xreplace(renaming)))) for e in expressions]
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
    extras: tuple[Any, ...] = ()  # the values of the further symbols of a derived operator
    is_far: bool = False  # it stands for infinity, where a radial wave is flat


class Operator:
    """In the frame of a wave of speed c, d/dt becomes lam - c d/dx."""

    limits: Sequence[Limit] = ()

    def __init__(
        self, vocabulary: Vocabulary, expressions: Sequence[Any], extras: Sequence[Any] = ()
    ) -> None:
        self.vocabulary, self.expressions, self.extras = vocabulary, list(expressions), extras
        self.jets = vocabulary.jets_in(sympy.Tuple(*expressions))
        self.variables = [vocabulary.x, vocabulary.y, *vocabulary.parameters, *extras, *self.jets]
        self._memory: dict[Hashable, Any] = {}
        self.order = max((orders[0] + orders[1] for _, orders in self.jets.values()), default=0)
        self.has_x, self.has_y = (any(e.has(v) for e in expressions) for v in self.variables[:2])
        self.dimension = 1 + max(
            (axis - 1 for _, o in self.jets.values() for axis in (2, 3) if o[axis]), default=0
        )
        self._dimensions: tuple[bytes, Dimensions] | None = None

    def remembered(self, key: Hashable, make: Callable[[], Result]) -> Result:
        """Symbolic work is done once, for all parameters and waves."""
        if key not in self._memory:
            self._memory[key] = make()
        return self._memory[key]

    def limited(self, limits: Sequence[Limit]) -> Self:
        other = copy.copy(self)
        other.limits = limits
        return other

    def dimensions(self, parameters: Array) -> Dimensions:
        key, last = parameters.tobytes(), self._dimensions
        if last is None or last[0] != key:
            last = self._dimensions = (
                key,
                Dimensions(self.vocabulary, self.expressions, parameters),
            )
        return last[1]

    def values(self, at: Background) -> Array:
        """(points, rows * size)."""
        arguments = self.arguments(at)
        rows = self._limited(arguments)[0] if self.limits else self._values(*arguments)
        none = np.empty((len(at.x), 0))  # a wall that everything flows out of has no rows
        return np.hstack([none, *(at.transverse.project(self._field(row, at)) for row in rows)])

    def magnitudes(self, at: Background) -> Array:
        """(points, rows): the sums of the sizes of the terms, which round-off is a part of."""
        rows = self._magnitudes(*self.arguments(at))
        return np.column_stack([self._field(row, at).max(axis=1) for row in rows])

    def linearised(self, at: Background) -> Terms:
        (entries, function), arguments = self._partials, self.arguments(at)
        partials = self._limited(arguments)[1] if self.limits else function(*arguments)
        size, terms = at.transverse.size, Terms()
        shape = len(at.x), len(self.expressions) * size, len(self.vocabulary.unknowns) * size
        for (row, symbol), value in zip(entries, partials, strict=True):
            unknown, (nt, nx, ny, nz) = self.jets[symbol]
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

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The row, and the place among the arguments, of each partial derivative."""
        return [(row, self.variables.index(symbol)) for row, symbol in self._partials[0]]

    def evaluate(self, arguments: list[Any]) -> Evaluation:
        """With no regard to the limits."""
        return self._values(*arguments), self._partials[1](*arguments)

    def _limited(self, arguments: list[Any]) -> Evaluation:
        entries = self.remembered("entries", lambda: self.entries)
        return with_limits(self.evaluate, entries, self.limits, arguments)

    @property
    def _values(self) -> Callable[..., list[Array]]:
        return self.remembered("values", lambda: compiled(self.expressions, self.variables))

    @property
    def _magnitudes(self) -> Callable[..., list[Array]]:
        def magnitude(node: Any) -> Any:
            # The size of x - c is not that of c.
            coefficient = node.has(self.vocabulary.x) and not self.vocabulary.jets_in(node)
            if node.is_Mul or node.is_Add and not coefficient:
                return node.func(*map(magnitude, node.args))
            if isinstance(node, sympy.Heaviside):
                return node
            return abs(node) if node.is_Number else sympy.Abs(node, evaluate=False)

        sizes = (magnitude(rejoined(e)) for e in self.expressions)
        return self.remembered("magnitudes", lambda: compiled(list(sizes), self.variables))

    @property
    def _partials(self) -> tuple[list[tuple[int, sympy.Symbol]], Callable[..., list[Array]]]:
        return self.remembered("partials", self._differentiate)

    def _differentiate(self) -> tuple[list[tuple[int, sympy.Symbol]], Callable[..., list[Array]]]:
        rows = enumerate(self.expressions)
        entries = [(row, symbol) for row, e in rows for symbol in self.vocabulary.jets_in(e)]
        partials = [partial_derivative(self.expressions[row], symbol) for row, symbol in entries]
        # The values alone decide what is valid.
        return entries, compiled(partials, self.variables, slack=1)

    def arguments(self, at: Background) -> list[Any]:
        """The values of the `variables`."""
        size, fields = at.transverse.size, []
        for unknown, (nt, nx, ny, nz) in self.jets.values():
            # Elimination may leave a higher derivative than the profile has, times zero.
            level = at.derivatives[min(nt + nx, len(at.derivatives) - 1)]
            coefficients = level[:, unknown * size : (unknown + 1) * size]
            fields.append((-at.speed) ** nt * at.transverse.on_grid(coefficients, ny, nz))
        return [at.x[:, None], at.transverse.y, *at.parameters, *at.extras, *fields]

    @staticmethod
    def _field(value: Any, at: Background) -> Array:
        return value + np.zeros((len(at.x), 1))
