import json

import pytest

from bvevans.casefile.bundled import bundled_cases
from bvevans.cli import main

WELL = """title = "A well"

[parameters]
ell = 2

[system]
matrix = [[0, 1], ["lambda - ell*(ell + 1)*sech(x)^2", 0]]

[region]
shape = "circle"
centre = 2.5
radius = 2
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_json(capsys, *arguments):
    assert main(["run", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def values(report):
    return [complex(entry["re"], entry["im"]) for entry in report["eigenvalues"]]


def test_a_formula_case(capsys, tmp_path):
    (tmp_path / "well.toml").write_text(WELL)
    report = run_json(capsys, "well.toml", "--set", "ell=5/2")
    assert values(report) == pytest.approx([2.25], abs=1e-8)
    assert set(report["eigenvalues"][0]) == {"re", "im", "multiplicity", "error"}
    assert report["parameters"] == {"ell": 2.5}


def test_the_table_the_json_file_and_the_figure(capsys, tmp_path):
    (tmp_path / "well.toml").write_text(WELL)
    assert main(["run", "well.toml", "--output", "out.json", "--figure", "out.png"]) == 0
    assert "4.0000000" in capsys.readouterr().out
    assert values(json.loads((tmp_path / "out.json").read_text())) == pytest.approx([1, 4])
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert len(list(tmp_path.iterdir())) == 3


def test_cases_lists_them_all(capsys):
    assert main(["cases"]) == 0
    listed = [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]]
    assert listed == list(bundled_cases())
    assert {"boussinesq", "gkdv", "nagumo", "cylinder"} <= set(listed)


def test_new_copies_a_case_that_runs_and_overwrites_nothing(capsys, tmp_path):
    assert main(["new", "cylinder", "mine.toml"]) == 0
    capsys.readouterr()
    assert run_json(capsys, "mine.toml", "--set", "points=9")["n"] == 18
    (tmp_path / "mine.toml").write_text("edited")
    assert main(["new", "cylinder", "mine.toml"]) == 2
    assert (tmp_path / "mine.toml").read_text() == "edited"


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        (
            "sech",
            "sach",
            2,
            "well.toml:7, [system] matrix, row 2, column 1: Unknown function 'sach'",
        ),
        ("ell*", "el*", 2, "Unknown symbol 'el'. Did you mean 'ell'?"),
        ("lambda", "abs(lambda)", 2, "not analytic"),
        (
            "radius",
            "raduis",
            2,
            "well.toml:12, [region] raduis: Unknown key. Did you mean 'radius'?",
        ),
        ("radius = 2", "radius = -2", 2, "well.toml:9, [region]: The radius must be positive"),
        (
            "ell = 2",
            'ell = "9^9^9^9"',
            2,
            "well.toml:4, [parameters] ell: '9^9^9^9' is not a finite",
        ),
        ("ell = 2", "ell = 1/2", 2, "not valid TOML"),
        ("[0, 1], ", "", 2, "n rows"),
        ("centre = 2.5", "centre = 0.5", 1, "essential spectrum"),
    ],
)
def test_a_faulty_case_gets_one_message(capsys, tmp_path, old, new, status, message):
    (tmp_path / "well.toml").write_text(WELL.replace(old, new))
    assert main(["run", "well.toml", "--json"]) == status
    output = capsys.readouterr()
    assert message in output.err
    assert message in json.loads(output.out)["error"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bousinesq"], "Did you mean 'boussinesq'?"),
        (["missing.toml"], "Cannot read"),
        (["gkdv", "--set", "p=3"], "no parameter 'p'"),
        (["gkdv", "--set", "q"], "NAME=VALUE"),
        (["nagumo", "--method", "guess"], "Unknown method"),
        (["gkdv", "--figure", "nowhere/a.png"], "Cannot write"),
    ],
)
def test_bad_arguments(capsys, arguments, message):
    assert main(["run", *arguments]) == 2
    assert message in capsys.readouterr().err
