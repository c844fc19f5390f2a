"""Whether a wave is stable: its essential spectrum, where eigenvalues can be, and those that are."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, InputError, NotPolynomial, SplittingError
from bvevans.farfield.edge import Edge, essential_edge
from bvevans.methods import Method
from bvevans.parallel import single_threaded_blas
from bvevans.problem.system import System
from bvevans.spectrum.contours import Contour, HalfDisc
from bvevans.spectrum.evaluator import Meter, Options, Progress
from bvevans.spectrum.results import Eigenvalues
from bvevans.support import arguments
from bvevans.verdict.exclusion import exclude
from bvevans.verdict.exclusion.boxes import Box, merged
from bvevans.verdict.judgement import judged
from bvevans.verdict.outline import Outline
from bvevans.verdict.result import Stability, Unsearched
from bvevans.verdict.search import DISC, Piece, Search
from bvevans.verdict.setting import Setting


def stability(
    subject: Any,
    region: Contour | float | None = None,
    *,
    symmetries: int | None = None,
    tol: float | None = None,
    rtol: float | None = None,
    method: str | Method = "auto",
    solver: str = "block",
    continuation: bool | str = False,
    workers: int | str | None = None,
    progress: Progress | None = None,
) -> Stability:
    """The spectral stability of a `Wave`, or of a `System` such as `wave.system(xi=0.1)`.

    Without a `region`, the verdict is for the whole closed right half plane: estimates show where no
    eigenvalue can lie, and the rest is searched. A `region` limits it to a contour, or to the half
    disc of a given radius.

    `symmetries` is how many zeros of D belong at the origin. A wave works that out from its equations.
    For a bare `System`, every zero there is assumed to belong unless this is given.

    The other options are those of `eigenvalues`, except that without `tol` an eigenvalue too
    ill-conditioned for 1e-8 is given to 1e-5. A search that fails gives the verdict "undecided"; bad
    input raises.
    """
    system = subject.system() if hasattr(subject, "equations") else subject
    if not isinstance(system, System):
        raise InputError(
            f"The first argument must be a Wave or a System, not {type(subject).__name__}."
        )
    if region is not None and not isinstance(region, Contour):
        region = arguments.positive("The radius", region)
    if symmetries is not None:
        symmetries = arguments.integer("symmetries", symmetries, 0)
    if tol not in (None, np.inf):
        tol = arguments.positive("tol", tol)
    setting = Setting(system, Options.of(method, solver, workers, progress, continuation))
    options = {
        "tol": tol,
        "rtol": rtol,
        "method": method,
        "solver": solver,
        "continuation": continuation,
        "workers": workers,
        "progress": progress,
    }
    with single_threaded_blas():
        edge, traced = _edge(setting)
        essential = (edge.lam, edge.error) if edge else (None, None)
        result = Stability("undecided", "", None, False, None, *essential)
        gap = max(-edge.lam.real, 0.0) if edge else np.inf if traced else 0.0
        search = Search(setting, gap, symmetries, options)
        if isinstance(region, Contour):
            result = _in_contour(result, search, region)
        elif edge and edge.lam.real > 0:
            why = "the essential spectrum is unstable"
            result = replace(result, unsearched=(Unsearched("the right half plane", why),))
        elif region:
            result = _in_half_disc(result, search, region)
        else:
            result = _in_half_plane(result, search, setting)
    return judged(result, edge, traced, any(system.weights), limited=region is not None)


def _edge(setting: Setting) -> tuple[Edge | None, bool]:
    """And whether the essential spectrum could be traced."""
    try:
        return essential_edge(setting.system, setting.scales.rate, 2 / setting.scales.width), True
    except NotPolynomial:
        return None, False


def _in_contour(result: Stability, search: Search, contour: Contour) -> Stability:
    rest = Unsearched(f"outside {contour}", "that region was given")
    try:
        result = _with_pieces(result, [search.contour(contour)])
    except (ConvergenceError, SplittingError) as error:
        result, rest = replace(result, reason=str(error)), _failed("the plane", error)
    return replace(result, region=contour, unsearched=(rest,))


def _in_half_disc(result: Stability, search: Search, radius: float) -> Stability:
    try:
        result = _with_pieces(result, [search.box(Box(0.0, radius, -radius, radius), rounded=True)])
    except (ConvergenceError, SplittingError) as error:
        return replace(result, reason=str(error), unsearched=(_failed("the plane", error),))
    rest = Unsearched(f"|lambda| > {radius:g}", "that radius was given")
    return replace(result, region=_half_disc(result, radius), unsearched=(*result.unsearched, rest))


def _in_half_plane(result: Stability, search: Search, setting: Setting) -> Stability:
    meter, real = Meter(setting.options.progress), setting.system.is_real
    meter.stage = "excluding"
    exclusion = exclude(setting.blocks, setting.scales, partial(meter.advance, 0))
    least = 2 * DISC * setting.scales.rate  # the origin is always searched
    boxes = merged([Box(0.0, least, -least, least), *exclusion.boxes], real)
    boxes = merged([box.rounded_out() for box in boxes], real)
    pieces, unsearched = [], []
    for box in boxes:
        try:
            pieces.append(search.box(box))
            pieces += [pieces[-1].mirrored()] if real and box.bottom > 0 else []
        except (ConvergenceError, SplittingError) as error:
            result = replace(result, reason=result.reason or str(error))
            unsearched.append(_failed(repr(box.rectangle()), error))
    if exclusion.beyond:
        strip = f", where Re lambda < {exclusion.beyond:.2g}" * (exclusion.beyond < np.inf)
        why = "no estimate rules out eigenvalues at high frequency"
        unsearched.append(Unsearched(f"outside {boxes[0].rectangle()}{strip}", why))
    result = replace(
        result, excluded_by=exclusion.estimates, radius_is_estimate=bool(exclusion.beyond)
    )
    if pieces:
        result = _with_pieces(result, pieces)
        reach = max(np.abs(piece.contour.points(1)).max() for piece in pieces)
        result = replace(result, region=_half_disc(result, float(f"{1.06 * reach:.2g}")))
    return replace(result, unsearched=(*result.unsearched, *unsearched))


def _failed(where: str, error: Exception) -> Unsearched:
    return Unsearched(where, f"the search failed. {error}".rstrip("."))


def _half_disc(result: Stability, radius: float) -> HalfDisc:
    """Its side is the axis, unless the search went left of that without meeting essential spectrum."""
    assert result.eigenvalues
    first = result.eigenvalues.winding.contour
    shift = 0.0 if isinstance(first, Outline) else min(first.points(1).real.min(), 0.0)
    return HalfDisc(radius, shift=float(shift))


def _with_pieces(result: Stability, pieces: list[Piece]) -> Stability:
    """The first piece gives the curve of D that is drawn, and the mesh that is reported."""
    zeros = sorted(
        (zero for piece in pieces for zero in piece.zeros),
        key=lambda zero: (zero[0].value.real, zero[0].value.imag),
    )
    records = tuple(record for piece in reversed(pieces) for record in piece.records)
    winding = pieces[0].winding
    found = Eigenvalues(
        np.array([root.value for root, _ in zeros], complex),
        np.array([root.multiplicity for root, _ in zeros], int),
        np.array([root.error for root, _ in zeros], float),
        tuple(kind for _, kind in zeros),
        replace(winding, evidence=replace(winding.evidence, records=records)),
    )
    return replace(
        result,
        eigenvalues=found,
        searched=tuple(piece.contour for piece in pieces),
        unsearched=tuple(part for piece in pieces for part in piece.unsearched),
        origin=next((piece.origin for piece in pieces if piece.origin), None),
    )
