import math

import numpy as np
import pytest

import bvevans as bv
from cases.benchmarks.problems import coupled, cylinder, kdv, nagumo, ratio_errors
from tests.wells import well, well_log_evans

PROBLEMS = [nagumo(), kdv(), coupled(2), coupled(8), coupled(25)]


@pytest.mark.parametrize("rtol", [1e-4, 1e-8, 1e-10])
@pytest.mark.parametrize("method", ["projective", "shooting"])
@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda p: p.name)
def test_matches_the_closed_form(problem, method, rtol):
    points = problem.circle(12 if method == "projective" else 3)
    result = bv.evans(problem.system(), points, method=method, rtol=rtol)
    true = problem.errors(points, result.log_values)
    assert true.max() <= rtol
    assert result.errors.max() <= rtol
    assert (result.errors >= true / 10).all()
    assert result.method == method


def test_auto_says_what_ran():
    result = bv.evans(nagumo().system(), [1, 2])
    assert (result.method, result.solver) == ("projective", "block")
    assert "projective" in repr(result)
    np.testing.assert_allclose(result.values, np.exp(result.log_values))


def test_workers_do_not_change_the_answer():
    problem = coupled(8)
    serial, parallel = (bv.evans(problem.system(), problem.circle(7), workers=w) for w in (1, 6))
    np.testing.assert_allclose(parallel.log_values, serial.log_values, atol=1e-12)


def test_the_path_may_pass_through_an_eigenvalue():
    points = np.linspace(0.5, 1.5, 5)
    result = bv.evans(bv.System(well(), smooth=True), points)
    assert abs(result.values[2] / result.values[0]) < 1e-10
    away = [0, 1, 3, 4]
    assert ratio_errors(result.log_values[away], well_log_evans(points[away])).max() < 1e-8
    assert result.errors[2] > 1e-3  # relative to a zero


def test_an_unreachable_tolerance_says_what_was_reached():
    with pytest.raises(bv.ConvergenceError, match=r"reached a relative error of \d"):
        bv.evans(bv.System(well(), smooth=True), [2, 3], rtol=1e-17)


def test_a_fixed_mesh_is_used_and_judged():
    system, points = bv.System(well(), smooth=True), [2, 3 + 1j]
    method = bv.methods.Projective(mesh=np.linspace(-12, 12, 13))
    with pytest.raises(bv.ConvergenceError, match="fixed"):
        bv.evans(system, points, method=method)
    result = bv.evans(system, points, method=method, rtol=math.inf)
    true = ratio_errors(result.log_values, well_log_evans(points))[1]
    assert (result.evidence.intervals, result.evidence.domain) == (12, (-12, 12))
    assert 1e-8 < true <= result.errors[1]


def test_progress_is_reported():
    seen = []
    result = bv.evans(nagumo().system(), [1, 2], progress=lambda stage, done: seen.append(done))
    assert seen == sorted(seen)
    assert seen[-1] == pytest.approx(result.evidence.evaluations)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([], {}, "non-empty"),
        ([1, math.nan], {}, "finite"),
        ([1], {"rtol": 0}, "positive"),
        ([1], {"workers": 0}, "at least 1"),
        ([1], {"method": "shoting"}, "Did you mean 'shooting'"),
        ([1], {"solver": "blok"}, "Did you mean 'block'"),
    ],
)
def test_bad_arguments_are_refused(points, options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.evans(bv.System(well(), smooth=True), points, **options)


def test_a_long_path_is_interpolated_within_the_tolerance():
    problem = coupled(8)
    for points in problem.circle(100), problem.circle(128)[5:60]:
        result = bv.evans(problem.system(), points)
        true = problem.errors(points, result.log_values)
        assert len({record.lam for record in result.evidence.records}) <= len(points) / 2
        assert true.max() <= 1e-8
        assert (result.errors >= true / 10).all()
    every = bv.evans(problem.system(), points, interpolate=False)
    assert len({record.lam for record in every.evidence.records}) == len(points)


@pytest.mark.parametrize("size", [13, 15])
def test_interpolation_holds_where_the_path_ends_next_to_a_zero(size):
    problem = cylinder(size)
    points = problem.centre + problem.radius * np.exp(1j * np.linspace(0, np.pi, 100))
    result = bv.evans(problem.system(), points)
    every = bv.evans(problem.system(), points, rtol=1e-10, interpolate=False)
    true = ratio_errors(result.log_values, every.log_values)
    assert true.max() <= 1e-8
    assert (true <= 2 * result.errors + 1e-10).all()


def test_a_small_value_that_is_no_zero_keeps_its_tolerance():
    points = np.array([6.25 + 1e-3, 1000.0])  # next to an eigenvalue, and far from any
    result = bv.evans(bv.System(well(12.5), smooth=True), points, rtol=1e-9)
    assert result.errors.max() <= 1e-9
    assert ratio_errors(result.log_values, well_log_evans(points, 12.5)).max() <= 1e-9
