"""D(lambda, z) of a periodic system, as a polynomial in its Bloch factor z.

The period is folded, so each half of it is carried to the matching point as a subspace of pairs
(W(s), W(-s)). Those subspaces do not depend on z, which only enters where they are matched. So one solve
at lambda serves all Bloch numbers, and no monodromy matrix is formed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvevans.errors import ConvergenceError
from bvevans.linalg import log_det
from bvevans.linalg.dense import adjoint
from bvevans.methods.interface import Carried
from bvevans.problem.system import System
from bvevans.spectrum.evaluator import Evaluator, Level, Meter, Options
from bvevans.spectrum.results import Evidence
from bvevans.support.arguments import Array

_RANGE = 3.0  # of the sizes of lambda that share a mesh
_ROUND = np.exp(2j * np.pi * np.arange(8) / 8)


class Values:
    """At one accuracy. `rate` is a natural size of lambda."""

    def __init__(
        self, system: System, options: Options, accuracy: float, rate: float, meter: Meter
    ) -> None:
        self._system, self._options, self._rate = system, replace(options, progress=None), rate
        self._level = Level(options.method, max(accuracy, options.method.finest))
        self._meter, self._evaluators = meter, dict[int, Evaluator]()

    def __call__(self, circles: Sequence[Array]) -> list[tuple[Array, Array]]:
        """For each set of points, logarithms and coefficients: D = exp(log) sum of coefficient z^m."""
        sizes = [math.ceil(math.log(max(abs(c).max() / self._rate, 1), _RANGE)) for c in circles]
        done: dict[int, tuple[Array, Array]] = {}
        for size in sorted(set(sizes)):
            own = [index for index, other in enumerate(sizes) if other == size]
            self._meter.check()
            lams = np.concatenate([circles[index] for index in own])
            logs, coefficients = _matched(self._evaluator(size).carried(lams, self._level))
            self._meter.advance(2 * len(lams))
            parts = (np.split(whole, len(own)) for whole in (logs, coefficients))
            done |= dict(zip(own, zip(*parts, strict=True), strict=True))
        return [done[index] for index in range(len(circles))]

    def evidence(self) -> Evidence:
        parts = [self._evaluators[size].evidence() for size in sorted(self._evaluators)[::-1]]
        return replace(parts[0], records=tuple(one for part in parts for one in part.records))

    def _evaluator(self, size: int) -> Evaluator:
        """A method whose error is not analytic in lambda has to get the values right."""
        if size not in self._evaluators:
            points, smooth = self._rate * _RANGE**size * _ROUND, self._options.method.smooth
            self._evaluators[size] = Evaluator(
                self._system, points, self._options, roots_only=smooth
            )
        return self._evaluators[size]


def _matched(pairs: Sequence[tuple[Carried, Carried]]) -> tuple[Array, Array]:
    left, right = (np.array([pair[side].frame for pair in pairs]) for side in (0, 1))
    logs, n = np.array([a.log_factor + b.log_factor for a, b in pairs]), left.shape[2]
    basis, triangle = np.linalg.qr(right, "complete")
    logs = logs + log_det(basis) + log_det(triangle[:, :n])
    rows = adjoint(basis[..., n:])
    own, turned = rows[..., :n] @ left[:, :n], rows[..., n:] @ left[:, n:]
    factors = np.exp(2j * np.pi * np.arange(n + 1) / (n + 1))
    values = np.column_stack([log_det(own + z * turned) for z in factors])
    largest = values.real.max(axis=1)
    if not np.isfinite(logs + largest).all():
        raise ConvergenceError("The periodic Evans function overflowed. Check the scaling of A.")
    return logs + largest, np.fft.fft(np.exp(values - largest[:, None]), axis=1) / (n + 1)
