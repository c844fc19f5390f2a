"""Jacobians against finite differences, and the order of convergence."""

import math

import numpy as np
import pytest

import bvevans as bv
from bvevans.linalg import SOLVERS
from bvevans.linalg.dense import adjoint
from bvevans.methods import Conjugation, Polar, Projective
from bvevans.methods.newton import Driver
from cases.benchmarks.problems import coupled
from tests.wells import channels

C = 0.7


def noise(shape, seed):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


@pytest.fixture
def equations_of(monkeypatch):
    """The equations that a method hands to the driver, on a coarse mesh, with their solution."""

    def find(method, system):
        seen, solve = [], Driver.solve

        def watched(self, equations, guess=None):
            seen.append((equations, solve(self, equations, guess)))
            return seen[-1][1]

        monkeypatch.setattr(Driver, "solve", watched)
        bv.evans(system, [1 + 0.5j], method=method, rtol=math.inf)
        return seen[-1]

    return find


METHODS = [
    Polar(mesh=6, order=5),
    Projective(mesh=6, phase="random"),
    Conjugation(mesh=6, phase="random"),
]


@pytest.mark.parametrize(
    "system", [coupled(2).system(), channels([[0, 3], [0, -8]])], ids=["dense", "split"]
)
@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_jacobians_match_finite_differences(equations_of, method, system):
    equations, solution = equations_of(method, system)
    point, direction = solution + 0.01 * noise(solution.shape, 0), noise(solution.shape, 1)
    ahead, behind = (equations.residual(point + h * direction, C) for h in (1e-5, -1e-5))
    jacobian = equations.jacobian(point, C)
    for solver in "block", "banded":  # the structured and the assembled form
        recovered = SOLVERS[solver].factor(jacobian).solve((ahead - behind) / 2e-5, 1e-11)
        np.testing.assert_allclose(recovered, direction, atol=1e-6)


def test_the_assembled_polar_matrix_is_that_of_the_doubled_system(equations_of):
    equations, solution = equations_of(METHODS[0], coupled(2).system())
    matrices, (n, k) = equations.matrices(C), equations.frame.shape
    jacobian = equations.jacobian(solution, C)

    def doubled(vector):
        """The three equations as they are stated, with Omega~ free."""
        y = vector.reshape(*matrices.shape[:2], -1)
        omega = y[..., : n * k].reshape(*y.shape[:2], n, k)
        tilde = y[..., n * k : -1].reshape(*y.shape[:2], k, n)
        rest = np.eye(n) - omega @ tilde
        trace = np.trace(tilde @ matrices @ omega, axis1=2, axis2=3)
        parts = rest @ matrices @ omega, tilde @ adjoint(matrices) @ rest, trace
        slopes = np.concatenate([part.reshape(*y.shape[:2], -1) for part in parts], axis=2)
        residual = y - equations.steps[:, None, None] * (equations.radau.matrix @ slopes)
        residual[1:] -= y[:-1, -1:]
        return residual.ravel()

    point = jacobian.flatten(solution)[:, 0]
    direction = noise(point.shape, 2)
    difference = (doubled(point + 1e-6 * direction) - doubled(point - 1e-6 * direction)) / 2e-6
    np.testing.assert_allclose(jacobian.assemble() @ direction, difference, atol=1e-7)


@pytest.mark.parametrize("solver", ["block", "banded"])
def test_newton_converges_quadratically(solver):
    method = Polar(mesh=10, order=5, steps=[0.7, 1])
    result = bv.evans(coupled(2).system(), [1 + 0.5j], method=method, solver=solver, rtol=math.inf)
    for record in result.evidence.records[-2:]:
        norms = np.array(record.residuals)
        assert norms[0] > 0.05 and norms[-1] < 1e-11
        norms = norms[norms > 1e-12]  # the last linear solve stops at this tolerance
        assert len(norms) >= 4
        assert (norms[1:] < 5 * norms[:-1] ** 2).all()
        assert np.polyfit(np.log(norms[:-1]), np.log(norms[1:]), 1)[0] == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("method", [Projective(phase="random"), Conjugation()], ids=str)
def test_the_linear_methods_take_one_step(method):
    records = bv.evans(coupled(2).system(), [1 + 0.5j], method=method).evidence.records
    assert {(record.newton_steps, record.homotopy) for record in records} == {(1, (0, 1))}
