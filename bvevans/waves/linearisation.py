"""The eigenvalue problem of a wave, as a System."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from bvevans.errors import InputError, about
from bvevans.problem.system import System
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.operator import Terms
from bvevans.waves.equations.reduction import Layout, by_order, check_leading, solve_leading
from bvevans.waves.equations.transverse import Fourier
from bvevans.waves.interface import SystemOfWave, WaveFacts
from bvevans.waves.profiles.piecewise import Piecewise, panel_points
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import FAR, Steady
from bvevans.waves.symmetries import symmetries

_TABULATED_UP_TO = 32


class Linearisation(ABC):
    """W' = A W, and the perturbation of the unknowns, v = B W."""

    polynomial = True
    regular_at_origin = False

    def __init__(self, steady: Steady, profile: Profile) -> None:
        self.steady, self.profile = steady, profile
        self.points = profile.points[:: 1 + len(profile.points) * steady.transverse.size // 2000]

    def terms(self, x: Array) -> Terms:
        at = self.steady.background(x, self.profile.derivatives(x), self.profile.speed)
        return self.steady.equations.operator.linearised(at)

    @abstractmethod
    def coefficients(self, x: Array) -> Array:
        """Of A in powers of lambda, (len(x), degree + 1, n, n), if it is `polynomial`."""

    @abstractmethod
    def matrices(self, x: Array, lam: complex) -> tuple[Array, Array]:
        """A and B."""

    def symbol(self, x: Array) -> Terms:
        """The linearised equations themselves, for the unknowns v."""
        return self.terms(x)

    def stretch(self) -> Callable[[Array], Array] | None:
        """dy/dx for the pseudo-Lagrangian coordinate y, if there is one."""
        return None


class Evolution(Linearisation):
    """W holds v and its derivatives."""

    def __init__(self, steady: Steady, profile: Profile) -> None:
        super().__init__(steady, profile)
        terms = self.terms(self.points)
        with about("equations"):
            self.layout = Layout.of(terms)
            if not self.layout.n:
                raise InputError(
                    "The linearised equations have no x-derivative, so there is no Evans function."
                )
            self.polynomial = not any(
                self.layout.split({j: m})[0].any() for (p, j), m in terms.items() if p
            )
            self._degree = max(power for power, _ in terms)
            check_leading(
                self.layout.split(by_order(terms, 0.0 if self.polynomial else 7.3))[0],
                self.points,
                steady.names,
            )

    def coefficients(self, x: Array) -> Array:
        terms, matrices = self.terms(x), []
        for power in range(self._degree + 1):
            own = {j: m for (p, j), m in terms.items() if p == power} or {
                0: 0 * next(iter(terms.values()))
            }
            top, lower = self.layout.split(own)
            if power == 0:
                leading = top
            matrices.append(self.layout.first_order(-solve_leading(leading, lower), power == 0)[0])
        return np.stack(matrices, axis=1)

    def matrices(self, x: Array, lam: complex) -> tuple[Array, Array]:
        return self.layout.first_order(
            -solve_leading(*self.layout.split(by_order(self.terms(x), lam)))
        )


class WaveSystem(SystemOfWave):
    """A System that knows its wave: its dispersion relation, and the user's own variables."""

    def __init__(
        self,
        linearisation: Linearisation,
        stretched: bool,
        weight: Any,
        rougher: Callable[[], System | None],
    ) -> None:
        self._linearisation, profile = linearisation, linearisation.profile
        self._map = _Stretch(linearisation.stretch() if stretched else None, profile)
        self._far = (
            np.array([-FAR, FAR])
            if linearisation.steady.equations.operator.has_x
            else profile.edges[[0, -1]]
        )
        self._far_density = self._map.density(profile.edges[[0, -1]])
        self.facts = WaveFacts(
            symmetries=partial(
                symmetries, linearisation.steady, profile, arguments.per_side("weight", weight)
            ),
            rougher=rougher,
            is_shock=isinstance(linearisation.steady.equations, ConservationLaw),
            integrated=linearisation.regular_at_origin,
            modes=linearisation.steady.transverse.size,
        )
        options: dict[str, Any] = {"matching_point": self._map.centre, "vectorized": True}
        if not linearisation.steady.equations.operator.has_x:
            options["domain"] = tuple(self._map.edges[[0, -1]])
        if linearisation.polynomial:
            super().__init__(
                self._coefficient_function(tabulate="domain" in options), weight=weight, **options
            )
            self._sampler.polynomial = True
        else:
            super().__init__(self._matrix, weight=weight, **options)
        self.weights = (self.weights / self._far_density).tolist()

    @property
    def names(self) -> list[str]:
        return self._linearisation.steady.equations.unknowns

    def symbol(self, index: int) -> Terms:
        terms = self._far_terms[index]
        return {(p, j): m[0] * self._far_density[index] ** j for (p, j), m in terms.items()}

    def variables(self, x: Array, lam: complex, states: Array) -> tuple[Array, Array | None, Array]:
        x, transverse = self._map.position(x), self._linearisation.steady.transverse
        parts = np.array_split(np.arange(len(x)), 1 + len(x) * self.n**2 // 2**20)
        values = np.concatenate(
            [
                (self._linearisation.matrices(x[i], lam)[1] @ states[i, :, None])[..., 0]
                for i in parts
            ]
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
        """What is left of the profile's tail is dropped: it would split a double root by its square root."""
        ends = [self._linearisation.symbol(np.array([x])) for x in self._far]
        least = [1e-12 * max(np.abs(m).max() for m in terms.values()) for terms in ends]
        return [
            {key: np.where(np.abs(m) > small, m, 0) for key, m in terms.items()}
            for terms, small in zip(ends, least, strict=True)
        ]

    def _matrix(self, y: Array, lam: complex) -> Array:
        x = self._map.position(y)
        return self._linearisation.matrices(x, lam)[0] / self._map.density(x)[:, None, None]

    def _coefficient_function(self, tabulate: bool) -> Callable[[Array], Array]:
        def coefficients(y: Array) -> Array:
            x = self._map.position(y)
            return self._linearisation.coefficients(x) / self._map.density(x)[:, None, None, None]

        function: Callable[[Array], Array] = coefficients
        # A table costs a hundredth of the formulas at one x, which is how shooting asks.
        if tabulate and coefficients(self._map.edges[:1]).shape[-1] <= _TABULATED_UP_TO:
            function = Piecewise.fit(coefficients, self._map.edges, 20, 1e-13, 4)
        return lambda y: function(y).swapaxes(0, 1)


class _Stretch:
    """The coordinate y with dy/dx = density(x); x itself if there is no density."""

    def __init__(self, density: Callable[[Array], Array] | None, profile: Profile) -> None:
        self.edges, self.centre = profile.edges, profile.extent[0]
        self.density: Callable[[Array], Array] = np.ones_like
        self.position: Callable[[Array], Array] = np.asarray
        if density is None:
            return
        self.density = fitted = Piecewise.fit(density, profile.edges, 20, 1e-14, 4)
        forward = fitted.integral()
        origin = forward(np.array([self.centre]))[0]
        table = np.append(panel_points(fitted.edges, np.arange(8) / 8), fitted.edges[-1])

        def inverse(y: Array) -> Array:
            x = np.interp(y + origin, forward(table), table)
            for _ in range(6):
                x -= (forward(x) - origin - y) / fitted(x)
            return x

        self.edges, self.centre = forward(fitted.edges) - origin, 0.0
        self.position = Piecewise.fit(inverse, self.edges, 20, 1e-15, 1)
