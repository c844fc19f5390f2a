"""Waves with a jump, against computed tables, closed forms and a separate shooting."""

import numpy as np
import pytest

import bvevans as bv
from cases.benchmarks import direct, znd


def isentropic(power, dimension=2):
    names = "uvw"[:dimension]
    fluxes = [
        [f"r*{a}", *(f"r*{a}*{b}" + f" + r^{power}" * (a == b) for b in names)] for a in names
    ]
    return bv.ConservationLaw(
        ["r", *names], density=["r", *(f"r*{a}" for a in names)], fluxes=fluxes
    )


def test_the_znd_profile():
    wave = bv.load_case("znd").wave
    assert (wave.source_factor, wave.speed) == pytest.approx((231.16099075, 8.61337980), abs=1e-8)
    assert wave.profile([-1, 1])["Y"] == pytest.approx([0.5, 1], abs=1e-11)
    assert wave.jump[0]["p"] == pytest.approx((2 * wave.speed**2 - 0.2) / 2.2, rel=1e-12)


@pytest.mark.parametrize(
    ("E", "f", "expected", "digits"),
    [
        (50, 1.8, -0.06274787 + 0.97517726j, 8),
        (50, 1.73, 0.00058652 + 0.95071504j, 8),
        (50, 1.4, 0.33553586 + 0.71126092j, 8),
        (50, 1.4, 0.54041561 + 4.80184511j, 8),
        (26, 1, 0.037097 + 0.522152j, 6),
        (25.26, 1, -0.000175 + 0.530475j, 6),
    ],
)
def test_the_znd_table(E, f, expected, digits):
    system = bv.load_case("znd", E=E, f=f).system
    found = bv.eigenvalues(system, bv.Circle(expected + 0.003, 0.02), continuation=True)
    assert found.values.round(digits) == pytest.approx([expected], abs=1e-12)


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation"])
def test_a_transverse_eigenvalue_against_a_separate_shooting(method, transverse):
    system = bv.load_case("znd", xi=1).system
    found = bv.eigenvalues(system, bv.Circle(0.7 + 2.5j, 0.1), method=method)
    assert found.values == pytest.approx([transverse], abs=1e-8)


@pytest.fixture(scope="module")
def transverse():
    return znd.eigenvalue(0.73 + 2.48j, xi=1)


@pytest.mark.slow
def test_the_neutral_overdrive():
    *_, last = bv.track("znd", "f", [1.7, 1.8], resolution=1e-5)
    assert last.verdict == "stable"
    assert round(last.threshold.parameters["f"], 4) == 1.7306


@pytest.mark.slow
def test_a_huge_region_is_left_once_the_verdict_is_known():
    result = bv.load_case("znd", f=1).run()
    assert result.verdict == "unstable" and "huge" in result.unsearched[-1].why


@pytest.mark.slow
def test_the_estimate_leaves_out_no_eigenvalue():
    system = bv.load_case("znd", f=1.2, E=10, xi=2).system
    whole = bv.eigenvalues(system, bv.Rectangle((1e-3, 10), (-30, 30)))
    assert np.sort(bv.stability(system).unstable.imag) == pytest.approx(np.sort(whole.values.imag))


@pytest.mark.parametrize(
    ("h1", "kind"), [(1.5345, "uniformly stable"), (1.5355, "strongly unstable")]
)
@pytest.mark.slow
def test_the_inviscid_mhd_transition(h1, kind):
    assert bv.load_case("mhd2d_inviscid", h1=h1).run().lopatinski == kind


@pytest.mark.slow
def test_the_viscous_shock_tends_to_the_inviscid_one():
    (slope,) = bv.load_case("mhd2d_inviscid").run().unstable
    ratios = 1.567663e-4 / 0.02, 4.407434e-5 / 0.005
    assert ratios[1] + (ratios[1] - ratios[0]) / 3 == pytest.approx(slope.real, rel=2e-4)


@pytest.mark.parametrize(("density", "kind"), [(3.9, "uniformly stable"), (4.1, "weakly stable")])
def test_majdas_condition(density, kind):
    """Uniform stability is M^2 (r - 1) < 1, which for p = sqrt(rho) is r < 4."""
    speed = np.sqrt(density * (np.sqrt(density) - 1) / (density - 1))
    shock = bv.Wave(isentropic(0.5), left={"r": 1, "u": speed, "v": 0}, speed=0)
    assert shock.right["r"] == pytest.approx(density)
    result = bv.stability(shock, xi=1)
    assert (result.verdict, result.lopatinski) == ("stable", kind)


def test_a_shock_in_three_dimensions():
    shock = bv.Wave(isentropic(1.4, 3), left={"r": 1, "u": 2, "v": 0, "w": 0}, speed=0)
    result = bv.stability(shock, xi="all")
    assert result.lopatinski == "uniformly stable" and "directions" not in result.reason


def test_a_weak_wave_is_smooth():
    relaxing = bv.ConservationLaw("u v", fluxes=[["v", "u"]], source=[0, "5*(u^2/2 - v)"])
    wave = bv.Wave(relaxing, left={"u": 0.8, "v": 0.32}, right={"u": 0, "v": 0}, speed=0.4)
    x = np.linspace(-1, 1, 5)
    u = wave.profile(x)["u"]
    assert wave.jump is None and np.diff(np.log(0.8 / u - 1)) == pytest.approx(1 / 0.84)
    assert bv.stability(wave).verdict == "stable"


def test_the_hydraulic_jump():
    case = bv.load_case("hydraulic_jump")
    assert case.wave.speed == pytest.approx((1 - 0.2**1.5) / 0.8)
    behind, ahead = case.wave.jump
    flux = 0.2 * (case.wave.speed - 0.2**0.5)  # Belanger's relation
    assert behind["h"] * ahead["h"] * (behind["h"] + ahead["h"]) == pytest.approx(
        2 * (1.5 * flux) ** 2
    )
    assert case.with_parameters(F=2.3).run().verdict == "unstable"


@pytest.mark.slow
def test_the_viscous_detonation_against_differences():
    case = bv.load_case("viscous_detonation")
    result = case.run()
    assert (result.verdict, len(result.unstable), result.unsearched) == ("unstable", 4, ())
    for value in result.unstable[result.unstable.imag > 0]:
        coarse, fine = (direct.viscous_detonation(case, value, points) for points in (8000, 16000))
        assert fine + (fine - coarse) / 3 == pytest.approx(value, abs=2e-6)


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"left": 1}, "Give the speed"),
        ({"left": -1, "right": 1}, "characteristic"),
        ({"left": 1, "right": 0, "guess": "tanh(x)"}, "no viscosity takes no such guess"),
    ],
)
def test_bad_descriptions(description, message):
    with pytest.raises(bv.InputError, match=message):
        bv.Wave(bv.ConservationLaw("u", fluxes=[["u^2/2"]]), **description)
