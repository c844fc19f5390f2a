"""Periodic waves, against closed forms and Hill's method."""

import numpy as np
import pytest
from scipy.linalg import eigvals, toeplitz
from scipy.optimize import brentq
from scipy.special import ellipj, ellipk

import bvevans as bv
from cases.benchmarks import hill, trains

KS = bv.PDE("u_t + u*u_x + u_xx + u_xxxx = 0", "u", parameters={"k": 0.8})


@pytest.fixture(scope="module")
def cell():
    return bv.Wave(KS, wavelength="2*pi/k", guess="sin(k*x)")


def hills_growth(k, numbers, modes=24):
    """The cell and its spectrum, both in Fourier series."""
    orders, u = np.arange(-modes, modes + 1), np.zeros(2 * modes + 1, complex)
    u[modes - 1], u[modes + 1] = 1.2j, -1.2j

    def operator(bloch):
        d, padded = 1j * (bloch + k * orders), np.pad(u[modes:], (0, modes))
        return -d[:, None] * toeplitz(padded, padded.conj()) - np.diag(d**2 + d**4)

    for _ in range(12):
        d = 1j * k * orders
        miss = (operator(0) @ u - (d**2 + d**4) * u) / 2
        u -= (
            np.linalg.lstsq(operator(0)[:, orders != 0], miss, rcond=1e-10)[0]
            @ np.eye(len(u))[orders != 0]
        )
    return np.array([eigvals(operator(bloch)).real.max() for bloch in numbers])


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation"])
def test_the_lame_edges(method):
    m, length = 0.7, 2 * ellipk(0.7)

    def coefficients(x):
        constant = np.zeros((len(x), 2, 2))
        constant[:, 0, 1], constant[:, 1, 0] = 1, 6 * m * ellipj(x, m)[0] ** 2
        return [constant, np.array([[0, 0], [-1, 0]])]

    root = 2 * np.sqrt(1 - m + m**2)
    for bloch, edges in (
        (0, [2 + 2 * m - root, 4 + m, 2 + 2 * m + root]),
        (np.pi / length, [1 + m, 1 + 4 * m]),
    ):
        system = bv.System.polynomial(coefficients, wavelength=length, bloch=bloch, vectorized=True)
        found = bv.eigenvalues(system, bv.Circle(3, 3), method=method)
        assert found.values == pytest.approx(edges, abs=1e-8)


@pytest.mark.parametrize("offset", [-0.2, -1e-5, 1e-5])
def test_the_eckhaus_boundary(offset):
    k = 3**-0.5 + offset
    result = bv.load_case("gl_roll", k=k).run()
    (band,) = result.curves.sidebands
    assert result.verdict == ("stable" if offset < 0 else "unstable")
    assert abs(band.curvature + (1 - 3 * k**2) / (1 - k**2)) < band.error < 1e-6


def test_the_curves_of_a_roll():
    k = 0.6
    curves = bv.load_case("gl_roll", k=k).run().curves
    q = curves.numbers[:, None] + k * np.arange(-4, 5)
    root = np.sqrt((1 - k**2) ** 2 + 4 * k**2 * q**2)
    exact = np.hstack([k**2 - 1 - q**2 + sign * root for sign in (1, -1)])
    assert np.abs(curves.values[:, None] - exact).min(axis=1).max() < 1e-6
    assert curves.bands[0] == pytest.approx((0, k / 2), abs=1e-8)
    assert curves.fastest[1] == pytest.approx((3 * k**2 - 1) ** 2 / (4 * k**2), abs=1e-10)


@pytest.mark.slow
def test_the_kuramoto_sivashinsky_band_against_hill():
    steps = list(bv.track("ks_cell", "k", [0.76, 0.8, 0.84], resolution=1e-5))
    edges = [step.threshold.parameters["k"] for step in steps if step.threshold]

    def growth(k):  # both edges are lost to long waves, so the numbers crowd towards 0
        return hills_growth(k, np.geomspace(2e-3, k / 2, 30)).max()

    expected = [brentq(growth, *ends, xtol=1e-7) for ends in ((0.76, 0.8), (0.8, 0.84))]
    assert edges == pytest.approx(expected, abs=3e-5)


def test_the_fastest_growth_of_a_cell(cell):
    curves = bv.stability(cell.continued(k=0.75)).curves
    (number, lam), ((low, high),) = curves.fastest, curves.bands
    rates = hills_growth(0.75, [number, 0.99 * number, 1.01 * number, high])
    assert rates[0] == pytest.approx(lam.real, abs=1e-9) and rates.argmax() == 0
    assert (low, rates[3]) == pytest.approx((0, 0), abs=1e-8)


def test_one_bloch_number(cell):
    result = bv.stability(cell.continued(k=0.75).system(bloch=0.1))
    assert result.curves is None
    assert result.unstable.real == pytest.approx(hills_growth(0.75, [0.1])[0], abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["polar", "conjugation"])
def test_the_verdict_by_the_other_methods(cell, method):
    result = bv.stability(cell, 0.3, method=method)
    assert (result.verdict, result.eigenvalues.method) == ("stable", method)
    assert result.curves.sidebands[0].curvature == pytest.approx(
        hills_growth(0.8, [1e-3])[0] * 1e6, rel=1e-3
    )


