"""Time and memory against n: python -m cases.benchmarks.scaling [methods] [largest]"""

import sys
from pathlib import Path

import numpy as np

import bvevans as bv
from bvevans.plots import figures
from cases.benchmarks import problems
from cases.benchmarks.timing import cpu_time, header, in_new_process, row

METHODS = ["projective", "polar", "conjugation", "shooting", "exterior"]
ROWS = [  # the family, its size and rtol
    ("coupled", 1, 1e-8), ("coupled", 2, 1e-8), ("coupled", 4, 1e-8), ("coupled", 8, 1e-8),
    ("coupled", 25, 1e-8), ("coupled", 51, 1e-8), ("coupled", 101, 1e-8), ("coupled", 8, 1e-4),
    ("cylinder", 25, 1e-8), ("cylinder", 25, 1e-4), ("cylinder", 51, 1e-4),
]  # fmt: skip


def methods() -> None:
    """Four neighbouring points, each solved for, with the set-up and the error check."""
    header("problem", "n", "rtol", *METHODS)
    curves = {method: [] for method in METHODS}
    for family, size, rtol in ROWS:
        problem, cells = getattr(problems, family)(size), []
        for method in METHODS:
            try:
                (seconds, _), peak = in_new_process(_values, family, size, rtol, method)
            except bv.ResourceError:
                cells.append("refused")
                continue
            cells.append(f"{seconds:.2g} s" if seconds < 99 else f"{seconds:.0f} s")
            curves[method] += [(problem.n, seconds, peak)] * (family == "coupled" and rtol == 1e-8)
        row(f"`{family}({size})`", problem.n, f"{rtol:.0e}", *cells)
    figure = figures.new_figure((9, 3.6), "D at four points of coupled(n / 2), to 1e-8")
    for ax, column, label in zip(
        figure.subplots(1, 2), (1, 2), ("CPU time (s)", "peak memory (MiB)"), strict=True
    ):
        for colour, (method, points) in zip(figures.PALETTE, curves.items(), strict=False):
            ax.loglog(*np.transpose(points)[[0, column]], "o-", color=colour, ms=4, label=method)
        sizes = [n for n, *_ in curves["projective"]]
        ax.set(xlabel="$n$", ylabel=label, xticks=sizes, xticklabels=sizes)
        ax.set_xticks([], minor=True)
        ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("{x:g}")
    ax.legend(fontsize="small", frameon=False)
    figure.savefig(Path(__file__).parents[2] / "docs" / "figures" / "scaling.png", dpi=110)


def largest() -> None:
    header("n", "CPU time", "MiB", "error", "over n = 202")
    times = {}
    for size in (101, 201, 501):
        (times[size], error), peak = in_new_process(_roots, size)
        assert error <= 1e-7
        row(
            2 * size,
            f"{times[size]:.3g} s",
            f"{peak:.0f}",
            f"{error:.0e}",
            f"{times[size] / times[101]:.0f}×",
        )


def _values(family: str, size: int, rtol: float, method: str) -> tuple[float, None]:
    problem = getattr(problems, family)(size)
    bv.evans(problems.nagumo().system(), [1], method=method, rtol=0.1)  # imports
    points = problem.circle(128)[16:20]
    return cpu_time(
        lambda: bv.evans(problem.system(), points, method=method, rtol=rtol, workers=1), 0.5
    )[0], None


def _roots(size: int) -> tuple[float, float]:
    problem = problems.cylinder(size)
    seconds, result = cpu_time(
        lambda: bv.eigenvalues(problem.system(), problem.contour, tol=1e-7, workers=1), 20
    )
    return seconds, np.abs(result.values - problem.eigenvalues()).max()


if __name__ == "__main__":
    for part in sys.argv[1:] or ["methods", "largest"]:
        {"methods": methods, "largest": largest}[part]()
