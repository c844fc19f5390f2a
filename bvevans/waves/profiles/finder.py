"""From the description of a wave, at given parameters, to its end states and its profile."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bvevans.errors import ConvergenceError, InputError, NoValue, about
from bvevans.problem.ends import SIDE_NAMES, SIDES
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
from bvevans.waves.profiles.place import Place, locate, sizes_of
from bvevans.waves.profiles.profile import Profile, graded_edges
from bvevans.waves.profiles.samples import misfit_of, seen_ends, smoothed
from bvevans.waves.profiles.scales import relative_residual, resized
from bvevans.waves.profiles.specification import Shape, Shapes, Specification
from bvevans.waves.profiles.states import equilibrium, integrated_from, rankine_hugoniot
from bvevans.waves.profiles.steady import Steady

_EXACT = 1e-9  # the largest residual of a formula
_EXACT_IN_MODES = 1e-3  # on a cylinder, where the modes that are left out add to it
_WORST_DATA = 0.05  # data that are further from the solution belong to another wave
_ROUNDED_SPEED = 0.01  # two digits of a speed are right
_TAIL = 1e-9  # of the size of a guess; what is left of it far out, and is no end state
_MARGIN = 1.1  # a formula's domain goes this much further than it takes to settle


@dataclass(frozen=True)
class Found:
    """`rougher` is a less accurate version, by which the effect of the profile's error is judged."""

    steady: Steady
    profile: Profile
    ends: tuple[Array, Array]
    rougher: "Found | None" = None
    data_misfit: float | None = None
    planar: "Found | None" = None  # the same without modes, if it does not depend on y

    @property
    def residual(self) -> float:
        solved = self.planar or self
        return relative_residual(solved.steady, solved.profile)


