"""GMRES for maps that are linear over the reals only, such as those that take adjoints."""

import math
from collections.abc import Callable

import numpy as np

from bvevans.linalg.dense import norm, solve_upper
from bvevans.support.arguments import Array

_ORTHOGONAL_FOR = 6  # steps; later ones need a second pass of Gram-Schmidt
_VANISHED = 1e-30  # stands for the length of a vector that lies in the span of the others


def gmres(
    operator: Callable[[Array], Array], rhs: Array, rtol: float, most: int
) -> tuple[Array, int, float]:
    """The solution, the steps taken, and about the relative residual. There are no restarts.

    SciPy's version applies the operator once more to confirm the residual. With three or four
    steps to a solve that is dear, and Newton's method confirms it anyway.
    """
    size = norm(rhs)
    if not size:
        return rhs, 0, 0.0
    # Over the reals a complex vector is one of twice the length. Rows take memory only once written.
    basis = np.empty((most + 1, 2 * rhs.size), rhs.real.dtype)
    vectors = basis.view(rhs.dtype).reshape(-1, *rhs.shape)
    np.multiply(rhs, 1 / size, out=vectors[0])
    hessenberg, null, identity = np.zeros((most + 1, most)), np.ones(most + 1), np.eye(most + 1)
    for step in range(1, most + 1):
        new = np.ascontiguousarray(operator(vectors[step - 1]), rhs.dtype).view(basis.dtype).ravel()
        for _ in range(1 + (step > _ORTHOGONAL_FOR)):
            new -= (weights := basis[:step] @ new) @ basis[:step]
            hessenberg[:step, step - 1] += weights
        if not math.isfinite(length := norm(new)):
            return rhs, step, math.inf
        hessenberg[step, step - 1] = length = max(length, _VANISHED)
        # The residual is the part of the first unit vector along the left null vector.
        null[step] = -(null[:step] @ hessenberg[:step, step - 1]) / length
        residual = 1 / norm(null[: step + 1])
        np.multiply(new, 1 / length, out=basis[step])
        # The operator is near the identity, so adding the residual gains about this, for nothing.
        gain = min(norm(hessenberg[: step + 1, step - 1] - identity[: step + 1, step - 1]), 1.0)
        if residual * gain <= rtol:
            break
    left = size * residual**2 * null[: step + 1]
    weights = left * (gain < 1)
    weights[:step] -= solve_upper(hessenberg[1 : step + 1, :step], left[1:])
    solution = weights.astype(basis.dtype) @ basis[: step + 1]
    return solution.view(rhs.dtype).reshape(rhs.shape), step, residual * gain
