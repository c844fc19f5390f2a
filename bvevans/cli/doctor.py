"""bvevans doctor: which back ends, BLAS and MPI there are, and how to get the rest."""

import argparse
import platform
import shutil
import subprocess
import sys
from importlib import metadata, util
from typing import Any

from threadpoolctl import threadpool_info

from bvevans.cli.output import say
from bvevans.linalg import SOLVERS
from bvevans.parallel import core_count, launched_ranks
from bvevans.parallel.processes import CAN_FORK
from bvevans.support import files
from bvevans.version import __version__

_PACKAGES = "numpy", "scipy", "sympy", "matplotlib", "threadpoolctl", "h5py"
_PATIENCE = 60  # seconds for a back end to load
_MPI = "from mpi4py import MPI; print(MPI.Get_library_version().strip('\\0').splitlines()[0].split(',')[0])"
_GET_MPI = "apt-get install libopenmpi-dev openmpi-bin, then pip install mpi4py."


def register(commands: Any) -> None:
    parser = commands.add_parser("doctor", help="say what is installed, and how to get the rest")
    parser.add_argument("--json", action="store_true", help="print JSON instead of the table")
    parser.set_defaults(action=_doctor)


def _doctor(args: argparse.Namespace) -> int:
    sweeps = "on all of them" if CAN_FORK else "on one, or under MPI"
    found = {
        "bvevans": f"{__version__}, on Python {platform.python_version()}, {platform.platform()}",
        "packages": ", ".join(f"{name} {_version(name)}" for name in _PACKAGES),
        "BLAS": _blas(),
        "cores": f"{core_count(None)}; a sweep runs {sweeps}",
        **{f"solver {name}": _solver(solver) for name, solver in SOLVERS.items()},
        "MPI": _tried("mpi4py", _MPI, _GET_MPI),
        "launcher": f"{shutil.which('mpiexec') or 'no mpiexec on the path'}; ranks now: {launched_ranks()}",
        "pandas": _version("pandas")
        + ". For Study.to_frame: pip install pandas." * (not util.find_spec("pandas")),
    }
    width = max(map(len, found))
    lines = (f"{name.ljust(width)}  {text}" for name, text in found.items())
    say(files.to_json(found) if args.json else "\n".join(lines))
    return 0


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "missing"


def _blas() -> str:
    libraries = [one for one in threadpool_info() if one["user_api"] == "blas"]
    names = dict.fromkeys(f"{one['internal_api']} {one['version']}" for one in libraries)
    unseen = "none whose threads can be limited. Upgrade threadpoolctl, or set OMP_NUM_THREADS=1."
    return ", ".join(names) or unseen


def _solver(solver: Any) -> str:
    package = getattr(solver, "package", "")
    if not package or package.startswith("scipy"):
        return "built in"
    return _tried(
        package.partition(".")[0], f"import {package}; print('installed')", solver.install
    )


def _tried(package: str, code: str, remedy: str) -> str:
    """In a process of its own, since a library that does not fit the system may abort."""
    if not util.find_spec(package):
        return f"missing. To install it: {remedy}"
    if launched_ranks() > 1:  # a child of a rank must not start MPI again
        return "installed"
    try:
        run = subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, timeout=_PATIENCE
        )
    except subprocess.TimeoutExpired:
        return f"broken: it did not load in {_PATIENCE} s. To install it again: {remedy}"
    cause = (run.stderr.strip().splitlines() or ["it crashed"])[-1]
    return (
        f"broken: {cause}. To install it again: {remedy}" if run.returncode else run.stdout.strip()
    )
