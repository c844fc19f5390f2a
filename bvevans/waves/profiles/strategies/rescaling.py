"""A sketch has the right shape more often than the right height, width and speed."""

from collections.abc import Iterable
from itertools import chain, islice, product

from bvevans.waves.profiles.connection import ROUGH, Solution, connect
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.newton import damped, undamped
from bvevans.waves.profiles.problem import Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.strategies.copies import Copies, imbalance, reluctant
from bvevans.waves.profiles.strategies.flow import completed

_MOST_COPIES, _LARGE = 8, 40  # a system that is larger gets only the first
_OCTAVES = -2.0, -1.0, 0.0, 1.0, 2.0  # of the copies that are completed, which costs more


def rescale(problem: Problem, guess: Profile) -> Solution | None:
    return _first_to_converge(problem, islice(Copies(problem, guess).best(), 1))


def complete(problem: Problem, guess: Profile) -> Solution | None:
    better = completed(problem, guess)
    return _first_to_converge(problem, [(problem.frame, better)] if better else [])


def try_copies(problem: Problem, guess: Profile) -> Solution | None:
    if problem.layout.n > _LARGE:
        return None
    copies, finished = Copies(problem, guess), []
    if completed(problem, guess):
        for octaves in filter(any, product(_OCTAVES, _OCTAVES)):
            if copy := completed(problem, copies.scaled(guess, *octaves)):
                finished.append((reluctant(imbalance(problem.frame, copy), *octaves), copy))
    finished.sort(key=lambda pair: pair[0])
    starts = [(problem.frame, copy) for _, copy in finished[: _MOST_COPIES // 2]]
    return _first_to_converge(problem, chain(starts, islice(copies.best(), 1, _MOST_COPIES)))


def _first_to_converge(
    problem: Problem, starts: Iterable[tuple[Frame, Profile]]
) -> Solution | None:
    failure = None
    for (frame, guess), newton in ((start, way) for start in starts for way in (damped, undamped)):
        try:
            return connect(pose(frame, guess, problem.freedom), guess, ROUGH, newton=newton)
        except Stalled as stalled:
            failure = failure or stalled
    if failure:
        raise failure
    return None
