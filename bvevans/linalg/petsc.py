"""PETSc's Krylov solvers: GMRES on an LU factorisation, unless its options database says otherwise."""

import weakref
from typing import Any

import numpy as np

from bvevans.arguments import Array
from bvevans.errors import ResourceError
from bvevans.linalg.assembled import AssembledSolver, Inverse
from bvevans.linalg.interface import SolveFailure


class PetscSolver(AssembledSolver):
    name = "petsc"
    thread_safe = False
    package = "petsc4py.PETSc"
    install = (
        "apt-get install libopenmpi-dev libopenblas-dev, then PETSC_CONFIGURE_OPTIONS="
        '"--with-scalar-type=complex --with-fc=0 --with-debugging=0" pip install petsc, '
        "then pip install petsc4py."
    )

    def invert(self, matrix: Any) -> Inverse:
        return _Krylov(self.load(), matrix)


class _Krylov:
    def __init__(self, petsc: Any, matrix: Any) -> None:
        self._petsc, self._real = petsc, not np.issubdtype(petsc.ScalarType, np.complexfloating)
        matrix = (as_real(matrix) if self._real else matrix).tocsr()
        self._order = _pivot_order(matrix)
        matrix = matrix[self._order]
        matrix.sort_indices()
        layout = matrix.indptr.astype(petsc.IntType), matrix.indices.astype(petsc.IntType)
        operator = petsc.Mat().createAIJ(
            matrix.shape, csr=(*layout, matrix.data), comm=petsc.COMM_SELF
        )
        self._ksp = petsc.KSP().create(petsc.COMM_SELF)
        self._solution, self._rhs = operator.createVecs()
        weakref.finalize(
            self, destroy, self._ksp, operator, self._solution, self._rhs
        ).atexit = False
        self._ksp.setOperators(operator)
        self._ksp.setType("gmres")
        self._ksp.setTolerances(rtol=1e-10, max_it=2000)
        self._ksp.pc.setType("lu")
        self._ksp.pc.setFactorOrdering("natural")
        self._ksp.pc.setFactorShift(petsc.Mat.FactorShiftType.INBLOCKS, 1e-8)

        guarded(petsc, self._ksp.setFromOptions)

    def __call__(self, columns: Array) -> tuple[Array, int]:
        solutions, steps = np.empty(columns.shape[::-1], complex), 0
        for column, solution in zip(np.ascontiguousarray(columns.T), solutions, strict=True):
            if self._real:
                column, solution = column.view(float), solution.view(float)
            self._rhs.setArray(column[self._order])
            steps += krylov_solve(self._petsc, self._ksp, self._rhs, self._solution)
            solution[:] = self._solution.array_r
        return solutions.T, steps


def krylov_solve(petsc: Any, ksp: Any, rhs: Any, solution: Any) -> int:
    """The number of steps that it took."""
    guarded(petsc, ksp.solve, rhs, solution)
    if (reason := ksp.getConvergedReason()) < 0:
        names = {
            code: name for name, code in vars(petsc.KSP.ConvergedReason).items() if name.isupper()
        }
        raise SolveFailure(
            f"PETSc's {ksp.getType()} with the {ksp.pc.getType()} preconditioner stopped with "
            f"{names.get(reason, reason)}. Change the PETSc options, or try another solver."
        )
    return ksp.getIterationNumber()


def guarded(petsc: Any, function: Any, *arguments: Any) -> None:
    try:
        function(*arguments)
    except petsc.Error as error:
        lines = [line.partition("] ")[2] for line in str(error).splitlines()]
        cause = " ".join(line for line in lines if "() at " not in line)
        raise ResourceError(f"PETSc refused: {cause} Check the PETSc options.") from error


def destroy(*objects: Any) -> None:
    for one in objects:
        one.destroy()


def as_real(matrix: Any) -> Any:
    """The same map on interleaved real and imaginary parts, which keeps the band."""
    from scipy import sparse

    real = sparse.kron(matrix.real, np.eye(2)) + sparse.kron(matrix.imag, [[0, -1], [1, 0]])
    real = real.tocsr()
    real.eliminate_zeros()
    return real


def _pivot_order(matrix: Any) -> Array:
    """PETSc's LU does not pivot, so put the rows that have the largest product on the diagonal."""
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    costs = abs(matrix)
    costs.eliminate_zeros()
    costs.data = np.round(
        2 - 4 * np.log(np.minimum(costs.data, 1))
    )  # whole, so that ties are exact
    try:
        return min_weight_full_bipartite_matching(costs.T.tocsr())[1]
    except ValueError as error:
        raise SolveFailure("The matrix is structurally singular.") from error
