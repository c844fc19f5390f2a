"""Which solutions are smallest at a regular singular point: those of the largest exponents."""

import numpy as np
from scipy.linalg import schur

from bvevans.errors import InputError
from bvevans.problem.balancing import groups
from bvevans.support.arguments import Array

TIED = 1e-5  # round-off splits a double exponent by less
_NIL = 1e-11  # what round-off leaves of a zero, in a residue of moderate size


def regular_rows(residue: Array, count: int, x: float) -> Array:
    """Rows whose null space belongs to the `count` smallest solutions of t Z' = residue Z."""
    if len(parts := parts_of(residue, count)) == 1:
        return _rows(residue, count, x)
    identity = np.eye(len(residue))
    return np.vstack([_rows(residue[np.ix_(p, p)], len(p) // 2, x) @ identity[p] for p in parts])


def parts_of(residue: Array, count: int) -> list[Array]:
    """If half of the solutions are kept, each group of unknowns that the pole does not couple to the
    rest gives half of its own, since a shear can shift the exponents of one group against another's."""
    labels = groups((residue != 0) | (residue != 0).T)
    parts = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    halves = 2 * count == len(residue) and not any(len(part) % 2 for part in parts)
    return parts if halves else [np.arange(len(residue))]


def _rows(residue: Array, count: int, x: float) -> Array:
    if count in (0, len(residue)):
        return np.eye(len(residue))[count:]
    scale = _scale(np.abs(residue))
    balanced = residue * scale / scale[:, None] + 0j
    exponents = np.linalg.eigvals(balanced)
    edge = np.sort(exponents.real)[::-1][count - 1 : count + 1]
    if edge[0] - edge[1] > TIED:
        kept = schur(balanced, sort=lambda z: z.real > edge.mean())[1][:, :count]
    else:
        kept = _without_logarithms(balanced, exponents, float(edge.mean()), count, x)
    rest = np.eye(len(residue)) - kept @ kept.conj().T
    rest = rest if residue.imag.any() else rest.real
    return np.linalg.svd(rest)[2][: len(residue) - count] / scale


def _scale(sizes: Array) -> Array:
    """Units in which the entries that lead from each unknown to the next are 1. Balancing would not do,
    since it shrinks the entry that makes a Jordan block."""
    scale = np.zeros(len(sizes))
    links = sorted(
        zip(*sizes.nonzero(), strict=True), key=lambda ij: (ij[0] > ij[1], abs(ij[0] - ij[1]))
    )
    while not scale.all():
        i, j = next(((i, j) for i, j in links if bool(scale[i]) != bool(scale[j])), (None, None))
        if i is None:
            scale[scale.argmin()] = 1
        elif scale[i]:
            scale[j] = scale[i] / sizes[i, j]
        else:
            scale[i] = scale[j] * sizes[i, j]
    return scale


def _without_logarithms(
    residue: Array, exponents: Array, edge: float, count: int, x: float
) -> Array:
    """Of solutions with the same exponent, those with fewer logarithms are the smaller."""
    above, tied = exponents.real > edge + TIED, np.abs(exponents.real - edge) <= TIED
    triangle, vectors, size = schur(residue, sort=lambda z: z.real > edge - TIED)
    inner, turn, first = schur(triangle[:size, :size], sort=lambda z: z.real > edge + TIED)
    vectors, block = vectors[:, :size] @ turn, inner[first:, first:]
    nilpotent = block - np.eye(len(block)) * block.trace() / len(block)
    unit = np.linalg.norm(nilpotent, 2)
    if np.abs(exponents[tied] - exponents[tied].mean()).max() > TIED:
        raise InputError(
            f"Towards x = {x:g} the solutions oscillate without end, so none is the smallest. Put a "
            "Wall near the point, with the condition that the model has there."
        )
    for power in range(1, len(block) if unit > _NIL else 0):
        _, sizes, rows = np.linalg.svd(np.linalg.matrix_power(nilpotent, power))
        kernel = rows[sizes < TIED * unit**power].conj().T
        if kernel.shape[1] == count - above.sum():
            return np.hstack([vectors[:, :first], vectors[:, first:] @ kernel])
    raise InputError(
        f"At x = {x:g} several solutions are equally small, so there are no {count} smallest. If A has "
        "no pole there, put a Wall; or else say how many to keep, as Singular(x, count=...)."
    )
