"""The conditions at the matching point, Pi0 W(0) = alpha, of the two linear methods."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bvevans.errors import choose
from bvevans.linalg.dense import adjoint
from bvevans.methods.newton import NewtonMethod
from bvevans.support import arguments
from bvevans.support.arguments import Array

_WORST_CONDITION = 300.0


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
