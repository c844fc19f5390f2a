"""A periodic profile, and what is asked of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background
from bvevans.waves.profiles.panels import GAUSS, WEIGHTS
from bvevans.waves.profiles.piecewise import Piecewise, panel_points
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady

_FIT = 11, 1e-5, 8  # degree, tolerance and depth, which are ample for a guess
LEAST_PANELS = 8

# From the points' fractions of the wavelength and the profile there, to rows whose means must vanish,
# (points, rows), and their derivatives in the unknowns, (points, rows, unknowns).
Hold = Callable[[Array, Background], tuple[Array, Array]]


@dataclass(frozen=True)
class Cycle(Profile):
    """Its edges go from 0 to the wavelength, and it repeats."""

    @classmethod
    def fit(
        cls, function: Callable[[Array], Array], wavelength: float, order: int, speed: float
    ) -> Self:
        """Roughly, with derivatives up to that order."""

        def ranges(largest: Array) -> Array:
            return np.maximum(largest, np.finfo(float).tiny)

        edges = np.linspace(0, wavelength, LEAST_PANELS + 1)
        functions = [Piecewise.fit(function, edges, *_FIT, ranges)]
        for _ in range(order):
            functions.append(functions[-1].derivative())
        edges = functions[0].edges
        sizes = np.abs(function(panel_points(edges, GAUSS).ravel())).max(axis=0)
        return cls(functions, edges, speed, sizes)

    @property
    def wavelength(self) -> float:
        return float(self.edges[-1])

    @property
    def quadrature(self) -> tuple[Array, Array]:
        """Points, and the weights that give a mean."""
        weights = np.outer(np.diff(self.edges) / self.wavelength, WEIGHTS)
        return panel_points(self.edges, GAUSS).ravel(), weights.ravel()

    @property
    def mean(self) -> Array:
        x, weights = self.quadrature
        return weights @ self(x)

    @property
    def ranges(self) -> Array:
        return np.ptp(self(self.points), axis=0)

    def __call__(self, x: Array) -> Array:
        return super().__call__(x % self.wavelength)

    def derivatives(self, x: Array) -> Array:
        return super().derivatives(x % self.wavelength)

    def stretched(self, wavelength: float) -> Self:
        ratio = self.wavelength / wavelength
        functions = [
            lambda x, own=own, factor=ratio**j: factor * own(ratio * x)
            for j, own in enumerate(self.functions)
        ]
        return replace(
            self, functions=functions, edges=np.append(self.edges[:-1] / ratio, wavelength)
        )

    def magnified(self, factor: float, mean: Array | None = None) -> Self:
        """With its distance from its mean multiplied, and then with the `mean` given."""
        own = self.mean
        shift = (own if mean is None else mean) - factor * own
        functions = [
            lambda x, f=f, j=j: factor * f(x) + shift * (not j)
            for j, f in enumerate(self.functions)
        ]
        return replace(self, functions=functions)


@dataclass(frozen=True)
class Trial:
    """The frequencies are among the parameters of `steady`. While a wave is grown from a constant, its
    equations have the further term `brake` times `inertia` @ (U - `base`)."""

    steady: Steady
    cycle: Cycle
    brake: float = 0.0
    inertia: Array | None = None
    base: Array | float = 0.0

    def background(self, x: Array) -> Background:
        return self.steady.background(x, self.cycle.derivatives(x), self.cycle.speed)

    def missed(self, hold: Hold) -> Array:
        x, weights = self.cycle.quadrature
        return weights @ hold(x / self.cycle.wavelength, self.background(x))[0]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Which numbers are found along with the profile, and what is held. The rows of `frequencies` span
    the changes of the parameters that are allowed."""

    speed: bool
    wavelength: bool
    frequencies: Array
    holds: Sequence[Hold]
    brake: bool = False
