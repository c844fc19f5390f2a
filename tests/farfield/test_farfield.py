import numpy as np
import pytest
from scipy.linalg import block_diag

import bvevans as bv
from bvevans.farfield import FarField
from bvevans.farfield.blocks import BlockBases
from bvevans.farfield.kato import gauge_change
from bvevans.farfield.subspace import SchurForm
from bvevans.linalg import log_det
from bvevans.problem.sampling import PROBES
from cases.benchmarks.problems import coupled, kdv, nagumo
from tests.wells import well

CONSTANT = {"domain": (-1, 1), "smooth": True}  # so that no wave is searched for
ETA = 0.6
PATH = np.array([1, 1 + 1j, 0.2 + 0.7j])


def convected_heat():
    return bv.System(lambda x, lam: [[0, 1], [lam, ETA]], **CONSTANT)


def generic_system(pulse):
    rng = np.random.default_rng(1)
    base, slope, step = np.diag([-2.0, -1, 1, 2, 3]), *(0.2 * rng.standard_normal((2, 5, 5)))
    return bv.System(
        lambda x, lam: base + lam * slope + (not pulse) * np.tanh(x) * step,
        **(CONSTANT if pulse else {}),
    )


def kato_error(bases):
    root = np.sqrt(ETA**2 / 4 + PATH)
    exact = np.array([np.ones(3), ETA / 2 - root]).T / np.sqrt(root)[:, None]
    return np.abs(bases[:, :, 0] / bases[0, 0, 0] * exact[0, 0] - exact).max()


@pytest.mark.parametrize("problem", [nagumo(), kdv(), coupled(4)], ids=lambda p: p.name)
def test_subspaces_are_the_decaying_eigenspaces(problem):
    system, lam = problem.system(), 0.8 + 0.4j
    for side, subspace, limit in zip(
        (-1, 1), FarField(system).at(lam), system.limits(lam), strict=True
    ):
        rates, vectors = np.linalg.eig(limit)
        projection = vectors @ np.diag(side * rates.real < 0) @ np.linalg.inv(vectors)
        np.testing.assert_allclose(subspace.projection, projection, atol=1e-12)
        frame = subspace.frame
        np.testing.assert_allclose(frame.conj().T @ frame, np.eye(frame.shape[1]), atol=1e-13)


def decoupled_limit(coupling):
    """Blocks of sizes 1, 2 and 3 in a complex basis. `coupling(lam)` links the first and the last."""
    rng = np.random.default_rng(2)
    sizes = [1] * 4 + [2] * 7 + [3] * 4
    pattern = block_diag(*(np.ones((size, size)) for size in sizes))
    constant, linear = 0.3 * rng.standard_normal((2, 30, 30)) * pattern
    constant += np.diag(rng.choice([-1, 1], 30) * rng.uniform(2, 5, 30))
    basis = np.linalg.qr(rng.standard_normal((30, 60)).view(complex))[0]
    link = np.eye(30, k=29)
    return bv.System(
        lambda x, lam: basis @ (constant + lam * linear + coupling(lam) * link) @ basis.conj().T,
        **CONSTANT,
    )


def test_a_limit_that_decouples_is_split_as_its_schur_form_is():
    system, lams = decoupled_limit(lambda lam: 0), (0.3 + 0.2j, 1 - 0.7j)
    (left, right), (_, other) = (FarField(system).at(lam) for lam in lams)
    assert isinstance(right.bases, BlockBases)
    for subspace in left, right:
        form, wanted = SchurForm(system.limits(lams[0])[1]), subspace.rates[0].real < 0
        exact = form.split(lams[0], (form.eigenvalues.real < 0) == wanted)[0]
        np.testing.assert_allclose(subspace.projection, exact.projection, atol=1e-12)
        frame = subspace.frame
        np.testing.assert_allclose(frame.conj().T @ frame, np.eye(frame.shape[1]), atol=1e-13)
    written_out = right.conjugate().conjugate()
    assert right.turn(other) == pytest.approx(written_out.turn(other), rel=1e-10)
    joined = np.linalg.det(np.hstack([right.frame, left.frame]))
    assert np.exp(right.joined_log_det(left)) == pytest.approx(joined, rel=1e-11)


def test_blocks_that_couple_at_other_lambda_are_noticed():
    system = decoupled_limit(lambda lam: 1e-9 * (lam - PROBES[0]) * (lam - PROBES[1]))
    far_field = FarField(system)
    assert isinstance(far_field.at(PROBES[0])[1].bases, BlockBases)
    assert not isinstance(far_field.at(1j)[1].bases, BlockBases)


@pytest.mark.parametrize("order", [1, 2])
def test_kato_bases_are_refined_to_the_tolerance(order):
    for rtol in (1e-4, 1e-10):
        assert kato_error(bv.kato_bases(convected_heat(), PATH, order=order, rtol=rtol)[1]) < rtol


@pytest.mark.parametrize("pulse", [False, True])
def test_the_gauge_is_the_determinant_of_the_kato_bases(pulse):
    system = generic_system(pulse)
    far_field, path = FarField(system), [0.0, 1 + 1j]
    bases = bv.kato_bases(system, path, rtol=1e-11)
    expected = sum(
        log_det(s.dual @ r[1]) for s, r in zip(far_field.at(path[1]), bases, strict=True)
    )
    assert system.is_pulse == pulse
    assert abs(np.expm1(gauge_change(far_field, *path, 1e-11)[0] - expected)) < 1e-10


def test_essential_spectrum_of_a_front():
    left, right = bv.essential_spectrum(nagumo(0.3).system(), radius=3)
    for curve, edge in (left, 0.7), (right, 0.3):  # lam = -edge - xi^2 + i c xi
        np.testing.assert_allclose(curve.real, -edge - curve.imag**2 / 0.08, atol=1e-9)
        assert curve.real.min() < -2.8


@pytest.mark.parametrize("points", [[-1.0], [-1 + 1j, -1 - 0.7j]])
def test_a_path_may_not_touch_the_essential_spectrum(points):
    with pytest.raises(bv.SplittingError, match="essential spectrum") as caught:
        bv.evans(bv.System(well(), smooth=True), points)
    assert caught.value.lam == pytest.approx(-1, abs=1e-6)
