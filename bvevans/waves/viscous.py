"""The combinations of the unknowns of a conservation law that viscosity does not act on.

In density, momentum and energy, the viscous flux of a gas holds the slopes of all three, but only
through those of the velocity and the temperature. So B has a null space N, which turns along the
wave. With U = T Z, where T is the identity but for columns that span N, those Z are hyperbolic.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.elimination import viscosity_slopes
from bvevans.waves.equations.operator import Background
from bvevans.waves.equations.reduction import SINGULAR, equilibrated
from bvevans.waves.profiles.steady import Steady

_MOST_CHOICES = 500  # of the parabolic unknowns
_ROUND_OFF = 1e-13  # of an entry of T, in the units of the unknowns


@dataclass(frozen=True)
class Basis:
    steady: Steady
    parabolic: Array  # which of the unknowns are kept
    rows: Array  # the scales of the equations
    sizes: Array  # and of the unknowns
    pattern: Array  # of the entries of T that are not round-off

    @classmethod
    def of(cls, steady: Steady, viscosity: Array, sizes: Array) -> "Basis | None":
        """From B at points along the wave. None if the unknowns need no change, or none will do."""
        size, viscous = steady.transverse.size, np.abs(viscosity).max(axis=(0, 1)) > 0
        if not viscous.any() or not np.isfinite(viscosity).all():
            return None
        scaled = equilibrated(viscosity * sizes)
        rank = int((np.linalg.svd(scaled, compute_uv=False).max(axis=0) > SINGULAR).sum())
        if rank >= viscous.sum() or rank % size:
            return None
        choices = itertools.combinations(np.flatnonzero(viscous[::size]), rank // size)
        masks = [
            np.isin(np.arange(len(sizes)) // size, choice)
            for choice in itertools.islice(choices, _MOST_CHOICES)
        ]
        few = scaled[:: 1 + size]
        merits = [np.linalg.svd(few[..., mask], compute_uv=False)[:, -1].min() for mask in masks]
        if max(merits) < SINGULAR:
            return None
        largest = np.abs(viscosity * sizes).max(axis=(0, 2))
        rows = 1 / np.where(largest > 0, largest, np.inf)
        basis = cls(steady, masks[int(np.argmax(merits))], rows, sizes, np.ones(1, bool))
        entries = np.abs(basis._solved(viscosity, viscosity)).max(axis=0) * sizes / sizes[:, None]
        return replace(basis, pattern=entries > _ROUND_OFF)

    def change(self, at: Background, viscosity: Array) -> tuple[Array, Array]:
        """T and T', given B."""
        operator = self.steady.equations.operator
        slopes = operator.remembered("viscosity slopes", lambda: viscosity_slopes(operator))
        turning = slopes.linearised(replace(at, speed=0.0)).get((1, 0), 0 * viscosity)
        change = np.eye(len(self.sizes)) - self._solved(viscosity, viscosity)
        return change, -self._solved(viscosity, turning @ change)

    def _solved(self, viscosity: Array, right: Array) -> Array:
        """X with B X = right in the hyperbolic columns, and with parabolic rows alone."""
        kept, rows = self.parabolic, self.rows[:, None]
        inverse = np.linalg.pinv(rows * (viscosity * self.sizes)[..., kept])
        solution = np.zeros_like(viscosity)
        solution[:, kept] = self.sizes[kept, None] * inverse @ (rows * right) * ~kept
        return solution * self.pattern
