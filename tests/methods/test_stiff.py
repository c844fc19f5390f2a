"""Layers, fast modes and fast phases, and a search that is stopped."""

import time

import numpy as np
import pytest

import bvevans as bv
from bvevans.spectrum.phases import fast_winding
from bvevans.support import chebyshev
from cases.benchmarks.problems import coupled, cylinder


@pytest.mark.parametrize("method", ["projective", "conjugation"])
def test_a_critical_layer(method):
    """Taylor-Goldstein. The layer moves with lambda, and is 3e-4 wide on the left of the contour."""

    def matrix(z, s):
        t = np.tanh(30 * (z - 0.5))
        d = t / 3 - 1j * s / 15
        return [[0, 1], [225 - 600 * t * (1 - t * t) / d - 15 * (1 - t * t) / d**2, 0]]

    system = bv.System(matrix, left=bv.Wall(0, [1, 0]), right=bv.Wall(1, [1, 0]))
    found = bv.eigenvalues(system, bv.Rectangle((0.05, 6), (-6, 6)), method=method)
    assert found.values == pytest.approx([0.870857372], abs=1e-8)
    assert found.evidence.evaluations < 1000


@pytest.mark.slow
def test_a_shock_into_near_vacuum():
    assert bv.load_case("mhd1d", v_plus=1e-6).run().verdict == "stable"


def test_fast_modes_are_left_out():
    problem = cylinder(51)
    found = bv.eigenvalues(problem.system(), problem.contour)
    assert found.values == pytest.approx(problem.eigenvalues(), abs=1e-8)
    assert max(record.equations for record in found.evidence.records) < 60


@pytest.mark.parametrize("strength", [0.0, 2.0])
def test_an_eigenvalue_that_hides_in_a_fast_mode(strength):
    """Mode 30 has a well so deep that its ground state comes up to 2, if it is not coupled."""
    rates, ell = np.arange(32.0) ** 2 + 1, np.sqrt(903)
    wells = np.diag(np.where(np.arange(32) == 30, ell * (ell + 1), 0.0))
    wells[0, 30] = strength  # one way only, so the eigenvalues stay
    zero, one = np.zeros((32, 32)), np.eye(32)

    def coefficients(x):
        return [
            np.block([[zero, one], [np.diag(rates) - wells / np.cosh(x) ** 2, zero]]),
            np.block([[zero, zero], [one, zero]]),
        ]

    system = bv.System.polynomial(coefficients, smooth=True)
    assert bv.eigenvalues(system, bv.Circle(2, 1.5)).values == pytest.approx([2], abs=1e-8)


@pytest.mark.slow
def test_values_that_are_guided_by_the_slow_modes():
    problem = cylinder(45)
    points = problem.circle(64)[:20]
    guided = bv.evans(problem.system(), points)
    plain = bv.evans(problem.system(), points[::3], interpolate=False)
    assert any(record.equations for record in guided.evidence.records)
    assert np.abs(np.expm1(guided.log_values[::3] - plain.log_values)).max() < 2e-8


@pytest.mark.parametrize("channels", [3, 17])
def test_the_conjugator_solves_its_newton_system(channels):
    problem = coupled(channels)
    system, lam = problem.system(), 1.5 + 0.4j
    _, right = bv.solutions(system, lam, method="conjugation")
    limit, far = system.limits(lam)[1], right.values[0]
    moved = limit @ far
    assert np.abs(moved - far @ np.linalg.lstsq(far, moved)[0]).max() < 1e-6 * np.abs(moved).max()
    if channels == 3:
        values = np.linalg.solve(system.sampler.solutions_to_user(np.eye(problem.n)), right.values)
        rows = right.matrix() @ values.swapaxes(1, 2).ravel()
        assert (
            np.count_nonzero(np.abs(rows) > 1e-9) == channels
        )  # the diagonal of P = I at the far end


def test_a_phase_that_turns_many_times_between_nodes():
    t = chebyshev.nodes(32)
    exact = 3000j * np.sqrt(1 + t) + 40 * t
    wrapped = exact.real + 1j * np.angle(np.exp(1j * exact.imag))
    assert np.ptp((fast_winding(wrapped) - exact).imag) < 1e-8
    noise = np.random.default_rng(0).uniform(-3, 3, (200, 17))
    assert all(fast_winding(1j * phases) is None for phases in noise)


def test_a_time_limit_keeps_what_was_found():
    def stall(stage, done):
        if stage == "excluding":
            time.sleep(3.1)

    pulse = bv.Wave(bv.PDE("u_t = u_xx - u + 1.2*u^1.5", "u"), guess="sech(x/4)^4")
    result = bv.stability(pulse, time_limit=1e-9)
    assert result.verdict == "undecided" and "time limit" in result.reason
    well = bv.System(lambda x, lam: [[0, 1], [lam + 0.5 - 2 / np.cosh(x) ** 2, 0]], smooth=True)
    result = bv.stability(well, time_limit=3, progress=stall)
    assert (
        result.unstable == pytest.approx([0.5]) and "while excluding" in result.unsearched[-1].why
    )


def faint_tail(x, lam):
    """A well on a plateau that falls off over thousands of its widths."""
    return [[0, 1], [lam - 6 / np.cosh(min(abs(x), 300)) ** 2 - 0.01 / np.cosh(x / 300), 0]]


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation"])
def test_a_faint_tail_is_cut_short(method):
    system = bv.System(faint_tail, smooth=True)
    found = bv.eigenvalues(system, bv.Circle(2.5, 2), method=method, tol=1e-9)
    x, step = np.linspace(-25, 25, 401, retstep=True)
    apart = np.subtract.outer(*[np.arange(len(x))] * 2)
    second = np.where(apart, -2 * (-1.0) ** apart / np.maximum(apart**2, 1), -(np.pi**2) / 3)
    direct = second / step**2 - np.diag([faint_tail(point, 0)[1][0] for point in x])
    assert found.values == pytest.approx(np.linalg.eigvalsh(direct)[-2:], abs=1e-9)
    assert found.evidence.domain[1] < 200 < system.domain_for(1e-5)[1]


def test_a_tail_is_kept_where_the_gap_closes():
    """The contour passes the branch point at 10i, which is none of its extremes. The plateau has
    eigenvalues of its own there."""
    system = bv.System(lambda x, lam: faint_tail(x, lam - 10j), smooth=True)
    deep = bv.Polygon([0.5, 9, 9 + 20j, 0.5 + 20j, 0.5 + 11j, 0.009 + 10j, 0.5 + 9j])
    inner = bv.Polygon([0.009 + 10j, 0.5 + 9j, 0.5 + 11j])
    near = bv.winding_number(system, inner).count
    assert near > 0 and bv.winding_number(system, deep).count == near + 2
