"""D at many points from its values at a few, by rational interpolation. It is analytic, after all."""

import numpy as np

from bvevans.arguments import Array

LEFT_OUT = 2


def spread_out(points: Array, mirrored: bool) -> Array:
    """Indices of distinct points in Leja's order: each is far from all before it."""
    order, potential = [0], np.zeros(len(points))
    with np.errstate(divide="ignore"):
        while len(order) < len(points):
            potential += np.log(np.abs(points - points[order[-1]]))
            if mirrored and points[order[-1]].imag:
                potential += np.log(np.abs(points - points[order[-1]].conjugate()))
            if potential.max() == -np.inf:
                break
            order.append(int(potential.argmax()))
    return np.array(order)


def interpolate(nodes: Array, logs: Array, points: Array, mirrored: bool) -> tuple[Array, Array]:
    """log D at the points, and the relative change when the last nodes are left out.

    If `mirrored`, the first node is real, and D over its value there has conjugate symmetry.
    """
    shift = logs.real.mean() + 1j * logs[0].imag
    with np.errstate(all="ignore"):
        values, used = np.exp(logs - shift), np.ones((len(nodes), 1), bool)
        data = np.array([nodes, values])[..., None]
        if mirrored:
            data, used = (
                np.concatenate([data, data.conj()], axis=2),
                np.column_stack([used, nodes.imag != 0]),
            )
        full, fewer = (
            _rational(data[:, :count][:, used[:count]], points) for count in (None, -LEFT_OUT)
        )
        return np.log(full) + shift, np.nan_to_num(np.abs(fewer / full - 1), nan=np.inf)


def _rational(data: Array, points: Array) -> Array:
    """The barycentric form on half of the nodes, with weights that make it fit the other half."""
    nodes, values = data
    if not np.isfinite(values).all():
        return np.full(len(points), np.nan)
    half = len(nodes) // 2 + 1
    loewner = (values[half:, None] - values[:half]) / (nodes[half:, None] - nodes[:half])
    weights = np.linalg.svd(loewner / np.abs(values[half:, None]))[2][-1].conj()
    offsets = points[:, None] - nodes[:half]
    kernel = np.where((offsets == 0).any(axis=1, keepdims=True), offsets == 0, weights / offsets)
    return kernel @ values[:half] / kernel.sum(axis=1)
