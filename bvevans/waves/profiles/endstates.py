"""The end states and the speed that the description of a wave gives, and what it leaves open."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from bvevans.errors import about
from bvevans.linalg.leastsquares import null_directions
from bvevans.problem.ends import SIDE_NAMES, SIDES
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.transverse import Fourier, Planar
from bvevans.waves.profiles.frames import SPEED, Boundary, Frame, Free, Freedom, bounds_of
from bvevans.waves.profiles.phases import charges, no_rotation, require_rotating
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.scales import natural_units
from bvevans.waves.profiles.specification import Specification
from bvevans.waves.profiles.states import (
    equilibrium,
    integrated_from,
    rankine_hugoniot,
    slopes_and_terms,
)
from bvevans.waves.profiles.steady import Steady

_NAMES = [SIDE_NAMES[side] for side in SIDES]
_SLOW = 0.1  # of the natural speed; a slower one is no unit for its own changes
_WALL_STEPS = 8  # of Newton's method for a constant that meets the conditions; it is only a guess


class EndStates:
    """`shown` has the end states that the guess or the data show, or NaN, and `sizes` their sizes."""

    def __init__(self, given: Specification, planar: Steady, shown: Array, sizes: Array) -> None:
        self._given, self._planar, self._sizes = given, planar, sizes
        self._is_law = isinstance(given.equations, ConservationLaw)
        exact = np.array([given.state(name, planar.parameters) for name in _NAMES])
        rough = np.array([given.state(f"{name}_guess", planar.parameters) for name in _NAMES])
        unnamed = np.array([[not given.has_state(name)] for name in _NAMES])
        is_open = np.isinf(bounds_of(given.walls(planar.parameters)))[:, None]
        is_level = np.array_equal(shown[0], shown[1], equal_nan=True) and np.isnan(rough[1]).all()
        rough = np.where(np.isnan(rough) & unnamed, shown, rough)
        self._is_pulse = (
            not given.has_walls
            and np.isnan(exact[1]).all()
            and (is_level or any(np.array_equal(own[0], rough[1]) for own in (rough, exact)))
        )
        if not self._is_law:  # what a rough state leaves out is no better known than the rest
            is_rough = is_open & unnamed & ~np.isnan(rough).all(axis=1, keepdims=True)
            rough = np.where(is_rough, np.nan_to_num(rough), rough)
        self._rough, self._free = rough, np.isnan(exact) & ~np.isnan(rough)
        # A zero that the guess shows is meant, and may be the edge of where the equations have a value.
        self._movable = self._is_law | ~(unnamed & (shown == 0))
        # An unknown with no time derivative is left to the equations, if its state is not given.
        timed = [unknown for unknown, orders in planar.operator.jets.values() if orders[0]]
        self._constrained = ~np.isin(np.arange(len(sizes)), timed)
        if self._is_law:
            self._free |= np.isnan(exact) & (is_open if given.has_walls else [[False], [True]])
        self._override: tuple[int, int, float] | None = None

    def with_value(self, index: int, unknown: int, value: float) -> Self:
        """With one entry of an end state changed, and the speed, and the rest of a shock, to suit."""
        other = copy.copy(self)
        other._override, other._free = (index, unknown, value), self._free.copy()
        other._free[1] |= self._is_law
        other._free[index, unknown] = False
        return other

    @property
    def _finds_speed(self) -> bool:
        return "speed" not in self._given or self._override is not None

    def at(self, parameters: Array, near: Frame | None = None) -> Frame:
        """Of a planar wave. What is known only roughly is taken as `near` has it."""
        given, near = self._given, near and near.on(Planar())
        parameters = given.with_frequencies(parameters, near.steady.parameters if near else None)
        steady, walls = replace(self._planar, parameters=parameters), given.walls(parameters)
        speed = given.number("speed", parameters, given.number("speed_guess", parameters))
        if near and self._finds_speed:
            speed = near.speed
        exact = [given.state(name, parameters) for name in _NAMES]
        ends = np.where(self._free, near.ends if near else self._rough, exact)
        if self._override:
            ends[self._override[:2]] = self._override[2]
        if self._is_law and not any(walls):
            left = np.nan_to_num(ends[0])
            right = np.where(np.isnan(ends[1]), left, ends[1])
            with about("right" if "right" in given else "right_guess"):
                right, speed = rankine_hugoniot(
                    steady, left, right, self._free[1], speed, self._finds_speed
                )
            return Frame(integrated_from(steady, left, speed), (left, right), speed)
        missing, ends = np.isnan(ends), np.nan_to_num(ends)
        sizes = np.abs([self._sizes, *ends]).max(axis=0)
        for index, name in enumerate(_NAMES):
            with about(name):
                if self._is_pulse and index:
                    ends[1] = ends[0]
                elif not (walls[index] or self._is_law):
                    free = self._free[index] | missing[index] & self._constrained
                    ends[index] = equilibrium(steady, ends[index], free, SIDES[index], speed, sizes)
        for index in (0, 1, 0):
            if (wall := walls[index]) and missing[index].any():
                start = np.where(missing[index], ends[1 - index], ends[index])
                ends[index] = near.ends[index] if near else _meeting(steady, wall, start, speed)
        if self._is_law:
            ends = np.where(missing & np.isinf(bounds_of(walls))[:, None], ends[::-1], ends)
            steady = integrated_from(steady, ends[0 if walls[1] else 1], speed)
            if near and all(walls):
                steady = replace(steady, offset=near.steady.offset)
        return Frame(steady, (ends[0], ends[1]), speed, walls)

    def settle(self, frame: Frame) -> Frame:
        transverse = frame.steady.transverse
        settled = self.at(frame.steady.parameters, frame)
        if isinstance(transverse, Fourier):  # its period may be a formula in the parameters
            change = [
                self._given.number("period", s.parameters) for s in (self._planar, settled.steady)
            ]
            if change[0] != change[1]:
                transverse = replace(transverse, period=change[1])
        settled = settled.on(transverse)
        steady = replace(settled.steady, variant=frame.steady.variant, levels=frame.steady.levels)
        return replace(settled, steady=steady)

    def freedoms(self, frame: Frame, guess: Profile) -> list[Freedom]:
        """What the description asks to be found; and then, if there is more, all that it leaves open."""
        given, frame = self._given, frame.on(Planar())
        units = natural_units(frame.steady, guess)
        pace = max(abs(frame.speed), _SLOW * units.length * units.rate)
        speed, asked = Free(name=SPEED, speed=pace), list[Free]()
        finds_speed = "speed_guess" in given or self._override is not None
        if finds_speed and not self._is_law:
            asked.append(speed)
        asked += self._frequencies(frame, units.rate)
        if self._is_law and all(frame.walls):
            fluxes = slopes_and_terms(frame.steady, frame.ends[0], -1, frame.speed, units.sizes)[1]
            asked += [Free(name="the flux", offset=row) for row in np.diag(fluxes)]
        others = self._neutral(frame, units.sizes, pace)
        if not (finds_speed or self._is_law or given.has_walls or frame.steady.operator.has_x):
            # The speed that is given with data may be rounded.
            others += [speed] * ("data" in given or not ("speed" in given or self._is_pulse))
        return [self._freedom(free) for free in [asked, asked + others][: 1 + bool(others)]]

    def _frequencies(self, frame: Frame, rate: float) -> list[Free]:
        """They can change only together with a rotation that leaves the equations as they are."""
        require_rotating(frame)
        if not len(allowed := self._given.unknown_frequencies):
            return []
        basis, count = charges(frame), len(frame.steady.equations.parameters)
        changes = null_directions((allowed - allowed @ basis.T @ basis).T) @ allowed
        if not len(changes):
            raise no_rotation(len(basis) > 0)
        unit = np.abs(frame.steady.parameters[count:]).max() or rate
        return [
            Free(name="the frequency", parameters=np.append(np.zeros(count), unit * change))
            for change in changes
        ]

    def _freedom(self, free: list[Free]) -> Freedom:
        moves_ends = any(own.name != SPEED for own in free)
        return Freedom(tuple(free), self.settle) if moves_ends else Freedom(tuple(free))

    def _neutral(self, frame: Frame, sizes: Array, pace: float) -> list[Free]:
        """The directions in which the end states can move and still be end states."""
        steady, m = frame.steady, len(sizes)
        free = self._free & self._movable & np.isinf(frame.bounds)[:, None]
        if not free.any() or self._is_pulse and not self._is_law:
            return []
        blocks, rows = np.zeros((2, m, 2 * m + 1)), np.ones((2, m))
        for index in frame.open_ends:
            slopes, rows[index] = slopes_and_terms(
                steady, frame.ends[index], SIDES[index], frame.speed, sizes
            )
            blocks[index, :, index * m : (index + 1) * m] = np.nan_to_num(slopes) * sizes
        is_shock = self._is_law and not any(frame.walls)
        if is_shock:  # the two fluxes stay equal
            still = [steady.residual(steady.constant(state, 1, 0.0))[0] for state in frame.ends]
            moving = [steady.residual(steady.constant(state, 1, pace))[0] for state in frame.ends]
            blocks[:, :, -1] = np.subtract(moving, still)
            blocks, rows = blocks[:1] - blocks[1:], rows.max(axis=0)
        elif self._is_law:  # any constant is a solution
            blocks[:] = 0
        columns = np.append(free, is_shock and self._finds_speed)
        matrix = blocks.reshape(-1, 2 * m + 1) / np.where(rows > 0, rows, 1).reshape(-1, 1)
        directions = null_directions(matrix[:, columns]) @ np.eye(2 * m + 1)[columns]
        return [
            Free(
                name="the end states", left=d[:m] * sizes, right=d[m:-1] * sizes, speed=d[-1] * pace
            )
            for d in directions
        ]


def _meeting(steady: Steady, wall: Boundary, state: Array, speed: float) -> Array:
    """The constant near `state` that comes nearest to meeting the conditions of a wall."""
    for _ in range(_WALL_STEPS):
        at = replace(steady.constant(state, 1, speed), x=np.array([wall.x]))
        miss, slopes = wall.conditions.values(at)[0], wall.conditions.linearised(at).get((0, 0))
        if slopes is None or not (np.isfinite(slopes).all() and np.isfinite(miss).all()):
            break
        state = state - np.linalg.lstsq(slopes[0], miss)[0]
    return state
