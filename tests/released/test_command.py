"""The command keeps its flags, its exit statuses, its JSON keys and its CSV columns."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import bvevans as bv

RESULT = """
    bvevans parameters verdict reason eigenvalues count region radius_is_estimate essential
    method solver evaluations domain intervals newton_steps krylov_steps
"""
KEYS = {
    "run": f"{RESULT} case title n profile",
    "point": RESULT,
    "eigenvalue": "re im multiplicity error",
    "complex": "re im",
    "region": "shape radius shift",
    "profile": "speed left right residual data_misfit",
    "error": "error kind",
    "compare": "bvevans case title parameters n points reference_error trials",
    "trial": (
        "method solver rtol error estimate seconds memory intervals newton_steps krylov_steps "
        "failure"
    ),
    "sweep": "kind title points",
    "track": "kind title points thresholds branches",
    "threshold": "parameters error eigenvalue",
    "branch": "value re im",
}
COLUMNS = ["verdict", "count", "re", "im", "multiplicity", "error", "kind", "reason"]

BUNDLED = {
    "autocatalysis": "delta xi",
    "blasius": "Re alpha",
    "boussinesq": "s",
    "burgers": "u_minus u_plus",
    "cylinder": "points",
    "gkdv": "q",
    "isentropic": "gamma v_plus",
    "mhd1d": "gamma B v_plus",
    "mhd2d": "u_plus h1 xi gamma mu nu beta",
    "mhd3d": "mach h1 h2 xi_y xi_z gamma mu nu kappa beta",
    "nagumo": "a",
    "nagumo_matrix": "a",
    "navier_stokes": "mach gamma mu kappa",
    "poiseuille": "Re alpha",
    "spot": "period modes",
    "wrinkled": "delta period modes",
}

NUMERICS = "--method projective --solver banded --tol 1e-6 --workers 1"
OUTPUTS = "--output out.json --figure out.svg --quiet"


@pytest.fixture(autouse=True)
def well(tmp_path):
    shutil.copy(Path(__file__).parent / "stores" / "well.toml", tmp_path)


def assert_keys(**parts):
    for kind, data in parts.items():
        assert set(KEYS[kind].split()) <= set(data), kind


def assert_outputs(data):
    assert json.loads(Path("out.json").read_text()) == data
    assert "<svg" in Path("out.svg").read_text()


def assert_tables(folder, names, data):
    with open(f"{folder}/table.csv", newline="") as file:
        header = next(csv.reader(file))
    released = ["point", *names, *COLUMNS]
    assert header[: len(released)] == released
    assert json.loads(Path(folder, "table.json").read_text()) == data
    assert Path(folder, "diagram.png").read_bytes().startswith(b"\x89PNG")


def test_run(answer):
    data = answer(f"run well.toml --set s=2.5 --set mass=2 {NUMERICS} {OUTPUTS}")
    found = data["eigenvalues"]
    assert_keys(run=data, eigenvalue=found[0], complex=data["essential"], region=data["region"])
    assert [z["re"] for z in found] == approx([0.25, 4.25], abs=1e-6)
    assert (data["verdict"], data["count"], data["n"], data["profile"]) == ("unstable", 2, 2, None)
    assert (data["case"], data["parameters"]) == ("well", {"s": 2.5, "mass": 2})
    assert (data["method"], data["solver"]) == ("projective", "banded")
    assert data["region"]["shape"] == "HalfDisc"
    assert_outputs(data)


def test_run_of_a_bundled_wave(answer):
    data = answer("run nagumo --set a=0.25")
    assert_keys(run=data, profile=data["profile"])
    assert data["verdict"] == "stable" and data["profile"]["speed"] == approx(2**0.5 / 4)


def test_compare(answer):
    lists = (
        "--methods projective --method conjugation --solvers block --solver banded --rtol 1e-3 1e-4"
    )
    data = answer(f"compare well.toml --set s=0.5 {lists} --points 2 --no-memory {OUTPUTS}")
    assert_keys(compare=data, trial=data["trials"][0], complex=data["points"][0])
    assert {(t["method"], t["solver"], t["rtol"]) for t in data["trials"]} == {
        (method, solver, rtol)
        for method in ("projective", "conjugation")
        for solver in ("block", "banded")
        for rtol in (1e-3, 1e-4)
    }
    assert all(t["failure"] is None and t["memory"] is None for t in data["trials"])
    assert_outputs(data)


def test_sweep(answer):
    grid = "--grid s=0.3:1.2:3:log --grid mass=1,2"
    data = answer(f"sweep well.toml --set mass=3 {grid} --store kept {NUMERICS} {OUTPUTS}")
    assert_keys(sweep=data, point=data["points"][0])
    assert [point["parameters"] for point in data["points"]] == [
        approx({"s": s, "mass": mass}) for s in (0.3, 0.6, 1.2) for mass in (1, 2)
    ]
    assert_tables("kept", ["s", "mass"], data)
    assert_outputs(data)


def test_track(answer):
    vary = "--vary s=1.1:1.3:2 --resolution 1e-2"
    data = answer(f"track well.toml --set mass=1.44 {vary} {NUMERICS} {OUTPUTS}")
    (threshold,), (branch,) = data["thresholds"], data["branches"]
    assert_keys(track=data, point=data["points"][0], threshold=threshold, branch=branch[0])
    assert threshold["parameters"] == {"s": approx(1.2, abs=1e-2)}
    assert_tables("well-track", ["s"], data)
    assert_outputs(data)


def test_the_bundled_cases_keep_their_names_and_parameters(shell):
    assert set(BUNDLED) <= set(shell("cases").split())
    for name, parameters in BUNDLED.items():
        assert set(parameters.split()) <= set(bv.load_case(name).parameters), name


def test_new_copies_a_case_and_never_overwrites(shell):
    shell("new blasius")
    shell("new nagumo mine.toml")
    assert bv.load_case("blasius.toml").system.n == 4
    Path("mine.toml").write_text("edited")
    shell("new nagumo mine.toml", status=2)
    assert Path("mine.toml").read_text() == "edited"


@pytest.mark.parametrize(
    "line",
    [
        "run none.toml",
        "run well.toml --set none=1",
        "sweep well.toml --grid s",
        "compare none.toml",
    ],
)
def test_bad_input_has_status_2(answer, line):
    data = answer(line, status=2)
    assert_keys(error=data)
    assert data["kind"] == "InputError"


def test_no_answer_has_status_1(answer):
    Path("edge.toml").write_text(Path("well.toml").read_text().replace("-0.5", "-2"))
    data = answer("run edge.toml", status=1)  # the contour crosses the essential spectrum
    assert (data["verdict"], data["count"]) == ("undecided", None) and data["error"]
    assert answer("sweep edge.toml --grid s=1.5", status=1)["points"][0]["verdict"] == "undecided"


def test_version_and_help(shell):
    assert shell("--version").split() == ["bvevans", bv.__version__]
    assert "sweep" in shell("--help") and shell("run --none-such", status=2) == ""


@pytest.mark.parametrize(
    "launch", [["-m", "bvevans"], ["-c", "from bvevans.cli import command; command()"]]
)
def test_a_process_exits_with_the_status(launch):
    env = os.environ | {"PYTHONPATH": str(Path(bv.__file__).parents[1])}
    line = [sys.executable, *launch, "run", "none.toml", "--json"]
    done = subprocess.run(line, capture_output=True, env=env)
    assert done.returncode == 2 and "error" in json.loads(done.stdout)
