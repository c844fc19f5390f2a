"""The computed region holds every unstable eigenvalue, wherever it lies."""

import numpy as np
import pytest
from scipy.optimize import newton
from scipy.special import lambertw

import bvevans as bv
from cases.benchmarks.problems import cylinder, sech2
from tests.verdict.problems import assert_unstable, between_walls, kink_with, top_of_well


@pytest.mark.parametrize(("depth", "turn"), [(2.4, 40), (2.4, 300), (2.000003, 1e4), (1.9, 300)])
def test_an_island_far_up_the_axis(depth, turn):
    rhs = f"{{p}}_xx - {{p}} + {depth}*(1 - u^2)*{{p}}"
    equations = f"p_t = {rhs.format(p='p')} + {turn}*q", f"q_t = {rhs.format(p='q')} - {turn}*p"
    result, growth = bv.stability(kink_with(*equations, unknowns="u p q")), top_of_well(depth) - 1
    assert (result.excluded_by, result.unsearched) == (("tracking",), ())
    assert not result.radius_is_estimate
    if growth < 0:
        assert result.verdict == "stable"
    else:
        assert_unstable(result, [growth + 1j * turn, growth - 1j * turn], 1e-8)
        assert max(np.ptp(contour.points().imag) for contour in result.searched) < 10


def test_channel_flow_needs_no_region():
    def matrix(x, lam):
        inertia = 1 + 1e4 * (lam + 1j * (1 - x * x))
        return [[0, 1, 0, 0], [1, 0, 1, 0], [0, 0, 0, 1], [2e4j, 0, inertia, 0]]

    walls = {"left": bv.Wall(-1, np.eye(2, 4)), "right": bv.Wall(1, np.eye(2, 4))}
    assert_unstable(bv.stability(bv.System(matrix, **walls)), [0.00373967 - 0.23752649j])  # Orszag


@pytest.mark.parametrize("gain", [12, 100, 1e3])
def test_a_mode_that_clings_to_a_wall(gain):
    system = between_walls(lambda x, lam: [[0, 1], [lam + 1, 0]], 2, left=[gain, 1])
    assert_unstable(bv.stability(system), [gain**2 - 1], 1e-8 * gain**2)


def test_an_oscillator_that_is_weakly_tied_to_a_wall():
    wall = bv.Wall(0, lambda lam: [lam**2 - 0.2 * lam + 1e4, -0.01])
    exact = newton(lambda lam: lam**2 - 0.2 * lam + 1e4 + 0.01 * np.sqrt(lam + 1), 100j)
    result = bv.stability(bv.System(lambda x, lam: [[0, 1], [lam + 1, 0]], left=wall, smooth=True))
    assert_unstable(result, [exact, exact.conjugate()])


@pytest.mark.parametrize("growth", [1e-3, -1e-3])
def test_constant_coefficients_between_walls(growth):
    """The estimate fails only on a curve, and nowhere beside it."""
    system = between_walls(lambda x, lam: [[0, 1], [lam - 222j - 1 - growth, 0]], np.pi)
    result = bv.stability(system)
    assert result.verdict == ("unstable" if growth > 0 else "stable")
    assert result.unstable == pytest.approx([growth + 222j] * (growth > 0))


def test_a_shallow_well_behind_a_fast_rotation():
    system = bv.System(lambda x, lam: [[0, 1], [lam - 5000j + 0.99 - 2 * sech2(x), 0]], smooth=True)
    assert_unstable(bv.stability(system), [0.01 + 5000j])


@pytest.mark.parametrize(
    ("damping", "verdict"), [(0.1, "stable"), (0, "stable"), (-0.1, "unstable")]
)
def test_a_string(damping, verdict):
    result = bv.stability(between_walls(lambda x, lam: [[0, 1], [lam * (lam + damping), 0]], 3))
    assert result.verdict == verdict
    assert result.unstable.real == pytest.approx(np.full(len(result.unstable), -damping / 2))
    assert result.radius_is_estimate == (damping < 0)  # there are infinitely many


