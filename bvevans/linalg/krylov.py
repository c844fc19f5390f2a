"""GMRES for maps that are linear over the reals only, such as those that take adjoints."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import get_blas_funcs

from bvevans.support.arguments import Array


def gmres(
    operator: Callable[[Array], Array], rhs: Array, rtol: float, most: int
) -> tuple[Array, int, float]:
    """The solution, the steps taken, and the relative residual. There are no restarts.

    SciPy's version applies the operator once more to confirm the residual. With three or four
    steps to a solve that is dear, and Newton's method confirms it anyway.
    """
    size = _norm(rhs)
    if not size:
        return rhs, 0, 0.0
    basis, hessenberg = [rhs / size], np.zeros((most + 1, most))
    target, axpy = np.eye(most + 1)[0], get_blas_funcs("axpy", (rhs,))
    for step in range(1, most + 1):
        new = np.ascontiguousarray(operator(basis[-1]), rhs.dtype)
        for i, old in enumerate(basis):
            hessenberg[i, step - 1] = weight = float(np.vdot(old, new).real)
            axpy(old.ravel(), new.ravel(), a=-weight)
        hessenberg[step, step - 1] = length = _norm(new)
        if not np.isfinite(length):
            return rhs, step, np.inf
        reduced = hessenberg[: step + 1, :step]
        weights = np.linalg.lstsq(reduced, target[: step + 1])[0]
        residual = float(np.linalg.norm(reduced @ weights - target[: step + 1]))
        if residual <= rtol or not length:
            break
        new *= 1 / length
        basis.append(new)
    solution = np.zeros(rhs.shape, rhs.dtype)
    for weight, vector in zip(weights.tolist(), basis, strict=False):
        axpy(vector.ravel(), solution.ravel(), a=size * weight)
    return solution, step, residual


def _norm(vector: Array) -> float:
    return float(np.vdot(vector, vector).real) ** 0.5