@pytest.mark.parametrize(
    ("description", "speed", "mean"),
    [
        ({"guess": 0}, 0, 0),
        ({"guess": "sin(k*x)", "mean": 1}, 1, 1),
        ({"guess": "3*sin(k*x)", "speed": 0.5}, 0.5, 0.5),
    ],
)
def test_galilean_relatives_of_a_cell(cell, description, speed, mean):
    wave = bv.Wave(KS, wavelength="2*pi/k", **description)
    assert (wave.speed, wave.mean["u"], wave.norm) == pytest.approx(
        (speed, mean, cell.norm), abs=1e-9
    )


def test_data_and_a_wavelength_that_is_found():
    wave = bv.load_case("roll_wave").wave
    x = np.linspace(1, 7, 200)
    values = np.column_stack(list(wave.profile(x).values()))
    again = bv.Wave(
        wave.equations, wavelength_guess=6, speed=wave.speed, mean={"h": 1}, data=(x, values)
    )
    assert again.wavelength == pytest.approx(6, abs=1e-7) and again.data_misfit < 1e-3


def test_a_travelling_roll_selects_its_frequency():
    cgl = bv.PDE("A_t = (1 + 0.5i)*A_xx + A - (1 - 0.5i)*abs(A)^2*A", "A", complex="A")
    wave = bv.Wave(cgl, wavelength=2 * np.pi / 0.3, guess="exp(0.3i*x)", frequency_guess=0.3)
    (band,) = bv.stability(wave).curves.sidebands
    assert (wave.frequency, band.velocity) == pytest.approx((0.41, 0.6), abs=1e-9)
    assert band.curvature == pytest.approx(-(0.75 - 2 * 1.25 * 0.09 / 0.91), abs=1e-8)


@pytest.mark.slow
def test_hamiltonian_waves():
    kdv = bv.Wave(
        bv.PDE("u_t + u*u_x + u_xxx = 0", "u"), wavelength=10, speed=1, guess="3*sech(x/2)^2"
    )
    result = bv.stability(kdv)
    assert result.verdict == "stable" and "neutral" in result.reason
    nls = bv.PDE("i*A_t + A_xx + 2*abs(A)^2*A = 0", "A", complex="A")
    result = bv.stability(bv.Wave(nls, wavelength=5, frequency=1, guess="sech(x)"))
    assert result.verdict == "unstable" and result.curves.sidebands[0].velocity.imag


def test_a_long_period():
    """The monodromy matrix would have entries of 1e170."""
    system = bv.System(
        lambda x, lam: [[0, 1], [lam + 1 - 6 / np.cosh(x % 200 - 100) ** 2, 0]], wavelength=200
    )
    assert bv.stability(system, bv.Circle(3, 0.5)).curves.fastest[1] == pytest.approx(3, abs=1e-9)


@pytest.mark.slow
def test_growth_that_is_lost_in_round_off_is_undecided():
    fronts = bv.Wave(bv.PDE("u_t = u_xx + u - u^3", "u"), wavelength=60, guess="cos(pi*x/30)")
    assert bv.stability(fronts).verdict == "undecided"


@pytest.mark.slow
def test_fifty_equations():
    terms = np.random.default_rng(0).normal(size=(2, 25, 25)) / 5
    spread, zero, one = np.linspace(0.3, 2, 25), np.zeros((25, 25)), np.eye(25)

    def coefficients(x):
        pull = -(terms[0] + np.cos(x) * terms[1]) / spread[:, None]
        return [
            np.block([[zero, one], [pull, zero]]),
            np.block([[zero, zero], [one / spread, zero]]),
        ]

    def operator(times, d):
        return (
            np.kron(terms[0], np.eye(len(d)))
            + np.kron(terms[1], times(np.cos))
            + np.kron(np.diag(spread), d**2)
        )

    system = bv.System.polynomial(coefficients, wavelength=2 * np.pi, smooth=True)
    curves = bv.stability(system, bv.Circle(0.5, 0.1)).curves
    assert curves.values.size > 10
    for number, value in list(zip(curves.numbers, curves.values, strict=True))[
        :: len(curves.values) // 3
    ]:
        assert np.abs(hill.spectrum(operator, 2 * np.pi, number, 9) - value).min() < 1e-8


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
@pytest.mark.slow
def test_drawn_waves(seed):
    assert trains.outcome(seed)[1] in ("stable", "unstable")


@pytest.mark.slow
def test_a_failure_keeps_its_best_iterate():
    with pytest.raises(bv.ProfileError, match="decays at every height") as caught:
        bv.Wave(KS, wavelength=5, guess="sin(2*pi*x/5)")
    assert caught.value.best.x[-1] < 5


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"wavelength": 7}, "needs a guess"),
        ({"wavelength": -7, "guess": 0}, "positive"),
        ({"wavelength": 7, "guess": 0, "left": 0}, "takes no such left"),
        ({"wavelength": 7, "guess": 0, "mean": {"u_x": 0}}, "no derivative"),
        (
            {"wavelength": 7.85, "formula": "2.5*sin(0.8*x)"},
            "away from the nearest periodic solution",
        ),
    ],
)
def test_bad_descriptions(description, message):
    with pytest.raises(bv.InputError, match=message):
        bv.Wave(KS, **description)


def test_a_wavelength_that_is_no_period():
    with pytest.raises(bv.InputError, match="does not repeat"):
        bv.stability(bv.System(lambda x, lam: [[0, 1], [lam + np.cos(x), 0]], wavelength=6))
    with pytest.raises(bv.InputError, match="do not repeat"):
        bv.Wave(bv.PDE("u_t = u_xx + cos(x)*u", "u"), wavelength=6, formula=0)
    with pytest.raises(bv.InputError, match="Give its wavelength"):
        bv.System(lambda x, lam: [[0, 1], [lam, 0]], bloch=1)
