"""A wave's shape, with its derivatives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.profiles.piecewise import panel_points
from bvevans.waves.profiles.place import centre_and_width


@dataclass(frozen=True)
class Profile:
    """`functions[j](x)` is the j-th derivative, with shape (len(x), unknowns * transverse size).

    It has reached its end states, to round-off, at the first and last of `edges`. `sizes` has the
    typical size of each unknown, and `ends` the end states themselves, if they were given or found.
    """

    functions: Sequence[Callable[[Array], Array]]
    edges: Array
    speed: float
    sizes: Array
    ends: tuple[Array, Array] | None = None

    def __call__(self, x: Array) -> Array:
        return self.functions[0](np.clip(x, self.edges[0], self.edges[-1]))

    def derivatives(self, x: Array) -> Array:
        x = np.clip(x, self.edges[0], self.edges[-1])
        return np.array([function(x) for function in self.functions])

    @cached_property
    def points(self) -> Array:
        """Enough of them to show all of it."""
        return panel_points(self.edges, np.array([0.03, 0.2, 0.4, 0.6, 0.8, 0.97])).ravel()

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The centre and the width. For a constant, those that the panels are graded about."""
        finest = np.diff(self.edges).argmin()
        graded = float(self.edges[finest]), float(2 * np.diff(self.edges)[finest])
        return centre_and_width(self.points, self(self.points), self.sizes) or graded


def graded_edges(centre: float, width: float, left: float, right: float) -> Array:
    """Panels of about half the width near the centre, growing towards the ends."""
    sides = []
    for reach in (centre - left, right - centre):
        stretch = np.arcsinh(reach / (1.5 * width))
        sides.append(1.5 * width * np.sinh(np.linspace(0, stretch, int(3 * stretch) + 3)))
    return centre + np.append(-sides[0][:0:-1], sides[1])
