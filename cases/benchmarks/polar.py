"""The polar method at large n: python -m cases.benchmarks.polar"""

import math

import numpy as np
from threadpoolctl import threadpool_limits

import bvevans as bv
from cases.benchmarks import baseline
from cases.benchmarks.problems import cylinder, ratio_errors
from cases.benchmarks.timing import cpu_time, header, in_new_process, row

POINTS = cylinder(25).circle(128)[16:48]  # 32 neighbours, 0.11 apart
CHECKED = [0, 13, 30]


def polar(size: int) -> tuple[float, np.ndarray, int]:
    seconds, result = cpu_time(
        lambda: bv.evans(cylinder(size).system(), POINTS, method="polar", workers=1)
    )
    return seconds / len(POINTS), result.log_values, result.evidence.evaluations


def main() -> None:
    header(
        "n",
        "polar, a point",
        "solves",
        "MiB",
        "error against shooting",
        "baseline, a point",
        "ratio",
    )
    times = []
    for size in (25, 101):
        (seconds, logs, solves), peak = in_new_process(polar, size)
        problem = cylinder(size)
        reference = bv.evans(
            problem.system(), POINTS[CHECKED], method="shooting", rtol=1e-8, workers=1
        )
        error = ratio_errors(logs[CHECKED], reference.log_values).max()
        assert error <= 1e-8
        with threadpool_limits(1):
            slow = baseline.seconds_per_value(problem, 1e-8, POINTS[CHECKED])
        row(
            problem.n,
            f"{seconds:.3g} s",
            solves,
            f"{peak:.0f}",
            f"{error:.0e}",
            f"{slow:.3g} s",
            f"{seconds / slow:.2f}",
        )
        times.append(seconds)
    print(f"\nIts time grows as n^{math.log(times[1] / times[0]) / math.log(202 / 50):.2f}.")


if __name__ == "__main__":
    main()
