"""The eigenvalues of A at a few typical lambda of a region, by which meshes are graded."""

from collections.abc import Sequence

import numpy as np

from bvevans.farfield import FarField, Subspace
from bvevans.methods.interface import Rates
from bvevans.parallel.interface import Map
from bvevans.problem.ends import End
from bvevans.problem.sampling import real_if_close
from bvevans.problem.survey import DEGREE
from bvevans.problem.system import System
from bvevans.support.arguments import Array

_LARGE = 64  # the n from which eigenvalues of A cost as much as a value of D
_NO_GAP_LIMIT = 1e100  # stands for infinity, which would give NaN times a distance of 0


def typical_points(points: Array) -> list[complex]:
    extremes = np.abs(points.imag), np.abs(points), -points.real, points.real
    return list(dict.fromkeys(points[extreme.argmax()] for extreme in extremes))


def typical_rates(far_field: FarField, points: Array, each: Map) -> list[Rates]:
    """For the left and the right end."""
    splittings = [far_field.at(lam) for lam in typical_points(points)]
    return each(lambda i: _of_end(far_field.system, i, [pair[i] for pair in splittings]), (0, 1))


def _of_end(system: System, index: int, subspaces: Sequence[Subspace]) -> Rates:
    end = system.ends[index]
    gap = 0.0 if end.is_wall else min(subspace.gap(end.side) for subspace in subspaces)
    # A large system makes do with fewer samples: each costs as much as a value of D.
    subspaces = subspaces[: 2 if system.size > _LARGE else None]

    def rates_at(distance: float) -> Array:
        x = end.inside(np.array([0, distance, end.survey.reach]))[1:2]
        matrices = (real_if_close(system.sampler.matrices(x, s.lam)[0]) for s in subspaces)
        return np.array([np.linalg.eigvals(matrix) for matrix in matrices])

    if end.is_wall:  # no far field: A where the wall is takes its place
        far = rates_at(end.extent)
    else:
        far = np.array([np.append(s.rates, s.other_rates) for s in subspaces])
    panels = _on_panels(system, end, subspaces) if end.survey.has_features else None
    return Rates(far, rates_at(end.survey.peak), float(np.clip(gap, 0, _NO_GAP_LIMIT)), panels)


def _on_panels(system: System, end: End, subspaces: Sequence[Subspace]) -> Array:
    """No one point is typical of all: a bead can be stiff, and the string beside it not."""
    nodes = [DEGREE // 2] if system.size > _LARGE else [1, DEGREE // 2, -2]
    rates = [
        np.linalg.eigvals(system.sampler.matrices(x, subspace.lam))
        for x in end.inside(end.survey.distances)[:, nodes]
        for subspace in subspaces
    ]
    return np.reshape(rates, (len(end.survey.distances), -1, system.size))
