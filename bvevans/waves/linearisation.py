"""The equations linearised about a wave, as a first-order system."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background, Terms
from bvevans.waves.equations.reduction import (
    Layout,
    by_order,
    check_leading,
    equilibrated,
    has_polynomial_inverse,
    solve_leading,
)
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.interior import rightmost_pole
from bvevans.waves.profiles.adaptation import settled
from bvevans.waves.profiles.place import centre_and_width
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.scales import natural_units
from bvevans.waves.profiles.steady import Steady

_GENERIC_RATE = 7.3  # of the natural one; a lambda at which nothing cancels
_UNCERTAIN = 1e-12  # of a size; a profile's tail, and the errors of its ends and speed, are less
_ROUND_OFF = 1e-14  # of a parameter, or of a coefficient's largest value


class Linearisation(ABC):
    """W' = A W, and the perturbation of the unknowns, v = B W."""

    polynomial = True
    integrated = False
    constrained = False  # some equation has no time derivative
    units: Array  # the typical size of each entry of W
    given_orders: Array  # of each component; up to it, the derivatives of v are B A^j W

    def __init__(self, steady: Steady, profile: Profile) -> None:
        self.steady, self.profile = settled(steady, profile), profile
        self.sizes = np.repeat(profile.sizes, steady.transverse.size)
        self.width, self.points = profile.extent[1], steady.points(profile)

    def background(self, x: Array) -> Background:
        return self.steady.background(x, self.profile.derivatives(x), self.profile.speed)

    @abstractmethod
    def coefficients(self, x: Array) -> Array:
        """Of A in powers of lambda, (len(x), degree + 1, n, n), if it is `polynomial`."""

    @abstractmethod
    def matrices(self, x: Array, lam: complex) -> tuple[Array, Array]:
        """A and B."""

    @abstractmethod
    def kick(self, x: Array, jumps: Array, lam: complex) -> Array:
        """The change of W across an interface that is moved to the left by each transverse mode.

        The derivatives of the profile have these `jumps` there, and x is a point on either side.
        """

    def symbol(self, x: Array) -> Terms:
        """The linearised equations themselves, for the unknowns v."""
        return self._symbol(self.background(x))

    def far_symbol(self, index: int) -> Terms:
        """The symbol at one end, without what is left of the tail and of round-off, which would split
        a double root by its square root. An entry is zero if it is no larger than its uncertainty."""
        steady, profile = self.steady, self.profile
        at, inner = self._far_backgrounds(index)
        terms, others = self._symbol(at), [self._symbol(b) for b in (*inner, *self._shaken(at))]
        along = self._largest if steady.setting else {}
        m, size, kept = len(profile.sizes), steady.transverse.size, Terms()
        for key, matrix in terms.items():
            moves = np.nan_to_num([abs(other.get(key, 0) - matrix) for other in others], posinf=0)
            # The modes of one unknown in one equation share their round-off.
            largest = np.maximum(np.abs(matrix[0]), along.get(key, 0))
            blocks = largest.reshape(m, size, m, size).max(axis=(1, 3))
            noise = moves.max(axis=0) + _ROUND_OFF * np.kron(blocks, np.ones((size, size)))
            kept[key] = np.where(np.abs(matrix) <= noise, 0, matrix)
        return kept

    @cached_property
    def centre(self) -> float:
        """Of the wave; or, if that is constant, of the coefficients."""
        if not self.steady.setting or np.ptp(self.profile(self.points), axis=0).any():
            return self.profile.extent[0]
        size, x = self.steady.transverse.size, self.points
        values = np.hstack(
            [m[:, ::size, ::size].reshape(len(x), -1) for m in self.symbol(x).values()]
        )
        values = np.hstack([values.real, values.imag])
        extent = centre_and_width(x, values, np.abs(values).max(axis=0))
        return extent[0] if extent else self.steady.setting.centre

    def require_decay(self, index: int) -> None:
        """Refuses an end at which a constant solves the equations at every lambda."""
        constant = by_order(self.far_symbol(index), _GENERIC_RATE * self.rate).get(0)
        if constant is None or not np.isfinite(constant).all():
            return
        _, sizes, vectors = np.linalg.svd(equilibrated(constant * self.sizes)[0])
        if sizes[-1] < _ROUND_OFF:
            raise InputError(
                f"A constant can be added to {self.steady.names[np.abs(vectors[-1]).argmax()]} far from "
                "the wave at every lambda, as to a pressure or a potential, so all of the plane is "
                "essential spectrum. Take a transverse wave number xi other than 0, or a weight."
            )

    def stretch(self) -> Callable[[Array], Array] | None:
        """dy/dx for the pseudo-Lagrangian coordinate y, if there is one."""
        return None

    def pole(self) -> complex | None:
        """The rightmost point of any essential spectrum that lies inside the wave."""
        return None

    def _symbol(self, at: Background) -> Terms:
        return self.steady.operator.linearised(at)

    @cached_property
    def _largest(self) -> Terms:
        return {key: np.abs(m).max(axis=0) for key, m in self.symbol(self.points).items()}

    def _far_backgrounds(self, index: int) -> tuple[Background, list[Background]]:
        """The end; and for a formula, a point further in, where the tail is many times larger."""
        steady, profile, side = self.steady, self.profile, 2 * index - 1
        if profile.ends:
            state = profile.ends[index] * (np.abs(profile.ends[index]) > _ROUND_OFF * self.sizes)
            return steady.constant(state, side, profile.speed), []
        at, inwards = self.background(profile.edges[[-index]]), profile.points[::-side]
        if steady.setting:
            at = replace(at, x=steady.setting.x[[-index]])
        apart = (np.abs(profile(inwards) - at.derivatives[0]) > _UNCERTAIN * self.sizes).any(axis=1)
        return at, [
            replace(at, derivatives=profile.derivatives(x)) for x in inwards[apart][:1, None]
        ]

    def _shaken(self, at: Background) -> Iterator[Background]:
        """The same, moved by its uncertainty in a few directions that have no pattern."""
        # A speed that was found is known no better than the profile, also if it is 0.
        pace = abs(at.speed) and max(abs(at.speed), self.width * self.rate)
        generator = np.random.default_rng(0)
        for _ in range(4):
            moves = generator.uniform(-1, 1, at.derivatives.shape)
            factors = 1 + _ROUND_OFF * generator.uniform(-1, 1, len(at.parameters))
            yield replace(
                at,
                derivatives=at.derivatives * (1 + _UNCERTAIN * moves),
                speed=at.speed + _UNCERTAIN * pace * generator.uniform(-1, 1),
                parameters=at.parameters * factors,
            )

    @cached_property
    def rate(self) -> float:
        return natural_units(self.steady, self.profile).rate


