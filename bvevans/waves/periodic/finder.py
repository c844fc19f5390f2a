"""From the description of a periodic wave, at given parameters, to its profile."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from bvevans.errors import InputError, ProfileError, Sketch, about
from bvevans.support.arguments import Array
from bvevans.waves.periodic.closing import closed, distance, repeats, varies
from bvevans.waves.periodic.cycle import Cycle, Plan, Trial
from bvevans.waves.periodic.guesses import first_trial
from bvevans.waves.periodic.means import apart_from, conserved, given_means, linear_means, slopes_of
from bvevans.waves.periodic.strategies import LOOSE, grown, ramped, stepped, towards
from bvevans.waves.profiles.connection import FINE, ROUGH
from bvevans.waves.profiles.finder import Found, against_data
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.newton import undamped
from bvevans.waves.profiles.problem import Stalled
from bvevans.waves.profiles.scales import natural_units, relative_residual
from bvevans.waves.profiles.specification import Specification
from bvevans.waves.profiles.speeds import fitted_speed
from bvevans.waves.profiles.strategies.search import NEWTON

_NEAR = 0.5  # a wave at this distance from the guess is the one that was meant
_AGREEING = 1e-3  # two strategies that end this near to each other have found the same wave
_FOLLOWED = 0.6  # a longer step of a continuation may have left its branch
_AT_REST = 1e-4  # of the natural speed
_NO_SPEED = 1e-11  # of it too; the round-off of a speed that was found
_EXACT = 1e-5  # of its size, for a formula; it is sampled no better
_FACTORS = 2.0, 0.5, 4.0, -1.0

Attempt = tuple[str, int, Callable[[], Trial]]  # a strategy, the number of its plan, and the work


@dataclass(frozen=True)
class Train(Found):
    """Both `ends` are the mean. The equations leave so many `conserved` means open."""

    conserved: int = 0

    @property
    def wavelength(self) -> float:
        return float(self.profile.edges[-1])

    @property
    def extent(self) -> tuple[float, float]:
        return 0.0, self.wavelength


def find_train(given: Specification, parameters: Array, neighbour: Found | None) -> Train:
    search = _Search(given, first_trial(given, parameters))
    key = next(key for key in ("formula", "guess", "data") if key in given)
    with about(key), np.errstate(all="ignore"):
        train = search.best(search.following(neighbour) if neighbour and key != "formula" else None)
        if given.data and not neighbour:
            return against_data(train, given, search.guess.cycle.speed)
        return search.as_formula(train) if given.formula else train


class _Search:
    def __init__(self, given: Specification, guess: Trial) -> None:
        self.given, self.guess, self._conserved = given, guess, conserved(guess)
        self._failures: dict[str, Stalled] = {}
        self._near = guess.cycle
        self._pace = guess.cycle.wavelength * natural_units(guess.steady, guess.cycle).rate
        self._is_unsaid = "speed" not in given and "speed_guess" not in given

    @cached_property
    def plans(self) -> list[Plan]:
        """What is not said is first held: a conserved mean at that of the guess, and the speed at 0."""
        given, guess = self.given, self.guess
        means, rest = [given_means(given.means, guess)] if given.means else [], self._conserved
        rest = apart_from(rest, slopes_of(means[0], guess)) if means and len(rest) else rest
        turns = given.unknown_frequencies
        plan = Plan(
            speed="speed" not in given and not guess.steady.operator.has_x,
            wavelength="wavelength" not in given,
            frequencies=np.pad(turns, [(0, 0), (len(guess.steady.parameters) - turns.shape[1], 0)]),
            holds=means + [linear_means(rest, guess)] * bool(len(rest)),
        )
        plans = [replace(plan, speed=False)] * (plan.speed and "speed_guess" not in given) + [plan]
        return plans + [replace(plan, holds=means)] * (bool(len(rest)) and not plan.speed)

    def following(self, neighbour: Found) -> list[Attempt]:
        old = neighbour.rougher or neighbour
        assert isinstance(old.profile, Cycle)
        start, self._near = Trial(old.steady, old.profile), old.profile

        def followed(plan: Plan) -> Trial:
            trial = closed(towards(start, self.guess, plan), plan, LOOSE)
            if distance(trial.cycle, start.cycle) > _FOLLOWED:
                raise Stalled("it left the branch", trial.cycle)
            return trial

        plans = list(enumerate(self.plans))[neighbour.level :]
        return [("continuation", level, partial(followed, plan)) for level, plan in plans]

    def best(self, attempts: list[Attempt] | None) -> Train:
        """The first that is near the guess or is reached twice, or else the nearest."""
        found: list[tuple[float, Train]] = []
        for name, level, attempt in attempts or self._attempts():
            if name.startswith("Newton from") and found:  # its twin would prove nothing
                continue
            try:
                train = self._polished(attempt(), name, level)
            except (Stalled, np.linalg.LinAlgError) as failure:
                singular = Stalled("the equations are singular at an iterate")
                self._failures[name] = failure if isinstance(failure, Stalled) else singular
                continue
            assert isinstance(train.profile, Cycle)
            apart = distance(train.profile, self._near)
            twice = any(abs(apart - other) < _AGREEING for other, _ in found)
            found.append((apart, train))
            if apart < _NEAR or twice or attempts:
                break
        if not found:
            raise self._error()
        return min(found, key=lambda one: one[0])[1]

    def as_formula(self, train: Train) -> Train:
        """The formula is solved from like a guess, and must be what comes out."""
        x = train.profile.points
        miss = (np.abs(train.profile(x) - self.guess.cycle(x)) / train.profile.sizes).max()
        if miss > _EXACT:
            raise InputError(
                f"The formula is {miss:.0e} of its size away from the nearest periodic solution. Check "
                "it, the wavelength and the speed, or give it as a guess."
            )
        return replace(train, strategy="formula")

    def _attempts(self) -> Iterator[Attempt]:
        guess, plans = self.guess, list(enumerate(self.plans))
        mean, is_open = guess.cycle.mean, self._is_unsaid
        speed = is_open and fitted_speed(Frame(guess.steady, (mean, mean), 0.0), guess.cycle) or 0.0
        moving = replace(guess, cycle=replace(guess.cycle, speed=speed)) if is_open else guess
        if (
            abs(speed) > _AT_REST * self._pace
            and not len(plans[0][1].frequencies)
            and len(plans) > 1
        ):
            plans = plans[1:]
        has_shape = varies(guess.cycle) or guess.steady.operator.has_x or self.given.formula

        def newton(name: str, factor: float, *way: Callable) -> Iterator[Attempt]:
            for level, plan in plans if has_shape else ():
                start = moving if plan.speed else guess
                start = replace(start, cycle=start.cycle.magnified(factor))
                yield name, level, partial(closed, start, plan, LOOSE, *way)

        yield from newton(NEWTON, 1)
        if self.given.formula:
            return
        yield from newton("undamped Newton", 1, undamped)
        natural = self._natural()
        ways: dict[str, Callable[[Trial, Plan], Trial]] = (
            {"continuation in the speed": partial(closed, tolerance=LOOSE)}
            if natural.speed and has_shape and not plans[-1][1].speed
            else {}
        )
        ways |= {"time stepping": stepped} if has_shape and not self.given.data else {}
        ways |= {"growth from a constant": grown} if not guess.steady.operator.has_x else {}
        for name, way in ways.items():
            reached = cache(partial(way, moving, natural))
            for level, plan in plans:
                yield name, level, partial(self._by_way_of, reached, plan)
                if not reached.cache_info().currsize:
                    break
        for factor in _FACTORS:
            yield from newton("Newton from a rescaled guess", factor)

    def _by_way_of(self, reached: Callable[[], Trial], plan: Plan) -> Trial:
        trial = reached()
        if "speed" not in self.given and not plan.speed:  # it is at rest, or else is left to move
            return closed(towards(trial, self.guess, plan), plan, LOOSE)
        return ramped(trial, self.guess, plan)

    def _natural(self) -> Plan:
        """That of the evolution on one period, which keeps its means and chooses its speed."""
        guess, rows = self.guess, self._conserved
        plan = replace(self.plans[0], holds=[linear_means(rows, guess)] * bool(len(rows)))
        turning = (
            bool(len(plan.frequencies))
            and not guess.cycle.speed
            and "speed_guess" not in self.given
        )
        return replace(plan, wavelength=False, speed=not (guess.steady.operator.has_x or turning))

    def _polished(self, trial: Trial, strategy: str, level: int) -> Train:
        if varies(self._near) and (times := repeats(trial.cycle)) > repeats(self._near):
            raise Stalled(
                f"it went to a wave that repeats {times} times in the wavelength", trial.cycle
            )
        if self._is_unsaid and abs(trial.cycle.speed) < _NO_SPEED * self._pace:
            trial, level = replace(trial, cycle=replace(trial.cycle, speed=0.0)), 0
        train = None
        for tolerance in ROUGH, FINE:
            trial = closed(trial, self.plans[level], tolerance)
            frame = Frame(trial.steady, (trial.cycle.mean,) * 2, trial.cycle.speed)
            train = Train(
                frame, trial.cycle, strategy, level, train, conserved=len(self._conserved)
            )
        assert train
        return train

    def _error(self) -> ProfileError:
        attempts = {name: str(failure) for name, failure in self._failures.items()}
        causes: dict[str, list[str]] = {}
        for name, cause in attempts.items():
            causes.setdefault(cause, []).append(name)
        tried = "; ".join(f"{', '.join(names)}: {cause}" for cause, names in causes.items())
        remedy = "Improve the guess, try another wavelength, or continue from easier parameters."
        if "speed" in self.given and "wavelength" in self.given:
            remedy += (
                " The wavelength often decides the speed, so give only a guess for one of them."
            )
        steady, sketches = self.guess.steady, []
        reached = {name: own.profile for name, own in self._failures.items() if own.profile}
        for name, profile in ({"the guess": self.guess.cycle} | reached).items():
            residual = float(np.nan_to_num(relative_residual(steady, profile), nan=np.inf))
            values = steady.equations.named(profile(profile.points).T)
            sketches.append(Sketch(profile.points, values, profile.speed, residual, name))
        return ProfileError(
            f"No periodic wave was found. Tried {tried}. {remedy}",
            attempts,
            min(sketches[1:] or sketches, key=lambda sketch: sketch.residual),
        )
