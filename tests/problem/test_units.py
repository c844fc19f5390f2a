"""Scaling lambda, x or an unknown, or moving the wave, only scales the eigenvalues."""

import math

import numpy as np
import pytest

import bvevans as bv
from cases.benchmarks.problems import ratio_errors
from tests.wells import assert_finds, well, well_log_evans


def sech2(x):
    decay = math.exp(-2 * abs(x))
    return 4 * decay / (1 + decay) ** 2


def pulse(x, lam):
    return [[0, 1], [lam - 6 * sech2(x), 0]]


def string(x, lam):
    return [[0, 1], [lam, 0]]


def front(x, lam):
    u = (1 - math.tanh(x / 8**0.5)) / 2
    return [[0, 1], [lam + 3 * u * u - 2.6 * u + 0.3, -0.2 * 2**0.5]]


def driven(x, lam):
    well, drive = lam - 6 * sech2(x), sech2(x)
    return [[0, 1, 0, 0], [well, 0, drive, 0], [0, 0, 0, 1], [0, 0, lam + 1, 0]]


def two_strings(x, lam):
    return [[0, 1, 0, 0], [lam, 0, 0, 0], [0, 0, 0, 1], [0, 0, lam, 0]]


FIXED, JOINED = [[1, 0]], [[1, 0, -1, 0], [0, 1, 0, 1]]
# A, the walls, the centre and the radius of a circle, and the eigenvalues in it.
PROBLEMS = {
    "pulse": (pulse, [], (2.5, 2), [1, 4]),
    "front": (front, [], (0.1, 0.3), [0]),
    "overflow": (
        lambda x, lam: [[0, 1], [lam + 1 - 6 / math.cosh(x) ** 2, 0]],
        [],
        (1.5, 2),
        [0, 3],
    ),
    "pole": (lambda x, lam: pulse(x, 1 / lam), [], (1, 0.3), [1]),
    "weight": (lambda x, lam: [[0, 1], [1 - lam * sech2(x), 0]], [], (4, 3), [2, 6]),
    "driven": (driven, [], (2.5, 2), [1, 4]),
    "half line": (pulse, [(0, FIXED)], (2.5, 2), [1]),
    "robin": (string, [(0, lambda lam: [[6 - lam, 1]])], (5, 4), [4]),
    "string": (string, [(0, FIXED), (np.pi, FIXED)], (0, 5), [-4, -1]),
    "joined": (two_strings, [(0, JOINED), (np.pi / 2, np.eye(4)[::2])], (0, 5), [-4, -1]),
    "rod": (lambda x, lam: string(x, 0), [(0, FIXED), (1, lambda lam: [[lam, 1]])], (0, 5), [-1]),
}


def check(name, rate, length, size, shift, **options):
    matrix, walls, (centre, radius), exact = PROBLEMS[name]
    sizes = np.repeat([size, 1], len(matrix(0, 1)) // 2)
    factors = sizes[:, None] / sizes / length

    def wall(x, rows):
        scaled = (lambda lam: rows(lam / rate) / sizes) if callable(rows) else rows / sizes
        return bv.Wall((x + shift) * length, scaled)

    ends = {side: wall(*given) for side, given in zip(("left", "right"), walls, strict=False)}
    system = bv.System(lambda x, lam: matrix(x / length - shift, lam / rate) * factors, **ends)
    found = bv.eigenvalues(system, bv.Circle(centre * rate, radius * rate), **options)
    assert found.values / rate == pytest.approx(exact, abs=3e-8)
    assert found.errors.max() < 1e-6 * rate
    assert rate / 1000 < system.rate_unit < 1000 * rate
    assert math.log2(system.rate_unit).is_integer()


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("units", [(1e-20, 1e20, 1e20, 1037), (1e20, 1e-20, 1e-20, -1e6)])
def test_all_units_at_once(name, units):
    check(name, *units)


@pytest.mark.parametrize("method", ["polar", "conjugation", "shooting", "exterior"])
def test_every_method(method):
    check("string", 1e-20, 1e-20, 1e20, 3, method=method)


def test_a_wave_that_is_at_no_round_number():
    check("pulse", 1, 1, 1, 987654.3)


def test_vectorised_coefficients_and_an_eigenfunction():
    def coefficients(x):
        constant = np.zeros((len(x), 2, 2))
        constant[:, 0, 1], constant[:, 1, 0] = 1, -6e18 / np.cosh(1e9 * x - 1000) ** 2
        return [constant, [[0, 0], [-1e38, 0]]]

    system = bv.System.polynomial(coefficients, vectorized=True)
    assert_finds(bv.eigenvalues(system, bv.Circle(-2.5e-20, 2e-20)), [-4e-20, -1e-20], 1e-27)
    function = bv.eigenfunction(system, -4e-20)
    shape = np.abs(function["W1"]) / np.abs(function["W1"]).max()
    exact = np.cosh(1e9 * function.x - 1000) ** -2
    np.testing.assert_allclose(shape, exact / exact.max(), atol=1e-7)


def test_values_of_d_scale():
    points = np.array([3, 3 + 1j, 2 + 2j])
    found = bv.evans(bv.System(lambda x, lam: well()(x, 1e20 * lam)), 1e-20 * points)
    assert ratio_errors(found.log_values, well_log_evans(points)).max() < 1e-8


def test_an_ordinary_problem_keeps_its_units():
    system = bv.System(lambda x, lam: pulse(x - 40, lam / 30))
    assert (system.rate_unit, system.matching_point, system.sampler.scale) == (1, 0, None)


def test_a_root_is_located_well_within_a_tiny_contour():
    found = bv.eigenvalues(bv.System(pulse), bv.Circle(1 + 3e-7, 1e-6), tol=1e-3)
    assert_finds(found, [1])
    assert found.errors.max() <= 1e-8


def test_a_wave_that_cannot_be_found_is_refused_until_it_is_pointed_out():
    def matrix(x, lam):
        return pulse(x - 3.21987654e8, lam)

    def overflowing(x, lam):
        return [[0, 1], [lam - 6 / np.cosh(x - 3.21987654e8) ** 2, 0]]

    with pytest.raises(bv.InputError, match="was not found. Give a matching_point"):
        bv.eigenvalues(bv.System(overflowing), bv.Circle(2.5, 2))
    system = bv.System(matrix, matching_point=3.21987654e8)
    assert_finds(bv.eigenvalues(system, bv.Circle(2.5, 2), tol=1e-5), [1, 4], 1e-5)
