"""The eigenvalue problem of a periodic wave, as a System."""

from functools import cache
from typing import Any

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.interface import SystemOfWave, WaveFacts
from bvevans.waves.linearisation import Evolution
from bvevans.waves.periodic.finder import Train
from bvevans.waves.profiles.cylinder import with_transverse
from bvevans.waves.symmetries import symmetries
from bvevans.waves.table import polynomial_of

_NO_ENDS = 1.0, -1.0  # weights under which no mode needs to decay
_WHOLE = 1e-12  # of a turn of the Bloch factor


class TrainSystem(SystemOfWave):
    def __init__(
        self, wave: Train, xi: tuple[float, float], bloch: float | None, weight: Any
    ) -> None:
        with about("weight"):
            if np.any(weight):
                raise InputError("A periodic wave has no ends to weight. Leave weight out.")
        with about("bloch"):
            bloch = bloch if bloch is None else arguments.real("bloch", bloch)
        steady, profile = with_transverse(wave.steady, Planar(xi)), wave.profile
        self._linearisation = own = Evolution(steady, profile)
        self._is_resolved = not steady.operator.has_x
        turns = (bloch or 0) * wave.wavelength / (2 * np.pi)

        def zeros_at_the_origin() -> tuple[str, ...]:
            if any(xi) or abs(turns - round(turns)) > _WHOLE:
                return ()
            names = symmetries(own.steady, profile, _NO_ENDS, (None, None))
            return names + ("conservation",) * wave.conserved

        def rougher() -> TrainSystem | None:
            if not isinstance(rough := wave.rougher, Train):
                return None
            stretch = wave.wavelength / rough.wavelength  # keeps the Bloch factor
            return TrainSystem(rough, xi, bloch and bloch * stretch, weight)

        self.facts = WaveFacts(
            symmetries=zeros_at_the_origin, rougher=cache(rougher), pole=own.pole
        )
        options: dict[str, Any] = {
            "wavelength": wave.wavelength,
            "bloch": bloch,
            "vectorized": True,
        }
        if own.polynomial:
            table = polynomial_of(own.coefficients, profile.edges, own.units, self._is_resolved)
            super().__init__(lambda x: table(_within(x, wave.wavelength)), **options)
            self._sampler.polynomial = True
        else:
            super().__init__(lambda x, lam: own.matrices(x, lam)[0], **options)

    @property
    def names(self) -> list[str]:
        return self._linearisation.steady.equations.unknowns

    def variables(self, x: Array, lam: complex, states: Array) -> tuple[Array, Array | None, Array]:
        return x, None, (self._linearisation.matrices(x, lam)[1] @ states[..., None])[..., 0]


def _within(x: Array, wavelength: float) -> Array:
    """The far end stays where it is, as the table has no jump to take from the near one."""
    return np.where(x == wavelength, x, x % wavelength)
