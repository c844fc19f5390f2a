"""Real jobs under mpiexec."""

import json

import numpy as np
import pytest

import bvevans as bv
from bvevans.cli import main
from cases.benchmarks import launch
from cases.benchmarks.problems import coupled
from tests.studies.test_studies import SWEEP

pytestmark = pytest.mark.backend("mpi4py")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(ranks, code):
    return launch.run(
        ranks, "-c", "import json, os, bvevans as bv\nfrom mpi4py import MPI\n" + code, timeout=120
    )


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_contour(ranks):
    run = launch.run(ranks, "-m", "bvevans", "run", "cylinder", "--set", "points=9", "--json")
    report = json.loads(run.stdout)  # one object: one rank prints
    found = [entry["re"] for entry in report["eigenvalues"]]
    assert found == pytest.approx(
        bv.load_case("cylinder", points=9).run(workers=1).eigenvalues.values, abs=1e-12
    )


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_large_contour_whose_far_field_is_shared_out(ranks):
    code = """
import numpy as np
from bvevans.farfield.subspace import SchurForm
from tests.wells import channels
forms, original = [], SchurForm.split
SchurForm.split = lambda *arguments: forms.append(1) or original(*arguments)
coupling = np.diag(-np.arange(50.0)) + np.eye(50, k=1) / 4
found = bv.eigenvalues(channels(coupling), bv.Circle(1, 0.5), tol=1e-6, workers="mpi")
assert found.count == 1 and abs(found.values[0] - 1) < 1e-6, found
assert 0 < len(forms) < len({record.lam for record in found.evidence.records})
assert all(record.arnoldi_steps for record in found.evidence.records[-4:])
"""
    run = python(ranks, code)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_sweep(ranks, tmp_path):
    arguments = ["sweep", "nagumo", "--grid", "a=0.2:0.8:6"]
    assert main([*arguments, "--workers", "1", "--store", "serial"]) == 0
    run = launch.run(ranks, "-m", "bvevans", *arguments, "--store", "spread")
    assert run.stdout.count("6 stable") == 1
    assert (tmp_path / "spread/table.json").read_text() == (
        tmp_path / "serial/table.json"
    ).read_text()


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.backend("petsc4py")
def test_one_system_spread_over_the_ranks(ranks):
    code = """
from cases.benchmarks.problems import coupled
for method in "projective", "conjugation", bv.methods.Polar(order=9):
    options = {"method": method, "solver": "petsc", "rtol": 1e-6, "workers": "mpi"}
    d = bv.evans(coupled(2).system(), [1.7, 1.6 + 0.2j], **options)
    held = MPI.COMM_WORLD.allgather(d.evidence.records[-1].matrix_bytes)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps([d.log_values.view(float).tolist(), held]))
"""
    run = python(ranks, code)
    assert run.returncode == 0, run.stderr
    methods = "projective", "conjugation", bv.methods.Polar(order=9)
    for line, method in zip(run.stdout.splitlines(), methods, strict=True):
        logs, held = json.loads(line)
        serial = bv.evans(
            coupled(2).system(), [1.7, 1.6 + 0.2j], method=method, solver="banded", rtol=1e-6
        )
        np.testing.assert_allclose(np.array(logs).view(complex), serial.log_values, atol=1e-9)
        assert max(held) <= 0.65 * serial.evidence.records[-1].matrix_bytes


def test_every_rank_computes_a_closure_with_one_blas_thread():
    code = """
import threadpoolctl
from tests.wells import well
calls, threads = [], set()
def build(ell):
    calls.append(ell)
    threads.update(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
    return bv.System(well(ell))
study = bv.sweep(build, {"ell": [1.0, 1.1, 1.2, 1.3]}, region=bv.Circle(1.5, 1))
assert calls and threads == {1} and MPI.COMM_WORLD.allreduce(len(calls)) == 4
assert abs(study.rows()[3]["re"] - 1.69) < 1e-8
"""
    run = python(2, code)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize(
    "when",
    ["True", "abs(x) > 1e-3 and abs(x) < 0.4 and abs(lam - 2.3) > 0.01 and abs(lam - 0.74) > 0.01"],
    ids=["in set-up", "in a task"],
)
def test_an_error_on_one_rank_ends_the_job(when):
    code = f"""
import cmath
from tests.wells import well
def matrix(x, lam):
    if MPI.COMM_WORLD.rank == 1 and {when}:
        raise RuntimeError("only here")
    return well()(x, lam)
bv.eigenvalues(bv.System(matrix), bv.Circle(2.5, 2), workers="mpi")
"""
    run = python(2, code)
    assert run.returncode != 0
    assert "only here" in run.stderr


def test_bad_input_is_reported_once():
    run = launch.run(3, "-m", "bvevans", "run", "nagumo", "--set", "b=1")
    assert (run.returncode, run.stderr.count("no parameter 'b'")) == (2, 1)


def test_kills_lose_nothing(tmp_path):
    assert main([*map(str, SWEEP[2:]), "--store", "calm"]) == 0
    assert launch.kill_and_resume(2, tmp_path / "killed", 2, *SWEEP) >= 1
    assert (tmp_path / "killed/table.csv").read_text() == (tmp_path / "calm/table.csv").read_text()


@pytest.mark.parametrize("command", ["znd", "ks_cell --set k=0.75", "mhd2d_inviscid --xi all"])
def test_jumps_periodic_waves_and_all_wave_numbers(command, capsys):
    run = launch.run(2, "-m", "bvevans", "run", *command.split(), "--json")
    main(["run", *command.split(), "--json"])
    spread, alone = (
        json.loads(text)["eigenvalues"] for text in (run.stdout, capsys.readouterr().out)
    )
    assert [entry["re"] for entry in spread] == pytest.approx([e["re"] for e in alone], abs=1e-8)


@pytest.mark.parametrize("ranks", [4, 5])
def test_one_lambda_on_more_ranks_than_half_lines(ranks):
    code = """
import numpy as np
from bvevans.methods.relay import Relay
from cases.benchmarks.problems import coupled
calls, original = [], Relay.carry
Relay.carry = lambda *arguments: calls.append(1) or original(*arguments)
problem = coupled(50)
found = bv.eigenvalues(problem.system(), bv.Circle(problem.eigenvalues()[0], 0.1), tol=1e-5, workers="mpi")
assert calls and abs(found.values[0] - problem.eigenvalues()[0]) < 1e-5, (calls, found)
"""
    run = python(ranks, code)
    assert run.returncode == 0, run.stderr


def test_compare_and_a_time_limit():
    arguments = "compare nagumo_matrix --methods projective polar --rtol 1e-4 --points 2 --json"
    trials = json.loads(launch.run(2, "-m", "bvevans", *arguments.split()).stdout)["trials"]
    assert [(trial["method"], trial["error"] < 1e-4) for trial in trials] == [
        ("projective", True),
        ("polar", True),
    ]
    run = launch.run(
        2, "-m", "bvevans", "run", "nagumo", "--time-limit", 1e-6, "--json", timeout=60
    )
    assert "time limit" in json.loads(run.stdout)["reason"]
