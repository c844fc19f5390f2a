"""Equations with complex unknowns, whose waves rotate."""

import numpy as np
import pytest

import bvevans as bv

NLS = bv.PDE("i*A_t + A_xx + abs(A)^p*A = 0", "A", complex="A", parameters={"p": 6})


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation"])
@pytest.mark.slow
def test_a_supercritical_soliton_is_unstable(method):
    result = bv.stability(bv.Wave(NLS, frequency=1, guess="sech(x)"), method=method)
    assert result.unstable == pytest.approx([2.905088], abs=1e-6)


@pytest.mark.parametrize(("speed", "frequency"), [(0, 1), (1, 1.25)])
def test_the_cubic_soliton_is_stable_at_any_speed(speed, frequency):
    wave = bv.Wave(NLS, frequency=frequency, speed=speed, guess="sech(x)", parameters={"p": 2})
    assert abs(wave.profile([1])["A"][0]) == pytest.approx(np.sqrt(2) / np.cosh(1), abs=1e-8)
    assert bv.stability(wave).verdict == "stable"


def test_a_grey_soliton_finds_the_phases_of_its_end_states():
    pde = bv.PDE("i*A_t + A_xx + (1 - A*conj(A))*A = 0", "A", complex="A")
    wave = bv.Wave(pde, speed=0.7, guess="0.85*tanh(x/2) + 0.5i")
    assert np.abs(wave.profile(np.linspace(-1, 1, 2001))["A"]).min() == pytest.approx(
        0.7 / np.sqrt(2), abs=1e-6
    )
    assert bv.stability(wave).verdict == "stable"


def test_the_frequency_of_a_ginzburg_landau_pulse_is_found():
    """It is a sech(k x)^(1 + i d), with d and k from the coefficients."""
    diffusion, gain = 1 + 0.5j, 1 + 1j
    pde = bv.PDE("A_t = -0.1*A + (1 + 0.5i)*A_xx + (1 + i)*abs(A)^2*A", "A", complex="A")
    wave = bv.Wave(pde, frequency_guess=0.1, guess="0.5 * sech(x/3)")
    ratio = diffusion / gain  # (1 + i d)(2 + i d) ratio is real and positive
    d = min(np.roots([-ratio.imag, 3 * ratio.real, 2 * ratio.imag]), key=abs)
    rate = diffusion * (1 + 1j * d) ** 2
    assert wave.frequency == pytest.approx(0.1 * rate.imag / rate.real, abs=1e-10)
    x = np.linspace(-60, 60, 400)
    again = bv.Wave(pde, frequency_guess=0.1, data=(x, wave.profile(x)["A"] * np.exp(2j)))
    assert again.frequency == pytest.approx(wave.frequency, abs=1e-10)


def test_the_phase_of_a_front_is_a_symmetry_though_it_turns_an_end_state():
    pde = bv.PDE("A_t = -0.1*A + A_xx + abs(A)^2*A - abs(A)^4*A", "A", complex="A")
    result = bv.stability(bv.Wave(pde, left_guess=1, right=0, speed_guess=0.3))
    assert result.verdict == "stable" and result.origin.multiplicity == 2


def test_a_forced_cavity_has_no_phase_symmetry():
    pde = bv.PDE("A_t = -(1 + 4i)*A + i*abs(A)^2*A + i*A_xx + 2.2", "A", complex="A")
    wave = bv.Wave(pde, guess="0.5 + 2.8*sech(2*x)")
    power = abs(wave.left["A"]) ** 2
    assert power * (1 + (4 - power) ** 2) == pytest.approx(2.2**2)
    result = bv.stability(wave)
    assert (
        result.verdict == "stable" and "rotation" not in str(result) and "phase" not in str(result)
    )
    with pytest.raises(bv.InputError, match="Leave the frequency out"):
        bv.Wave(pde, frequency=1, guess="0.5 + 2.8*sech(2*x)")


@pytest.mark.parametrize(
    ("options", "description", "message"),
    [
        ({}, {}, 'complex="A"'),
        ({"complex": "B"}, {}, "no unknown 'B'"),
        ({"complex": "A"}, {"frequency": 1, "frequency_guess": 1}, "not both"),
        ({"complex": "A"}, {"frequency": -1}, "check the speed and the frequency"),
    ],
)
def test_bad_input(options, description, message):
    with pytest.raises(bv.EvansError, match=message):
        bv.Wave(
            bv.PDE("i*A_t + A_xx + abs(A)^2*A = 0", "A", **options), guess="sech(x)", **description
        )


def test_the_bundled_case_is_swept_across_the_critical_power():
    study = bv.sweep(bv.load_case("nls"), {"p": [3.8, 4.2]})
    assert study.verdicts == ["stable", "unstable"]
