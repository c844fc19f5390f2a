"""What the computations return."""

from dataclasses import dataclass, field

import numpy as np

from bvevans.errors import show
from bvevans.methods.interface import Record
from bvevans.problem.chart import Chart
from bvevans.spectrum.contours import Contour
from bvevans.support import display, export
from bvevans.support.arguments import Array


@dataclass(frozen=True, repr=False)
class Evidence:
    """How a result was reached. `records` has one entry for each half line that was solved."""

    method: str
    solver: str | None
    matching_point: float
    records: tuple[Record, ...]
    chart: Chart = field(default=Chart(), repr=False)  # the lengths of the records are in its s

    @property
    def evaluations(self) -> int:
        """Values of D that were computed, on all meshes."""
        return len(self.records) // 2

    @property
    def domain(self) -> tuple[float, float]:
        """The interval of the last, and finest, solve."""
        left, right = self.records[-2:]
        origin = self.chart.coordinate(self.matching_point)
        return self.chart.interval(origin - left.length, origin + right.length)

    @property
    def intervals(self) -> int:
        """The size of the last mesh, both sides together; for shooting, the steps."""
        return sum(record.intervals for record in self.records[-2:])

    @property
    def newton_steps(self) -> int:
        """In all. The batched elimination of the projective method takes none."""
        return sum(record.newton_steps for record in self.records)

    @property
    def krylov_steps(self) -> int:
        return sum(record.krylov_steps for record in self.records)

    def summary(self) -> dict[str, object]:
        names = (
            "method",
            "solver",
            "evaluations",
            "domain",
            "intervals",
            "newton_steps",
            "krylov_steps",
        )
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return (
            f"Evidence({', '.join(f'{name}={value!r}' for name, value in self.summary().items())})"
        )


@dataclass(frozen=True, repr=False, eq=False)
class _Samples:
    points: Array
    log_values: Array
    evidence: Evidence

    @property
    def values(self) -> Array:
        """D at `points`. At large n it can leave the range of a float; `log_values` does not."""
        return np.exp(self.log_values)

    def save(self, path: export.FilePath) -> None:
        """The columns lam, D and log_D, to a .csv, .npz or .mat file."""
        with np.errstate(over="ignore", invalid="ignore"):
            export.save(path, {"lam": self.points}, {"D": self.values, "log_D": self.log_values})

    @property
    def method(self) -> str:
        return self.evidence.method

    @property
    def solver(self) -> str | None:
        return self.evidence.solver


@dataclass(frozen=True, repr=False, eq=False)
class EvansValues(_Samples):
    """D along a path. `errors` estimates the relative error of D / D(points[0])."""

    errors: Array

    def __repr__(self) -> str:
        worst = self.errors.max()
        return f"EvansValues({len(self.points)} points, error {worst:.1e}, method={self.method!r})"


@dataclass(frozen=True, repr=False, eq=False)
class WindingNumber(_Samples):
    """The number of zeros of D in a contour, with multiplicity.

    `points` go once round the contour, anticlockwise. The values there are good enough to count
    with and to plot; use `evans` for accurate ones.
    """

    contour: Contour
    count: int

    def __repr__(self) -> str:
        return f"WindingNumber(count={self.count}, contour={self.contour}, method={self.method!r})"


@dataclass(frozen=True, repr=False, eq=False)
class Eigenvalues:
    """The zeros of D in a contour, in order of increasing real part.

    `errors` are absolute. Zeros that cannot be told apart are one entry: its value is their mean
    and its error the radius of a disc that holds them all, which may exceed the tolerance.
    `kinds` has "eigenvalue" for each, or with continuation also "embedded" or "resonance".
    """

    values: Array
    multiplicities: Array
    errors: Array
    kinds: tuple[str, ...]
    winding: WindingNumber

    @property
    def count(self) -> int:
        return int(self.multiplicities.sum())

    @property
    def evidence(self) -> Evidence:
        return self.winding.evidence

    @property
    def method(self) -> str:
        return self.winding.method

    @property
    def solver(self) -> str | None:
        return self.winding.solver

    def _repr_html_(self) -> str:
        values = [f"{z.real:.10g}" + f" {z.imag:+.10g}i" * bool(z.imag) for z in self.values]
        rows = zip(
            values, self.multiplicities, map("{:.0e}".format, self.errors), self.kinds, strict=True
        )
        header = "eigenvalue", "multiplicity", "error", "kind"
        return display.table(header, list(rows)) or display.paragraph("No eigenvalues were found.")

    def __repr__(self) -> str:
        shown = [
            show(value) + (f" (x{times})" if times > 1 else "")
            for value, times in zip(self.values[:8], self.multiplicities, strict=False)
        ] + ["..."] * (len(self.values) > 8)
        worst = self.errors.max(initial=0)
        return f"Eigenvalues([{', '.join(shown)}], error {worst:.1e}, method={self.method!r})"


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

    def save(self, path: export.FilePath) -> None:
        """The wave numbers and lam, to a .csv, .npz or .mat file."""
        export.save(path, {self.name: self.numbers}, {"lam": self.values})

    def __repr__(self) -> str:
        bands = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in self.bands) or "none"
        return f"Curves({len(self.values)} points in {self.name}; unstable bands: {bands})"
