"""Verdicts along an arc: in Python, from a case, in a store and in a diagram."""

import csv
import json

import numpy as np
import pytest

import bvevans as bv
from bvevans.cli import main
from bvevans.plots.figures import new_figure
from bvevans.studies import resuming
from cases.benchmarks import snaking

BRATU_FOLD = 3.513830719125161
# The parameter of the equation follows the one that varies.
BRATU = """
[parameters]
half = 1.7
a = "2 * half"

[pde]
unknowns = ["u"]
equations = ["u_t = u_xx + a*exp(u)"]

[profile]
left = { x = 0, conditions = ["u = 0"] }
right = { x = 1, conditions = ["u = 0"] }
guess = "3 * x * (1 - x)"

[arc]
parameter = "half"
bounds = [1.7, inf]
step = 0.5
"""


@pytest.fixture(autouse=True)
def bratu_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bratu.toml").write_text(BRATU)


def lines(study, **options):
    ax = bv.diagram(study, ax=new_figure((4, 3)).subplots(), **options)
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.slow
def test_swift_hohenberg_against_fourier_series():
    wave = bv.load_case("swift_hohenberg", r=-0.28).wave
    steps = []
    for step in bv.track(wave.arc("r", direction=-1, step=0.5), resolution=0.01, workers=1):
        steps.append(step)
        if sum(z.real > 0 for z in step.eigenvalues.values()) == 2:
            break
    found = snaking.compare(steps, lambda x: wave.profile(x)["u"], half_period=60)
    assert len(found.folds) == 2 and not found.wrong_verdicts
    assert {(1, 1), (0, 0), (2, 2)} == set(found.counts)
    assert max(found.fold_error, found.norm_error, found.eigenvalue_error) < 1e-8


@pytest.mark.slow
def test_the_command_stores_an_arc_and_takes_it_further(capsys, monkeypatch, tmp_path):
    assert main(["track", "bratu.toml", "--folds", "1", "--workers", "1"]) == 0
    assert f"{BRATU_FOLD / 2:.10g}" in capsys.readouterr().out
    judged, run_point, before = [], resuming.run_point, bv.load("bratu-arc").points
    monkeypatch.setattr(
        resuming, "run_point", lambda *a, **k: judged.append(a) or run_point(*a, **k)
    )

    assert main(["track", "bratu.toml", "--json", "--workers", "1"]) == 0
    report, study = json.loads(capsys.readouterr().out), bv.load("bratu-arc")
    assert study.points[: len(before)] == before and len(judged) == len(study.points) - len(before)
    (fold,), (threshold,) = report["folds"], report["thresholds"]
    assert (
        fold["parameters"]
        == threshold["parameters"]
        == {"half": pytest.approx(BRATU_FOLD / 2, rel=1e-11)}
    )
    assert report["end"] == "bound" and threshold["error"] <= 1e-4
    height = fold["profile"]["norm"]
    for row in csv.DictReader((tmp_path / "bratu-arc/table.csv").read_text().splitlines()):
        assert (
            row["verdict"]
            == ["stable", "", "unstable"][1 + int(np.sign(float(row["norm"]) - height))]
        )

    drawn = lines(study)
    assert [drawn[name].get_linestyle() for name in ("stable", "unstable")] == ["-", "--"]
    assert (
        drawn["stable"].get_ydata().max()
        == pytest.approx(height)
        == drawn["unstable"].get_ydata().min()
    )
    assert drawn["fold"].get_xydata().tolist() == [[fold["parameters"]["half"], height]]
    assert main(["plot", "bratu-arc", "--measure", "frequency"]) == 2
    assert main(["track", "bratu.toml", "--arc", "half=1.5:"]) == 2
    assert "differs in its points" in capsys.readouterr().err


@pytest.mark.parametrize(("onset", "method"), [(3.42, "polar"), (3.5133, "projective")])
@pytest.mark.slow
def test_a_crossing_short_of_the_fold_is_not_put_down_to_it(onset, method):
    """The passenger v has the eigenvalue pi^2 (a / onset - 1)."""
    equations = ["u_t = u_xx + a*exp(u)", f"v_t = v_xx + pi^2 * a / {onset} * v"]
    left, right = (bv.Wall(x, ["u = 0", "v = 0"]) for x in (0, 1))
    pde = bv.PDE(equations, "u v", parameters={"a": onset - 0.02})
    wave = bv.Wave(pde, left=left, right=right, guess={"u": "3*x*(1 - x)", "v": 0})
    steps = []
    for step in bv.track(wave.arc("a", step=0.5), region=bv.Circle(0, 3), method=method, workers=1):
        steps.append(step)
        if step.threshold:
            break
    assert steps[-1].threshold.parameters["a"] == pytest.approx(onset, abs=1e-4)
    assert lines(steps)["threshold"].get_xdata() == pytest.approx([onset], abs=1e-4)


def test_a_wave_at_a_fold_is_undecided():
    *_, fold = bv.load_case("bratu.toml").wave.arc("a", folds=1)
    assert bv.stability(fold, workers=1).verdict == "undecided"


@pytest.mark.parametrize(
    ("edit", "flags", "message"),
    [
        (("step = 0.5", "step = 5"), "", "[arc] step"),
        (("step = 0.5", "fold = 5"), "", "Did you mean 'folds'"),
        (('parameter = "half"', 'parameter = "b"'), "", "[arc] parameter"),
        (("[1.7, inf]", '["a", 5]'), "", "[arc] bounds"),
        (("[arc]", "[sweep]"), "--arc", "no [arc] table"),
        (("", ""), "--arc half=1", "NAME=LOW:HIGH"),
        (("", ""), "--folds 1 --vary half=1,2", "not both"),
    ],
)
def test_bad_input(capsys, tmp_path, edit, flags, message):
    (tmp_path / "bratu.toml").write_text(BRATU.replace(*edit))
    assert main(["track", "bratu.toml", *flags.split()]) == 2
    assert message in capsys.readouterr().err


def test_only_a_wave_has_an_arc():
    with pytest.raises(bv.InputError, match="needs a Wave"):
        bv.track("nagumo_matrix", "a")
    with pytest.raises(bv.InputError, match=r"track\(wave.arc"):
        bv.diagram(bv.load_case("bratu.toml").wave.arc("a"))
