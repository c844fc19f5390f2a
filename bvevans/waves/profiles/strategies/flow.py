"""A rough profile on a grid, moved by linearly implicit steps in a frame that follows it.

The steps use finite differences, since collocation does not damp what a rough guess starts, and is
singular at a speed of zero.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bvevans.problem.ends import SIDES
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.profiles.adaptation import as_written
from bvevans.waves.profiles.connection import COLLAPSED
from bvevans.waves.profiles.frames import SPEED, Freedom
from bvevans.waves.profiles.guesses import as_profile
from bvevans.waves.profiles.levels import with_levels
from bvevans.waves.profiles.place import Place
from bvevans.waves.profiles.problem import Problem, Stalled
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.strategies.grid import Grid, smoothed
from bvevans.waves.profiles.tails import with_limits

LONGEST = 0.36  # a step that changes more, against the sizes, is not taken
_MOST_POINTS = 1500
_BLOWN_UP = 1e3  # times the size of the guess
_DECADES, _WIDTHS = 20.0, 8.0  # decay lengths and widths of the guess, to each end of the grid
_LEAD = 0.25  # the part of a travelling wave, from its front, that the frame moves with
_CALM = 0.35  # of its largest distance from the end state; there a wave is over
_LEFT = 0.3  # the least share of its value that one step leaves of an unknown that stays positive
_DIFFERENCE = 1e-6  # in the unit of a free number


class Flow:
    """The unknowns that `positive` marks are kept so."""

    def __init__(self, problem: Problem, guess: Profile, positive: Array | bool = False) -> None:
        self._positive = positive
        frame, self.problem, self.sizes = problem.frame, problem, problem.sizes
        left, right = (None if frame.walls[i] else frame.ends[i] for i in (0, 1))
        steady = with_levels(as_written(frame.steady), guess, (left, right))
        steady = with_limits(steady, guess, (left, right), rough=True)
        self.frame = replace(frame, steady=steady)
        # Only a speed and a frequency have a symmetry by which to follow them.
        kept = (f for f in problem.freedom.free if f.name == SPEED or np.any(f.parameters))
        self.freedom = Freedom(tuple(kept), problem.freedom.settle)
        self.direction, self._guess = np.sign(frame.speed), guess
        self._bounds = guess.extent[0], guess.extent[0]
        self._widen()
        inner = guess.points[(guess.points > self._bounds[0]) & (guess.points < self._bounds[1])]
        self.grid = Grid(np.union1d(inner, self._bounds), steady.order)
        for _ in range(3):
            x = self.grid.better(guess(self.grid.x) / self.sizes, *self._bounds)
            self.grid = self.grid if x is None else Grid(x, steady.order)
        self.values = guess(self.grid.x)

    def profile(self) -> Profile:
        from scipy.interpolate import CubicSpline

        x = self.grid.x
        return as_profile(CubicSpline(x, self.values), Place.of_samples(x), self.frame)

    def step(self, duration: float) -> float:
        """The largest change, against the sizes. A step that changes too much is not taken."""
        grid, count = self.grid, len(self.freedom.free)
        derivatives = grid.derivatives(self.values)
        frames = [
            self.freedom.moved(self.frame, s) for s in _DIFFERENCE * np.eye(count + 1, count, -1)
        ]
        ats = [f.steady.background(grid.x, derivatives, f.speed) for f in frames]
        rhs = -np.stack([f.steady.residual(at) for f, at in zip(frames, ats, strict=True)], axis=2)
        rhs[..., 1:] = (rhs[..., 1:] - rhs[..., :1]) / _DIFFERENCE
        blocks = grid.blocks(by_order(self.frame.steady.terms(ats[0]), 1 / duration))
        for index in (0, 1):
            self._close(index, blocks, rhs, derivatives, 1 / duration)
        try:
            solved = grid.solve(blocks * self.sizes, rhs)
            held = np.einsum("hpm,pmc->hc", self._held(derivatives), solved)
            if not np.isfinite(held).all():
                return np.inf
            shifts = np.linalg.lstsq(held[:, 1:], -held[:, 0])[0] if count else np.empty(0)
        except np.linalg.LinAlgError:
            return np.inf
        change = solved @ np.append(1, shifts)
        length = float(np.nan_to_num(np.abs(change).max(), nan=np.inf))
        if length < LONGEST:
            self.values = self._kept(smoothed(self.values + change * self.sizes), self.values)
            self.frame = self.freedom.moved(self.frame, shifts)
            self.sizes = np.maximum(self.sizes, np.abs(self.values).max(axis=0))
        return length

    def complete(self, unknown: int) -> bool:
        """Solves its own equation for one unknown, if that is linear in it and gives it a shape."""
        steady, grid, size = self.frame.steady, self.grid, self.frame.steady.transverse.size
        own, derivatives = (
            slice(unknown * size, (unknown + 1) * size),
            grid.derivatives(self.values),
        )
        at = steady.background(grid.x, derivatives, self.frame.speed)
        terms, rhs = steady.terms(at), -steady.residual(at)[..., None]
        still = {order: matrices for (power, order), matrices in terms.items() if not power}
        if (
            1 in still
            and (1, 0) in terms
            and not any(m[:, own, own].any() for j, m in still.items() if j > 1)
        ):
            # What is only carried is differenced upwind, or else the far end would make it ripple.
            still[2] = (
                -np.sign(terms[1, 0]) * np.abs(still[1]) * np.gradient(grid.x)[:, None, None] / 2
            )
            rhs[:, own] -= still[2][:, own, own] @ derivatives[2][:, own, None]
        blocks, values = grid.blocks(still), self.values.copy()
        for index in (0, 1):
            self._close(index, blocks, rhs, derivatives, 0)
        try:
            values[:, own] += grid.solve(blocks[:, own, :, own], rhs[:, own])[..., 0]
        except np.linalg.LinAlgError:
            return False
        after = steady.terms(replace(at, derivatives=grid.derivatives(values)))
        is_linear = all(
            np.allclose(after.get(key, 0 * m)[:, own, own], m[:, own, own], atol=0)
            for key, m in terms.items()
            if not key[0]
        )
        if not (
            is_linear and COLLAPSED < np.ptp(values[:, own]) / self.sizes[own.start] < _BLOWN_UP
        ):
            return False
        self.values, self.sizes = values, np.maximum(self.sizes, np.abs(values).max(axis=0))
        return True

    def check(self, guess: Profile) -> None:
        if (self.sizes > _BLOWN_UP * self.problem.sizes).any() or len(self.values) > _MOST_POINTS:
            raise Stalled("the solution grew or spread without end")
        ranges = np.ptp(guess(guess.points), axis=0) / self.sizes
        if (np.ptp(self.values, axis=0) / self.sizes).max() < COLLAPSED * ranges.max():
            raise Stalled("the guess collapsed to a constant")

    def regrid(self, looks_at_tails: bool) -> None:
        from scipy.interpolate import CubicSpline

        if looks_at_tails:
            self._widen()
            self._drop_what_is_left_behind()
        old = self.grid.x
        if (x := self.grid.better(self.values / self.sizes, *self._bounds)) is not None:
            values = CubicSpline(old, self.values)(np.clip(x, old[0], old[-1]))
            self.values = self._kept(values, self.values.min(axis=0) / _LEFT)
            self.grid = Grid(x, self.frame.steady.order)

    def _kept(self, values: Array, before: Array) -> Array:
        return np.where(self._positive, np.maximum(values, _LEFT * before), values)

    def _drop_what_is_left_behind(self) -> None:
        """Beyond a calm stretch behind a travelling wave, there can only be another one."""
        if self.direction and self.freedom.finds_speed:
            values, state = (
                self.values[:: -int(self.direction)],
                self.frame.ends[int(self.direction < 0)],
            )
            x = self.grid.x[:: -int(self.direction), None]
            sharpest = (
                np.abs(np.diff(values / self.sizes, axis=0) / np.diff(x, axis=0))
                .max(axis=0)
                .argmax()
            )
            apart = np.abs(values - state)[:, sharpest]
            is_large = apart > apart.max() / 2
            between = np.maximum.accumulate(is_large) & np.maximum.accumulate(is_large[::-1])[::-1]
            gap = np.flatnonzero(between & ~is_large)
            if gap.size and apart[middle := gap[len(gap) // 2]] < _CALM * apart.max():
                fading = np.exp(-np.abs(x[middle:] - x[middle]) / self.problem.width)
                values[middle:] = state + (values[middle] - state) * fading

    def _widen(self) -> None:
        (centre, width), lengths = self._guess.extent, [0.0, 0.0]
        with suppress(Stalled, np.linalg.LinAlgError):  # a speed on the way may have no wave
            frame = replace(self.frame, steady=self.problem.steady)
            lengths = self.problem.decay_lengths(frame, self._guess)
        bounds = []
        for side, wall, length, old in zip(SIDES, frame.walls, lengths, self._bounds, strict=True):
            reach, had = _WIDTHS * width + _DECADES * length, side * (old - centre)
            reach = min(reach, 4 * had or reach) if reach > 2 * had else had
            bounds.append(wall.x if wall else old if reach == had else centre + side * reach)
        self._bounds = bounds[0], bounds[1]

    def _held(self, derivatives: Array) -> Array:
        """The directions in which the profile does not move, as the frame does that for it."""
        x, (values, slopes) = self.grid.x, derivatives[:2]
        modes = values.reshape(len(x), len(self.problem.steady.equations.unknowns), -1)
        directions = []
        if any(np.any(free.parameters) for free in self.freedom.free):
            directions += [(turn @ modes).reshape(len(x), -1) for turn in self.problem.rotations]
        if self.freedom.finds_speed:
            # A rough guess may send a second wave the other way, which is left behind.
            passed = np.append(
                0, np.cumsum(np.abs(np.diff(values / self.sizes, axis=0)).max(axis=1))
            )
            behind = (1 + self.direction * (1 - 2 * passed / passed[-1])) / 2
            directions.append(slopes * np.exp(-((behind / _LEAD) ** 2))[:, None])
        held = np.reshape(directions, (len(directions), *values.shape))
        return np.asarray(held / self.sizes * np.gradient(x)[:, None])

    def _close(self, index: int, blocks: Array, rhs: Array, derivatives: Array, lam: float) -> None:
        """Puts the conditions of one end in place of the equations at the points next to it."""
        grid, frame, m = self.grid, self.frame, len(self.sizes)
        blocks, rhs, values = (a[:: -SIDES[index]] for a in (blocks, rhs, self.values))
        if not (wall := frame.walls[index]):
            for point in range(grid.reach):
                blocks[point], rhs[point] = 0, 0
                blocks[point, :, -1 - point if index else point] = np.eye(m)
                rhs[point, :, 0] = frame.ends[index] - values[point]
            return
        end = slice(-1, None) if index else slice(1)
        at = frame.steady.background(grid.x[end], derivatives[:, end], frame.speed)
        rows, used = (
            grid.blocks(by_order(wall.conditions.linearised(at), lam), end)[0],
            np.zeros(m, int),
        )
        for row, value in zip(rows, wall.conditions.values(at)[0], strict=True):
            weights = np.abs(row).max(axis=0) * self.sizes
            own = int(np.argmax(weights / weights.max() - used * (weights > 0) / (1 + grid.reach)))
            blocks[used[own], own], rhs[used[own], own] = row, -value * np.eye(rhs.shape[2])[0]
            used[own] += 1


def completed(problem: Problem, guess: Profile) -> Profile | None:
    """An unknown whose own equation is linear in it, such as an inhibitor, follows from the others.
    None if there is no such unknown."""
    equations = problem.steady.equations
    if isinstance(equations, ConservationLaw) or len(equations.unknowns) == 1:
        return None
    flow = Flow(problem, guess)
    # What the guess leaves out comes first, as the rest would collapse without it.
    ranges = np.ptp(flow.values, axis=0)[:: problem.steady.transverse.size]
    with np.errstate(all="ignore"):
        solved = [flow.complete(unknown) for unknown in np.argsort(ranges > 0, kind="stable")]
    return flow.profile() if any(solved) else None
