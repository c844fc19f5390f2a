"""Whether a wave is stable: its essential spectrum, where eigenvalues can be, and those that are."""

from dataclasses import replace
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, InputError, NotPolynomial, OutOfTime, SplittingError
from bvevans.farfield.edge import Edge, essential_edge
from bvevans.methods import Method
from bvevans.parallel import Ranks, single_threaded_blas
from bvevans.problem.system import System
from bvevans.spectrum.clock import Clock
from bvevans.spectrum.contours import Contour
from bvevans.spectrum.evaluator import Options, Progress
from bvevans.support import arguments
from bvevans.verdict.angular import over_all_modes
from bvevans.verdict.coverage import Coverage, failed
from bvevans.verdict.exclusion.angular import AngularEstimate
from bvevans.verdict.judgement import judged
from bvevans.verdict.lopatinski import of_a_jump
from bvevans.verdict.modes import joined
from bvevans.verdict.origin import Expectation
from bvevans.verdict.periodic import over_all_bloch
from bvevans.verdict.planar.scan import over_all_xi, transverse_of
from bvevans.verdict.result import Stability, Unsearched
from bvevans.verdict.setting import Setting

_POLE_ERROR = 1e-9  # it depends on the profile, and is a maximum over x


def stability(
    subject: Any,
    region: Contour | float | None = None,
    *,
    xi: Any = None,
    xi_max: float | None = None,
    symmetries: int | None = None,
    tol: float | None = None,
    rtol: float | None = None,
    method: str | Method = "auto",
    solver: str = "block",
    continuation: bool | str = False,
    workers: int | str | None = None,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> Stability:
    """The spectral stability of a `Wave`, or of a `System` such as `wave.system(xi=0.1)`.

    Without a `region`, the verdict is for the whole closed right half plane: estimates show where no
    eigenvalue can lie, and the rest is searched. A `region` limits it to a contour, or to the half
    disc of a given radius.

    `xi` is the transverse wave number of a planar wave. With "all", the verdict is for the whole plane,
    or for wave numbers up to `xi_max`. A periodic wave is judged over all its Bloch numbers. The result
    of either has `curves`.

    `symmetries` is how many zeros of D belong at the origin. A wave works that out from its equations.
    For a bare `System`, every zero there is assumed to belong unless this is given.

    The other options are those of `eigenvalues`, except that without `tol` an eigenvalue too
    ill-conditioned for 1e-8 is given to 1e-5. A search that fails gives the verdict "undecided"; bad
    input raises. After `time_limit` seconds the search stops, and the verdict rests on what it has found.
    """
    system = subject.system() if hasattr(subject, "equations") else subject
    if not isinstance(system, System):
        raise InputError(
            f"The first argument must be a Wave or a System, not {type(subject).__name__}."
        )
    is_all = isinstance(xi, str) and xi == "all"
    if xi_max is not None and not is_all:
        raise InputError('xi_max limits a verdict over all wave numbers. Give xi="all" with it.')
    if xi is not None and not is_all:
        system = transverse_of(system)(xi)
    if region is not None and not isinstance(region, Contour):
        region = arguments.positive("The radius", region)
    if symmetries is not None:
        symmetries = arguments.integer("symmetries", symmetries, 0)
    if tol not in (None, np.inf):
        tol = arguments.positive("tol", tol)
    if time_limit is not None:
        ranks = Ranks.world() if workers == "mpi" else None
        progress = Clock(arguments.positive("time_limit", time_limit), progress, ranks)
    setting = Setting(system, Options.of(method, solver, workers, progress, continuation), tol)
    options: dict[str, Any] = {
        "rtol": rtol,
        "method": method,
        "solver": solver,
        "continuation": continuation,
        "workers": workers,
        "progress": progress,
    }
    with single_threaded_blas():
        if is_all:

            def judge_at(own: Setting, is_planar: bool) -> Stability:
                return _verdict(own, region, symmetries if is_planar else None, options)

            return over_all_xi(setting, judge_at, xi_max)
        if symmetries is None and setting.facts and setting.facts.family:
            family = setting.facts.family()
            parts = [(m, stability(m.system, region, tol=tol, **options)) for m in family.modes]
            return joined(parts, family.scope, limited=region is not None)
        if not (angular := setting.facts and setting.facts.angular):
            return _verdict(setting, region, symmetries, options)
        estimate = AngularEstimate(angular, system, setting.scales.rate)

        def judge(own: System) -> Stability:
            other = replace(setting, system=own, estimate=estimate)
            return _verdict(other, region, symmetries, options)

        if angular.mode is not None:
            return judge(system)
        if symmetries is not None:
            raise InputError(
                "Each angular mode has its own zeros at the origin. Leave symmetries out, or choose "
                "one mode, as in wave.system(mode=1)."
            )
        reach = np.abs(region.points()).max() if isinstance(region, Contour) else region
        return over_all_modes(angular, estimate, judge, float(reach or np.inf))


def _verdict(
    setting: Setting,
    region: Contour | float | None,
    symmetries: int | None,
    options: dict[str, Any],
) -> Stability:
    edge, traced = _edge(setting)
    gap = max(-edge.lam.real, 0.0) if edge else np.inf if traced else 0.0
    essential = (edge.lam, edge.error) if edge else (None, None)
    result = Stability("undecided", "", None, False, None, *essential)
    coverage = Coverage(Expectation(setting, symmetries), gap, options)
    if (
        setting.system.wavelength
        and setting.system.bloch is None
        and not (edge and edge.lam.real > 0)
    ):
        return over_all_bloch(result, coverage.expected, region)
    try:
        if isinstance(region, Contour):
            result = coverage.contour(result := replace(result, region=region), region)
        elif edge and edge.lam.real > 0:
            rest = Unsearched("in the right half plane", "the essential spectrum is unstable")
            result = replace(result, unsearched=(rest,))
        else:
            result = coverage.half_disc(result, region) if region else coverage.half_plane(result)
    except (ConvergenceError, SplittingError, OutOfTime) as error:
        result = failed(result, "anywhere", error)
    result = judged(result, edge, traced, any(setting.system.weights), limited=region is not None)
    hyperbolic = setting.facts and setting.facts.hyperbolic
    return of_a_jump(result, hyperbolic) if hyperbolic else result


def _edge(setting: Setting) -> tuple[Edge | None, bool]:
    """And whether the essential spectrum could be traced."""
    scales = setting.scales
    try:
        edge = essential_edge(setting.system, scales.rate, 2 / scales.width)
    except NotPolynomial:
        return None, False
    if edge and setting.facts and setting.facts.hyperbolic:  # its one end stands for both
        edge = replace(edge, side=None)
    if (pole := setting.facts.pole() if setting.facts else None) is not None:
        error = _POLE_ERROR * (scales.rate + abs(pole))
        if not edge or pole.real > edge.lam.real + error:
            edge = Edge(pole if abs(pole.real) > error else complex(0, pole.imag), error, 0)
    return edge, True
