"""A mesh for each lambda, where A has a layer that moves with lambda, as at a critical level of a flow."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from bvevans.methods import hermite
from bvevans.methods.interface import Task
from bvevans.support.arguments import Array

_MOST_HALVINGS, _MOST_ADDED = 24, 2000
_RESOLVED = 8.0  # e-folds in an interval; splitting a stiffer one would change D by a factor
_SLACK = 3.0  # times the accuracy, as the estimate is a rough one
_ROUND_OFF = 1e-13  # of A


def followed(
    task: Task, nodes: Array, stages: int, lams: Array, fastest: float
) -> tuple[Array, Array]:
    """Steps (intervals, lambda), and A at their Gauss points. Steps of 0 fill up the shorter meshes.
    `fastest` is the largest rate of the far field."""
    x, steps = hermite.sample_points(nodes, stages), np.diff(nodes)
    samples = np.stack([task.sampler.matrices(x, lam) for lam in lams])
    samples = samples.reshape(len(lams), len(steps), stages, task.n, task.n)
    rough = _are_rough(task, steps, samples) & (np.abs(steps) * fastest < _RESOLVED)
    meshes = [
        _split(task, lam, nodes, own, marks) if marks.any() else (steps, own)
        for lam, own, marks in zip(lams, samples, rough, strict=True)
    ]
    shape = max(len(own) for own, _ in meshes), len(lams)
    all_steps, padded = (
        np.zeros(shape),
        np.zeros((*shape, *samples.shape[2:]), np.result_type(*(m for _, m in meshes))),
    )
    for index, (own, matrices) in enumerate(meshes):
        all_steps[: len(own), index], padded[: len(own), index] = own, matrices
    return all_steps, padded


def _split(
    task: Task, lam: complex, nodes: Array, samples: Array, rough: Array
) -> tuple[Array, Array]:
    most, stages = len(nodes) + _MOST_ADDED, samples.shape[1]
    for _ in range(_MOST_HALVINGS):
        if not rough.any() or len(nodes) > most:
            break
        places = np.flatnonzero(rough)
        nodes = np.insert(nodes, places + 1, (nodes[places] + nodes[places + 1]) / 2)
        samples, new = np.repeat(samples + 0j, 1 + rough, axis=0), np.repeat(rough, 1 + rough)
        x = hermite.sample_points(nodes, stages).reshape(-1, stages)[new]
        samples[new] = task.sampler.matrices(x.ravel(), lam).reshape(-1, *samples.shape[1:])
        rough = new & _are_rough(task, np.diff(nodes), samples)
    return np.diff(nodes), samples


def _are_rough(task: Task, steps: Array, samples: Array) -> Array:
    """The Legendre series of h A is carried on, at its rate of decay, to the first term that the scheme
    does not integrate."""
    stages = samples.shape[-3]
    if stages < 4:
        return np.zeros(samples.shape[:-3], bool)
    flat = samples.reshape(*samples.shape[:-2], -1)
    sizes = np.abs(_transform(stages) @ flat).max(axis=-1) * np.abs(steps)[:, None] + 1e-300
    largest = sizes[..., 1:].max(axis=-1)
    decay = np.maximum(*((sizes[..., -j] / largest) ** (1 / (stages - 1 - j)) for j in (1, 2)))
    error = largest * decay ** (2 * stages - 1) / np.sqrt(np.maximum(sizes[..., 0], 1))
    return (error > _SLACK * task.accuracy) & (
        sizes[..., -2:].max(axis=-1) > _ROUND_OFF * sizes[..., 0]
    )


@cache
def _transform(stages: int) -> Array:
    return np.linalg.inv(legendre.legvander(2 * hermite.gauss_nodes(stages) - 1, stages - 1))
