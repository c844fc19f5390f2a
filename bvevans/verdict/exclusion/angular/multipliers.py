"""The least Lambda that rules out one lambda, over a few choices of T and E."""

import math
from collections.abc import Iterator

import numpy as np

from bvevans.linalg.dense import adjoint
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.angular.coefficients import EXACT, Coefficients, evened, hermitian

_TURNS = 0.5, 0.0  # E undoes this share of the argument of each entry on the diagonal of B
_WORST_BASIS = 1e6
_FAINT, _SWEEPS = 1e-6, 12  # of balancing: the coupling that one which is absent is taken for


def threshold(own: Coefficients, lam: complex) -> float:
    """Infinite if no choice serves."""
    if own.grows is None or not np.isfinite(parts := own.at(lam)).all():
        return math.inf
    best = math.inf
    for basis in _bases(own, parts):
        turned = np.linalg.inv(basis) @ parts @ basis
        for turn in _TURNS[: 1 if own.is_open else None]:
            phases = np.exp(-1j * turn * np.angle(turned[0, -1].diagonal()))
            if phases.real.min() > EXACT and own.let_nothing_in(lam, basis, phases):
                best = min(best, _needed(own, phases[:, None] * turned, phases.real))
    return best


def _needed(own: Coefficients, parts: Array, real: Array) -> float:
    """What C y' can take away is bounded by what y' N y' adds."""
    potential, drift, *growth = parts / np.sqrt(np.outer(real, real))
    lack, squares = drift @ adjoint(drift) / 4 - hermitian(potential), own.radii**2
    for part in growth:
        sizes, vectors = np.linalg.eigh(np.eye(own.n) + squares[:, None, None] * hermitian(part))
        if sizes.min() <= 0:
            return math.inf
        vectors = vectors / np.sqrt(sizes)[:, None]
        lack = adjoint(vectors) @ lack @ vectors
    largest = np.linalg.eigvalsh(lack)[:, -1]
    return math.inf if own.is_open and largest[-1] >= 0 else float((squares * largest).max())


def _bases(own: Coefficients, parts: Array) -> Iterator[Array]:
    """The unknowns themselves, and the eigenvectors of B at the last radius."""
    vectors, r = np.linalg.eig(parts[0, -1])[1], own.radii[:, None, None]
    is_new = np.count_nonzero(vectors) > own.n and np.linalg.cond(vectors) < _WORST_BASIS
    for basis in [np.eye(own.n), vectors][: 1 + is_new]:
        potential, drift = np.abs(np.linalg.inv(basis) @ parts[:2] @ basis)
        sizes = ((r**2 * potential + r * drift) * (r <= own.angular.extent)).max(axis=0)
        yield basis * evened(sizes + _FAINT * sizes.max(), _SWEEPS)
