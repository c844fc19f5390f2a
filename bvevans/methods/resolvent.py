"""The resolvent of the projective method on the whole line, from one factorisation.

Let A be the sum of d**p A_p, where d is lambda less a shift. The matrices of an interval are of high
degree in d. But take the Taylor coefficients of W at both ends of each interval as the unknowns, and the
same scheme reads L W = d A_1 W + d**2 A_2 W + ... The map

    (W, d W, ...) -> (L^-1 (A_1 W + A_2 d W + ...), W, ...)

is linear, and its eigenvalues are 1 / d at the zeros of D. It needs the matrices at the shift alone, and
otherwise only products of A with vectors. The conditions at the far ends are those of the shift.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from bvevans.linalg.dense import complement
from bvevans.linalg.twopoint import TwoPointSystem
from bvevans.methods import hermite
from bvevans.methods.interface import Task
from bvevans.problem.sampling import recentred
from bvevans.support.arguments import Array

_WORKING_BYTES = 2**22  # of the samples of a stretch, which stay in the cache while it is worked on


@dataclass(frozen=True)
class Half:
    """A half line: its mesh, and an orthonormal basis of what its far end allows at the shift."""

    task: Task
    mesh: Array
    frame: Array


class NotPolynomial(Exception):
    """A is no polynomial in lambda."""


class Resolvent:
    """d is measured in `unit`. Vectors have the `shape` (degree, intervals, 2, stages, n)."""

    def __init__(self, halves: Sequence[Half], stages: int, shift: complex) -> None:
        (left, right), task = halves, halves[0].task
        points = np.vstack(
            [_points(left, left.mesh, stages), _points(right, right.mesh[::-1], stages)]
        )
        steps = np.abs(np.diff(np.append(left.mesh, right.mesh[-2::-1])))
        size = max(1, _WORKING_BYTES // (8 * stages * task.n**2))
        self.unit, self._stretches, pairs = task.expansion.unit, list[tuple[slice, _Stretch]](), []
        for part in (slice(first, first + size) for first in range(0, len(steps), size)):
            task.workers.checkpoint()
            samples = _samples(task, points[part], shift)
            pairs.append(hermite.relation(samples[:, :, :1], steps[part])[:, 0])
            self._stretches.append((part, _Stretch(samples, steps[part])))
        before, after = np.concatenate(pairs).swapaxes(0, 1)
        start, end = (complement(half.frame) for half in halves)
        self._factors = TwoPointSystem(start, before, after, end).structured()
        self._fixed, self.dtype = len(start), np.result_type(before, start, end)
        degree = max(len(stretch.factors) for _, stretch in self._stretches) - 1
        self.shape = max(degree, 1), len(before), 2, stages, task.n
        self._weights = hermite.weights(stages)

    def __call__(self, vector: Array) -> Array:
        """The coefficients are held times their weights in the scheme, which makes them of like size."""
        (_, count, _, stages, n), weights = self.shape, self._weights
        scale, rhs = weights[0, :-1, None], np.zeros((count + 1) * n, self.dtype)
        rows, forces = rhs[self._fixed :][: count * n].reshape(count, n), []
        for part, stretch in self._stretches:
            forces.append(stretch.force(vector[:, part] / scale))
            sums = weights[:, None] @ stretch.series(0, forces[-1], stages)
            rows[part] = sums[:, 0, 0] - sums[:, 1, 0]
        nodes = self._factors.solve(rhs[:, None], 0).reshape(count + 1, n)
        ends, image = np.stack([nodes[:-1], nodes[1:]], axis=1), np.roll(vector, 1, axis=0)
        for (part, stretch), force in zip(self._stretches, forces, strict=True):
            image[0, part] = scale * stretch.series(ends[part], force, stages - 1)
        return image


class _Stretch:
    """Consecutive intervals. A series holds Taylor coefficients, (intervals, 2, powers of t, n)."""

    def __init__(self, samples: Array, steps: Array) -> None:
        self.count, self._stages = samples.shape[:2]
        self.factors = [_Factor(own, steps) for own in np.moveaxis(samples, 2, 0)]

    def force(self, series: Array) -> Array:
        """The series of h (A_1 W + A_2 d W + ...)."""
        total = np.zeros_like(series[0])
        for factor, own in zip(self.factors[1:], series, strict=False):
            factor.add_product(own, total)
        return total

    def series(self, ends: Array | float, force: Array, degree: int) -> Array:
        """That of the solution of W' = A_0 W + force with these values at the ends."""
        found = np.empty((self.count, 2, degree + 1, force.shape[3]), force.dtype)
        found[:, :, 0], found[:, :, 1:] = ends, force[:, :, :degree]
        for m in range(1, degree + 1):
            self.factors[0].add_last(found[:, :, :m], new := found[:, :, m])
            new /= m
        return found


