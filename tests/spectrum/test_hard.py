"""Hard roots and hard coefficients, each with a known answer."""

import numpy as np
import pytest
from scipy.optimize import brentq

import bvevans as bv
from cases.benchmarks.problems import ratio_errors, sech2
from tests.wells import assert_finds, channels, well, well_log_evans

NEAR_ONE = bv.Circle(1.1, 0.6)


def potential(function, **options):
    return bv.System(lambda x, lam: np.array([[0, 1], [lam - function(x), 0]]), **options)


@pytest.mark.parametrize(("size", "seed"), [(2, 0), (2, 1), (2, 10), (3, 0)])
def test_a_defective_eigenvalue(size, seed):
    mix = np.linalg.qr(np.random.default_rng(seed).standard_normal((size, size)))[0]
    result = bv.eigenvalues(channels(mix @ np.eye(size, k=1) @ mix.T), NEAR_ONE)
    assert result.multiplicities.tolist() == [size]
    assert_finds(result, [1] * size)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("coupling", [0, 1])
def test_a_close_pair_is_resolved_or_held_by_one_disc(gap, coupling):
    result = bv.eigenvalues(channels([[0, coupling], [0, gap]]), NEAR_ONE)
    assert result.count == 2
    for exact in 1, 1 + gap:
        assert (np.abs(result.values - exact) <= result.errors).any()
    assert result.errors.max() < 1e-5
    if gap >= 1e-6 and not coupling:
        assert len(result.values) == 2


@pytest.mark.parametrize(
    "contour", [bv.Rectangle((0.5, 2550), (-30, 30)), bv.Circle(1275.25, 1274.75)], ids=repr
)
def test_fifty_in_one_contour(contour):
    assert_finds(
        bv.eigenvalues(bv.System(well(50), smooth=True), contour), np.arange(1, 51) ** 2, 3e-7
    )


@pytest.mark.slow
def test_roots_of_very_different_sizes():
    result = bv.eigenvalues(sizes_system(), bv.HalfDisc(2e4, shift=-0.5))
    assert_finds(result, [1e-5, 9999], 1e-6)
    assert abs(result.values[0] - 1e-5) < 1e-8


def sizes_system():
    def matrix(x, lam):
        wells = np.diag([2 * sech2(x) + 1e-5, 2e4 * sech2(100 * x)])
        return np.block(
            [[np.zeros((2, 2)), np.eye(2)], [(lam + 1) * np.eye(2) - wells, np.zeros((2, 2))]]
        )

    return bv.System(matrix)


@pytest.mark.parametrize("distance", [1e-3, 1e-8, -1e-8])
def test_a_root_next_to_the_contour(distance):
    result = bv.eigenvalues(bv.System(well(), smooth=True), bv.Circle(4 + 1j, 1 + distance))
    assert_finds(result, [4] * (distance > 0))


@pytest.mark.parametrize(
    "contour", [bv.Circle(5, 1), bv.Circle(4 + 1j, 1), bv.HalfDisc(3, shift=1)], ids=repr
)
def test_a_root_on_the_contour(contour):
    with pytest.raises(bv.ConvergenceError, match="zero on the contour"):
        bv.winding_number(bv.System(well(), smooth=True), contour)


@pytest.mark.parametrize(("place", "narrow"), [(25, 20), (-70.3, 10), (200, 5)])
def test_a_narrow_well_far_from_the_main_one(place, narrow):
    ell = 1.5 / narrow  # its own eigenvalue is 2.25
    system = potential(
        lambda x: 2 * sech2(x) + narrow**2 * ell * (ell + 1) * sech2(narrow * (x - place))
    )
    assert_finds(bv.eigenvalues(system, bv.Circle(2, 1.5)), [1, 2.25])


def test_a_feature_too_narrow_to_be_seen_can_be_declared():
    system = potential(
        lambda x: 2 * sech2(x) + 1.5 * 1001.5 * sech2(1000 * (x - 30.1)), jumps=[30.1]
    )
    assert_finds(bv.eigenvalues(system, bv.Circle(2, 1.5)), [1, 2.25])


@pytest.mark.parametrize("place", [40, -300])
def test_a_wave_far_off_centre(place):
    assert_finds(
        bv.eigenvalues(potential(lambda x: 6 * sech2(x - place)), bv.Circle(2.5, 2)), [1, 4]
    )


def test_two_equal_humps_far_apart():
    result = bv.eigenvalues(potential(lambda x: 2 * sech2(x - 50) + 2 * sech2(x + 50)), NEAR_ONE)
    assert_finds(result, [1, 1])


def test_slow_decay():
    system = potential(lambda x: 6 * 0.005**2 * sech2(0.005 * x))
    assert system.decay_rates == pytest.approx((0.01, 0.01), rel=0.02)
    assert_finds(bv.eigenvalues(system, bv.Circle(1, 1 - 1e-5), tol=1e-12), [2.5e-5, 1e-4], 1e-12)


@pytest.mark.slow
def test_large_lambda():
    points = [1, 1e3, 1e6, 1e6j]
    assert (
        ratio_errors(
            bv.evans(bv.System(well(1.5), smooth=True), points).log_values,
            well_log_evans(points, 1.5),
        ).max()
        < 1e-8
    )
    system = bv.System(well(), smooth=True)
    assert bv.winding_number(system, bv.HalfDisc(1e6, shift=0.5)).count == 2
    assert_finds(bv.eigenvalues(system, bv.HalfDisc(1e4, shift=0.5)), [1, 4])


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation", "shooting"])
@pytest.mark.parametrize("scale", [1e8, 1e-8])
def test_unknowns_scaled_far_apart(scale, method):
    system = bv.System(lambda x, lam: well()(x, lam) * [[1, scale], [1 / scale, 1]])
    points = [2, 3 + 1j]
    assert (
        ratio_errors(
            bv.evans(system, points, method=method).log_values, well_log_evans(points)
        ).max()
        < 1e-8
    )


