"""A wave that branches off a planar one, at the period at which a transverse mode turns unstable.

Near there Newton's method slides back to the planar wave. So the amplitude of the corrugation is held
and the period is left free, and the amplitude is then changed until the period is the one that is wanted.
"""

from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.transverse import Fourier, Planar
from bvevans.waves.profiles.connection import ROUGH, Solution, connect
from bvevans.waves.profiles.cylinder import with_modes
from bvevans.waves.profiles.frames import Frame, Free
from bvevans.waves.profiles.piecewise import Piecewise
from bvevans.waves.profiles.problem import Hold, Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile

_FIRST = 0.03  # of the range of an unknown; so small a corrugation is all but an eigenfunction
_GROWTH = 2.0  # the most by which one step changes the amplitude
_ON_THE_WAY = 1e-4  # the tolerance for a wave that is only the next guess
_ARRIVED = 0.05  # an amplitude that is off by this part is good enough for the period to be fixed
_MOST_STEPS = 12


@dataclass(frozen=True)
class _Point:
    """A wave on the branch. The amplitude is in units of that of the first."""

    amplitude: float
    period: float
    frame: Frame
    profile: Profile


def corrugate(problem: Problem, guess: Profile) -> Solution | None:
    cylinder, frame = problem.steady.transverse, problem.frame
    if not isinstance(cylinder, Fourier) or frame.has_y:
        return None
    mean = with_modes(guess, cylinder.size, 1)
    flat = connect(pose(frame.on(Planar()), mean, problem.freedom), mean, ROUGH)
    functions = list(flat.profile.functions)
    if len(functions) < len(guess.functions):  # a planar conservation law was integrated once
        assert isinstance(functions[-1], Piecewise)
        functions.append(functions[-1].derivative())
    frame = flat.frame.on(cylinder)
    planar = with_modes(replace(flat.profile, functions=functions), 1, cylinder.size)
    ripple = _combined(guess, with_modes(mean, 1, cylinder.size), 1, -1)
    ranges = np.ptp(planar(planar.points), axis=0)[:: cylinder.size]
    heights = np.abs(ripple(ripple.points)).reshape(-1, len(ranges), cylinder.size).max(axis=(0, 2))
    if not (height := (heights / np.where(ranges > 0, ranges, np.inf)).max()):
        return None
    free = Free(name="the period", period=cylinder.period)
    freedom = replace(problem.freedom, free=(*problem.freedom.free, free))

    def solved(amplitude: float, frame: Frame, start: Profile, edges: Array | None) -> _Point:
        held = pose(frame, start, freedom, Hold(lambda x: ripple(x) / height))
        found = connect(held, start, _ON_THE_WAY, edges)
        assert isinstance(reached := found.frame.steady.transverse, Fourier)
        return _Point(amplitude, reached.period, found.frame, found.profile)

    last = solved(1.0, frame, _combined(planar, ripple, 1, _FIRST / height), None)
    before, wanted = _Point(0.0, last.period, frame, planar), _GROWTH
    for _ in range(_MOST_STEPS):
        amplitude = float(np.clip(wanted, last.amplitude / _GROWTH, last.amplitude * _GROWTH))
        start = _extrapolated(before, last, amplitude)
        if abs(amplitude / last.amplitude - 1) < _ARRIVED:
            arrived = pose(last.frame.on(cylinder), start, problem.freedom)
            return connect(arrived, start, ROUGH, last.profile.edges)
        before, last = last, solved(amplitude, last.frame, start, last.profile.edges)
        wanted = _amplitude_at(cylinder.period, before, last)
    raise Stalled(f"its corrugations reached only the period {last.period:.6g}", last.profile)


def _amplitude_at(period: float, before: _Point, last: _Point) -> float:
    """Along the branch the period changes as the square of the amplitude."""
    slope = (last.period - before.period) / (last.amplitude**2 - before.amplitude**2)
    onset = last.period - slope * last.amplitude**2
    if (period - onset) * slope <= 0:
        way = "longer" if slope > 0 else "shorter"
        cause = f"its corrugations grow towards {way} periods from {before.period:.5g}"
        raise Stalled(cause, last.profile)
    return float(np.sqrt((period - onset) / slope))


def _extrapolated(before: _Point, last: _Point, amplitude: float) -> Profile:
    ahead = (amplitude - last.amplitude) / (last.amplitude - before.amplitude)
    return _combined(last.profile, before.profile, 1 + ahead, -ahead)


def _combined(first: Profile, second: Profile, a: float, b: float) -> Profile:
    """a * first + b * second, on the panels of the first."""
    low, high = second.edges[[0, -1]]
    functions = [
        lambda x, f=f, g=g: a * f(x) + b * g(np.clip(x, low, high))
        for f, g in zip(first.functions, second.functions, strict=True)
    ]
    return replace(first, functions=functions)
