"""One step along a branch of profiles, by pseudo-arclength: a tangent, and Newton's method across it.

Lengths are largest changes: of each unknown against its size, and of the parameter against its unit.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.profiles.collocation import Collocation
from bvevans.waves.profiles.connection import ROUGH, connect
from bvevans.waves.profiles.finder import Finder, Found
from bvevans.waves.profiles.frames import Frame, Free, Freedom
from bvevans.waves.profiles.guesses import stretched
from bvevans.waves.profiles.iterate import Iterate
from bvevans.waves.profiles.levels import Levels
from bvevans.waves.profiles.panels import GAUSS, WEIGHTS
from bvevans.waves.profiles.piecewise import Piecewise, panel_points
from bvevans.waves.profiles.problem import Hold, Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.ramps import Stages
from bvevans.waves.profiles.specification import Specification

Ties = Callable[[float], Mapping[int, float]]  # the parameters that follow the one that varies

_MOST_CORRECTIONS = 12  # a step that needs more is too long
_REUSE = 0.03  # a Jacobian that shrinks the corrections by this factor is kept
_NOISE = 1e-9  # corrections shorter than this need not shrink
_FAR = 1e6  # a linear step this long shows nothing of the residual that it starts from
_REMESHED = 0.05  # a step this long gets a new mesh, whose first errors would spoil a short one
_ALONG = 5.0  # a miss along the branch counts this many times less than one across it
_RAMP = 1e-7  # of the width; its error in a tangent is about as large as that of round-off
_SMALL = 1e-3  # of its unit; down to there, differences in the parameter keep in scale with it
_MOST_TRIALS = 30  # to locate a fold or a value; secants take about four
_LOCATED = 3e-10  # of a length; at a fold the parameter is then right to round-off
_DOUBT = 10 * _LOCATED


@dataclass(frozen=True)
class Branch:
    """The waves of a description as the parameter `index` varies. `unit` is a range of it that matters."""

    specification: Specification
    index: int
    unit: float
    ties: Ties

    def at(self, frame: Frame, value: float) -> Array:
        """All the parameters."""
        parameters, changes = (
            frame.steady.parameters.copy(),
            {self.index: value, **self.ties(value)},
        )
        parameters[list(changes)] = list(changes.values())
        return parameters

    def finder(self, frame: Frame) -> Finder:
        return Finder(self.specification, frame.steady.parameters)

    def value(self, frame: Frame) -> float:
        return float(frame.steady.parameters[self.index])

    def freedom(self, found: Found) -> Freedom:
        """What the description leaves to be found, and last the parameter."""
        finder = self.finder(found.frame)
        unit = max(abs(self.value(found.frame)), _SMALL * self.unit)
        change = unit * np.eye(len(found.steady.parameters))[self.index]
        own = Free(name="the parameter", parameters=change)

        def settle(frame: Frame) -> Frame:
            steady = replace(frame.steady, parameters=self.at(frame, self.value(frame)))
            return finder.states.settle(replace(frame, steady=steady))

        return Freedom((*finder.freedom(found).free, own), settle)


@dataclass(frozen=True)
class Node:
    """A wave with the tangent to its branch: the `change` of the profile, and the `shifts` of the
    free numbers of its problem."""

    found: Found
    problem: Problem
    change: Profile
    shifts: Array

    @classmethod
    def at(cls, branch: Branch, found: Found, hold: Callable[[Problem], Hold]) -> "Node":
        """Along the tangent, what the `hold` measures grows at the rate 1."""
        profile = found.profile
        problem = pose(found.frame, profile, branch.freedom(found))
        held = replace(problem, holds=(replace(hold(problem), value=_FAR),))
        collocation = _collocation(held, profile)
        with np.errstate(all="ignore"):
            step = collocation.linearise(collocation.start)(collocation.start)
        if not np.isfinite(step.states).all():
            raise Stalled("the equations are singular there")
        step = Iterate(step.states / _FAR, step.highest / _FAR, step.shifts / _FAR)
        kept = np.diff(collocation.edges) > 2 * _RAMP * problem.width  # a ramp holds a spike
        edges = np.append(collocation.edges[:-1][kept], collocation.edges[-1])
        functions = [
            Piecewise(edges, own.coefficients[kept]) for own in collocation.functions(step)
        ]
        change = replace(profile, functions=functions, ends=None)
        return cls(found, problem, change, step.shifts)

    @property
    def value(self) -> float:
        """Of the parameter."""
        change = np.asarray(self.problem.freedom.free[-1].parameters)
        return float(self.found.steady.parameters[change.argmax()])

    @property
    def slope(self) -> float:
        """Of the parameter, along the tangent."""
        return float(self.shifts[-1] * np.max(self.problem.freedom.free[-1].parameters))

    def scaled(self, factor: float) -> "Node":
        functions = [lambda x, f=f: factor * f(x) for f in self.change.functions]
        change = replace(self.change, functions=functions)
        return replace(self, change=change, shifts=factor * self.shifts)

    def predicted(self, length: float) -> Found:
        frame = self.problem.freedom.moved(self.problem.frame, length * self.shifts)
        pairs = zip(self.found.profile.functions, self.change.functions, strict=True)
        functions = [lambda x, f=f, g=g: f(x) + length * g(x) for f, g in pairs]
        profile = replace(self.found.profile, functions=functions, speed=frame.speed, ends=None)
        profile = fitted(profile, self.found.frame, frame)
        return Found(frame, profile, "continuation", self.found.level)


class Leg:
    """The piece of a branch that begins at a node. A place on it is a length along that tangent.

    `sizes` are those against which the components are measured.
    """

    def __init__(self, branch: Branch, node: Node, sizes: Array) -> None:
        self.branch, self._sizes, self._origin = branch, sizes, node.found
        self._x = node.found.profile.points
        self.start = node.scaled(1 / np.abs(self._tangent(node)).max())
        self._direction = self._tangent(self.start)
        self.nodes = {0.0: self.start}
        # The gauge measures a length along the tangent. The profile's share in it does not depend on
        # how much of the profile is moving.
        shape, slope = self._direction[:-1], self._direction[-1]
        square = np.abs(shape).max() ** 2 + slope**2
        self._share = 1 - slope**2 / square
        self._gauge = np.append(self._share * shape / (shape @ shape or 1), slope / square)

    def reach(self, place: float) -> Node:
        """From the nearest node that is known."""
        nearest = min(self.nodes, key=lambda known: abs(known - place))
        guess = self.nodes[nearest].predicted(place - nearest)
        problem = pose(guess.frame, guess.profile, self.branch.freedom(guess))
        problem = replace(problem, holds=(self.hold(problem),))
        edges = None if abs(place - nearest) > _REMESHED else guess.profile.edges
        solution = connect(problem, guess.profile, ROUGH, edges, _undeviating)
        found = replace(guess, frame=solution.frame, profile=solution.profile)
        node = Node.at(self.branch, found, self.hold)
        self.nodes[place] = node.scaled(1 / (self._gauge @ self._tangent(node)))
        return self.nodes[place]

    def bends(self, place: float) -> tuple[float, float]:
        """How far the tangent has turned; and how far the chord is from the mean of the two tangents,
        against the length. On one smooth curve the second is about the square of the first."""
        node = self.nodes[place]
        chord = self._vector(node.found, node.found.profile, node.value) - self._vector(
            self._origin, self._origin.profile, self.start.value
        )
        tangent = self._tangent(node)
        mean = (tangent + self._direction) / 2
        # A move along the branch or along a symmetry does not count.
        slides = node.problem.symmetries(
            fitted(node.found.profile, node.found.frame, self._origin.frame).derivatives(self._x)
        )
        free = np.transpose([mean, *(np.append(slide / self._sizes, 0) for slide in slides)])
        shifts = np.linalg.lstsq(free, chord / place)[0]
        miss = max(np.abs(chord / place - free @ shifts).max(), abs(shifts[0] - 1) / _ALONG)
        return float(np.abs(tangent - self._direction).max()), float(miss)

    def locate(self, measure: Callable[[Node], float], low: float, high: float) -> float:
        """The place between two known ones at which the measure changes sign."""
        before, last, sign = low, high, np.sign(measure(self.nodes[high]))
        for _ in range(_MOST_TRIALS):
            old, new = (measure(self.nodes[own]) for own in (before, last))
            place = last - new * (last - before) / (new - old) if new != old else np.inf
            if abs(place - last) < _LOCATED or high - low < _LOCATED:
                return last
            before, last = last, place if low < place < high else (low + high) / 2
            is_high = np.sign(measure(self.reach(last))) == sign
            low, high = (low, last) if is_high else (last, high)
        raise Stalled("a fold or a bound could not be located")

    def hold(self, problem: Problem) -> Hold:
        """Keeps the place on the leg. Each panel counts alike, so that long tails count for little."""
        change = fitted(self.start.change, self._origin.frame, problem.frame)
        edges = change.edges
        middles, densities = (edges[1:] + edges[:-1]) / 2, 1 / np.diff(edges)

        def weighted(x: Array) -> Array:
            return change(x) / self._sizes**2 * np.interp(x, middles, densities)[:, None]

        x = panel_points(edges, GAUSS).ravel()
        total = np.outer(np.diff(edges), WEIGHTS).ravel() @ (weighted(x) * change(x)).sum(axis=1)
        factor = self._share / total * problem.width * problem.sizes**2 if total > 0 else 0.0
        free = problem.freedom.free
        weights = (
            np.eye(len(free))[-1] * self._gauge[-1] * np.max(free[-1].parameters) / self.branch.unit
        )
        return Hold(lambda x: factor * weighted(x), weights)

    def polished(self, place: float) -> Found:
        node = self.nodes[place]
        finder, hold = self.branch.finder(node.found.frame), self.hold(node.problem)
        old = node.found.steady.transverse.size
        new = finder.cylinders[-1].size if old > 1 else 1
        modes = np.kron(np.eye(len(node.change.sizes)), np.eye(old, new))
        padded = replace(hold, direction=lambda x: hold.direction(x) @ modes)
        return finder.polished(node.found, node.problem.freedom, padded)

    def fold(self, place: float) -> Found:
        """Its rougher version is a little way off, so that the zero eigenvalue is given no sign."""
        found = self.polished(place)
        return found if found.planar else replace(found, rougher=self.reach(place + _DOUBT).found)

    def pinned(self, place: float, value: float) -> Found:
        """The same with the parameter at exactly that value, which it all but has."""
        found = self.nodes[place].found
        parameters = self.branch.at(found.frame, value)
        finder = Finder(self.branch.specification, parameters)
        frame = finder.states.at(parameters, found.frame).on(found.steady.transverse)
        found = replace(found, frame=frame, profile=fitted(found.profile, found.frame, frame))
        return finder.polished(found, finder.freedom(found))

    def _tangent(self, node: Node) -> Array:
        return self._vector(node.found, node.change, node.slope)

    def _vector(self, owner: Found, profile: Profile, parameter: float) -> Array:
        values = fitted(profile, owner.frame, self._origin.frame)(self._x) / self._sizes
        return np.append(values, parameter / self.branch.unit)


def fitted(profile: Profile, old: Frame, new: Frame) -> Profile:
    """Shifted or stretched from one pair of walls to another."""
    if old.bounds == new.bounds:
        return profile
    before, after = (np.array(frame.bounds)[np.isfinite(frame.bounds)] for frame in (old, new))
    factor = np.ptp(after) / np.ptp(before) if all(new.walls) else 1.0
    return stretched(profile, factor, before[0], after[0])


def _collocation(problem: Problem, profile: Profile) -> Collocation:
    """With a ramp at each interface of a step, so that the linearisation shows how that moves."""
    frame, levels, length = problem.frame, problem.steady.levels, _RAMP * problem.width
    if not isinstance(levels, Levels):
        return Collocation(problem, profile.edges, profile)
    stages = Stages(problem, profile.edges, levels.switches, ROUGH)
    patterns = levels.switches.patterns(frame.steady, profile)
    ramps = stages.ramps(frame, profile, patterns, length, length)
    return Collocation(*stages.posed(frame, patterns, ramps), profile)


def _undeviating(collocation: Collocation, tolerance: float) -> Iterate:
    """A few whole steps of Newton's method, which must not grow, so that a failure costs little."""
    iterate, correct, lengths = collocation.start, None, list[float]()
    for _ in range(_MOST_CORRECTIONS):
        correct = correct or collocation.linearise(iterate)
        length, last = collocation.norm(step := correct(iterate)), lengths[-1] if lengths else 1.0
        iterate = iterate.moved(step, 1)
        if (
            length <= tolerance
            or last / 2 < length < _NOISE
            or length > _REUSE * last
            and collocation.is_solved(iterate)
        ):
            return iterate
        if not length <= min(2 * max(lengths[:2], default=1), 1):
            break
        correct, lengths = correct if length < _REUSE * last else None, [*lengths, length]
    raise Stalled("Newton's method did not converge")
