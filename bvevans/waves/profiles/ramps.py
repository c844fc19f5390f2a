"""Newton's method on one mesh, which has a short panel about each interface of a step.

Across that panel the step is a ramp in its gauge, so the solution moves the interface to first order.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.profiles.collocation import Collocation
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.interfaces import Pattern, Switches, edges_at, places_of
from bvevans.waves.profiles.iterate import Iterate
from bvevans.waves.profiles.levels import Levels, Ramp
from bvevans.waves.profiles.newton import Newton
from bvevans.waves.profiles.problem import Problem, Stalled
from bvevans.waves.profiles.profile import Profile

_SHORTEST = 1e-12  # of the width of the wave; the length of the last ramps
_SHORT = 1e-3  # of the width; on a shorter ramp, round-off would show in a step of Newton's method
_ULPS = 16  # the least length of a ramp, far from x = 0
_BESIDE = 1e-6  # of the width; the least step of a difference


@dataclass(frozen=True)
class Pass:
    """`errors` has an entry for each panel of the `profile`."""

    frame: Frame
    profile: Profile
    errors: Array
    misfit: float


class _Ramped(Collocation):
    def norm(self, step: Iterate) -> float:
        """On a ramp, the round-off of a gauge is divided by its length. Only the integral counts."""
        weights = np.minimum(self.h / (_SHORT * self.problem.width), 1)
        return super().norm(replace(step, highest=step.highest * weights[:, None, None]))


def on_mesh(
    problem: Problem, edges: Array, guess: Profile, newton: Newton, tolerance: float
) -> Pass:
    try:
        own = (_Ramped if problem.steady.levels else Collocation)(problem, edges, guess)
        with np.errstate(all="ignore"):
            iterate = newton(own, tolerance)
    except np.linalg.LinAlgError:
        raise Stalled("the equations are singular at an iterate", guess) from None
    return Pass(own.frame(iterate), own.profile(iterate), own.errors(iterate), own.misfit(iterate))


@dataclass(frozen=True)
class Stages:
    """Solutions of one `problem` on these `edges`, but for those that the interfaces need."""

    problem: Problem
    edges: Array
    switches: Switches
    tolerance: float

    @property
    def shortest(self) -> float:
        return max(_SHORTEST * self.problem.width, _ULPS * np.spacing(np.abs(self.edges).max()))

    def solve(
        self,
        frame: Frame,
        guess: Profile,
        patterns: Sequence[Pattern],
        ramps: Sequence[Ramp],
        newton: Newton,
    ) -> Pass:
        return on_mesh(*self.posed(frame, patterns, ramps), guess, newton, self.tolerance)

    def posed(
        self, frame: Frame, patterns: Sequence[Pattern], ramps: Sequence[Ramp]
    ) -> tuple[Problem, Array]:
        """The problem and its edges. A step that has no ramp keeps to its pattern."""
        setting, levels = self.problem.steady.setting, self.problem.steady.levels
        fixed, places = np.array(setting.marks if setting else []), places_of(patterns)
        if fixed.size:  # a switch in x alone has its edge already
            own = places_of([patterns[index] for index in self.switches.steps])
            apart = np.abs(places[:, None] - fixed).min(axis=1) > self.shortest
            places = places[apart | np.isin(places, own)]
        edges = edges_at(self.edges, places, fixed)
        for ramp in ramps:
            edges = np.union1d(edges[edges != ramp.place], [ramp.low, ramp.high])
        if isinstance(levels, Levels):
            levels = replace(levels, patterns=patterns, ramps=ramps)
            frame = replace(frame, steady=replace(frame.steady, levels=levels))
        return replace(self.problem, frame=frame), edges

    def ramps(
        self, frame: Frame, guess: Profile, patterns: Sequence[Pattern], length: float, last: float
    ) -> list[Ramp]:
        """The slopes of a gauge are taken outside the `last` ramp. They differ if it has a kink."""
        ramps = []
        for index in self.switches.steps:
            x = patterns[index].x
            x = x[(self.edges[0] < x) & (x < self.edges[-1])]
            gaps = np.diff([self.edges[0], *x, self.edges[-1]])
            for place, room in zip(x, np.minimum(gaps[:-1], gaps[1:]), strict=True):
                half = min(length / 2, room / 4)
                step = min(max(last / 2, _BESIDE * self.problem.width), room / 8)
                points = place + step * np.array([-2, -1, 1, 2])
                beside = self.switches.along(frame.steady, guess, points)[:, index]
                left, _, right = np.abs(np.diff(beside)) / step
                mean = (left + right + 4 * np.sqrt(left * right)) / 6  # near the logarithmic mean
                ramps.append(Ramp(index, place, place - half, place + half, mean))
        return ramps
