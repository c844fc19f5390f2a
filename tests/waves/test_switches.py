"""Equations with step, sign, abs, min and max, against the closed forms of piecewise linear models."""

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve, newton

import bvevans as bv

MCKEAN = "u_t = u_xx - u + step(u - a)"


def pulse_rate(a):
    """The standing pulse is above a on a length L with exp(-L) = 1 - 2a, and has the slope a there."""
    return brentq(lambda k: 2 * k * a - 1 - (1 - 2 * a) ** k, 1, 100) ** 2 - 1


@pytest.fixture(scope="module")
def pulse():
    return bv.Wave(bv.PDE(MCKEAN, "u", parameters={"a": 0.25}), guess="exp(-x^2)")


def test_mckeans_front():
    wave = bv.Wave(bv.PDE(MCKEAN, "u", parameters={"a": 0.2}), left=1, right=0)
    result = bv.stability(wave)
    assert wave.speed == pytest.approx(1.5, abs=1e-10)  # (1 - 2a) / sqrt(a (1 - a))
    assert (result.verdict, result.origin.symmetries) == ("stable", ("translation",))


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation"])
def test_the_standing_pulse(pulse, method):
    result = bv.stability(pulse, method=method)
    assert result.unstable == pytest.approx([pulse_rate(0.25)], abs=1e-7)
    assert result.origin.multiplicity == 1


def test_the_pulse_is_continued_and_has_a_continuous_eigenfunction(pulse):
    system, rate = pulse.continued(a=0.4).system(), pulse_rate(0.4)
    (lam,) = bv.eigenvalues(system, bv.Circle(1, 0.5)).values
    assert lam == pytest.approx(rate, abs=1e-8)
    mode = bv.eigenfunction(system, lam)
    assert np.abs(mode["u"][[0, -1]]).max() < 1e-4
    exact = np.exp(-np.sqrt(1 + rate) * np.abs(mode.x[:, None] - system.jumps)).sum(axis=1)
    assert np.abs(mode["u"]) / np.abs(mode["u"]).max() == pytest.approx(
        exact / exact.max(), abs=1e-5
    )


@pytest.mark.slow
def test_the_slow_pulse_of_rinzel_and_keller():
    a, b = 0.2, 0.05

    def green(x, c, lam=0.0, power=0):
        """The response of u to a point source; with power = 1, its integral from 0 to x."""
        symbol = np.polyadd(np.polymul([1, c, -1 - lam], [c, -lam]), [b])
        k = np.roots(symbol)
        k = k[(k.real > 0) == (x < 0)]
        weights = (c * k - lam) / np.polyval(np.polyder(symbol), k) / k**power
        return (1 if x < 0 else -1) * (weights @ (np.exp(k * x) - power)).real

    def thresholds(unknowns):
        c, length = unknowns
        return green(length, c, power=1) - a, green(-length, c, power=1) + a

    def evans(lam):
        own = green(0, c, lam)
        front, back = (green(0, c) - green(x, c) for x in (length, -length))
        return (front - own) * (back - own) - green(length, c, lam) * green(-length, c, lam)

    c, length = fsolve(thresholds, [0.25, 0.6], xtol=1e-13)
    pde = bv.PDE([f"u_t = u_xx - u + step(u - {a}) - w", f"w_t = {b}*u"], "u w")
    wave = bv.Wave(pde, guess={"u": "0.3*sech(x)"}, speed_guess=0.3)
    assert wave.speed == pytest.approx(c, abs=1e-9)
    found = bv.eigenvalues(wave.system(), bv.Circle(5, 1)).values
    assert found == pytest.approx([brentq(evans, 1, 20)], abs=1e-7)


@pytest.mark.parametrize(
    ("lewis", "ignition", "xi", "count", "method"),
    [(0.3, 0.75, 0.1, 1, "conjugation"), (20, 0.9, 0, 2, "polar")],
)
@pytest.mark.slow
def test_a_flame_with_an_ignition_temperature(lewis, ignition, xi, count, method):
    """Cells at a small Lewis number, and pulsation at a large one."""
    ratio = ignition / (1 - ignition)  # of the rate of Y behind the front to the speed
    c = (ratio + ratio**2 / lewis) ** -0.5
    fuel = lewis / (lewis + ratio)

    def dispersion(lam):
        heat, behind, ahead = (
            np.sqrt((factor * c) ** 2 + 4 * (xi**2 + factor * (lam + sink)))
            for factor, sink in ((1, 0), (lewis, 1), (lewis, 0))
        )
        burnt = 4 * lewis / ((behind + ahead) * (behind + heat + c - lewis * c))
        return c * ignition * heat - fuel * (1 - burnt)

    rate = f"Y*step(T - {ignition})"
    pde = bv.PDE([f"T_t = lap(T) + {rate}", f"Y_t = lap(Y)/{lewis} - {rate}"], "T Y")
    wave = bv.Wave(pde, left=[1, 0], right=[0, 1], speed_guess=0.5)
    found = bv.stability(wave.system(xi=xi), method=method).unstable
    assert wave.speed == pytest.approx(c, abs=1e-10) and len(found) == count
    assert found == pytest.approx([newton(dispersion, lam + 1e-3) for lam in found], abs=1e-7)


