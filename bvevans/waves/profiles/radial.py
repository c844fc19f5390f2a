"""What the description of a radial wave may say, and its end at the centre."""

from collections.abc import Mapping
from typing import Any

from bvevans.errors import InputError, about
from bvevans.problem.ends import SIDE_NAMES, SIDES, Wall
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import Equations
from bvevans.waves.equations.radial import RadialPDE
from bvevans.waves.profiles.frames import Boundary, Walls

_AT_REST, _ROUND = "is at rest", "has angular modes, not those of a cylinder"
_REFUSED = {"speed": _AT_REST, "speed_guess": _AT_REST, "period": _ROUND, "modes": _ROUND}


def radial_equations(equations: Equations, given: Mapping[str, Any]) -> RadialPDE:
    for key in _REFUSED.keys() & given.keys():
        if key != "speed" or given[key] != 0:
            with about(key):
                raise InputError(f"A radial wave {_REFUSED[key]}. Leave {key} out.")
    left = given.get("left")
    is_wall = isinstance(left, Wall) or isinstance(left, Mapping) and "conditions" in left
    if "left_guess" in given or not (left is None or is_wall):
        with about("left_guess" if "left_guess" in given else "left"):
            raise InputError(
                "A radial wave begins at its centre, which has no end state. Give the state far "
                "away as right, and the value at the centre in the guess."
            )
    with about("radial"):
        if given["radial"] not in (2, 3):
            raise InputError(f"radial is the dimension, 2 or 3, not {given['radial']!r}.")
        return RadialPDE(equations, int(given["radial"]))


def inner_end(equations: RadialPDE, parameters: Array, walls: Walls) -> Boundary:
    """The centre, unless there is a hole. A wall needs as many conditions as the centre has."""
    centre = equations.centre(parameters)
    needed = len(centre.expressions)
    for wall, side in zip(walls, SIDES, strict=True):
        with about(SIDE_NAMES[side]):
            if wall and wall.x <= 0:
                raise InputError(
                    "A wall of a radial wave is at a positive radius. The centre needs none."
                )
            if wall and (count := len(wall.conditions.expressions)) != needed:
                raise InputError(
                    f"The equations need {needed} real condition{'s' * (needed != 1)} at the wall, not "
                    f"{count}: one for each unknown that diffuses, and two if it is of fourth order."
                )
    if not walls[0]:
        equations.require_no_pole(parameters)
    return walls[0] or Boundary(0.0, centre)
