"""From a case file to a verdict: python -m cases.benchmarks.waves"""

import resource
import subprocess
import sys
from dataclasses import replace

import numpy as np

import bvevans as bv
from cases.benchmarks import baseline, direct, problems
from cases.benchmarks.timing import cpu_time, header, row

ONE_DIMENSIONAL = [
    "boussinesq",
    "gkdv",
    "nagumo",
    "burgers",
    "isentropic",
    "navier_stokes",
    "mhd1d",
]
PLANAR = ["autocatalysis", "mhd2d", "mhd3d"]
OTHERS = ["znd", "viscous_detonation", "roll_wave", "mhd_channel", "spot", "wrinkled"]


def command_time(*arguments: str) -> float:
    """The least CPU time of three runs of a new interpreter."""
    times = []
    for _ in range(3):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


def files() -> None:
    imports = command_time("-c", "import numpy, scipy.linalg, sympy")
    header("case", "file to verdict", f"over the imports ({imports:.2f} s)")
    for name in ONE_DIMENSIONAL + PLANAR + OTHERS:
        seconds = command_time("-m", "bvevans", "run", name, "--workers", "1")
        row(f"`{name}`", f"{seconds:.1f} s", f"{seconds / imports:.1f}×")


def mhd3d() -> None:
    """With xi_y = 0 the spectrum is symmetric, which the baseline's count assumes."""
    case, circle = bv.load_case("mhd3d", xi_y=0), bv.Circle(0.25, 0.2499)
    xi = 0, case.parameters["xi_z"]
    seconds, result = cpu_time(
        lambda: bv.eigenvalues(case.wave.system(xi=xi), circle, workers=1), 10
    )
    system = case.system  # the baseline is handed A as a table, and pays nothing for making it
    problem = replace(
        problems.kdv(),
        coefficients=lambda x: list(system.sampler.function(np.array([x]))[:, 0]),
        half_width=float(np.abs(system.domain_for(1e-11)).max()),
        centre=circle.centre,
        radius=circle.radius,
    )
    slow, (count, values) = cpu_time(lambda: baseline.count(problem))
    assert count == result.count == 1
    print(
        f"\nmhd3d: {seconds:.2f} s, against {slow:.0f} s for {values} baseline values: {slow / seconds:.0f}×"
    )


def cylinders() -> None:
    for name in ("spot", "wrinkled"):
        case = bv.load_case(name)
        seconds, result = cpu_time(lambda case=case: case.run(workers=1))
        found = result.eigenvalues
        print(f"\n{name}: n = {case.system.n}, {seconds:.0f} s, {result.verdict}, {case.wave}")
        print(found.values, found.multiplicities, found.errors, sep="\n")
        if name == "spot":
            print("height", case.wave.profile([0], [0])["u"].item())
        else:
            other = direct.wrinkled(case, 49, found.count)
            print(
                "against differences:",
                np.abs(np.repeat(found.values, found.multiplicities) - other).max(),
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["files", "mhd3d", "cylinders"]:
        {"files": files, "mhd3d": mhd3d, "cylinders": cylinders}[part]()
