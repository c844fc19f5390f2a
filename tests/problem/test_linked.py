"""Conditions that link both ends, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import mathieu_a, mathieu_b

import bvevans as bv
from tests.problem.test_singular import METHODS, between, second_order


def repeating(length, factor=1):
    return bv.Linked(0, length, np.hstack([factor * np.eye(2), -np.eye(2)]))


def string(ends):
    return second_order(lambda x, lam: lam, ends=ends)


@pytest.mark.parametrize("method", METHODS)
def test_slopes_that_agree(method):
    """y(0) = 0 and y'(pi) = y'(0)."""
    system = string(bv.Linked(0, np.pi, [[1, 0, 0, 0], [0, 1, 0, -1]]))
    expected = [-16, -16, -4, -4, 0] if method == "projective" else [-4, -4, 0]
    assert between(system, expected[0] - 2, 2, method=method) == pytest.approx(expected, abs=1e-6)
    assert system.n == 2


def test_mathieu_is_periodic_and_antiperiodic():
    def edges(factor):
        ends = repeating(np.pi, factor)
        return between(second_order(lambda x, a: 2 * np.cos(2 * x) - a, ends=ends), -2, 6)

    assert edges(1) == pytest.approx([mathieu_a(0, 1), mathieu_b(2, 1), mathieu_a(2, 1)], abs=1e-8)
    assert edges(-1) == pytest.approx([mathieu_b(1, 1), mathieu_a(1, 1)], abs=1e-8)


def test_a_complex_factor():
    found = between(string(repeating(2 * np.pi, np.exp(0.6j * np.pi))), -2, 1)
    assert found == pytest.approx([-(1.3**2), -(0.7**2), -(0.3**2)], abs=1e-8)


def test_a_link_that_depends_on_lambda():
    """A ring with a bead of mass 1. Its odd modes do not move the bead."""
    bead = bv.Linked(-1, 1, lambda lam: [[1, 0, -1, 0], [-lam, 1, 0, -1]])
    even = brentq(lambda k: 2 * np.sin(k) + k * np.cos(k), 1.6, 3)
    assert between(string(bead), -12, 1) == pytest.approx([-(np.pi**2), -(even**2), 0], abs=1e-8)


def test_the_eigenfunction_covers_the_interval():
    mode = bv.eigenfunction(string(repeating(2 * np.pi, np.exp(0.6j * np.pi))), -0.09)
    assert mode.x[[0, -1]] == pytest.approx([0, 2 * np.pi]) and (np.diff(mode.x) > 0).all()
    assert mode.values[:, 0] / mode.values[0, 0] == pytest.approx(np.exp(0.3j * mode.x), abs=1e-7)


def test_verdict_on_a_ring():
    ring = second_order(lambda x, lam: lam + 2 * np.cos(2 * x), ends=repeating(np.pi))
    assert bv.stability(ring).unstable == pytest.approx([-mathieu_a(0, 1)], abs=1e-8)
    damped = second_order(lambda x, lam: lam + 1 + 2 * np.cos(2 * x), ends=repeating(np.pi))
    assert bv.stability(damped).verdict == "stable"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ends": bv.Linked(0, 1, [[1, 0], [0, 1]])}, "2 finite rows of length 4"),
        ({"ends": bv.Linked(0, 1, [[1, 0, -1, 0], [2, 0, -2, 0]])}, "not independent"),
        ({"ends": bv.Linked(0, 1, lambda lam: [[1, 0, -1, 0], [abs(lam), 1, 0, -1]])}, "analytic"),
        ({"ends": repeating(1), "left": bv.Wall(0, [[1, 0]])}, "left and right are left out"),
        ({"left": repeating(1)}, "ends=Linked"),
        ({"ends": repeating(1), "k": 1}, "Leave k out"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(bv.InputError, match=message):
        between(second_order(lambda x, lam: lam, **options), -2, 1)
