"""A verdict shows what was excluded, what was searched and what was taken for a symmetry."""

import json

import pytest

import bvevans as bv
from bvevans.cli import main
from bvevans.plots.figures import new_figure


def test_in_the_table_and_the_json(capsys, tmp_path):
    assert main(["run", "gkdv", "--set", "q=3", "--output", str(tmp_path / "out.json")]) == 0
    text, data = capsys.readouterr().out, json.loads((tmp_path / "out.json").read_text())
    for start in "Searched: Rectangle(", "Excluded: the rest", "Symmetry: the zero", "Essential":
        assert f"\n{start}" in text
    assert (data["excluded_by"], data["unsearched"], data["radius_is_estimate"]) == (
        ["tracking"],
        [],
        False,
    )
    assert data["origin"] == {"multiplicity": 2, "symmetries": ["translation"], "assumed": False}
    assert data["searched"][0]["real"][0] < 0 == data["essential"]["re"]


def test_a_given_region_says_that_the_rest_was_not_searched(capsys):
    assert main(["run", "nagumo_matrix"]) == 0
    assert "Not searched: outside HalfDisc(" in capsys.readouterr().out


def test_in_the_figure():
    wave = bv.Wave(bv.PDE("u_tt = u_xx + u - u^3", "u"), formula="tanh(x/sqrt(2))")
    ax = bv.plots.verdict(bv.stability(wave), wave.system(), ax=new_figure((4, 4)).subplots())
    assert set(ax.get_legend_handles_labels()[1]) == {
        "excluded", "searched", "not searched", "essential spectrum", "neutral eigenvalues", "symmetry (×2)"
    }  # fmt: skip


@pytest.mark.parametrize(
    ("setting", "status"), [("symmetries = 1", 0), ("symmetries = 0", 1), ("symmetries = 0.5", 2)]
)
def test_a_case_gives_its_symmetries(tmp_path, setting, status):
    case = tmp_path / "case.toml"
    case.write_text(
        f'[system]\nmatrix = [[0, 1], ["lam + 1 - 2*sech(x)^2", 0]]\nsmooth = true\n[settings]\n{setting}'
    )
    assert main(["run", str(case)]) == status


def test_tiny_eigenvalues_are_printed_with_their_digits(capsys, tmp_path):
    case = tmp_path / "case.toml"
    case.write_text('[system]\nmatrix = [[0, 1], ["1e20*lam + 1 - 6*sech(x)^2", 0]]')
    assert main(["run", str(case)]) == 0
    (row,) = (
        line
        for line in capsys.readouterr().out.splitlines()
        if line.startswith("  ") and "e-20" in line.split()[0]
    )
    assert float(row.split()[0]) == pytest.approx(3e-20, rel=1e-7, abs=0)
