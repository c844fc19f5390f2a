"""The Evans-Lopatinski problem of a wave with a jump, as a System.

The jump is a wall: [W] = eta J, where eta is how far it has moved. W holds the perturbation of the flux
on each side that a characteristic leaves for, and then eta, which is given a decay of its own in x so that
the far end leaves it free. On a side where all characteristics run into the jump, nothing is perturbed.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from bvevans.errors import InputError, about
from bvevans.problem.balancing import phases_of
from bvevans.problem.ends import SIDES, Wall
from bvevans.problem.sampling import real_if_close
from bvevans.problem.system import System
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Terms
from bvevans.waves.interface import Hyperbolic, SystemOfWave, WaveFacts
from bvevans.waves.inviscid.finder import Jump, reach, samples
from bvevans.waves.inviscid.sides import Side
from bvevans.waves.inviscid.sonic import SonicEnd
from bvevans.waves.profiles.piecewise import Piecewise

_BULK = 0.1  # the share of a zone that lies beyond its width
_AT_THE_JUMP = 2.0**-30  # widths from it to the matching point, so that D is the determinant there
_TABLE = 16, 1e-13, 1  # degree, tolerance and depth
_ROUND_OFF = 1e-13  # of an entry of J, against the two values whose difference it is
_ERROR, _SONIC_ERROR = 1e-12, 1e-9  # that the profile, or the condition at a sonic end, leaves
_BLIND = 10.0  # times the rate at which the last bit of a sonic zone is crossed
_BLIND_ACROSS = (
    0.02  # of the frequency of a transverse wave, below which z takes too many intervals
)


class JumpSystem(SystemOfWave):
    _is_resolved = True

    def __init__(self, wave: Jump, xi: tuple[float, float], weight: Any) -> None:
        law, self._m = wave.law, len(wave.law.sizes)
        with about("weight"):
            weights = [arguments.real("weight", a) for a in arguments.per_side("weight", weight)]
        self._both = [
            Side(law, wave.zones[i], SIDES[i], xi, weights[i], wave.frozen == i) for i in (0, 1)
        ]
        self._sides = [side for side in self._both if side.leaving] or self._both[:1]
        size = float(np.hypot(*xi))
        self._width = max(reach(side.zone, law, _BULK) for side in self._both) or 1 / (size or 1)
        self._length = max(side.zone.length for side in self._both) or self._width
        self._rows = law.terms(wave.zones[0].inner).flux
        parts = np.array([side.jump() for side in self._both])
        self._jump = parts.sum(axis=0) * (np.abs(parts.sum(axis=0)) > _ROUND_OFF * np.abs(parts[0]))
        self._jump *= self._width
        self._units = self._rows * self._phases()
        sonic = [SonicEnd(side) for side in self._sides if side.zone.is_sonic]
        if sonic and len(self._sides) > 1:
            raise InputError("A sonic end needs a wave that outruns all signals ahead of it.")
        self._length = -sonic[0].far if sonic else self._length
        pace = np.abs(law.speeds(np.array([side.zone.outer for side in self._both]))).max()
        blind = [
            max(_BLIND * end.rate * end.least_speed, _BLIND_ACROSS * size * pace) for end in sonic
        ]
        self.facts = WaveFacts(
            symmetries=lambda: () if size else ("translation",),
            rougher=lambda: None,
            pole=lambda: 0j if sonic else None,
            hyperbolic=Hyperbolic(
                is_plain=not law.equations.source,
                is_frozen=wave.frozen is not None,
                error=_SONIC_ERROR if sonic else _ERROR,
                blind=float(max(blind, default=0)),
                characteristic=cache(self._characteristic),
            ),
        )
        options = self._options([np.diag(self._units)] * len(self._sides))
        if sonic:
            options["left"] = Wall(sonic[0].s, partial(self._without_wave, sonic[0]))
        edges = np.union1d(
            [0, self._length],
            [t for side in self._sides if side.zone.shape for t in side.zone.shape.edges],
        )
        edges = np.union1d(-edges[edges < -sonic[0].s], sonic[0].s) if sonic else -edges[::-1]
        table = Piecewise.fit(partial(self._coefficients, Side.coefficients), edges, *_TABLE)
        if not any(side.zone.shape for side in self._sides):  # a fit would add noise to a constant
            table = Piecewise(edges, self._coefficients(Side.coefficients, edges[1:])[:, None])
        super().__init__(lambda s: table(s).swapaxes(0, 1), **options)
        self._sampler.polynomial = True

    @property
    def names(self) -> list[str]:
        return self._both[0].law.equations.unknowns

    def symbol(self, index: int) -> Terms:
        """Of both end states, even if one is not perturbed."""
        parts = zip(*(side.symbol(side.zone.outer[None]) for side in self._both), strict=True)
        blocks = (block_diag(*(own[0] for own in part)) for part in parts)
        return dict(zip([(1, 0), (0, 1), (0, 0)], blocks, strict=True))

    def variables(self, x: Array, lam: complex, states: Array) -> tuple[Array, Array | None, Array]:
        if not self._sides[0].leaving:
            raise InputError("No wave leaves this jump, so a perturbation only moves it.")
        places, values = [], []
        for index, side in enumerate(self._sides):
            own = side.variables(
                x, states[:, index * self._m : (index + 1) * self._m] * self._units
            )
            places.append((-side.sign * x)[:: -side.sign])
            values.append((own * np.exp(side.weight * side.sign * x)[:, None])[:: -side.sign])
        return np.concatenate(places), None, np.vstack(values)

    def _options(self, frames: list[Array]) -> dict[str, Any]:
        """On each side, the perturbation of the flux at the jump is its frame times the unknowns."""
        signed = [side.sign * frame for side, frame in zip(self._sides, frames, strict=True)]
        fixed = np.hstack(signed) / self._units[:, None]
        constant, linear = self._jump / self._units

        def rows(lam: complex) -> Array:
            return np.column_stack([fixed, -(constant + lam * linear)])

        return {
            "domain": (-self._length, 0.0),
            "right": Wall(0.0, rows),
            "matching_point": -_AT_THE_JUMP * self._width,
            "vectorized": True,
        }

    def _coefficients(self, of: Callable[[Side, Array], Array], s: Array) -> Array:
        blocks, m = [of(side, s) for side in self._sides], self._m
        n = m * len(blocks) + 1
        terms = np.zeros((len(s), 2, n, n), complex)
        units = self._units / self._units[:, None] if of is Side.coefficients else 1
        for index, block in enumerate(blocks):
            terms[..., index * m : (index + 1) * m, index * m : (index + 1) * m] = block * units
        terms[:, 0, -1, -1] = 1 / self._width
        return real_if_close(terms)

    def _phases(self) -> Array:
        """The factors of i that make the problem real, if there are such, for a real eta."""
        m, terms = self._m, np.zeros((2, self._m + 1, self._m + 1), complex)
        for side in self._sides:
            own = side.coefficients(-samples(side.zone))
            terms[:, :m, :m] += (np.abs(own.real) + 1j * np.abs(own.imag)).sum(axis=0)
        terms[:, :m, m] = self._jump
        phases = phases_of(*np.any([terms.real, terms.imag], axis=1))
        return phases[:m] / phases[m]

    def _without_wave(self, end: SonicEnd, lam: complex) -> Array:
        return np.append(end.row(lam) * self._units, 0)

    def _characteristic(self) -> System:
        options = self._options([side.frame for side in self._sides])
        system = System.polynomial(
            lambda s: self._coefficients(Side.characteristic, s).swapaxes(0, 1), **options
        )
        system._is_resolved = True
        return system
