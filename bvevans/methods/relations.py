"""The block rows of the discretised equation W' = A W, for many lambda and in bounded memory."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bvevans.linalg.dense import product
from bvevans.methods import hermite
from bvevans.methods.interface import Task
from bvevans.support.arguments import Array

_WORKING_BYTES = 2**22  # for one array of matrices
_KEPT_BYTES = 2**29
_SINGLY_FROM = 100


class Relations:
    """after_j(lam) W_(j+1) = before_j(lam) W_j on a mesh, from the far end inwards.

    When A is a polynomial in lambda, so are these matrices. They are then built once, and kept
    as far as memory allows.
    """

    def __init__(self, task: Task, nodes: Array, stages: int) -> None:
        self._task, self._stages, self._nodes = task, stages, nodes
        self._at_once = max(1, _WORKING_BYTES // (32 * task.n**2))
        self._kept: dict[int, Array] = {}

    def rows(self, *batches: Array) -> Iterator[tuple[int, int, slice, Array]]:
        """Each interval in turn, for each batch of lambda: the index of the batch and of the
        interval, a part of the batch, and matrices (part, 2, n, n), which are `before` and `after`."""
        group, intervals = max(1, self._at_once // self._stages), len(self._nodes) - 1
        for first in range(0, intervals, group):
            self._task.workers.checkpoint()
            nodes = self._nodes[first : first + group + 1]
            if (polynomials := self._polynomials(first, nodes)) is None:
                rows = partial(self._direct, nodes)
            else:
                rows = partial(self._evaluate, polynomials)
            for batch, lams in enumerate(batches):
                for index, part, matrices in rows(lams):
                    yield batch, first + index, part, matrices
                self._task.advance(len(lams) * (len(nodes) - 1) / intervals)

    def _polynomials(self, first: int, nodes: Array) -> Array | None:
        if first in self._kept:
            return self._kept[first]
        samples = self._task.expansion.coefficients(hermite.sample_points(nodes, self._stages))
        if samples is None:
            return None
        # In the region's own unit, so that high powers of lambda stay within the floats.
        samples *= self._task.expansion.unit ** np.arange(samples.shape[1])[:, None, None]
        samples = samples.reshape(-1, self._stages, *samples.shape[1:])
        built = hermite.relation(samples, np.diff(nodes))
        if (len(self._kept) + 1) * built.nbytes <= _KEPT_BYTES:
            self._kept[first] = built
        return built

    def _evaluate(self, polynomials: Array, lams: Array) -> Iterator[tuple[int, slice, Array]]:
        offsets = (lams - self._task.expansion.centre) / self._task.expansion.unit
        powers = np.vander(offsets, polynomials.shape[1], increasing=True)
        # Large matrices go one at a time, which spares real coefficients a complex copy.
        size = 1 if self._task.n >= _SINGLY_FROM else self._at_once
        for index, polynomial in enumerate(polynomials):
            flat = polynomial.reshape(len(polynomial), -1)
            for start in range(0, len(lams), size):
                part = slice(start, start + size)
                values = product(powers[part], flat) if size == 1 else powers[part] @ flat
                yield index, part, values.reshape(-1, *polynomial.shape[1:])

    def _direct(self, nodes: Array, lams: Array) -> Iterator[tuple[int, slice, Array]]:
        x, steps = hermite.sample_points(nodes, self._stages), np.diff(nodes)
        size = max(1, self._at_once // len(steps))
        for start in range(0, len(lams), size):
            part = slice(start, start + size)
            samples = np.array([self._task.sampler.matrices(x, lam) for lam in lams[part]])
            shape = samples.shape[2:]
            built = hermite.relation(
                samples.reshape(-1, self._stages, 1, *shape), np.tile(steps, len(samples))
            )
            for index, matrices in enumerate(
                built.reshape(-1, len(steps), 2, *shape).swapaxes(0, 1)
            ):
                yield index, part, matrices
