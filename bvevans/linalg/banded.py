"""LAPACK's banded LU with partial pivoting."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from bvevans.linalg.assembled import AssembledSolver, Inverse
from bvevans.linalg.interface import BandedSystem, SolveFailure


class BandedSolver(AssembledSolver):
    name = "banded"

    def invert(self, matrix: Any, system: BandedSystem) -> Inverse:
        entries = matrix.tocoo()
        offsets = entries.row - entries.col
        below, above = int(offsets.max(initial=0)), int(-offsets.min(initial=0))
        # Pivoting needs `below` more rows on top.
        band = np.zeros((2 * below + above + 1, matrix.shape[1]), complex, order="F")
        band[below + above + offsets, entries.col] = entries.data
        factors, pivots, info = lapack.zgbtrf(band, below, above, overwrite_ab=True)
        if info:
            raise SolveFailure("The banded LU found the matrix singular.")
        return lambda columns: (lapack.zgbtrs(factors, below, above, columns, pivots)[0], 0)
