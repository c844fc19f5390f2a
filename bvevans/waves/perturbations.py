"""From a wave, and the perturbations that the user asks about, to their eigenvalue problem."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from bvevans.errors import InputError, about, choose
from bvevans.support import arguments
from bvevans.waves.cylinder import wave_numbers
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.radial import RadialPDE
from bvevans.waves.equations.transverse import Fourier, Planar
from bvevans.waves.interface import SystemOfWave
from bvevans.waves.inviscid.finder import Jump
from bvevans.waves.inviscid.system import JumpSystem
from bvevans.waves.linearisation import Evolution, Linearisation
from bvevans.waves.periodic.finder import Train
from bvevans.waves.periodic.system import TrainSystem
from bvevans.waves.profiles.finder import Found
from bvevans.waves.radial.system import checked_mode, radial_system
from bvevans.waves.shocks import Shock
from bvevans.waves.system import WaveSystem

Vector = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Perturbation:
    """The arguments of `Wave.system`."""

    xi: Any
    mode: int | None
    bloch: float | None
    form: str
    coordinate: str
    weight: Any

    def checked(self, found: Found) -> Self:
        """With xi as a pair of numbers."""
        with about("bloch"):
            if self.bloch is not None and not isinstance(found, Train):
                raise InputError("A Bloch number needs a periodic wave, which has a wavelength.")
        if isinstance(found.steady.equations, RadialPDE):
            others = {key: getattr(self, key) for key in ("xi", "form", "coordinate", "weight")}
            return replace(self, mode=checked_mode(self.mode, others))
        with about("mode"):
            if self.mode is not None:
                raise InputError("An angular mode needs a radial wave, as in Wave(pde, radial=2).")
        with about("xi"):
            if isinstance(self.xi, str) and self.xi == "all":
                raise InputError('A system has one xi. For all, call stability(wave, xi="all").')
            xi = [arguments.real("xi", value) for value in np.ravel(np.array(self.xi, object))]
            if len(xi) > 2 or any(xi[_dimension(found) - 1 :]):
                raise InputError(
                    "xi needs a planar wave, and equations with a transverse direction for each entry."
                )
        with about("coordinate"):
            choose("coordinate", self.coordinate, dict.fromkeys(["auto", "eulerian", "lagrangian"]))
        if isinstance(found, Jump | Train):
            for key, plain in ("form", "flux"), ("coordinate", "eulerian"):
                with about(key):
                    if getattr(self, key) not in ("auto", plain):
                        raise InputError(f"Only a viscous shock has such a {key}. Leave it out.")
        return replace(self, xi=(*xi, 0.0, 0.0)[:2])


def system_of(found: Found, asked: Perturbation) -> SystemOfWave:
    """`asked` has been checked."""
    system: SystemOfWave
    if isinstance(found.steady.equations, RadialPDE):
        return radial_system(found, asked.mode)
    if isinstance(found, Jump):
        system = JumpSystem(found, asked.xi, asked.weight)
    elif isinstance(found, Train):
        system = TrainSystem(found, asked.xi, asked.bloch, asked.weight)
    else:
        system = _smooth(found, asked)

    def at(xi: Any) -> SystemOfWave:
        other = replace(asked, xi=xi).checked(found)
        keeps_form = asked.form != "integrated" or not any(other.xi)
        return system_of(found, replace(other, form=asked.form if keeps_form else "auto"))

    if found.planar and isinstance(cylinder := found.steady.transverse, Fourier):
        planar = found.planar

        def one(xi: float) -> SystemOfWave:
            return _smooth(planar, replace(asked, xi=(xi, 0.0), form="auto" if xi else asked.form))

        system.facts = replace(system.facts, family=partial(wave_numbers, cylinder, one))
    elif (dimension := _dimension(found)) > 1:
        system.facts = replace(system.facts, transverse=at, dimension=dimension)
    return system


def linearised(found: Found, xi: Vector, form: str) -> Linearisation:
    steady = found.steady
    if isinstance(steady.transverse, Planar):
        steady = replace(steady, transverse=Planar(xi))
    if isinstance(steady.equations, ConservationLaw):
        with about("form"):
            if any(found.frame.walls) and form in ("integrated", "balanced"):
                raise InputError(f'The {form} form belongs to a shock. At a wall, use "flux".')
        # If the wave depends on y, integrating would make A quadratic in lambda.
        has_y = isinstance(steady.transverse, Fourier) and not found.planar
        is_flux = form == "auto" and (has_y or any(found.frame.walls))
        return Shock(steady, found.profile, xi, "flux" if is_flux else form)
    with about("form"):
        if form != "auto":
            raise InputError(
                "The flux forms belong to a viscous conservation law with no source, and this is a PDE."
            )
    return Evolution(steady, found.profile)


def _smooth(found: Found, asked: Perturbation) -> WaveSystem:
    linearisation = linearised(found, asked.xi, asked.form)
    with about("coordinate"):
        if asked.coordinate == "lagrangian" and linearisation.stretch() is None:
            raise InputError(
                "A pseudo-Lagrangian x needs a shock with hyperbolic modes that cross it."
            )
    with about("weight"):
        return WaveSystem(
            linearisation,
            asked.coordinate != "eulerian",
            asked.weight,
            lambda: _smooth(found.rougher, asked) if found.rougher else None,
            found.frame.walls,
        )


def _dimension(found: Found) -> int:
    """Of the space in which it is planar."""
    steady = found.steady
    return 1 if isinstance(steady.transverse, Fourier) else steady.equations.operator.dimension
