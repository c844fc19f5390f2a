"""Arnoldi's iteration, for a caller who knows which eigenvalues it wants and when to stop."""

from collections.abc import Callable, Iterator

import numpy as np

from bvevans.support.arguments import Array


def ritz_values(
    operator: Callable[[Array], Array], start: Array, most: int
) -> Iterator[tuple[Array, Array]]:
    """After each step, the Ritz values and the residuals of their unit vectors. There are no restarts.

    ARPACK would converge all the values down to the smallest that is wanted, and those may be a continuum.
    """
    basis, hessenberg = (
        np.empty((most + 1, start.size), start.dtype),
        np.zeros((most + 1, most), start.dtype),
    )
    basis[0] = start.ravel() / np.linalg.norm(start)
    for step in range(1, most + 1):
        new = operator(basis[step - 1].reshape(start.shape)).ravel()
        for _ in range(2):  # the second pass restores what cancellation lost
            weights = (basis[:step] @ new.conj()).conj()
            new -= weights @ basis[:step]
            hessenberg[:step, step - 1] += weights
        hessenberg[step, step - 1] = length = np.linalg.norm(new)
        if not 0 < length < np.inf:
            return
        basis[step] = new / length
        values, vectors = np.linalg.eig(hessenberg[:step, :step])
        yield values, length * np.abs(vectors[-1])
