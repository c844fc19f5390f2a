"""Parameters whose names Python folds when they are typed as keywords."""

import json

import pytest

import bvevans as bv
from bvevans.cli import main

EPSILON, LUNATE = "\u03b5\u03f5"
CIRCLE = bv.Circle(5, 4.5)
CASE = f"""
region = {{ shape = "circle", centre = 5, radius = 4.5 }}
parameters = {{ "{EPSILON}" = 1, "{LUNATE}" = 2 }}
system.matrix = [[0, 1], ["lambda + {EPSILON} - {LUNATE}*({LUNATE} + 1)*sech(x)^2", 0]]
"""  # its eigenvalue is the square of the second parameter, less the first


def pulse(**parameters):
    pde = bv.PDE(f"u_t = u_xx - {LUNATE}*u + u^3", "u", parameters=parameters)
    return bv.Wave(pde, formula=f"sqrt(2*{LUNATE}) * sech(sqrt({LUNATE})*x)")


def test_a_folded_keyword_finds_the_only_such_parameter():
    assert pulse(**{LUNATE: 1}).continued(**{EPSILON: 2}).parameters == {LUNATE: 2}


def test_a_keyword_that_could_be_either_is_refused():
    wave = pulse(**{EPSILON: 1, LUNATE: 2})
    with pytest.raises(bv.InputError, match=r"U\+03B5.*U\+03F5.*dictionary"):
        wave.continued(**{EPSILON: 3})
    assert wave.continued({EPSILON: 3}).parameters == {EPSILON: 3, LUNATE: 2}
    assert wave.continued(**{LUNATE: 3}).parameters == {EPSILON: 1, LUNATE: 3}
    assert next(wave.branch(EPSILON, [3])).parameters == {EPSILON: 3, LUNATE: 2}
    for name, exact in (EPSILON, 6), (LUNATE, 9):
        (row,) = bv.sweep(wave, {name: [3]}, region=CIRCLE).rows()
        assert row["re"] == pytest.approx(exact)


def test_the_command_tells_them_apart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(CASE, encoding="utf-8")

    def answer(line):
        assert main([*line.split(), "--json", "--workers", "1"]) == 0
        return json.loads(capsys.readouterr().out)

    for name, exact in (EPSILON, 2.5), (LUNATE, 1.25):
        (found,) = answer(f"run a.toml --set {name}=1.5")["eigenvalues"]
        assert found["re"] == pytest.approx(exact)
    for command in "sweep --grid", "track --vary":
        points = answer(f"{command} {EPSILON}=1,2 a.toml")["points"]
        assert [p["eigenvalues"][0]["re"] for p in points] == pytest.approx([3, 2])
    assert main(["run", "a.toml", "--set", "\U0001d700=1"]) == 2
    assert "U+1D700" in capsys.readouterr().err
    with pytest.raises(bv.InputError, match="dictionary"):
        bv.load_case("a.toml", **{EPSILON: 3})


def test_a_parameter_may_not_use_a_later_twin(tmp_path):
    text = f'system.matrix = [[1]]\n[parameters]\n"{EPSILON}" = 1\na = "{LUNATE}"\n"{LUNATE}" = 2'
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(bv.InputError, match="Define it earlier"):
        _ = bv.load_case(tmp_path / "a.toml").parameters
