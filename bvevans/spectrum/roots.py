"""The zeros of D inside a contour whose count is known.

Inside, D = p exp(g), where p is the monic polynomial with the same m zeros. Cauchy's formula
gives g from log D on the contour, so one value of D gives one value of p. The values at m
estimates z determine p, and its zeros are the eigenvalues of diag(z) - w 1', with the
Weierstrass corrections w. Iterating this costs one value of D a root and a step, cannot lose or
double a root, and needs no special case for multiple ones. An error in g only slows it down.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, show
from bvevans.farfield.kato import gauge_change, known_gauge
from bvevans.spectrum.contours import winds_round
from bvevans.spectrum.evaluator import Evaluator, Level
from bvevans.spectrum.trace import Ring, Trace

_MOST_STEPS = 60
_CLUSTER_NODES = 1e-5  # their spacing, relative to the contour: wide enough to beat round-off


@dataclass(frozen=True)
class Root:
    value: complex
    multiplicity: int
    error: float


def locate(
    evaluator: Evaluator,
    trace: Trace,
    levels: Sequence[Level],
    ladder: Iterator[Level],
    tolerance: Callable[[Array], Array],
) -> list[Root]:
    """Converge the zeros on one level after another, until two levels agree."""
    finder = _Finder(evaluator, trace.ring(), trace.count())
    if not finder.count:
        return []
    evaluator.stage = "locating"
    ladder = iter(levels) if evaluator.method.is_fixed else chain(levels[1:], ladder)
    zeros, previous, best = finder.first_estimates(), None, math.inf
    for level in ladder:
        if previous is not None and trace.change > 0.3 and trace.move_to(level):
            finder.ring, evaluator.stage = trace.ring(), "locating"
        zeros, steps = finder.converge(zeros, level, tolerance(zeros) / 10)
        if previous is None:
            previous = zeros
            continue
        errors = np.abs(zeros - previous) + steps + finder.round_off(zeros) + evaluator.floor
        groups = _groups(zeros, errors)
        excess = errors / tolerance(zeros)
        # Errors split a defective zero by their m-th root, so it gains slowly, if at all.
        stuck = excess.max() > best / 2 and level.accuracy < 1e-13
        simple_done = all(excess[group[0]] <= 1 for group in groups if len(group) == 1)
        if excess.max() <= 1 or simple_done and (stuck or level.accuracy < 1e-13):
            break
        if stuck:
            break
        previous, best = zeros, min(best, excess.max())
    roots = [finder.merge(zeros, errors, group, level) for group in groups]
    for root in roots:
        if root.multiplicity == 1 and root.error > tolerance(np.array([root.value]))[0]:
            raise ConvergenceError(
                f"The eigenvalue near {show(root.value)} reached an error of {root.error:.1e}, "
                f"not {tolerance(np.array([root.value]))[0]:.1e}. {evaluator.remedy()}"
            )
        if root.error > 1e-2 * finder.size and root.error > tolerance(np.array([root.value]))[0]:
            raise ConvergenceError(
                f"There are {finder.count} eigenvalues in the contour, but {root.multiplicity} near "
                f"{show(root.value)} could not be located. Use smaller contours."
            )
    return roots


class _Finder:
    def __init__(self, evaluator: Evaluator, ring: Ring, count: int) -> None:
        self.evaluator, self.ring, self.count = evaluator, ring, count
        self.centre = complex(ring.points @ np.abs(ring.weights) / np.abs(ring.weights).sum())
        self.size = float(np.abs(ring.points - self.centre).max())
        known = len(ring.points) // 2 if ring.mirrored else len(ring.points)
        self._gauges = dict(zip(ring.points[:known].tolist(), ring.gauge.tolist(), strict=False))

    def first_estimates(self) -> Array:
        """From the power sums of the zeros, which are moments of log D."""
        m, ring = self.count, self.ring
        scaled = (ring.points - self.centre) / self.size
        zeros = self._inside(self.centre + self.size / 2 * np.exp(2j * np.pi * np.arange(m) / m))
        powers = np.arange(1, m + 1)
        # With the estimates divided out the integrand is smoother, and the next ones better.
        for _ in range(4):
            moments = (ring.weights * self._deflated(zeros)) @ scaled[:, None] ** (powers - 1)
            sums = (((zeros[:, None] - self.centre) / self.size) ** powers).sum(axis=0)
            sums -= powers * moments / (2j * np.pi * self.size)
            coefficients = np.ones(1, complex)
            for power in powers:  # Newton's identities
                coefficients = np.append(coefficients, -coefficients[::-1] @ sums[:power] / power)
            zeros = self._inside(self.centre + self.size * np.roots(coefficients))
        return zeros

    def converge(self, zeros: Array, level: Level, tolerance: Array) -> tuple[Array, Array]:
        """The zeros of D at this level, in the order of the estimates, and their uncertainty."""
        last, stalled = np.full(self.count, np.inf), 0
        for _ in range(_MOST_STEPS):
            nodes = self._separated(self._inside(zeros), tolerance)
            new = self._matched(self._step(nodes, level), zeros)
            steps, zeros = np.abs(new - zeros), new
            # What is left after a step: the step times the rate of convergence.
            left = steps * np.where(np.isinf(last), 1.0, np.minimum(1.0, 10 * steps / last))
            pending = left > tolerance
            if not pending.any():
                return zeros, left
            worst = steps[pending].max()
            stalled += worst > last[pending].max() / 2 and worst < 1e-4 * self.size
            if stalled == 3:  # at the noise of this level
                break
            last = np.maximum(steps, 1e-300)
        return zeros, np.maximum(steps, np.where(pending, last, 0))

    def merge(self, zeros: Array, errors: Array, group: Array, level: Level) -> Root:
        value = zeros[group].mean()
        radius = (np.abs(zeros[group] - value) + errors[group]).max()
        others = np.delete(zeros, group)
        spacing = min(_CLUSTER_NODES * self.size, np.abs(others - value).min(initial=np.inf) / 10)
        if len(group) > 1 and 1e-10 * self.size < radius < spacing:
            # The mean of a cluster is well-conditioned, when seen from further off than the noise.
            nodes = zeros.copy()
            nodes[group] = value + spacing * np.exp(2j * np.pi * np.arange(len(group)) / len(group))
            mean = self._matched(self._step(nodes, level), zeros)[group].mean()
            if abs(mean - value) < radius:
                value, radius = mean, radius + abs(mean - value)
        if self.evaluator.system.is_real and abs(value.imag) <= radius:
            value = value.real  # its mirror image is a zero too, and there is only this one here
        return Root(complex(value), len(group), float(radius))

    def round_off(self, zeros: Array) -> Array:
        return 1e-15 * (np.abs(zeros) + min(self.size, 1.0))

    def _step(self, nodes: Array, level: Level) -> Array:
        kernel = self.ring.weights / (self.ring.points - nodes[:, None])
        smooth = kernel @ self._deflated(nodes) / kernel.sum(axis=1)
        gaps = nodes[:, None] - nodes + np.eye(self.count)
        logs = self._log_values(nodes, level) - smooth - np.log(gaps).sum(axis=1)
        corrections = np.exp(np.minimum(logs.real, math.log(1e6 * self.size)) + 1j * logs.imag)
        return self.centre + np.linalg.eigvals(np.diag(nodes - self.centre) - corrections[:, None])

    def _deflated(self, zeros: Array) -> Array:
        """log D on the contour, less the logs of lam - z."""
        offsets = self.ring.points - zeros[:, None]
        logs = np.log(np.abs(offsets)) + 1j * np.unwrap(np.angle(offsets))
        return self.ring.logs - logs.sum(axis=0)

    def _log_values(self, lams: Array, level: Level) -> Array:
        below = (lams.imag < 0) & self.ring.mirrored
        upper = np.where(below, lams.conj(), lams)
        logs = self.evaluator.log_values(upper, level) + [self._gauge(z) for z in upper.tolist()]
        return np.where(below, logs.conj(), logs)

    def _gauge(self, lam: complex) -> complex:
        """Carried from the nearest point that has one."""
        if lam not in self._gauges:
            far_field, start = (
                self.evaluator.far_field,
                min(self._gauges, key=lambda z: abs(z - lam)),
            )
            old, new = known_gauge(far_field.at(start)), known_gauge(far_field.at(lam))
            if old is not None and new is not None:
                change = new - old
            else:
                change = gauge_change(far_field, start, lam, 1e-3)[0]
            self._gauges[lam] = self._gauges[start] + change
        return self._gauges[lam]

    def _inside(self, zeros: Array) -> Array:
        """Estimates that have strayed are put just inside the nearest part of the contour."""
        zeros, points = zeros.copy(), self.ring.points
        for index in np.flatnonzero(~winds_round(points, zeros)):
            chords = np.diff(points)
            middles = points[:-1] + chords / 2
            distances = np.where(
                np.abs(chords) > 1e-13 * self.size, np.abs(middles - zeros[index]), np.inf
            )
            nearest = distances.argmin()
            depths = (1 + index / self.count) / 4.0 ** np.arange(1, 20)
            trials = middles[nearest] + 1j * chords[nearest] * depths
            zeros[index] = trials[winds_round(points, trials).argmax()]
        return zeros

    def _separated(self, zeros: Array, tolerance: Array) -> Array:
        """Distinct nodes near the estimates; in conjugate pairs if that saves evaluations."""
        nodes = zeros.copy()
        if self.ring.mirrored:
            partner = np.abs(zeros[:, None] - zeros.conj()).argmin(axis=1)
            mutual = partner[partner] == np.arange(self.count)
            symmetric = (zeros + zeros[partner].conj()) / 2
            mutual &= winds_round(self.ring.points, symmetric)
            nodes[mutual] = symmetric[mutual]
        gap = np.maximum(np.minimum(tolerance, 1e-8 * self.size), 100 * self.round_off(zeros))
        for group in _groups(nodes, gap / 8):
            if len(group) > 1:
                turn = np.exp(2j * np.pi * np.arange(len(group)) / len(group))
                nodes[group] = nodes[group].mean() + len(group) * gap[group].max() * turn
        return nodes

    @staticmethod
    def _matched(new: Array, old: Array) -> Array:
        """`new` in the order of `old`, closest pairs first."""
        distances, ordered = np.abs(old[:, None] - new), np.empty_like(new)
        for _ in range(len(new)):
            i, j = np.unravel_index(distances.argmin(), distances.shape)
            ordered[i], distances[i], distances[:, j] = new[j], np.inf, np.inf
        return ordered


def _groups(zeros: Array, errors: Array) -> list[Array]:
    """The indices of zeros that are linked by overlapping discs of twice their errors."""
    linked = np.abs(zeros[:, None] - zeros) <= 2 * (errors[:, None] + errors)
    labels = np.arange(len(zeros))
    while not np.array_equal(labels, lowest := np.where(linked, labels, len(zeros)).min(axis=1)):
        labels = lowest
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