@pytest.mark.parametrize("kinetics", ["abs(u - 1) - 1", "max(-u, u - 2)", "-min(u, 2 - u)"])
def test_a_kink_in_the_kinetics_gives_a_square_well(kinetics):
    """The pulse is 2 + sqrt(2) cos(x) for |x| < 3 pi / 4."""
    k = brentq(lambda k: k * np.tan(0.75 * np.pi * k) - np.sqrt(2 - k**2), 0, 0.66)
    wave = bv.Wave(bv.PDE(f"u_t = u_xx + {kinetics}", "u"), guess="3*sech(x/2)")
    assert bv.stability(wave).unstable == pytest.approx([1 - k**2], abs=1e-8)


def test_a_step_in_x_is_a_plain_jump():
    k = brentq(lambda k: k * np.tan(k) - np.sqrt(4 - k**2), 0, 1.5)
    wave = bv.Wave(bv.PDE("u_t = u_xx - u + 4*step(1 - abs(x))*u", "u"), formula=0)
    assert bv.stability(wave).unstable == pytest.approx([3 - k**2], abs=1e-8)


@pytest.mark.parametrize("form", ["flux", "balanced"])
@pytest.mark.slow
def test_steps_in_the_density_and_the_fluxes(form):
    """The flux along y is half that along x, plus the density. The mode of translation then has a
    rate that is known exactly without a latent heat, and to second order in xi with one."""
    law = bv.ConservationLaw(
        "u",
        density=["u + latent*step(u)"],
        fluxes=["f", "f/2 + u + latent*step(u)"],
        viscosity={"xx": [[1]], "yy": [[1]]},
        parameters={"latent": 0},
        definitions={"f": "u^2/2 + 0.2*step(u) - 0.1*u"},
    )
    wave, xi = bv.Wave(law, left=1, right=-1), 0.02
    for latent, error in ((0, 1e-8), (1, xi**3)):
        system = wave.continued(latent=latent).system(xi=xi, form=form, weight=(-0.3, 0.3))
        found = bv.eigenvalues(system, bv.Circle(-1j * xi, xi / 2)).values
        assert found == pytest.approx([-2.5 * xi**2 / (2 + latent) - 1j * xi], abs=error)


def test_a_step_under_a_transverse_derivative():
    pde, xi = bv.PDE(["u_t = lap(u) - u + w + w_y/2", "w = step(u - 0.5)"], "u w"), 0.3
    rate = (1 + 0.5j * xi) ** 2 - 1 - xi**2
    system = bv.Wave(pde, left={"u": 1}, right={"u": 0}).system(xi=xi)
    assert bv.eigenvalues(system, bv.Circle(rate, 0.2)).values == pytest.approx([rate], abs=1e-8)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("u_t = u_xx - u + step(u)", "(joins the|reach its) end states"),
        ("u_t + dx(step(u - 0.5)) = u_xx", "jumps where u - 0.5 is 0. Make the whole flux"),
    ],
)
@pytest.mark.slow
def test_refusals(equation, message):
    with pytest.raises(bv.EvansError, match=message):
        bv.Wave(bv.PDE(equation, "u"), left=1, right=0, speed=0)


@pytest.mark.slow
def test_a_sweep_from_a_case_file(tmp_path):
    (tmp_path / "pulse.toml").write_text(
        """
        [parameters]
        a = 0.3
        [pde]
        unknowns = ["u"]
        equations = ["u_t = u_xx - u + (1 + sign(u - a))/2"]
        [profile]
        guess = "sech(x)"
        """
    )
    study = bv.sweep(
        bv.load_case(tmp_path / "pulse.toml"), {"a": [0.3, 0.45]}, store=tmp_path / "study"
    )
    rates = [max(own["re"] for own in point["eigenvalues"]) for point in study.points]
    assert rates == pytest.approx([pulse_rate(0.3), pulse_rate(0.45)], abs=1e-7)