class _Factor:
    """h times the interpolant of a matrix: its first sample, and the changes from that to the others."""

    def __init__(self, samples: Array, steps: Array) -> None:
        self._weights, scale = _convolution(samples.shape[1]), steps[:, None, None, None]
        first, changes = samples[:, :1], samples[:, 1:] - samples[:, :1]
        self._first, self._changes = (_trimmed(own, scale) for own in (first, changes))

    def add_product(self, series: Array, total: Array) -> None:
        if self._first:
            (rows, columns), matrix = self._first
            total[..., rows] += series[..., columns] @ matrix.swapaxes(2, 3)
        if self._changes:
            (rows, columns), matrix = self._changes
            known = (self._weights @ series[:, :, None, :, columns]).reshape(*series.shape[:3], -1)
            total[..., rows] += known @ matrix.swapaxes(2, 3)

    def add_last(self, series: Array, total: Array) -> None:
        """Only the highest coefficient of the product. For two columns, gemv is twice as fast as gemm."""
        if self._first:
            (rows, columns), matrix = self._first
            total[..., rows, None] += matrix @ series[:, :, -1, columns, None]
        if self._changes:
            (rows, columns), matrix = self._changes
            count = series.shape[2]
            known = self._weights[:, count - 1, :, :count] @ series[..., columns]
            total[..., rows, None] += matrix @ known.reshape(len(series), 2, -1, 1)


def _trimmed(matrices: Array, scale: Array) -> tuple[hermite.Box, Array] | None:
    """The box that is not zero, with the matrices of each interval side by side."""
    if not (box := hermite.bounding_box(matrices)):
        return None
    block = np.multiply(matrices[..., box[0], box[1]].swapaxes(1, 2), scale, order="C")
    return box, block.reshape(len(block), 1, block.shape[1], -1)


@cache
def _convolution(stages: int) -> Array:
    """What each later sample multiplies in a product: (end, power of the product, sample, term)."""
    lags = np.arange(stages)[:, None] - np.arange(stages)
    weights = hermite.taylor_weights(stages)[lags, :, 1:] * (lags >= 0)[..., None, None]
    return np.ascontiguousarray(weights.transpose(2, 0, 3, 1))


def _points(half: Half, mesh: Array, stages: int) -> Array:
    """Where A is needed, a row an interval. Beyond the reach of the wave it has settled."""
    end = half.task.end
    distances = np.minimum(hermite.sample_points(mesh, stages), end.survey.reach)
    return end.position(distances).reshape(-1, stages)


def _samples(task: Task, points: Array, shift: complex) -> Array:
    """The A_p, (intervals, stages, powers, n, n)."""
    terms = task.expansion.coefficients(points.ravel())
    if terms is None:
        raise NotPolynomial
    terms = recentred(
        terms.astype(np.result_type(terms, shift), copy=False), shift - task.expansion.centre
    )
    terms *= task.expansion.unit ** np.arange(terms.shape[1])[:, None, None]
    return terms.reshape(*points.shape, *terms.shape[1:])
