"""Where an eigenvalue is planted, in natural rates."""

from dataclasses import dataclass

from cases.benchmarks.verdicts.chance import Chance

KINDS = ("far", "axis", "origin", "large", "none")


@dataclass(frozen=True)
class Plant:
    """A wish: a model that cannot meet the value puts an eigenvalue of the same kind elsewhere."""

    kind: str
    growth: float
    frequency: float

    @classmethod
    def draw(cls, rng: Chance, kind: str) -> "Plant":
        tiny = rng.sign() * rng.decades(1e-7, 1e-6)
        if kind == "far":
            growth = rng.choice([-1, 1, 1]) * rng.decades(1e-3, 0.5)
            return cls(kind, tiny if rng.happens(0.15) else growth, rng.decades(10, 1000))
        if kind == "axis":
            return cls(kind, tiny, rng.decades(0.1, 10))
        if kind == "origin":
            growth = rng.sign() * rng.decades(1e-7, 1e-2)
            return cls(kind, growth, abs(growth) * rng.decades(0.3, 30) if rng.happens(0.3) else 0)
        if kind == "large":
            return cls(kind, rng.decades(10, 1000), 0)
        return cls(kind, -rng.between(0.1, 0.5), rng.choice([0, rng.between(0.5, 3)]))

    def slowed(self) -> "Plant":
        """With sizes from 10 to 1000 brought within 100, as a hyperbolic mode oscillates like lambda."""
        growth, frequency = (
            round((10 * part) ** 0.5, 2) if part > 10 else part
            for part in (self.growth, self.frequency)
        )
        return Plant(self.kind, growth, frequency)

    def rotated(self, growths: list[float]) -> list[complex]:
        """The eigenvalues of a pair of fields that turn into one another at this frequency."""
        turns = [self.frequency, -self.frequency] if self.frequency else [0]
        return [complex(growth, turn) for growth in growths for turn in turns]
