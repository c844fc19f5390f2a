"""Random numbers, short enough to be read in an equation."""

import math
import random


class Chance(random.Random):
    def between(self, low: float, high: float) -> float:
        return round(self.uniform(low, high), 3)

    def decades(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.3g}")

    def sign(self) -> int:
        return self.choice([-1, 1])

    def happens(self, probability: float) -> bool:
        return self.random() < probability

    def zero_or_up_to(self, size: float) -> float:
        """Zero one time in three, and otherwise of either sign and well away from zero."""
        return 0.0 if self.happens(1 / 3) else self.sign() * self.between(size / 5, size)
