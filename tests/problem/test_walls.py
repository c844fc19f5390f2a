import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bvevans as bv
from cases.benchmarks.problems import ratio_errors
from tests.wells import assert_finds, well

METHODS = ["projective", "polar", "conjugation", "shooting", "exterior"]


def string(x, lam):
    return np.array([[0, 1], [lam, 0]])


@pytest.mark.parametrize("method", METHODS)
def test_d_on_an_interval_with_a_condition_that_depends_on_lambda(method):
    system = bv.System(string, left=bv.Wall(1, [1, 0]), right=bv.Wall(3, lambda lam: [[lam, 1]]))
    points = np.array([1, 2j, -3 + 0.5j])
    mu = np.sqrt(points)
    exact = np.log(np.cosh(2 * mu) + mu * np.sinh(2 * mu))
    assert ratio_errors(bv.evans(system, points, method=method).log_values, exact).max() < 1e-8


def test_a_string_and_its_eigenfunction():
    system = bv.System(string, left=bv.Wall(0, [1, 0]), right=bv.Wall(np.pi, [1, 0]))
    assert_finds(bv.eigenvalues(system, bv.Circle(0, 30)), -(np.arange(1, 6) ** 2))
    function = bv.eigenfunction(system, -1)
    np.testing.assert_allclose(np.abs(function["W1"]), np.sin(function.x), atol=1e-9)


@pytest.mark.parametrize("method", METHODS[:4])
@pytest.mark.parametrize(
    ("side", "rows", "inside"), [("left", [1, 0], [1]), ("right", [0, 1], [4])]
)
def test_a_half_line_keeps_the_odd_or_the_even_modes(side, rows, inside, method):
    system = bv.System(well(), **{side: bv.Wall(0, rows)})
    assert_finds(bv.eigenvalues(system, bv.Circle(2.5, 2), method=method), inside)


def test_a_half_line_with_a_condition_that_depends_on_lambda():
    system = bv.System(string, left=bv.Wall(0, lambda lam: [[6 - lam, 1]]))  # mu = 6 - mu^2
    assert_finds(bv.eigenvalues(system, bv.Circle(5, 4)), [4])


def test_the_buckling_load_of_a_beam_with_a_weak_spot():
    def matrix(x, lam):  # W = (y, y', E y'', (E y'')')
        stiffness = 1 - 0.9 * np.exp(-4 * (x - 5) ** 2)
        return [[0, 1, 0, 0], [0, 0, 1 / stiffness, 0], [0, 0, 0, 1], [-1, 0, -lam / stiffness, 0]]

    system = bv.System(matrix, left=bv.Wall(0, np.eye(2, 4)), right=bv.Wall(10, np.eye(2, 4)))
    result = bv.eigenvalues(system, bv.Circle(0, 2), tol=1e-11)
    assert result.values == pytest.approx([1.6137583181], abs=1e-9)  # as published

    def determinant(lam):
        def slope(x, w):
            return (matrix(x, lam) @ w.reshape(4, 2)).ravel()

        run = solve_ivp(slope, (0, 10), np.eye(4, 2, -2).ravel(), "DOP853", rtol=1e-13, atol=1e-13)
        return np.linalg.det(run.y[:4, -1].reshape(2, 2))

    assert result.values == pytest.approx([brentq(determinant, 1.6, 1.63)], abs=1e-11)


def test_an_initial_value_problem_has_no_eigenvalues():
    system = bv.System(string, left=bv.Wall(-1, np.eye(2)), right=bv.Wall(1, []))
    assert bv.eigenvalues(system, bv.Circle(0, 1000)).count == 0


@pytest.mark.parametrize(
    ("walls", "message"),
    [
        ((bv.Wall(0, [1, 0]), bv.Wall(1, np.eye(2))), "do not add to n = 2"),
        ((bv.Wall(0, [1, 0, 0]), None), "rows of length 2"),
        ((bv.Wall(0, [[1, 0], [2, 0]]), None), "not independent"),
        ((bv.Wall(1, [1, 0]), bv.Wall(0, [1, 0])), "must lie to the left"),
        ((bv.Wall(0, lambda lam: [abs(lam), 1]), None), "not analytic"),
    ],
)
def test_bad_walls_are_refused(walls, message):
    with pytest.raises(bv.InputError, match=message):
        bv.eigenvalues(bv.System(string, left=walls[0], right=walls[1]), bv.Circle(2, 1))
