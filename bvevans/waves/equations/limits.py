"""End states at which the equations, or their derivatives, have a value only as a limit.

A gauge is an expression that is divided by, or is under a root, a logarithm or a switch. Where one
vanishes at an end state, the far tail of a profile is round-off divided by round-off. So there the
equations are continued linearly from a point that lies on the tail, extremely far out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from bvevans.support.arguments import Array
from bvevans.waves.equations.switches import distinct, switch_gauges

# Distances from the end state, against the size of the wave. The limit takes over between them,
# where a tail still has some digits and no longer bears on an eigenvalue.
_INNER, _OUTER = 1e-12, 1e-10

Evaluation = tuple[list[Array], list[Array]]  # of the expressions, and of their partial derivatives


def gauges_in(expressions: Sequence[Any]) -> list[Any]:
    whole = sympy.Tuple(*expressions)
    powers = [p for p in whole.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    bases = [power.base for power in powers] + [node.args[0] for node in whole.atoms(sympy.log)]
    return distinct([*bases, *switch_gauges(expressions)])


@dataclass(frozen=True)
class Limit:
    """Of one gauge at one end. The keys are places among the arguments of the equations."""

    gauge: Callable[..., Array]
    sign: float  # that the gauge never leaves, or 0: beyond its zero the equations mean nothing
    region: tuple[float, float]  # of x
    near: dict[int, tuple[float, float]]  # the end value and the size of what is in the gauge
    point: dict[int, float]  # far out on the tail, for all that the limit depends on

    def weight(self, arguments: list[Any]) -> Array:
        """1 where the limit holds and 0 where the equations do, with a smooth passage."""
        distance = np.zeros(())
        for place, (end, size) in self.near.items():
            distance = np.maximum(distance, np.abs(arguments[place] - end) / size)
        if self.sign:
            distance = np.where(self.sign * self.gauge(*arguments) < 0, 0, distance)
        part = np.log(np.clip(distance, _INNER, _OUTER) / _OUTER) / np.log(_INNER / _OUTER)
        with np.errstate(divide="ignore", invalid="ignore"):
            smooth = (1 + np.tanh(1 / (1 - part) - 1 / np.abs(part))) / 2
        return smooth * ((self.region[0] <= arguments[0]) & (arguments[0] < self.region[1]))


def with_limits(
    evaluate: Callable[[list[Any]], Evaluation],
    entries: Sequence[tuple[int, int]],
    limits: Sequence[Limit],
    arguments: list[Any],
) -> Evaluation:
    """`entries` has the row and the place of the argument for each partial derivative."""
    if not limits:
        return evaluate(arguments)
    limit, plain = limits[0], with_limits(evaluate, entries, limits[1:], arguments)
    weight = limit.weight(arguments)
    if not weight.any():
        return plain
    moved = [limit.point.get(place, value) for place, value in enumerate(arguments)]
    values, partials = with_limits(evaluate, entries, limits[1:], moved)
    values = list(values)

    def blended(own: list[Array], far: list[Array]) -> list[Array]:
        return [
            np.where(weight == 0, a, np.where(weight == 1, b, a + weight * (b - a)))
            for a, b in zip(own, far, strict=True)
        ]

    with np.errstate(all="ignore"):
        for (row, place), partial in zip(entries, partials, strict=True):
            if place in limit.point:
                values[row] = values[row] + partial * (arguments[place] - moved[place])
        return blended(plain[0], values), blended(plain[1], partials)
