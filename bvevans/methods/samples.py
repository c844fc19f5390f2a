"""A at the quadrature points of a mesh, for one lambda after another."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from bvevans.farfield import Subspace
from bvevans.linalg.share import Share
from bvevans.methods.hermite import bounding_box
from bvevans.methods.interface import Task
from bvevans.problem.sampling import horner
from bvevans.support.arguments import Array

_KEPT_BYTES = 2**27
_WHOLE_BYTES = 2**23  # more matrices than this are made anew when a part of them is wanted
_ALL = slice(None)


class Samples:
    def __init__(self, task: Task, x: Array) -> None:
        self._task, self._x, self._bytes = task, x, 16 * len(x) * task.n**2

    @cached_property
    def _polynomial(self) -> "_Polynomial | None":
        terms = self._task.expansion.coefficients(self._x) if self._bytes <= _KEPT_BYTES else None
        return None if terms is None else _Polynomial(terms)

    def at(self, subspace: Subspace) -> "Homotopy":
        task, lam = self._task, subspace.lam
        limit = task.end.limit(lam) if subspace.limit is None else subspace.limit
        if self._polynomial is None:
            whole = np.asarray(task.sampler.matrices(self._x, lam), complex)
        else:
            part = partial(self._polynomial.at, lam - task.expansion.centre)
            if self._bytes > _WHOLE_BYTES:
                return Homotopy(part, limit, task.share)
            whole = part(_ALL)
        return Homotopy(whole.__getitem__, limit, task.share)


class _Polynomial:
    """The coefficients at the first point, and their changes from there in the box that has any."""

    def __init__(self, terms: Array) -> None:
        self._count, self._first, self._changes = len(terms), terms[0].copy(), []
        terms -= self._first
        for power in range(terms.shape[1]):
            if box := bounding_box(terms[:, power, None]):
                self._changes.append((power, box, terms[:, power, box[0], box[1]].copy()))

    def at(self, offset: complex, points: slice) -> Array:
        matrices = np.empty((len(range(self._count)[points]), *self._first.shape[1:]), complex)
        matrices[:] = horner(self._first, offset)
        for power, (rows, columns), changes in self._changes:
            matrices[:, rows, columns] += (
                offset**power * changes[points] if power else changes[points]
            )
        return matrices


class Homotopy:
    """c -> A± + c (A - A±), at all the points or at a run of them."""

    def __init__(self, matrices: Callable[[slice], Array], limit: Array, share: Share) -> None:
        self.limit, self._matrices, self.share = limit, matrices, share

    def __call__(self, c: float, points: slice = _ALL) -> Array:
        full = self._matrices(points)
        return full if c == 1 else c * full + (1 - c) * self.limit
