"""Against direct discretisation, and STABLAB for Python: python -m cases.benchmarks.peers [PATH]

PATH is a checkout of nonlinear-waves/stablab_python at commit 101724f.
"""

import importlib
import sys
import types
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.special

from cases.benchmarks import direct, problems
from cases.benchmarks.speed import PROBLEMS, half_circle, timed
from cases.benchmarks.timing import cpu_time, header, in_turns, row

KATO_STEPS = 32  # its default


def import_stablab(path: Path) -> Any:
    """It was written for names that NumPy and SciPy have since dropped."""
    np.complex = complex
    sys.modules["scipy.misc"] = types.SimpleNamespace(comb=scipy.special.comb)
    sys.modules["stablab.finite_difference"] = types.SimpleNamespace()  # unused, and fails to load
    sys.path += [str(path), str(path / "stablab")]
    with warnings.catch_warnings(action="ignore"):
        return importlib.import_module("stablab")


def stablab_logs(stablab: Any, problem: problems.Reference, points: np.ndarray) -> np.ndarray:
    line = stablab.Struct(
        {"I": problem.half_width, "L": -problem.half_width, "R": problem.half_width}
    )
    dimensions = [problem.n // 2] * 2
    line, evans, method, contour = stablab.emcset(
        line, "front", dimensions, "reg_reg_polar", lambda x, lam, *_: problem.matrix(x, lam)
    )
    method["options"] = {"AbsTol": 1e-8, "RelTol": 1e-8, "nsteps": 10**6}  # ignored without nsteps
    contour.update({"parallel": "off", "ksteps": KATO_STEPS})
    index = np.linspace(0, len(points) - 1, (len(points) - 1) * (KATO_STEPS + 1) + 1)
    values = stablab.Evans_compute(
        np.interp(index, np.arange(len(points)), points),
        contour,
        line,
        stablab.Struct(),
        method,
        evans,
    )[0]
    return np.log(np.ravel(values))


def against_stablab(stablab: Any) -> None:
    header("problem", "n", "bvevans", "STABLAB", "its error", "ratio")
    for family, size in PROBLEMS[:3]:  # n = 202 takes it more than twenty minutes
        problem = getattr(problems, family)(size)
        seconds, result = timed(family, size, True)
        slow, logs = cpu_time(lambda p=problem: stablab_logs(stablab, p, half_circle(p)))
        error = problems.ratio_errors(logs, result.log_values).max()
        row(
            f"`{family}({size})`",
            problem.n,
            f"{seconds:.3g} s",
            f"{slow:.4g} s",
            f"{error:.0e}",
            f"{slow / seconds:.0f}×",
        )


def against_differences() -> None:
    header("n", "bvevans", "error", "differences", "error", "ratio")
    exact = problems.cylinder(25).eigenvalues()
    for size in (25, 101):
        (seconds, result), (other, values) = in_turns(
            partial(timed, "cylinder", size, False),
            partial(cpu_time, partial(direct.cylinder, size)),
        )
        ours, theirs = (f"{np.abs(found - exact).max():.0e}" for found in (result.values, values))
        row(2 * size, f"{seconds:.3g} s", ours, f"{other:.3g} s", theirs, f"{other / seconds:.2f}×")


if __name__ == "__main__":
    against_differences()
    if sys.argv[1:]:
        against_stablab(import_stablab(Path(sys.argv[1])))
