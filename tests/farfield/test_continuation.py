"""The origin, the essential spectrum, and branch points."""

import numpy as np
import pytest

import bvevans as bv
from cases.benchmarks.problems import kdv, ratio_errors, rosen_morse, sech2
from tests.wells import assert_finds, well


def convected(eta, depth=0.0):
    """lam v + eta v' = v'' + depth sech^2(x) v, whose branch point is at -eta^2 / 4."""
    return bv.System(lambda x, lam: np.array([[0, 1], [lam - depth * sech2(x), eta]]))


def test_on_the_edge_of_the_essential_spectrum():
    points = np.array([1, 2j, 0.5j, 0.01j])
    assert kdv().errors(points, bv.evans(kdv().system(), points).log_values).max() < 1e-8


def test_through_the_origin_where_slow_modes_meet():
    # Two convected wells that drift in opposite directions, mixed.
    mix = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]

    def matrix(x, lam):
        blocks = np.zeros((4, 4), complex)
        blocks[:2, :2], blocks[2:, 2:] = ([[0, 1], [lam - 0.75 * sech2(x), eta]] for eta in (2, -3))
        return mix @ blocks @ mix.T

    points = np.array([1, 1e-3, 1e-9, 0, 1e-7j, 0.1j])
    exact = sum(
        rosen_morse(rate, rate, 0.5) for rate in (np.sqrt(points + 1), np.sqrt(points + 2.25))
    )
    assert ratio_errors(bv.evans(bv.System(matrix), points).log_values, exact).max() < 1e-8
    inside = np.array([1, 0, -0.3])
    exact = sum(
        rosen_morse(rate, rate, 0.5)
        for rate in (np.sqrt(inside + 1 + 0j), np.sqrt(inside + 2.25 + 0j))
    )
    assert (
        ratio_errors(bv.evans(bv.System(matrix), inside, continuation=True).log_values, exact).max()
        < 1e-8
    )


@pytest.mark.parametrize("method", ["projective", "conjugation", "shooting"])
def test_onto_the_second_sheet(method):
    rates = np.array([1, 0.5 + 1j, 1j, -0.3 + 1j])  # the gap at the last is -0.6, and theta is 2
    result = bv.evans(bv.System(well(1.5), smooth=True), rates**2, continuation=True, method=method)
    assert ratio_errors(result.log_values, rosen_morse(rates, rates, 1.5)).max() < 1e-8


def test_past_the_gap_condition():
    rates = np.array([1, 0.5 + 2j, 2j, -1.1 + 2j])
    with pytest.raises(bv.SplittingError, match=r"nu = -2\.2.*theta = (2|1\.99)"):
        bv.evans(bv.System(well(1.5), smooth=True), rates**2, continuation=True)


def test_resonances_and_embedded_eigenvalues_are_marked():
    # The zeros are at (3 - j)^2 - 4, and the essential spectrum crosses the real axis at 0.
    system, circle = convected(4, 12), bv.Circle(1.5, 5)
    with pytest.raises(bv.SplittingError, match="continuation"):
        bv.eigenvalues(system, circle)
    result = bv.eigenvalues(system, circle, continuation=True)
    assert_finds(result, [-3, 0, 5])
    assert result.kinds == ("resonance", "embedded", "eigenvalue")


@pytest.mark.parametrize("contour", [bv.Circle(0, 1.2), bv.Circle(0.1j - 0.7, 0.5)], ids=repr)
def test_a_branch_point_inside_is_named(contour):
    with pytest.raises(bv.SplittingError, match="branch point.* at lambda = -1[. ]"):
        bv.winding_number(convected(2, 0.75), contour, continuation=True)


def test_a_branch_point_nearby_is_found():
    assert bv.branch_points(convected(1), bv.Circle(1, 0.9)) == pytest.approx([-0.25])


def test_a_path_may_not_end_on_a_branch_point():
    with pytest.raises(bv.SplittingError, match="branch point at lambda = 0"):
        bv.evans(convected(0), [1, 0])


@pytest.mark.parametrize("eta", [0.5, 1e-3, 0, -1e-3])
def test_the_rescaled_basis_passes_through_a_branch_point(eta):
    points = np.array([1, 0.1j, 1e-8])
    rates = eta / 2 - np.sqrt(eta**2 / 4 + points)
    basis = bv.kato_bases(convected(eta), points[:2], rescale=True)[1][:, :, 0]
    np.testing.assert_allclose(basis / basis[0, 0], np.array([[1, 1], rates[:2]]).T, atol=1e-8)
    # D is then the Wronskian of (1, mu+) and (1, mu-), which stays bounded and continuous in eta.
    result = bv.evans(convected(eta), points, rescale=True)
    assert ratio_errors(result.log_values, np.log(eta - 2 * rates)).max() < 1e-8


def barrier():
    """In the frequency, with the real axis for its continuous spectrum."""
    return bv.System(lambda x, w: [[0, 1], [4 * sech2(x) - w * w, 0]], smooth=True)


@pytest.mark.parametrize("centre", [1.9, 1.9 - 0.1j, 1.9 + 0.1j])
def test_the_side_to_continue_from_picks_the_sheet(centre):
    resonance, circle = (15**0.5 - 1j) / 2, bv.Circle(centre, 0.7)
    for side, exact in ("above", resonance), ("below", resonance.conjugate()):
        result = bv.eigenvalues(barrier(), circle, tol=1e-6, continuation=side)
        assert_finds(result, [exact], 1e-6)
        assert result.kinds == ("resonance",)
    with pytest.raises(bv.SplittingError, match='from which side.*continuation="above"'):
        bv.eigenvalues(barrier(), circle, continuation=True)


def test_a_contour_wholly_behind_the_spectrum():
    resonance = (15**0.5 - 1j) / 2
    circle = bv.Circle(resonance + 0.05, 0.2)
    assert_finds(
        bv.eigenvalues(barrier(), circle, tol=1e-6, continuation="above"), [resonance], 1e-6
    )
    assert bv.winding_number(barrier(), circle, continuation="below").count == 0
    assert bv.eigenfunction(barrier(), resonance, continuation="above").residual < 1e-4


def test_a_circle_round_a_point_of_a_cut():
    system = bv.System(lambda x, lam: [[0, 1], [lam + 4 * sech2(x), 0]], smooth=True)
    exact = -(((15**0.5 - 1j) / 2) ** 2)
    assert_finds(
        bv.eigenvalues(system, bv.Circle(-3.5, 2.2), tol=1e-5, continuation="below"), [exact], 1e-5
    )
    with pytest.raises(bv.SplittingError, match="from which side"):
        bv.eigenvalues(system, bv.Circle(-3.5, 2.2), continuation=True)
    with pytest.raises(bv.InputError, match="Did you mean 'above'"):
        bv.eigenvalues(system, bv.Circle(-3.5, 2.2), continuation="abov")
