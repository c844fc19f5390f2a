"""From the description of a wave, at given parameters, to its end states and its profile."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bvevans.errors import ConvergenceError, InputError, NoValue, about
from bvevans.problem.ends import SIDE_NAMES, SIDES
from bvevans.problem.scan import scan_half_line
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.transverse import Fourier, Planar, Transverse
from bvevans.waves.profiles.connection import (
    FINE,
    ROUGH,
    as_profile,
    connect,
    decay_lengths,
    pose,
    shifted_ends,
)
from bvevans.waves.profiles.profile import Profile, centre_and_width, graded_edges
from bvevans.waves.profiles.specification import Shape, Specification
from bvevans.waves.profiles.steady import (
    FAR,
    Steady,
    equilibrium,
    integrated_from,
    rankine_hugoniot,
)

# These points show where a guess lives.
_LINE = np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(FAR / 0.05)) * 0.05
_EXACT = 1e-9  # the largest residual of a formula
_WORST_DATA = 0.05


@dataclass(frozen=True)
class Found:
    """`rougher` is a less accurate version, by which the effect of the profile's error is judged."""

    steady: Steady
    profile: Profile
    ends: tuple[Array, Array]
    rougher: "Found | None" = None
    data_misfit: float | None = None

    @property
    def residual(self) -> float:
        x = self.profile.points[:: 1 + self.steady.transverse.size // 20]
        return self.steady.relative_residual(
            self.steady.background(x, self.profile.derivatives(x), self.profile.speed)
        )


class Finder:
    def __init__(self, specification: Specification, parameters: Array) -> None:
        self.given, self.parameters = specification, parameters
        self.planar = Steady(specification.equations, parameters, Planar())
        self.is_law = isinstance(specification.equations, ConservationLaw)
        self.finds_speed = "speed_guess" in specification and not self.is_law
        self.resolutions: list[Transverse] = [Planar()]
        if "period" in specification:
            with about("period"):
                period = arguments.positive(
                    "The period", specification.number("period", parameters)
                )
            modes = specification.modes(parameters)
            self.resolutions = [Fourier(period, (3 * modes) // 4), Fourier(period, modes)]

    def find(self, neighbour: Found | None) -> Found:
        if self.given.formula:
            with about("formula"):
                found = [self._exact(transverse) for transverse in self.resolutions]
            return replace(found[-1], rougher=found[0] if len(found) > 1 else None)
        ends, speed = self._end_states(neighbour)
        if self.is_law:
            self.planar = integrated_from(self.planar, ends[0], speed)
        with about(next((key for key in ("guess", "data") if key in self.given), "profile")):
            if self.given.data and not neighbour:
                return self._from_data(ends, speed)
            return self._solve(ends, speed, neighbour, self.finds_speed)

    def _solve(
        self, ends: tuple[Array, Array], speed: float, neighbour: Found | None, find_speed: bool
    ) -> Found:
        """First roughly, with fewer modes if there are any, and then in full."""
        first, last = self.resolutions[0], self.resolutions[-1]
        steady, wide = replace(self.planar, transverse=first), _as_modes(ends, first)
        if neighbour and (old := neighbour.rougher or neighbour):
            guess = _with_modes(old.profile, old.steady.transverse, first)
            guess = replace(shifted_ends(guess, _as_modes(_means(old), first), wide), speed=speed)
        else:
            guess = self._first_guess(steady, wide, speed, find_speed)
        rough = Found(
            steady, _from_guess(steady, guess, wide, find_speed and not neighbour, find_speed), wide
        )
        steady, wide = replace(steady, transverse=last), _as_modes(ends, last)
        guess = _with_modes(rough.profile, first, last)
        tolerance = FINE if isinstance(last, Planar) else ROUGH / 10
        return Found(
            steady,
            connect(pose(steady, guess, wide, find_speed), guess, tolerance, guess.edges),
            wide,
            rough,
        )

    def _first_guess(
        self, steady: Steady, ends: tuple[Array, Array], speed: float, find_speed: bool
    ) -> Profile:
        size, width = steady.transverse.size, 1.0

        def values(x: Array) -> Array:
            front = ends[0] + (ends[1] - ends[0]) * (1 + np.tanh(x[:, None] / width)) / 2
            shapes = (
                self.given.guess(x, steady.transverse.y, self.parameters)
                if self.given.guess
                else []
            )
            for index, shape in enumerate(shapes):
                if shape is not None:
                    front[:, index * size : (index + 1) * size] = steady.transverse.project(shape)
            if not np.isfinite(front).all():
                raise InputError(
                    f"The guess is not finite at x = {x[np.isfinite(front).all(axis=1).argmin()]:.4g}."
                )
            return front

        if self.given.data:
            return as_profile(_smoothed(*self.given.data), self.given.data[0], steady.order, speed)
        if not self.given.guess:
            if np.array_equal(*ends):
                raise InputError(
                    "The end states are the same, so the wave is a pulse and needs a guess."
                )
            trial = as_profile(values, _LINE, steady.order, speed)
            width = sum(decay_lengths(pose(steady, trial, ends, find_speed), trial))
        return as_profile(values, _LINE * max(1.0, width / 10), steady.order, speed)

    def _from_data(self, ends: tuple[Array, Array], speed: float) -> Found:
        assert self.given.data
        try:
            found = self._solve(ends, speed, None, self.finds_speed)
        except ConvergenceError:
            if self.is_law or "speed_guess" in self.given:
                raise
            found = self._solve(ends, speed, None, True)  # the given speed may be rounded too
            if abs(found.profile.speed - speed) > 0.01 * abs(speed):
                raise InputError(
                    f"The data belong to the speed {found.profile.speed:.6g}, not {speed:.6g}; "
                    "give that, or speed_guess."
                ) from None
        x, values = self.given.data
        # The phase condition may have moved the profile a little along x.
        miss, slope = (found.profile(x) - values).ravel(), found.profile.derivatives(x)[1].ravel()
        shift = miss @ slope / max(slope @ slope, 1e-300)
        misfit = float(
            np.abs(found.profile(x - shift) - values).max() / np.ptp(values, axis=0).max()
        )
        if not misfit <= _WORST_DATA:
            raise InputError(
                f"The data are {misfit:.0%} away from the nearest solution of the equations; check the "
                "parameters, the speed and the order of the columns."
            )
        return replace(found, data_misfit=misfit)

    def _end_states(self, neighbour: Found | None) -> tuple[tuple[Array, Array], float]:
        given, state = self.given, partial(self.given.state, parameters=self.parameters)
        speed = given.number("speed", self.parameters, given.number("speed_guess", self.parameters))
        if neighbour and "speed" not in given:
            speed = neighbour.profile.speed
        exact, rough = [state("left"), state("right")], [state("left_guess"), state("right_guess")]
        for index, seen in enumerate(self._seen_ends()):
            if SIDE_NAMES[SIDES[index]] not in given:
                rough[index] = np.where(np.isnan(rough[index]), seen, rough[index])
        same = np.isnan(exact[1]).all() and (
            np.isnan(rough[1]).all()
            or np.array_equal(rough[0], rough[1])
            or np.array_equal(exact[0], rough[1])
        )
        free = [np.isnan(e) & ~np.isnan(r) for e, r in zip(exact, rough, strict=True)]
        if self.is_law:
            free[1] = np.isnan(exact[1])
        start = _means(neighbour) if neighbour else rough
        left, right = (np.where(f, s, e) for e, s, f in zip(exact, start, free, strict=True))
        left = np.nan_to_num(left)
        with about("right" if "right" in given else "right_guess"):
            if self.is_law:
                right = np.where(np.isnan(right), left, right)
                right, speed = rankine_hugoniot(
                    self.planar, left, right, free[1], speed, "speed" not in given
                )
                return (left, right), speed
        with about("left"):
            left = equilibrium(self.planar, left, free[0], -1, speed)
        with about("right"):
            return (
                left,
                left if same else equilibrium(self.planar, np.nan_to_num(right), free[1], 1, speed),
            ), speed

    def _seen_ends(self) -> Array:
        """The end states that the guess or the data show; NaN where they show none."""
        if self.given.data:
            values = self.given.data[1]
            ends, noise = values[[0, -1]].copy(), 5e-3 * np.ptp(values, axis=0)
            ends[:] = np.where(np.abs(ends[0] - ends[1]) < noise, ends.mean(axis=0), ends)
            return np.where(np.abs(ends) < noise, 0, ends)
        shapes = (
            self.given.guess(np.array([-FAR, FAR]), np.zeros(1), self.parameters)
            if self.given.guess
            else []
        )
        ends = np.full((2, len(self.planar.names)), np.nan)
        for index, shape in enumerate(shapes):
            ends[:, index] = np.nan if shape is None else shape[:, 0].round(9)
        return ends

    def _exact(self, transverse: Transverse) -> Found:
        assert self.given.formula

        def function(shape: Shape) -> Callable[[Array], Array]:
            def values(x: Array) -> Array:
                result = np.hstack(
                    [transverse.project(v) for v in shape(x, transverse.y, self.parameters)]
                )
                if not np.isfinite(result).all():
                    raise NoValue(
                        f"The formula is not finite at x = {x[np.isfinite(result).all(axis=1).argmin()]:.4g}."
                    )
                return result

            return values

        functions = [function(shape) for shape in self.given.formula]

        def along(side: int, distances: Array) -> Array:
            return functions[0](side * distances)[:, None]

        scans = [
            scan_half_line(
                partial(along, side),
                0,
                1,
                SIDE_NAMES[side],
                "The formula",
            )
            for side in SIDES
        ]
        x = np.linspace(-scans[0].reach, scans[1].reach, 4001) * 1.1
        centre, width = centre_and_width(x, functions[0](x))
        profile = Profile(
            functions,
            graded_edges(centre, width, x[0], x[-1]),
            self.given.number("speed", self.parameters),
        )
        left, right = profile(x[[0, -1]])
        steady = replace(self.planar, transverse=transverse)
        if self.is_law:
            fixed = np.zeros(len(left), bool)
            speed = rankine_hugoniot(
                steady, left, right, fixed, profile.speed, "speed" not in self.given
            )[1]
            steady, profile = integrated_from(steady, left, speed), replace(profile, speed=speed)
        found = Found(steady, profile, (left, right))
        if not found.residual <= (_EXACT if isinstance(transverse, Planar) else 1e-3):
            raise InputError(
                f"The formula does not solve the equations at the speed {profile.speed:.6g}, as its "
                f"residual is {found.residual:.1e}; correct it, or give it as a guess."
            )
        return found


def _from_guess(
    steady: Steady, guess: Profile, ends: tuple[Array, Array], retry: bool, find_speed: bool
) -> Profile:
    """A speed that is guessed too low can leave no solution nearby, so a higher one is tried too."""
    try:
        return connect(pose(steady, guess, ends, find_speed), guess, ROUGH)
    except ConvergenceError:
        if not retry or not guess.speed:
            raise
    return _from_guess(steady, replace(guess, speed=3 * guess.speed), ends, False, find_speed)


def _smoothed(x: Array, values: Array) -> Callable[[Array], Array]:
    """A spline that leaves out what fourth differences show to be noise."""
    from scipy.interpolate import UnivariateSpline

    splines = []
    for column in values.T:
        noise = max(np.median(np.abs(np.diff(column, 4))) / 4, 1e-5 * np.ptp(column), 1e-300)
        with warnings.catch_warnings(action="ignore"):  # any fit will do for a guess
            splines.append(UnivariateSpline(x, column, s=2 * len(x) * noise**2, ext="const"))
    return lambda points: np.column_stack([spline(points) for spline in splines])


def _means(found: Found) -> tuple[Array, Array]:
    size = found.steady.transverse.size
    return found.ends[0][::size], found.ends[1][::size]


def _as_modes(ends: tuple[Array, Array], transverse: Transverse) -> tuple[Array, Array]:
    left, right = (np.kron(state, np.eye(transverse.size)[0]) for state in ends)
    return left, right


def _with_modes(profile: Profile, old: Transverse, new: Transverse) -> Profile:
    """The same profile with modes added or dropped."""
    count = profile(profile.edges[:1]).shape[1] // old.size
    change = np.kron(np.eye(count), np.eye(old.size, new.size))
    if old.size == new.size:
        return profile
    return replace(
        profile, functions=[lambda x, f=function: f(x) @ change for function in profile.functions]
    )
