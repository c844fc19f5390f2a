"""The first guess at a profile, from a formula, from samples, or from its end states alone."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.profiles.frames import Frame, Freedom, bounds_of
from bvevans.waves.profiles.mesh import edges_between
from bvevans.waves.profiles.piecewise import Piecewise
from bvevans.waves.profiles.place import Place, centre_and_width, locate, sizes_of
from bvevans.waves.profiles.problem import Stalled, pose
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.samples import seen_ends, smoothed
from bvevans.waves.profiles.specification import Shapes, Specification
from bvevans.waves.profiles.steady import Steady

_FIT = 7, 1e-3, 8  # degree, tolerance and depth: a guess need be no better
_DATA_FIT = 9, 1e-4, 10
_TAIL = 1e-9  # of the size of a guess; what is left of it far out, and is no end state
_FRONT = 0.2  # a component is a front if its jump is this part of its range


class Guesses:
    """`y` are the points across a cylinder at which shapes are looked at."""

    def __init__(self, given: Specification, planar: Steady, y: Array) -> None:
        self._given, self._parameters, self._y = given, planar.parameters, y
        self._bounds, self.planar = bounds_of(given.walls(planar.parameters)), planar
        if given.coefficients:
            self.planar = replace(planar, setting=self.locate(given.coefficients))

    def first(self, frame: Frame, finds_speed: bool) -> Profile:
        given, (left, right) = self._given, frame.ends
        if given.data:
            planar = frame.on(Planar())
            ends = [None if planar.walls[index] else planar.ends[index] for index in (0, 1)]
            return as_profile(
                smoothed(*given.data, ends), Place.of_samples(given.data[0]), frame, _DATA_FIT
            )
        is_flat = np.array_equal(left, right) and not (given.guess or frame.steady.operator.has_x)
        if is_flat and not given.has_walls:
            raise InputError(
                "The end states are the same, so the wave is a pulse and needs a guess."
            )
        place = self._place or self.default_place(np.array(frame.ends), frame.speed)

        def with_fronts(width: float) -> Profile:
            x = Place.around(place.centre, width).within(*self._bounds).x
            x = np.union1d(x, place.x) if self._place else x
            return as_profile(
                partial(self._values, frame, place, width), replace(place, x=x), frame
            )

        missing = np.isnan(self.seen_ends()[0][0])
        if all(frame.walls) or not (left != right)[:: frame.steady.transverse.size][missing].any():
            return as_profile(partial(self._values, frame, place, place.width), place, frame)
        trial = with_fronts(place.width)
        # A speed that is still to be found may have no tails.
        with suppress(Stalled, InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            problem = pose(frame, trial, Freedom.of_speed(1.0) if finds_speed else Freedom())
            rates = [problem.tail_rates(problem.frame, trial, i) for i in frame.open_ends]
            return with_fronts(sum(1 / np.abs(own).min() for own in rates))
        return trial

    def seen_ends(self) -> tuple[Array, Array]:
        """The end states that the guess or the data show, or NaN; and the sizes, or 0."""
        given, m = self._given, len(self.planar.names)
        if given.data:
            return seen_ends(given.data[1]), sizes_of(given.data[1], m)
        ends, sizes = np.full((2, m), np.nan), np.zeros(m)
        if given.guess:
            x = self._place.x if self._place else np.clip(np.ones(1), *self._bounds)
            for index, shape in enumerate(given.guess.levels[0](x, np.zeros(1), self._parameters)):
                if shape is not None:
                    ends[:, index] = shape[[0, -1], 0]
                    sizes[index] = np.abs(shape[np.isfinite(shape)]).max(initial=0)
        ends[np.isinf(ends)] = np.nan
        ends[1] = np.where(np.abs(ends[1] - ends[0]) < _TAIL * sizes, ends[0], ends[1])
        return np.where(np.abs(ends) < _TAIL * sizes, 0, ends), sizes

    def locate(self, shapes: Shapes) -> Place | None:
        """None if they do not depend on x."""
        walls = [bound for bound in self._bounds if np.isfinite(bound)]
        marks = np.union1d(np.clip(shapes.landmarks(self._parameters), *self._bounds), walls)
        if len(marks) < 2:  # they have no length of their own
            length = self.planar.dimensions.units(np.zeros(len(self.planar.names))).length
            marks = marks.sum() + np.array([-length, 0, length])

        def values(x: Array) -> Array:
            fields = shapes.levels[0](np.clip(x, *self._bounds), self._y, self._parameters)
            return np.stack([v for v in fields if v is not None] or [np.zeros((len(x), 1))], axis=1)

        place = locate(values, marks)
        return place and place.within(*self._bounds)

    def default_place(self, states: Array, speed: float) -> Place:
        """For a wave that shows none: that of the coefficients, or the equations' own length."""
        (low, high), walls = self._bounds, [b for b in self._bounds if np.isfinite(b)]
        if len(walls) == 2:
            return Place.around((low + high) / 2, (high - low) / 2).within(low, high)
        if self.planar.setting:
            return self.planar.setting
        sizes = sizes_of(states, len(self.planar.names))
        length = self.planar.dimensions.units(sizes, speed=speed).length
        return Place.around(sum(walls), length).within(low, high)

    @cached_property
    def _place(self) -> Place | None:
        return self.locate(self._given.guess) if self._given.guess else None

    def _values(self, frame: Frame, place: Place, width: float, x: Array) -> Array:
        """The guess; and for the unknowns that it leaves out, a front of that width."""
        (left, right), (low, high) = frame.ends, self._bounds
        if all(frame.walls):
            part = (x - low) / (high - low)
        elif any(frame.walls):
            part = -np.expm1((low - x) / width) if frame.walls[0] else np.exp((x - high) / width)
        else:
            part = (1 + np.tanh((x - place.centre) / width)) / 2
        values, transverse = left + (right - left) * part[:, None], frame.steady.transverse
        # Beyond its place a guess has settled, and may overflow.
        within, size, guess = (
            np.clip(x, place.x[0], place.x[-1]),
            transverse.size,
            self._given.guess,
        )
        if "radial" in self._given:  # sin(x) / x has no value at the centre
            within = np.maximum(within, _TAIL * place.width)
        shapes = guess.levels[0](within, transverse.y, self._parameters) if guess else []
        for index, shape in enumerate(shapes):
            if shape is not None:
                values[:, index * size : (index + 1) * size] = transverse.project(shape)
        if not np.isfinite(values).all():
            raise InputError(
                f"The guess is not finite at x = {x[np.isfinite(values).all(axis=1).argmin()]:.4g}."
            )
        return np.asarray(values)


