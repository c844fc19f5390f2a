"""Waves on half lines and intervals, with conditions as text."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import bvevans as bv
from bvevans import Wall
from bvevans.cli import main

METHODS = ["projective", "polar", "conjugation"]
PULSE = bv.PDE("u_t = u_xx - u + u^3", "u")
BURGERS = bv.ConservationLaw("u", fluxes=[["u^2/2"]], viscosity={"xx": [[1]]})
GAS = bv.ConservationLaw(
    "r u",
    density=["r", "r*u"],
    fluxes=[["r*u", "r*u^2 + 0.1*r^1.4"]],
    viscosity={"xx": [[0, 0], [0, 1]]},
)
GAS_AS_PDE = bv.PDE(["r_t + dx(r*u) = 0", "dt(r*u) + dx(r*u^2 + 0.1*r^1.4) = u_xx"], "r u")


@pytest.mark.parametrize("method", METHODS)
def test_half_a_pulse_keeps_the_even_mode(method):
    wave = bv.Wave(PULSE, left=Wall(0, ["u_x = 0"]), right=0, guess="sech(x)")
    result = bv.stability(wave, method=method)
    assert wave.left["u"] == pytest.approx(np.sqrt(2)) and wave.walls == (0, None)
    assert result.unstable == pytest.approx([3], abs=1e-8)


def test_a_condition_may_be_nonlinear_and_have_a_time_derivative():
    """The profile is exp(-x), and the mode is exp(-k x) with k^2 = 1 + lambda = 3 - k."""
    wall = Wall(0, ["u_t = u_x + u^2"])
    wave = bv.Wave(bv.PDE("u_t = u_xx - u", "u"), left=wall, right=0, guess="0.7 * exp(-x)")
    assert bv.stability(wave).unstable == pytest.approx([2 - (np.sqrt(13) - 1) / 2], abs=1e-8)


@pytest.mark.parametrize(
    ("guess", "bracket", "verdict"),
    [(None, (0, 4), "stable"), ("3*sin(pi*x)", (5, 20), "unstable")],
)
def test_each_solution_of_bratu_is_found_from_the_guess_near_it(guess, bracket, verdict):
    pde = bv.PDE("u_t = u_xx + 2*exp(u)", "u")
    wave = bv.Wave(pde, left=Wall(0, ["u = 0"]), right=Wall(1, ["u = 0"]), guess=guess)
    theta = brentq(lambda t: t - 2 * np.cosh(t / 4), *bracket)
    assert wave.profile([0.5])["u"][0] == pytest.approx(2 * np.log(np.cosh(theta / 4)), abs=1e-9)
    assert bv.stability(wave).verdict == verdict


@pytest.mark.parametrize("method", METHODS)
def test_a_layer_between_two_walls_has_the_modes_of_cole_and_hopf(method):
    """For -2 a tanh(a x), the mode is (sinh(k x) / cosh(a x))' with k^2 = a^2 + lambda."""
    wave = bv.Wave(BURGERS, left=Wall(-3, ["u = 1"]), right=Wall(3, ["u = -1"]))
    a = brentq(lambda a: 2 * a * np.tanh(3 * a) - 1, 0.1, 2)
    k = brentq(lambda k: k / np.tanh(3 * k) - 1 / 2, 1e-3, a)
    found = bv.eigenvalues(wave.system(), bv.Circle(-0.1, 0.15), method=method)
    assert wave.profile([1])["u"][0] == pytest.approx(-2 * a * np.tanh(a), abs=1e-9)
    assert found.values == pytest.approx([k**2 - a**2], abs=1e-8)


@pytest.mark.parametrize(
    ("conditions", "state"),
    [(["r = 2", "u = 0.5"], [4, 0.25]), (["u = -0.5"], [1, -1])],
    ids=["inflow", "outflow"],
)
def test_a_gas_layer_is_the_same_as_a_law_and_as_a_pde(conditions, state):
    law, pde = (bv.Wave(own, left=Wall(0, conditions), right=state) for own in (GAS, GAS_AS_PDE))
    assert law.profile([0.7])["r"] == pytest.approx(pde.profile([0.7])["r"], abs=1e-9)
    assert bv.stability(law).verdict == bv.stability(pde).verdict == "stable"


def test_an_amount_that_the_walls_keep_in_is_no_instability():
    walls = {"left": Wall(-1, ["u_x = 0", "u_xxx = 0"]), "right": Wall(1, ["u_x = 0", "u_xxx = 0"])}
    pde = bv.PDE("u_t = dx(dx(u^3 - u - 0.01*u_xx))", "u")
    assert bv.stability(bv.Wave(pde, guess="tanh(5*x)", **walls)).verdict == "stable"


def test_a_wall_that_everything_flows_out_of_has_no_conditions():
    wave = bv.Wave(
        bv.PDE("u_t + u_x = u*(1 - u)", "u"), left=Wall(0, ["u = 0.1"]), right=Wall(3, [])
    )
    assert wave.right["u"] == pytest.approx(1 / (1 + 9 * np.exp(-3)))
    assert bv.stability(wave).verdict == "stable"


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (
            {"left": Wall(0, ["u = 1", "u_x = 0"]), "right": -1},
            "need 1 real condition at the left wall, not 2",
        ),
        ({"left": Wall(0, []), "right": -1, "guess": "-1 + exp(-x)"}, "not 0"),
        ({"left": Wall(0, ["w = 1"]), "right": -1}, "Unknown symbol 'w'"),
        ({"left": Wall(0, [[1, 0]]), "right": -1}, "conditions as text"),
        ({"left": Wall(1, ["u = 1"]), "right": Wall(0, ["u = 0"])}, "must lie to the left"),
        ({"left": Wall(0, ["u = 1"]), "right": -1, "speed_guess": 1}, "holds the wave in place"),
    ],
)
def test_bad_walls(description, message):
    with pytest.raises(bv.InputError, match=message):
        bv.Wave(BURGERS, **description).system()


def test_the_length_of_an_interval_is_swept_from_a_case_file(tmp_path, capsys):
    path = tmp_path / "interval.toml"
    path.write_text("""
        [parameters]
        L = 4
        [pde]
        unknowns = ["u"]
        equations = ["u_t = u_xx + u - u^3"]
        [profile]
        left = { x = 0, conditions = ["u = 0"] }
        right = { x = "L", conditions = ["u = 0"] }
        formula = 0
    """)
    assert main(["run", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["eigenvalues"][0]["re"] == pytest.approx(
        1 - (np.pi / 4) ** 2
    )
    study = bv.sweep(bv.load_case(path), {"L": [3, 3.3]})
    assert study.verdicts == ["stable", "unstable"]
