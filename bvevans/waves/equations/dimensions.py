"""Dimensional analysis: the units in which the terms of the equations are most nearly alike."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from bvevans.support.arguments import Array
from bvevans.waves.equations.overflow import rejoined
from bvevans.waves.equations.symbols import Vocabulary

_LARGEST_LOG = 230.0  # a product of three units stays within the range of a float
_NO_RELATION = 1e-8  # a singular value below this belongs to a scaling symmetry


@dataclass(frozen=True)
class Units:
    sizes: Array  # of each unknown
    length: float
    rate: float


class Dimensions:
    """The terms of a sum are of one size, and the argument of a function is of size 1.

    The logarithm of a size is a `form`: its coefficients multiply the logarithms of the units of the
    unknowns, of t, x, y and z, and 1. The units that fit best change as the equations' own do, but
    a small parameter distorts them. So they serve only where the wave itself shows no size.

    The expressions are equations, or else the densities and then the fluxes along each axis.
    """

    def __init__(
        self, vocabulary: Vocabulary, expressions: Sequence[Any], parameters: Array
    ) -> None:
        m = self._m = len(vocabulary.unknowns)
        self._basis, self._axes = np.eye(m + 5), (vocabulary.x, vocabulary.y)
        self._values: Mapping[Any, Any] = dict(
            zip(vocabulary.parameters, map(sympy.Float, parameters), strict=True)
        )
        self._forms: dict[Any, Array | None] = {
            symbol: self._basis[unknown] - orders @ self._basis[m:-1]
            for symbol, (unknown, orders) in vocabulary.jets_in(sympy.Tuple(*expressions)).items()
        }
        self._forms |= zip(self._axes, self._basis[m + 1 :], strict=False)
        self._relations = [np.zeros(m + 5)]
        for row in range(m):
            forms = zip(
                map(self._form, map(rejoined, expressions[row::m])), self._basis[m:], strict=False
            )
            self._alike([form - axis for form, axis in forms if form is not None])

    def units(self, sizes: Array, length: float = 0.0, speed: float = 0.0) -> Units:
        """Those that go best with the sizes, the length and the speed that are not zero."""
        m, relations = self._m, list(self._relations)
        if speed:
            relations.append(np.append(np.zeros(m), [-1, 1, 0, 0, -math.log(abs(speed))]))
        known, rows = np.append(sizes, [0, length, 0, 0, math.e]), np.array(relations)
        free = known == 0
        logs = np.log(np.where(free, 1, known))
        fitted = np.linalg.lstsq(rows[:, free], -rows @ logs, _NO_RELATION)[0]
        known[free] = np.exp(np.clip(fitted, -_LARGEST_LOG, _LARGEST_LOG))
        return Units(known[:m], float(known[m + 1]), float(1 / known[m]))

    def _form(self, node: Any) -> Array | None:
        """None for a term that vanishes."""
        if node not in self._forms:
            self._forms[node] = self._new_form(node)
        return self._forms[node]

    def _new_form(self, node: Any) -> Array | None:
        if (value := self._constant(node)) is not None:
            return math.log(abs(value)) * self._basis[-1] if value else None
        if node.is_Add:
            # The constant in x - c is a position, and no length.
            linear = [term for term in node.args if self._is_coordinate(term)]
            return self._alike([f for f in map(self._form, linear or node.args) if f is not None])
        if node.is_Pow and (exponent := self._constant(node.exp)) is not None:
            base = self._form(node.base)
            return None if base is None else exponent * base
        parts = [form for form in map(self._form, node.args) if form is not None]
        if node.is_Mul or isinstance(node, sympy.Abs):
            return np.sum(parts, axis=0) if len(parts) == len(node.args) else None
        if isinstance(node, sympy.Min | sympy.Max):
            return self._alike(parts)
        if not isinstance(node, sympy.sign | sympy.Heaviside):
            self._relations += [form for form in parts if form[:-1].any()]
        return 0 * self._basis[-1]

    def _alike(self, forms: list[Array]) -> Array | None:
        if not forms:
            return None
        mean = np.mean(forms, axis=0)
        self._relations += [form - mean for form in forms]
        return mean

    def _constant(self, node: Any) -> float | None:
        if not node.free_symbols <= self._values.keys():
            return None
        try:
            value = float(node.xreplace(self._values))
        except TypeError:  # the equations are refused where they are evaluated
            return 0.0
        return value if math.isfinite(value) else 0.0

    def _is_coordinate(self, term: Any) -> bool:
        """Whether it is a constant times x or y."""
        factors = sympy.Mul.make_args(term)
        varying = [factor for factor in factors if not factor.free_symbols <= self._values.keys()]
        return len(varying) == 1 and varying[0] in self._axes
