"""The block rows of the discretised equation W' = A W, for many lambda and in bounded memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bvevans.linalg.block import SMALL
from bvevans.linalg.dense import product
from bvevans.methods import hermite
from bvevans.methods.interface import Task
from bvevans.methods.layers import followed
from bvevans.support.arguments import Array

_WORKING_BYTES = 2**22  # for one array of matrices
_KEPT_BYTES = 2**29
_SINGLY_FROM = 100


@dataclass(frozen=True)
class Run:
    """Consecutive intervals, for a `part` of one `batch` of lambda.

    `matrices` (intervals, part, 2, n, n) are `before` and `after`. `steps` has the lengths, with a
    column for each lambda or one for all. `first` is its place in the mesh. If it has intervals that
    were split, `split` is how many of the mesh it stands for.
    """

    batch: int
    part: slice
    first: int
    steps: Array
    matrices: Array
    split: int = 0


class Relations:
    """after_j(lam) W_(j+1) = before_j(lam) W_j on a mesh, from the far end inwards.

    When A is a polynomial in lambda, so are these matrices. They are then built once, and kept
    as far as memory allows. Any other A may have a layer that moves with lambda, and if the mesh
    `follows` it, each lambda has intervals split for itself.
    """

    def __init__(self, task: Task, nodes: Array, stages: int, follows: bool = False) -> None:
        self._task, self._stages, self._nodes = task, stages, nodes
        self._at_once = max(1, _WORKING_BYTES // (32 * task.n**2))
        self._kept: dict[int, Array] = {}
        self._fastest = float(np.abs(task.rates().far).max()) if follows else np.inf

    def runs(self, *batches: Array) -> Iterator[Run]:
        """Each lambda meets its intervals in order."""
        group, intervals = max(1, self._at_once // self._stages), len(self._nodes) - 1
        for first in range(0, intervals, group):
            self._task.workers.checkpoint()
            nodes = self._nodes[first : first + group + 1]
            polynomials = self._polynomials(first, nodes)
            for batch, lams in enumerate(batches):
                if polynomials is None:
                    yield from self._direct(batch, first, nodes, lams)
                else:
                    yield from self._evaluated(batch, first, polynomials, lams)
                self._task.advance(len(lams) * (len(nodes) - 1) / intervals)

    def build(self) -> None:
        """Ahead of their use, as many as can be kept."""
        group = max(1, self._at_once // self._stages)
        for first in range(0, len(self._nodes) - 1, group):
            self._polynomials(first, self._nodes[first : first + group + 1])
            if first not in self._kept:
                return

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

    def _evaluated(self, batch: int, first: int, polynomials: Array, lams: Array) -> Iterator[Run]:
        offsets = (lams - self._task.expansion.centre) / self._task.expansion.unit
        powers, n = np.vander(offsets, polynomials.shape[1], increasing=True), self._task.n
        # Large matrices go one at a time, which spares real coefficients a complex copy.
        size = 1 if n >= _SINGLY_FROM else min(self._at_once, len(lams))
        length = self._at_once // size if n <= SMALL else 1
        steps = np.diff(self._nodes[first : first + len(polynomials) + 1])[:, None]
        for index in range(0, len(polynomials), length):
            own = polynomials[index : index + length]
            flat = own.reshape(*own.shape[:2], -1)
            for start in range(0, len(lams), size):
                part = slice(start, start + size)
                values = (
                    product(powers[part], flat[0]) if size == len(own) == 1 else powers[part] @ flat
                )
                matrices = values.reshape(len(own), -1, 2, n, n)
                yield Run(batch, part, first + index, steps[index : index + length], matrices)

    def _direct(self, batch: int, first: int, nodes: Array, lams: Array) -> Iterator[Run]:
        size, n = max(1, self._at_once // self._stages // (len(nodes) - 1)), self._task.n
        for start in range(0, len(lams), size):
            part = slice(start, start + size)
            steps, samples = followed(self._task, nodes, self._stages, lams[part], self._fastest)
            built = hermite.relation(samples.reshape(-1, self._stages, 1, n, n), steps.ravel())
            split = (len(nodes) - 1) * (len(steps) >= len(nodes))
            yield Run(batch, part, first, steps, built.reshape(*steps.shape, 2, n, n), split)
