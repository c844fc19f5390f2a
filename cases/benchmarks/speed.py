"""Against the shooting baseline, in CPU time on one thread: python -m cases.benchmarks.speed"""

from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import bvevans as bv
from bvevans.linalg.block import GraphSweep
from cases.benchmarks import baseline, problems
from cases.benchmarks.timing import cpu_time, header, in_new_process, in_turns, row

PROBLEMS = [("coupled", 2), ("coupled", 8), ("cylinder", 25), ("cylinder", 101)]
BASELINE_VALUES = 235  # what its count takes on cylinder(25); at n = 202 that is most of an hour
SAMPLED = [0, 21, 41, 62]  # the points at which the largest system is shot


def half_circle(problem: problems.Reference) -> np.ndarray:
    return problem.centre + problem.radius * np.exp(1j * np.linspace(0, np.pi, 64))


def timed(family: str, size: int, values: bool, smooth: bool = True) -> tuple[float, Any]:
    """Each repetition builds its system anew, so set-up is included and nothing is cached."""
    problem = getattr(problems, family)(size)
    if values:
        return cpu_time(
            lambda: bv.evans(problem.system(smooth), half_circle(problem), rtol=1e-8, workers=1)
        )
    return cpu_time(
        lambda: bv.eigenvalues(problem.system(smooth), problem.contour, tol=1e-8, workers=1)
    )


def with_memory(family: str, size: int, values: bool) -> tuple[float, Any, float]:
    (seconds, result), peak = in_new_process(timed, family, size, values)
    return seconds, result, peak


def per_value(problem: problems.Reference, rtol: float, points: np.ndarray) -> float:
    with threadpool_limits(1):
        return baseline.seconds_per_value(problem, rtol, points)


def ratios(slow: float, *ours: float) -> list[str]:
    return [f"{slow / seconds:.0f}×" for seconds in ours]


def roots(family: str, size: int) -> None:
    problem = getattr(problems, family)(size)

    def shoot() -> tuple[float, Any]:
        if problem.n < 100:
            return cpu_time(lambda: baseline.count(problem))
        slow = BASELINE_VALUES * per_value(problem, 1e-6, half_circle(problem)[[0, 32]])
        return slow, (None, f"{BASELINE_VALUES} × one")

    (seconds, result, peak), (looking, _), (slow, (count, calls)) = in_turns(
        partial(with_memory, family, size, False), partial(timed, family, size, False, False), shoot
    )
    error = np.abs(result.values - problem.eigenvalues()).max()
    assert error <= 1e-8 and count in (None, result.count)
    ours = f"{seconds:.3g} s", result.evidence.evaluations, f"{error:.0e}", f"{peak:.0f}"
    row(
        f"`{family}({size})`",
        problem.n,
        *ours,
        f"{slow:.4g} s",
        calls,
        *ratios(slow, seconds, looking),
    )


def values(family: str, size: int) -> None:
    problem = getattr(problems, family)(size)
    points = half_circle(problem)
    shot = points if problem.n < 100 else points[SAMPLED]
    (seconds, result, peak), (looking, _), (slow,) = in_turns(
        partial(with_memory, family, size, True),
        partial(timed, family, size, True, False),
        lambda: (64 * per_value(problem, 1e-8, shot),),
    )
    if problem.log_evans:
        error = problem.errors(points, result.log_values).max()
    else:
        reference = bv.evans(problem.system(), points[SAMPLED], method="shooting", rtol=1e-8)
        error = problems.ratio_errors(result.log_values[SAMPLED], reference.log_values).max()
    assert error <= 1e-8
    ours = f"{seconds:.3g} s", result.evidence.evaluations, f"{error:.0e}", f"{peak:.0f}"
    row(f"`{family}({size})`", problem.n, *ours, f"{slow:.4g} s", *ratios(slow, seconds, looking))


def sweep_rate(n: int = 202, steps: int = 100) -> None:
    rng = np.random.default_rng(0)
    before, after = rng.standard_normal((2, 1, n, n)) + 1j * rng.standard_normal((2, 1, n, n))
    sweep = GraphSweep(np.linalg.qr(before[..., : n // 2])[0])
    seconds = cpu_time(lambda: [sweep.step(slice(None), before, after) for _ in range(steps)])[0]
    # Two products and a smaller one, two LUs, two solves and a determinant.
    flops = (4 + 1 + 2 * 5 / 6 + 1 + 1 / 3) * n**3
    peak = 8 * n**3 * steps / cpu_time(lambda: [before @ after for _ in range(steps)])[0]
    rate = flops * steps / seconds
    print(
        f"\nThe sweep at n = {n}: {rate / 1e9:.0f} Gflop/s, {rate / peak:.0%} of zgemm's {peak / 1e9:.0f}."
    )


def main() -> None:
    ours = "`eigenvalues`", "values of D", "error", "MiB"
    header("problem", "n", *ours, "baseline `count`", "values of D", "ratio", "without `smooth`")
    for problem in PROBLEMS:
        roots(*problem)
    header(
        "problem",
        "n",
        "`evans`",
        "solves",
        "error",
        "MiB",
        "64 baseline values",
        "ratio",
        "without `smooth`",
    )
    for problem in PROBLEMS:
        values(*problem)
    sweep_rate()


if __name__ == "__main__":
    main()
