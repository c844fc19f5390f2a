"""What other systems, schedulers and shells do to the command."""

import json
import os
import subprocess
import sys
import threading

import pytest

from bvevans.cli import main
from bvevans.parallel import launched_ranks

WITHOUT_POSIX = """
import multiprocessing, os, sys
for name in "fcntl resource pwd grp termios tty pty".split():
    sys.modules[name] = None
del os.fork, os.sched_getaffinity
multiprocessing.set_start_method("spawn")
import bvevans as bv
from bvevans.studies.store import lock
from pathlib import Path
assert bv.sweep("nagumo", {"a": [0.3, 0.4]}, store="kept").verdicts == ["stable"] * 2
assert bv.sweep("nagumo", {"a": [0.3, 0.4]}, store="kept").verdicts == ["stable"] * 2
release = lock.lock(Path("kept"))
assert lock._try(Path("kept/.lock")) is None
release()
"""


def test_without_posix(tmp_path):
    run = subprocess.run(
        [sys.executable, "-c", WITHOUT_POSIX], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        ({"SLURM_STEP_NUM_TASKS": 4}, 1),
        ({"SLURM_STEP_NUM_TASKS": 4, "OMPI_COMM_WORLD_SIZE": 8}, 8),
        ({"PMI_SIZE": 3}, 3),
        ({"PMI_SIZE": 3, "BVEVANS_MPI": 0}, 1),
    ],
)
def test_what_a_launcher_says(variables, ranks, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))
    assert launched_ranks() == ranks


def test_a_step_with_pmix_and_no_mpi4py(monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    monkeypatch.setenv("PMIX_RANK", "2")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert main(["run", "nagumo_matrix"]) == 0


def test_output_through_a_link_and_a_pipe(tmp_path):
    (link := tmp_path / "link.json").symlink_to(tmp_path / "real.json")
    assert main(["run", "nagumo_matrix", "--output", str(link)]) == 0
    assert (
        link.is_symlink()
        and json.loads((tmp_path / "real.json").read_text())["verdict"] == "stable"
    )
    os.mkfifo(pipe := tmp_path / "pipe")
    heard = []
    reader = threading.Thread(target=lambda: heard.append(pipe.read_text()), daemon=True)
    reader.start()
    assert main(["run", "nagumo_matrix", "--output", str(pipe)]) == 0
    reader.join(10)
    assert pipe.is_fifo() and json.loads(heard[0])["verdict"] == "stable"


def test_the_doctor(capsys):
    assert main(["doctor", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["solver block"] == "built in" and "openblas" in found["BLAS"]
    assert found["solver petsc"] == "installed" or "pip install petsc" in found["solver petsc"]