class Evolution(Linearisation):
    """W holds v and its derivatives."""

    def __init__(self, steady: Steady, profile: Profile) -> None:
        super().__init__(steady, profile)
        self._regular = settled(steady, profile, _GENERIC_RATE * self.rate)
        terms = self.terms(self.points)
        with about("equations"):
            self.layout = Layout.of(terms)
            if not self.layout.n:
                raise InputError(
                    "The linearised equations have no x-derivative, so there is no Evans function."
                )
            timed = [
                m.any(axis=(0, 2))
                for (power, _), m in self.symbol(self.points[:1]).items()
                if power
            ]
            self.constrained = not np.any(timed, axis=0).all()
            tops = np.array([top.any(axis=0) for top, _ in self._by_power(terms)])
            self.polynomial = has_polynomial_inverse(tops[0], tops[1:].sum(axis=0) > 0)
            self.given_orders = self.layout.orders
            self._top, self.units = self.layout.units(self.sizes, self.width)
            lam = 0.0 if self.polynomial else _GENERIC_RATE * self.rate
            leading = self.layout.split(by_order(terms, lam))[0]
            check_leading(leading, self.points, steady.names, self._top)

    def terms(self, x: Array) -> Terms:
        return self._regular.terms(self.background(x))

    def kick(self, x: Array, jumps: Array, lam: complex) -> Array:
        layout, size, at = self.layout, self.steady.transverse.size, self.background(x[1:])
        # The delta function is that of a plain shift, whatever lambda and the wave number are.
        plain = self._regular.terms(at if size > 1 else replace(at, transverse=Planar()))
        highest = jumps[layout.orders, np.arange(len(layout.orders))]
        source = (layout.split(by_order(plain, 0))[0] @ highest)[:, ::size, None]
        leading = layout.split(by_order(self._regular.terms(at), lam))[0]
        moved = solve_leading(leading, np.kron(source, np.eye(size)), self._top)[0]
        levels, components = layout.slots
        return moved[components] * (levels == layout.orders[components] - 1)[:, None]

    def pole(self) -> complex | None:
        if self.polynomial:
            return None
        return rightmost_pole(self.terms, self.layout, self.points, self.rate)

    def coefficients(self, x: Array) -> Array:
        series = itertools.islice(self._highest(self.terms(x)), self._degree + 1)
        return np.stack(
            [self.layout.first_order(h, not p)[0] for p, h in enumerate(series)], axis=1
        )

    def matrices(self, x: Array, lam: complex) -> tuple[Array, Array]:
        return self.layout.first_order(
            -solve_leading(*self.layout.split(by_order(self.terms(x), lam)), self._top)
        )

    @cached_property
    def _degree(self) -> int:
        terms, powers = self.terms(self.points), list[bool]()
        written = max(power for power, _ in terms)
        for highest in self._highest(terms):
            powers.append(bool(highest.any()))
            if len(powers) > 2 * written and not any(powers[len(powers) - written :]):
                break
        return int(max(written, *np.flatnonzero(powers), 0))

    def _by_power(self, terms: Terms) -> list[tuple[Array, Array]]:
        """The matrices of the highest derivatives and of W, for each power of lambda."""
        zero = {0: 0 * next(iter(terms.values()))}
        return [
            self.layout.split({j: m for (p, j), m in terms.items() if p == power} or zero)
            for power in range(1 + max(power for power, _ in terms))
        ]

    def _highest(self, terms: Terms) -> Iterator[Array]:
        """The power series in lambda of the matrices from W to the highest derivatives."""
        parts, series = self._by_power(terms), list[Array]()
        for power in itertools.count():
            known = parts[power][1] if power < len(parts) else 0 * parts[0][1]
            for (top, _), earlier in zip(parts[1:], series[::-1], strict=False):
                known = known + top @ earlier if top.any() else known
            series.append(-solve_leading(parts[0][0], known, self._top))
            yield series[-1]
