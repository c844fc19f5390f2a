"""D at batches of lambda, on a ladder of ever finer discretisations."""

import cmath
import copy
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, InputError, choose, show
from bvevans.farfield import FarField
from bvevans.farfield.continuation import Continuation
from bvevans.farfield.subspace import Splitting
from bvevans.farfield.tail import at_the_cut
from bvevans.linalg import SOLVERS, Solver
from bvevans.linalg.block import BlockSolver
from bvevans.linalg.dense import log_det_and_angle
from bvevans.methods import Method, resolve
from bvevans.methods.interface import Carried, Carrier, Coefficients, Record, Task
from bvevans.methods.reduced import Ranking, Reduced
from bvevans.methods.relay import Relay
from bvevans.parallel import Ranks, core_count
from bvevans.problem.sampling import Expansion
from bvevans.problem.system import System
from bvevans.spectrum.analyticity import check_near
from bvevans.spectrum.clock import Clock
from bvevans.spectrum.dispatch import Dispatch
from bvevans.spectrum.rates import typical_rates
from bvevans.spectrum.results import Evidence
from bvevans.spectrum.tails import Cut
from bvevans.support.arguments import Array

Progress = Callable[[str, float], None]  # what is being done, and the values of D so far

STEP = 30.0  # how much more accurate each level aims to be than the last
FIXED_ACCURACY = 1e-12  # of all else, so that what the user has fixed is what shows
_MOST_LEVELS = 10
_TAIL_NOISE = 1e-15  # of A, below which its tail is round-off
_STIFF = 10.0  # the fastest rate of A times the half width of the wave
_POLISHED_FROM = 40
_JUDGE = 1e-9  # the accuracy of the free discretisation that a fixed one is held against
_LONG = 2000  # intervals of a mesh that is worth telling of
_BATCH_ENTRIES = 2**13  # of the small matrices whose determinants are taken together
_FEW = 0.7  # of the modes
_FELT = 1e-13  # a floor above this can be what stops a tolerance


@dataclass(frozen=True)
class Options:
    """The choices that all the public functions take."""

    method: Method
    solver: Solver
    workers: int
    progress: Progress | None
    continuation: Continuation | None
    ranks: Ranks | None

    @classmethod
    def of(
        cls,
        method: str | Method,
        solver: str,
        workers: int | str | None,
        progress: Progress | None = None,
        continuation: Any = False,
    ) -> "Options":
        chosen = cls(
            resolve(method),
            choose("solver", solver, SOLVERS),
            1 if workers == "mpi" else core_count(workers),
            progress,
            Continuation.of(continuation),
            Ranks.world() if workers == "mpi" else None,
        )
        if not chosen.method.uses_solver and solver != "block":
            raise InputError(
                f"The {chosen.method.name} method solves no linear system, so it cannot use the "
                f"{solver} solver. Leave solver out, or choose a boundary-value method."
            )
        chosen.solver.load()  # now, so that its BLAS is among those whose threads are limited
        return chosen


@dataclass(frozen=True)
class Level:
    method: Method
    accuracy: float


class Meter:
    """Tells the user's `progress` of the work that is done."""

    def __init__(self, progress: Progress | None) -> None:
        self.stage, self._progress, self._done, self._lock = "", progress, 0.0, threading.Lock()
        self.intervals = 0  # of the last mesh

    def check(self) -> None:
        """All ranks call this together."""
        if isinstance(self._progress, Clock):
            self._progress.check(self._told)

    @property
    def _told(self) -> str:
        return self.stage + f", on a mesh of {self.intervals} intervals" * (self.intervals > _LONG)

    def advance(self, half_lines: float) -> None:
        if self._progress:
            with self._lock:
                self._done += half_lines / 2
                self._progress(self._told, self._done)


