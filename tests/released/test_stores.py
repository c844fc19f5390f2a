"""What the release stored loads whole, plots and resumes. stores/recipes.py says how it was made."""

import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import bvevans as bv

from .stores.recipes import CALLS, COMMANDS

STORES = Path(__file__).parent / "stores"
NAMES = [*COMMANDS, *CALLS]

S, U = "stable", "unstable"
SWEEPS = {
    "well-sweep": [S, S, U, S, U, U],
    "scripted-sweep": [U, U],
    "function-sweep": [S, "failed", U, U],
    "wave-sweep": [U, U],
}


@pytest.fixture(autouse=True)
def copies(tmp_path):
    shutil.copytree(STORES, tmp_path, dirs_exist_ok=True)


def exact(s=None, mass=1, a=None):
    """The eigenvalues to the right of -0.5, where every stored region begins."""
    if a is not None:
        return [0, 3 * a]
    return sorted(z for z in (s - np.arange(0, s)) ** 2 - mass if z > -0.5)


def assert_exact(study):
    for point in study.points:
        if point["verdict"] != "failed":
            found = [complex(z["re"], z["im"]) for z in point["eigenvalues"]]
            assert found == approx(exact(**point["parameters"]), abs=1e-7)
            assert point["count"] == len(found)


def holds(now, stored):
    """Whether all that was stored is there. Keys may have been added."""
    if isinstance(stored, dict):
        return all(key in now and holds(now[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(now) == len(stored) and all(map(holds, now, stored))
    return now == stored


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("name", NAMES)
def test_a_store_loads_whole(name):
    study = bv.load(name)
    assert_exact(study)
    assert holds(study.to_dict(), json.loads((STORES / name / "table.json").read_text("utf-8")))
    assert holds(rows(study.to_csv()), rows((STORES / name / "table.csv").read_text("utf-8")))


@pytest.mark.parametrize("name", SWEEPS)
def test_the_verdicts_of_a_sweep(name):
    study = bv.load(name)
    assert (study.kind, study.verdicts) == ("sweep", SWEEPS[name])


def test_the_findings_of_a_track():
    findings = bv.load("well-track").findings
    (threshold,), (branch,) = findings["thresholds"], findings["branches"]
    assert threshold["parameters"] == {"s": approx(1, abs=1e-4)}
    assert [(p["value"], p["re"]) for p in branch] == [
        (s, approx(s**2 - 1)) for s in (0.8, 1.1, 1.3)
    ]


def test_the_findings_of_a_boundary():
    curve = [found["parameters"] for found in bv.load("well-boundary").findings["thresholds"]]
    assert (curve[0]["mass"], curve[-1]["mass"]) == approx((1, 1.5))
    assert [p["s"] for p in curve] == approx([p["mass"] ** 0.5 for p in curve], abs=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_a_store_plots(name):
    assert bv.diagram(bv.load(name), ax=Figure().add_subplot()).has_data()


@pytest.mark.parametrize(
    ("line", "figure", "start"),
    [
        ("plot well-sweep", "well-sweep/diagram.png", b"\x89PNG"),
        ("plot well-track --figure out.pdf", "out.pdf", b"%PDF"),
        ("plot well-boundary --figure out.eps", "out.eps", b"%!PS"),
    ],
)
def test_the_command_plots_a_store(shell, line, figure, start):
    shell(line)
    assert Path(figure).read_bytes().startswith(start)


@pytest.mark.parametrize("name", NAMES)
def test_a_store_resumes(shell, name):
    before, files = bv.load(name), sorted(Path(name, "points").iterdir())
    lost = {files[1], files[-1]}
    # A blank line at the end tells a file that was kept from one that was written again.
    kept = {path: path.read_bytes() + b"\n" for path in files if path not in lost}
    for path, content in kept.items():
        path.write_bytes(content)
    for path in [*lost, Path(name, "table.csv"), Path(name, "table.json")]:
        path.unlink()

    if name in COMMANDS:
        shell(f"{COMMANDS[name]} --workers 1")
    else:
        assert CALLS[name]().verdicts == before.verdicts

    after = bv.load(name)
    assert after.verdicts == before.verdicts
    assert_exact(after)
    assert {path: path.read_bytes() for path in kept} == kept
    assert [found["parameters"] for found in after.findings.get("thresholds", [])] == [
        approx(found["parameters"], abs=1e-3) for found in before.findings.get("thresholds", [])
    ]
    assert len(rows(Path(name, "table.csv").read_text("utf-8"))) == len(before.rows())
