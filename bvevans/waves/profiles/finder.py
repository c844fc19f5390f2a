"""From the description of a wave, at given parameters, to its end states and its profile."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.waves.equations.transverse import Fourier, Planar, Transverse
from bvevans.waves.profiles.connection import FINE, ROUGH, Solution, connect
from bvevans.waves.profiles.cylinder import with_modes
from bvevans.waves.profiles.endstates import EndStates
from bvevans.waves.profiles.exact import from_formula
from bvevans.waves.profiles.frames import Frame, Freedom
from bvevans.waves.profiles.guesses import Guesses, carried_over
from bvevans.waves.profiles.place import changes
from bvevans.waves.profiles.problem import Hold, Problem
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.samples import misfit_of
from bvevans.waves.profiles.scales import relative_residual, resized
from bvevans.waves.profiles.specification import Specification
from bvevans.waves.profiles.speeds import fitted_speed, jump_speed
from bvevans.waves.profiles.steady import Steady
from bvevans.waves.profiles.strategies.search import NEWTON, Search, in_turn, newton
from bvevans.waves.profiles.strategies.weakening import weaken

_WORST_DATA = 0.05  # data that are further from the solution belong to another wave
_ROUNDED_SPEED = 0.01  # two digits of a speed are right
_OUTSIDE = 1e-3  # the share of the wave beyond each end of its extent
_NEAR_GUESS, _NEAR_DATA = 0.5, 0.05  # a wave at this distance is the one that was meant


@dataclass(frozen=True)
class Found:
    """`rougher` is a less accurate version, by which the effect of the profile's error is judged."""

    frame: Frame
    profile: Profile
    strategy: str
    level: int = 0  # which of the freedoms of its end states it needs
    rougher: "Found | None" = None
    data_misfit: float | None = None
    planar: "Found | None" = None  # the same without modes, if it does not depend on y

    @property
    def steady(self) -> Steady:
        return self.frame.steady

    @property
    def ends(self) -> tuple[Array, Array]:
        return self.frame.ends

    @property
    def residual(self) -> float:
        solved = self.planar or self
        return relative_residual(solved.steady, solved.profile)

    @property
    def extent(self) -> tuple[float, float]:
        """The interval of x that holds all but a thousandth of the wave."""
        profile, (left, right) = self.profile, self.frame.walls
        change = np.append(0, np.cumsum(changes(profile(profile.points), profile.sizes)))
        centre, width = profile.extent
        low, high = centre - width, centre + width
        if change[-1]:
            low, high = np.interp([_OUTSIDE, 1 - _OUTSIDE], change / change[-1], profile.points)
        return left.x if left else float(low), right.x if right else float(high)

    def on(self, transverse: Transverse) -> "Found":
        """The same with transverse modes added or dropped."""
        frame, old, profile = self.frame.on(transverse), self.steady.transverse, self.profile
        if old.size != transverse.size:
            profile = with_modes(profile, old.size, transverse.size)
        return replace(self, frame=frame, profile=profile, rougher=None)


Kind = TypeVar("Kind", bound=Found)


