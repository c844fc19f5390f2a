"""An inviscid balance law as numbers, in the frame of a wave: f0(U)_t + F(U)_x + ... = s(U)."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.operator import Operator

_COMPLEX = 1e-6  # of the speeds: round-off may split a double one by far less
_NUDGE = 1e-2  # of the sizes; the slopes this far from a state show the size of the terms


class Parts(NamedTuple):
    """Values (points, m) or Jacobians (points, m, m). `across` has those of the fluxes in y and z."""

    density: Array
    flux: Array  # F = f1 - speed f0
    source: Array
    across: Array


@dataclass(frozen=True)
class Law:
    """`sizes` are typical of the unknowns. The source is multiplied by `factor`."""

    equations: ConservationLaw
    parameters: Array
    sizes: Array
    speed: float = 0.0
    factor: float = 1.0

    def __call__(self, states: Array) -> tuple[Parts, Parts]:
        """The values and the Jacobians at each row."""
        law, (count, m) = self.equations, states.shape
        operator = law.operator.remembered(
            "with the source",
            lambda: Operator(law.vocabulary, [*(law.source or []), *law.operator.expressions]),
        )
        unknowns = [unknown for unknown, _ in operator.jets.values()]
        arguments = [0.0, 0.0, *self.parameters, *states.T[unknowns]]
        rows, partials = operator.evaluate(arguments)
        first, skipped = len(arguments) - len(unknowns), 0 if law.source else m
        values, slopes = (
            np.zeros((skipped + len(rows), count)),
            np.zeros((skipped + len(rows), m, count)),
        )
        for row, value in enumerate(rows, skipped):
            values[row] = value
        entries = operator.remembered("entries", lambda: operator.entries)
        for (row, place), value in zip(entries, partials, strict=True):
            slopes[skipped + row, unknowns[place - first]] = value
        return (
            self._parts(values.reshape(-1, m, count).swapaxes(1, 2)),
            self._parts(slopes.reshape(-1, m, m, count).transpose(0, 3, 1, 2)),
        )

    def at(self, state: Array) -> tuple[Parts, Parts]:
        values, slopes = (
            Parts(own.density[0], own.flux[0], own.source[0], own.across[:, 0])
            for own in self(state[None])
        )
        return values, slopes

    def seeing(self, *states: Array) -> Self:
        """With sizes that are no less than these values."""
        return replace(self, sizes=np.abs(np.vstack([self.sizes, *states])).max(axis=0))

    def terms(self, state: Array) -> Parts:
        """The size of the terms of each part, near a state."""
        slopes = self(state + _NUDGE * self.sizes * np.array([[0], [1]]))[1]
        sizes = [np.nan_to_num(np.abs(own), posinf=0).max(axis=-3) @ self.sizes for own in slopes]
        sizes[1] = sizes[1] + abs(self.speed) * sizes[0]
        return Parts(*(np.where(own > 0, own, 1.0) for own in sizes))

    def transport(self, states: Array) -> Array:
        """The matrices whose eigenvalues are the characteristic speeds, for U / sizes."""
        slopes = self(states)[1]
        try:
            matrices = np.linalg.solve(slopes.density * self.sizes, slopes.flux * self.sizes)
        except np.linalg.LinAlgError:
            matrices = np.full(1, np.nan)
        if not np.isfinite(matrices).all():
            raise InputError(
                f"The densities do not determine the unknowns at {self.describe(states[0])}, or the "
                "law has no value there. Without viscosity each unknown needs a time derivative. "
                "Values that an end state leaves out are taken as 0."
            )
        return matrices

    def speeds(self, states: Array) -> Array:
        """The characteristic speeds against the wave, in increasing order."""
        speeds = np.linalg.eigvals(self.transport(states))
        if (off := np.abs(speeds.imag).max(axis=1) > _COMPLEX * np.abs(speeds).max()).any():
            raise InputError(
                f"The law is not hyperbolic at {self.describe(states[off.argmax()])}: it has complex "
                "characteristic speeds there, and is ill-posed. Check the fluxes, or add a viscosity."
            )
        return np.sort(speeds.real, axis=1)

    def describe(self, state: Array) -> str:
        pairs = zip(self.equations.unknowns, state.tolist(), strict=True)
        return ", ".join(f"{name} = {value:z.6g}" for name, value in pairs)

    def _parts(self, blocks: Array) -> Parts:
        source, density, flux = blocks[:3]
        return Parts(density, flux - self.speed * density, self.factor * source, blocks[3:])
