"""The structured solver: block elimination, one interval at a time."""

import numpy as np
from scipy.linalg import lapack

from bvevans.arguments import Array
from bvevans.linalg.dense import orthonormalise
from bvevans.linalg.interface import BandedSystem, Factorisation, Solver

_LARGE = 24  # from this n on, flops matter more than the number of calls


class BlockSolver(Solver):
    name = "block"

    def factor(self, system: BandedSystem) -> Factorisation:
        return system.structured()


def eliminate(bases: Array, before: Array, after: Array) -> tuple[Array, Array]:
    """Eliminate one block row, after @ y1 = before @ y0, from each of a batch of systems.

    The columns of `bases` (batch, n, k) span the y0 that the earlier rows allow. Returns
    well-conditioned bases of the y1, and log det S, where after @ new @ S = before @ bases.
    """
    columns = np.linalg.solve(after, before @ bases)
    if bases.shape[1] < _LARGE or not bases.shape[2]:
        return orthonormalise(columns)
    # The lower factor of a pivoted LU serves as well as Q, at a quarter of the cost.
    k = bases.shape[2]
    logs, upper = np.empty(len(bases), complex), np.triu(np.ones((k, k), bool))
    for index, matrix in enumerate(columns):
        factors, pivots, _ = lapack.zgetrf(matrix)
        logs[index] = np.log(factors.diagonal()).sum()
        np.copyto(factors[:k], np.eye(k), where=upper)
        matrix[:] = lapack.zlaswp(factors, pivots, inc=-1, overwrite_a=True)
    return columns, logs
