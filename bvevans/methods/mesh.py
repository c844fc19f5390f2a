"""Graded meshes, and the options that the boundary-value methods share.

A mesh is an array of distances from the matching point, in the order of solving: from the far
end down to 0. It equidistributes a model of the local error. The model only has to be roughly
right, since every result is checked on a second mesh.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from bvevans.errors import ConvergenceError, InputError
from bvevans.methods.interface import Method, Task
from bvevans.problem.ends import SIDE_NAMES
from bvevans.problem.survey import DEGREE
from bvevans.support import arguments
from bvevans.support.arguments import Array

MOST_INTERVALS = 50_000
_EPS = float(np.finfo(float).eps)
_SAME_NODE = 1e-9  # of the length; an interval this short would be wasted
_NARROW = 2  # an interval that is this many times as long as a panel has too few samples in it
_UNSEEN = 1e-2  # of the accuracy: the area of a panel that may as well be missed
_SPARE = 1.5  # more intervals than the model asks for, so that the first level mostly suffices
_FULL_WEIGHT = 10  # a panel of a tenth of the length counts in full
_LEAST_FELT = 1e-5  # of a fast mode, however little the wave changes its rate
_COARSEST = 1e-4  # the accuracy up to which a mesh where A is constant has two intervals
_OSCILLATING = 5  # a mode that turns by a radian while it decays by this many e-folds
_LEAST_ROUND_OFF, _MOST_ROUND_OFF, _MOST_DAMPING = 1e-14, 1e-6, 1e4  # allowed in one interval
_WHOLE = 1e-9  # keeps round-off from adding an interval
_SLACK = 1e-12  # by which a given node may miss the matching point or a wall


@dataclass(frozen=True, kw_only=True)
class MeshMethod(Method):
    """`order` is the order in h. `mesh` fixes the mesh: as a number of intervals for each half
    line, or as the nodes x on the whole line, the matching point among them."""

    orders: ClassVar[tuple[int, ...]]

    order: int | None = None
    mesh: int | Sequence[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order is not None and self.order not in self.orders:
            raise InputError(
                f"The {self.name} method has no order {self.order!r}. "
                f"Choose from: {', '.join(map(str, self.orders))}."
            )
        if not np.iterable(self.mesh):
            if self.mesh is not None:
                arguments.integer("mesh", self.mesh, 1)
            return
        nodes = arguments.sequence("mesh", self.mesh)
        if nodes.imag.any() or (np.diff(nodes.real) <= 0).any() or self.length is not None:
            raise InputError(
                "The nodes of a mesh must be real and increasing, with no length given."
            )
        object.__setattr__(self, "mesh", tuple(nodes.real.tolist()))

    @property
    def is_fixed(self) -> bool:
        return super().is_fixed or self.mesh is not None

    def released(self) -> Self:
        return replace(self, length=None, mesh=None, order=None)

    def mesh_for(self, task: Task, order: int, *, centred: bool, stages: int = 0) -> Array:
        """See `graded_mesh`."""
        if isinstance(self.mesh, Sequence):
            return with_jumps(_given_half(np.array(self.mesh), task), task)
        mesh = graded_mesh(task, self.length_for(task), order, centred, stages, self.mesh)
        if len(mesh) <= task.share.count:  # each process needs an interval
            mesh = split_mesh(mesh, np.full(len(mesh) - 1, task.share.count))
        return with_features(mesh, task) if self.mesh is None else with_jumps(mesh, task)


def graded_mesh(
    task: Task, length: float, order: int, centred: bool, stages: int, intervals: int | None
) -> Array:
    """A mesh on [0, length] for a scheme of the given order.

    A `centred` scheme need not resolve fast modes that do not oscillate. `stages` is the highest
    power of h A in the scheme's matrices, which limits h; it is 0 for collocation.
    """
    survey, rates, accuracy = task.end.survey, task.rates(), task.accuracy
    # Within a panel the deviation is taken at its largest further out, to bridge its zeros.
    deviation = np.maximum.accumulate(survey.deviations[:, ::-1], axis=1)[:, ::-1]
    widths = survey.distances[:, -1:] - survey.distances[:, :1]
    share = deviation / np.maximum(deviation[:, :1], 1e-300)
    weight = np.minimum(
        1.0, _FULL_WEIGHT * widths / length
    )  # a short panel adds little to the error
    roughness = survey.roughness[:, [min(order, DEGREE - 2)]] * weight * share

    def local(rate_of: Callable[[Array], float]) -> Array:
        far, near = rate_of(rates.far), rate_of(rates.near)
        modelled = far + max(near - far, 0.0) * np.sqrt(deviation)
        if rates.panels is None:
            return modelled
        own = np.array([[rate_of(panel)] for panel in rates.panels]) * np.ones_like(deviation)
        return own if task.end.is_wall else np.maximum(own, modelled)

    oscillation, fastest = local(_oscillation), local(_fastest)
    resolved = oscillation
    if not centred and not task.roots_only:
        # The fastest modes must be resolved too, but only as far as the wave disturbs them.
        near = rates.near if rates.panels is None else rates.panels
        felt = abs(_fastest(near) / max(_fastest(rates.far), 1e-300) - 1)
        resolved = np.maximum(resolved, fastest * np.clip(felt / 10, _LEAST_FELT, 1) ** (1 / order))
    half = order // 2
    pade_error = math.factorial(half) ** 2 / math.factorial(2 * half) ** 2
    # Even where the model sees no error the mesh grows a little, so that no two tasks share one.
    tighter = max(_COARSEST / accuracy, 1.0) ** (0.5 / order)
    terms = [
        _SPARE * (roughness / accuracy) ** (1 / order) / widths,
        _SPARE * resolved * (pade_error * deviation / accuracy) ** (1 / order),
        np.full_like(deviation, 2 * tighter / length),
    ]
    if stages:
        terms.append(oscillation * 3 / order)  # stays clear of the poles of the scheme
        leading = math.factorial(stages) / math.factorial(2 * stages)
        terms.append(fastest * (_EPS * leading / _allowed_round_off(task)) ** (1 / stages))
    density = np.linalg.norm(terms, 3, axis=0)
    if not stages:  # collocation loses order on stiff modes, in proportion to the deviation
        density *= 0.6 + 0.9 * deviation**0.25
    return equidistribute(survey.distances.ravel(), density.ravel(), length, intervals)


def equidistribute(t: Array, density: Array, length: float, intervals: int | None) -> Array:
    """Nodes from `length` down to 0, with `density` intervals to the unit unless told a number."""
    inside = t < length
    t, density = (
        np.append(t[inside], length),
        np.append(density[inside], np.interp(length, t, density)),
    )
    total = np.append(0.0, np.cumsum(np.diff(t) * (density[1:] + density[:-1]) / 2))
    if intervals is None:
        intervals = check_size(math.ceil(total[-1]))
    return np.interp(np.linspace(total[-1], 0, intervals + 1), total, t)


def finer_than(mesh: Array, other: Array, factor: float) -> Array:
    """`mesh`, refined until it is everywhere `factor` times as dense as `other`."""
    t = np.union1d(mesh, other[other < mesh[0]])
    own, others = (np.diff(np.interp(t, m[::-1], np.arange(len(m)))) for m in (mesh, other))
    total = np.append(0.0, np.cumsum(np.maximum(own, factor * others)))
    return np.interp(
        np.linspace(total[-1], 0, check_size(math.ceil(total[-1] - _WHOLE)) + 1), total, t
    )


def split_mesh(mesh: Array, pieces: Array) -> Array:
    """Each interval in so many equal pieces."""
    return np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), mesh)


def with_jumps(mesh: Array, task: Task) -> Array:
    return _with_nodes(mesh, task.end.jumps)


def with_features(mesh: Array, task: Task) -> Array:
    """Also with the edges of narrow panels, which could lie between the samples of an interval."""
    survey, mesh = task.end.survey, with_jumps(mesh, task)
    if not survey.has_features:
        return mesh
    edges, nodes = survey.distances[:, [0, -1]], mesh[::-1]
    owners = np.searchsorted(nodes, survey.distances[:, [1, -2]]).clip(1, len(nodes) - 1)
    widths, around = np.diff(edges)[:, 0], np.diff(nodes)[owners - 1].max(axis=1)
    matters = survey.roughness[:, 1] * widths > _UNSEEN * task.accuracy * survey.unit
    narrow = edges[matters & (_NARROW * widths < around)]
    return _with_nodes(mesh, np.union1d(narrow, task.end.jumps))


def _with_nodes(mesh: Array, nodes: Array) -> Array:
    """`nodes` are increasing. They take the place of any that are all but the same."""
    nodes = nodes[nodes < mesh[0]]
    if not nodes.size:
        return mesh
    low, high = (np.searchsorted(nodes, mesh + sign * _SAME_NODE * mesh[0]) for sign in (-1, 1))
    mesh = np.union1d(np.append(mesh[low == high], [mesh[0], 0]), nodes)[::-1]
    check_size(len(mesh) - 1)
    return mesh


def check_size(intervals: int) -> int:
    if intervals > MOST_INTERVALS:
        raise ConvergenceError(
            f"The mesh would need {intervals} intervals, and the limit is {MOST_INTERVALS}. "
            "Ask for a looser tolerance or a smaller |lambda|, or check that A is smooth."
        )
    return intervals


def _allowed_round_off(task: Task) -> Array | float:
    """D sums it over all modes and intervals. Its zeros feel only what reaches the wave."""
    if not task.roots_only:
        return max(task.accuracy / task.n**2, _LEAST_ROUND_OFF)
    survey, least = task.end.survey, max(task.accuracy, _LEAST_ROUND_OFF)
    damping = task.rates().gap / 2 * (survey.distances - survey.length(0.1)).clip(0)
    return least * np.exp(
        np.minimum(damping, math.log(np.clip(_MOST_ROUND_OFF / least, 1, _MOST_DAMPING)))
    )


def _fastest(rates: Array) -> float:
    return float(np.abs(rates).max())


def _oscillation(rates: Array) -> float:
    """The rate that every scheme must resolve: that of the slowest and the oscillating modes."""
    sizes = np.abs(rates)
    return float(
        max(np.minimum(sizes, _OSCILLATING * np.abs(rates.imag)).max(), sizes.min(axis=1).max())
    )


def _given_half(nodes: Array, task: Task) -> Array:
    end = task.end
    distances = np.sort(end.side * (nodes - end.origin))[::-1]
    slack = _SLACK * np.abs(distances).max()
    distances = distances[distances >= -slack]
    if len(distances) < 2 or distances[-1] > slack or distances[0] > end.extent + slack:
        raise InputError(
            f"The mesh must have a node at the matching point x = {end.origin:g} and more to its "
            f"{SIDE_NAMES[end.side]}, all inside the domain."
        )
    if (end.is_wall or end.beyond) and distances[0] < end.extent - slack:
        raise InputError(f"The mesh must reach the wall at x = {end.position(end.extent):g}.")
    return np.append(distances[:-1], 0.0)
