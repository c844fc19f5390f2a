"""The three questions: values of D, how many zeros, and where."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from bvevans.errors import InputError, SplittingError, ToleranceError
from bvevans.farfield import FarField
from bvevans.farfield.tail import at_the_cut
from bvevans.methods import Method
from bvevans.methods.boundary import NewtonCarrier
from bvevans.parallel import single_threaded_blas
from bvevans.problem.system import System
from bvevans.spectrum import truncation
from bvevans.spectrum.contours import Contour
from bvevans.spectrum.evaluator import STEP, Evaluator, Options, Progress
from bvevans.spectrum.path import along_path
from bvevans.spectrum.results import Eigenvalues, EvansValues, WindingNumber
from bvevans.spectrum.roots import locate
from bvevans.spectrum.solutions import HalfLine
from bvevans.spectrum.tails import NarrowGap
from bvevans.spectrum.tolerance import Tolerance
from bvevans.spectrum.trace import Trace
from bvevans.support import arguments
from bvevans.support.arguments import Array

Result = TypeVar("Result")

_COUNT_ACCURACY = 3e-4  # ample for a phase
_RTOL_SHARE = 100  # so that the relative tolerance takes over at |lam| = 100
_SMALL_CONTOUR = 1e-2  # relative to lambda; a rough level could move a zero out of a smaller one
_FINEST_COUNT = 1e-11  # leaves room for finer levels
_MARGIN = 20  # a level aims this far below the tolerance, so that the first two mostly suffice
_LOOSEST = 1e-5  # zeros are located on a finer level than the two that counted them


def evans(
    system: System,
    points: Any,
    *,
    method: str | Method = "auto",
    solver: str = "block",
    rtol: float = 1e-8,
    continuation: bool = False,
    rescale: bool = False,
    interpolate: bool = True,
    workers: int | str | None = None,
    progress: Progress | None = None,
) -> EvansValues:
    """D(lam) = det(W+, W-) at the matching point, along the straight path through `points`.

    W± are the solutions that decay at ±infinity, from Kato bases that are orthonormal at the
    first point, where D is made positive. `rtol` bounds the relative error of D / D(points[0]).
    At a point that is all but a zero of D, where it is 1000 times smaller than at its
    neighbours, the error is bounded relative to them; `errors` still tells the relative one.

    For n of 12 or more, the boundary-value methods solve at as few of the points as will give the
    others by rational interpolation, within `rtol`. `interpolate=False` solves at all of them.

    The path may touch the essential spectrum. With `continuation` it may go into it, as far as the
    gap condition allows. `rescale` keeps D bounded near a branch point; see `kato_bases`.

    `method` is a name or an object from `bvevans.methods`. `workers` is the number of cores to
    use, all by default; "mpi" spreads the work over all ranks, which must all make the call.
    `progress(stage, values_done)` is called as the work goes on.
    """
    points, rtol = arguments.sequence("points", points), _tolerance("rtol", rtol)
    options = Options.of(method, solver, workers, progress, continuation)

    def compute(system: System) -> EvansValues:
        return along_path(
            Evaluator(system, points, options, roots_only=False),
            points,
            rtol,
            rescale=rescale,
            interpolated=interpolate,
        )

    with single_threaded_blas():
        return truncation.checked_values(system, compute, rtol)


def winding_number(
    system: System,
    contour: Contour,
    *,
    method: str | Method = "auto",
    solver: str = "block",
    continuation: bool = False,
    workers: int | str | None = None,
    progress: Progress | None = None,
) -> WindingNumber:
    """The number of eigenvalues inside `contour`, with multiplicity.

    It is returned only if log D is resolved all round the contour and two discretisations agree.
    Otherwise this raises `ConvergenceError`. The options are those of `evans`.
    """
    options = Options.of(method, solver, workers, progress, continuation)

    def count(system: System, evaluator: Evaluator) -> WindingNumber:
        trace = Trace(evaluator, contour)
        rough = _count_accuracy(system, contour)
        trace.settle(evaluator.ladder(rough, rough / STEP))
        return _winding(evaluator, trace, contour)

    with single_threaded_blas():
        compute = partial(_for_zeros, count, contour, options)
        return truncation.checked_count(system, compute, _count_accuracy(system, contour) / STEP)


def eigenvalues(
    system: System,
    contour: Contour,
    *,
    tol: float = 1e-8,
    rtol: float | None = None,
    method: str | Method = "auto",
    solver: str = "block",
    continuation: bool = False,
    workers: int | str | None = None,
    progress: Progress | None = None,
) -> Eigenvalues:
    """The eigenvalues inside `contour`, with their multiplicities and errors.

    Each simple eigenvalue has an error below max(tol, rtol * |lam|). `rtol` is tol / 100 unless
    given, so it matters only beyond |lam| = 100. The other options are those of `evans`.

    If lambda is naturally tiny, so that `system.rate_unit` is below 1, `tol` is measured in that
    unit. If it is huge, that is done for a `tol` that cannot be met as it stands. No error
    exceeds a hundredth of the radius of the contour.
    """
    tol = _tolerance("tol", tol)
    rtol = min(tol, 1.0) / _RTOL_SHARE if rtol is None else _tolerance("rtol", rtol)
    options = Options.of(method, solver, workers, progress, continuation)

    def find(system: System, evaluator: Evaluator, tolerance: Tolerance) -> Eigenvalues:
        trace = Trace(evaluator, contour)
        rough = _count_accuracy(system, contour)
        accuracy = min(tolerance.nominal, _LOOSEST * (rough / _COUNT_ACCURACY)) / _MARGIN
        ladder = evaluator.ladder(rough, rough / STEP, accuracy, accuracy / 10)
        roots = locate(evaluator, trace, trace.settle(ladder), ladder, tolerance)
        roots.sort(key=lambda root: (root.value.real, root.value.imag))
        return Eigenvalues(
            np.array([root.value for root in roots], complex),
            np.array([root.multiplicity for root in roots], int),
            np.array([root.error for root in roots], float),
            tuple(evaluator.far_field.kind(root.value, root.error) for root in roots),
            _winding(evaluator, trace, contour),
        )

    def within(unit: float) -> Eigenvalues:
        tolerance = Tolerance.of(tol, rtol, unit, _radius(outline))
        compute = partial(_for_zeros, partial(find, tolerance=tolerance), contour, options)
        return truncation.checked_roots(system, compute, tolerance)

    outline = _outline(contour)
    with single_threaded_blas():
        unit = _checked(system).rate_unit
        if unit > 1:  # first as tightly as the size of the eigenvalues in the contour allows
            with suppress(ToleranceError):
                return within(float(np.clip(np.abs(outline).max(), 1, unit)))
            return within(_RTOL_SHARE * unit)
        return within(unit)


def solutions(
    system: System,
    lam: complex,
    *,
    method: str | Method = "auto",
    solver: str = "block",
    rtol: float = 1e-8,
) -> tuple[HalfLine, HalfLine]:
    """The left and the right boundary-value problem at `lam`, on the mesh that gives D to `rtol`."""
    points = np.array([arguments.number("lam", lam)])
    options = Options.of(method, solver, 1)
    with single_threaded_blas():
        evaluator = Evaluator(system, points, options, roots_only=False)
        splitting = evaluator.far_field.at(lam)
        if not evaluator.method.uses_solver or not all(s.rates.size for s in splitting):
            raise InputError(
                "There is no boundary-value problem to show. That takes the polar, projective or "
                "conjugation method, and solutions that decay at each end."
            )
        along_path(evaluator, points, _tolerance("rtol", rtol))
        carriers = cast(list[NewtonCarrier], evaluator.carriers)
        ends = zip(evaluator.system.ends, splitting, strict=True)
        starts = [at_the_cut(end, [subspace], rtol)[0][0] for end, subspace in ends]
        left, right = (HalfLine.of(carriers[i].solve(starts[i]), system) for i in (0, 1))
    return left, right


def branch_points(system: System, contour: Contour) -> Array:
    """Branch points of the far field in or near a contour, in order of distance from it.

    They are searched for from points on the contour, so remote ones may be missing.
    """
    outline, far_field = _outline(contour), FarField(system)
    for lam in contour.points(8):
        with suppress(SplittingError):
            far_field.at(lam)
    points = np.array(far_field.branch_points(), complex)
    distances = np.abs(points[:, None] - contour.points()).min(axis=1)
    near = distances <= _radius(outline)
    return points[near][distances[near].argsort()]


def _tolerance(name: str, value: float) -> float:
    return value if value == math.inf else arguments.positive(name, value)


def _count_accuracy(system: System, contour: Contour) -> float:
    outline = _outline(contour)
    share = _radius(outline) / max(np.abs(outline).max(), _checked(system).rate_unit)
    return max(_COUNT_ACCURACY * min(float(share) / _SMALL_CONTOUR, 1.0), _FINEST_COUNT)


def _radius(outline: Array) -> float:
    return float(np.abs(outline - outline.mean()).max())


def _checked(system: System) -> System:
    if not isinstance(system, System):
        raise InputError(
            f"The first argument must be a System, not {type(system).__name__}. "
            "Wrap your function: bvevans.System(matrix)."
        )
    return system


def _for_zeros(
    work: Callable[[System, Evaluator], Result], contour: Contour, options: Options, system: System
) -> Result:
    evaluator = partial(Evaluator, system, _outline(contour), options, roots_only=True)
    with suppress(NarrowGap):
        return work(system, evaluator(cuts_tails=True))
    return work(system, evaluator())


def _outline(contour: Contour) -> Array:
    if not isinstance(contour, Contour):
        raise InputError(
            f"The contour must be a Circle, Rectangle, Polygon, HalfDisc, HalfAnnulus or Curve, not "
            f"{type(contour).__name__}. For a list of points, use Polygon(points)."
        )
    return contour.points(2)


def _winding(evaluator: Evaluator, trace: Trace, contour: Contour) -> WindingNumber:
    return WindingNumber(*trace.curve(), evaluator.evidence(), contour, trace.count())
