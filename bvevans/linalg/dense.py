"""Small helpers for stacks of dense matrices."""

from functools import cache

import numpy as np
from scipy.linalg import lapack

from bvevans.support.arguments import Array

_VANISHED = 1e-20  # an exact zero has no logarithm; one well below round-off is as true


def log_det(matrices: Array) -> Array:
    """The complex logarithm of the determinant; its real part is -inf if that is zero."""
    phase, size = np.linalg.slogdet(matrices)
    return size + 1j * np.angle(phase)


def log_det_and_angle(columns: Array) -> tuple[Array, Array]:
    """For a stack: log det, and about the least angle between a column and the span of the others."""
    lengths, n = np.linalg.norm(columns, axis=1), columns.shape[1]
    units = (columns / lengths[:, None]).astype(complex, copy=False)
    diagonals, pivots = np.empty(lengths.shape, complex), np.empty(lengths.shape, int)
    vectors = np.tile(np.cos(np.arange(1.0, n + 1) ** 2) + 0j, (len(columns), 1))  # arbitrary
    factors = [lapack.zgetrf(own)[:2] for own in units]
    for index, (triangles, swaps) in enumerate(factors):
        if not triangles.diagonal().all():
            np.fill_diagonal(
                triangles, np.where(triangles.diagonal(), triangles.diagonal(), _VANISHED)
            )
        diagonals[index], pivots[index] = triangles.diagonal(), swaps
    for transposed in (0, 2):  # a step of inverse iteration
        vectors /= np.abs(vectors).max(axis=1, keepdims=True)
        vectors[:] = [
            lapack.zgetrs(*own, v, transposed)[0] for own, v in zip(factors, vectors, strict=True)
        ]
    is_odd = np.count_nonzero(pivots != np.arange(n), axis=1) % 2
    return np.log(diagonals * lengths).sum(axis=1) + 1j * np.pi * is_odd, 1 / np.abs(vectors).max(
        axis=1
    )


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def norm(values: Array) -> float:
    """Of all the entries, in one pass."""
    return float(np.vdot(values, values).real) ** 0.5


def complement(frame: Array) -> Array:
    """Orthonormal rows whose null space is the span of the frame."""
    return adjoint(np.linalg.qr(frame, "complete")[0][:, frame.shape[1] :])


def nearest_gaps(points: Array) -> Array:
    """From each to the nearest of the others."""
    return (np.abs(points[:, None] - points) + np.diag(np.full(len(points), np.inf))).min(axis=1)


def orthonormalise(columns: Array) -> tuple[Array, Array]:
    """Q and log det R, for columns = Q R."""
    frame, triangle = np.linalg.qr(columns)
    return frame, np.log(triangle.diagonal(axis1=-2, axis2=-1) + 0j).sum(axis=-1)


def thin_qr(columns: Array) -> tuple[Array, Array]:
    """Of one complex matrix. For a small one, NumPy's checks cost three times the work."""
    if not columns.size:
        return columns, columns[:0]
    factors, reflections, *_ = lapack.zgeqrf(columns, lwork=64 * columns.shape[1])
    frame = lapack.zungqr(factors, reflections, lwork=64 * columns.shape[1])[0]
    return frame, factors[: columns.shape[1]] * _upper(columns.shape[1])


@cache
def _upper(size: int) -> Array:
    return np.triu(np.ones((size, size), bool))


def solve_upper(triangle: Array, rhs: Array) -> Array:
    """SciPy's checks cost more than the work, for one small matrix."""
    if not triangle.size:
        return rhs
    is_real = np.isrealobj(triangle) and np.isrealobj(rhs)
    solution, info = (lapack.dtrtrs if is_real else lapack.ztrtrs)(triangle.T, rhs, 1, 1)
    if info:
        raise np.linalg.LinAlgError("The triangle is singular.")
    return solution


def product(left: Array, right: Array) -> Array:
    """left @ right, at half the cost if just one of them is real."""
    if np.isrealobj(left) and np.iscomplexobj(right):
        return (left @ np.ascontiguousarray(right).view(right.real.dtype)).view(right.dtype)
    if np.isrealobj(right) and np.iscomplexobj(left):
        return product(right.T, left.T).T
    return left @ right


def components(linked: Array) -> Array:
    """A label for each vertex of a graph: the lowest in its connected component."""
    linked, labels = linked | linked.T | np.eye(len(linked), dtype=bool), np.arange(len(linked))
    while not np.array_equal(labels, lowest := np.where(linked, labels, len(labels)).min(axis=1)):
        labels = lowest[lowest]
    return labels


def irreducible(pattern: Array) -> list[Array]:
    """The indices of the diagonal blocks, once a matrix with this pattern is made block triangular."""
    reach = pattern | np.eye(len(pattern), dtype=bool)
    while not np.array_equal(reach, further := (reach @ reach.astype(np.float32)) > 0):
        reach = further
    labels = (reach & reach.T).argmax(axis=1)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def balancing(sizes: Array) -> Array:
    """The d for which sizes * d / d[:, None] has rows and columns of like size."""
    off_diagonal = sizes - np.diag(sizes.diagonal())  # a large diagonal would end the work early
    return lapack.dgebal(off_diagonal, scale=1, permute=0)[3]
