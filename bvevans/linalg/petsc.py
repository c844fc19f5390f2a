"""PETSc's Krylov solvers: GMRES on an LU factorisation, unless its options database says otherwise.

Spread over MPI ranks, each factors its own diagonal block (block Jacobi). The blocks are coupled
only through one mesh node each, so GMRES needs few steps.
"""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from bvevans.errors import ResourceError
from bvevans.linalg.assembled import AssembledSolver, Inverse
from bvevans.linalg.interface import BandedSystem, SolveFailure
from bvevans.linalg.share import Share
from bvevans.support.arguments import Array

_RESTART = 30  # PETSc's own default; an exact LU needs a step or two
_SPREAD_RESTART = 300  # block Jacobi needs steps for every rank, and a restart would lose them
_RTOL = 1e-10  # within easy reach of GMRES; refinement does the rest
_MOST_STEPS = 2000  # several restarts, after which it has stalled
_PIVOT_SHIFT = 1e-8  # for a zero pivot, in rows of unit size: half the digits, which GMRES restores


class PetscSolver(AssembledSolver):
    name = "petsc"
    thread_safe = False
    distributed = True
    package = "petsc4py.PETSc"
    install = (
        "apt-get install libopenmpi-dev libopenblas-dev, then PETSC_CONFIGURE_OPTIONS="
        '"--with-scalar-type=complex --with-fc=0 --with-debugging=0" pip install petsc, '
        "then pip install petsc4py."
    )

    def invert(self, matrix: Any, system: BandedSystem) -> Inverse:
        return _Krylov(self.load(), matrix, system.share, system.divided_nodes())


class _Krylov:
    def __init__(self, petsc: Any, matrix: Any, share: Share, divided: Sequence[slice]) -> None:
        self._petsc, self._share = petsc, share
        self._real = not np.issubdtype(petsc.ScalarType, np.complexfloating)
        self._mixing = _mixing(matrix.shape[1], divided)
        matrix = matrix @ self._mixing if divided else matrix
        matrix = (as_real(matrix) if self._real else matrix).tocsr()
        rows, first = matrix.shape[0], sum(share.gather(matrix.shape[0])[: share.rank])
        self._order = _pivot_order(matrix[:, first : first + rows])
        if any(share.gather(self._order is None)):
            raise SolveFailure("The matrix is structurally singular.")
        matrix = matrix[self._order]
        matrix.sort_indices()
        comm = petsc.Comm(share.ranks.comm) if share.ranks else petsc.COMM_SELF
        layout = (
            matrix.indptr.astype(petsc.IntType),
            matrix.indices.astype(petsc.IntType),
            matrix.data,
        )
        operator = petsc.Mat().createAIJ(((rows, None), (rows, None)), csr=layout, comm=comm)
        self._ksp = petsc.KSP().create(comm)
        self._solution, self._rhs = operator.createVecs()
        weakref.finalize(
            self, _destroy, self._ksp, operator, self._solution, self._rhs
        ).atexit = False
        self._ksp.setOperators(operator)
        self._guarded(self._configure, share.count > 1)

    def __call__(self, columns: Array) -> tuple[Array, int]:
        solutions, steps = np.empty(columns.shape[::-1], complex), 0
        for column, solution in zip(np.ascontiguousarray(columns.T), solutions, strict=True):
            if self._real:
                column, solution = column.view(float), solution.view(float)
            self._rhs.setArray(column[self._order])
            steps += self._solve()
            solution[:] = self._solution.array_r
        return self._mixing @ np.concatenate(self._share.gather(solutions.T)), steps

    def _configure(self, spread: bool) -> None:
        petsc, ksp = self._petsc, self._ksp
        ksp.setType("gmres")
        ksp.setGMRESRestart(_SPREAD_RESTART if spread else _RESTART)
        ksp.setTolerances(rtol=_RTOL, max_it=_MOST_STEPS)
        ksp.pc.setType("bjacobi" if spread else "lu")
        if not spread:
            self._use_lu(ksp.pc)
        ksp.setFromOptions()
        kind = ksp.pc.getType()
        if spread and kind in ("bjacobi", "asm") and "sub_pc_type" not in petsc.Options():
            ksp.setUp()
            for block in ksp.pc.getBJacobiSubKSP() if kind == "bjacobi" else ksp.pc.getASMSubKSP():
                self._use_lu(block.pc)

    def _use_lu(self, preconditioner: Any) -> None:
        preconditioner.setType("lu")
        preconditioner.setFactorOrdering("natural")
        preconditioner.setFactorShift(self._petsc.Mat.FactorShiftType.INBLOCKS, _PIVOT_SHIFT)

    def _solve(self) -> int:
        ksp = self._ksp
        self._guarded(ksp.solve, self._rhs, self._solution)
        if (reason := ksp.getConvergedReason()) < 0:
            reasons = vars(self._petsc.KSP.ConvergedReason).items()
            name = next(
                (name for name, code in reasons if name.isupper() and code == reason), reason
            )
            raise SolveFailure(
                f"PETSc's {ksp.getType()} with the {ksp.pc.getType()} preconditioner stopped with "
                f"{name}. Change the PETSc options, or try another solver."
            )
        return ksp.getIterationNumber()

    def _guarded(self, function: Any, *arguments: Any) -> None:
        try:
            function(*arguments)
        except self._petsc.Error as error:
            lines = [line.partition("] ")[2] for line in str(error).splitlines()]
            cause = " ".join(line for line in lines if "() at " not in line)
            raise ResourceError(f"PETSc refused: {cause} Check the PETSc options.") from error


def as_real(matrix: Any) -> Any:
    """The same map on interleaved real and imaginary parts, which keeps the band."""
    from scipy import sparse

    real = (
        sparse.kron(matrix.real, np.eye(2)) + sparse.kron(matrix.imag, [[0, -1], [1, 0]])
    ).tocsr()
    real.eliminate_zeros()
    return real


def _destroy(*objects: Any) -> None:
    for one in objects:
        one.destroy()


def _mixing(size: int, divided: Sequence[slice]) -> Any:
    """A random basis at each node that two ranks divide, so that neither block is singular by structure."""
    from scipy import sparse

    blocks: list[Any] = []
    done, random = 0, np.random.default_rng(0)
    for node in divided:
        m = node.stop - node.start
        unitary = np.linalg.qr(random.standard_normal((m, 2 * m)).view(complex))[0]
        blocks += [sparse.eye_array(node.start - done), sparse.coo_array(unitary)]
        done = node.stop
    return sparse.block_diag([*blocks, sparse.eye_array(size - done)], format="csr")


def _pivot_order(matrix: Any) -> Array | None:
    """PETSc's LU does not pivot, so put the rows that have the largest product on the diagonal."""
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    costs = abs(matrix)
    costs.eliminate_zeros()
    # Whole numbers, so that ties are exact.
    costs.data = np.round(2 - 4 * np.log(np.minimum(costs.data, 1)))
    try:
        return min_weight_full_bipartite_matching(costs.T.tocsr())[1]
    except ValueError:
        return None
