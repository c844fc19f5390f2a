"""Equations that rotations leave as they are, and what they say on the positive x axis.

In them x is the radius. If they also name y, then x and y are the coordinates of the plane.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from bvevans.errors import InputError, about
from bvevans.waves.equations import switches
from bvevans.waves.equations.kinds import PDE
from bvevans.waves.equations.operator import compiled
from bvevans.waves.equations.symbols import Vocabulary, partial_derivative

_PLACE = {axis: sympy.Symbol(f"the place in {axis}", real=True) for axis in "xyz"}
_EXACT = 1e-9  # of an identity between formulas
_RANGES = 10.0 ** np.repeat([0, -2, 2, -6, 6], 8)  # of random values; some suit every formula


def on_the_axis(pde: PDE, dimension: int) -> list[Any]:
    """The expressions of the equations, in their own vocabulary."""
    names, written = pde.vocabulary, pde
    if pde.operator.has_y and dimension == 3:
        with about("equations"):
            raise InputError("In a radial wave x is the radius. Write the equations without y.")
    place = [names.x, names.y] if pde.operator.has_y else list(_PLACE.values())
    if pde.operator.has_x and not pde.operator.has_y:
        written = _WithRadius(pde, dimension)
    for unknown, orders in written.operator.jets.values():
        names.jet(unknown, orders)
    flat = {
        s: 0 for s, (_, orders) in written.operator.jets.items() if any(orders[dimension + 1 :])
    }
    expressions = [expression.xreplace(flat) for expression in written.operator.expressions]
    for row, expression in enumerate(expressions):
        with about("equations", pde.groups[row]):
            _require_invariant(names, expression, place[:dimension])
    axis = dict.fromkeys(place, sympy.S.Zero) | {place[0]: names.x}
    return [expression.xreplace(axis) for expression in expressions]


def _require_invariant(names: Vocabulary, expression: Any, place: Sequence[Any]) -> None:
    """Turning x into each other axis generates all rotations."""
    for axis in range(1, len(place)):
        parts = [
            place[axis] * partial_derivative(expression, place[0]),
            -place[0] * partial_derivative(expression, place[axis]),
        ]
        for symbol, (unknown, orders) in names.jets_in(expression).items():
            for old, new, sign in ((1, 1 + axis, 1), (1 + axis, 1, -1)):
                if orders[old]:
                    turned = tuple(n - (i == old) + (i == new) for i, n in enumerate(orders))
                    slope = partial_derivative(expression, symbol)
                    parts.append(sign * orders[old] * names.jet(unknown, turned) * slope)
        if not _cancel(parts):
            u = names.unknowns[0].removeprefix("re(").removesuffix(")")
            squares = " + ".join(f"{u}_{axis}^2" for axis in "xyz"[: len(place)])
            raise InputError(
                f"This equation changes under rotations in {len(place)} dimensions, so it has no radial "
                f"waves. Write it with lap({u}), and with sums over all the axes such as {squares}; "
                "the terms in 1 / x are added for you. Each unknown must be a scalar."
            )


def _cancel(parts: list[Any]) -> bool:
    symbols = sorted(sympy.Tuple(*parts).free_symbols, key=str)
    values = np.random.default_rng(0).uniform(0.2, 1, (len(symbols), len(_RANGES))) * _RANGES
    terms = np.array([t + 0 * _RANGES for t in compiled(parts, symbols, slack=0)(*values)])
    if not np.isfinite(terms).all(axis=0).any():  # a root of a negative number, say
        terms = np.array([t + 0 * _RANGES for t in compiled(parts, symbols, slack=0)(*values + 0j)])
    terms = terms[:, np.isfinite(terms).all(axis=0)]
    return bool((np.abs(terms.sum(axis=0)) <= _EXACT * np.abs(terms).sum(axis=0)).all())


class _Radius(Vocabulary):
    """A derivative of a coefficient in x is that of a function of the radius."""

    axes: str

    def derivative(self, axis: str, expression: Any) -> Any:
        total = super().derivative(axis, expression)
        if axis not in self.axes:
            return total
        outwards = switches.slope(expression, self.x) * (_PLACE[axis] / self.x - int(axis == "x"))
        return total + outwards + switches.slope(expression, _PLACE[axis])


class _WithRadius(PDE):
    """The same equations, read again."""

    def __init__(self, pde: PDE, dimension: int) -> None:
        self._axes = "xyz"[:dimension]
        super().__init__(**pde.written)

    def _vocabulary(self, kind: Any) -> Any:
        return type(kind.__name__, (_Radius, kind), {"axes": self._axes})
