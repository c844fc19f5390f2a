"""One angular mode of the equations about a radial wave, as lap w = B w + C w'.

w holds each unknown that diffuses, and its Laplacians up to the order of the equations. B and C are
smooth, so the only poles are those of the Laplacian itself.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background, Operator, Terms
from bvevans.waves.equations.polar import separation
from bvevans.waves.equations.radial import RadialOperator
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.interior import rightmost_pole
from bvevans.waves.linearisation import Evolution
from bvevans.waves.profiles.frames import Boundary
from bvevans.waves.profiles.piecewise import Piecewise
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady

_TABLE = 20, 1e-13, 4  # degree, tolerance and depth: as near to round-off as a fit gets
_NO_DEPTH = 0  # next to r = 0 a halved panel would only magnify the error of U' / r


class AngularMode(Evolution):
    """W = (w, w')."""

    def __init__(self, steady: Steady, profile: Profile, mode: int) -> None:
        self.mode, self.dimension = mode, _radial(steady.equations.operator).space
        super().__init__(steady, profile)
        if (odd := self.layout.orders % 2 > 0).any():
            with about("equations"):
                raise InputError(
                    f"{steady.names[odd.argmax()]} is carried along the radius but does not diffuse, "
                    "which a radial wave cannot have. Add a little diffusion."
                )
        self._order = np.argsort(self.layout.slots[0] % 2, kind="stable")
        self.units = self.units[self._order]

    def terms(self, x: Array) -> Terms:
        keys, table = self._table
        values = table(x)
        if self.steady.operator.has_x and (beyond := x > table.edges[-1]).any():
            values[beyond] = self._stacked(keys, x[beyond])
        return dict(zip(keys, values.swapaxes(0, 1), strict=True))

    def smooth_part(self, x: Array, lam: complex) -> Array:
        """B and C, side by side."""
        return self._ordered(super().matrices(x, lam)[0])[:, self.layout.n // 2 :]

    def coefficients(self, x: Array) -> Array:
        coefficients = self._ordered(super().coefficients(x))
        self._add_poles(coefficients[:, 0], x)
        return coefficients

    def matrices(self, x: Array, lam: complex) -> tuple[Array, Array]:
        matrices, outputs = super().matrices(x, lam)
        self._add_poles(matrices := self._ordered(matrices), x)
        return matrices, outputs[..., self._order]

    def rows(self, wall: Boundary) -> Callable[[complex], Array]:
        """Its conditions on W. The equations give a highest derivative in terms of W."""
        x, layout = np.array([wall.x]), self.layout
        terms = _radial(wall.conditions).in_mode(self.background(x), self.mode)
        last = layout.slots[0] == layout.orders[layout.slots[1]] - 1

        def rows(lam: complex) -> Array:
            (top,), (lower,) = layout.split(by_order(terms, lam))
            (matrix,), (highest,) = Evolution.matrices(self, x, lam)
            highest[layout.slots[1][last]] = matrix[last]
            return np.asarray((lower + top @ highest)[:, self._order])

        return rows

    def pole(self) -> complex | None:
        x = np.append(self.profile.edges[0], self.points)
        return None if self.polynomial else rightmost_pole(self.terms, self.layout, x, self.rate)

    def _symbol(self, at: Background) -> Terms:
        return super()._symbol(replace(at, is_far=True))

    def _ordered(self, matrices: Array) -> Array:
        return matrices[..., self._order[:, None], self._order]

    def _add_poles(self, matrices: Array, x: Array) -> None:
        w = np.arange(half := self.layout.n // 2)
        matrices[:, half + w, w] += separation(self.dimension, self.mode) / x[:, None] ** 2
        matrices[:, half + w, half + w] -= (self.dimension - 1) / x[:, None]

    def _direct(self, x: Array) -> Terms:
        at, profile = self.background(x), self.profile
        if profile.ends:  # what is left of the tail would be magnified by a coefficient that grows
            at.derivatives[:, x > profile.edges[-1]] = 0
            at.derivatives[0, x > profile.edges[-1]] = profile.ends[1]
        return _radial(self._regular.operator).in_mode(at, self.mode)

    def _stacked(self, keys: list[tuple[int, int]], x: Array) -> Array:
        terms, m = self._direct(x), len(self.sizes)
        return np.stack([terms.get(key, np.zeros((len(x), m, m))) for key in keys], axis=1)

    @cached_property
    def _table(self) -> tuple[list[tuple[int, int]], Piecewise]:
        """It has no node at r = 0, where the formulas are 0 / 0. Coefficients in x may do anything
        further out, so with them it covers the first panel only."""
        keys, edges = sorted(self._direct(self.points)), self.profile.edges
        degree, tolerance, depth = _TABLE

        def fit(edges: Array, depth: int) -> Piecewise:
            return Piecewise.fit(
                lambda x: self._stacked(keys, x), edges, degree, tolerance, depth, lambda size: size
            )

        first = fit(edges[:2], _NO_DEPTH)
        if self.steady.operator.has_x:
            return keys, first
        rest = fit(edges[1:], depth)
        coefficients = np.concatenate([first.coefficients, rest.coefficients])
        return keys, Piecewise(np.append(edges[0], rest.edges), coefficients)


def _radial(operator: Operator) -> RadialOperator:
    assert isinstance(operator, RadialOperator)
    return operator
