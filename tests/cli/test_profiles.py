"""What the command and the plots show of a profile: complex, between walls, or not found."""

import json

import numpy as np
import pytest

import bvevans as bv
from bvevans.cli import main
from bvevans.errors import ProfileError
from bvevans.plots.figures import new_figure

# A front of Ginzburg-Landau's equation, m (1 + i) tanh(m x), between complex states.
FRONT = """
[parameters]
m = 1

[pde]
unknowns = ["A"]
complex = ["A"]
equations = ["A_t = A_xx + (2*m^2 - 3)*A + 3*i*conj(A) - abs(A)^2*A"]

[profile]
left = "-m * (1 + i)"
right = "m * (1 + i)"
speed = 0
"""
SOLITON = """
[pde]
unknowns = ["A"]
complex = ["A"]
equations = ["i*A_t + A_xx + 2*abs(A)^2*A = 0"]

[profile]
frequency = 4
formula = "2*sech(2*x)"

[region]
shape = "circle"
centre = 2
radius = 1
"""
# Bratu's problem has no solution beyond a = 3.52.
BEYOND = """
[pde]
unknowns = ["u"]
equations = ["u_t = u_xx + 4*exp(u)"]

[profile]
left = { x = 0, conditions = ["u = 0"] }
right = { x = 1, conditions = ["u = 0"] }
guess = "4*x*(1 - x)"
"""


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"front": FRONT, "soliton": SOLITON, "beyond": BEYOND}.items():
        (tmp_path / f"{name}.toml").write_text(text)


def drawn(plot, subject):
    return plot(subject, ax=new_figure((4, 3)).subplots())


def test_run_gives_the_frequency_and_the_strategy(capsys, tmp_path):
    assert main(["run", "soliton.toml", "--output", "out.json", "--workers", "1"]) == 0
    assert "frequency 4, residual" in capsys.readouterr().out
    profile = json.loads((tmp_path / "out.json").read_text())["profile"]
    assert (profile["frequency"], profile["strategy"]) == (4, "formula")
    assert profile["norm"] == pytest.approx(2)


def test_complex_end_states_survive_a_store():
    wave = bv.load_case("front.toml").wave
    for _ in range(2):
        study = bv.sweep(wave, {"m": [1, 1.1]}, region=bv.Circle(1, 0.5), store="s", workers=1)
    assert bv.load("s").points == study.points
    assert [point["profile"]["right"]["A"] for point in study.points] == [
        pytest.approx({"re": m, "im": m}) for m in (1, 1.1)
    ]
    assert [point["profile"]["strategy"] for point in study.points] == [
        "damped Newton",
        "continuation",
    ]

    lines = {line.get_label(): line.get_xydata().T for line in drawn(bv.plots.profile, wave).lines}
    assert list(lines) == ["Re $A$", "Im $A$", "|$A$|"]
    np.testing.assert_allclose(lines["|$A$|"][1], np.hypot(lines["Re $A$"][1], lines["Im $A$"][1]))


def test_the_best_iterate_of_a_failed_search_is_drawn(capsys, tmp_path, monkeypatch):
    shown, profile = [], bv.plots.profile
    monkeypatch.setattr(
        bv.plots, "profile", lambda error, ax: shown.append(error) or profile(error, ax=ax)
    )
    assert main(["run", "beyond.toml", "--figure", "best.svg", "--json"]) == 1
    out, err = capsys.readouterr()
    assert "drawn in best.svg" in err and "damped Newton" in json.loads(out)["attempts"]
    assert "the best iterate" in (tmp_path / "best.svg").read_text()
    ((x, u),) = (line.get_data() for line in drawn(profile, *shown).lines)
    assert (
        0 <= x.min() < 0.05 and 0.95 < x.max() <= 1 and u.max() == shown[0].best.values["u"].max()
    )
    with pytest.raises(bv.InputError, match="none to draw"):
        profile(ProfileError("No search."))


@pytest.mark.parametrize("right", [bv.Wall(3, ["u = 0"]), 0], ids=["interval", "half line"])
def test_plots_stay_within_the_walls(right):
    pde = bv.PDE("u_t = u_xx - u + 2*u^3", "u")
    wave = bv.Wave(pde, left=bv.Wall(1, ["u_x = 0"]), right=right, guess="sech(x - 1)")
    (value,) = bv.eigenvalues(wave.system(), bv.Circle(4, 3), workers=1).values
    function = bv.eigenfunction(wave.system(), value)
    for ax in drawn(bv.plots.profile, wave), drawn(bv.plots.eigenfunction, function):
        low, high = ax.get_xlim()
        assert low == pytest.approx(1) and (high == pytest.approx(3) if right else high > 4)
