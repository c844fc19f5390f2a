"""The polynomial that has the zeros of D in a small disc about the origin.

A multiple zero cannot be resolved, but the power sums of a cluster are Fourier coefficients of log D
on a circle well outside it, and are as accurate as D is there. D is continued round the circle, through
any essential spectrum. If the origin is a branch point, two turns bring it back, and the polynomial is
one in the square root of lambda.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bvevans.errors import ConvergenceError, SplittingError
from bvevans.farfield import FarField
from bvevans.farfield.continuation import Continuation
from bvevans.farfield.subspace import Splitting
from bvevans.farfield.tail import can_follow
from bvevans.linalg.dense import adjoint, log_det
from bvevans.problem.system import System
from bvevans.spectrum.evaluator import Evaluator, Level, Options
from bvevans.spectrum.results import Evidence
from bvevans.support.arguments import Array

_NODES, _MOST_NODES = 32, 128  # on each turn
_SHRINK, _MOST_SHRINKS = 3.0, 13
_ANALYTIC = 1e-10  # the negative powers in a subspace that has none
_GAP = 0.15  # the share of the decay rate of A that a negative gap may take
_TAIL = 1e-7  # of the Fourier series of log D; what folds back from twice as far is its square
_HOPELESS, _NOISY = 0.1, 1e-3  # a tail that more nodes will not mend; the most that noise may be
_SHOWN = 0.3  # of the tail: the least change between levels that marks it as noise
_MOST_ZEROS = 12  # power sums of more are too ill-conditioned
_ACCURACIES = 1e-9, 3e-11, 1e-12, 3e-14
_ROUND_OFF = 2e-13  # of a coefficient


class NoDisc(ConvergenceError):
    """D cannot be continued round the origin."""


@dataclass(frozen=True)
class Polynomial:
    """Monic, in z = (lam / radius)**(1 / turns), the highest power first. Each coefficient has that
    `error`."""

    radius: float
    turns: int
    coefficients: Array
    error: float
    evidence: Evidence


def polynomials(
    system: System, variants: list[System], radius: float, options: Options
) -> Iterator[Polynomial]:
    """Ever more accurate, on one disc of at most that radius. How far the `variants` of the system
    differ from it enters the error."""
    options = replace(options, continuation=Continuation())
    circle = _resolved_circle(system, radius, options)
    levels = circle.levels
    before = circle.coefficients(levels[0])
    others = [_Circle(s, circle.radius, circle.turns, circle.nodes, options) for s in variants]
    for level in levels[1:]:
        found = circle.coefficients(level)
        rivals = [before, *(other.coefficients(level) for other in others)]
        if any(len(rival) != len(found) for rival in rivals):
            raise ConvergenceError(
                f"The number of eigenvalues within {circle.radius:.2g} of the origin depends on the "
                "accuracy of the profile or the mesh. Use more modes, or a longer domain."
            )
        error = np.abs(np.array(rivals) - found).max() + _ROUND_OFF + circle.tail**2
        yield Polynomial(circle.radius, circle.turns, found, error, circle.evaluator.evidence())
        before = found


def _resolved_circle(system: System, radius: float, options: Options) -> "_Circle":
    turns = [1, 2]
    for _ in range(_MOST_SHRINKS):
        for count in turns:
            try:
                circle = _Circle(system, radius, count, _NODES, options)
            except SplittingError:
                continue
            if not circle.is_analytic():
                continue
            try:
                _ = circle.evaluator
            except SplittingError:
                continue
            turns = [count]
            if resolved := _with_enough_nodes(circle, options):
                return resolved
            break
        radius /= _SHRINK
    raise NoDisc(
        "D cannot be continued round the origin, so its zeros there cannot be told apart. Give a "
        "region that leaves the origin out."
    )


def _with_enough_nodes(circle: "_Circle", options: Options) -> "_Circle | None":
    while not circle.is_resolved():
        if circle.tail > _HOPELESS or circle.nodes >= _MOST_NODES:
            return None
        finer = _Circle(circle.system, circle.radius, circle.turns, 2 * circle.nodes, options)
        if (
            not finer.is_resolved()
            and circle.tail / 10 < finer.tail < _NOISY
            and circle.is_countable()
            and circle.levels_show_tail()
        ):
            circle.tail = 0.0  # it is the noise of the method
            return circle
        circle = finer
    return circle


class _Circle:
    def __init__(
        self, system: System, radius: float, turns: int, nodes: int, options: Options
    ) -> None:
        self.radius, self.turns, self.nodes, self.system = radius, turns, nodes, system
        count = turns * nodes
        self._angles = 2 * np.pi * np.arange(count) / count
        known = self._angles[: count // 2 + 1] if system.is_real else self._angles
        points = radius * np.exp(1j * turns * known)
        self._splittings = FarField(system.cut_for(points)).along(points.tolist())
        self._points, self._options = np.append(points, points.conj()), options
        self._series: dict[Level, tuple[int, Array]] = {}
        self.tail = np.inf

    @cached_property
    def evaluator(self) -> Evaluator:
        evaluator = Evaluator(self.system, self._points, self._options, roots_only=True)
        evaluator.meter.stage = "looking round the origin"
        return evaluator

    @cached_property
    def levels(self) -> list[Level]:
        return list(self.evaluator.ladder(*_ACCURACIES))[: len(_ACCURACIES)]

    def is_analytic(self) -> bool:
        """Whether each subspace is, all over the disc, a graph over the one at the start."""
        for index, end in enumerate(self.system.ends):
            subspaces = [splitting[index] for splitting in self._splittings]
            if end.conditions or not subspaces[0].rates.size:
                continue
            if min(subspace.gap(end.side) for subspace in subspaces) < -_GAP * end.decay_rate:
                return False
            if end.beyond and not all(can_follow(end, subspace) for subspace in subspaces):
                return False
            first = subspaces[0].frame
            probe = adjoint(first) @ np.cos(
                np.arange(1.0, len(first) + 1) ** 2
            )  # arbitrary, and real
            graphs = [s.frame @ np.linalg.solve(adjoint(first) @ s.frame, probe) for s in subspaces]
            series = np.abs(np.fft.fft(self._whole(np.array(graphs)), axis=0)).max(axis=1)
            if not series[-len(series) // 8 :].max() <= _ANALYTIC * series[0]:
                return False
        return True

    def is_resolved(self) -> bool:
        self.tail = float(np.abs(self._highest(self.levels[0])).max())
        return self.is_countable() and self.tail <= _TAIL

    def levels_show_tail(self) -> bool:
        """Noise differs from level to level. The tail that a zero near the circle leaves does not."""
        change = self._highest(self.levels[1]) - self._highest(self.levels[0])
        return bool(np.abs(change).max() > _SHOWN * self.tail)

    def is_countable(self) -> bool:
        return 0 <= self._fourier(self.levels[0])[0] <= _MOST_ZEROS * self.turns

    def coefficients(self, level: Level) -> Array:
        count, series = self._fourier(level)
        powers = np.arange(1, count + 1)
        sums, coefficients = -powers * series[-powers], np.ones(1, complex)
        for power in powers:  # Newton's identities
            coefficients = np.append(coefficients, -coefficients[::-1] @ sums[:power] / power)
        return coefficients.real if self.system.is_real else coefficients

    def _highest(self, level: Level) -> Array:
        series = self._fourier(level)[1]
        return series[len(series) // 2 - 2 : len(series) // 2 + 3]

    def _fourier(self, level: Level) -> tuple[int, Array]:
        """The number of zeros, and the series of log D with that power of z taken out."""
        if level not in self._series:
            logs = np.array(self.evaluator.log_values_of(self._splittings, level))
            logs += [self._gauge(splitting) for splitting in self._splittings]
            logs = self._whole(logs - logs[0])
            phase = np.unwrap(np.append(logs.imag, 0))
            count = round(phase[-1] / (2 * np.pi))
            periodic = logs.real + 1j * (phase[:-1] - count * self._angles)
            self._series[level] = count, np.fft.fft(periodic) / len(periodic)
        return self._series[level]

    def _gauge(self, splitting: Splitting) -> complex:
        """Kato's bases have a pole where two slow modes come to share an eigenvector. Graphs do not."""
        parts = zip(splitting, self._splittings[0], self.system.ends, strict=True)
        return sum(
            (own.gauge or 0j)
            if end.conditions
            else -complex(log_det(adjoint(first.frame) @ own.frame))
            for own, first, end in parts
        )

    def _whole(self, values: Array) -> Array:
        return np.concatenate([values, values[-2:0:-1].conj()]) if self.system.is_real else values
