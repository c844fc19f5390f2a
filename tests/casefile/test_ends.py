"""Singular and linked ends in case files, and in sweeps that are stored and resumed."""

import json

import pytest

import bvevans as bv
from bvevans.cli import main

HEAD = "[parameters]\np = 1\n[system]\n"
# Each with its largest eigenvalue, as a function of p.
CASES = {
    "coulomb": (
        'matrix = [[0, 1], ["lambda + 0.5 - 2*p/x", 0]]\n'
        'left = { singular = 0 }\nright = { singular = "inf" }',
        lambda p: p**2 - 0.5,
    ),
    "well": (
        'matrix = [[0, 1], ["lambda + p^2*x^2 - 2.5", 0]]\n'
        "left = { singular = -inf }\nright = { singular = inf, count = 1 }",
        lambda p: 2.5 - p,
    ),
    "ring": (
        'matrix = [[0, 1], ["lambda - 4", 0]]\n'
        'ends = { a = 0, b = 1, rows = [["exp(i*p)", 0, -1, 0], [0, "exp(i*p)", 0, -1]] }',
        lambda p: 4 - p**2,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_run_and_sweep(name, tmp_path, capsys):
    (text, largest), path = CASES[name], tmp_path / "case.toml"
    path.write_text(HEAD + text)
    assert main(["run", str(path), "--json", "--figure", str(tmp_path / "a.png")]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["n"] == 2 and report["eigenvalues"][-1]["re"] == pytest.approx(largest(1))
    for _ in ("new", "resumed"):
        study = bv.sweep(path, {"p": [1.2]}, store=tmp_path / "store", workers=1)
        assert max(row["re"] for row in study.rows()) == pytest.approx(largest(1.2))
    path.write_text(HEAD + text.replace('"lambda', '"1.1*lambda'))
    with pytest.raises(bv.InputError):
        bv.sweep(path, {"p": [1.2]}, store=tmp_path / "store", workers=1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("left = { singuler = 0 }", "singular"),
        ("left = { singular = 0, rows = [[1, 0]] }", "rows"),
        ("left = { singular = 0, count = 0.5 }", "count"),
        ('ends = { a = 0, b = 1, rows = [["x", 0, -1, 0], [0, 1, 0, -1]] }', "cannot use x"),
        ("ends = { a = 1, b = 0, rows = [[1, 0, -1, 0], [0, 1, 0, -1]] }", "ends"),
    ],
)
def test_refusals(line, message, tmp_path):
    (path := tmp_path / "case.toml").write_text(f'{HEAD}matrix = [[0, 1], ["lambda", 0]]\n{line}')
    with pytest.raises(bv.InputError, match=message):
        bv.load_case(path).run()
