"""The wave numbers that the eigenvalue problem of a planar wave on a cylinder falls into."""

from collections.abc import Callable

from bvevans.problem.system import System
from bvevans.waves.equations.transverse import Fourier
from bvevans.waves.interface import Family, Mode


def wave_numbers(cylinder: Fourier, planar: Callable[[float], System]) -> Family:
    """`planar(xi)` is the system for one of them. Its spectrum at -xi is the mirror image of that at
    xi, and so the same if the system is real."""
    modes = [Mode("xi = 0", planar(0.0), 1)]
    for xi in cylinder.wave_numbers[1::2].tolist():
        system = planar(xi)
        modes.append(Mode(f"xi = {xi:.4g}", system, 2 if system.is_real else 1))
        if not system.is_real:
            modes.append(Mode(f"xi = {-xi:.4g}", planar(-xi), 1))
    scope = (
        "The wave is planar, so its transverse wave numbers were taken one by one, up to "
        f"{xi:.4g} (modes = {cylinder.modes})."
    )
    return Family(modes, scope)
