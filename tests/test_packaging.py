"""What a user gets from a wheel, away from the checkout."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest


def test_a_wheel_runs_its_cases_in_an_empty_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    site, empty = tmp_path / "site", tmp_path / "empty"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    empty.mkdir()
    assert (site / "bvevans/py.typed").exists() and (site / "bvevans/cases/cylinder.py").exists()
    code = f"""
import sys
sys.path.insert(0, {str(site)!r})
import bvevans.cli
assert bvevans.__file__.startswith(sys.path[0])
bvevans.cli.main(["run", "boussinesq", "--json"])
"""
    run = subprocess.run([sys.executable, "-c", code], cwd=empty, capture_output=True, text=True)
    assert json.loads(run.stdout)["eigenvalues"][0]["re"] == pytest.approx(0.1558845727, abs=1e-8)
