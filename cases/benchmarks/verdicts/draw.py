"""One problem, and the truth about it, from a seed."""

from dataclasses import dataclass, replace

import numpy as np

import bvevans as bv
from cases.benchmarks.verdicts import dispersive, reaction, shocks, walls
from cases.benchmarks.verdicts.chance import Chance
from cases.benchmarks.verdicts.disguise import Units
from cases.benchmarks.verdicts.plants import KINDS, Plant
from cases.benchmarks.verdicts.waves import Model

FAMILIES = {
    "reaction-diffusion": reaction.draw,
    "dispersive": dispersive.draw,
    "shocks": shocks.draw,
    "walls": walls.draw,
}


@dataclass(frozen=True, eq=False, repr=False)
class Draw:
    seed: int
    family: str
    plant: str
    model: Model | walls.Walled
    mixed: np.ndarray
    units: Units

    @classmethod
    def from_seed(cls, seed: int) -> "Draw":
        """Any 20 seeds in a row have each family with each kind of plant."""
        rng = Chance(seed)
        family, kind = list(FAMILIES)[seed % len(FAMILIES)], KINDS[seed % len(KINDS)]
        model = FAMILIES[family](rng, Plant.draw(rng, kind))
        mixed = model.mixing(rng) if rng.happens(0.5) else np.eye(model.size)
        units = Units.odd(rng, model.size) if rng.happens(1 / 3) else Units.ordinary(model.size)
        return cls(seed, family, kind, model, mixed, units)

    def subject(self) -> bv.Wave | bv.System:
        return self.model.subject(self.mixed, self.units)

    def in_ordinary_units(self) -> "Draw":
        return replace(self, units=Units.ordinary(self.model.size))

    def unmixed(self) -> "Draw":
        return replace(self, mixed=np.eye(self.model.size))

    @property
    def rate(self) -> float:
        """The natural rate, in the units of the draw."""
        return 1 / self.units.time

    @property
    def unstable(self) -> list[complex]:
        """Every eigenvalue with a positive real part, in the units of the draw."""
        values = [complex(value) * self.rate for value in self.model.eigenvalues if value.real > 0]
        return sorted(values, key=lambda value: (-value.real, -value.imag))

    @property
    def verdict(self) -> str:
        return "unstable" if self.unstable else "stable"

    @property
    def title(self) -> str:
        mixed = ", mixed" if (self.mixed != np.eye(self.model.size)).any() else ""
        parts = self.seed, self.family, self.model.name + mixed, self.plant, self.units
        return " | ".join(map(str, parts))

    def __repr__(self) -> str:
        problem = self.model.describe(self.mixed, self.units)
        return f"Draw {self.title}\n{problem}\ntruth: {self.verdict} {self.unstable}"
