"""How a wave approaches an end state at which its equations have a value only as a limit.

Each unknown decays at its own rate, and the limit of a^2/h, or of its slopes, depends on them.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.waves.equations.limits import Limit, gauges_in
from bvevans.waves.equations.operator import compiled
from bvevans.waves.equations.switches import as_text
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady

_LEVELS = 1e-6, 1e-9  # of its range: a tail is one exponential there, and still has its digits
_SAME_RATE = 1.02  # rates are measured no better than to this factor
_FASTER = 4.0  # a numerator is taken to decay so much faster, until the wave itself is known
_DEPTHS = 345, 230, 138, 69, 34, 25  # decades of e along a tail; the first is near underflow
_NEARER = 0.8  # of a depth; where a limit is tried again
_SETTLED = 1e-5  # the change between the two that a limit may show, against the other terms
_NUDGE, _VANISHES = 1e-9, 1e-3  # a gauge is zero if it is so much less than a nudge away
_BESIDE = 1e-3  # of a size; a step off the tail, which shows what the limit depends on
_OTHER_SIDE = 1e-6  # a gauge that goes further below zero, against its size, does change sign
_ROUND_OFF = 1e-13  # of a size


@dataclass(frozen=True)
class Tail:
    """Each unknown is state + sizes * signs * exp(logs - rates * distance)."""

    state: Array
    sizes: Array
    signs: Array
    logs: Array
    rates: Array
    side: int

    @classmethod
    def of(cls, profile: Profile, state: Array, side: int) -> "Tail":
        m, (centre, width) = len(profile.sizes), profile.extent
        x, sizes = profile.points[::side], np.where(profile.sizes > 0, profile.sizes, 1)
        gaps = (profile(x).reshape(len(x), m, -1)[..., 0] - state) / sizes
        distances, rates, last = side * (x - centre), np.full(m, np.inf), np.zeros(m, int)
        for j in np.flatnonzero(np.abs(gaps).max(axis=0) > _LEVELS[1]):
            gap = np.abs(gaps[:, j])
            near, last[j] = (np.flatnonzero(gap >= level * gap.max())[-1] for level in _LEVELS)
            near = min(near, last[j] - 1)
            with np.errstate(divide="ignore"):
                rate = np.log(gap[near] / gap[last[j]]) / (distances[last[j]] - distances[near])
            rates[j] = rate if 0 < rate < np.inf else 1 / width
        order = np.argsort(rates)
        for slower, j in zip(order, order[1:], strict=False):
            if rates[j] < _SAME_RATE * rates[slower]:
                rates[j], last[j] = rates[slower], last[slower]
        seen, rates = gaps[last, np.arange(m)] * np.isfinite(rates), np.nan_to_num(rates, posinf=0)
        logs = np.log(np.abs(seen) + (seen == 0)) + rates * distances[last]
        return cls(state, sizes, np.sign(seen), logs, np.where(seen, rates, rates.max() or 1), side)

    def led_by(self, own: Array) -> "Tail":
        """With all other unknowns much faster than these."""
        least = _FASTER * self.rates[own].max()
        return replace(self, rates=np.where(own, self.rates, np.maximum(self.rates, least)))

    def derivatives(self, own: Array, depth: float, order: int) -> Array:
        """Where the largest of these unknowns is exp(-depth) of its size from the state."""
        distance = ((self.logs + depth) / self.rates)[own].max()
        gaps = self.sizes * self.signs * np.exp(np.minimum(self.logs - self.rates * distance, 0))
        levels = np.arange(order + 1)[:, None]
        return (gaps * (-self.side * self.rates) ** levels + self.state * (levels == 0))[:, None]


def with_limits(
    steady: Steady, profile: Profile, ends: tuple[Array | None, Array | None], rough: bool
) -> Steady:
    """The equations, with their limits at the `ends`. A `rough` profile may have the wrong tails."""
    operator, limits = steady.operator.limited(()), list[Limit]()
    planar = replace(steady, variant=operator, transverse=Planar())
    for side, state in zip((-1, 1), ends, strict=True):
        if state is not None and _gauges(planar):
            state = state[:: steady.transverse.size]
            state = state * (np.abs(state) > _ROUND_OFF * profile.sizes)
            limits += _End(planar, profile, state, side).limits(rough)
    return replace(steady, variant=operator.limited(limits)) if limits else steady


def approaches(steady: Steady, state: Array, sizes: Array) -> Iterator[Array]:
    """States next to this one, as a wave might come to it: each unknown in turn is the slowest."""
    if _gauges(steady):
        least = np.maximum(_ROUND_OFF * np.abs(state), np.exp(-_DEPTHS[3]) * sizes)
        for sign in (1, -1):
            yield state + sign * least
            for own in np.eye(len(state), dtype=bool):
                yield state + sign * least * np.where(own, 1, np.exp(-_DEPTHS[3]))


@dataclass(frozen=True)
class _Gauge:
    text: str
    places: list[int]  # of the derivatives of unknowns in it, among the arguments
    function: Callable[..., list[Array]]

    def __call__(self, *arguments: Array) -> Array:
        return self.function(*arguments)[0]


def _gauges(steady: Steady) -> list[_Gauge]:
    operator = steady.operator

    def find() -> list[_Gauge]:
        return [
            _Gauge(
                as_text(gauge),
                [operator.variables.index(symbol) for symbol in jets],
                compiled([gauge], operator.variables),
            )
            for gauge in gauges_in(operator.expressions)
            if (jets := operator.vocabulary.jets_in(gauge))
        ]

    return operator.remembered("gauges", find)


class _End:
    def __init__(self, steady: Steady, profile: Profile, state: Array, side: int) -> None:
        self.steady, self.profile, self.state, self.side = steady, profile, state, side
        self.operator, self._at = steady.operator, steady.constant(state, side, profile.speed)
        self.exact = self._arguments(self._at.derivatives)
        first = len(self.exact) - len(self.operator.jets)
        self.unknowns = dict(enumerate((j for j, _ in self.operator.jets.values()), first))
        levels = np.arange(steady.order + 1)[:, None, None]
        generic = np.random.default_rng(0).uniform(0.5, 1, self._at.derivatives.shape)
        units = self._arguments(generic * profile.sizes / profile.extent[1] ** levels)
        self.units = {place: abs(units[place].item()) for place in self.unknowns}

    def limits(self, rough: bool) -> Iterator[Limit]:
        nudged = self._moved(self.exact, self.unknowns, _NUDGE)
        for gauge in _gauges(self.steady):
            vanishes = np.abs(gauge(*self.exact)) < _VANISHES * np.abs(gauge(*nudged))
            if vanishes.all() and (limit := self._limit(gauge, rough)):
                yield limit

    def _limit(self, gauge: _Gauge, rough: bool) -> Limit | None:
        """None if the equations need none."""
        own = np.isin(np.arange(len(self.state)), [self.unknowns[p] for p in gauge.places])
        tail, at_end = Tail.of(self.profile, self.state, self.side), self._slopes(self.exact)
        singular = not np.isfinite(at_end).all()
        if not tail.signs[own].any():  # the wave itself stays at the zero of the gauge
            if not singular:
                return None
            tail = replace(tail, signs=np.where(own, 1, tail.signs))
        for trial in [tail.led_by(own)] * rough + [tail]:
            point, change = self._far_point(trial, own & (tail.signs != 0), gauge)
            if change.max() <= _SETTLED:
                break
        else:
            raise self._no_limit(gauge, change)
        slopes = self._slopes(point)
        if not singular and self._changes(slopes, at_end).max() <= _ROUND_OFF:
            return None
        needed = [
            place
            for place in self.unknowns
            if place in gauge.places
            or not self._changes(self._slopes(self._moved(point, [place], _BESIDE)), slopes).max()
            < 1
        ]
        along = np.sign(gauge(*point)).item() * gauge(*self._along)
        one_sided = singular and along.min() >= -_OTHER_SIDE * along.max()
        centre = self.profile.extent[0]
        return Limit(
            gauge,
            np.sign(gauge(*point)).item() * one_sided,
            (-np.inf, centre) if self.side < 0 else (centre, np.inf),
            {p: (self.exact[p].item(), self.units[p]) for p in gauge.places if self.units[p]},
            {place: point[place].item() for place in needed},
        )

    def _far_point(self, tail: Tail, own: Array, gauge: _Gauge) -> tuple[list[Array], Array]:
        """The arguments as far out as floats reach, and how much the slopes still change there."""
        for depth in _DEPTHS:
            point, nearer = (
                self._arguments(tail.derivatives(own, part * depth, self.steady.order))
                for part in (1, _NEARER)
            )
            change = self._changes(self._slopes(point), self._slopes(nearer))
            if np.isfinite(change).all() and gauge(*point).all():
                break
        return point, change

    def _slopes(self, arguments: list[Array]) -> Array:
        """The partial derivatives, and last the values."""
        values, partials = self.operator.evaluate(arguments)
        return np.array([np.ravel(entry)[0] for entry in (*partials, *values)], float)

    def _changes(self, slopes: Array, others: Array) -> Array:
        """Against the terms of each equation in the body of the wave."""
        rows, places = np.array(self.operator.entries).T
        loads = np.where(self._loads > 0, self._loads, np.inf)
        weights = np.append([self.units[place] for place in places] / loads[rows], 1 / loads)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.nan_to_num(np.abs(slopes - others) * weights, nan=np.inf, posinf=np.inf)

    @cached_property
    def _along(self) -> list[Array]:
        x, m = self.profile.points, len(self.state)
        means = self.profile.derivatives(x).reshape(-1, len(x), m, self.profile(x[:1]).size // m)
        at = self.steady.background(x, means[..., 0], self.profile.speed)
        return self.operator.arguments(self.steady.completed(at))

    @cached_property
    def _loads(self) -> Array:
        body = np.abs(self.profile.points - self.profile.extent[0]) < self.profile.extent[1]
        loads = np.zeros(len(self.operator.expressions))
        partials = self.operator.evaluate(self._along)[1]
        for (row, place), partial in zip(self.operator.entries, partials, strict=True):
            sizes = np.abs(partial + np.zeros((len(body), 1)))[body]
            loads[row] += np.median(np.nan_to_num(sizes, posinf=0)) * self.units[place]
        return loads

    def _arguments(self, derivatives: Array) -> list[Array]:
        at = self.steady.completed(replace(self._at, derivatives=derivatives))
        return self.operator.arguments(at)

    def _moved(self, arguments: list[Array], places: Collection[int], part: float) -> list[Array]:
        return [
            value + part * self.units[place] if place in places else value
            for place, value in enumerate(arguments)
        ]

    def _no_limit(self, gauge: _Gauge, change: Array) -> InputError:
        entries, count = self.operator.entries, len(self.state)
        worst = int(change[: len(entries)].argmax())
        row, place = entries[worst]
        return InputError(
            f"At the {'left' if self.side < 0 else 'right'} end {gauge.text} is 0, and the slope of "
            f"equation {row % count + 1} in {self.operator.variables[place]} has no limit there along "
            "the wave, so there is no linearisation at that end. Use an unknown in which it has one, "
            f"such as a logarithm or a ratio, or regularise, as by {gauge.text} + 1e-6."
        )
