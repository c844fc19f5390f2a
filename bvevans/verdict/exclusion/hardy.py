"""What the energy estimates need between singular ends.

A C that is a real number c(x) times the identity, as the (1 - d) / r of a radial wave is, goes into
the weight of the integrals. And for any positive phi, the integral of |v'|^2 is at least that of
-|v|^2 (phi'' - c phi') / phi. That is Hardy's inequality, and holds off an attractive pole in B0.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from bvevans.problem.system import System
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.form import NotOfThatForm, require, same

Bound = Callable[[Iterator[list[Array]]], tuple[float, float]]

_RATES = 4.0 ** np.arange(-1, 4)  # of the decay of phi, over the distance to the matching point
_INNER, _OUTER = 10.0, 4.0  # the factors in distance by which the points stop short, for a check
_STEADY = 1.05  # a bound that grows by more on that last stretch has none


def best_bound(
    bound: Bound, system: System, x: Array, terms: list[list[Array]]
) -> tuple[float, float]:
    """`terms` has C, B0, B1 and B2 at each x."""
    identity = np.eye(len(terms[0][0]))
    drift = np.array([one[0][0, 0].real for one in terms])
    gains = [0 * x]
    if all(same(one[0], c * identity) for one, c in zip(terms, drift, strict=True)):
        terms = [[0 * identity, *one[1:]] for one in terms]
        gains += _gains(system, x, drift)
    inner = _short_of_the_ends(system, x)
    for gain in gains:
        with suppress(NotOfThatForm):
            raised = [
                [c, b + g * identity, *rest] for (c, b, *rest), g in zip(terms, gain, strict=True)
            ]
            whole = bound(iter(raised))
            part = bound(one for one, kept in zip(raised, inner, strict=True) if kept)
            require(max(whole) <= _STEADY * max(*part, 0) + system.rate_unit)
            return whole
    raise NotOfThatForm


def _gains(system: System, x: Array, drift: Array) -> list[Array]:
    """For phi = t**beta exp(-rate t), at the distance t from a single pole."""
    if len(system.poles) != 1:
        return []
    offset = x - system.poles[0]
    t, outwards = np.abs(offset), drift * np.sign(offset)
    beta = (1 + (outwards * t)[t.argmin()]) / 2
    slopes = [beta / t - rate / abs(system.matching_point - system.poles[0]) for rate in _RATES]
    return [beta / t**2 - slope**2 + outwards * slope for slope in slopes]


def _short_of_the_ends(system: System, x: Array) -> Array:
    kept, distances = np.ones(len(x), bool), np.abs(x - system.matching_point)
    for pole in system.poles:
        kept &= np.abs(x - pole) > _INNER * np.abs(x - pole).min()
    for index, end in enumerate(system.ends):
        given = system.right if index else system.left
        if given and np.isinf(given.x) and (end.beyond or end.is_wall):
            kept &= end.side * (x - system.matching_point) < distances[-index] / _OUTER
    return kept
