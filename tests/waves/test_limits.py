"""End states at which the equations have a value only as a limit."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bvevans as bv


def unstable(wave):
    return np.sort_complex(bv.stability(wave).unstable)


def test_a_gierer_meinhardt_spike():
    """The pair is that of a direct discretisation."""
    pde = bv.PDE(["a_t = 0.01*a_xx - a + a^2/h", "4*h_t = h_xx - h + 10*a^2"], "a h")
    wave = bv.Wave(pde, guess={"a": "0.55 * sech(5*x)^2", "h": "0.37 * sech(x)"})
    found = bv.eigenvalues(wave.system(), bv.Circle(0.2 + 0.7j, 0.1)).values
    assert found == pytest.approx([0.19441023 + 0.69811697j], abs=1e-7)
    assert np.diag(wave.system().symbol(1)[0, 0]) == pytest.approx([1, 1])


def test_a_limit_that_depends_on_the_ratio_of_two_tails():
    """v = 2u on the wave, so the added term has the slope 0.3 (5/9 - 1/3) = 1/15 in u."""
    equations = [
        "u_t = u_xx - u + 2*u^3 + 0.3*(u^2/(u + v) - u/3)",
        "v_t = v_xx - v + v^3/2",
    ]
    wave = bv.Wave(bv.PDE(equations, "u v"), guess=["1.1*sech(x)", "2*sech(1.1*x)"])
    assert unstable(wave) == pytest.approx([1 / 15, 3, 3 + 1 / 15], abs=1e-7)
    assert wave.system().symbol(0)[0, 0][0, 0] == pytest.approx(1 - 1 / 15)


@pytest.mark.parametrize(
    ("reaction", "guess", "value"),
    [
        ("-u + abs(u)^0.5*u", "1.5*sech(x/4)^4", 9 / 16),  # (p + 1)^2 / 4 - 1 for the power p
        ("-2*u + max(u, 0) + u^3", "1.5*sech(x)", 3),
        ("-u + u^3*step(u)", "1.5*sech(x)", 3),
    ],
)
def test_a_pulse_that_ends_on_a_root_or_a_switch(reaction, guess, value):
    wave = bv.Wave(bv.PDE(f"u_t = u_xx + {reaction}", "u"), guess=guess)
    assert unstable(wave) == pytest.approx([value], abs=1e-7)


def test_a_flame_with_a_cold_boundary():
    """At a Lewis number of 1, T + Y = 1 on the wave, and the front is that of one equation."""
    rate = "Y*exp(-1/T)"
    pde = bv.PDE([f"T_t = T_xx + {rate}", f"Y_t = Y_xx - {rate}"], "T Y")
    flame = bv.Wave(pde, left=[1, 0], right=[0, 1], speed_guess=0.4)
    scalar = bv.Wave(
        bv.PDE("T_t = T_xx + (1 - T)*exp(-1/T)", "T"), left=1, right=0, speed_guess=0.4
    )

    def slope(temperature, p):  # of p = -T', from the burnt end
        return flame.speed - (1 - temperature) * np.exp(-1 / temperature) / p

    start = 1e-7 * (np.sqrt(flame.speed**2 + 4 / np.e) - flame.speed) / 2
    reached = solve_ivp(slope, (1 - 1e-7, 0.02), [start], rtol=1e-11, atol=1e-14).y[0, -1]
    assert reached == pytest.approx(0.02 * flame.speed, abs=1e-8)
    assert scalar.speed == pytest.approx(flame.speed, abs=1e-10)


@pytest.mark.parametrize(
    ("equation", "description", "message"),
    [
        ("u*log(u)", {"formula": "exp(1/2 - x^2/4)"}, "slope of equation 1 in u has no limit"),
        ("sqrt(u)*(1 - u)*(u - 0.3)", {"left": 1, "right": 0}, "At the right end u is 0"),
        ("1/u - u", {"left": 0, "right": 1}, "no finite value at this end state"),
        ("sqrt(u - 2)", {"left": 1, "right": 0}, "no finite value at this end state"),
        ("number(u)", {}, "Unknown function 'number'. Choose from: sqrt"),
        ("max(u)", {}, "two or more arguments"),
    ],
)
def test_what_has_no_limit_is_refused_in_plain_words(equation, description, message):
    with pytest.raises(bv.InputError, match=message) as caught:
        bv.Wave(bv.PDE(f"u_t = u_xx + {equation}", "u"), **description).system()
    assert not {"nan", "negative,", "number,"} & set(str(caught.value).split())
