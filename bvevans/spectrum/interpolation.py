"""D at many points from its values at a few, by rational interpolation. It is analytic, after all."""

import numpy as np

from bvevans.support.arguments import Array

LEFT_OUT = 2
_CLOSE_ENOUGH = 1e-11
_DISTINCT = 1e-4  # closer nodes, relative to the path, only make the fit ill-conditioned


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
                np.column_stack([used, _far_from_mirrors(nodes)]),
            )
        full, fewer = (
            _rational(data[:, :count][:, used[:count]], points) for count in (None, -LEFT_OUT)
        )
        return np.log(full) + shift, np.nan_to_num(np.abs(fewer / full - 1), nan=np.inf)


def _far_from_mirrors(nodes: Array) -> Array:
    """The nodes whose mirror image is not all but a node itself, which would say nothing new."""
    return (
        np.abs(nodes[:, None].conj() - nodes).min(axis=1)
        > _DISTINCT * np.abs(nodes - nodes[0]).max()
    )


def _rational(data: Array, points: Array) -> Array:
    """The AAA algorithm, in relative errors, which SciPy's does not offer.

    The worst node so far joins the barycentric form, whose weights then fit the others.
    """
    nodes, values = data
    if not np.isfinite(values).all():
        return np.full(len(points), np.nan)
    support, misses = np.zeros(len(nodes), bool), np.abs(values / values.mean() - 1)
    while misses.max() > _CLOSE_ENOUGH and support.sum() <= len(nodes) // 2 or not support.any():
        support[misses.argmax()] = True
        cauchy = 1 / (nodes[~support, None] - nodes[support])
        loewner = (1 - values[support] / values[~support, None]) * cauchy
        sizes = np.linalg.norm(loewner, axis=0) + 1e-300
        weights = np.linalg.svd(loewner / sizes)[2][-1].conj() / sizes
        misses[support], misses[~support] = 0, np.abs(loewner @ weights / (cauchy @ weights))
    offsets = points[:, None] - nodes[support]
    kernel = np.where((offsets == 0).any(axis=1, keepdims=True), offsets == 0, weights / offsets)
    return kernel @ values[support] / kernel.sum(axis=1)
