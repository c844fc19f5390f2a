"""Steps of the unknowns in a form that Newton's method can work on.

A step has no slope to tell how its interface moves. So each is replaced by a level that is linear in
its gauge at each point: a rounded step while the wave is sought, and then ramps on ever shorter panels.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.elimination import comoving
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.operator import Background, Operator
from bvevans.waves.equations.switches import levelled
from bvevans.waves.profiles.interfaces import FAINT, Pattern, Switches
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady

_ROUNDED = 0.2  # of the size of a gauge; the half width of a rounded step
_CLEAR = 0.7  # of the way from the switch to an end state, beyond which a step is left as it is
_ULPS = 2  # by which a point of a ramp may be rounded out of it


@dataclass(frozen=True)
class Ramp:
    """From x = low to high, about the `place` of an interface, one gauge has about this `slope` and
    its step changes by 1. The step is half done where the gauge has the value `offset`."""

    gauge: int
    place: float
    low: float
    high: float
    slope: float
    offset: float = 0.0


@dataclass(frozen=True)
class Levels:
    """Each gauge is further than its entry of `clear` from 0 at the end states, or that is 0.

    Without `ramps` the steps are rounded. With them, they keep to the `patterns` elsewhere.
    """

    switches: Switches
    patterns: Sequence[Pattern]
    clear: Array
    rounding: float = _ROUNDED
    ramps: Sequence[Ramp] | None = None

    def __call__(self, at: Background) -> list[Array]:
        """For each gauge that jumps: the level, its slope in the gauge, and the gauge."""
        values, result = self.switches.values(at), []
        for index in self.switches.steps:
            gauge, pattern, clear = values[:, index], self.patterns[index], self.clear[index]
            level, slope = (1 + pattern.signs(at.x)) / 2, np.zeros(len(gauge))
            if self.ramps is None and clear:
                half = min(clear, self.rounding * pattern.size)
                z = np.clip(gauge / half, -1, 1)
                level = 0.5 + z * (15 - 10 * z**2 + 3 * z**4) / 16
                slope = 15 / 16 * (1 - z**2) ** 2 / half
            for ramp in self.ramps or ():
                slack = _ULPS * np.spacing(abs(ramp.low))
                on = (
                    (ramp.gauge == index) & (ramp.low - slack <= at.x) & (at.x <= ramp.high + slack)
                )
                rise = ramp.slope * (ramp.high - ramp.low)
                level = np.where(on, 0.5 + (gauge - ramp.offset) / rise, level)
                slope = slope + on / rise
            if clear:
                far = np.abs(gauge) > clear
                level, slope = np.where(far, gauge > 0, level), slope * ~far
            result += [part[:, None] for part in (level, slope, gauge)]
        return result


def with_levels(steady: Steady, guess: Profile, ends: Sequence[Array | None]) -> Steady:
    """With its steps rounded, if it has any."""
    written, is_law = steady.operator, isinstance(steady.equations, ConservationLaw)
    if not any(Switches.of(written).jump):
        return steady
    if steady.transverse.size > 1:
        Switches.of(written).require_flat(steady, guess)
        return steady
    moving = written if written.extras else comoving(written, is_law)
    steady, switches = replace(steady, variant=moving), Switches.of(moving)
    patterns = switches.patterns(steady, guess)
    sizes = np.array([pattern.size for pattern in patterns])
    margins = [
        np.abs(switches.values(steady.completed(steady.constant(state, side, guess.speed)))[0])
        for side, state in zip((-1, 1), ends, strict=True)
        if state is not None
    ]
    clear = _CLEAR * np.min([sizes, *margins], axis=0)

    def make() -> Operator:
        gauges = [
            gauge for gauge, jumps in zip(switches.gauges, switches.jump, strict=True) if jumps
        ]
        expressions, symbols = levelled(moving.expressions, gauges)
        return Operator(moving.vocabulary, expressions, [*moving.extras, *symbols])

    levels = Levels(switches, patterns, clear * (clear > FAINT * sizes))
    return replace(steady, variant=moving.remembered("levelled", make), levels=levels)
