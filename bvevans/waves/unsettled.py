"""An end of a wave at which coefficients in x grow, as a trap does, or settle only like a power of x."""

from dataclasses import replace

import numpy as np

from bvevans.errors import InputError, about
from bvevans.problem.ends import SIDE_NAMES, SIDES
from bvevans.waves.linearisation import Linearisation

_FURTHER = 3.0  # times as far out as the end state was taken
_SOLVES = 1e-10  # the residual of a constant solution, against its terms


def is_unsettled(linearisation: Linearisation, index: int) -> bool:
    """If so, the end is a singular one. The wave itself must have settled there all the same."""
    steady, profile, side = linearisation.steady, linearisation.profile, SIDES[index]
    if not steady.setting or steady.setting.settles[index]:
        return False
    state = profile.ends[index] if profile.ends else None
    if state is not None:
        at = steady.constant(state, side, profile.speed)
        at = replace(at, x=steady.setting.centre + _FURTHER * (at.x - steady.setting.centre))
        terms = np.repeat(steady.magnitudes(at), steady.transverse.size, axis=1)
        if (np.abs(steady.residual(at)) > _SOLVES * terms).any():
            with about("equations"):
                raise InputError(
                    f"Far to the {SIDE_NAMES[side]} the coefficients still change, and no constant "
                    "solves the equations there, so the wave does not settle exponentially. End the "
                    "domain with a Wall."
                )
    return True