class Finder:
    """A profile is found roughly, with fewer modes if there are any, and then in full."""

    def __init__(self, specification: Specification, parameters: Array) -> None:
        self.given, self.parameters = specification, specification.with_frequencies(parameters)
        self.resolutions: list[Transverse] = [Planar()]
        self.cylinders: list[Fourier] = []
        if "period" in specification:
            with about("period"):
                period = specification.number("period", self.parameters)
                period = arguments.positive("The period", period)
            modes = specification.modes(self.parameters)
            self.cylinders = [Fourier(period, (3 * modes) // 4), Fourier(period, modes)]
            if not specification.is_planar:
                self.resolutions = [*self.cylinders]
        planar = Steady(specification.equations, self.parameters, Planar())
        self.guesses = Guesses(specification, planar, self.resolutions[0].y)

    @cached_property
    def states(self) -> EndStates:
        return EndStates(self.given, self.guesses.planar, *self.guesses.seen_ends())

    def find(self, neighbour: Found | None) -> Found:
        """From the description alone, or from the wave at nearby parameters."""
        if self.given.formula:
            with about("formula"):
                exact = [from_formula(self.given, self.guesses, own) for own in self.resolutions]
            found = [Found(solution.frame, solution.profile, "formula") for solution in exact]
            return self._padded(replace(found[-1], rougher=found[0] if len(found) > 1 else None))
        old = neighbour and self.rough(neighbour)
        frame = self.states.at(self.parameters, old.frame if old else None).on(self.resolutions[0])
        with about(next((key for key in ("guess", "data") if key in self.given), "profile")):
            return self._followed(frame, old) if old else self._searched(frame)

    def guessed(self) -> Found:
        """The first guess, as if it were the wave."""
        frame = self.states.at(self.parameters).on(self.resolutions[0])
        frame, guess = self._start(frame, False)
        return Found(frame, resized(frame.steady, guess), "guess")

    def rough(self, found: Found) -> Found:
        """The version of a wave that others are continued from."""
        found = found.planar or found
        return (found.rougher or found).on(self.resolutions[0])

    def freedom(self, found: Found) -> Freedom:
        freedoms = self.states.freedoms(found.frame, found.profile)
        return freedoms[min(found.level, len(freedoms) - 1)]

    def polished(self, rough: Found, freedom: Freedom, *holds: Hold) -> Found:
        """To full accuracy, with all the modes."""
        transverse = rough.steady.transverse
        if isinstance(transverse, Fourier):
            transverse = replace(transverse, modes=self.cylinders[-1].modes)
        start = rough.on(transverse)

        def refine(problem: Problem, guess: Profile) -> Solution:
            tolerance = FINE if isinstance(transverse, Planar) else ROUGH / 10
            return connect(replace(problem, holds=holds), guess, tolerance, guess.edges)

        search = Search(start.frame, start.profile, [freedom])
        solution = search.run({"refinement of the mesh": refine}).solution
        profile = resized(solution.frame.steady, solution.profile)
        return self._padded(replace(rough, frame=solution.frame, profile=profile, rougher=rough))

    def _followed(self, frame: Frame, old: Found) -> Found:
        guess = carried_over(old.profile, old.frame, frame)
        freedom = self.freedom(replace(old, frame=frame))
        solution = Search(frame, guess, [freedom]).run({NEWTON: newton}).solution
        rough = Found(solution.frame, solution.profile, "continuation", old.level)
        return self.polished(rough, freedom)

    def _searched(self, frame: Frame) -> Found:
        given = self.given
        frame, guess = self._start(frame, "speed" not in given)
        freedoms = self.states.freedoms(frame, guess)
        weaker = partial(weaken, self.states, partial(self._start, finds_speed=True))
        is_unsaid = given.data and "speed" not in given and "speed_guess" not in given
        moving = fitted_speed(frame, guess) if is_unsaid and not frame.speed else None
        search = Search(
            frame, guess, freedoms, _NEAR_GUESS, bool(given.guess or given.data), moving=moving
        )
        if given.data:  # they show the wave itself, and no other will do
            search = replace(search, near=_NEAR_DATA, agreeing=np.inf)
        success = search.run(in_turn(weaker))
        solution = success.solution
        rough = Found(solution.frame, solution.profile, success.strategy, success.level)
        found = self.polished(rough, freedoms[success.level])
        return against_data(found, given, frame.speed) if given.data else found

    def _start(self, frame: Frame, finds_speed: bool) -> tuple[Frame, Profile]:
        """With the speed that the end states leave no choice about, if an equation conserves."""
        guess = self.guesses.first(frame, finds_speed)
        speed = jump_speed(frame, guess) if finds_speed else None
        if speed is not None:
            frame = replace(frame, speed=speed)
            guess = self.guesses.first(frame, finds_speed)
        return frame, guess

    def _padded(self, found: Found) -> Found:
        """A planar wave on a cylinder has zeros for its modes."""
        if not (self.cylinders and self.given.is_planar):
            return found
        period = self.given.number("period", found.steady.parameters)
        few, all_modes = (replace(cylinder, period=period) for cylinder in self.cylinders)
        rougher = replace((found.rougher or found).on(few), planar=found.rougher or found)
        return replace(found.on(all_modes), planar=found, rougher=rougher)


def against_data(found: Kind, given: Specification, speed: float) -> Kind:
    assert given.data
    if "speed" in given and abs(found.frame.speed - speed) > _ROUNDED_SPEED * abs(speed):
        raise InputError(
            f"The data belong to the speed {found.frame.speed:.6g}, not {speed:.6g}; "
            "give that, or speed_guess."
        )
    misfit, beyond_noise = misfit_of((found.planar or found).profile, *given.data)
    if not beyond_noise <= _WORST_DATA:
        raise InputError(
            f"The data are {misfit:.0%} away from the nearest solution of the equations; check the "
            "parameters, the speed and the order of the columns."
        )
    return replace(found, data_misfit=misfit)
