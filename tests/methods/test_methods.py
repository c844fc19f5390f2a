import math

import numpy as np
import pytest
from scipy.linalg import expm

import bvevans as bv
from bvevans.methods import Conjugation, Exterior, Polar, Projective, Shooting, hermite
from cases.benchmarks.problems import coupled, cylinder, kdv, nagumo, ratio_errors
from tests.wells import assert_finds, channels, well, well_log_evans

SMALL = [nagumo(), kdv(), coupled(2)]
BOUNDARY_VALUE = ["projective", "polar", "conjugation"]


def assert_matches(problem, count=3, **options):
    points = problem.circle(9)[:count]
    result = bv.evans(problem.system(), points, rtol=1e-8, **options)
    true = problem.errors(points, result.log_values)
    assert true.max() <= 1e-8
    assert (result.errors >= true / 10).all()
    return result


@pytest.mark.parametrize("n", [3, 12])
def test_an_interval_of_a_constant_system_is_its_exponential(n):
    """Small and large n take different paths."""
    terms, lam = np.random.default_rng(n).standard_normal((3, n, n)) / n, 0.4 + 0.3j
    polynomial = hermite.relation(np.tile(terms, (1, 6, 1, 1, 1)), np.array([-0.5]))[0]
    before, after = np.tensordot(lam ** np.arange(len(polynomial)), polynomial, 1)
    exact = expm(-0.5 * (terms[0] + lam * terms[1] + lam**2 * terms[2]))
    np.testing.assert_allclose(np.linalg.solve(after, before), exact, atol=1e-13)


@pytest.mark.parametrize("solver", ["block", "banded", "superlu", "suitesparse", "petsc"])
@pytest.mark.parametrize("method", BOUNDARY_VALUE)
@pytest.mark.parametrize("problem", SMALL, ids=lambda p: p.name)
def test_every_method_on_every_solver(problem, method, solver):
    result = assert_matches(problem, 2, method=method, solver=solver)
    assert (result.method, result.solver) == (method, solver)


@pytest.mark.parametrize("method", ["polar", "conjugation", Projective(phase="random")], ids=str)
@pytest.mark.parametrize("channels", [8, 25])
def test_larger_systems_on_the_block_solver(channels, method):
    assert_matches(coupled(channels), 2, method=method)


@pytest.mark.parametrize(
    "method",
    [
        Exterior(),
        Exterior(centred=False),
        Shooting(variant="davey"),
        Shooting(centred=False),
        Projective(phase="random", seed=3),
        Projective(phase="carried", steps=3),
        Conjugation(phase="random", steps=[0.2, 1]),
        Polar(order=7),
    ],
    ids=lambda method: method.label,
)
@pytest.mark.parametrize("problem", SMALL, ids=lambda p: p.name)
@pytest.mark.slow
def test_variants(problem, method):
    assert_matches(problem, 2, method=method)


@pytest.mark.parametrize(
    "method", ["polar", "conjugation", "exterior", Projective(phase="carried")], ids=str
)
def test_eigenvalues_by_each_method(method):
    assert_finds(
        bv.eigenvalues(bv.System(well(), smooth=True), bv.Circle(2.5, 2), method=method), [1, 4]
    )


@pytest.mark.parametrize("method", ["polar", "conjugation"])
def test_a_stiff_system_agrees_with_shooting(method):
    points = [4.9, 4.8 + 0.5j]
    found, reference = (
        bv.evans(cylinder(13).system(), points, method=m) for m in (method, "shooting")
    )
    assert ratio_errors(found.log_values, reference.log_values).max() < 1e-8


@pytest.mark.parametrize("method", [*BOUNDARY_VALUE, "exterior"])
def test_a_jordan_block_in_the_far_field(method):
    points = [2, 2 + 1j]
    result = bv.evans(channels([[0, 1], [0, 0]]), points, method=method)
    assert ratio_errors(result.log_values, 2 * well_log_evans(points, 1)).max() < 1e-8


def test_polar_starts_cold_once_and_then_from_its_neighbour():
    problem = coupled(2)
    evidence = bv.evans(problem.system(), problem.circle(40)[:6], method="polar").evidence
    cold, *warm = evidence.records[::2]
    assert cold.homotopy[0] == 0 and len(cold.homotopy) > 2
    assert all(set(record.homotopy) == {1} for record in warm)
    assert max(record.newton_steps for record in warm) < cold.newton_steps
    assert evidence.krylov_steps > evidence.newton_steps > 0


def test_polar_refines_where_its_frame_turns():
    # A stretched derivative makes the frame flip quickly at the zeros of v, though A is smooth.
    stretch = np.array([[1, 30], [1 / 30, 1]])
    system, points = bv.System(lambda x, lam: stretch * well(4)(x, lam)), [2.0, 2.5]
    result = bv.evans(system, points, method="polar")
    assert ratio_errors(result.log_values, well_log_evans(points, 4)).max() < 1e-8
    assert (
        result.evidence.intervals
        > 1.5 * bv.evans(system, points, method="conjugation").evidence.intervals
    )


