"""Planar shocks on cylinders, against closed forms and against their wave numbers one by one."""

import numpy as np
import pytest

import bvevans as bv
from cases.benchmarks.problems import ratio_errors

PERIOD = 30
XI = 2 * np.pi / PERIOD
WEIGHT = -0.5, 0.5  # moves the essential spectrum of Burgers' shock to -1/4
# The substitution w = exp(-i xi x / 2) z gives the equation for z a constant adjoint solution.
BURGERS = -1.25 * XI**2 + 1j * XI


@pytest.fixture(scope="module")
def burgers():
    law = bv.ConservationLaw(
        "u", fluxes=["u^2/2", "u^2/4 + u"], viscosity={"xx": [[1]], "yy": [[1]]}
    )
    return bv.Wave(law, left=1, right=-1, period=PERIOD, modes=2)


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation"])
def test_burgers_has_its_closed_form(burgers, method):
    found = bv.eigenvalues(burgers.system(weight=WEIGHT), bv.Circle(BURGERS, 0.05), method=method)
    assert found.values == pytest.approx([BURGERS], abs=1e-8)


def test_only_the_flux_form_has_the_zero_of_translation(burgers):
    for form, count in (("flux", 1), ("integrated", 0), ("balanced", 0)):
        system = burgers.system(form=form, weight=WEIGHT)
        assert bv.winding_number(system, bv.Circle(0, 0.02)).count == count
    found = bv.eigenvalues(system, bv.Circle(BURGERS, 0.05))
    assert found.values == pytest.approx([BURGERS], abs=1e-8)


def test_the_verdict_takes_both_signs_of_a_wave_number(burgers):
    result = bv.stability(burgers.system(form="flux", weight=WEIGHT))
    assert result.verdict == "stable" and "one by one, up to 0.4189" in result.reason
    assert (result.origin.multiplicity, result.origin.symmetries) == (1, ("translation",))
    assert result.eigenvalues.values == pytest.approx([BURGERS.conjugate(), BURGERS, 0], abs=1e-8)
    assert result.essential == pytest.approx(-0.25)


def test_the_whole_system_has_the_same_verdict(burgers):
    result = bv.stability(burgers.system(form="flux"), symmetries=1)
    assert (result.verdict, result.origin.multiplicity) == ("stable", 1)
    assert "one by one" not in result.reason


def test_a_planar_pulse_of_a_pde():
    pde = bv.PDE("u_t = lap(u) - u + u^3", "u")
    result = bv.stability(bv.Wave(pde, formula="sqrt(2) * sech(x)", period=10, modes=4))
    assert result.unstable == pytest.approx(3 - (np.pi / 5 * np.array([2, 1, 0])) ** 2)
    assert result.eigenvalues.multiplicities.tolist() == [1, 2, 2, 1]
    assert result.reason.startswith("At xi = 0, the eigenvalue 3 has")


def test_the_mhd_shock_has_the_eigenvalues_of_its_wave_numbers():
    channel, planar = bv.load_case("mhd_channel", modes=3), bv.load_case("mhd2d", u_plus=0.6).wave
    circle = bv.Circle(0.0016, 0.001)
    apart = [bv.eigenvalues(planar.system(xi=k * np.pi / 25), circle).values for k in range(4)]
    found = bv.eigenvalues(channel.system, circle)
    assert (channel.system.n, found.multiplicities.tolist()) == (63, [2, 2])
    assert found.values == pytest.approx(np.sort(np.concatenate(apart)), abs=1e-9)


def test_d_of_a_moving_gas_shock_is_the_product_of_those_of_its_wave_numbers():
    gas = bv.ConservationLaw(
        "r u v",
        density=["r", "r*u", "r*v"],
        fluxes=[["r*u", "r*u^2 + r^1.4", "r*u*v"], ["r*v", "r*u*v", "r*v^2 + r^1.4"]],
        viscous_fluxes=[[0, "2*u_x - v_y", "u_y + v_x"], [0, "u_y + v_x", "2*v_y - u_x"]],
    )
    ends = {"left": {"r": 1, "v": 0.3}, "right": {"r": 2}, "right_guess": {"u": -1}}
    planar, channel = bv.Wave(gas, **ends), bv.Wave(gas, **ends, period=20, modes=2)
    points = [0.3, 0.2 + 0.1j, 0.1 - 0.2j]
    apart = [bv.evans(planar.system(xi=k * np.pi / 10), points).log_values for k in range(-2, 3)]
    assert ratio_errors(bv.evans(channel.system(), points).log_values, sum(apart)).max() < 1e-5


def test_a_wall_that_depends_on_y():
    pde, wall = bv.PDE("u_t = lap(u) - u", "u"), bv.Wall(0, ["u = 1 + cos(y)"])
    wave = bv.Wave(pde, left=wall, right=0, period="2*pi", modes=2)
    exact = np.exp(-1) + np.exp(-(2**0.5)) * np.array([1, -1])
    assert wave.profile([1], [0, np.pi])["u"][0] == pytest.approx(exact, abs=1e-9)
    with pytest.raises(bv.InputError, match="wall depends on y, so the wave needs a period"):
        bv.Wave(pde, left=wall, right=0)


def test_a_law_without_a_flux_along_y_is_refused():
    law = bv.ConservationLaw("u", fluxes=["u^2/2"], viscosity={"xx": [[1]]})
    with pytest.raises(bv.InputError, match="needs a flux along y"):
        bv.Wave(law, left=1, right=-1, period=PERIOD, modes=2).system()