class Finder:
    def __init__(self, specification: Specification, parameters: Array) -> None:
        self.given, self.parameters = specification, parameters
        self.planar = Steady(specification.equations, parameters, Planar())
        self.is_law = isinstance(specification.equations, ConservationLaw)
        self.finds_speed = "speed_guess" in specification and not self.is_law
        self.resolutions: list[Transverse] = [Planar()]
        self.cylinders: list[Fourier] = []
        if "period" in specification:
            with about("period"):
                period = arguments.positive(
                    "The period", specification.number("period", parameters)
                )
            modes = specification.modes(parameters)
            self.cylinders = [Fourier(period, (3 * modes) // 4), Fourier(period, modes)]
            if not specification.is_planar:
                self.resolutions = [*self.cylinders]
        if specification.coefficients:
            self.planar = replace(self.planar, setting=self._locate(specification.coefficients))

    def find(self, neighbour: Found | None) -> Found:
        if not (self.cylinders and self.given.is_planar):
            return self._find(neighbour)
        found = self._find(neighbour and neighbour.planar)
        rougher = _on_cylinder(found.rougher or found, self.cylinders[0])
        return replace(_on_cylinder(found, self.cylinders[1]), rougher=rougher)

    def _find(self, neighbour: Found | None) -> Found:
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
        profile = connect(pose(steady, guess, wide, find_speed), guess, tolerance, guess.edges)
        return Found(steady, resized(steady, profile), wide, rough)

    def _first_guess(
        self, steady: Steady, ends: tuple[Array, Array], speed: float, find_speed: bool
    ) -> Profile:
        if self.given.data:
            place = Place.of_samples(self.given.data[0])
            return as_profile(smoothed(*self.given.data), place, steady, speed)
        size = steady.transverse.size

        def values(centre: float, width: float, x: Array) -> Array:
            front = ends[0] + (ends[1] - ends[0]) * (1 + np.tanh((x[:, None] - centre) / width)) / 2
            # Beyond its place a guess has settled, and may overflow.
            within, y = np.clip(x, place.x[0], place.x[-1]), steady.transverse.y
            guess = self.given.guess
            shapes = guess.levels[0](within, y, self.parameters) if guess else []
            for index, shape in enumerate(shapes):
                if shape is not None:
                    front[:, index * size : (index + 1) * size] = steady.transverse.project(shape)
            if not np.isfinite(front).all():
                raise InputError(
                    f"The guess is not finite at x = {x[np.isfinite(front).all(axis=1).argmin()]:.4g}."
                )
            return front

        if np.array_equal(*ends) and not self.given.guess:
            raise InputError(
                "The end states are the same, so the wave is a pulse and needs a guess."
            )
        place = self._guess_place or self._default_place(np.array(ends), speed)

        def with_fronts(width: float) -> Profile:
            x = Place.around(place.centre, width).x
            x = np.union1d(x, place.x) if self._guess_place else x
            shape = partial(values, place.centre, width)
            return as_profile(shape, replace(place, x=x), steady, speed)

        missing = np.isnan(self._seen_ends()[0][0])
        if not (ends[0] != ends[1])[::size][missing].any():
            return as_profile(partial(values, place.centre, place.width), place, steady, speed)
        trial = with_fronts(place.width)
        return with_fronts(sum(decay_lengths(pose(steady, trial, ends, find_speed), trial)))

    @cached_property
    def _guess_place(self) -> Place | None:
        return self._locate(self.given.guess) if self.given.guess else None

    def _locate(self, shapes: Shapes) -> Place | None:
        """None if they do not depend on x."""
        marks, y = shapes.landmarks(self.parameters), self.resolutions[0].y
        if len(marks) < 2:  # they have no length of their own
            length = self.planar.dimensions.units(np.zeros(len(self.planar.names))).length
            marks = marks.sum() + np.array([-length, 0, length])

        def values(x: Array) -> Array:
            given = [v for v in shapes.levels[0](x, y, self.parameters) if v is not None]
            return np.stack(given or [np.zeros((len(x), 1))], axis=1)

        return locate(values, marks)

    def _default_place(self, states: Array, speed: float) -> Place:
        """For a wave that shows none: that of the coefficients, or the equations' own length."""
        if self.planar.setting:
            return self.planar.setting
        sizes = sizes_of(states, len(self.planar.names))
        return Place.around(0.0, self.planar.dimensions.units(sizes, speed=speed).length)

    def _from_data(self, ends: tuple[Array, Array], speed: float) -> Found:
        assert self.given.data
        try:
            found = self._solve(ends, speed, None, self.finds_speed)
        except ConvergenceError:
            if self.is_law or "speed_guess" in self.given:
                raise
            found = self._solve(ends, speed, None, True)  # the given speed may be rounded too
            if abs(found.profile.speed - speed) > _ROUNDED_SPEED * abs(speed):
                raise InputError(
                    f"The data belong to the speed {found.profile.speed:.6g}, not {speed:.6g}; "
                    "give that, or speed_guess."
                ) from None
        misfit, beyond_noise = misfit_of(found.profile, *self.given.data)
        if not beyond_noise <= _WORST_DATA:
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
        shown, sizes = self._seen_ends()
        for index, seen in enumerate(shown):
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
        right = np.nan_to_num(right)
        sizes = np.abs([sizes, left, right]).max(axis=0)
        with about("left"):
            left = equilibrium(self.planar, left, free[0], -1, speed, sizes)
        with about("right"):
            return (
                left,
                left if same else equilibrium(self.planar, right, free[1], 1, speed, sizes),
            ), speed

    def _seen_ends(self) -> tuple[Array, Array]:
        """The end states that the guess or the data show, or NaN; and the sizes, or 0."""
        m = len(self.planar.names)
        if self.given.data:
            return seen_ends(self.given.data[1]), sizes_of(self.given.data[1], m)
        ends, sizes = np.full((2, m), np.nan), np.zeros(m)
        if self.given.guess:
            x = self._guess_place.x if self._guess_place else np.ones(1)
            shapes = self.given.guess.levels[0](x, np.zeros(1), self.parameters)
            for index, shape in enumerate(shapes):
                if shape is not None:
                    ends[:, index] = shape[[0, -1], 0]
                    sizes[index] = np.abs(shape[np.isfinite(shape)]).max(initial=0)
        ends[np.isinf(ends)] = np.nan
        ends[1] = np.where(np.abs(ends[1] - ends[0]) < _TAIL * sizes, ends[0], ends[1])
        return np.where(np.abs(ends) < _TAIL * sizes, 0, ends), sizes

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

        functions = [function(shape) for shape in self.given.formula.levels]
        speed, place = self.given.number("speed", self.parameters), self._locate(self.given.formula)
        if place is None:
            place = self._default_place(functions[0](np.ones(1)), speed)
        elif not all(place.settles):
            functions[0](place.x)  # or else it is not finite
            raise InputError(
                f"The formula does not settle to a limit at the {SIDE_NAMES[SIDES[place.settles[0]]]} "
                "end, or settles only algebraically. It must converge exponentially."
            )
        low, high = place.centre + _MARGIN * (np.array(place.reach) - place.centre)
        edges = graded_edges(
            place.centre,
            place.width,
            min(low, place.centre - place.width),
            max(high, place.centre + place.width),
        )
        sizes = sizes_of(functions[0](place.x), len(self.planar.names))
        profile = Profile(functions, edges, speed, sizes)
        left, right = profile(edges[[0, -1]])
        steady = replace(self.planar, transverse=transverse)
        if self.is_law:
            fixed = np.zeros(len(left), bool)
            speed = rankine_hugoniot(
                steady, left, right, fixed, profile.speed, "speed" not in self.given
            )[1]
            steady, profile = integrated_from(steady, left, speed), replace(profile, speed=speed)
        found = Found(steady, resized(steady, profile), (left, right))
        if not found.residual <= (_EXACT if isinstance(transverse, Planar) else _EXACT_IN_MODES):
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


def _on_cylinder(found: Found, cylinder: Fourier) -> Found:
    steady, ends = found.steady, _as_modes(found.ends, cylinder)
    offset = np.kron(steady.offset + 0 * found.ends[0], np.eye(cylinder.size)[0])
    profile = _with_modes(found.profile, steady.transverse, cylinder)
    return Found(
        replace(steady, transverse=cylinder, offset=offset),
        replace(profile, ends=profile.ends and ends),
        ends,
        data_misfit=found.data_misfit,
        planar=found,
    )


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
