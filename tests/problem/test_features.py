"""Jumps, kinks and narrow features that were not declared."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bvevans as bv
from tests.wells import assert_finds

CIRCLE = bv.Circle(0, 5)
KNOTS = np.linspace(-1, 1, 41)
STEPS = np.sort(np.random.default_rng(0).uniform(-1, 1, 20))


def string(weight, shift=0.0):
    walls = {"left": bv.Wall(shift - 1, [1, 0]), "right": bv.Wall(shift + 1, [1, 0])}
    return bv.System(lambda x, lam: [[0, 1], [lam * weight(x - shift), 0]], **walls)


def well(depth):
    return bv.System(lambda x, lam: [[0, 1], [lam - depth(x), 0]])


def shot(coefficient, stops, state):
    """u'' = coefficient u, by an integrator that is told of every break."""
    for a, b in zip(stops, stops[1:], strict=False):

        def slope(x, w, a=a, b=b):
            return [w[1], coefficient(min(max(x, a + 1e-15), b - 1e-15)) * w[0]]

        state = solve_ivp(slope, (a, b), state, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    return state


def root_near(function, guess):
    below, above = function(guess - 1e-6), function(guess + 1e-6)
    assert below * above < 0
    return guess - 1e-6 * (below + above) / (above - below)


def jumps_of(system):
    return np.sort(np.concatenate([end.position(end.jumps) for end in system.ends]))


WEIGHTS = {
    "jumps": (lambda x: abs(x) < 0.5, [-0.5, 0.5]),
    "bead": (lambda x: 500 * (abs(x) < 1e-3), [-1e-3, 1e-3]),
    "narrowest bead": (lambda x: 0.5 + 5000 * (abs(x - 0.3217) < 1e-4), [0.3216, 0.3218]),
    "kink": (lambda x: 1 + abs(x - 0.25), [0.25]),
    "second derivative": (lambda x: 1 + 5 * max(x - 0.3, 0) ** 2, [0.3]),
    "third derivative": (lambda x: 1 + max(x + 0.5, 0) ** 3, [-0.5]),
    "weak jump": (lambda x: 1 + math.sin(3 * x) / 2 + 1e-6 * (x > 0.41), [0.41]),
    "by the matching point": (lambda x: 1 + (x > 1e-7), [1e-7]),
    "by a wall": (lambda x: 1 + 1e4 * (x < -0.99999), [-0.99999]),
    "many": (lambda x: 1 + np.searchsorted(STEPS, x) % 2, STEPS),
    "linear data": (lambda x: np.interp(x, KNOTS, np.cos(KNOTS)), np.delete(KNOTS, [0, 20, 40])),
    "cusp": (lambda x: 1 + abs(x - 0.3) ** 0.5, [0.3]),
}


@pytest.mark.parametrize("name", WEIGHTS)
def test_between_walls(name):
    weight, breaks = WEIGHTS[name]
    system, stops = string(weight), np.union1d(breaks, [-1, 0, 1])
    found = bv.eigenvalues(system, CIRCLE)
    exact = root_near(
        lambda lam: shot(lambda x: lam * weight(x), stops, [0, 1])[0], found.values[0].real
    )
    assert found.values == pytest.approx([exact], abs=1e-9)
    assert jumps_of(system) == pytest.approx(breaks, abs=1e-3 if "derivative" in name else 1e-10)


@pytest.mark.parametrize(
    ("depth", "stops"),
    [
        (lambda x: 2 / math.cosh(x) ** 2 + 100 * (abs(x - 0.3) < 1e-3), [0.299, 0.301]),
        (lambda x: 2 / math.cosh(x) ** 2 + 500 * math.exp(-4e6 * (x - 0.7) ** 2), [0.697, 0.703]),
        (lambda x: 3 * math.exp(-2 * abs(x - 0.3)), [0.3]),
        (lambda x: 1000 * (abs(x - 0.3217) < 1e-3), [0.3207, 0.3227]),
    ],
    ids=["bead on a well", "bump on a well", "kink", "bead alone"],
)
def test_on_the_line(depth, stops):
    def mismatch(lam):
        u, slope = shot(lambda x: lam - depth(x), [-16, *stops, 16], [1, lam**0.5])
        return slope + lam**0.5 * u

    system = well(depth)
    found = bv.eigenvalues(system, bv.Circle(1.3, 1), tol=1e-10)
    assert found.values == pytest.approx([root_near(mismatch, found.values[0].real)], abs=1e-9)
    assert system.rate_unit == 1


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation", "shooting", "exterior"])
def test_a_square_well_by_every_method(method):
    def evans(lam):
        inner, outer = np.sqrt(2 - lam), np.sqrt(lam)
        odd = (outer**2 - inner**2) / (inner * outer) * np.sin(2 * inner)
        return np.exp(-2 * outer) * (2 * np.cos(2 * inner) + odd)

    points = np.array([0.5, 1 + 1j])
    values = bv.evans(well(lambda x: 2 * (abs(x) < 1)), points, method=method).values
    assert values[1] / values[0] == pytest.approx(evans(points[1]) / evans(points[0]), rel=1e-8)


def test_a_stiff_bead_is_meshed_though_another_feature_is_taller():
    def coefficient(x, lam):
        return lam * (1 + 4e5 * (0.4 < x < 0.41)) + 1e7 * (-0.5 < x < -0.4995)

    walls = {"left": bv.Wall(-1, [1, 0]), "right": bv.Wall(1, [1, 0])}
    system = bv.System(lambda x, lam: [[0, 1], [coefficient(x, lam), 0]], **walls)
    stops = [-1, -0.5, -0.4995, 0.4, 0.41, 1]
    exact = [shot(lambda x, z=z: coefficient(x, z), stops, [0, 1])[0] for z in (-1, -3)]
    values = bv.evans(system, [-1, -3]).values
    assert values[1] / values[0] == pytest.approx(exact[1] / exact[0], rel=1e-8)


def test_the_eigenfunction_of_a_bead():
    system = string(lambda x: 500 * (abs(x) < 1e-3))
    function = bv.eigenfunction(system, bv.eigenvalues(system, CIRCLE).values[0])
    outside, values = np.abs(function.x) > 1e-3, np.abs(function["W1"])
    assert np.ptp(values[outside][1:-1] / (1 - np.abs(function.x[outside][1:-1]))) < 1e-9
    assert function.residual < 1e-8


def test_a_bead_in_a_large_system():
    def coefficients(x):
        constant, linear = np.eye(40, k=20), np.zeros((40, 40))
        linear[39, 19] = 500 * (abs(x - 0.2) < 1e-4) * 10
        return [constant, linear]

    def mismatch(lam):
        rate = (-5000 * lam) ** 0.5
        return np.arctan(rate * 1.1999) + np.arctan(rate * 0.7999) + 2e-4 * rate - np.pi

    walls = {"left": bv.Wall(-1, np.eye(20, 40)), "right": bv.Wall(1, np.eye(20, 40))}
    found = bv.eigenvalues(bv.System.polynomial(coefficients, **walls), CIRCLE)
    assert_finds(found, [brentq(mismatch, -4, -1, xtol=1e-15)])


def test_noise_is_not_taken_for_jumps():
    system = string(lambda x: 1 + 1e-9 * math.sin(1e9 * x * x))
    assert_finds(bv.eigenvalues(system, CIRCLE, tol=1e-7), [-(np.pi**2) / 4], 1e-7)
    assert not jumps_of(system).size


def test_a_bead_that_the_floats_cannot_place_is_refused():
    with pytest.raises(bv.ConvergenceError, match="reached an error"):
        bv.eigenvalues(string(lambda x: 500 * (abs(x) < 1e-3), 1e7), CIRCLE)
