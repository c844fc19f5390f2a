"""Profiles from rough guesses, against what is known of them by other means."""

import numpy as np
import pytest
from scipy.integrate import simpson, solve_ivp
from scipy.optimize import brentq

import bvevans as bv
from cases.benchmarks.literature.waves import WAVES

SWIFT_HOHENBERG = bv.PDE("u_t = -1.1*u - 2*u_xx - u_xxxx + 1.8*u^2 - u^3", "u")
PULSE = bv.PDE("u_t = u_xx - u + u^3", "u")


def nerve(epsilon):
    return bv.PDE(["u_t = u_xx + u*(1 - u)*(u - 0.1) - w", f"w_t = {epsilon}*(u - w)"], "u w")


def nerve_speed(epsilon):
    """The orbit that leaves the rest state escapes upwards on one side of it, and down on the other."""

    def escape(c):
        def field(x, s):
            u, v, w = s
            return [v, -c * v - u * (1 - u) * (u - 0.1) + w, -epsilon * (u - w) / c]

        rates, vectors = np.linalg.eig([[0, 1, 0], [0.1, -c, 1], [-epsilon / c, 0, epsilon / c]])
        mode = vectors[:, rates.real.argmin()].real

        def far(x, s):
            return abs(s[0]) - 3

        far.terminal = True
        orbit = solve_ivp(
            field, (0, -300), 1e-7 * mode / mode[0], events=far, rtol=1e-9, atol=1e-14
        )
        return orbit.y[0, -1]

    return brentq(escape, 0.4, 0.6, xtol=1e-7)


def test_a_tail_that_spirals_for_hundreds_of_turns():
    wave = bv.Wave(bv.PDE("u_t + u*u_x + u_xxx = 0.02*u_xx", "u"), left=1, right=0)
    x = np.linspace(-2000, 60, 400_001)
    slope = np.gradient(wave.profile(x)["u"], x)
    assert wave.speed == pytest.approx(0.5, abs=1e-12) and wave.residual < 1e-8
    assert 0.02 * simpson(slope**2, x=x) == pytest.approx(1 / 12, rel=1e-4)  # the energy it loses


@pytest.mark.slow
def test_a_front_that_leads_a_long_train_has_a_verdict():
    """Its sharpest part is near the end of the domain."""
    wave = bv.Wave(
        bv.PDE("u_t + u*u_x + u_xxx = 0.04*u_xx", "u"), left=1, right=0, guess="1/(1 + exp(2*x))"
    )
    assert wave.system().decay_rates[1] == pytest.approx(np.sqrt(0.5004) - 0.02, rel=0.1)
    assert bv.stability(wave).verdict == "stable"


def test_a_speed_guess_chooses_between_two_fronts():
    """Without recovery the fast one has the speed 0.8 / sqrt(2). The other nearly stands still."""
    pde = bv.PDE(["u_t = u_xx + u*(1 - u)*(u - 0.1) - w", "w_t = 0.002*(u - 8*w)"], "u w")
    wave = bv.Wave(pde, left_guess={"u": 0.8, "w": 0.1}, right=[0, 0], speed_guess=0.5)
    assert wave.speed == pytest.approx(0.8 / np.sqrt(2), rel=0.05)


@pytest.mark.parametrize("height", [0.2, 0.4, 0.8])
def test_a_localised_pattern(height):
    wave = bv.Wave(SWIFT_HOHENBERG, guess=f"{height} * sech(0.17*x) * cos(x)")
    assert bv.stability(wave).unstable == pytest.approx([0.23088939], abs=1e-8)


@pytest.mark.parametrize(
    ("epsilon", "guess"),
    [(0.01, {"u": "sech(x/5)^2", "w": "0.1*sech(x/10 + 1)"}), (0.002, {"u": "sech(x/10)"})],
)
@pytest.mark.slow
def test_a_fast_slow_pulse(epsilon, guess):
    wave = bv.Wave(nerve(epsilon), guess=guess, speed_guess=0.4)
    assert wave.speed == pytest.approx(nerve_speed(epsilon), abs=1e-6)


def test_an_undercompressive_front():
    """Jacobs, McKinney and Shearer give its right state in closed form."""
    pde = bv.PDE("u_t + dx(u^3) = 0.5*u_xx + u_xxx", "u")
    wave, right = bv.Wave(pde, left=1, right_guess=-0.7), -1 + 0.5 * np.sqrt(2) / 3
    assert wave.right["u"] == pytest.approx(right, abs=1e-9)
    assert wave.speed == pytest.approx(1 + right + right**2, abs=1e-9)


