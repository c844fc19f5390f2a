"""From where the splitting is continued into the essential spectrum."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.errors import choose

SIDES = {"right": 1, "left": -1, "above": 1j, "below": -1j}


@dataclass(frozen=True)
class Continuation:
    """The first lambda is reached in a straight line from far out in `direction`, and each further
    one from its nearest neighbour.

    `chosen` is false if the user named no side. With `from_axis`, the open right half plane is known
    to hold no essential spectrum, and each lambda is reached from its mirror image there.
    """

    direction: complex = 1
    chosen: bool = True
    from_axis: bool = False

    @classmethod
    def of(cls, option: Any) -> "Continuation | None":
        if isinstance(option, Continuation):
            return option
        if isinstance(option, str):
            return cls(choose("side to continue from", option, SIDES))
        return cls(chosen=False) if np.any(option) else None
