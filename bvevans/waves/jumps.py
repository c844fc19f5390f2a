"""The interfaces of a wave in its eigenvalue problem.

Where a gauge g of a step passes 0, a perturbation moves the interface by -dg / g'. That is a delta
function in the linearised equations, across which W becomes S W. With W = P V, where P is the product
of the S that lie to the left, V is continuous and its matrix has plain jumps.
"""

from functools import cached_property

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Operator
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.equations.switches import as_text
from bvevans.waves.linearisation import Linearisation
from bvevans.waves.profiles.interfaces import Switches, one_sided

_SAME = 1e-8  # of the width; an interface this near to an edge, or to another, is at it
_CLEAR = 1e-11  # of the width; nearer to an interface, round-off decides the side
_ULPS = 64
_CONTINUOUS = 1e-7  # the jump that the error of a profile may give to a gauge, against its size
_TANGENT = 1e-6  # a gauge whose slope is less, in its own units, touches 0 and does not cross it
_GENERIC = 0.37, 5.9  # two lambda, in natural rates
_ROUND_OFF, _NO_ENTRY = 1e-9, 1e-13  # of a change of S with lambda, and of S, in the units of W


class Jumps:
    """A `linearisation` in terms of V. `x` are the interfaces, which are among the `edges`."""

    def __init__(self, linearisation: Linearisation) -> None:
        self._own, profile = linearisation, linearisation.profile
        steady, width = linearisation.steady, linearisation.width
        self._switches = Switches.of(steady.equations.operator)
        with about("equations"):
            flat = self._switches.require_flat(steady, profile)
            self._patterns = self._switches.patterns(steady, profile) if flat else []
        places: dict[float, list[int]] = {}
        self._margin = _CLEAR * width
        for index, pattern in enumerate(self._patterns):
            for x in pattern.x:
                known = np.append(list(places), profile.edges)
                place = float(next(iter(known[np.abs(known - x) < _SAME * width]), x))
                places.setdefault(place, []).extend([index] * self._switches.jump[index])
                self._margin = max(self._margin, 2 * abs(place - x), _ULPS * np.spacing(abs(x)))
        self.x = np.array(sorted(places))
        self.edges = np.union1d(
            profile.edges, self.x[(profile.edges[0] < self.x) & (self.x < profile.edges[-1])]
        )
        self._moving = {
            x: places[x] for x in self.x if places[x] and profile.edges[0] < x < profile.edges[-1]
        }
        self.polynomial = linearisation.polynomial
        if self._moving:
            with about("equations"):
                first, second = (self._products(lam * linearisation.rate) for lam in _GENERIC)
            units = linearisation.units
            self._is_constant = np.abs((first - second) * units / units[:, None]).max() < _ROUND_OFF
            self._constant, self.polynomial = first, self.polynomial and self._is_constant

    def coefficients(self, x: Array) -> Array:
        matrices = self._own.coefficients(self._aside(x))
        if not self._moving:
            return matrices
        products, inverses = self._at(x, 0)
        return inverses[:, None] @ matrices @ products[:, None]

    def matrices(self, x: Array, lam: complex) -> tuple[Array, Array]:
        matrices, outputs = self._own.matrices(self._aside(x), lam)
        if not self._moving:
            return matrices, outputs
        products, inverses = self._at(x, lam)
        return inverses @ matrices @ products, outputs @ products

    def _aside(self, x: Array) -> Array:
        """Each point stays on its side of the interfaces. One that is on an interface is to its left."""
        if not self.x.size:
            return x
        bounds, index = np.r_[-np.inf, self.x, np.inf], np.searchsorted(self.x, x)
        return np.clip(x, bounds[index] + self._margin, bounds[index + 1] - self._margin)

    def _at(self, x: Array, lam: complex) -> tuple[Array, Array]:
        products = self._constant if self._is_constant else self._products(lam)
        index = np.searchsorted(list(self._moving), x)
        return products[index], np.linalg.inv(products)[index]

    def _products(self, lam: complex) -> Array:
        """P, on each stretch between the interfaces that move."""
        products = [np.eye(len(self._own.units))]
        for x, gauges in self._moving.items():
            products.append(self._jump(x, gauges, lam) @ products[-1])
        return np.array(products)

    def _jump(self, x: float, gauges: list[int], lam: complex) -> Array:
        """S. A shift of the wave to the left by one moves W by its slope, and so by the `kick`."""
        own, units = self._own, self._own.units
        sides = self._sides[x]
        shift, *others = (self._shift(x, index, lam) for index in gauges)
        if any(np.abs((other - shift) * units).max() > _CONTINUOUS * own.width for other in others):
            names = " and ".join(as_text(self._switches.gauges[index]) for index in gauges)
            raise InputError(
                f"The interfaces at which {names} are 0 coincide at x = {x:.4g}, and a perturbation "
                "would part them. Change a threshold a little, so that they lie apart."
            )
        change = own.kick(x + self._margin * np.array([-1, 1]), sides[1] - sides[0], lam) @ shift
        change = change * (np.abs(change * units / units[:, None]) > _NO_ENTRY)
        return np.eye(len(units)) + change

    def _shift(self, x: float, index: int, lam: complex) -> Array:
        """dg / g', from W on the left."""
        own, steady, size = self._own, self._own.steady, self._own.steady.transverse.size
        at = steady.background(np.array([x, x]), self._sides[x].swapaxes(0, 1), own.profile.speed)
        values, slopes = self._with_slopes.values(at).reshape(2, 2, -1, size)[..., index, 0].T
        text, scale = as_text(self._switches.gauges[index]), self._patterns[index].size
        if (
            np.abs(values).max() > _CONTINUOUS * scale
            or not slopes.prod() * (own.width / scale) ** 2 > _TANGENT**2
        ):
            raise InputError(
                f"At x = {x:.4g}, {text} does not pass through 0 with a slope, so the jump there has "
                "no linearisation. Let the step depend on something continuous, or smooth it with tanh."
            )
        terms = by_order(self._switches.operator.linearised(at), lam)
        (matrix,), (output,) = own.matrices(np.array([x - self._margin]), lam)
        total = np.zeros((size, len(matrix)))
        for order in range(1 + max(terms, default=0)):
            rows = (
                terms[order][0, index * size : (index + 1) * size]
                if order in terms
                else np.zeros((size, len(output)))
            )
            if (rows.any(axis=0) & (order > own.given_orders)).any():
                raise InputError(
                    f"{text} holds a derivative that the linearised equations do not give, so its "
                    "step has no linearisation. Make that derivative an unknown of its own."
                )
            total, output = total + rows @ output, output @ matrix
        return total / slopes[0]

    @cached_property
    def _sides(self) -> dict[float, Array]:
        """The derivatives of the profile, on the left and on the right."""
        limits = one_sided(self._own.profile, np.array(list(self._moving)))
        return dict(zip(self._moving, np.moveaxis(limits, 2, 0), strict=True))

    @cached_property
    def _with_slopes(self) -> Operator:
        gauges, names = self._switches.gauges, self._switches.operator.vocabulary
        return self._switches.operator.remembered(
            "slopes",
            lambda: Operator(names, [*gauges, *(names.derivative("x", g) for g in gauges)]),
        )
