"""Copies of a guess with another height, width or speed, and how well each solves the equations."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.profiles.frames import SPEED, Frame
from bvevans.waves.profiles.guesses import as_profile, stretched
from bvevans.waves.profiles.place import Place, changes
from bvevans.waves.profiles.problem import Problem
from bvevans.waves.profiles.profile import Profile

_HEIGHTS, _WIDTHS = np.arange(-6, 7) / 2, np.arange(-6, 7) / 1.5  # in octaves
_SPEEDS = np.arange(-3.0, 4)
_START = 4.0  # the octaves that it counts as, to set a wave at rest moving at its natural speed
_RELUCTANCE = 0.03  # the part by which the residual must fall, for each octave away from the guess
_SAMPLES = 120  # they show a rough guess well enough
_APART = 0.9  # octaves between two copies that are both worth a try
_HUMPS = 6  # a guess that goes up and down by so many times its range is a pattern


class Copies:
    """Only an unknown that comes back to where it started has a height to change."""

    def __init__(self, problem: Problem, guess: Profile) -> None:
        self._problem, self._guess, frame = problem, guess, problem.frame
        walls = [bound for bound in frame.bounds if np.isfinite(bound)]
        self._centre = walls[0] if walls else guess.extent[0]
        self._pulses = (frame.ends[0] == frame.ends[1]) | bool(walls)
        self._base = np.mean(_end_states(frame), axis=0) * self._pulses

    def scaled(self, shape: Profile, height: float, width: float) -> Profile:
        """By so many octaves."""
        wide = stretched(shape, 2**width, self._centre, self._centre)
        factors = np.where(self._pulses, 2**height, 1)
        functions = [
            lambda x, f=function, j=order: factors * f(x) + (not j) * (1 - factors) * self._base
            for order, function in enumerate(wide.functions)
        ]
        return replace(wide, functions=functions)

    def best(self) -> Iterator[tuple[Frame, Profile]]:
        """Those whose terms come nearest to cancelling first, each unlike those before it."""
        x, shapes = _few_points(self._guess), [self._guess, *self._shorter_patterns()]
        samples, frames = [shape.derivatives(x) for shape in shapes], self._frames()

        def cost(option: tuple[int, float, float, float]) -> float:
            shape, height, width, pace = option
            factors = np.where(self._pulses, 2**height, 1)
            scaled = (
                samples[shape] * factors / 2 ** (width * np.arange(len(samples[0])))[:, None, None]
            )
            scaled[0] += (1 - factors) * self._base
            miss = _imbalance(frames[pace], self._centre + 2**width * (x - self._centre), scaled)
            return reluctant(miss, *option)

        varies = (np.ptp(samples[0][0], axis=0) > 0) & self._pulses
        # A pattern has the wavelength that it was given.
        is_held = all(self._problem.frame.walls) or len(shapes) > 1
        heights, widths = _HEIGHTS if varies.any() else [0.0], [0.0] if is_held else _WIDTHS
        with np.errstate(all="ignore"):
            options = sorted(product(range(len(shapes)), heights, widths, frames), key=cost)
        tried = np.empty((0, 4))
        for option in filter(any, options):
            if (np.abs(tried - option).sum(axis=1) >= _APART).all():
                tried, (shape, height, width, pace) = np.vstack([tried, option]), option
                scaled = self.scaled(shapes[shape], height, width)
                yield frames[pace], replace(scaled, speed=frames[pace].speed)

    def _frames(self) -> dict[float, Frame]:
        """At other speeds, if that is free, by their distance from the guess."""
        frame = self._problem.frame
        frames, paces = (
            {0.0: frame},
            [f.speed for f in self._problem.freedom.free if f.name == SPEED],
        )
        if paces and frame.speed:
            return {octaves: replace(frame, speed=frame.speed * 2**octaves) for octaves in _SPEEDS}
        for pace, sign, octaves in product(paces, (1, -1), _SPEEDS):
            frames[sign * (_START + octaves)] = replace(frame, speed=sign * pace * 2**octaves)
        return frames

    def _shorter_patterns(self) -> Iterator[Profile]:
        """With its outer humps faded, if it has many."""
        guess, base = self._guess, self._base
        x, (centre, width) = guess.points, guess.extent
        if self._pulses.all() and changes(guess(x), guess.sizes).sum() > _HUMPS:
            for reach in (width, width / 2):

                def faded(x: Array, reach: float = reach) -> Array:
                    envelope = np.exp(-(((x[:, None] - centre) / reach) ** 2))
                    return np.asarray(base + (guess(x) - base) * envelope)

                yield as_profile(faded, Place.of_samples(x), self._problem.frame)


def imbalance(frame: Frame, profile: Profile) -> float:
    x = _few_points(profile)
    with np.errstate(all="ignore"):
        return _imbalance(frame, x, profile.derivatives(x))


def reluctant(miss: float, *octaves: float) -> float:
    return miss * (1 + _RELUCTANCE * sum(map(abs, octaves)))


def _few_points(profile: Profile) -> Array:
    return profile.points[:: 1 + len(profile.points) // _SAMPLES]


def _end_states(frame: Frame) -> list[Array]:
    return [frame.ends[index] for index in frame.open_ends] or [0 * frame.ends[0]]


def _imbalance(frame: Frame, x: Array, derivatives: Array) -> float:
    """The residual, against the terms that the departure from the end states makes."""
    at = frame.steady.background(x, derivatives, frame.speed)
    departures = np.abs(derivatives)
    departures[0] = np.min([np.abs(derivatives[0] - state) for state in _end_states(frame)], axis=0)
    terms = by_order(frame.steady.terms(at), 0).items()
    sizes = sum(np.abs(matrices) @ departures[order][..., None] for order, matrices in terms)
    groups = len(x), len(frame.steady.equations.unknowns), -1
    miss, size = (
        np.gradient(x) @ np.square(part).reshape(groups).sum(axis=2)
        for part in (frame.steady.residual(at), sizes)
    )
    return float(np.nan_to_num(np.sqrt(miss / size)[size != 0].sum(), nan=np.inf))