def test_stable_eigenvalues_that_collide_on_the_contour():
    # A front whose two stable rates, -3 ± sqrt(lam - 2), meet in a Jordan block at lam = 2.
    def matrix(x, lam):
        result = np.zeros((4, 4), complex)
        result[:2, :2], result[2:, 2:] = well()(x, lam), [[-3, 1], [lam - 2, -3 - (1 - np.tanh(x))]]
        result[0, 2] = sech2(x)
        return result

    assert_finds(bv.eigenvalues(bv.System(matrix), bv.Circle(3.25, 1.25)), [4])


def test_complex_coefficients():
    system = channels([[0.2j, 1], [0, -0.3 - 0.1j]])
    assert not system.is_real
    assert_finds(bv.eigenvalues(system, NEAR_ONE), [1 + 0.2j, 0.7 - 0.1j])


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation", "shooting", "exterior"])
@pytest.mark.parametrize("sign", [1, -1])
def test_all_solutions_decay_at_one_end(sign, method):
    system = bv.System(lambda x, lam: sign * np.array([[lam * (1 + sech2(x)), 1], [0, 2]]))
    points = np.array([1, 2 + 1j])
    assert system.stable_dimension(1) == (0 if sign > 0 else 2)
    assert ratio_errors(bv.evans(system, points, method=method).log_values, points).max() < 1e-8
    assert bv.winding_number(system, NEAR_ONE, method=method).count == 0


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation", "shooting"])
def test_a_square_well_with_declared_jumps(method):
    exact = brentq(
        lambda lam: np.sqrt(2 - lam) * np.tan(0.9 * np.sqrt(2 - lam)) - np.sqrt(lam), 0.5, 1.9
    )
    system = potential(lambda x: 2.0 * (-0.7 <= x < 1.1), jumps=[-0.7, 1.1])
    assert_finds(bv.eigenvalues(system, NEAR_ONE, method=method), [exact])


def test_a_clockwise_contour_gives_the_same_count():
    corners = [0.5 - 1j, 5 - 1j, 5 + 2j, 0.5 + 1j]
    assert [
        bv.winding_number(bv.System(well(), smooth=True), bv.Polygon(c)).count
        for c in (corners, corners[::-1])
    ] == [2, 2]


def front(x, lam):
    return np.array([[0, 1], [lam + 1 + np.tanh(x), -1]])


@pytest.mark.parametrize(
    ("matrix", "contour", "kind", "message"),
    [
        (
            well(),
            bv.Circle(1, 2),
            bv.SplittingError,
            "essential spectrum.* lambda = -1|lambda = -1 is in",
        ),
        (
            front,
            bv.Circle(0.5, 1),
            bv.SplittingError,
            r"essential spectrum at lambda = -0\.\d+\+0\.\d+i",
        ),
        (front, bv.Circle(1.3 + 0.2j, 1.3112), bv.SplittingError, "crosses the essential spectrum"),
        (lambda x, lam: [[lam * np.tanh(x)]], NEAR_ONE, bv.SplittingError, "do not add to n = 1"),
        (
            lambda x, lam: [[0, 1], [lam - 1 / (1 + x * x), 0]],
            NEAR_ONE,
            bv.InputError,
            "algebraically",
        ),
        (
            lambda x, lam: [[0, 1], [lam - 1 / (1 + x**6), 0]],
            NEAR_ONE,
            bv.InputError,
            "algebraically",
        ),
        (lambda x, lam: [[0, 1], [lam + x * x, 0]], NEAR_ONE, bv.InputError, "does not settle"),
        (lambda x, lam: well()(x, abs(lam)), NEAR_ONE, bv.InputError, "not analytic"),
        (lambda x, lam: well()(x, np.conj(lam)), NEAR_ONE, bv.InputError, "not analytic"),
        (lambda x, lam: well(2 + 0.1 * lam.real)(x, lam), NEAR_ONE, bv.InputError, "not analytic"),
        (
            lambda x, lam: well()(x, lam) * (np.nan if 2 < x < 3 else 1),
            NEAR_ONE,
            bv.InputError,
            r"finite at x = 2\.5, lambda =",
        ),
        (
            lambda x, lam: np.eye(2 + (x > 4)),
            NEAR_ONE,
            bv.InputError,
            r"shape \(3, 3\) at x = 4\.5, lambda",
        ),
        (
            lambda x, lam: [[0, 1], [lam - 0.01 * sech2(x) / (lam - 1), 0]],
            NEAR_ONE,
            bv.EvansError,
            "pole",
        ),
    ],
    ids=range(13),
)
def test_refusals(matrix, contour, kind, message):
    with pytest.raises(kind, match=message):
        bv.eigenvalues(bv.System(matrix), contour)


def test_a_tolerance_that_cannot_be_met():
    with pytest.raises(bv.ConvergenceError, match=r"near 1 reached an error of \d.*e-1\d"):
        bv.eigenvalues(bv.System(well(), smooth=True), NEAR_ONE, tol=1e-17)


@pytest.mark.parametrize("contour", [bv.Circle(0.013, 0.006), bv.Circle(0.02, 0.015)], ids=repr)
def test_a_small_contour_beside_a_double_zero(contour):
    """D is smaller there than the error of a coarse mesh. The value is from a direct discretisation."""
    system = bv.load_case("gkdv", q=4.027).system
    assert bv.winding_number(system, contour).count == 1
    assert bv.eigenvalues(system, contour).values == pytest.approx([0.012456845], abs=1e-8)