@pytest.mark.parametrize("kind", [Polar, Projective, Conjugation])
def test_mesh_order_length_and_steps_can_be_fixed(kind):
    method = kind(mesh=7, order=kind.orders[2], length=9, steps=[0.3, 0.6, 0.8, 1])
    record = bv.evans(kdv().system(), [1], method=method, rtol=math.inf).evidence.records[-1]
    assert (record.intervals, record.length, record.homotopy) == (7, 9, (0, 0.3, 0.6, 0.8, 1))


def test_a_fixed_homotopy_that_fails_is_an_error():
    with pytest.raises(bv.ConvergenceError, match="Take more steps"):
        bv.evans(bv.System(well(8), smooth=True), [2.0], method=Polar(steps=1))


def test_an_ill_conditioned_phase_condition_is_chosen_again():
    # At lam = 1 the decaying solution is (0, 1) at x = 0, and so is orthogonal to the one at lam = 4.
    points = [1 + 1e-7, 4 + 1e-7]
    result = bv.evans(
        bv.System(well(), smooth=True), [2, *points], method=Projective(phase="carried"), rtol=1e-4
    )
    assert max(record.phase_choices for record in result.evidence.records) == 2
    assert ratio_errors(result.log_values, well_log_evans([2, *points])).max() < 1e-4


def test_conjugation_is_smooth_where_the_rank_changes_and_ignores_alpha():
    system, points = channels(np.diag([0.0, -8.0])), np.array([0.5, 2 + 1j, 8 + 2j, 30])
    exact = well_log_evans(points, 1) + well_log_evans(points + 8, 1)
    for method in (
        Conjugation(),
        Conjugation(phase="random", seed=1),
        Conjugation(phase="random", seed=2),
    ):
        result = bv.evans(system, points, method=method)
        assert {record.rank for record in result.evidence.records} == {7, 8}
        assert ratio_errors(result.log_values, exact).max() < 1e-8


@pytest.mark.parametrize("method", BOUNDARY_VALUE)
def test_the_solution_on_the_mesh(method):
    mu = 1.5
    for side, half in zip(
        (-1, 1), bv.solutions(bv.System(well(1), smooth=True), mu**2, method=method), strict=True
    ):
        t = side * half.x
        centred = np.array(
            [mu + np.tanh(t), side * (1 / np.cosh(t) ** 2 - mu * (mu + np.tanh(t)))]
        ).T
        found = half.values[:, :, 0]
        if method == "polar":
            found = found * np.exp(half.log_gamma)[:, None]
        exact = centred * (np.exp(-mu * t)[:, None] if method == "projective" else 1)
        np.testing.assert_allclose(found / found[-1, 0] * exact[-1, 0], exact, atol=1e-7)
        unknowns = half.matrix().shape[0]
        assert unknowns == ((len(t) - 1) * 7 * 5 if method == "polar" else 2 * len(t))


def test_exterior_refuses_with_the_count():
    with pytest.raises(bv.ResourceError, match=r"C\(16, 8\) = 12,870"):
        bv.evans(coupled(8).system(), [1], method="exterior")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Polar(order=4), "no order 4"),
        (lambda: Projective(mesh=0), "at least 1"),
        (lambda: Projective(mesh=[1, 0, -1]), "increasing"),
        (lambda: Projective(mesh=[-9, -1, 1, 9]), "node at the matching point"),
        (lambda: Polar(steps=[0.5]), "end at 1"),
        (lambda: Conjugation(phase="randon"), "Did you mean 'random'"),
        (lambda: Shooting(variant="davy"), "Did you mean 'davey'"),
    ],
)
def test_bad_options_are_refused(build, message):
    with pytest.raises(bv.InputError, match=message):
        bv.evans(bv.System(well(), smooth=True), [2], method=build())


def test_polar_checks_the_points_that_it_solved_before_it_refined_its_mesh():
    problem = coupled(2, seed=37)
    points = np.roll(problem.circle(64), -20)[:56]
    result = bv.evans(problem.system(), points, method="polar", rtol=1e-7, workers=1)
    assert problem.errors(points, result.log_values).max() < 1e-7


@pytest.mark.slow
def test_a_large_polar_solution_is_predicted_from_its_packed_neighbours():
    problem = cylinder(41)
    points = problem.circle(512)[100:106]
    result = bv.evans(problem.system(), points, method="polar", workers=1)
    reference = bv.evans(problem.system(), points, rtol=1e-10, workers=1)
    assert ratio_errors(result.log_values, reference.log_values).max() < 1e-8
    assert max(record.residuals[0] for record in result.evidence.records[8:12]) < 1e-4


def test_a_large_polar_solution_may_be_constant():
    matrix = np.diag(np.repeat([1.0, -1.0], 40))
    system = bv.System.polynomial(lambda x: [matrix, matrix], smooth=True)
    result = bv.evans(system, [1, 1.1, 1.2], method=Polar(mesh=12), workers=1)
    np.testing.assert_allclose(result.values, 1, atol=1e-10)
