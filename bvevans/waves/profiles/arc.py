"""Following a branch of waves through its folds: the length of each step, what is met on it, the end."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Self, TypeVar

import numpy as np

from bvevans.errors import ConvergenceError, EvansError, ProfileError
from bvevans.parallel import single_threaded_blas
from bvevans.waves.profiles.course import Course, require_followable
from bvevans.waves.profiles.endings import CLOSED, CONSTANT, Ending, Watch
from bvevans.waves.profiles.finder import Finder, Found
from bvevans.waves.profiles.legs import Branch, Leg, Node, Ties
from bvevans.waves.profiles.measures import are_same, passage
from bvevans.waves.profiles.problem import Hold, Problem, Stalled
from bvevans.waves.profiles.specification import Specification

Made = TypeVar("Made")

_FIRST, _SHORTEST = 2.0**-2, 2.0**-16  # of the longest step
_MOST_TURN, _MOST_MISS = 0.6, 0.04  # of a step that is sure to have stayed on its branch
_EASY = 0.6, 0.35  # a step that uses less than these parts of them lengthens the next once or twice
_GROWTH = 2.0**0.5  # lengths from a fixed ladder keep round-off from changing a resumed track
_MEMORY = (
    0.3  # an unknown is measured by at least this part of its largest size, so it can pass zero
)
_LEVEL = 1e-8  # a slope of the parameter, in its unit, whose sign may be noise
_AT_FOLD = 1e-6  # a first wave with a smaller slope is at a fold already
_SHORT_OF = 0.9  # of the way to a constant state; there the last wave is
_FAILURES = EvansError, np.linalg.LinAlgError


@dataclass(frozen=True)
class _Stop:
    """A place on a leg at which there is a wave to give. It may be a fold, and it may be the `end`."""

    place: float
    found: Found
    is_fold: bool = False
    end: Ending | None = None


class Arc(Generic[Made]):
    """An iterator over the waves of a branch. `folds` has those at the folds that it has passed.

    Once it is exhausted, `reason` is a sentence that says why, and `end` is one of these words.

    "bound", "folds", "steps"
        The limit of that name was reached.
    "closed"
        The branch is a loop, and its last wave is the first again.
    "constant", "tail", "limit"
        The wave shrinks to a constant; a rate of growth or decay in x vanishes at an end state; or
        the wave changes without end as the parameter tends to a limit.

    If no step succeeds for any other cause, that is a `ConvergenceError`.
    """

    def __init__(
        self,
        specification: Specification,
        found: Found,
        course: Course,
        make: Callable[[Found, bool], Made],
    ) -> None:
        require_followable(specification, course.name)
        self.course, self.first, self.folds = course, make(found, False), list[Made]()
        self.end: str | None = None
        self.reason = ""
        self.length = 0.0  # along the branch, to the last wave
        self._specification, self._make = specification, make
        self._index = list(specification.equations.parameters).index(course.name)
        self._home = Finder(specification, found.steady.parameters).rough(found)
        self._waves = self._follow()
        self._ties: Ties = lambda value: {}
        # From a value of the parameter between the last two waves, the wave there and its length.
        self.between: Callable[[float], tuple[Made, float]] = lambda value: (self.first, 0.0)

    def __repr__(self) -> str:
        return (
            f"Arc({self.course.name}; {len(self.folds)} folds; {self.reason or 'not at its end'})"
        )

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Made:
        with single_threaded_blas():
            return next(self._waves)

    def tie(self, others: Callable[[float], Mapping[str, float]]) -> Self:
        """Makes other parameters follow this one, as a function of its value. Call it first."""
        names = list(self._specification.equations.parameters)
        self._ties = lambda value: {names.index(n): v for n, v in others(value).items()}
        return self

    def _within(
        self, leg: Leg, low: float, high: float, offset: float, value: float
    ) -> tuple[Made, float]:
        try:
            with single_threaded_blas():
                place = leg.locate(_past(value), low, high)
                return self._make(leg.pinned(place, value), False), offset + place
        except _FAILURES as failure:
            raise self._error(value, failure) from None

    def _branch(self, unit: float) -> Branch:
        return Branch(self._specification, self._index, unit, self._ties)

    def _follow(self) -> Iterator[Made]:
        yield self.first
        try:
            yield from self._steps()
        except ConvergenceError:
            # A front that happened to stand still moves once the parameter changes.
            home, finder = self._home, self._branch(1.0).finder(self._home.frame)
            if self.length or home.level + 1 >= len(
                finder.states.freedoms(home.frame, home.profile)
            ):
                raise
            self._home = replace(home, level=home.level + 1)
            yield from self._steps()

    def _steps(self) -> Iterator[Made]:
        course, watch, largest = self.course, Watch(), np.zeros(1)
        try:
            node, unit = self._first_node()
        except _FAILURES as failure:
            raise self._error(self._start, failure) from None
        length, heading, offset = _FIRST * course.step, course.direction, 0.0
        for _ in range(course.steps):
            unit = min(max(unit, abs(node.value)), np.ptp(course.bounds))
            largest = np.maximum(largest, node.problem.sizes)
            sizes = np.maximum(node.problem.sizes, _MEMORY * largest)
            branch = self._branch(unit)
            watch.see(node, slope := Leg(branch, node, sizes).start.slope / unit)
            if not offset and abs(slope) < _AT_FOLD:  # the first step shows which way it goes
                heading = 0
            if ending := watch.ending(unit, course.bounds):
                return self._ended(*ending, node.value)
            while True:
                leg = Leg(branch, node, sizes)
                try:
                    strain = self._stride(leg, length)
                    stops = self._stops(leg, length, heading, may_close=offset > 0)
                    break
                except _FAILURES as failure:
                    if (length := length / 2) >= _SHORTEST * course.step:
                        continue
                    if ending := watch.cause():
                        return self._ended(*ending, node.value)
                    raise self._error(node.value, failure) from None
            for low, stop in zip([0.0, *(stop.place for stop in stops)], stops, strict=False):
                self.between = partial(self._within, leg, low, stop.place, offset)
                wave, self.length = self._make(stop.found, stop.is_fold), offset + stop.place
                self.folds += [wave] * stop.is_fold
                heading *= -1 if stop.is_fold else 1
                if stop.end:
                    self._ended(*stop.end, branch.value(stop.found.frame))
                yield wave
                if stop.end:
                    return None
            node, offset = leg.nodes[length], offset + length
            heading = heading or int(np.sign(node.slope))
            length = min(length * _GROWTH ** sum(strain < easy for easy in _EASY), course.step)
        return self._ended("steps", f"it has taken {course.steps} steps", node.value)

    @property
    def _start(self) -> float:
        return float(self._home.steady.parameters[self._index])

    def _first_node(self) -> tuple[Node, float]:
        """And the unit of the parameter: its size; or at zero, the change that doubles the wave."""

        def hold(problem: Problem) -> Hold:
            weights = np.eye(len(problem.freedom.free))[-1] * self.course.direction
            return Hold(lambda x: np.zeros((len(x), len(problem.sizes))), weights)

        node = Node.at(self._branch(abs(self._start) or 1.0), self._home, hold)
        effect = np.abs(node.change(node.change.points) / node.problem.sizes).max()
        doubling = min(abs(node.slope) / effect, 1.0) if effect else 1.0
        return node, abs(self._start) if abs(self._start) > _LEVEL * doubling else doubling

    def _stride(self, leg: Leg, length: float) -> float:
        """Takes the step, and says what part it used of the bending that is allowed."""
        slopes = leg.start.slope, leg.reach(length).slope
        turn, miss = leg.bends(length)
        if not (strain := max(turn / _MOST_TURN, np.sqrt(miss / _MOST_MISS))) <= 1:
            raise Stalled("the branch has a corner there")
        # The slope of the parameter is about this parabola, which must not hide two folds.
        mean, t = (leg.nodes[length].value - leg.start.value) / length, np.linspace(0, 1, 21)
        inner = slopes[0] * (1 - t) + slopes[1] * t + 6 * (mean - sum(slopes) / 2) * t * (1 - t)
        least = min(map(abs, slopes))
        dips = (inner * np.sign(slopes[0])).min() < least / 2
        if slopes[0] * slopes[1] > 0 and dips and least * length > _LEVEL * leg.branch.unit:
            raise Stalled("two folds lie too close together there")
        return float(strain)

    def _stops(self, leg: Leg, length: float, heading: int, may_close: bool) -> list[_Stop]:
        """The fold, if the leg has one, and then its far end; unless the branch ends before."""
        course, places, stops = self.course, [0.0, length], list[_Stop]()
        slopes = [heading * leg.nodes[place].slope for place in places]
        if slopes[1] < -_LEVEL * leg.branch.unit:
            if (share := passage(leg.start.found, leg.nodes[length].found)) is not None:
                leg.reach(place := _SHORT_OF * share * length)  # its mirror image lies beyond
                return [_Stop(place, leg.polished(place), end=CONSTANT)]
            places.insert(
                1, leg.locate(lambda node: node.slope, 0.0, length) if slopes[0] > 0 else 0.0
            )
        for low, high in zip(places, places[1:], strict=False):
            before, after = leg.nodes[low].value, leg.nodes[high].value
            is_fold, value = high != places[-1], float(np.clip(after, *course.bounds))
            if may_close and (before - self._start) * (after - self._start) < 0:
                place = leg.locate(_past(self._start), low, high)
                if are_same(self._home, leg.nodes[place].found):
                    return [*stops, _Stop(place, leg.pinned(place, self._start), end=CLOSED)]
            if value in course.bounds:
                place = leg.locate(_past(value), low, high)
                end = "bound", "it has reached a bound"
                return [*stops, _Stop(place, leg.pinned(place, value), end=end)]
            stops.append(_Stop(high, leg.fold(high) if is_fold else leg.polished(high), is_fold))
            is_back = is_fold and may_close and abs(after - self._start) < _LEVEL * leg.branch.unit
            if is_back and are_same(self._home, leg.nodes[high].found):
                return [*stops[:-1], replace(stops[-1], end=CLOSED)]
            if is_fold and len(self.folds) + 1 == course.folds:
                return [replace(stops[0], end=("folds", f"that is fold {course.folds}"))]
        return stops

    def _ended(self, word: str, clause: str, value: float) -> None:
        self.end = word
        self.reason = f"The arc ends at {self.course.name} = {value:.7g}, as {clause}."

    def _error(self, value: float, failure: Exception) -> ConvergenceError:
        cause = (
            str(failure) if isinstance(failure, EvansError) else "the equations are singular there"
        )
        if isinstance(failure, ProfileError):
            cause = next(iter(failure.attempts.values()), cause)
        remedy = "It may end there; give bounds that stop short of it."
        if not self.length and "speed" in self._specification:
            remedy = "If the speed has to change along it, give speed_guess in place of speed."
        return ConvergenceError(
            f"The branch could not be followed beyond {self.course.name} = {value:.7g}, even in very "
            f"short steps: {cause.rstrip('.')}. {remedy}"
        )


def _past(value: float) -> Callable[[Node], float]:
    return lambda node: node.value - value
