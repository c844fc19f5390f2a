"""Verdicts over all transverse wave numbers."""

import json

import numpy as np
import pytest

import bvevans as bv
from bvevans.cli import main


def soliton(across):
    """Its eigenvalues are 3 + p(xi) and p(xi), where p is the symbol of the further terms."""
    return bv.Wave(bv.PDE(f"u_t = u_xx - u + u^3 + {across}", "u"), formula="sqrt(2)*sech(x)")


def front(across):
    """The largest of its eigenvalues is p(xi)."""
    return bv.Wave(bv.PDE(f"u_t = u_xx + u - u^3 + {across}", "u"), left=-1, right=1)


def test_a_band_that_starts_at_zero():
    curves = bv.stability(soliton("u_yy"), xi="all").curves
    assert curves.bands[0] == pytest.approx((0, 3**0.5), abs=3e-4)
    assert curves.fastest == pytest.approx((0, 3)) and curves.excluded_from > 3**0.5
    assert curves.values == pytest.approx(3 - curves.numbers**2, abs=1e-8)


@pytest.mark.slow
def test_a_narrow_band_between_the_first_values():
    """p = -xi^2 ((xi^2 - 0.3)^2 - 1e-4), which is positive for xi^2 from 0.29 to 0.31."""
    result = bv.stability(front("0.0899*u_yy + 0.6*u_yyyy + u_yyyyyy"), xi="all")
    assert result.verdict == "unstable"
    assert np.square(result.curves.bands[0]) == pytest.approx([0.29, 0.31], abs=2e-4)


@pytest.mark.parametrize(("sign", "verdict"), [("-", "unstable"), ("+", "stable")])
@pytest.mark.slow
def test_very_long_waves(sign, verdict):
    result = bv.stability(front(f"({sign}1e-4)*u_yy - u_yyyy"), xi="all")
    (limit,) = result.curves.sidebands
    assert result.verdict == verdict
    assert abs(limit.curvature + float(f"{sign}1e-4")) <= limit.error < 1e-4


@pytest.mark.slow
def test_without_a_bound_it_says_so():
    kink = bv.Wave(bv.PDE("u_t = u_xx + u - u^3 + u_yy + 0.001*u_yyyy", "u"), left=-1, right=1)
    result = bv.stability(kink, xi="all", xi_max=1)
    assert result.verdict == "stable" and "xi above 1" in result.unsearched[-1].where
    assert bv.stability(kink, xi="all").verdict != "stable"


@pytest.mark.slow
def test_directions_that_differ():
    result = bv.stability(front("u_yy - 0.1*u_zz - u_zzzz"), xi="all")
    assert "90 degrees" in result.reason
    assert result.curves.fastest[1] == pytest.approx(0.0025, rel=1e-4)


@pytest.mark.slow
def test_the_threshold_of_autocatalysis():
    *_, last = bv.track("autocatalysis", "delta", [2.31, 2.29], xi="all", resolution=1e-4)
    assert round(last.threshold.parameters["delta"], 3) == 2.3


@pytest.mark.slow
def test_the_mhd_shock_with_no_wave_number_given():
    result = bv.stability(bv.load_case("mhd2d").wave, xi="all")
    (slope,) = bv.load_case("mhd2d_inviscid").run().unstable
    assert result.verdict == "unstable" and result.curves.bands[0][0] == 0
    assert result.curves.sidebands[0].velocity == pytest.approx(1j * slope, rel=1e-4)


@pytest.mark.slow
def test_from_a_case_file(tmp_path, capsys):
    path = tmp_path / "front.toml"
    path.write_text(
        '[pde]\nunknowns = ["u"]\nequations = ["u_t = lap(u) + u - u^3"]\n'
        '[profile]\nleft = -1\nright = 1\n[perturbation]\nxi = "all"\n'
    )
    assert main(["run", str(path), "--json", "--figure", str(tmp_path / "front.png")]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["verdict"] == "stable" and report["curves"]["excluded_from"] > 0
    (limit,) = report["curves"]["sidebands"]
    assert abs(limit["curvature"] + 1) <= limit["error"] < 0.01


def test_bad_requests():
    line = bv.Wave(bv.PDE("u_t = u_xx + u - u^3", "u"), left=-1, right=1)
    with pytest.raises(bv.InputError, match="transverse direction"):
        bv.stability(line, xi="all")
    with pytest.raises(bv.InputError, match="xi_max limits"):
        bv.stability(line, xi_max=1)
    with pytest.raises(bv.InputError, match="no curves"):
        bv.plots.growth(bv.stability(line))
