"""Rectangles of the closed right half plane."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from bvevans.spectrum.contours import Rectangle

_THINNEST = 0.2  # of one side against the other


@dataclass(frozen=True)
class Box:
    left: float
    right: float
    bottom: float
    top: float

    @property
    def corners(self) -> list[complex]:
        """Anticlockwise, from the lower left."""
        reals, imags = (self.left, self.right, self.right, self.left), (self.bottom, self.top)
        return [complex(real, imags[index // 2]) for index, real in enumerate(reals)]

    @property
    def size(self) -> float:
        return max(self.right - self.left, self.top - self.bottom)

    def rectangle(self) -> Rectangle:
        return Rectangle((self.left, self.right), (self.bottom, self.top))

    def stout(self) -> "Box":
        """No sliver, whose long sides would both pass close to its eigenvalues."""
        width, height = self.right - self.left, self.top - self.bottom
        more = max(_THINNEST * width - height, 0.0) / 2
        return Box(
            self.left,
            self.left + max(width, _THINNEST * height),
            self.bottom - more,
            self.top + more,
        )

    def rounded_out(self) -> "Box":
        """To about two digits of its sides, for the reader's sake."""
        across, up = (
            math.floor(math.log10(side)) - 1
            for side in (self.right - self.left, self.top - self.bottom)
        )

        def rounded(value: float, power: int, way: Callable[[float], int]) -> float:
            return float(f"{way(value / 10.0**power)}e{power}")

        return Box(
            rounded(self.left, across, math.floor),
            rounded(self.right, across, math.ceil),
            rounded(self.bottom, up, math.floor),
            rounded(self.top, up, math.ceil),
        )

    def holds(self, lam: complex) -> bool:
        return self.left <= lam.real <= self.right and self.bottom <= lam.imag <= self.top

    def mirrored(self) -> "Box":
        return replace(self, bottom=-self.top, top=-self.bottom)

    def meets(self, other: "Box") -> bool:
        across = self.left <= other.right and other.left <= self.right
        return across and self.bottom <= other.top and other.bottom <= self.top

    def joined(self, other: "Box") -> "Box":
        return Box(
            min(self.left, other.left),
            max(self.right, other.right),
            min(self.bottom, other.bottom),
            max(self.top, other.top),
        )


def merged(boxes: Iterable[Box], symmetric: bool) -> list[Box]:
    """Disjoint boxes that cover these. If `symmetric`, each stands for its mirror image too."""
    waiting, done = list(boxes), list[Box]()
    while waiting:
        box = waiting.pop()
        if symmetric and box.bottom <= 0:
            box = box.joined(box.mirrored())
        if other := next((other for other in done if other.meets(box)), None):
            done.remove(other)
            waiting.append(box.joined(other))
        else:
            done.append(box)
    return sorted(done, key=lambda box: (not box.holds(0j), box.bottom, box.left))
