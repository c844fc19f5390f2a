"""An estimate of the radius beyond which there are no unstable eigenvalues.

At high frequency, log D follows a short series in lambda and its roots. A zero near or beyond the
radius R spoils the fit of that series along the arc |lam| = R, the real axis out to 16 R, and the
arc |lam| = 4 R. This is evidence, not a proof.
"""

import numpy as np

from bvevans.errors import ConvergenceError
from bvevans.farfield.kato import gauge_change
from bvevans.problem.ends import End
from bvevans.problem.system import System
from bvevans.spectrum.evaluator import Evaluator, Level, Options
from bvevans.support.arguments import Array

_GOOD_FIT = 0.05
_MOST_DOUBLINGS = 10
_ARC = np.exp(0.47j * np.pi * np.arange(1, 7) / 6)
_RAY = 2 ** (np.arange(9) / 2)


def estimate_radius(system: System, start: float, options: Options) -> float:
    """`start` is a typical |lam| of the problem."""
    radius = max(2 * start, 2.5 * _frozen_growth(system, start))
    for _ in range(_MOST_DOUBLINGS):
        if _misfit(system, radius, options) <= _GOOD_FIT:
            return float(f"{2 * radius:.2g}")  # with a margin
        radius *= 2
    raise ConvergenceError(
        f"D has not reached its high-frequency form by |lambda| = {radius:.3g}, so no radius can be "
        "estimated. Give a region to search."
    )


def _frozen_growth(system: System, start: float) -> float:
    """The last real lambda at which A, frozen where the wave is strongest, has no clean splitting."""
    x = np.concatenate([_strongest(end, 5 if system.n < 64 else 1) for end in system.ends])
    lam, found = start, 0.0
    for _ in range(12):
        rates = np.linalg.eigvals(system.sampler.matrices(x, lam))
        neutral = np.abs(rates.real) <= 1e-9 * np.abs(rates)
        if not neutral.any() and np.ptp((rates.real < 0).sum(axis=1)) == 0:
            break
        found, lam = lam, 2 * lam
    return found


def _strongest(end: End, count: int) -> Array:
    order = np.argsort(-end.survey.deviations.ravel(), kind="stable")
    return end.inside(end.survey.distances).ravel()[order[: 8 * count : 8]]


def _misfit(system: System, radius: float, options: Options) -> float:
    arcs = [_ARC] if system.is_real else [_ARC, _ARC.conj()]
    paths = [
        radius * _RAY,
        *(scale * radius * np.append(1, arc) for scale in (1, 4) for arc in arcs),
    ]
    evaluator = Evaluator(system, np.concatenate(paths), options, roots_only=False)
    evaluator.meter.stage = "estimating the radius"
    evaluator.log_values(np.concatenate(paths), level := Level(evaluator.method, 1e-4))
    gauges = {complex(radius): 0j}
    for path in paths:
        for start, end in zip(path, path[1:], strict=False):
            gauges[end] = gauges[start] + gauge_change(evaluator.far_field, start, end, 1e-3)[0]
    lams = np.array(list(gauges))
    sizes = (evaluator.log_values(lams, level) + np.array(list(gauges.values()))).real
    # Only |D| is fitted, which needs no unwrapping; a zero shows in it just as well.
    z, growth = lams / radius, _growth_exponent(evaluator, 16 * radius)
    series = np.column_stack([np.log(z), z, *(z**p for p in {0, growth, -growth, 0.5})])
    columns = series.real if system.is_real else np.hstack([series.real, series.imag])
    return float(np.abs(columns @ np.linalg.lstsq(columns, sizes)[0] - sizes).max())


def _growth_exponent(evaluator: Evaluator, lam: float) -> float:
    """1/2 for diffusion, 1/3 for KdV: the power of lambda that the slowest modes grow like."""

    def slowest(at: float) -> Array:
        return np.abs(
            np.linalg.eigvals(evaluator.system.matrix(evaluator.system.matching_point, at))
        ).min()

    power = np.log(slowest(1e4 * lam) / slowest(1e3 * lam)) / np.log(10)
    return 1 / round(1 / power) if 0.1 < power < 0.75 else 0.5
