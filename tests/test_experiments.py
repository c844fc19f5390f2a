"""The paper's claims."""

import pytest

from bvevans.methods import Conjugation, Exterior, Polar
from cases.experiments import centring, gap, kato, order, stiefel, truncation


@pytest.mark.slow
def test_truncation_error_decays_at_the_rate_theta():
    for curve in truncation.measure().values():
        assert curve.slope == pytest.approx(-1, abs=0.02)
        assert curve.y[-1] < 1e-6


@pytest.mark.slow
def test_schemes_have_their_declared_order():
    for (_, declared, _), curve in zip(order.SCHEMES, order.measure().values(), strict=True):
        assert curve.slope == pytest.approx(declared, rel=0.1)
        assert curve.y[-1] < (1e-4 if declared < 5 else 1e-8)


@pytest.mark.parametrize("method", [Conjugation, Polar, Exterior])
def test_a_negative_gap_converges_down_to_minus_theta_and_no_further(method):
    slopes = [curve.slope for curve in gap.measure(method).values()]
    assert slopes == pytest.approx([-2 - min(nu, 0) for nu in gap.GAPS], abs=0.1)


@pytest.mark.slow
def test_the_cost_of_not_centring():
    data = centring.measure()
    assert data["ideal"].slope == pytest.approx(1 / 4, abs=0.01)
    assert data["uncentred"].slope == pytest.approx(1, abs=0.15)
    assert data["uncentred"].y[-1] > 4 * data["centred"].y[-1]


def test_drury_damps_the_stiefel_error_and_davey_does_not():
    data = stiefel.measure()
    assert data["Drury"].slope == pytest.approx(stiefel.expected_slope(), rel=0.02)
    assert data["Davey"].y == pytest.approx([2.001e-3] * len(data["Davey"].y), rel=1e-6)


@pytest.mark.slow
def test_kato_orders():
    curves = kato.measure().values()
    assert [curve.slope for curve in curves] == pytest.approx([-1, -2, -1, -3], abs=0.1)
    assert all(curve.y[-1] < 128.0 ** round(curve.slope) for curve in curves)