def test_a_thin_film_has_a_left_height_of_its_own():
    pde = bv.PDE("h_t + dx(h^2 - h^3) = -dx(h^3 * h_xxx)", "h")
    wave = bv.Wave(pde, left_guess=0.5, right=0.1, speed_guess=0.3)
    assert wave.left["h"] == pytest.approx(0.568, abs=1e-3)  # Bertozzi, Muench and Shearer


@pytest.mark.slow
def test_a_strong_shock_is_reached_from_a_weak_one():
    small = 1e-4
    a = small**1.4 * (1 - small) / (1 - small**1.4)
    gas = bv.ConservationLaw(
        "rho u",
        density=["rho", "rho*u"],
        fluxes=[["rho*u", f"rho*u^2 + {a}*rho^1.4"]],
        viscosity={"xx": [[0, 0], [0, 1]]},
    )
    wave = bv.Wave(gas, left=[1, 1], right=[1 / small, small])
    x = np.linspace(*wave.extent, 50)
    u = wave.profile(x)["u"]
    orbit = solve_ivp(
        lambda x, u: u - 1 + a * (u**-1.4 - 1),
        x[[0, -1]],
        u[:1],
        "LSODA",
        x,
        rtol=1e-12,
        atol=1e-15,
    )
    assert wave.strategy == "continuation from a weaker wave" and wave.residual < 1e-8
    assert u[:-1] == pytest.approx(orbit.y[0, :-1], abs=1e-7)


@pytest.mark.parametrize("guess", ["0.3 * sech(x/3)", "5 * exp(-4*x^2)"])
def test_a_guess_that_is_far_off_gives_the_wave_and_no_constant(guess):
    assert bv.Wave(PULSE, guess=guess).profile([0])["u"][0] == pytest.approx(np.sqrt(2))


def test_a_guess_may_leave_out_an_unknown_that_is_not_zero_at_the_ends():
    pde = bv.PDE(["u_t = u_xx - u + u^3", "v_t = v_xx + 1 - v + u^2"], "u v")
    wave = bv.Wave(pde, left={"v": 1}, guess={"u": "sech(x)"})
    assert wave.right == wave.left == {"u": 0, "v": 1}
    assert wave.profile([0])["v"][0] == pytest.approx(np.pi - 1)  # by its Green's function


def test_a_failure_says_what_was_tried_and_keeps_the_best_iterate():
    with pytest.raises(bv.ProfileError, match="Tried damped Newton") as failure:
        bv.Wave(bv.PDE("u_t = u_xx - u - u^3", "u"), guess="sech(x)")
    assert {"damped Newton", "shooting", "time stepping"} <= set(failure.value.attempts)
    assert np.ptp(failure.value.best.values["u"]) > 0.1


@pytest.mark.parametrize(
    ("pde", "description", "noise"),
    [
        (SWIFT_HOHENBERG, {"guess": "0.4 * sech(0.17*x) * cos(x)"}, 1e-4),
        (
            nerve(0.01),
            {"guess": {"u": "sech(x/5)^2", "w": "0.1*sech(x/10 + 1)"}, "speed_guess": 0.4},
            0,
        ),
        (
            bv.PDE(["a_t = 0.01*a_xx - a + a^2/h", "4*h_t = h_xx - h + 10*a^2"], "a h"),
            {"guess": {"a": "0.55 * sech(5*x)^2", "h": "0.37 * sech(x)"}},
            1e-4,
        ),
        (bv.PDE("u_t + u*u_x + u_xxx = 0", "u"), {"formula": "3 * sech(x/2)^2", "speed": 1}, 0),
    ],
    ids=["pattern", "nerve", "spike", "soliton"],
)
def test_data_alone_are_enough(pde, description, noise):
    wave = bv.Wave(pde, **description)
    low, high = wave.extent
    x = np.linspace(1.5 * low - high / 2, 1.5 * high - low / 2, 1500)
    values = np.column_stack(list(wave.profile(x).values()))
    values += noise * np.ptp(values, axis=0) * np.random.default_rng(0).normal(size=values.shape)
    again = bv.Wave(pde, data=(x + 300, values))
    assert again.speed == pytest.approx(wave.speed, abs=2e-3) and again.data_misfit < 2e-3


@pytest.mark.slow
def test_a_pulse_far_lower_than_the_guess_is_passed_over():
    """The slow pulse is 0.01 high, and the fast one nearly 1. The way to it leads past a pole."""
    wave = WAVES["Oregonator pulse"].find()
    assert wave.profile(np.linspace(*wave.extent, 400))["u"].max() > 0.5


def test_a_reactant_may_be_called_z():
    front = bv.Wave(bv.PDE("z_t = lap(z) + z*(1 - z)*(z - 0.25)", "z"), left=1, right=0)
    assert front.speed == pytest.approx(0.5 / np.sqrt(2), abs=1e-10)
