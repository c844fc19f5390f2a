"""The eigenvalue problem of a wave, as a System."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bvevans.problem.ends import SIDE_NAMES, SIDES, Singular
from bvevans.problem.system import System
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.operator import Terms
from bvevans.waves.equations.transverse import Fourier
from bvevans.waves.interface import SystemOfWave, WaveFacts
from bvevans.waves.jumps import Jumps
from bvevans.waves.linearisation import Linearisation
from bvevans.waves.profiles.adaptation import for_symmetries
from bvevans.waves.profiles.frames import Walls
from bvevans.waves.profiles.piecewise import Piecewise, panel_points
from bvevans.waves.symmetries import symmetries
from bvevans.waves.table import polynomial_of
from bvevans.waves.unsettled import is_unsettled
from bvevans.waves.walls import conserved, linearised_walls

_DENSITY, _POSITION = (20, 1e-14, 4), (20, 1e-15, 1)  # the table is made from these, so finer


class WaveSystem(SystemOfWave):
    """A System that knows its wave: its dispersion relation, and the user's own variables."""

    def __init__(
        self,
        linearisation: Linearisation,
        stretched: bool,
        weight: Any,
        rougher: Callable[[], System | None],
        walls: Walls = (None, None),
    ) -> None:
        self._linearisation, profile = linearisation, linearisation.profile
        centre, self._jumps = linearisation.centre, Jumps(linearisation)
        if any(walls):
            margin = min(linearisation.width, np.ptp(profile.edges)) / 4
            centre = float(np.clip(centre, profile.edges[0] + margin, profile.edges[-1] - margin))
        self._map = _Stretch(linearisation.stretch() if stretched else None, self._jumps, centre)
        self._far_density = self._map.density(profile.edges[[0, -1]])
        weights = arguments.per_side("weight", weight)

        def zeros_at_the_origin() -> tuple[str, ...]:
            own = symmetries(for_symmetries(linearisation.steady, profile), profile, weights, walls)
            return max(own, conserved(linearisation, walls), key=len)  # one zero may be both

        self.facts = WaveFacts(
            symmetries=zeros_at_the_origin,
            rougher=rougher,
            pole=linearisation.pole,
            is_shock=isinstance(linearisation.steady.equations, ConservationLaw),
            integrated=linearisation.integrated,
            modes=linearisation.steady.transverse.size,
        )
        options: dict[str, Any] = {"matching_point": self._map.centre, "vectorized": True}
        for index, wall in enumerate(linearised_walls(linearisation, walls, self._jumps.matrices)):
            options[SIDE_NAMES[SIDES[index]]] = wall and replace(wall, x=self._map.edges[-index])
            if not wall and is_unsettled(linearisation, index):
                options[SIDE_NAMES[SIDES[index]]] = Singular(SIDES[index] * np.inf)
        if not linearisation.steady.operator.has_x:
            options["domain"] = tuple(self._map.edges[[0, -1]])
        self._is_resolved = "domain" in options  # A is as smooth as the profile
        options["jumps"] = self._map.jumps
        if self._jumps.polynomial:
            super().__init__(
                self._coefficient_function(tabulate="domain" in options), weight=weight, **options
            )
            self._sampler.polynomial = True
        else:
            super().__init__(self._matrix, weight=weight, **options)
        for index in (0, 1):
            if not self.weights[index] and not self.walls[index] and linearisation.constrained:
                linearisation.require_decay(index)
        self.weights = (self.weights / self._far_density).tolist()

    @property
    def names(self) -> list[str]:
        return self._linearisation.steady.equations.unknowns

    def symbol(self, index: int) -> Terms:
        if self.ends[index].beyond:  # only the fit of the tail knows its limit
            return super().symbol(index)
        terms = self._far_terms[index]
        return {(p, j): m[0] * self._far_density[index] ** j for (p, j), m in terms.items()}

    def variables(self, x: Array, lam: complex, states: Array) -> tuple[Array, Array | None, Array]:
        x, transverse = self._map.position(x), self._linearisation.steady.transverse
        parts = np.array_split(np.arange(len(x)), 1 + len(x) * self.n**2 // 2**20)
        values = np.concatenate(
            [(self._jumps.matrices(x[i], lam)[1] @ states[i, :, None])[..., 0] for i in parts]
        )
        if not isinstance(transverse, Fourier):
            return x, None, values
        y = np.linspace(-transverse.period / 2, transverse.period / 2, len(transverse.y) + 1)
        return (
            x,
            y,
            (values.reshape(len(x), -1, transverse.size) @ transverse.basis(y).T).swapaxes(1, 2),
        )

    @cached_property
    def _far_terms(self) -> list[Terms]:
        return [self._linearisation.far_symbol(index) for index in (0, 1)]

    def _matrix(self, y: Array, lam: complex) -> Array:
        x = self._map.position(y)
        return self._jumps.matrices(x, lam)[0] / self._map.density(x)[:, None, None]

    def _coefficient_function(self, tabulate: bool) -> Callable[[Array], Array]:
        def coefficients(y: Array) -> Array:
            x = self._map.position(y)
            return self._jumps.coefficients(x) / self._map.density(x)[:, None, None, None]

        return polynomial_of(coefficients, self._map.edges, self._linearisation.units, tabulate)


class _Stretch:
    """The coordinate y with dy/dx = density(x); x itself if there is no density."""

    def __init__(
        self, density: Callable[[Array], Array] | None, jumps: Jumps, centre: float
    ) -> None:
        self.edges, self.centre, self.jumps = jumps.edges, centre, jumps.x
        self.density: Callable[[Array], Array] = np.ones_like
        self.position: Callable[[Array], Array] = np.asarray
        if density is None:
            return
        self.density = fitted = Piecewise.fit(density, jumps.edges, *_DENSITY)
        forward = fitted.integral()
        origin = forward(np.array([self.centre]))[0]
        table = np.append(panel_points(fitted.edges, np.arange(8) / 8), fitted.edges[-1])

        def inverse(y: Array) -> Array:
            x = np.interp(y + origin, forward(table), table)
            for _ in range(6):
                x -= (forward(x) - origin - y) / fitted(x)
            return x

        self.edges, self.centre = forward(fitted.edges) - origin, 0.0
        self.jumps = self.edges[np.isin(fitted.edges, jumps.x)]
        self.position = Piecewise.fit(inverse, self.edges, *_POSITION)
