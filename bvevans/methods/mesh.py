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
        return with_jumps(mesh, task)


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
    weight = np.minimum(1.0, 10 * widths / length)  # a short panel adds little to the error
    roughness = survey.roughness[:, [min(order, DEGREE - 2)]] * weight * share

    def local(rate_of: Callable[[Array], float]) -> Array:
        far, near = rate_of(rates.far), rate_of(rates.near)
        return far + max(near - far, 0.0) * np.sqrt(deviation)

    oscillation, fastest = local(_oscillation), local(_fastest)
    resolved = oscillation
    if not centred and not task.roots_only:
        # The fastest modes must be resolved too, but only as far as the wave disturbs them.
        felt = abs(_fastest(rates.near) / max(_fastest(rates.far), 1e-300) - 1)
        resolved = np.maximum(resolved, fastest * np.clip(felt / 10, 1e-5, 1) ** (1 / order))
    half = order // 2
    pade_error = math.factorial(half) ** 2 / math.factorial(2 * half) ** 2
    # Even where the model sees no error the mesh grows a little, so that no two tasks share one.
    tighter = max(1e-4 / accuracy, 1.0) ** (0.5 / order)
    terms = [
        1.5 * (roughness / accuracy) ** (1 / order) / widths,
        1.5 * resolved * (pade_error * deviation / accuracy) ** (1 / order),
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
        np.linspace(total[-1], 0, check_size(math.ceil(total[-1] - 1e-9)) + 1), total, t
    )


def split_mesh(mesh: Array, pieces: Array) -> Array:
    """Each interval in so many equal pieces."""
    return np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), mesh)


def with_jumps(mesh: Array, task: Task) -> Array:
    jumps = task.end.jumps[task.end.jumps < mesh[0]]
    if not jumps.size:
        return mesh
    doubled = np.abs(mesh[1:, None] - jumps).min(axis=1, initial=np.inf) < 1e-9 * mesh[0]
    return np.union1d(np.append(mesh[1:][~doubled], [mesh[0], 0]), jumps)[::-1]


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
        return max(task.accuracy / task.n**2, 1e-14)
    survey, least = task.end.survey, max(task.accuracy, 1e-14)
    damping = task.rates().gap / 2 * (survey.distances - survey.length(0.1)).clip(0)
    return least * np.exp(np.minimum(damping, math.log(np.clip(1e-6 / least, 1, 1e4))))


def _fastest(rates: Array) -> float:
    return float(np.abs(rates).max())


def _oscillation(rates: Array) -> float:
    """The rate that every scheme must resolve: that of the slowest and the oscillating modes."""
    sizes = np.abs(rates)
    return float(max(np.minimum(sizes, 5 * np.abs(rates.imag)).max(), sizes.min(axis=1).max()))


def _given_half(nodes: Array, task: Task) -> Array:
    end = task.end
    distances = np.sort(end.side * (nodes - end.origin))[::-1]
    slack = 1e-12 * np.abs(distances).max()
    distances = distances[distances >= -slack]
    if len(distances) < 2 or distances[-1] > slack or distances[0] > end.extent + slack:
        raise InputError(
            f"The mesh must have a node at the matching point x = {end.origin:g} and more to its "
            f"{SIDE_NAMES[end.side]}, all inside the domain."
        )
    if end.conditions and distances[0] < end.extent - slack:
        raise InputError(f"The mesh must reach the wall at x = {end.position(end.extent):g}.")
    return np.append(distances[:-1], 0.0)
