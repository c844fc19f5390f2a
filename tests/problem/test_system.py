import math

import numpy as np
import pytest

import bvevans as bv
from cases.benchmarks.problems import kdv, nagumo, ratio_errors, sech2
from tests.wells import assert_finds, well, well_log_evans

CIRCLE = bv.Circle(2.5, 2.0)
POINTS = np.array([3, 3 + 1j, 2 + 2j, 0.5 + 1j])


def test_finds_limits_rate_and_dimension():
    system, speed = nagumo(0.3).system(), math.sqrt(2) * 0.2
    left, right = system.limits(2j)
    np.testing.assert_allclose(left, [[0, 1], [2j + 0.7, -speed]], atol=1e-14)
    np.testing.assert_allclose(right, [[0, 1], [2j + 0.3, -speed]], atol=1e-14)
    np.testing.assert_allclose(system.decay_rates, 1 / math.sqrt(2), rtol=0.02)
    assert (system.n, system.stable_dimension(1), system.is_real, system.is_pulse) == (
        2,
        1,
        True,
        False,
    )
    assert kdv().system().stable_dimension(1) == 1
    assert kdv().system().is_pulse


def test_domain_grows_with_the_tolerance():
    system = bv.System(well())
    for tol in (1e-4, 1e-8, 1e-12):  # the integral of sech^2 beyond M is 2 exp(-2M)
        half_width = math.log(2 / tol) / 2
        np.testing.assert_allclose(system.domain_for(tol), (-half_width, half_width), rtol=0.03)


@pytest.mark.parametrize(
    "options",
    [
        {"domain": (-18, 20)},
        {"decay_rate": 2.0},
        {"k": 1},
        {"limits": ([[[0, 1], [0, 0]], [[0, 0], [1, 0]]], lambda lam: [[0, 1], [lam, 0]])},
        {"matching_point": 0.7},
    ],
)
def test_each_property_can_be_given(options):
    assert_finds(bv.eigenvalues(bv.System(well(), **options), CIRCLE), [1, 4])


def test_the_function_stays_inside_a_given_domain():
    def matrix(x, lam):
        assert -15 <= x <= 16
        return well()(x, lam)

    assert bv.winding_number(bv.System(matrix, domain=(-15, 16)), CIRCLE).count == 2


def test_a_short_domain_is_refused_or_shows_in_the_error():
    system = bv.System(well(), domain=(-5, 5))
    with pytest.raises(bv.ConvergenceError, match="too short"):
        bv.eigenvalues(system, CIRCLE)
    with pytest.raises(bv.ConvergenceError, match="too short"):
        bv.evans(system, POINTS)
    assert_finds(bv.eigenvalues(system, CIRCLE, tol=1e-2), [1, 4], 1e-2)


def test_overflow_far_from_the_wave_is_harmless():
    system = bv.System(lambda x, lam: [[0, 1], [lam - 6 / math.cosh(3 * x / 3) ** 2, 0]])
    assert_finds(bv.eigenvalues(system, CIRCLE), [1, 4])


def test_vectorised_functions():
    def matrix(x, lam):
        result = np.zeros((len(x), 2, 2), complex)
        result[:, 0, 1], result[:, 1, 0] = 1, lam - 6 * sech2(x)
        return result

    def coefficients(x):
        return [matrix(x, 0).real, [[0, 0], [1, 0]]]

    for system in (
        bv.System(matrix, vectorized=True),
        bv.System.polynomial(coefficients, vectorized=True),
    ):
        assert_finds(bv.eigenvalues(system, CIRCLE), [1, 4])


def test_a_function_may_reuse_its_array():
    buffer = np.zeros((2, 2), complex)

    def matrix(x, lam):
        buffer[:] = well()(x, lam)
        return buffer

    assert_finds(bv.eigenvalues(bv.System(matrix), CIRCLE), [1, 4])


def test_a_polynomial_is_noticed_so_that_more_points_cost_no_more_calls():
    def calls(count):
        inside = []

        def matrix(x, lam):
            inside.append(abs(x) < 10)
            return well()(x, lam * lam)

        bv.evans(bv.System(matrix), np.linspace(1.5 + 0.2j, 2.5 + 0.5j, count))
        return sum(inside)

    assert calls(40) < 1.2 * calls(2)


@pytest.mark.parametrize(
    "change", [np.exp, lambda lam: lam + 1e-5 * np.exp(lam / 2), lambda lam: lam + 1 / lam]
)
def test_other_analytic_dependence_is_not_taken_for_a_polynomial(change):
    system = bv.System(lambda x, lam: well()(x, change(lam)))
    result = bv.evans(system, POINTS, rtol=1e-9)
    assert ratio_errors(result.log_values, well_log_evans(change(POINTS))).max() < 1e-9


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bv.System(np.eye(2)), "needs a function"),
        (lambda: bv.System(well(), domain=(3, -3)), "low < high"),
        (lambda: bv.System(well(), domain=(1, 3), matching_point=0), "matching point"),
        (lambda: bv.System(well(), k=5), "exceeds"),
        (lambda: bv.System(well(), decay_rate=-1), "positive"),
        (lambda: bv.System(well(), limits=(lambda lam: np.eye(2),) * 2), "differs from A"),
        (lambda: bv.System(lambda x: np.eye(2)), "TypeError"),
        (lambda: bv.System(lambda x, lam: np.ones((2, 3))), r"shape \(2, 3\) at x = 0"),
        (lambda: bv.System(lambda x, lam: [[0, 1], [lam + np.sin(x), 0]]), "does not settle"),
        (lambda: well(), "must be a System"),
    ],
)
def test_bad_systems_are_refused(build, message):
    with pytest.raises(bv.InputError, match=message):
        bv.eigenvalues(build(), CIRCLE)
