"""The unknowns of collocation on one mesh."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev as series

from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import Layout
from bvevans.waves.profiles.panels import POINTS, integrals


@dataclass(frozen=True)
class Iterate:
    states: Array  # (edges, n)
    highest: Array  # (panels, POINTS, components)
    shifts: Array  # of the free numbers, from the problem's frame

    def moved(self, step: "Iterate", factor: float) -> "Iterate":
        return Iterate(
            self.states + factor * step.states,
            self.highest + factor * step.highest,
            self.shifts + factor * step.shifts,
        )

    @classmethod
    def of(cls, layout: Layout, at_edges: Array, inner: Array, free: int) -> "Iterate":
        """From the derivatives of a profile at the edges and at the Gauss points."""
        levels, components = layout.slots
        highest = inner[layout.orders, :, np.arange(len(layout.orders))].T
        highest = highest.reshape(at_edges.shape[1] - 1, POINTS, -1)
        return cls(at_edges[levels, :, components].T, highest, np.zeros(free))

    def series(self, layout: Layout, top: int, h: Array) -> Array:
        """Chebyshev coefficients of each derivative: (top + 1, panels, terms, components)."""
        (levels, components), orders, half = layout.slots, layout.orders, h[:, None, None] / 2
        result = np.zeros((top + 1, len(h), POINTS + top, len(orders)))
        for order in np.unique(orders):
            own = np.flatnonzero(orders == order)
            current = integrals(0) @ self.highest[..., own]
            for level in range(order, top + 1):
                higher = series.chebder(current, level - order, axis=1) / half ** (level - order)
                result[level][:, : higher.shape[1], own] = higher
            for level in range(order - 1, -1, -1):
                current = series.chebint(current, lbnd=-1, axis=1) * half
                slots = (levels == level) & (orders[components] == order)
                current[:, 0] += self.states[:-1, slots]
                result[level][:, : current.shape[1], own] = current
        return result
