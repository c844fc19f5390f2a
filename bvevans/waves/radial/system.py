"""One angular mode of a radial wave, as a System between singular ends or walls."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from bvevans.errors import InputError, about
from bvevans.problem.ends import SIDE_NAMES, SIDES, Singular, Wall
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Terms
from bvevans.waves.interface import Angular, SystemOfWave, WaveFacts
from bvevans.waves.profiles.adaptation import as_written
from bvevans.waves.profiles.finder import Found
from bvevans.waves.profiles.frames import Walls
from bvevans.waves.profiles.interfaces import Switches, places_of
from bvevans.waves.radial.linearisation import AngularMode
from bvevans.waves.symmetries import symmetries
from bvevans.waves.unsettled import is_unsettled
from bvevans.waves.walls import conserved

_GENERIC = 7.3 + 1.9j, 311.0  # two lambda, in natural rates


def checked_mode(mode: Any, others: dict[str, Any]) -> int | None:
    """The `others` are the options of a planar wave, which must have been left out."""
    for key, value in others.items():
        if any(own not in (0, "auto") for own in np.ravel(np.array(value, object))):
            with about(key):
                raise InputError(
                    f"A radial wave takes an angular mode, and no {key}. Leave it out."
                )
    with about("mode"):
        return None if mode is None else arguments.integer("mode", mode, 0)


def radial_system(found: Found, mode: int | None) -> "RadialSystem":
    """Without a mode it is that of mode 0, and its verdict is over all modes."""

    @cache
    def linearised(mode: int) -> AngularMode:
        return AngularMode(found.steady, found.profile, mode)

    def build(mode: int, is_whole: bool = False) -> RadialSystem:
        system = RadialSystem(
            own := linearised(mode),
            found.frame.walls,
            lambda: found.rougher and radial_system(found.rougher, mode),
        )
        angular = Angular(
            dimension=own.dimension,
            mode=None if is_whole else mode,
            radii=own.points,
            extent=own.centre + 2 * own.width,
            units=own.units[: len(own.units) // 2],
            smooth_part=lambda mode, x, lam: linearised(mode).smooth_part(x, lam),
            system=build,
        )
        system.facts = replace(system.facts, angular=angular)
        return system

    return build(mode or 0, mode is None)


class RadialSystem(SystemOfWave):
    def __init__(
        self, linearisation: AngularMode, walls: Walls, rougher: Callable[[], Any]
    ) -> None:
        self._linearisation, self._walls = linearisation, walls
        steady, profile = linearisation.steady, linearisation.profile
        (low, high), (centre, width) = (profile.edges[[0, -1]], profile.extent)
        margin = min(width, high - low) / 4
        options: dict[str, Any] = {
            "matching_point": float(np.clip(centre or width, low + margin, high - margin)),
            "vectorized": True,
            "jumps": places_of(Switches.of(steady.equations.operator).patterns(steady, profile)),
            **{SIDE_NAMES[side]: self._end(index) for index, side in enumerate(SIDES)},
        }
        self.facts = WaveFacts(
            symmetries=self._symmetries, rougher=rougher, pole=linearisation.pole
        )
        self._is_unsettled = not walls[1] and is_unsettled(linearisation, 1)
        if linearisation.constrained and not walls[1]:
            linearisation.require_decay(1)
        self._is_resolved = not steady.operator.has_x
        if linearisation.polynomial:
            super().__init__(lambda x: linearisation.coefficients(x).swapaxes(0, 1), **options)
            self._sampler.polynomial = True
        else:
            super().__init__(lambda x, lam: linearisation.matrices(x, lam)[0], **options)

    @property
    def names(self) -> list[str]:
        return self._linearisation.steady.equations.unknowns

    def symbol(self, index: int) -> Terms:
        if self._is_unsettled:  # only the fit of the tail knows its limit
            return super().symbol(index)
        return {key: matrices[0] for key, matrices in self._far_terms.items()}

    def variables(self, x: Array, lam: complex, states: Array) -> tuple[Array, Array | None, Array]:
        return x, None, (self._linearisation.matrices(x, lam)[1] @ states[..., None])[..., 0]

    @cached_property
    def _far_terms(self) -> Terms:
        return self._linearisation.far_symbol(1)

    def _end(self, index: int) -> Wall | Singular:
        wall, linearisation = self._walls[index], self._linearisation
        if not wall or not wall.x:
            return Singular(wall.x if wall else np.inf)
        rows = linearisation.rows(wall)
        first, second = (rows(linearisation.rate * lam) for lam in _GENERIC)
        return Wall(wall.x, first.real if (first == second.real).all() else rows)

    def _symmetries(self) -> tuple[str, ...]:
        """A translation moves the wave by U' cos(theta). The others keep it radial."""
        own, (left, right) = self._linearisation, self._walls
        if own.mode == 0:
            kept = symmetries(as_written(own.steady), own.profile, (0, 0), self._walls)
            return max(kept, conserved(own, self._walls, own.dimension), key=len)
        is_free = left and not (left.x or right or own.steady.operator.has_x)
        return ("translation",) * bool(
            own.mode == 1 and is_free and own.profile.derivatives(own.points)[1].any()
        )
