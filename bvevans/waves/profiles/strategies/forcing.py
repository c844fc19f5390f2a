"""The equations hardly fix the radius of a broad spot, and a small guess falls to the far state.

With a source mu S they have a whole curve of solutions, which is easy to reach from a rough guess. It
is followed, round its folds, to where mu is 0.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.radial import RadialPDE
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.profiles.connection import ROUGH, Solution, connect
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.guesses import stretched
from bvevans.waves.profiles.problem import Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.strategies.flow import Flow

Direction = tuple[
    Array, Array
]  # of the values, against their sizes; and of mu and the free numbers

_MOST_STEPS = 200  # along each curve
_FIRST_CORRECTIONS, _CORRECTIONS = 30, 5
_EACH = 2  # solutions on each curve; later ones have ever more rings
_NEAR = 0.4  # a solution this near to the guess is the one that was meant
_HEIGHT = 0.3  # the distance that a factor of e in height makes
_WIDER = 3.0  # a sketch that is much too narrow reaches no curve
_STRIDE, _SHORTEST, _ON_THE_CURVE = 0.15, 2e-3, 2e-4  # changes, against the sizes
_TRIVIAL = 0.05  # a solution with a smaller share of the guess in it is the far state
_BLOWN_UP = 30.0  # times the size of the guess
_DIFFERENCE = 1e-6  # in the unit of a free number


def remove_source(problem: Problem, guess: Profile) -> Solution | None:
    if not isinstance(problem.steady.equations, RadialPDE):
        return None
    failure = Stalled("the source could not be removed")
    for frame, profile in _candidates(problem, guess):
        try:
            return connect(pose(frame, profile, problem.freedom), profile, ROUGH)
        except Stalled as stalled:
            failure = stalled
    raise failure


def _candidates(problem: Problem, guess: Profile) -> Iterator[tuple[Frame, Profile]]:
    """One that is near the guess comes as soon as it is found, and the others by their distance."""
    curves: list[tuple[type[_Curve], Profile, int]] = [(_Curve, guess, -1), (_Curve, guess, 1)]
    if problem.frame.open_ends:
        wider = stretched(guess, _WIDER, problem.frame.bounds[0], problem.frame.bounds[0])
        curves = [(_Shifted, guess, 0), *curves, (_Grown, guess, 1), (_Shifted, wider, 0)]
    found: list[tuple[Frame, Profile]] = []
    for kind, start, sign in curves:
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            curve = kind(problem, start)
            found.extend((curve.frame, own) for own in islice(curve.unforced(sign), _EACH))
        found.sort(key=lambda pair: _distance(problem, pair[1], guess))
        while found and _distance(problem, found[0][1], guess) < _NEAR:
            yield found.pop(0)
    yield from found


def _distance(problem: Problem, profile: Profile, guess: Profile) -> float:
    """The largest over the unknowns that have a shape. Shape counts for more than height, or else a
    ring would be as near to a spot as a taller spot is."""
    x, worst = np.union1d(profile.points, guess.points), 0.0
    weights, named = np.sqrt(np.gradient(x)), problem.steady.equations.named
    fields = (named((own(x) - own(x[-1:])).T * weights).values() for own in (profile, guess))
    for ours, theirs in zip(*fields, strict=True):
        size, wanted = max(np.linalg.norm(ours), np.finfo(float).tiny), np.linalg.norm(theirs)
        if wanted:
            apart = np.linalg.norm(ours / size - theirs / wanted)
            worst = max(worst, float(apart + _HEIGHT * abs(np.log(size / wanted))))
    return worst


class _Curve(Flow):
    """S is the residual of the guess, which is then a solution for mu = 1."""

    most = np.inf  # of mu

    def __init__(self, problem: Problem, guess: Profile) -> None:
        super().__init__(problem, guess)
        self._first, steady, self.mu = self.grid.x, self.frame.steady, 1.0
        self.shape = steady.residual(steady.background(self._first, self.derivatives(), 0.0))

    def derivatives(self) -> Array:
        return self.grid.derivatives(self.values)

    def profile(self) -> Profile:
        """With derivatives that have no jumps, which an equation of high order would magnify."""
        from scipy.interpolate import make_interp_spline

        order = self.frame.steady.order
        spline = make_interp_spline(self.grid.x, self.values, order + 1 + order % 2)
        flat = self.grid.x[-1] if self.frame.open_ends else np.inf  # the mesh may go further
        slopes = [lambda x, j=j: spline(x, j) * (x < flat)[:, None] for j in range(1, order + 1)]
        return replace(super().profile(), functions=[spline, *slopes])

    def source(self) -> tuple[Array, Array | float]:
        """And its derivative in the values."""
        return _resampled(self._first, self.shape, self.grid.x), 0.0

    def unforced(self, sign: int) -> Iterator[Profile]:
        """The profiles at which mu passes 0. At first it changes with that sign, or else towards 0."""
        stride, tangent = _STRIDE, self._settled(_FIRST_CORRECTIONS)
        if tangent is None or self.mu and self._is_lost():
            return
        tangent = _scaled(tangent, np.sign(tangent[1][0]) * (sign or -np.sign(self.mu)))
        for _ in range(_MOST_STEPS):
            values, frame, mu = self.values, self.frame, self.mu
            self._move(_scaled(tangent, stride))
            if (ahead := self._settled(_CORRECTIONS)) is None:
                self.values, self.frame, self.mu, stride = values, frame, mu, stride / 2
                if stride < _SHORTEST:
                    return
                continue
            if mu * self.mu < 0:
                after = self.values
                self.values = values + mu / (mu - self.mu) * (after - values)
                if self._is_lost():
                    return
                yield self.profile()
                self.values = after
            if (np.abs(self.values) / self.problem.sizes).max() > _BLOWN_UP or self.mu > self.most:
                return
            tangent, old = _scaled(ahead, np.sign(np.vdot(ahead[0], tangent[0]))), self.grid.x
            self.sizes = np.maximum(self.problem.sizes, np.abs(self.values).max(axis=0))
            self.regrid(looks_at_tails=False)
            tangent = _resampled(old, tangent[0], self.grid.x), tangent[1]
            stride = min(1.5 * stride, _STRIDE)

    def _is_lost(self) -> bool:
        """Whether the values have fallen to the far state. Beyond it they are the guess upside down."""
        ours, theirs = (
            (v - v[-1]) / self.problem.sizes for v in (self.values, self._guess(self.grid.x))
        )
        return bool(np.vdot(ours, theirs) < _TRIVIAL * np.vdot(theirs, theirs))

    def _settled(self, steps: int) -> Direction | None:
        """Goes to the curve, and gives the way along it. None if it was not reached."""
        for _ in range(steps):
            correction, tangent = self._directions()
            if not np.isfinite(miss := np.abs(correction[0]).max()):
                break
            self._move(_scaled(correction, _STRIDE / max(miss, _STRIDE)))
            if miss < _ON_THE_CURVE:
                return tangent
        return None

    def _directions(self) -> tuple[Direction, Direction]:
        """The shortest way back to the curve, and the way along it."""
        grid, count, derivatives = self.grid, len(self.freedom.free), self.derivatives()
        shifts, (source, slope) = _DIFFERENCE * np.eye(count + 1, count, -1), self.source()
        frames = [self.freedom.moved(self.frame, own) for own in shifts]
        ats = [frame.steady.background(grid.x, derivatives, 0.0) for frame in frames]
        here, *moved = (frame.steady.residual(at) for frame, at in zip(frames, ats, strict=True))
        columns = [self.mu * source - here, source, *((here - m) / _DIFFERENCE for m in moved)]
        terms, rhs = by_order(self.frame.steady.terms(ats[0]), 0), np.stack(columns, axis=2)
        blocks = grid.blocks(terms | {0: terms.get(0, 0 * terms[max(terms)]) - self.mu * slope})
        for index in (0, 1):
            self._close(index, blocks, rhs, derivatives, 0)
        solved, numbers = grid.solve(blocks * self.sizes, rhs), np.eye(2 + count, 2)
        if count:
            held = np.einsum("hpm,pmc->hc", self._held(derivatives), solved)
            numbers[2:] = np.linalg.lstsq(held[:, 2:], -held[:, :2])[0]
        newton, response = np.moveaxis(solved @ numbers, 2, 0)
        along = -np.vdot(response, newton) / np.vdot(response, response)
        correction = newton + along * response, numbers[1:] @ [1, along]
        return correction, _scaled((response, numbers[1:, 1]), 1 / np.abs(response).max())

    def _move(self, direction: Direction) -> None:
        self.values, self.mu = self.values + direction[0] * self.sizes, self.mu + direction[1][0]
        self.frame = self.freedom.moved(self.frame, direction[1][1:])


class _Grown(_Curve):
    """From the far state at mu = 0. S is the source to which the guess is the linear response."""

    def __init__(self, problem: Problem, guess: Profile) -> None:
        super().__init__(problem, guess)
        steady, wanted = self.frame.steady, self.derivatives()
        self.values, self.mu = 0 * self.values + self.frame.ends[1], 0.0
        terms = by_order(steady.terms(steady.background(self.grid.x, self.derivatives(), 0.0)), 0)
        parts = [m @ (wanted - self.derivatives())[j][..., None] for j, m in terms.items()]
        self.shape = np.sum(parts, axis=0)[..., 0]


class _Shifted(_Curve):
    """S is the linear part of the equations at the far state. It does not hold the wave in one place."""

    most = 1.0  # beyond, nothing decays

    def __init__(self, problem: Problem, guess: Profile) -> None:
        super().__init__(problem, guess)
        steady, self.mu = self.frame.steady, 0.0
        terms = by_order(steady.terms(steady.constant(self.frame.ends[1], 1, 0.0)), 0)
        self._slope = terms.get(0, 0 * terms[max(terms)])[0]

    def source(self) -> tuple[Array, Array | float]:
        return (self.values - self.frame.ends[1]) @ self._slope.T, self._slope


def _scaled(direction: Direction, factor: float) -> Direction:
    return factor * direction[0], factor * direction[1]


def _resampled(old: Array, values: Array, new: Array) -> Array:
    return values if old is new else np.column_stack([np.interp(new, old, v) for v in values.T])
