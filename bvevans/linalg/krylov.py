"""GMRES for maps that are linear over the reals only, such as those that take adjoints."""

import math
from collections.abc import Callable

import numpy as np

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
    # Over the reals a complex vector is one of twice the length. Rows take memory only once written.
    basis = np.empty((most + 1, 2 * rhs.size), rhs.real.dtype)
    vectors = basis.view(rhs.dtype).reshape(-1, *rhs.shape)
    np.multiply(rhs, 1 / size, out=vectors[0])
    hessenberg, null = np.zeros((most + 1, most)), np.ones(most + 1)
    for step in range(1, most + 1):
        new = np.ascontiguousarray(operator(vectors[step - 1]), rhs.dtype).view(basis.dtype).ravel()
        hessenberg[:step, step - 1] = weights = basis[:step] @ new
        new -= weights @ basis[:step]
        hessenberg[step, step - 1] = length = _norm(new)
        if not math.isfinite(length):
            return rhs, step, math.inf
        if not length:
            break
        # The residual is the part of the first unit vector along the left null vector.
        null[step] = -(null[:step] @ weights) / length
        if _norm(null[: step + 1]) * rtol >= 1:
            break
        np.multiply(new, 1 / length, out=basis[step])
    reduced, target = hessenberg[: step + 1, :step], np.eye(step + 1)[0]
    weights = np.linalg.lstsq(reduced, target)[0]
    solution = (size * weights).astype(basis.dtype) @ basis[:step]
    return solution.view(rhs.dtype).reshape(rhs.shape), step, _norm(reduced @ weights - target)


def _norm(vector: Array) -> float:
    return float(np.vdot(vector, vector).real) ** 0.5
