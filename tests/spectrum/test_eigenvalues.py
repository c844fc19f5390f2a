import gc

import numpy as np
import pytest

import bvevans as bv
from bvevans.methods.relations import Relations
from cases.benchmarks.problems import coupled, cylinder, kdv, nagumo
from tests.wells import assert_finds, channels, well

CYLINDER = [0.409754087, 0.557564502, 2.205793404, 3.143648010, 4.590301152]


@pytest.mark.parametrize("call", [bv.eigenvalues, lambda s, c: bv.evans(s, c.points(2))])
def test_the_matrices_are_freed_without_the_garbage_collector(call):
    problem = cylinder(15)
    gc.collect()
    gc.disable()
    try:
        call(problem.system(), problem.contour)
        assert not any(type(one) is Relations for one in gc.get_objects())
    finally:
        gc.enable()


@pytest.mark.parametrize(
    "problem", [nagumo(), kdv(), coupled(2), coupled(25)], ids=lambda p: p.name
)
@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-11])
def test_closed_forms(problem, tol):
    result = bv.eigenvalues(problem.system(), problem.contour, tol=tol)
    assert_finds(result, problem.eigenvalues(), tol)
    assert (result.errors <= tol).all()


def test_shooting_finds_them_too():
    problem = coupled(2)
    result = bv.eigenvalues(problem.system(), problem.contour, method="shooting")
    assert_finds(result, problem.eigenvalues())
    assert (result.method, result.solver) == ("shooting", None)


@pytest.mark.parametrize("points", [25, 101])
def test_cylinder(points):
    problem = cylinder(points)
    result = bv.eigenvalues(problem.system(), problem.contour)
    np.testing.assert_allclose(result.values, CYLINDER, atol=1e-8, rtol=0)
    assert result.errors.max() <= 1e-8


def ellipse(t):
    return 5 + 4.5 * np.cos(t) + 1j * np.sin(t)


@pytest.mark.parametrize(
    ("contour", "inside"),
    [
        (bv.Circle(5, 4.5), [1, 4, 9]),
        (bv.Circle(4 + 1j, 2), [4]),
        (bv.Circle(4 + 3j, 2), []),
        (bv.Rectangle((0.5, 5), (-1, 1)), [1, 4]),
        (bv.Rectangle((2, 10), (-0.3, 2)), [4, 9]),
        (bv.Polygon([0.5, 5 + 1j, 10, 5 - 1j]), [1, 4, 9]),
        (
            bv.Polygon([0.5 - 1j, 2 - 1j, 2 + 1j, 8 + 1j, 8 - 1j, 10 - 1j, 10 + 2j, 0.5 + 2j]),
            [1, 9],
        ),
        (bv.HalfDisc(6, shift=0.2), [1, 4]),
        (bv.HalfAnnulus(2, 12), [4, 9]),
        (bv.Curve(ellipse, interval=(0, 2 * np.pi)), [1, 4, 9]),
        (bv.Curve(lambda t: ellipse(1 - 2 * np.pi * t)), [1, 4, 9]),
        (
            bv.Curve(lambda t: 4 + 2 * np.exp(2j * np.pi * t) * (1 + abs(t - 0.5)), corners=[0.5]),
            [4],
        ),
    ],
    ids=repr,
)
def test_contours(contour, inside):
    system = bv.System(well(3), smooth=True)
    assert bv.winding_number(system, contour).count == len(inside)
    assert_finds(bv.eigenvalues(system, contour), inside)


def test_conjugate_symmetry_halves_the_work():
    result = bv.eigenvalues(channels([[0, 0.1], [-1, 0]]), bv.Circle(1, 0.7))
    assert_finds(result, [1 + 0.1**0.5 * 1j, 1 - 0.1**0.5 * 1j])
    assert all(record.lam.imag >= 0 for record in result.evidence.records)


def test_multiplicities():
    result = bv.eigenvalues(channels(np.diag([0, 0, 0, 0.3])), bv.Circle(1.2, 0.6))
    assert result.multiplicities.tolist() == [3, 1]
    assert_finds(result, [1, 1, 1, 1.3])


@pytest.mark.parametrize("function", [bv.winding_number, bv.eigenvalues])
def test_an_eigenvalue_on_the_contour_is_an_error(function):
    with pytest.raises(bv.ConvergenceError, match="zero on the contour.*lambda = 4"):
        function(bv.System(well(), smooth=True), bv.Rectangle((4, 6), (-1, 1.3)))


def test_a_contour_across_the_essential_spectrum_is_an_error():
    with pytest.raises(bv.SplittingError, match="essential spectrum"):
        bv.winding_number(bv.System(well(), smooth=True), bv.Circle(0.3j, 2))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bv.Circle(0, -1), "positive"),
        (lambda: bv.Rectangle((1, 0), (0, 1)), "low < high"),
        (lambda: bv.HalfAnnulus(2, 1), "low < high"),
        (lambda: bv.Polygon([0, 1]), "three"),
        (lambda: bv.Polygon([0, 1, 2]), "no area"),
        (lambda: bv.Polygon([0, 1 + 1j, 1, 1j]), "crosses itself near 0.5"),
        (lambda: bv.Curve(ellipse), "open"),
        (lambda: bv.Curve(lambda t: np.sin(2 * np.pi * t) + 1j * np.sin(4 * np.pi * t)), "crosses"),
        (lambda: bv.Curve(lambda t: 3 + np.exp(4j * np.pi * t)), "crosses"),
        (lambda: [0, 1, 1j], "use Polygon"),
    ],
)
def test_bad_contours_are_refused(build, message):
    with pytest.raises(bv.InputError, match=message):
        bv.winding_number(bv.System(well(), smooth=True), build())
