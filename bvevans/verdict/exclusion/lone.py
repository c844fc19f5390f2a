"""High frequencies of a periodic Hamiltonian system whose spectrum fills the imaginary axis, as for KdV.

The Floquet multipliers at lambda and at -conj(lambda) are mirror images in the unit circle. So one that
is alone near that circle is on it when lambda is imaginary. In a strip beside the axis its log modulus
is harmonic, and so has no other zero unless it has one on the edge of the strip. The tracking estimate,
with a weight either way, shows that it is alone.
"""

from collections.abc import Callable

import numpy as np

from bvevans.problem.system import System
from bvevans.verdict.blocks import Block
from bvevans.verdict.exclusion.cells import Cells
from bvevans.verdict.exclusion.paths import Tracker
from bvevans.verdict.scales import Scales

_RATIO, _TRIES, _HEIGHTS = (
    4.0,
    4,
    6,
)  # between heights, of first ones, and of those tested above each
_POINTS = 16  # of x


def lone_from(
    system: System, scales: Scales, least: float, strip: float, advance: Callable[[], None]
) -> float | None:
    """A height from which the strip 0 < Re lambda < `strip` has no spectrum but what comes in there."""
    x = np.linspace(0, system.wavelength or 0, _POINTS)
    signs = [1j] if system.is_real else [1j, -1j]
    for top in (least * _RATIO ** np.arange(_TRIES)).tolist():
        heights = (top * _RATIO ** np.arange(_HEIGHTS)).tolist()
        lines = [[shift + sign * h for h in heights] for shift in (0, strip) for sign in signs]
        matrices = [system.written.matrices(x, lam) for line in lines for lam in line]
        rates = np.sort(np.abs(np.linalg.eigvals(matrices).real), axis=-1)
        weight = rates[..., 1:].min(initial=2 / scales.width + 4 * rates[..., 0].max()) / 2
        if rates[..., 0].max() > weight / 2:
            continue
        trackers = [_tracker(system, scales, a, advance) for a in (weight, -weight)]
        lines += [[sign * top, strip + sign * top] for sign in signs]
        if all(passes for one in trackers for line in lines for _, passes in one.along(line)):
            return top
    return None


def _tracker(system: System, scales: Scales, weight: float, advance: Callable[[], None]) -> Tracker:
    shifted = System(
        lambda x, lam: system.written.matrices(x, lam) + weight * np.eye(system.n),
        wavelength=system.wavelength,
        vectorized=True,
        smooth=True,
    )
    rows = np.arange(system.n)
    whole = Block(shifted, np.arange(2 * system.n), (rows, rows), system.n)
    return Tracker(Cells(whole, scales), advance)
