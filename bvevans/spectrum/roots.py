"""The zeros of D inside a contour whose count is known.

They are the zeros of a monic polynomial p that can be evaluated anywhere. Its values at m
estimates z determine it, and its zeros are the eigenvalues of diag(z) - w 1', with the
Weierstrass corrections w. Iterating this costs one value of D a root and a step, cannot lose or
double a root, and needs no special case for multiple ones. An error in p that leaves its zeros in
place only slows it down. A large system does this on a rough level, and finishes by the resolvent.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from bvevans.errors import ConvergenceError, ToleranceError, show
from bvevans.linalg.dense import components, nearest_gaps
from bvevans.spectrum.evaluator import Evaluator, Level
from bvevans.spectrum.factor import Factor
from bvevans.spectrum.shifts import by_resolvent
from bvevans.spectrum.tolerance import CONTOUR_SHARE
from bvevans.spectrum.trace import Trace
from bvevans.support.arguments import Array

_MOST_STEPS = 80
_NEAR = 1e-3
_EXHAUSTED = 1e-13  # finer levels differ by round-off
_NOISE = 1e-4  # of the contour: shorter steps that do not shrink are noise
_LONGEST_STEP = 1e6  # of the contour, which keeps a wild correction finite
_CLUSTER_VIEW = 1e-5  # of the contour: the distance from which a cluster is clear of round-off
_SHARP = 1e-10  # of the contour: the mean of a smaller cluster needs no mending
_OWN_ROUND_OFF = 2e-15  # ten units in the last place of a zero
_REGION_ROUND_OFF = 1e-15  # from expanding A about the centre of the region
_DOUBLE = 1e-8  # of the contour: round-off splits a double zero by this much
_HALVES = 5  # times that, at the most
_FEW_EQUATIONS = 8  # with more, round-off grows in proportion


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
    if not trace.count():
        return []
    evaluator.meter.stage, factor = "locating", Factor(evaluator, trace.ring(), trace.count())
    zeros, best = factor.first_estimates(), math.inf
    errors, previous, level = np.full(len(zeros), np.inf), None, levels[1]
    # The level that checked the count is cheap, and good enough to come near the zeros on.
    zeros, left = _converge(
        factor, zeros, levels[1], lambda z: np.maximum(tolerance(z), _NEAR * factor.size), 1.0
    )
    rough, doubt, blur = zeros, left, sum(end.survey.blur for end in evaluator.system.ends)
    finer = list(levels if evaluator.method.is_fixed else islice(ladder, 2))
    shifted = by_resolvent(factor, zeros, finer, tolerance(zeros) / 5)
    for level in chain(finer, ladder):
        if level in shifted:
            zeros, left = shifted[level]
        else:
            if shifted:  # its meshes are of another kind, and cannot judge these
                shifted, previous, best = {}, None, math.inf
            first = factor.solved_at(_separated(factor, zeros, tolerance(zeros) / 10))
            factor.ring, evaluator.meter.stage = trace.ring_at(level, first), "locating"
            rate = 1.0 if previous is None else min(1.0, 0.05 + 2 * trace.variation)
            zeros, left = _converge(factor, zeros, level, tolerance, rate)
        if previous is None:
            previous, missed = zeros, (np.abs(zeros - rough) - doubt).clip(0)
            continue
        errors = np.abs(zeros - previous) + left + _round_off(factor, zeros) + _split(factor, zeros)
        inside = np.where(factor.contains(zeros), zeros, factor.ring.points[0])
        errors += evaluator.floors(inside) * evaluator.system.rate_unit + blur * np.abs(zeros)
        if not evaluator.method.is_fixed:
            # What the rough level missed shows how sensitive a zero is, even if these two agree.
            errors = np.maximum(errors, missed * level.accuracy / levels[1].accuracy)
        # Two levels can agree by accident on one zero, but not on all of them.
        errors = np.maximum(
            errors, np.minimum((errors / tolerance(zeros)).max(), 1) * tolerance(zeros) / 100
        )
        excess = errors / tolerance(zeros)
        simple = [group[0] for group in _groups(zeros, errors) if len(group) == 1]
        # Errors split a defective zero by their m-th root, so it never meets the tolerance.
        exhausted = level.accuracy < _EXHAUSTED and (
            excess.max() > best / 2 or (excess[simple] <= 1).all()
        )
        if excess.max() <= 1 or exhausted:
            break
        previous, best = zeros, min(best, excess.max())
    roots = [_merge(factor, zeros, errors, group, level) for group in _groups(zeros, errors)]
    for root in roots:
        _check(factor, root, float(tolerance(np.array([root.value]))[0]))
    return roots


def _check(factor: Factor, root: Root, wanted: float) -> None:
    if (
        root.error > max(CONTOUR_SHARE * factor.size, wanted)
        or not factor.contains(np.array([root.value]))[0]
    ):
        raise ConvergenceError(
            f"There are {factor.degree} eigenvalues in the contour, but {root.multiplicity} near "
            f"{show(root.value)} could not be located. Use smaller contours."
        )
    if root.multiplicity == 1 and root.error > wanted:
        raise ToleranceError(
            f"The eigenvalue near {show(root.value)} reached an error of {root.error:.1e}, "
            f"not {wanted:.1e}. {factor.evaluator.remedy()}"
        )


def _converge(
    factor: Factor, zeros: Array, level: Level, tolerance: Callable[[Array], Array], rate: float
) -> tuple[Array, Array]:
    """The zeros of D at this level, in the order of the estimates, and their uncertainty.

    `rate` is what the first step is expected to leave of the error.
    """
    last, stalled = np.full(len(zeros), np.inf), 0
    for _ in range(_MOST_STEPS):
        wanted = tolerance(zeros) / 10
        new = _matched(_step(factor, _separated(factor, zeros, wanted), level), zeros)
        steps, zeros = np.abs(new - zeros), new
        # What is left after a step: the step times the rate of convergence.
        left = steps * np.where(np.isinf(last), rate, np.minimum(1.0, 10 * steps / last))
        pending = left > np.maximum(wanted, _round_off(factor, zeros))
        if not pending.any():
            gap = _least_gap(factor, zeros, wanted)  # closer zeros are not told apart
            crowded = (np.abs(zeros[:, None] - zeros) < 2 * gap).sum(axis=1) > 1
            return zeros, np.maximum(left, gap * crowded)
        worst = steps[pending].max()
        stalled += last[pending].max() / 2 < worst < _NOISE * factor.size
        if stalled == 3:  # at the noise of this level
            break
        last = np.maximum(steps, 1e-300)
    return zeros, np.maximum(steps, np.where(pending, last, 0))


def _step(factor: Factor, nodes: Array, level: Level) -> Array:
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    logs = factor.log_values(nodes, level) - np.log(gaps).sum(axis=1)
    corrections = np.exp(
        np.minimum(logs.real, math.log(_LONGEST_STEP * factor.size)) + 1j * logs.imag
    )
    return np.linalg.eigvals(np.diag(nodes) - corrections[:, None]) + 0j


def _merge(factor: Factor, zeros: Array, errors: Array, group: Array, level: Level) -> Root:
    value = zeros[group].mean()
    radius = (np.abs(zeros[group] - value) + errors[group]).max()
    others = np.abs(np.append(np.delete(zeros, group), factor.ring.points) - value).min()
    spacing = min(max(_CLUSTER_VIEW * factor.size, 30 * radius), others / 4)
    if len(group) > 1 and _SHARP * factor.size < radius < spacing:
        # The mean of a cluster is well-conditioned, when seen from further off than the noise.
        nodes = zeros.copy()
        nodes[group] = value + spacing * _polygon(len(group))
        mean = _matched(_step(factor, _separated(factor, nodes, errors), level), zeros)[
            group
        ].mean()
        if abs(mean - value) < radius:
            value, radius = mean, radius + abs(mean - value)
    if factor.evaluator.system.is_real and abs(value.imag) <= radius:
        value = value.real  # its mirror image is a zero too, and there is only this one here
    return Root(complex(value), len(group), float(radius))


def _round_off(factor: Factor, zeros: Array) -> Array:
    """It is the same on every level, since A is expanded about the centre of the region."""
    return _OWN_ROUND_OFF * np.abs(zeros) + _REGION_ROUND_OFF * factor.size


def _split(factor: Factor, zeros: Array) -> Array:
    """Two zeros as close as round-off would put the halves of a double one may be just that."""
    system = factor.evaluator.system
    scale = np.minimum(factor.size, system.rate_unit + np.abs(zeros))
    scale *= math.sqrt(max(1, system.size / _FEW_EQUATIONS))
    return np.where((nearest := nearest_gaps(zeros)) < _HALVES * _DOUBLE * scale, nearest / 2, 0)


def _separated(factor: Factor, zeros: Array, tolerance: Array) -> Array:
    """Distinct nodes near the estimates; in conjugate pairs if that saves evaluations."""
    nodes = zeros.copy()
    if factor.ring.mirrored:
        partner = np.abs(zeros[:, None] - zeros.conj()).argmin(axis=1)
        mutual = partner[partner] == np.arange(len(zeros))
        nodes[mutual] = (zeros + zeros[partner].conj())[mutual] / 2
    gap = _least_gap(factor, zeros, tolerance)
    for group in _groups(nodes, gap / 8):
        if len(group) > 1:
            nodes[group] = nodes[group].mean() + len(group) * gap[group].max() * _polygon(
                len(group)
            )
    return nodes


def _least_gap(factor: Factor, zeros: Array, tolerance: Array) -> Array:
    return np.maximum(np.minimum(tolerance, _DOUBLE * factor.size), 10 * _round_off(factor, zeros))


def _polygon(corners: int) -> Array:
    return np.exp(2j * np.pi * np.arange(corners) / corners)


def _matched(new: Array, old: Array) -> Array:
    """`new` in the order of `old`, closest pairs first."""
    distances, ordered = np.abs(old[:, None] - new), np.empty_like(new)
    for _ in range(len(new)):
        i, j = divmod(int(distances.argmin()), len(new))
        ordered[i], distances[i], distances[:, j] = new[j], np.inf, np.inf
    return ordered


def _groups(zeros: Array, errors: Array) -> list[Array]:
    """The indices of zeros that are linked by overlapping discs of twice their errors."""
    labels = components(np.abs(zeros[:, None] - zeros) <= 2 * (errors[:, None] + errors))
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
