import subprocess
import sys

import numpy as np
import pytest

import bvevans as bv
from bvevans.linalg import SOLVERS
from bvevans.linalg.petsc import as_real
from bvevans.linalg.twopoint import TwoPointSystem
from cases.benchmarks.problems import cylinder, kdv


def random_system(free):
    rng = np.random.default_rng(free)
    blocks = rng.standard_normal((2, 12, 4, 4)) + 1j * rng.standard_normal((2, 12, 4, 4))
    rows = np.linalg.qr(blocks[0, 0])[0]
    growth = np.diag([3.0] * free + [0.3] * (4 - free))
    return TwoPointSystem(
        np.eye(4)[free:], growth + 0.1 * blocks[0], np.eye(4) + 0.1 * blocks[1], rows[:free]
    )


@pytest.mark.parametrize("free", [0, 1, 4])
@pytest.mark.parametrize("solver", SOLVERS)
def test_solvers_agree_with_a_dense_solve(solver, free):
    system, rhs = random_system(free), np.random.default_rng(0).standard_normal((52, 3)) + 0j
    expected = np.linalg.solve(system.assemble().toarray(), rhs)
    np.testing.assert_allclose(
        SOLVERS[solver].factor(system).solve(rhs, 1e-12), expected, atol=1e-10
    )
    np.testing.assert_allclose(system.multiply(expected), rhs, atol=1e-10)


def test_the_real_form_is_the_same_map():
    matrix, vector = random_system(1).assemble(), np.exp(1j * np.arange(52))
    np.testing.assert_allclose(
        (as_real(matrix) @ vector.view(float)).view(complex), matrix @ vector
    )


@pytest.mark.parametrize("method", ["polar", "conjugation"])
def test_a_system_too_large_to_assemble_is_refused(method):
    with pytest.raises(bv.ResourceError, match=r'[\d,]+ unknowns.*GiB.*solver="block"'):
        bv.evans(cylinder(101).system(), [4.9], method=method, solver="banded")


def test_shooting_takes_no_solver():
    with pytest.raises(bv.InputError, match="solves no linear system"):
        bv.evans(kdv().system(), [1], method="shooting", solver="banded")


@pytest.mark.parametrize(("name", "package"), [("petsc", "petsc4py"), ("suitesparse", "sksparse")])
def test_a_missing_back_end_says_how_to_install_it(name, package):
    code = (
        f"import sys; sys.modules['{package}'] = None; from bvevans.cli import main; "
        f"sys.exit(main(['run', 'nagumo', '--solver', '{name}']))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 1
    assert "pip install" in run.stderr


@pytest.fixture
def petsc_options():
    from petsc4py import PETSc

    options = PETSc.Options()
    yield options
    for name in ("ksp_type", "pc_type", "ksp_max_it", "ksp_gmres_restart"):
        options.delValue(name)


@pytest.mark.backend("petsc4py")
def test_petsc_follows_its_options_database(petsc_options):
    problem, points = kdv(), [1, 1 + 0.5j]

    def run():
        return bv.evans(problem.system(), points, method="conjugation", solver="petsc")

    direct = run().evidence.krylov_steps
    petsc_options.insertString("-pc_type jacobi -ksp_gmres_restart 400")
    result = run()
    assert result.evidence.krylov_steps > 10 * direct
    assert problem.errors(points, result.log_values).max() < 1e-8
    petsc_options["ksp_max_it"] = 2
    with pytest.raises(bv.ConvergenceError, match="DIVERGED"):
        run()
    petsc_options["ksp_type"] = "nonsense"
    with pytest.raises(bv.EvansError, match="nonsense"):
        run()
