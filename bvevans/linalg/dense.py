"""Small helpers for stacks of dense matrices."""

import numpy as np

from bvevans.support.arguments import Array


def log_det(matrices: Array) -> Array:
    """The complex logarithm of the determinant; its real part is -inf if that is zero."""
    phase, size = np.linalg.slogdet(matrices)
    return size + 1j * np.angle(phase)


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def orthonormalise(columns: Array) -> tuple[Array, Array]:
    """Q and log det R, for columns = Q R."""
    frame, triangle = np.linalg.qr(columns)
    return frame, np.log(triangle.diagonal(axis1=-2, axis2=-1) + 0j).sum(axis=-1)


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
