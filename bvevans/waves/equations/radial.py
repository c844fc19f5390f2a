"""A PDE for unknowns that depend on the radius alone, and its linearisation in each angular mode."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy

from bvevans.errors import InputError, about
from bvevans.support.arguments import Array
from bvevans.waves.equations import polar, switches
from bvevans.waves.equations.kinds import PDE, Equations
from bvevans.waves.equations.landmarks import coefficients_in_x
from bvevans.waves.equations.operator import Background, Operator, Terms, compiled
from bvevans.waves.equations.rotation import on_the_axis
from bvevans.waves.equations.symbols import Vocabulary

_CANCELS = 1e-13  # what round-off leaves of a sum, against its terms
_INWARDS = np.array([1e-30, 1e-60])  # two radii that are next to the centre in any units
_STEEP = 1.5  # between them even a logarithm grows by more


class RadialOperator(Operator):
    """The expressions are Cartesian, and are taken at (x, 0, 0). A radial wave is at rest."""

    def __init__(self, vocabulary: Vocabulary, expressions: Sequence[Any], space: int) -> None:
        super().__init__(vocabulary, expressions)
        self.space, self.dimension = space, 1  # no direction is left for a wave number
        self.order = max((sum(orders[1:]) for _, orders in self.jets.values()), default=0)

    def arguments(self, at: Background) -> list[Any]:
        fields, curvature = [], _curvature(at)
        for unknown, (nt, *orders) in self.jets.values():
            weights = polar.in_derivatives(tuple(orders), self.space, 0) * (not nt)
            terms = (
                weight * curvature ** (len(weights) - 1 - j) * at.derivatives[j][:, unknown]
                for j, weight in enumerate(weights)
                if weight
            )
            fields.append(sum(terms, np.zeros(len(at.x)))[:, None])
        return [at.x[:, None], at.transverse.y, *at.parameters, *fields]

    def linearised(self, at: Background) -> Terms:
        """For perturbations that are radial too."""
        return self._terms(at, partial(polar.in_derivatives, dimension=self.space, mode=0))

    def in_mode(self, at: Background, mode: int) -> Terms:
        """The orders 0, 1, 2, 3, ... stand for v, v', lap v, (lap v)', ... Then no coefficient has a pole."""
        return self._terms(at, partial(polar.in_laplacians, dimension=self.space, mode=mode))

    def _terms(self, at: Background, weights_of: Callable[[tuple[int, ...]], Array]) -> Terms:
        """The terms that share a power of the radius are summed first, so that they cancel exactly."""
        (entries, function), arguments = self._partials, self.arguments(at)
        partials = self._limited(arguments)[1] if self.limits else function(*arguments)
        groups: dict[tuple[int, ...], list[Array]] = {}
        for (row, symbol), value in zip(entries, partials, strict=True):
            unknown, (nt, *orders) = self.jets[symbol]
            weights = weights_of(tuple(orders))
            for j in np.flatnonzero(weights).tolist():
                key = nt, j, row, unknown, sum(orders) - j
                groups.setdefault(key, []).append(weights[j] * self._field(value, at)[:, 0])
        terms, curvature = Terms(), _curvature(at)
        shape = len(at.x), len(self.expressions), len(self.vocabulary.unknowns)
        for (nt, j, row, unknown, power), parts in groups.items():
            total = sum(parts, np.zeros(len(at.x)))
            total = np.where(np.abs(total) < _CANCELS * np.abs(parts).sum(axis=0), 0, total)
            if (total := total * curvature**power).any():
                known = terms.get((nt, j), np.zeros(shape))
                terms[nt, j] = known.astype(np.result_type(known, total), copy=False)
                terms[nt, j][:, row, unknown] += total
        return terms


def _curvature(at: Background) -> Array:
    return np.divide(1, at.x, out=np.zeros(len(at.x)), where=(at.x != 0) & (not at.is_far))


class RadialPDE(PDE):
    """It shares its names with the PDE that it is made from."""

    operator: RadialOperator

    def __init__(self, pde: Equations, space: int) -> None:
        if not isinstance(pde, PDE):
            raise InputError("A radial wave needs a PDE. Write the conservation law as one.")
        vars(self).update(vars(pde))
        self.operator = pde.operator.remembered(
            ("radial", space),
            lambda: RadialOperator(pde.vocabulary, on_the_axis(pde, space), space),
        )
        with about("equations"):
            for node in sympy.Tuple(*self.operator.expressions).atoms(*switches.JUMPS):
                if self.vocabulary.jets_in(node):
                    raise InputError(
                        f"A radial wave cannot have {switches.as_text(node)}, a jump that moves with "
                        "the unknowns. Smooth it, as with tanh."
                    )

    def conditions(self, sources: Any) -> Operator:
        """At a wall, x is along the radius."""
        names, space = self.vocabulary, self.operator.space
        rows = super().conditions(sources).expressions
        return RadialOperator(names, [row.xreplace({names.y: 0}) for row in rows], space)

    def require_no_pole(self, parameters: Array) -> None:
        """At the centre, where the wave would have a cusp."""
        names, operator = self.vocabulary, self.operator
        parts = operator.remembered("parts", lambda: coefficients_in_x(names, operator.expressions))
        values = operator.remembered("of x", lambda: compiled(parts, [names.x, *names.parameters]))
        for part, (near, nearer) in zip(parts, np.abs(values(_INWARDS, *parameters)), strict=True):
            if nearer > _STEEP * near:
                with about("equations"):
                    raise InputError(
                        f"The coefficient {switches.as_text(part)} has a pole at the centre. Round it "
                        "off, as with sqrt(x^2 + 0.01) for x, or leave a hole with left=Wall(...)."
                    )

    def centre(self, parameters: Array) -> Operator:
        """The conditions at r = 0: an unknown is even, as far as the equations differentiate it."""
        operator, names = self.operator, self.vocabulary
        values = dict(zip(names.parameters, parameters, strict=True))
        off = {symbol: 0 for symbol, value in values.items() if not value}
        present = sympy.Tuple(*operator.expressions).xreplace(off).free_symbols
        odd = sorted(
            {
                (order, unknown)
                for symbol, (unknown, (_, *orders)) in operator.jets.items()
                for order in range(1, sum(orders), 2)
                if symbol in present
            }
        )
        jets = [names.jet(unknown, (0, order, 0, 0)) for order, unknown in odd]
        return operator.remembered(("centre", *odd), lambda: Operator(names, jets))