def test_a_string_that_buckles():
    result = bv.stability(between_walls(lambda x, lam: [[0, 1], [lam**2 - 2, 0]], np.pi))
    assert_unstable(result, [1])
    assert result.excluded_by == ("energy",)


def test_with_no_bound_the_verdict_says_what_was_left_out():
    """An undamped beam has eigenvalues all the way up the axis."""
    rows = np.eye(4)[::2]
    beam = between_walls(lambda x, lam: np.eye(4, k=1) - lam**2 * np.eye(4, k=-3), 1, rows, rows)
    result = bv.stability(beam)
    assert (result.verdict, result.radius_is_estimate) == ("undecided", True)
    assert "high frequency" in result.reason and "Re lambda <" in result.unsearched[-1].where
    within = bv.stability(beam, 20)
    assert (within.verdict, within.eigenvalues.kinds) == ("stable", ("neutral", "neutral"))
    assert within.eigenvalues.values.imag == pytest.approx([-(np.pi**2), np.pi**2])


@pytest.mark.slow
def test_a_cylinder_is_bounded_by_its_energy():
    problem = cylinder(25)
    result = bv.stability(problem.system())
    assert result.excluded_by == ("energy",)
    assert result.unstable[1:] == pytest.approx(problem.eigenvalues(), abs=1e-8)


def test_a_cylinder_with_a_fast_rotation():
    well = "3*sech(x)^2*(1 + 0*cos(y)) - 1"
    pde = bv.PDE([f"p_t = lap(p) + ({well})*p + 30*q", f"q_t = lap(q) + ({well})*q - 30*p"], "p q")
    result = bv.stability(bv.Wave(pde, formula=[0, 0], period=6, modes=4))
    assert_unstable(result, top_of_well(3) - 1 + np.array([30j, -30j]))


def test_a_delay_is_no_polynomial():
    """The well's top eigenvalue is 3, which leaves lam + 2 exp(-lam) = 0."""
    system = bv.System(
        lambda x, lam: [[0, 1], [lam + 3 + 2 * np.exp(-lam) - (3 + 3**0.5) * sech2(x), 0]],
        smooth=True,
    )
    assert_unstable(bv.stability(system), [lambertw(-2), lambertw(-2, -1)])


@pytest.mark.parametrize("turn", [0.482, 0.7, 1.3])
def test_two_walls_make_a_damped_wall_mode_grow(turn):
    """Alone, the right wall's mode lies just left of the axis, where the gain has a narrow peak."""
    rate = newton(lambda k: k * np.tanh(3.6 * k) - 0.435, 0.5)
    mass = rate**2 - 1e-6 - 1j * turn
    system = between_walls(lambda x, lam: [[0, 1], [lam + mass, 0]], 3.6, [0, 1], [-0.435, 1])
    assert_unstable(bv.stability(system), [1e-6 + 1j * turn], 1e-8)


def test_a_pole_outside_a_given_region_does_no_harm():
    def matrix(x, lam):
        return [[0, 1], [lam + 1 - (6 + 0 / (lam - 1) / (lam - 2)) * sech2(x), 0]]

    assert_unstable(bv.stability(bv.System(matrix, smooth=True), bv.Circle(3, 0.5)), [3])


def test_two_jumps_that_reflect_more_than_they_let_through():
    """Two point wells, -4 delta(x -+ 0.35), with the kinks of v taken out of W."""

    def matrix(x, lam):
        kinks = np.array([[1, 0], [-2.0 * (np.sign(x - 0.35) + np.sign(x + 0.35)), 1]])
        return np.linalg.solve(kinks, [[0, 1], [lam + 1, 0]] @ kinks)

    rates = [newton(lambda k, s=s: k - 2 - 2 * s * np.exp(-0.7 * k), 2) ** 2 - 1 for s in (-1, 1)]
    assert_unstable(bv.stability(bv.System(matrix, jumps=[-0.35, 0.35])), rates)
