"""A verdict, and its evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bvevans.spectrum.contours import Contour
from bvevans.spectrum.results import Curves, Eigenvalues
from bvevans.support import display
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

    def _repr_html_(self) -> str:
        found = self.eigenvalues._repr_html_() if self.eigenvalues else ""
        rest = [
            display.paragraph("Not searched:", f"{own.where}, as {own.why}.")
            for own in self.unsearched
        ]
        return "".join(
            [
                display.paragraph(f"{(self.verdict or 'no verdict').capitalize()}.", self.reason),
                found,
                *rest,
            ]
        )

    def __repr__(self) -> str:
        return f"Stability({self.verdict}: {self.reason})"
