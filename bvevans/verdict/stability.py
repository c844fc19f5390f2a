"""Whether a wave is stable: the essential spectrum, a region, its eigenvalues, and what they mean."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bvevans.errors import (
    ConvergenceError,
    DoubtfulCount,
    InputError,
    NotPolynomial,
    SplittingError,
    ToleranceError,
    show,
)
from bvevans.farfield.essential import Edge, essential_edge, natural_rate
from bvevans.methods import Method
from bvevans.parallel import single_threaded_blas
from bvevans.problem.ends import SIDE_NAMES
from bvevans.problem.system import System
from bvevans.spectrum.api import eigenvalues
from bvevans.spectrum.contours import Contour, HalfDisc
from bvevans.spectrum.evaluator import Options, Progress
from bvevans.spectrum.results import Eigenvalues
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.verdict.radius import estimate_radius
from bvevans.waves.interface import facts_of

Search = Callable[[System, Contour], Eigenvalues]


@dataclass(frozen=True, repr=False, eq=False)
class Stability:
    """`verdict` is "stable", "unstable" or "undecided", and `reason` a sentence that says why.

    `eigenvalues` are all those in `region`, with errors that include the profile's; it is None if
    there was no search or it failed. `essential` is the rightmost point of the essential spectrum.
    """

    verdict: str | None  # None for a case whose lambda is no growth rate
    reason: str
    region: Contour | None
    radius_is_estimate: bool
    eigenvalues: Eigenvalues | None
    essential: complex | None

    @property
    def unstable(self) -> Array:
        """The unstable eigenvalues."""
        found = self.eigenvalues
        return np.empty(0, complex) if found is None else found.values[_growing(found)]

    def __repr__(self) -> str:
        return f"Stability({self.verdict}: {self.reason})"


def stability(
    subject: Any,
    region: Contour | float | None = None,
    *,
    tol: float | None = None,
    rtol: float | None = None,
    method: str | Method = "auto",
    solver: str = "block",
    continuation: bool = False,
    workers: int | str | None = None,
    progress: Progress | None = None,
) -> Stability:
    """The spectral stability of a `Wave`, or of a `System` such as `wave.system(xi=0.1)`.

    `region` is a contour, or the radius of a half disc whose straight side is then put as far left
    as the essential spectrum allows. Without it, the radius is estimated. The options are those of
    `eigenvalues`, except that without `tol` an eigenvalue too ill-conditioned for 1e-8 is given to
    1e-5. A search that fails gives the verdict "undecided"; bad input raises.
    """
    system = subject.system() if hasattr(subject, "equations") else subject
    if not isinstance(system, System):
        raise InputError(
            f"The first argument must be a Wave or a System, not {type(subject).__name__}."
        )
    options = Options.of(method, solver, workers, progress)
    shared: dict[str, Any] = {
        "method": method,
        "solver": solver,
        "workers": workers,
        "progress": progress,
    }

    def search(system: System, contour: Contour) -> Eigenvalues:
        run = partial(eigenvalues, system, contour, rtol=rtol, continuation=continuation, **shared)
        if tol is not None:
            return run(tol=tol)
        try:
            return run(tol=1e-8)
        except ToleranceError:
            return run(tol=1e-5)

    with single_threaded_blas():
        edge, traced = _edge(system)
        result = Stability("undecided", "", None, False, None, edge.lam if edge else None)
        try:
            if isinstance(region, Contour):
                result = replace(result, region=region)
                found = _with_profile_error(system, search(system, region), search)
                result = replace(result, eigenvalues=found)
            elif not edge or edge.lam.real <= 0:
                rate = natural_rate(system) if traced else 1.0
                if region is None:
                    radius = estimate_radius(system, rate, options)
                else:
                    radius = arguments.positive("The radius", region)
                found = _search_half_disc(system, radius, edge, traced, min(rate, radius), search)
                found = _with_profile_error(system, found, search)
                result = replace(result, region=found.winding.contour, eigenvalues=found)
                result = replace(result, radius_is_estimate=region is None)
        except (ConvergenceError, SplittingError) as error:
            result = replace(result, reason=str(error))
    return _judge(result, edge, traced, any(system.weights))


def _edge(system: System) -> tuple[Edge | None, bool]:
    try:
        return essential_edge(system), True
    except NotPolynomial:
        return None, False


def _search_half_disc(
    system: System, radius: float, edge: Edge | None, traced: bool, rate: float, search: Search
) -> Eigenvalues:
    """The side goes between the essential spectrum and the axis, or else just right of the axis."""
    gap = rate if edge is None and traced else -edge.lam.real if edge else 0.0
    shifts = (
        [-min(gap / 2, rate / 20) * factor for factor in (1, 0.61)]
        if gap
        else [1e-4 * rate, 5e-5 * rate, 2e-3 * rate]  # a multiple zero at the origin may need room
    )
    if not gap and facts_of(system).regular_at_origin:
        shifts.insert(0, 0.0)
    for shift in shifts[:-1]:
        try:
            return search(system, HalfDisc(radius, shift=float(f"{shift:.1g}")))
        except (DoubtfulCount, SplittingError):  # something lies on the side
            continue
    return search(system, HalfDisc(radius, shift=float(f"{shifts[-1]:.2g}")))


def _with_profile_error(system: System, found: Eigenvalues, search: Search) -> Eigenvalues:
    """The eigenvalues move by more than that error when the profile is made rougher."""
    if (rougher := facts_of(system).rougher()) is not None:
        other = search(rougher, found.winding.contour)
        if other.count != found.count:
            raise ConvergenceError(
                f"The count depends on the accuracy of the profile: it is {found.count}, and "
                f"{other.count} for a rougher one. Use more modes, or move the region's edge."
            )
        moves = np.abs(found.values[:, None] - other.values).min(axis=1, initial=np.inf)
        found = replace(found, errors=np.maximum(found.errors, moves))
    zero = np.abs(found.values) <= 3 * found.errors
    return replace(
        found,
        kinds=tuple(
            "symmetry" if z and facts_of(system).has_symmetry else kind
            for z, kind in zip(zero, found.kinds, strict=True)
        ),
    )


def _growing(found: Eigenvalues) -> Array:
    return (found.values.real > found.errors) & np.isin(found.kinds, ["eigenvalue", "embedded"])


def _judge(result: Stability, edge: Edge | None, traced: bool, weighted: bool) -> Stability:
    found, causes = result.eigenvalues, []
    if result.unstable.size:
        more = f", the largest of {len(result.unstable)}," if len(result.unstable) > 1 else ""
        causes.append(f"the eigenvalue {show(result.unstable[-1])}{more} has a positive real part")
    if edge and edge.lam.real > 0:
        causes.append(
            f"the essential spectrum of the {SIDE_NAMES[edge.side]} state reaches lambda = {show(edge.lam)}"
        )
    if causes:
        sentence = ", and ".join(causes)
        return replace(result, verdict="unstable", reason=f"{sentence[0].upper()}{sentence[1:]}.")
    if found is None:
        return result
    counted = np.isin(found.kinds, ["eigenvalue", "embedded"])
    if (neutral := counted & (np.abs(found.values.real) <= found.errors)).any():
        value, error = found.values[neutral][-1], found.errors[neutral][-1]
        return replace(
            result,
            reason=f"The eigenvalue {show(value)} is within its error, {error:.0e}, of the imaginary axis.",
        )
    zeros = found.multiplicities[np.array(found.kinds, object) == "symmetry"].sum()
    notes = [
        "the radius is an estimate" * result.radius_is_estimate,
        f"the zero at the origin (multiplicity {zeros}) is taken for a symmetry" * bool(zeros),
        "the space is weighted" * weighted,
        "the essential spectrum was not traced" * (not traced),
    ]
    reason = "; ".join(
        filter(None, [f"There is no unstable eigenvalue in {result.region}", *notes])
    )
    return replace(result, verdict="stable", reason=reason + ".")
