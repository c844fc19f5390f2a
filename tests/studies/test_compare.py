import json

import bvevans as bv
from bvevans.cli import main
from cases.benchmarks.problems import coupled, kdv


def test_errors_are_those_against_the_closed_form():
    problem, method = kdv(), bv.methods.Projective(order=8)
    result = bv.compare(problem.system(), problem.contour, methods=[method], rtols=[1e-3], points=3)
    (trial,), points = result.trials, result.reference.points
    logs = bv.evans(problem.system(), points, method=method, rtol=1e-3).log_values
    assert abs(trial.error / problem.errors(points, logs).max() - 1) < 0.01
    assert (trial.method, trial.solver) == ("projective(order=8)", "block")
    assert trial.seconds > 0 and trial.memory > 0


def test_a_failure_is_recorded_and_the_rest_go_on():
    methods = ["exterior", "projective"]
    result = bv.compare(
        coupled(8).system(), [1, 1 + 0.1j], methods=methods, rtols=[1e-3], memory=False
    )
    assert "12,870" in result.trials[0].failure
    assert result.trials[1].error < 1e-3


def test_the_command(tmp_path, capsys):
    files = ["--output", str(tmp_path / "a.json"), "--figure", str(tmp_path / "a.svg")]
    options = ["--points", "2", "--rtol", "1e-3", "--solvers", "block", "banded", "--no-memory"]
    assert main(["compare", "nagumo", *options, *files]) == 0
    assert "conjugation  banded" in capsys.readouterr().out
    trials = json.loads((tmp_path / "a.json").read_text())["trials"]
    assert len(trials) == 3 * 2 + 2
    assert all(trial["error"] < 1e-3 for trial in trials)
    assert "<svg" in (tmp_path / "a.svg").read_text()
