"""What a verdict on a wave with a jump adds: what it assumes, and the kind of an inviscid shock."""

from dataclasses import replace

import numpy as np

from bvevans.errors import show
from bvevans.verdict.result import Stability
from bvevans.waves.interface import Hyperbolic

STRONG, WEAK, UNIFORM = "strongly unstable", "weakly stable", "uniformly stable"


def of_a_jump(result: Stability, wave: Hyperbolic) -> Stability:
    if wave.is_frozen and result.verdict:
        return replace(
            result, reason=f"{result.reason} The source is taken to be off ahead of the jump."
        )
    return _classified(result) if wave.is_plain else result


def _classified(result: Stability) -> Stability:
    """Lopatinski's determinant is homogeneous in lambda and xi. So a zero with a positive real part
    gives growth at every rate, and one on the axis a wave that runs along the shock for ever."""
    if result.verdict == "unstable":
        reason = (
            f"{result.reason} The shock is {STRONG}: the growth rate rises in proportion to xi."
        )
        return replace(result, reason=reason, lopatinski=STRONG)
    found = result.eigenvalues
    if found is None or any(part.point is None for part in result.unsearched):
        return result
    on_axis = (np.abs(found.values.real) <= found.errors) & (
        np.array(found.kinds, object) != "symmetry"
    )
    if not on_axis.any():
        more = f"Nor has Lopatinski's determinant another zero on the axis: the shock is {UNIFORM}."
        return replace(result, reason=f"{result.reason} {more}", lopatinski=UNIFORM)
    values = np.where(on_axis, 1j * found.values.imag, found.values)
    kinds = tuple(
        "neutral" if own else kind for own, kind in zip(on_axis, found.kinds, strict=True)
    )
    reason = (
        "Lopatinski's determinant has no zero with a positive real part. But it vanishes on the "
        f"imaginary axis, to within its error, at {', '.join(map(show, values[on_axis]))}. So there are "
        f"surface waves, and the shock is only {WEAK}."
    )
    found = replace(found, values=values, kinds=kinds)
    return replace(result, verdict="stable", reason=reason, eigenvalues=found, lopatinski=WEAK)
