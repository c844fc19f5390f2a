"""Locating by the resolvent against values of D alone: python -m cases.benchmarks.resolvent"""

import math
from functools import partial

import numpy as np

from bvevans.spectrum import shifts
from cases.benchmarks import problems
from cases.benchmarks.speed import timed
from cases.benchmarks.timing import header, in_new_process, in_turns, row

PROBLEMS = [("cylinder", 25), ("coupled", 25), ("cylinder", 101), ("coupled", 51), ("coupled", 101)]


def located(family: str, size: int, by_values: bool) -> tuple[float, int, float]:
    shifts.PAYS_FROM = math.inf if by_values else 0  # in a process of its own
    seconds, result = timed(family, size, False)
    error = np.abs(result.values - getattr(problems, family)(size).eigenvalues()).max()
    assert error <= 1e-8
    return seconds, result.evidence.evaluations, error


def apart(family: str, size: int, by_values: bool) -> tuple[float, int, float]:
    return in_new_process(located, family, size, by_values)[0]


if __name__ == "__main__":
    header("problem", "n", "time", "factorisations", "error", "by values alone", "factorisations")
    for family, size in PROBLEMS:
        ours, plain = in_turns(*(partial(apart, family, size, way) for way in (False, True)))
        cells = f"{ours[0]:.3g} s", ours[1], f"{ours[2]:.0e}", f"{plain[0]:.3g} s", plain[1]
        row(f"`{family}({size})`", 2 * size, *cells)
