"""A profile that is given by a formula, and the check that it solves the equations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bvevans.errors import InputError, NoValue, about
from bvevans.problem.ends import SIDE_NAMES, SIDES
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.transverse import Planar, Transverse
from bvevans.waves.profiles.connection import Solution
from bvevans.waves.profiles.cylinder import with_transverse
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.guesses import Guesses
from bvevans.waves.profiles.mesh import edges_between
from bvevans.waves.profiles.phases import require_rotating
from bvevans.waves.profiles.place import sizes_of
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.scales import ratio, relative_residual, resized
from bvevans.waves.profiles.specification import Shape, Specification
from bvevans.waves.profiles.states import rankine_hugoniot

_EXACT = 1e-9  # the largest residual of a formula
_EXACT_IN_MODES = 1e-3  # on a cylinder, where the modes that are left out add to it
_MARGIN = 1.1  # a formula's domain goes this much further than it takes to settle


def from_formula(given: Specification, guesses: Guesses, transverse: Transverse) -> Solution:
    assert given.formula
    steady, parameters = with_transverse(guesses.planar, transverse), guesses.planar.parameters
    functions = [_projected(shape, transverse, parameters) for shape in given.formula.levels]
    speed, walls = given.number("speed", parameters), given.walls(parameters)
    place = guesses.locate(given.formula)
    if place is None:
        place = guesses.default_place(functions[0](np.ones(1)), speed)
    elif not all(place.settles):
        functions[0](place.x)  # or else it is not finite
        raise InputError(
            f"The formula does not settle to a limit at the {SIDE_NAMES[SIDES[place.settles[0]]]} "
            "end, or settles only algebraically. It must converge exponentially."
        )
    reach = _MARGIN * (np.array(place.reach) - place.centre)
    low, high = (
        wall.x if wall else place.centre + side * max(side * distance, place.width)
        for wall, side, distance in zip(walls, SIDES, reach, strict=True)
    )
    edges = edges_between(place.centre, place.width, low, high)
    sizes = sizes_of(functions[0](place.x), len(steady.equations.unknowns))
    profile = Profile(functions, edges, speed, sizes)
    left, right = profile(edges[[0, -1]])
    if isinstance(given.equations, ConservationLaw):
        if not any(walls):
            means = left[:: transverse.size], right[:: transverse.size]
            fixed = np.zeros(len(means[0]), bool)
            speed = rankine_hugoniot(guesses.planar, *means, fixed, speed, "speed" not in given)[1]
        first = steady.background(edges[:1], profile.derivatives(edges[:1]), speed)
        steady = replace(steady, offset=steady.residual(first)[0])
    profile = resized(steady, replace(profile, speed=speed))
    solution = Solution(Frame(steady, (left, right), speed, walls), profile)
    require_rotating(solution.frame)
    _check(solution, _EXACT if isinstance(transverse, Planar) else _EXACT_IN_MODES)
    return solution


def _projected(shape: Shape, transverse: Transverse, parameters: Array) -> Callable[[Array], Array]:
    def values(x: Array) -> Array:
        result = np.hstack([transverse.project(v) for v in shape(x, transverse.y, parameters)])
        if not np.isfinite(result).all():
            raise NoValue(
                f"The formula is not finite at x = {x[np.isfinite(result).all(axis=1).argmin()]:.4g}."
            )
        return result

    return values


def _check(solution: Solution, tolerance: float) -> None:
    steady, profile = solution.frame.steady, solution.profile
    if not (residual := relative_residual(steady, profile)) <= tolerance:
        raise InputError(
            f"The formula does not solve the equations at the speed {profile.speed:.6g}, as its "
            f"residual is {residual:.1e}; correct it, or give it as a guess."
        )
    sizes, width = np.repeat(profile.sizes, steady.transverse.size), profile.extent[1]
    for wall, side in zip(solution.frame.walls, SIDES, strict=True):
        if wall:
            x = np.array([wall.x])
            at = steady.background(x, profile.derivatives(x), profile.speed)
            terms = wall.conditions.linearised(at).items()
            scale = sum(np.abs(m[0]) @ sizes / width**j for (p, j), m in terms if not p)
            misses = ratio(wall.conditions.values(at)[0], np.asarray(scale))
            with about(SIDE_NAMES[side]):
                if not misses.max(initial=0) <= tolerance:
                    raise InputError(
                        f"The formula breaks condition {misses.argmax() // steady.transverse.size + 1} "
                        f"of the {SIDE_NAMES[side]} wall; correct it, or give it as a guess."
                    )
