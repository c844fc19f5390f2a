"""Two MPI ranks against one, in wall time: python -m cases.benchmarks.parallel [speed] [kills]"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from cases.benchmarks import launch
from cases.benchmarks.timing import header, in_turns, row

CALL = """
import time, numpy as np, bvevans as bv
from mpi4py import MPI
from cases.benchmarks.problems import cylinder
problem = cylinder({size})
MPI.COMM_WORLD.Barrier()
start = time.perf_counter()
result = {call}
seconds = time.perf_counter() - start
held = MPI.COMM_WORLD.allreduce(result.evidence.records[-1].matrix_bytes, MPI.MAX)
if MPI.COMM_WORLD.rank == 0:
    print(seconds, held)
"""


def call(ranks: int, size: int, text: str) -> tuple[float, ...]:
    return tuple(
        map(float, launch.run(ranks, "-c", CALL.format(size=size, call=text)).stdout.split())
    )


def sweep(ranks: int) -> tuple[float]:
    command = "-m", "bvevans", "sweep", "gkdv", "--grid", "q=2:7:200", "--workers", 1
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        run = launch.run(ranks, *command, "--store", folder)
        assert run.returncode == 0 and "80 stable, 120 unstable" in run.stdout, run.stderr
        return (time.perf_counter() - start,)


def speed() -> None:
    header("work", "one rank", "two ranks", "ratio")
    roots = 'bv.eigenvalues(problem.system(), problem.contour, workers="mpi")'
    values = 'bv.evans(problem.system(), problem.circle(16)[:9], rtol=1e-6, workers="mpi")'
    one_value = 'bv.evans(problem.system(), [4.9], rtol=1e-4, workers="mpi")'
    for name, measure, rounds in [
        ("sweep of `gkdv`, 200 points, the whole command", sweep, 2),
        ("`eigenvalues`, n = 202", partial(call, size=101, text=roots), 10),
        ("`evans` at 9 points of that contour", partial(call, size=101, text=values), 3),
        ("`evans` at one λ, n = 402", partial(call, size=201, text=one_value), 1),
    ]:
        (one, *_), (two, *_) = in_turns(partial(measure, 1), partial(measure, 2), rounds=rounds)
        row(name, f"{one:.3g} s", f"{two:.3g} s", f"{one / two:.2f}×")
    solve = 'bv.evans(problem.system(), [4.9], solver="petsc", rtol=1e-4, workers="mpi")'
    (one, whole), (two, part) = (call(ranks, 9, solve) for ranks in (1, 2))
    row("PETSc, n = 18: time", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}×")
    row(
        "PETSc, n = 18: matrix on the fullest rank",
        f"{whole / 1024:.0f} KiB",
        f"{part / 1024:.0f} KiB",
        f"{part / whole:.2f}",
    )


def kills() -> None:
    arguments = "-m", "bvevans", "sweep", "nagumo", "--grid", "a=0.1:0.9:100", "--workers", 1
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        launch.run(0, *arguments, "--store", folder / "calm")
        for ranks in (0, 2):
            hits = launch.kill_and_resume(ranks, folder / str(ranks), 20, *arguments)
            same = all(
                (folder / "calm" / t).read_bytes() == (folder / str(ranks) / t).read_bytes()
                for t in ("table.csv", "table.json")
            )
            print(f"{ranks or 'no'} ranks: {hits} kills, no point lost, tables identical: {same}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "kills"]:
        {"speed": speed, "kills": kills}[part]()