def as_profile(
    function: Callable[[Array], Array],
    place: Place,
    frame: Frame,
    fit: tuple[int, float, int] = _FIT,
) -> Profile:
    """A guess with derivatives, from one that need not have any."""
    x, steady = place.x, frame.steady
    values = function(x)
    sizes = sizes_of(
        np.vstack([values, *(frame.ends[i] for i in frame.open_ends)]),
        len(steady.equations.unknowns),
    )
    centre, width = centre_and_width(x, values, sizes) or (place.centre, place.width)
    reference = np.repeat(sizes, steady.transverse.size)
    edges = edges_between(centre, width, x[0], x[-1])
    functions = [Piecewise.fit(function, edges, *fit, lambda _: reference)]
    for _ in range(steady.order):
        functions.append(functions[-1].derivative())
    return Profile(functions, functions[0].edges, frame.speed, sizes)


def carried_over(profile: Profile, old: Frame, new: Frame) -> Profile:
    """A guess for nearby parameters: each component is stretched to fit its new end states."""
    if any(new.walls) and old.bounds != new.bounds:
        before, after = (np.array(frame.bounds)[np.isfinite(frame.bounds)] for frame in (old, new))
        factor = np.ptp(after) / np.ptp(before) if all(new.walls) else 1.0
        profile = stretched(profile, factor, before[0], after[0])
    (centre, width), jump = profile.extent, old.ends[1] - old.ends[0]
    front = np.abs(jump) > _FRONT * np.ptp(profile(profile.points), axis=0)
    ratio = np.where(front, (new.ends[1] - new.ends[0]) / np.where(front, jump, 1), 1)
    rest = new.ends[1] - new.ends[0] - ratio * jump

    def values(x: Array) -> Array:
        step = (1 + np.tanh((x[:, None] - centre) / width)) / 2
        return np.asarray(new.ends[0] + ratio * (profile(x) - old.ends[0]) + rest * step)

    higher = [lambda x, f=function: ratio * f(x) for function in profile.functions[1:]]
    return replace(profile, functions=[values, *higher], speed=new.speed)


def stretched(profile: Profile, factor: float, old: float, new: float) -> Profile:
    """Wider by a factor, with the point `old` moved to `new`."""
    functions = [
        lambda x, f=function, j=order: f(old + (x - new) / factor) / factor**j
        for order, function in enumerate(profile.functions)
    ]
    return replace(profile, functions=functions, edges=new + factor * (profile.edges - old))
