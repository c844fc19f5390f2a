"""The curves that bound the essential spectrum: the lambda at which a limit of A has a neutral mode."""

import numpy as np

from bvevans.farfield.dispersion import Dispersion
from bvevans.problem.system import System
from bvevans.support import arguments
from bvevans.support.arguments import Array

_WORK = 3e8  # flops to spend on the curves of one end, which is a fraction of a second


def essential_spectrum(
    system: System, *, centre: complex = 0, radius: float = 10.0, samples: int | None = None
) -> tuple[Array, Array]:
    """Points of the left and of the right end's curves that lie within `radius` of `centre`.

    They are the roots lam at `samples` wave numbers. A wall has none.
    """
    centre, radius = arguments.number("centre", centre), arguments.positive("radius", radius)
    rim = centre + radius * np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)

    def curves(index: int) -> Array:
        end = system.ends[index]
        if end.conditions:
            return np.empty(0, complex)
        # The curves leave the disc through its rim, so the rim shows which wave numbers matter.
        largest = 1.3 * max(np.abs(np.linalg.eigvals(end.limit(lam)).imag).max() for lam in rim)
        dispersion = Dispersion(system, index, radius, largest or 1 / end.length(0.1))
        count = (
            int(np.clip(_WORK / (1 + dispersion.cost), 41, 2001)) if samples is None else samples
        )
        t = np.linspace(-1, 1, arguments.integer("samples", count, 2))
        roots = dispersion(largest * t * np.sqrt(np.abs(t))).ravel()
        return roots[np.abs(roots - centre) <= radius]

    right = curves(1)
    return right if system.is_pulse else curves(0), right
