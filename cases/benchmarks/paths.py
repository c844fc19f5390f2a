"""Polar and conjugation against the shooting baseline: python -m cases.benchmarks.paths"""

from functools import partial

import numpy as np

import bvevans as bv
from cases.benchmarks import problems
from cases.benchmarks.speed import PROBLEMS, per_value
from cases.benchmarks.timing import cpu_time, header, in_new_process, in_turns, row

METHODS = "polar", "conjugation"
CHECKED = [0, 13, 30]


def path(problem: problems.Reference) -> np.ndarray:
    return problem.circle(128)[16:48]


def timed(family: str, size: int, method: str) -> tuple[float, np.ndarray]:
    problem = getattr(problems, family)(size)
    seconds, result = cpu_time(
        lambda: bv.evans(problem.system(), path(problem), method=method, workers=1)
    )
    return seconds, result.log_values


def with_memory(family: str, size: int, method: str) -> tuple[float, np.ndarray, float]:
    (seconds, logs), peak = in_new_process(timed, family, size, method)
    return seconds, logs, peak


def measure(family: str, size: int) -> None:
    problem = getattr(problems, family)(size)
    points, is_large = path(problem), problem.n > 100
    shot = points[CHECKED] if is_large else points
    *ours, (slow,) = in_turns(
        *(partial(with_memory, family, size, method) for method in METHODS),
        lambda: (len(points) * per_value(problem, 1e-8, shot),),
        rounds=1 if is_large else 3,
    )
    if problem.log_evans:
        checked, reference = slice(None), np.array([problem.log_evans(lam) for lam in points])
    else:
        values = bv.evans(problem.system(), points[CHECKED], method="shooting", rtol=1e-8)
        checked, reference = CHECKED, values.log_values
    for method, (seconds, logs, peak) in zip(METHODS, ours, strict=True):
        error = problems.ratio_errors(logs[checked], reference).max()
        assert error <= 1e-8
        cells = f"{seconds:.3g} s", f"{error:.0e}", f"{peak:.0f}", f"{slow:.3g} s"
        row(problem.n, method, *cells, f"{slow / seconds:.1f}×")


if __name__ == "__main__":
    header("n", "method", "time", "error", "MiB", "32 baseline values", "ratio")
    for problem in PROBLEMS:
        measure(*problem)
