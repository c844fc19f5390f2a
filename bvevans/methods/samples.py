"""A at the quadrature points of a mesh, for one lambda after another."""

from functools import cached_property

import numpy as np

from bvevans.farfield import Subspace
from bvevans.linalg.share import Share
from bvevans.methods.interface import Task
from bvevans.problem.sampling import horner
from bvevans.support.arguments import Array

_KEPT_BYTES = 2**27


class Samples:
    def __init__(self, task: Task, x: Array) -> None:
        self._task, self._x = task, x

    @cached_property
    def _terms(self) -> Array | None:
        fits = 16 * len(self._x) * self._task.n**2 <= _KEPT_BYTES
        return self._task.expansion.coefficients(self._x) if fits else None

    def at(self, subspace: Subspace) -> "Homotopy":
        lam, limit = subspace.lam, subspace.limit
        if self._terms is None:
            matrices = self._task.sampler.matrices(self._x, lam)
        else:
            matrices = horner(self._terms, lam - self._task.expansion.centre)
        limit = self._task.end.limit(lam) if limit is None else limit
        return Homotopy(np.asarray(matrices, complex), limit, self._task.share)


class Homotopy:
    """c -> A± + c (A - A±) at the points."""

    def __init__(self, matrices: Array, limit: Array, share: Share) -> None:
        self.limit, self._full, self.share = limit, matrices, share
        self._last = 1.0, matrices

    def __call__(self, c: float) -> Array:
        if c != self._last[0]:
            self._last = c, self._full if c == 1 else c * self._full + (1 - c) * self.limit
        return self._last[1]
