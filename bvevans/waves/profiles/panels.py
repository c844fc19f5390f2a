"""The linearised collocation equations of each panel, solved for its highest derivatives."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev as series
from numpy.polynomial import legendre
from scipy.linalg import lapack

from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import Layout

POINTS = 10
GAUSS, WEIGHTS = (legendre.leggauss(POINTS)[0] + 1) / 2, legendre.leggauss(POINTS)[1] / 2
_ENTRIES = 2**21  # of the matrices that are built at once


class Panels:
    """On a panel, the unknowns are the state W at its left edge, the highest derivatives K at its
    Gauss points, and the free numbers p. Its outputs are W at its right edge, and then some integrals.

    dK = solve(rhs) + response @ (dW, dp), and the outputs change by
    reach @ solve(rhs) + transfer @ (dW, dp).

    `coefficients(points)` gives the linearised equations by order of derivative, and `forcing`
    (panels, POINTS, m, free numbers) their derivatives in p. `outputs` are the matrices from K and
    from W to the outputs.
    """

    def __init__(
        self,
        layout: Layout,
        h: Array,
        coefficients: Callable[[slice], dict[int, Array]],
        forcing: Array,
        outputs: tuple[Array, Array],
        loads: Array,
    ) -> None:
        m, n = len(layout.orders), layout.n
        self._rows = np.tile(1 / loads, POINTS)  # so that no pivot is chosen for its units
        self._factors: list[tuple[Array, Array]] = []
        inputs = np.concatenate([np.zeros((len(h), POINTS, m, n)), forcing], axis=3)
        batch = 1 + _ENTRIES // (POINTS * m) ** 2
        for start in range(0, len(h), batch):
            own = h[start : start + batch]
            weights, terms = [], []
            points = slice(start * POINTS, (start + batch) * POINTS)
            for level, coefficient in coefficients(points).items():
                coefficient = coefficient.reshape(len(own), POINTS, m, m)
                from_highest, from_state = _derivative_at_points(layout, level, own)
                weights.append(from_highest.swapaxes(2, 3))
                terms.append(coefficient.swapaxes(2, 3) / loads)
                inputs[start : start + batch, ..., :n] += (
                    coefficient[..., layout.slots[1]] * from_state[:, :, None]
                )
            # Summed over the levels in one pass, and column by column, so that LAPACK needs no copy.
            columns = np.empty((len(own), POINTS, m, POINTS, m))
            np.matmul(
                np.stack(weights, 4), np.stack(terms, 3), out=columns.transpose(0, 3, 2, 1, 4)
            )
            for matrix in columns.reshape(len(own), POINTS * m, -1):
                self._factors.append(lapack.dgetrf(matrix.T, overwrite_a=True)[:2])
        self.response = self.solve(-inputs.reshape(len(h), POINTS * m, -1))
        self.reach = outputs[0]
        self.transfer = self.reach @ self.response
        self.transfer[..., :n] += outputs[1]

    def solve(self, rhs: Array) -> Array:
        """`rhs` has the shape (panels, POINTS * m, columns)."""
        pairs = zip(self._factors, self._rows[:, None] * rhs, strict=True)
        return np.array([lapack.dgetrs(*factors, part)[0] for factors, part in pairs])


def outputs(layout: Layout, h: Array, densities: Array) -> tuple[Array, Array]:
    """The matrices from K and from W to W at the right edge, and to the integrals over the panel of
    the components times `densities`, which has the shape (panels, count, POINTS, m)."""
    (levels, components), n = layout.slots, layout.n
    reach = np.zeros((len(h), n, POINTS, len(layout.orders)))
    at_end = _integrated_basis(layout.orders[components] - levels, h)[:, -1]
    reach[:, np.arange(n), :, components] = at_end.transpose(2, 0, 1)
    carried = (components[:, None] == components) * _taylor(h, levels - levels[:, None])
    from_highest, from_state = _derivative_at_points(layout, 0, h)
    weighted = densities * (h[:, None] * WEIGHTS)[:, None, :, None]
    reach = np.concatenate([reach, np.einsum("pcia,pija->pcja", weighted, from_highest)], axis=1)
    summed = np.einsum("pcis,pis->pcs", weighted[..., components], from_state)
    return reach.reshape(*reach.shape[:2], -1), np.concatenate([carried, summed], axis=1)


@cache
def integrals(times: int) -> Array:
    """From values at the Gauss points to the Chebyshev coefficients of their repeated integral."""
    fit = np.linalg.inv(series.chebvander(2 * GAUSS - 1, POINTS - 1))
    return series.chebint(fit, times, lbnd=-1, scl=0.5)


def _derivative_at_points(layout: Layout, level: int, h: Array) -> tuple[Array, Array]:
    """What a component's K (panels, point, point, m) and W (panels, point, n) add to that derivative."""
    orders = layout.orders
    from_highest = _integrated_basis(np.maximum(orders - level, 0), h)[:, :-1] * (orders >= level)
    return from_highest, _taylor(h[:, None] * GAUSS, layout.slots[0] - level)


def _integrated_basis(times: Array, h: Array) -> Array:
    """Repeated integrals of the Lagrange basis, at the Gauss points and the end.

    The shape is (panel, point, basis function, len(times)).
    """
    table = np.moveaxis(_integral_table(int(times.max()))[times], 0, 2)
    return table * np.power.outer(h, times)[:, None, None]


@cache
def _integral_table(most: int) -> Array:
    points = np.append(2 * GAUSS - 1, 1)
    return np.array([series.chebval(points, integrals(times)).T for times in range(most + 1)])


def _taylor(distances: Array, powers: Array) -> Array:
    """distance**p / p!, and 0 for p < 0."""
    factorials = np.cumprod(np.maximum(np.arange(np.abs(powers).max() + 1.0), 1))
    return np.power.outer(distances, np.abs(powers)) / factorials[np.abs(powers)] * (powers >= 0)
