"""Sandstede's projective boundary-value method, with the analytic normalisation.

The k decaying solutions solve the uncentred linear system W' = A W with Pi+ W(M) = 0. If
W(M) = R C, dividing by det C and by the decay of the far field over [0, M] makes D analytic.
C is exponentially ill-conditioned, so its log determinant is summed interval by interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bvevans.farfield import Subspace
from bvevans.linalg.block import eliminate
from bvevans.methods import hermite
from bvevans.methods.interface import Carried, Carrier, Record, Task
from bvevans.methods.mesh import MeshMethod
from bvevans.methods.relations import Relations


@dataclass(frozen=True, kw_only=True)
class Projective(MeshMethod):
    """The projective method on Hermite-Obreshkov intervals."""

    name = "projective"
    orders = (4, 8, 12, 16)  # an odd number of stages has a real pole, which stiff modes hit

    def prepare(self, task: Task) -> Carrier:
        return _Elimination(self, task)


class _Elimination(Carrier):
    """Block elimination from the far end, which picks a well-conditioned Pi0 by itself."""

    def __init__(self, method: Projective, task: Task) -> None:
        self.task = task
        order = method.order or 12
        self.stages = order // 2
        self.mesh = method.mesh_for(task, order, centred=False, stages=self.stages)
        self.nodes = task.end.position(self.mesh)
        self.relations = Relations(task, self.nodes, self.stages, task.modes().far.shape[1])

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        size = -(-len(subspaces) // self.task.workers.count)
        shares = [subspaces[start : start + size] for start in range(0, len(subspaces), size)]
        return [one for share in self.task.workers.map(self._sweep, shares) for one in share]

    def _sweep(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        frames = np.array([subspace.frame for subspace in subspaces])
        logs = np.zeros(len(subspaces), complex)
        for part, matrices in self.relations.rows(np.array([s.lam for s in subspaces])):
            frames[part], step = eliminate(frames[part], matrices[:, 0], matrices[:, 1])
            logs[part] += step
        return [self._normalised(*one) for one in zip(subspaces, frames, logs, strict=True)]

    def _normalised(self, subspace: Subspace, frame: np.ndarray, log: complex) -> Carried:
        # The scheme's own decay, not exp(M trace), so that the tails add no error however long h.
        decay = hermite.log_growth(np.outer(np.diff(self.nodes), subspace.rates), self.stages).sum()
        record = Record(subspace.lam, self.task.end.side, self.mesh[0], len(self.mesh) - 1)
        return Carried(frame, log - decay, record)
