"""The profile on one mesh, with edges that move onto its interfaces.

The ramp about each interface follows it and shrinks to round-off, and is then taken out.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.profiles.approach import approach
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.interfaces import Pattern, Switches, places_of
from bvevans.waves.profiles.levels import Levels
from bvevans.waves.profiles.newton import Newton, damped
from bvevans.waves.profiles.piecewise import Piecewise
from bvevans.waves.profiles.problem import Problem, Stalled
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.ramps import Pass, Stages, on_mesh

_MOST_STAGES = 40
_LONGEST, _NEAR = 0.1, 1e-4  # the first ramps, in widths: from a guess, and from a solution
_SHRINK, _LEAST_SHRINK = 100.0, 3.0  # from one stage to the next
_IN_PLACE = 1e-10  # of its size; a gauge is no larger at the edge that is its interface


def solve(problem: Problem, edges: Array, guess: Profile, newton: Newton, tolerance: float) -> Pass:
    """On these edges, but for those that the interfaces need."""
    steady, levels = problem.steady, problem.steady.levels
    switches = levels.switches if isinstance(levels, Levels) else Switches.of(steady.operator)
    if not switches.gauges or steady.transverse.size > 1:
        return on_mesh(problem, edges, guess, newton, tolerance)
    stages = Stages(problem, edges, switches, tolerance)
    if not levels or problem.holds:  # a hold is on the change from this very guess
        return _sharpened(stages, problem.frame, guess, newton)
    with suppress(Stalled):
        if _is_on_edges(stages, guess, switches.patterns(steady, guess)):
            return _sharpened(stages, problem.frame, guess, newton)
    with suppress(Stalled):
        if newton is damped:
            near = approach(stages, guess)
            return _sharpened(stages, near.frame, near.profile, damped, _NEAR)
    with suppress(Stalled):
        return _sharpened(stages, problem.frame, guess, newton)
    rounded = on_mesh(problem, edges, guess, newton, tolerance)
    return _sharpened(stages, rounded.frame, rounded.profile, damped)


def _sharpened(
    stages: Stages, frame: Frame, guess: Profile, newton: Newton, first: float = _LONGEST
) -> Pass:
    width, shrink, shortest = stages.problem.width, _SHRINK, stages.shortest
    patterns = stages.switches.patterns(frame.steady, guess)
    length = last = width * (_NEAR if _is_on_edges(stages, guess, patterns) else first)
    for _ in range(_MOST_STAGES):
        ramps = stages.ramps(frame, guess, patterns, length, last)
        try:
            done = stages.solve(frame, guess, patterns, ramps, newton)
        except Stalled:
            if last / length <= _LEAST_SHRINK:
                raise
            shrink = (last / length) ** 0.5
            length = last / shrink
            continue
        frame, guess, newton, last = done.frame, done.profile, damped, length
        old, patterns = patterns, stages.switches.patterns(frame.steady, guess)
        if [(p.first, len(p.x)) for p in old] != [(p.first, len(p.x)) for p in patterns]:
            length = max(length, _NEAR * width)
        elif (not ramps or length <= shortest) and _is_in_place(stages, done, old):
            return _without_ramps(stages, done)
        elif np.abs(places_of(old) - places_of(patterns)).max(initial=0) < max(
            length, _NEAR * width
        ):
            length = max(length / shrink, shortest)
    raise Stalled("its interfaces did not settle", guess)


def _is_on_edges(stages: Stages, guess: Profile, patterns: Sequence[Pattern]) -> bool:
    """As the interfaces of a solution are."""
    apart = np.abs(guess.edges[:, None] - places_of(patterns)).min(axis=0)
    return bool((apart < _NEAR**2 * stages.problem.width).all())


def _is_in_place(stages: Stages, done: Pass, patterns: Sequence[Pattern]) -> bool:
    allowed = max(_IN_PLACE, 10 * stages.shortest / stages.problem.width)
    return all(
        np.abs(stages.switches.along(done.frame.steady, done.profile, own.x)[:, index]).max()
        <= allowed * own.size
        for index, own in enumerate(patterns)
        if own.x.size
    )


def _without_ramps(stages: Stages, done: Pass) -> Pass:
    edges = done.profile.edges
    kept = np.diff(edges) > 2 * stages.shortest
    edges = np.r_[edges[0], (edges[1:][kept][:-1] + edges[:-1][kept][1:]) / 2, edges[-1]]
    functions = [
        Piecewise(edges, function.coefficients[kept])
        for function in done.profile.functions
        if isinstance(function, Piecewise)
    ]
    steady = replace(done.frame.steady, levels=stages.problem.steady.levels)
    profile = replace(done.profile, functions=functions, edges=edges)
    return Pass(replace(done.frame, steady=steady), profile, done.errors[kept], done.misfit)
