"""SuiteSparse through scikit-sparse: UMFPACK from version 0.5, and CHOLMOD before."""

import importlib
import importlib.util
import warnings
from typing import Any

from bvevans.linalg.assembled import AssembledSolver, Inverse
from bvevans.linalg.interface import BandedSystem, SolveFailure
from bvevans.support.arguments import Array


class SuiteSparseSolver(AssembledSolver):
    name = "suitesparse"
    thread_safe = False  # the filter on warnings is global
    package = "sksparse.cholmod"
    install = (
        "apt-get install libsuitesparse-dev, then CPPFLAGS=-I/usr/include/suitesparse pip install "
        "scikit-sparse. With SuiteSparse older than 7.4, as on Debian 12, ask for 'scikit-sparse<0.5'."
    )

    def invert(self, matrix: Any, system: BandedSystem) -> Inverse:
        if importlib.util.find_spec("sksparse.umfpack"):
            return _umfpack(importlib.import_module("sksparse.umfpack"), matrix)
        return _cholmod(self.load(), matrix)


def _umfpack(umfpack: Any, matrix: Any) -> Inverse:
    def checked(function: Any, argument: Any) -> Any:
        try:
            # The backward error is checked afterwards, which settles any doubt.
            with warnings.catch_warnings(action="ignore", category=umfpack.UMFPACKWarning):
                return function(argument)
        except umfpack.UMFPACKError as error:
            raise SolveFailure(f"UMFPACK failed: {error}") from error

    factors = checked(umfpack.umf_factor, matrix)
    return lambda columns: (checked(factors.solve, columns), 0)


def _cholmod(cholmod: Any, matrix: Any) -> Inverse:
    """x = A* (A A*)^-1 b. That squares the condition number, which refinement makes good."""
    from scipy.sparse import csc_matrix

    matrix = csc_matrix(matrix)
    try:
        with warnings.catch_warnings(action="ignore", category=cholmod.CholmodWarning):
            # Not the natural ordering, with which CHOLMOD 3 can crash.
            factors = cholmod.cholesky_AAt(matrix, mode="supernodal")
    except cholmod.CholmodError as error:
        raise SolveFailure(
            f"CHOLMOD failed on the normal equations ({error}). Use scikit-sparse 0.5, which has "
            "UMFPACK, or another solver."
        ) from error
    adjoint = matrix.conj().T

    def inverse(columns: Array) -> tuple[Array, int]:
        return adjoint @ factors(columns), 0

    return inverse
