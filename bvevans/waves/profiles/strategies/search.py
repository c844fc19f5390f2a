"""Tries the strategies in turn, and keeps the wave that is nearest to the guess."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bvevans.errors import InputError, ProfileError, Sketch
from bvevans.waves.profiles.connection import ROUGH, Solution, connect, require_shape
from bvevans.waves.profiles.frames import Frame, Freedom
from bvevans.waves.profiles.mesh import spirals
from bvevans.waves.profiles.newton import cautious, undamped
from bvevans.waves.profiles.problem import CONSTANT, Problem, Stalled, pose
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.scales import relative_residual
from bvevans.waves.profiles.strategies.corrugation import corrugate
from bvevans.waves.profiles.strategies.forcing import remove_source
from bvevans.waves.profiles.strategies.rescaling import complete, rescale, try_copies
from bvevans.waves.profiles.strategies.shooting import shoot
from bvevans.waves.profiles.strategies.stepping import step_in_time

# A strategy that does not apply returns None.
Strategy = Callable[[Problem, Profile], Solution | None]

NEWTON = "damped Newton"
newton: Strategy = partial(connect, tolerance=ROUGH)

_SHOOTING, _STEPPING = "shooting", "time stepping"
_COPIES = "Newton from further copies of the guess"
_DEAR = _SHOOTING, _STEPPING, _COPIES
_FAIR = 1.5  # times `near`; for a wave that is nearer than this, they are not worth their time
_OCTAVE = 0.2  # the distance that a factor of two in the speed counts as
_DWARFED, _REMOTE = 30.0, 100.0  # a wave so many times lower than its guess counts as so far off
_ALIKE = 0.01  # two waves that differ by less in their distance from the guess are the same


def in_turn(weaken: Strategy) -> dict[str, Strategy]:
    """The cheap ones, and those that stay near the guess, come first."""
    return {
        NEWTON: newton,
        "undamped Newton": partial(connect, tolerance=ROUGH, newton=undamped),
        "Levenberg-Marquardt": partial(connect, tolerance=ROUGH, newton=cautious),
        "corrugating the planar wave": corrugate,
        "Newton from a rescaled guess": rescale,
        "Newton from a completed guess": complete,
        "removing a source": remove_source,
        "continuation from a weaker wave": weaken,
        _SHOOTING: shoot,
        _STEPPING: step_in_time,
        _COPIES: try_copies,
    }


@dataclass(frozen=True)
class Success:
    solution: Solution
    strategy: str
    level: int  # which of the freedoms it took
    distance: float


@dataclass
class Search:
    """A wave within `near` of the guess ends the search. So does one that `agreeing` strategies reach."""

    frame: Frame
    guess: Profile
    freedoms: Sequence[Freedom]
    near: float = np.inf
    is_sketched: bool = True  # or else the shape of the guess is not the user's
    agreeing: float = 3
    moving: float | None = None  # the speed to start from where it is free, if not the frame's
    _refusal: InputError | None = None
    _failures: list[tuple[str, Stalled]] = field(default_factory=list)

    def run(self, strategies: dict[str, Strategy]) -> Success:
        problems, found, agreeing = self._problems(), list[Success](), self.agreeing
        if _SHOOTING in strategies and self._is_long_front(problems):
            strategies = {name: strategies[name] for name in (NEWTON, _SHOOTING, *strategies)}
            agreeing = 1
        for name, strategy in strategies.items():
            if name in _DEAR and any(other.distance <= _FAIR * self.near for other in found):
                break
            successes = (self._attempt(name, strategy, *pair) for pair in problems.items())
            if not (success := next(filter(None, successes), None)):
                continue
            same = [other for other in found if abs(other.distance - success.distance) < _ALIKE]
            found.append(same[0] if same else success)
            is_agreed = len(same) + 1 >= agreeing and success.distance < _REMOTE
            if success.distance <= self.near or is_agreed:
                break
            problems = {level: p for level, p in problems.items() if level <= success.level}
        if not found:
            raise self._error()
        return min(found, key=lambda success: success.distance)

    def _is_long_front(self, problems: dict[int, Problem]) -> bool:
        """No sketch is near one whose tail spirals for long, and each attempt at it is dear."""
        is_front = not np.array_equal(*self.frame.ends) and np.isfinite(self.agreeing)
        return is_front and any(spirals(problem, self.guess) for problem in problems.values())

    def _problems(self) -> dict[int, Problem]:
        """What cannot be posed, or has no tails, at one speed may do once the speed is free."""
        problems = {}
        for level, freedom in enumerate(self.freedoms):
            try:
                speed = self.moving if self.moving and freedom.finds_speed else self.frame.speed
                problem = pose(replace(self.frame, speed=speed), self.guess, freedom)
                if not freedom.free:
                    problem.decay_lengths(problem.frame, self.guess)
                problems[level] = problem
            except InputError as refusal:
                self._refusal = self._refusal or refusal
            except Stalled as failure:
                cause = str(failure)
                if len(self.freedoms) == 1:
                    given = "speed" + " and the frequency" * bool(
                        self.frame.steady.equations.complex
                    )
                    raise ProfileError(
                        f"{cause[0].upper()}{cause[1:]}; check the {given}, and which state is on "
                        "which side.",
                        best=self._best(),
                    ) from None
                self._failures.append(("the wave as described", failure))
        return problems

    def _attempt(
        self, name: str, strategy: Strategy, level: int, problem: Problem
    ) -> Success | None:
        try:
            if not (solution := strategy(problem, self.guess)):
                return None
            require_shape(solution.profile, self.guess, not any(self.frame.walls))
        except (Stalled, InputError, np.linalg.LinAlgError) as failure:
            extra = [free.name for free in problem.freedom.free[len(self.freedoms[0].free) :]]
            title = name + " with {} free".format(" and ".join(dict.fromkeys(extra))) * bool(extra)
            if not isinstance(failure, Stalled):
                failure = Stalled("the equations are singular at an iterate")
            self._failures.append((title, failure))
            return None
        return Success(solution, name, level, self._distance(solution))

    def _distance(self, solution: Solution) -> float:
        apart = distance(solution, self.guess) if self.is_sketched else 0.0
        if self._is_dwarfed(solution):  # it is as near as a constant, which means nothing
            return _REMOTE * (1 + apart)
        if self.frame.speed and self.freedoms[0].finds_speed:
            ratio = solution.frame.speed / self.frame.speed
            return max(apart, min(_OCTAVE * abs(np.log2(ratio)), 1.0) if ratio > 0 else 1.0)
        return apart

    def _is_dwarfed(self, solution: Solution) -> bool:
        ours, theirs = (np.ptp(p(p.points), axis=0) for p in (solution.profile, self.guess))
        shaped = theirs > CONSTANT * theirs.max()
        return self.is_sketched and self.near < np.inf and (_DWARFED * ours < theirs)[shaped].all()

    def _error(self) -> Exception:
        if self._refusal and not self._failures:
            return self._refusal
        attempts = {title: str(failure) for title, failure in self._failures}
        causes: dict[str, list[str]] = {}
        for title, cause in attempts.items():
            causes.setdefault(cause, []).append(title)
        tried = "; ".join(f"{', '.join(titles)}: {cause}" for cause, titles in causes.items())
        remedy = "check the speed (or give speed_guess so that it is found)"
        if any(self.frame.walls):
            remedy = "give a constant that is to be studied as the formula"
        as_given = f" As the wave is described: {self._refusal}" if self._refusal else ""
        return ProfileError(
            f"The profile did not converge. Tried {tried}. Improve the guess, {remedy}, or "
            f"continue from easier parameters.{as_given}",
            attempts,
            self._best(),
        )

    def _best(self) -> Sketch:
        """The iterate with the least residual, among those that still have a shape."""
        steady, sketches = self.frame.steady, []
        reached = [(title, failure.profile) for title, failure in self._failures if failure.profile]
        for title, profile in [("the guess", self.guess), *reached]:
            try:
                require_shape(profile, self.guess)
            except Stalled:
                continue
            with np.errstate(all="ignore"):
                residual = float(np.nan_to_num(relative_residual(steady, profile), nan=np.inf))
            means = profile(profile.points)[:, :: steady.transverse.size]
            values = steady.equations.named(means.T)
            sketches.append(Sketch(profile.points, values, profile.speed, residual, title))
        return min(sketches, key=lambda sketch: sketch.residual)


def distance(solution: Solution, guess: Profile) -> float:
    """The root mean square of their difference over the width of the guess, against its range."""
    x = np.union1d((profile := solution.profile).points, guess.points)
    ours, theirs = (p(x).reshape(len(x), len(p.sizes), -1) for p in (profile, guess))
    ranges = np.ptp(theirs, axis=0).max(axis=1)
    shaped = ranges > CONSTANT * profile.sizes
    # The end states may have moved, which a long domain must not magnify.
    ends = (ours - theirs)[[0, -1]] * np.isinf(solution.frame.bounds)[:, None, None]
    moved = np.where((x < guess.extent[0])[:, None, None], *ends)
    squares = np.gradient(x) @ np.square(ours - theirs - moved).sum(axis=2)
    return float(np.sqrt(squares[shaped] / ranges[shaped] ** 2 / guess.extent[1]).max(initial=0))
