"""`eigenvalues` to 1e-8 against the baseline's bare count: python -m cases.benchmarks.roots"""

import numpy as np
from threadpoolctl import threadpool_limits

import bvevans as bv
from cases.benchmarks import baseline, problems
from cases.benchmarks.timing import cpu_time, header, in_new_process, row

PROBLEMS = [("coupled", 2), ("coupled", 8), ("cylinder", 25), ("cylinder", 101)]
BASELINE_VALUES = 235  # what its count takes on cylinder(25); at n = 202 that is most of an hour


def product(family: str, size: int) -> tuple[float, np.ndarray, int]:
    problem = getattr(problems, family)(size)
    seconds, result = cpu_time(
        lambda: bv.eigenvalues(problem.system(), problem.contour, tol=1e-8, workers=1)
    )
    return seconds, np.repeat(result.values, result.multiplicities), result.evidence.evaluations


def yardstick(problem: problems.Reference) -> tuple[float, str]:
    if problem.n < 100:
        seconds, (count, values) = cpu_time(lambda: baseline.count(problem))
        assert count == len(problem.eigenvalues())
        return seconds, str(values)
    with threadpool_limits(1):
        each = baseline.seconds_per_value(problem, 1e-6, problem.circle(4)[:3])
    return BASELINE_VALUES * each, f"taken as {BASELINE_VALUES} times one"


def main() -> None:
    header("problem", "n", "bvevans", "values", "error", "MiB", "baseline", "values", "ratio")
    for family, size in PROBLEMS:
        problem = getattr(problems, family)(size)
        (seconds, found, values), peak = in_new_process(product, family, size)
        error = np.abs(found - problem.eigenvalues()).max()
        assert error <= 1e-8
        slow, slow_values = yardstick(problem)
        ours = f"{seconds:.3g} s", values, f"{error:.0e}", f"{peak:.0f}"
        row(
            f"`{family}({size})`",
            problem.n,
            *ours,
            f"{slow:.4g} s",
            slow_values,
            f"{slow / seconds:.0f}×",
        )


if __name__ == "__main__":
    main()
