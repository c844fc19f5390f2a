"""A verdict, and its evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bvevans.spectrum.contours import Contour
from bvevans.spectrum.results import Eigenvalues
from bvevans.support.arguments import Array

COUNTED = "eigenvalue", "embedded"  # the kinds of zero that can make a wave unstable


@dataclass(frozen=True)
class Origin:
    """The zeros of D at the origin that were not counted as eigenvalues.

    `symmetries` names their causes. If `assumed`, none are known, and every zero there was taken for one.
    """

    multiplicity: int
    symmetries: tuple[str, ...]
    assumed: bool


@dataclass(frozen=True)
class Unsearched:
    """A part of the closed right half plane that was neither searched nor excluded. `point` is its
    centre, if it is a small disc."""

    where: str
    why: str
    point: complex | None = None


@dataclass(frozen=True)
class Sideband:
    """A curve through the origin: lambda = -i velocity k + curvature k^2 + ..., for small wave numbers k.
    An imaginary part of the velocity is growth in proportion to k. `error` is that of the curvature."""

    velocity: complex
    curvature: float
    error: float


@dataclass(frozen=True, repr=False, eq=False)
class Curves:
    """Points of the spectrum: lambda is `values[j]` at the wave number `numbers[j]`, which is `name`d
    "bloch" or "xi". Negative numbers give the complex conjugates, if only positive ones are listed.

    `bands` are the intervals of that number in which the wave is unstable, and `fastest` is the number
    and the lambda of the largest growth. For xi, an estimate rules out growth above `excluded_from`.
    """

    name: str
    numbers: Array
    values: Array
    bands: tuple[tuple[float, float], ...] = ()
    fastest: tuple[float, complex] | None = None
    sidebands: tuple[Sideband, ...] = ()
    excluded_from: float | None = None

    def __repr__(self) -> str:
        bands = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in self.bands) or "none"
        return f"Curves({len(self.values)} points in {self.name}; unstable bands: {bands})"


@dataclass(frozen=True, repr=False, eq=False)
class Stability:
    """`verdict` is "stable", "unstable" or "undecided", and `reason` a sentence that says why.

    `eigenvalues` are those in the contours that were `searched`, with errors that include the
    profile's; it is None if no search succeeded. `region` is the contour that was given, or else a half
    disc round all the searched ones. `excluded_by` names the estimates which show that the rest of the
    closed right half plane holds no eigenvalue, but for what is `unsearched`. `radius_is_estimate` is
    true only if they gave no bound. `essential` is the rightmost point of the essential spectrum.
    If the verdict joins those of angular modes or wave numbers, `modes` has each by its name.
    If it is over all Bloch numbers or all xi, `curves` has lambda as a function of that number.
    For an inviscid shock, `lopatinski` is "uniformly stable", "weakly stable" or "strongly unstable".
    """

    verdict: str | None  # None for a case whose lambda is no growth rate
    reason: str
    region: Contour | None
    radius_is_estimate: bool
    eigenvalues: Eigenvalues | None
    essential: complex | None
    essential_error: float | None = None
    searched: tuple[Contour, ...] = ()
    excluded_by: tuple[str, ...] = ()
    unsearched: tuple[Unsearched, ...] = ()
    origin: Origin | None = None
    modes: Mapping[str, "Stability"] = field(default_factory=dict)
    curves: Curves | None = None
    lopatinski: str | None = None

    @property
    def unstable(self) -> Array:
        """The unstable eigenvalues."""
        if (found := self.eigenvalues) is None:
            return np.empty(0, complex)
        return found.values[(found.values.real > found.errors) & np.isin(found.kinds, COUNTED)]

    def modes_of(self, value: complex, error: float) -> list[str]:
        """The names of the `modes` that have this eigenvalue."""
        found = {name: own.eigenvalues for name, own in self.modes.items() if own.eigenvalues}
        return [name for name, own in found.items() if (abs(own.values - value) <= error).any()]

    def __repr__(self) -> str:
        return f"Stability({self.verdict}: {self.reason})"
