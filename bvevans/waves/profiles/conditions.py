"""The conditions on a profile at one end of its mesh: projective ones, or those of a wall."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import schur

from bvevans.problem.ends import SIDES
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background
from bvevans.waves.equations.reduction import by_order, solve_leading
from bvevans.waves.profiles.frames import Boundary, Frame
from bvevans.waves.profiles.problem import Problem


@dataclass(frozen=True)
class Conditions:
    """`defect(frame, derivatives)` is to vanish, and `rows` is its derivative in the scaled state W."""

    rows: Array
    defect: Callable[[Frame, Array], Array]


def conditions_at(problem: Problem, index: int, frame: Frame, derivatives: Array) -> Conditions:
    """Linearised about the `derivatives` of the profile at that end."""
    if wall := frame.walls[index]:
        return _at_wall(problem, wall, index, frame, derivatives)
    (matrix, _, least), width = problem.far_matrices(frame, index), problem.width
    side, (levels, components) = SIDES[index], problem.layout.slots
    _, vectors, count = schur(matrix * width, sort=lambda re, im: side * re < -least * width)
    rows = vectors[:, count:].T  # they vanish on the modes that decay towards this end
    scale = problem.layout.units(problem.sizes, width)[1]

    def defect(frame: Frame, derivatives: Array) -> Array:
        limit = frame.ends[index][components] * (levels == 0)
        return np.asarray(rows @ ((derivatives[levels, components] - limit) / scale))

    return Conditions(rows, defect)


def _at_wall(
    problem: Problem, wall: Boundary, index: int, frame: Frame, derivatives: Array
) -> Conditions:
    def background(frame: Frame, derivatives: Array) -> Background:
        x = np.array([frame.bounds[index]])
        return frame.steady.background(x, derivatives[:, None], frame.speed)

    layout, at = problem.layout, background(frame, derivatives)
    top, scale = layout.units(problem.sizes, problem.width)
    terms = by_order(wall.conditions.linearised(at), 0)
    count = len(wall.conditions.values(at)[0])
    on_highest, rows = np.zeros((count, len(top))), np.zeros((count, layout.n))
    for order, (matrix,) in terms.items():
        on_highest += matrix * (layout.orders == order)
        rows += matrix[:, layout.slots[1]] * (layout.slots[0] == order)
    through = None
    if on_highest.any():  # the equations give the highest derivatives in terms of W
        leading, lower = layout.split(by_order(frame.steady.terms(at), 0))
        through = on_highest @ solve_leading(leading, np.eye(len(top))[None], top)[0]
        rows -= through @ lower[0]
    sizes = np.maximum(np.abs(rows * scale).max(axis=1), np.abs(on_highest * top).max(axis=1))
    sizes[sizes == 0] = 1

    def defect(frame: Frame, derivatives: Array) -> Array:
        at = background(frame, derivatives)
        values = wall.conditions.values(at)[0]
        if through is not None:
            values = values - through @ frame.steady.residual(at)[0]
        return np.asarray(values / sizes)

    return Conditions(rows * scale / sizes[:, None], defect)
