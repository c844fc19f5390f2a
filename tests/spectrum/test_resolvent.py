"""Large systems have their zeros refined from one factorisation a level."""

import numpy as np
import pytest

import bvevans as bv
from cases.benchmarks import problems

CHANNELS = 32
MIXING = np.linalg.qr(np.random.default_rng(1).standard_normal((2 * CHANNELS, 2 * CHANNELS)))[0]


def wells(levels, powers=(1.0,), ell=1.0, declared=True, **options):
    """v'' + ell (ell + 1) sech^2 v = (ell^2 - levels + f) v, so f(lam) is an eigenvalue of `levels`.

    f has the coefficients `powers` from lam on, or is a function. The other channels have no eigenvalue.
    """
    levels = np.atleast_2d(levels)
    mass = np.diag(np.linspace(2, 4, CHANNELS) + ell**2).astype(levels.dtype)
    mass[: len(levels), : len(levels)] = ell**2 * np.eye(len(levels)) - levels
    one, zero = np.eye(CHANNELS), np.zeros((CHANNELS, CHANNELS))
    free = MIXING @ np.block([[zero, one], [mass, zero]]) @ MIXING.T
    lower = MIXING @ np.block([[zero, zero], [one, zero]]) @ MIXING.T

    def constant(x):
        return free - ell * (ell + 1) * problems.sech2(x) * lower

    if declared:
        return bv.System.polynomial(
            lambda x: [constant(x), *(c * lower for c in powers)], smooth=True, **options
        )
    f = powers if callable(powers) else np.polynomial.Polynomial([0, *powers])
    return bv.System(lambda x, lam: constant(x) + f(lam) * lower, smooth=True, **options)


def shifts(found):
    return {record.lam for record in found.evidence.records if record.arnoldi_steps}


def check(found, exact, tol=1e-8):
    misses = np.abs(found.values[:, None] - exact).min(axis=1)
    assert (
        found.count == len(exact) and np.abs(found.values[:, None] - exact).min(axis=0).max() < tol
    )
    assert (misses <= 3 * found.errors).all()


@pytest.mark.parametrize("problem", [problems.coupled(32, seed=3), problems.cylinder(41, 6.0, 0.4)])
def test_each_fine_level_is_factorised_once(problem):
    found = bv.eigenvalues(problem.system(), problem.contour, workers=1)
    assert np.abs(found.values - problem.eigenvalues()).max() < 1e-8
    records = found.evidence.records
    assert len(shifts(found)) == 2 and all(record.arnoldi_steps for record in records[-4:])
    assert max(record.intervals for record in records[:-4]) < records[-1].intervals


@pytest.mark.parametrize(
    ("levels", "exact"),
    [
        ([[0.5]], [0.5]),
        ([[0.6, 0.2], [-0.2, 0.6]], [0.6 + 0.2j, 0.6 - 0.2j]),
        ([[0.6, 0.43], [-0.43, 0.6]], [0.6 + 0.43j, 0.6 - 0.43j]),
        ([[0.5 + 0.1j, 0], [0, 0.8 - 0.2j]], [0.5 + 0.1j, 0.8 - 0.2j]),
        ([[0.5, 3], [0, 0.7]], [0.5, 0.7]),
    ],
)
def test_real_complex_and_far_from_normal(levels, exact):
    found = bv.eigenvalues(wells(levels, ell=1.0), bv.Circle(0.7, 0.5), workers=1)
    check(found, np.array(exact))
    assert shifts(found)


@pytest.mark.parametrize("declared", [True, False])
def test_quadratic_in_lambda(declared):
    system = wells(np.diag([0.48, 0.96]), (0.4, 1.0), declared=declared)
    found = bv.eigenvalues(system, bv.Circle(0.7, 0.35), workers=1)
    check(found, np.sqrt(np.array([0.52, 1.0])) - 0.2)
    assert shifts(found)


def test_between_walls():
    one, zero, rates = (
        np.eye(CHANNELS),
        np.zeros((CHANNELS, CHANNELS)),
        2 - 0.95 * np.arange(CHANNELS),
    )
    terms = [
        np.block([[zero, one], [-np.diag(rates), zero]]),
        np.block([[zero, zero], [one, zero]]),
    ]
    left, right = (bv.Wall(x, np.hstack([one, zero])) for x in (0, np.pi))
    system = bv.System.polynomial(lambda x: terms, left=left, right=right)
    found = bv.eigenvalues(system, bv.Circle(0.5, 1.0), workers=1)
    check(found, rates[:2] - 1)
    assert shifts(found)


@pytest.mark.parametrize("coupling", [0.0, 1.0])
def test_a_double_eigenvalue_is_left_to_the_values_of_d(coupling):
    found = bv.eigenvalues(wells([[0.5, coupling], [0, 0.5]]), bv.Circle(0.7, 0.5), workers=1)
    assert found.multiplicities.tolist() == [2] and abs(found.values[0] - 0.5) < 1e-7
    assert not shifts(found)


def test_so_is_one_that_feels_the_far_ends():
    """It decays at the rate 0.1, so the subspaces of a shift would not do for it."""
    found = bv.eigenvalues(wells([[0.5]], ell=0.1), bv.Circle(0.7, 0.205), workers=1)
    check(found, np.array([0.5]))
    assert not shifts(found)


def test_and_a_system_that_is_no_polynomial():
    found = bv.eigenvalues(wells([[0.5]], np.sinh, declared=False), bv.Circle(0.6, 0.3), workers=1)
    check(found, np.arcsinh([0.5]))
    assert not shifts(found)


@pytest.mark.parametrize("tol", [1e-4, 1e-10, 1e-12])
def test_the_tolerance_holds(tol):
    found = bv.eigenvalues(wells(np.diag([0.5, 0.9])), bv.Circle(0.7, 0.5), tol=tol, workers=1)
    check(found, np.array([0.5, 0.9]), tol)