class Evaluator:
    """One system, method and solver, for lambda in the region that `points` outline.

    Nothing that it holds may refer back to it, or its matrices would outlive the call.
    """

    def __init__(
        self,
        system: System,
        points: Array,
        options: Options,
        *,
        roots_only: bool,
        cuts_tails: bool = False,
    ) -> None:
        if not isinstance(system, System):
            raise InputError(
                f"The first argument must be a System, not {type(system).__name__}. "
                "Wrap your function: bvevans.System(matrix)."
            )
        system = system.cut_for(points)
        self.system, self.roots_only = system, roots_only
        self.method, self.solver = options.method, options.solver
        self.meter = Meter(options.progress)
        self._dispatch = Dispatch(
            self.method,
            self.solver,
            system.size,
            options.workers,
            options.ranks,
            self.meter.advance,
        )
        self.each = self._dispatch.each
        self.far_field = FarField(system, options.continuation)
        outwards = points / (options.continuation.direction if options.continuation else 1)
        self._first = points[outwards.real.argmax()] if roots_only else points[0]
        self._coefficients = Coefficients(
            n=system.size,
            real=system.is_real,
            sampler=system.sampler,
            expansion=Expansion(system.sampler, points),
        )
        check_near(system, points)
        self.far_field.at(self._first)  # the others follow from this one
        self._powers = 1.0, 1.0
        self._rates = cache(partial(typical_rates, self.far_field, points, self.each))
        self._level: Level | None = None
        self.carriers: list[Carrier] = []
        self._values: dict[tuple[Level, complex], complex] = {}
        self._angles: dict[tuple[Level, complex], float] = {}
        self._records: list[Record] = []
        self._reduces, self._cuts = roots_only, [Cut(), Cut()]
        if cuts_tails and self.method.uses_solver and not options.continuation:
            self._cuts = [Cut.of(self.far_field, index, points) for index in (0, 1)]
        self._rankings: dict[int, Ranking | None] = {}

    def reduced(self) -> "Evaluator":
        """Without the fast modes, so right but for a factor. It shares the far field and the records."""
        other = copy.copy(self)
        other._reduces, other._level, other.carriers = True, None, []
        other._values, other._angles, other._rankings = {}, {}, {}
        return other

    def is_small(self, level: Level) -> bool:
        """Whether it leaves out most of the modes at both ends."""
        rankings = [self.ranking(index, self.task(index, level)) for index in (0, 1)]
        bases = [own.kept(level.accuracy, 0) if own else None for own in rankings]
        return all(basis is not None and basis.shape[1] < _FEW * len(basis) for basis in bases)

    def ladder(self, *accuracies: float) -> Iterator[Level]:
        """Levels at the given accuracies, and then ever finer.

        A result is taken from one level and its error from the level before. So a discretisation
        that the user has fixed comes last, after a free one that is more accurate.
        """
        method, last = self.method, max(accuracies[-1], 10 * self.method.finest)
        if method.is_fixed:
            yield Level(method.released(), min(last, _JUDGE))
            yield Level(method, min(last, FIXED_ACCURACY))
            return
        for index, accuracy in enumerate(accuracies[:-1]):
            yield Level(method, max(accuracy, last * 10 ** (len(accuracies) - 1 - index)))
        for _ in range(_MOST_LEVELS):
            yield Level(method, last)
            if last < 5 * method.finest:
                return
            last = max(last / STEP, method.finest)

    def log_values(self, lams: Array, level: Level) -> Array:
        """log D for the frames of `far_field`; adding the Kato gauge makes it analytic."""
        keys = [(level, lam) for lam in lams.tolist()]
        missing = list(dict.fromkeys(key[1] for key in keys if key not in self._values))
        values = self.log_values_of(self.splittings(missing), level) if missing else []
        for lam, value in zip(missing, values, strict=True):
            self._values[level, lam] = value
        return np.array([self._values[key] for key in keys], complex)

    def log_values_of(self, splittings: Sequence[Splitting], level: Level) -> list[complex]:
        """log D for the frames of these splittings, which may lie on any sheet."""
        pairs, size = self._carry(splittings, level), 1 + _BATCH_ENTRIES // self.system.size**2
        batches = [pairs[first : first + size] for first in range(0, len(pairs), size)]
        matched = [one for batch in self.each(_matched, batches) for one in batch]
        for (subspace, _), (value, angle) in zip(splittings, matched, strict=True):
            self._angles[level, subspace.lam] = angle
            if not cmath.isfinite(value):
                raise ConvergenceError(
                    f"The {level.method.name} method overflowed at lambda = {show(subspace.lam)}. "
                    "Check the scaling of A, or try another method."
                )
        return [value for value, _ in matched]

    def carried(self, lams: Array, level: Level) -> list[tuple[Carried, Carried]]:
        """The solutions from the left and from the right end, at the matching point."""
        return self._carry(self.splittings(lams.tolist()), level)

    def angles_of(self, splittings: Sequence[Splitting], level: Level) -> list[Array]:
        """About those between the two subspaces at the matching point, the largest first."""
        frames = [
            [np.linalg.qr(one.frame)[0] for one in pair] for pair in self._carry(splittings, level)
        ]
        return [np.linalg.svd(np.hstack(pair), compute_uv=False) for pair in frames]

    def least_angle(self, lams: Array, level: Level) -> float:
        """Between the two subspaces at the matching point, where `log_values` has been asked."""
        return min(self._angles[level, lam] for lam in lams.tolist())

    @property
    def is_stiff(self) -> bool:
        """Whether a mesh for the zeros alone may leave D off by a large factor."""
        fastest = max(np.abs([rates.far, rates.near]).max() for rates in self._rates())
        return bool(fastest * max(end.length(0.1) for end in self.system.ends) > _STIFF)

    def splittings(self, lams: Sequence[complex]) -> list[Splitting]:
        """Large far fields are shared out among the workers."""
        if self._dispatch.spreads:
            self.far_field.foresee(lams, self.each)
        return [self.far_field.at(lam) for lam in lams]

    def _carry(
        self, splittings: Sequence[Splitting], level: Level
    ) -> list[tuple[Carried, Carried]]:
        for splitting in splittings:
            for cut, subspace, end in zip(self._cuts, splitting, self.system.ends, strict=True):
                cut.check(subspace, end.side)
        powers = self._powers_for(splittings)
        if level != self._level or powers != self._powers:
            self._powers = powers
            self.carriers = [
                self._prepared(index, level, before)
                for index, before in enumerate(self.carriers or (None, None))
            ]
            self._level = level

        self.meter.check()
        carriers, both_sides = self.carriers, self._dispatch.both_sides
        if (ranks := self._dispatch.relay_for(len(splittings))) and all(
            c.can_be_shared for c in carriers
        ):
            carriers, both_sides = [Relay(own, ranks) for own in carriers], self._dispatch.together

        def carry(index: int, part: slice) -> list[Carried]:
            subspaces, end = [pair[index] for pair in splittings[part]], self.system.ends[index]
            if not self.roots_only and self.system.size >= _POLISHED_FROM:
                subspaces = [subspace.polished(end.limit(subspace.lam)) for subspace in subspaces]
            subspaces, logs = at_the_cut(end, subspaces, level.accuracy)
            carried = zip(carriers[index].carry(subspaces), logs.tolist(), strict=True)
            return [Carried(one.frame, one.log_factor + log, one.record) for one, log in carried]

        pairs = list(zip(*both_sides(carry, splittings), strict=True))
        self.meter.intervals = sum(one.record.intervals for one in pairs[-1])
        self._records += [carried.record for pair in pairs for carried in pair]
        return pairs

    def ranking(self, index: int, task: Task) -> Ranking | None:
        if index not in self._rankings:
            method = self.method
            is_plain = (
                method.uses_solver and isinstance(self.solver, BlockSolver) and not method.is_fixed
            )
            # Only a stiff count allows for the large factor that leaving out modes makes.
            reduces = self._reduces and is_plain and (self.is_stiff or not self.roots_only)
            blocks = reduces and not task.end.beyond and self.far_field.blocks(index)
            self._rankings[index] = Ranking.of(task, blocks) if blocks else None
        return self._rankings[index]

    def _prepared(self, index: int, level: Level, before: Carrier | None) -> Carrier:
        task, method = self.task(index, level), level.method
        size, ranking = 0, self.ranking(index, task)
        if isinstance(before, Reduced):  # a guess of another size is of no use, but its order is
            size = before.size * (before.accuracy > level.accuracy)
            before = before.inner if method.smooth else None
        if not ranking or (basis := ranking.kept(level.accuracy, size)) is None:
            return method.prepare(task, before)
        return Reduced(task, basis, partial(method.prepare, previous=before))

    def task(self, index: int, level: Level) -> Task:
        end, power, rates = self.system.ends[index], self._powers[index], self._rates
        return Task(
            end=end if power == 1 else replace(end, survey=end.survey.slowed(power)),
            k=len(self.far_field.at(self._first)[index].rates),
            rates=lambda: rates()[index],
            accuracy=level.accuracy,
            roots_only=self.roots_only,
            reach=self._cuts[index].length,
            coefficients=self._coefficients,
            resources=self._dispatch.resources,
        )

    def note(self, records: Sequence[Record]) -> None:
        """Of half lines that were factorised elsewhere."""
        self._records += records
        self.meter.advance(len(records))

    def evidence(self) -> Evidence:
        solver = self.solver.name if self.method.uses_solver else None
        system, records = self.system, tuple(self._records)
        return Evidence(self.method.name, solver, system.matching_point, records, system.chart)

    @property
    def floor(self) -> float:
        """The error that no level shows: from the round-off in the tail of A, which a negative
        gap amplifies."""
        return 0.0 if min(self._powers) == 1 else _TAIL_NOISE ** min(self._powers)

    def floors(self, lams: Array) -> Array:
        """`floor` at each of these, which is less where the gap is wider."""
        if not self.floor:
            return np.zeros(len(lams))
        powers = [min(self._powers_at([self.far_field.at(lam)])) for lam in lams.tolist()]
        return _TAIL_NOISE ** np.array(powers)

    def remedy(self) -> str:
        """What to do about a tolerance that the ladder did not reach."""
        if self.method.is_fixed:
            return "The mesh or the length is fixed: refine it, free it, or ask for less."
        if self.floor > _FELT:
            return "Ask for less, or stay closer to the edge of the essential spectrum."
        return "Ask for less, and check that A is smooth in x and free of noise."

    def _powers_for(self, splittings: Sequence[Splitting]) -> tuple[float, float]:
        """With a negative gap nu, the tail of A acts as if it decayed at the rate theta + nu."""
        if not self.far_field.continuation:
            return self._powers
        left, right = map(min, self._powers, self._powers_at(splittings))
        return left, right

    def _powers_at(self, splittings: Sequence[Splitting]) -> list[float]:
        """In steps of a twentieth, so that the mesh is seldom made anew."""
        powers = []
        for index, end in enumerate(self.system.ends):
            gap = min(splitting[index].gap(end.side) for splitting in splittings)
            share = max(min(gap, 0) / max(end.decay_rate, 1e-300), -1)
            powers.append(max(math.floor(20 * (1 + share) + 0.1) / 20, 0.02))
        return powers


def _matched(pairs: Sequence[tuple[Carried, Carried]]) -> list[tuple[complex, float]]:
    columns = np.array([np.concatenate([right.frame, left.frame], axis=1) for left, right in pairs])
    values, angles = log_det_and_angle(columns)
    values += [left.log_factor + right.log_factor for left, right in pairs]
    return list(zip(values.tolist(), angles.tolist(), strict=True))
