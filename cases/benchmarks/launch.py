"""Starting real processes and MPI jobs, and killing them, for the benchmarks and the tests."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

ENVIRONMENT = os.environ | {
    "PYTHONPATH": str(Path(__file__).parents[2]),
    "OMPI_ALLOW_RUN_AS_ROOT": "1",  # as in a container
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",  # more ranks than cores, in Open MPI 4 and 5
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def command(ranks: int, *arguments: object) -> list[str]:
    """Python with these arguments, under mpiexec unless `ranks` is 0."""
    return ["mpiexec", "-n", str(ranks)] * (ranks > 0) + [sys.executable, *map(str, arguments)]


def run(ranks: int, *arguments: object, timeout: float = 600) -> subprocess.CompletedProcess:
    return subprocess.run(
        command(ranks, *arguments),
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        timeout=timeout,
        stdin=subprocess.DEVNULL,
    )


def start(ranks: int, *arguments: object) -> subprocess.Popen:
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    return subprocess.Popen(
        command(ranks, *arguments),
        env=ENVIRONMENT,
        start_new_session=True,
        # A shell's background jobs ignore Ctrl-C, and pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **quiet,
    )


def finished_points(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.glob("points/[!.]*.json")}


def await_point(job: subprocess.Popen, folder: Path, known: int) -> None:
    while len(finished_points(folder)) <= known and job.poll() is None:
        time.sleep(0.01)


def kill(job: subprocess.Popen) -> None:
    """SIGKILL to every process of its session. MPI ranks have process groups of their own."""
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getsid(int(entry.name)) == job.pid:
                os.kill(int(entry.name), signal.SIGKILL)
    job.wait()


def kill_and_resume(ranks: int, folder: Path, kills: int, *arguments: object) -> int:
    """Kill a sweep at random moments, then let it finish. Returns how many kills found it running."""
    rng, kept, hits = np.random.default_rng(ranks), {}, 0
    for _ in range(kills):
        job = start(ranks, *arguments, "--store", folder)
        if rng.random() < 0.75:  # the others fall anywhere in the start-up
            await_point(job, folder, len(kept))
            time.sleep(rng.uniform(0, 0.15))
        else:
            time.sleep(rng.uniform(0, 1.2))
        hits += job.poll() is None
        kept |= finished_points(folder)
        kill(job)
        assert kept.items() <= finished_points(folder).items()
    last = run(ranks, *arguments, "--store", folder)
    assert last.returncode == 0, last.stderr
    assert kept.items() <= finished_points(folder).items()
    return hits
