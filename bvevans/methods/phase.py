"""The conditions at the matching point, Pi0 W(0) = alpha, of the two linear methods."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bvevans.errors import choose
from bvevans.linalg.dense import adjoint
from bvevans.methods.interface import Task
from bvevans.methods.newton import NewtonMethod
from bvevans.support import arguments
from bvevans.support.arguments import Array

_WORST_CONDITION = 300.0
_TIGHT_VALUES, _TIGHT_ZEROS = 1e-10, 1e-7  # the accuracies from which order 16 can pay
_HIGH_ORDER_FROM = 32  # for zeros; at smaller n the order makes no difference
_CORE = 0.01  # the share of the wave that lies outside its core
_STIFF = 25  # e-folds of the fastest mode across the core, from which order 16 pays
_DEARER = 1.5  # an interval of order 16, against one of order 12


@dataclass(frozen=True, kw_only=True)
class LinearMethod(NewtonMethod):
    """`phase` is "random", for Pi0 and alpha drawn from `seed`, or "carried", for Pi0 taken from
    the solution at the neighbouring lambda or c. Either is chosen again if ill-conditioned."""

    # An odd number of stages has a real pole, which stiff modes hit.
    orders: ClassVar = 4, 8, 12, 16

    phase: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.integer("seed", self.seed, 0)
        if self.phase is not None:
            choose("phase", self.phase, dict.fromkeys(["random", "carried"]))

    def order_for(self, task: Task, before: tuple[int, float] | None) -> int:
        """Meshes that judge each other's error have the same order. `before` is the order and the
        accuracy of the last."""
        if self.order:
            return self.order
        before = None if self.is_fixed else before
        if not task.roots_only:
            # Fast modes that must be resolved make long meshes, as a tight tolerance does.
            stiff = np.abs(task.rates().far).max() * task.end.length(_CORE) > _STIFF
            tight = task.accuracy <= _TIGHT_VALUES and not self.is_fixed
            return before[0] if before else 16 if stiff or tight else 12
        if task.n < _HIGH_ORDER_FROM or task.accuracy > _TIGHT_ZEROS or self.is_fixed:
            return 12
        if before and before[1] <= _TIGHT_ZEROS:
            return before[0]
        low, high = (len(self.mesh_for(task, 2 * s, centred=False, stages=s)) - 1 for s in (6, 8))
        return 16 if _DEARER * high < low else 12


class Phase:
    """Orthonormal `rows` (k, n) whose leading ones pin the leading solutions, and `alpha` (k, k)."""

    def __init__(self, method: LinearMethod, guess: Array) -> None:
        self._random = np.random.default_rng(method.seed) if method.phase == "random" else None
        self.choices = 0
        self._choose(guess)

    def accept(self, solutions: Array, ranks: Array, c: float) -> bool:
        """Judge the leading `ranks` rows against the solutions (n, k) at the matching point."""
        overlap = self.rows @ np.linalg.qr(solutions)[0]
        sizes = (
            np.linalg.svd(overlap[:p, :p], compute_uv=False)[-1] for p in np.unique(ranks) if p
        )
        sound = min(sizes, default=1.0) * _WORST_CONDITION > 1
        if not sound or c < 1 and self._random is None:
            self._choose(solutions)
        return sound

    def _choose(self, solutions: Array) -> None:
        self.choices += 1
        k = solutions.shape[1]
        self.alpha = np.eye(k, dtype=complex)
        if self._random is not None:
            self.alpha = self._unitary(self._random, (k, k))
            if self.choices < 4:  # at large k a lucky draw is rare, and the solution knows better
                solutions = self._unitary(self._random, solutions.shape)
        self.rows = adjoint(np.linalg.qr(solutions)[0])

    @staticmethod
    def _unitary(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return np.linalg.qr(random.standard_normal(shape) + 1j * random.standard_normal(shape))[0]
