"""The centred exterior-product method: shooting for the wedge of the k decaying solutions.

    w' = (A^(k) - mu) w

A^(k) is the compound of A, by Leibniz's rule, and mu the sum of the decaying eigenvalues of A±.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bvevans.errors import ResourceError
from bvevans.farfield import Subspace
from bvevans.methods.interface import Carried, Carrier, Task
from bvevans.methods.shooting import InitialValueMethod
from bvevans.support.arguments import Array

LARGEST = 10_000


@dataclass(frozen=True, kw_only=True)
class Exterior(InitialValueMethod):
    """For C(n, k) up to 10,000. With `centred=False`, mu is left out of the equation."""

    name = "exterior"

    def prepare(self, task: Task, previous: Carrier | None = None) -> Carrier:
        size = math.comb(task.n, task.k)
        if size > LARGEST:
            count = f"{size:,}" if size < 10**18 else f"about 10^{math.log10(size):.0f}"
            raise ResourceError(
                f"The exterior method would need C({task.n}, {task.k}) = {count} unknowns, and its "
                f'limit is {LARGEST:,}. Use method="projective" or "shooting".'
            )
        return _Wedge(self, task)


class _Wedge(Carrier):
    """Components belong to sorted subsets of the rows. Each is coupled to those that differ from it
    in one member: `taken` is swapped for `put`, giving the subset `other` and a `sign`."""

    def __init__(self, method: Exterior, task: Task) -> None:
        self.method, self.task, n, k = method, task, task.n, task.k
        subsets = list(combinations(range(n), k))
        index = {subset: i for i, subset in enumerate(subsets)}
        swaps = []
        for subset in subsets:
            for place, taken in enumerate(subset):
                rest = subset[:place] + subset[place + 1 :]
                for put in sorted(set(range(n)) - set(subset)):
                    other = tuple(sorted((*rest, put)))
                    swaps.append((taken, put, index[other], (-1) ** abs(other.index(put) - place)))
        table = np.array(swaps, int).reshape(len(subsets), k * (n - k), 4)
        self.taken, self.put, self.other, self.sign = np.moveaxis(table, 2, 0)
        self.subsets = np.array(subsets, int).reshape(len(subsets), k)

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        return self.task.workers.map(self._shoot, subspaces)

    def _shoot(self, subspace: Subspace) -> Carried:
        centre = subspace.rates.sum() if self.method.centred else 0

        def slope(matrix: Array, wedge: Array) -> Array:
            diagonal = matrix.diagonal()[self.subsets].sum(axis=1) - centre
            return diagonal * wedge + (
                self.sign * matrix[self.taken, self.put] * wedge[self.other]
            ).sum(axis=1)

        start = np.linalg.det(subspace.frame[self.subsets])
        wedge, record = self.method.integrate(self.task, subspace, slope, start)
        # By Cramer's rule, the wedge is its largest component times that of this frame.
        top, (n, k) = np.abs(wedge).argmax(), subspace.frame.shape
        frame = np.eye(n, dtype=complex)[:, self.subsets[top]]
        frame[self.put[top], np.repeat(np.arange(k), n - k)] = (
            self.sign[top] * wedge[self.other[top]] / wedge[top]
        )
        return Carried(
            frame, np.log(wedge[top]) + self.method.uncentred_growth(subspace, record), record
        )
