"""The edge of the essential spectrum: round-off is no growth, and no band is too narrow."""

import numpy as np
import pytest

import bvevans as bv


def at_rest(equations, unknowns):
    return bv.Wave(bv.PDE(equations, unknowns), formula=[0] * len(unknowns.split()))


@pytest.mark.parametrize("speed", [0, 0.5, 1.2])
def test_a_grey_soliton(speed):
    """Its dispersion relation has a Jordan block at wave number zero."""
    pde = bv.PDE(["a_t = -b_xx - (1 - a^2 - b^2)*b", "b_t = a_xx + (1 - a^2 - b^2)*a"], "a b")
    depth = (1 - speed**2 / 2) ** 0.5
    shape = [f"{depth} * tanh({depth / 2**0.5} * x)", speed / 2**0.5]
    result = bv.stability(bv.Wave(pde, formula=shape, speed=speed))
    assert (result.verdict, result.essential.real) == ("stable", 0)


@pytest.mark.parametrize("wave_number", [1, 37.3, 2e4])
def test_a_narrow_band_at_the_top_of_a_branch(wave_number):
    k2 = wave_number**2
    result = bv.stability(
        at_rest(f"u_t = 1e-9*u - u - 2*u_xx/{k2} - u_xxxx/{k2**2} - sech(x)^2*u", "u")
    )
    assert result.verdict == "unstable"
    assert abs(result.essential - 1e-9) <= result.essential_error < 1e-10


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bubble_where_two_neutral_branches_cross(sign):
    """Their frequencies are equal at the wave number 1.7, where a coupling of 1e-6 shows its sign."""
    equations = [
        "u_t = u_xxx + 1e-6*v_x - sech(x)^2*u",
        f"v_t = -2.89*v_x + {sign}*1e-6*u_x - sech(x)^2*v",
    ]
    result = bv.stability(at_rest(equations, "u v"), bv.Circle(1, 0.5))
    assert result.essential.real == pytest.approx(1.7e-6 * (sign < 0), rel=1e-3)


def test_a_band_hidden_under_another_branch():
    equations = [
        "u_t = 1e-6*u_xx - 1e-3*u",
        "v_t = 1e-6*v - 1e4*(v + 2*v_xx/9 + v_xxxx/81) - sech(x)^2*v",
    ]
    assert bv.stability(at_rest(equations, "u v")).essential == pytest.approx(1e-6, rel=0.05)


def test_an_ill_posed_equation():
    result = bv.stability(at_rest("u_t = u_xx + 1e-10*u_xxxx - u + sech(x)^2*u", "u"))
    assert (result.verdict, np.isfinite(result.essential)) == ("unstable", True)


@pytest.mark.parametrize(("height", "turn"), [(1.2, 0), (1.2, 50), (1 + 1e-6, 50), (0.9, 50)])
def test_an_unknown_that_does_not_diffuse_has_spectrum_inside_the_wave(height, turn):
    rate = f"({height}*sech(x - 0.3)^2 - 1)"
    equations = [
        "u_t = u_xx - u + v/100",
        f"v_t = {rate}*v + {turn}*w + u/100",
        f"w_t = {rate}*w - {turn}*v",
    ]
    result = bv.stability(at_rest(equations, "u v w"))
    assert result.verdict == ("unstable" if height > 1 else "stable")
    assert result.essential.real == pytest.approx(height - 1, abs=1e-8)
