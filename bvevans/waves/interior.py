"""The essential spectrum from inside a wave.

An unknown that is neither carried nor spread, such as a chemical that does not diffuse in a standing
wave, evolves at each x by itself. Its rates there are spectrum, and are poles of A.
"""

from collections.abc import Callable

import numpy as np

from bvevans.farfield.dispersion import polynomial_roots
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Terms
from bvevans.waves.equations.reduction import Layout

_ROUNDS, _POINTS = 8, 9  # of closing in on the x with the largest rate


def rightmost_pole(
    terms: Callable[[Array], Terms], layout: Layout, x: Array, rate: float
) -> complex | None:
    """Of the lambda at which the leading coefficient is singular somewhere. `rate` is a typical one."""
    best = None
    for _ in range(_ROUNDS):
        at = terms(x)
        powers = np.zeros((1 + max(p for p, _ in at), *next(iter(at.values())).shape), complex)
        for (power, order), matrices in at.items():
            powers[power] += layout.split({order: matrices})[0] * rate**power
        for axis in (2, 3):  # to like sizes, whatever the units
            powers /= np.abs(powers).max(axis=(0, 1, axis), keepdims=True).clip(1e-300)
        roots = rate * polynomial_roots(powers)
        if not np.isfinite(roots).any():
            break
        point, index = divmod(int(np.nanargmax(roots.real)), roots.shape[1])
        best = complex(roots[point, index])
        x = np.linspace(x[max(point - 1, 0)], x[min(point + 1, len(x) - 1)], _POINTS)
    return best
