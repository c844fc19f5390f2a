"""Singular ends, against closed forms and a direct discretisation."""

import numpy as np
import pytest
from scipy.special import ai_zeros, jn_zeros, kv

import bvevans as bv

METHODS = ["projective", "polar", "conjugation"]
HALF_LINE = {"left": bv.Singular(0), "right": bv.Singular(np.inf)}
LINE = {"left": bv.Singular(-np.inf), "right": bv.Singular(np.inf)}


def second_order(potential, drift=lambda x: 0, **ends):
    """y'' = drift y' + potential y."""

    def matrix(x, lam):
        a = np.zeros((len(x), 2, 2), complex)
        a[:, 0, 1], a[:, 1, 0], a[:, 1, 1] = 1, potential(x, lam), drift(x)
        return a

    return bv.System(matrix, vectorized=True, **ends)


def between(system, left, right, **options):
    box = bv.Rectangle((left, right), ((left - right) / 4, (right - left) / 4))
    found = bv.eigenvalues(system, box, **options)
    return np.repeat(found.values, found.multiplicities)


def hydrogen():
    return second_order(lambda r, energy: 2 / r**2 - 2 / r - 2 * energy, **HALF_LINE)


def oscillator():
    return second_order(lambda x, energy: x**2 - energy, **LINE)


@pytest.mark.parametrize("method", METHODS)
def test_hydrogen(method):
    found = between(hydrogen(), -0.2, -0.045, method=method)
    assert found == pytest.approx([-1 / 8, -1 / 18], abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_oscillator(method):
    assert between(oscillator(), 0, 6, method=method) == pytest.approx([1, 3, 5], abs=1e-8)


@pytest.mark.parametrize("order", [0, 3])
def test_bessel(order):
    ends = {"left": bv.Singular(0), "right": bv.Wall(1, [[1, 0]])}
    drum = second_order(lambda r, lam: order**2 / r**2 - lam, lambda r: -1 / r, **ends)
    squares = jn_zeros(order, 3) ** 2
    assert between(drum, 1, squares[1:].mean()) == pytest.approx(squares[:2], abs=1e-7)


def test_legendre_has_two_points_away_from_the_origin():
    ends = {"left": bv.Singular(-1), "right": bv.Singular(1)}
    system = second_order(lambda x, lam: -lam / (1 - x**2), lambda x: 2 * x / (1 - x**2), **ends)
    assert between(system, -1, 13) == pytest.approx([0, 2, 6, 12], abs=1e-7)


def test_algebraic_tail():
    """y = 1 / (1 + x^2) exp(-sqrt(1 + x^2)) is positive, so it is the ground state of its potential."""

    def potential(x, lam):
        s = np.sqrt(1 + x**2)
        slope, bend = -2 * x / s**2 - x / s, (2 * x**2 - 2) / s**4 - 1 / s**3
        return lam - 1 + slope**2 + bend + 0.5

    result = bv.stability(second_order(potential, **LINE))
    assert result.verdict == "unstable"
    assert result.unstable == pytest.approx([0.5], abs=1e-8)
    assert result.essential == pytest.approx(-0.5)


def test_the_tail_of_a_radial_equation():
    """Outside a disc, y = K_2(sqrt(lam) r). D is its value at the wall, times an exponential."""
    ends = {"left": bv.Wall(1, [[1, 0]]), "right": bv.Singular(np.inf)}
    system = second_order(lambda r, lam: lam + 4 / r**2, lambda r: -1 / r, **ends)
    lam = np.array([1, 1e-4, 3j, 0.01 - 0.5j])
    found, root = bv.evans(system, lam, rtol=1e-9).values, np.sqrt(lam)
    exact = kv(2, root) * np.exp(root * system.matching_point)
    assert found / found[0] == pytest.approx(exact / exact[0], rel=1e-8)


def test_quartic_oscillator():
    x, h = np.linspace(-6, 6, 121, retstep=True)
    apart = np.subtract.outer(np.arange(len(x)), np.arange(len(x)))
    kinetic = np.where(apart, 2 * (-1.0) ** apart / np.maximum(apart**2, 1), np.pi**2 / 3) / h**2
    direct = np.linalg.eigvalsh(kinetic + np.diag(x**4))[:3]
    found = between(second_order(lambda x, energy: x**4 - energy, **LINE), 0, 9)
    assert found == pytest.approx(direct, abs=1e-8)


def test_airy_beside_a_wall():
    ends = {"left": bv.Wall(0, [[1, 0]]), "right": bv.Singular(np.inf)}
    found = between(second_order(lambda x, lam: x - lam, **ends), 0, 5)
    assert found == pytest.approx(-ai_zeros(2)[0], abs=1e-8)


def test_fourth_order_keeps_the_smooth_solutions():
    """lap(lap(u)) = lam u in a ball, with u = lap(u) = 0 on it, has lam = (k pi)^4."""

    def matrix(r, lam):
        return [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [lam, 0, 0, -4 / r]]

    wall = bv.Wall(np.pi, [[1, 0, 0, 0], [0, 2 / np.pi, 1, 0]])
    system = bv.System(matrix, left=bv.Singular(0), right=wall, smooth=True)
    assert between(system, 0.3, 20) == pytest.approx([1, 16], abs=1e-7)


def test_eigenfunctions_are_in_the_users_variables():
    for system, lam, exact in (
        (hydrogen(), -1 / 8, lambda r: r**2 * np.exp(-r / 2)),
        (oscillator(), 3, lambda x: x * np.exp(-(x**2) / 2)),
    ):
        mode = bv.eigenfunction(system, lam)
        values, expected = mode.values[:, 0], exact(mode.x)
        peak = np.abs(expected).argmax()
        assert values / values[peak] == pytest.approx(expected / expected[peak], abs=1e-6)


def test_verdict_in_a_confining_potential():
    def well(depth):
        return bv.stability(second_order(lambda x, lam: lam + x**2 - depth, **LINE))

    assert well(0.9).verdict == "stable"
    assert well(3.5).unstable == pytest.approx([0.5, 2.5], abs=1e-8)


@pytest.mark.parametrize(
    ("potential", "ends", "message"),
    [
        (lambda x, lam: lam - 1 / x**2, HALF_LINE, "oscillate without end"),
        (lambda x, lam: lam - x**2, LINE, "confining potential"),
        (lambda x, lam: lam + 2 + np.sin(x), LINE, "oscillates or is noisy"),
        (lambda x, lam: lam + 2 / x**2, {"left": bv.Wall(0, [[1, 0]])}, r"Singular\(0\)"),
        (lambda x, lam: lam + x**2, {"left": bv.Singular(np.inf)}, r"left=Singular\(-inf\)"),
        (lambda x, lam: lam + 2 / x**2, {"left": bv.Singular(0, count=3)}, "exceeds the size"),
    ],
)
def test_refusals(potential, ends, message):
    with pytest.raises(bv.InputError, match=message), np.errstate(all="ignore"):
        between(second_order(potential, **ends), 1, 2)


def test_odd_size_needs_a_count():
    system = bv.System(lambda x, lam: np.diag([1 / x, -1, lam]), left=bv.Singular(0))
    with pytest.raises(bv.InputError, match="count="):
        between(system, 1, 2)
