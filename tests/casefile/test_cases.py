"""The bundled cases against published and independently computed values."""

import json

import numpy as np
import pytest

import bvevans as bv
from bvevans.cli import main
from cases.benchmarks import direct

CYLINDER = [0.409754087, 0.557564502, 2.205793404, 3.143648010, 4.590301152]
POISEUILLE = [0.23752649 + 0.00373967j, 0.96463092 - 0.03516728j, 0.96464251 - 0.03518658j]


@pytest.mark.parametrize(
    ("command", "verdict", "expected", "tol"),
    [
        ("boussinesq", "unstable", [0.1558845727], 1e-8),
        ("boussinesq --set s=0.1", "unstable", [0.4156921938], 1e-8),
        ("boussinesq --set s=-0.6", "stable", [], 0),
        ("gkdv", "unstable", [0.63450764], 1e-8),
        ("gkdv --set q=4.2", "unstable", [0.098034], 1e-6),
        ("gkdv --set q=3", "stable", [], 0),
        ("nls", "unstable", [2.905088], 1e-6),
        ("nagumo", "stable", [0], 1e-8),
        ("nagumo_matrix", "stable", [0], 1e-8),
        ("cylinder", "unstable", CYLINDER, 1e-8),
        ("spot3d", "unstable", [0, 15.29248296], 1e-8),
        ("burgers", "stable", [], 0),
        ("isentropic", "stable", [], 0),
        ("navier_stokes", "stable", [], 0),
        ("mhd1d", "stable", [], 0),
        ("mhd2d", "unstable", [1.567663e-4], 1e-10),
        ("mhd2d --set xi=0.005", "unstable", [4.407434e-5], 1e-11),
        ("mhd2d --set xi=0.002 --set h1=1.52", "stable", [], 0),
        ("mhd_channel --set modes=2", "unstable", [0.0014116279, 0.0016243779], 1e-9),
        ("znd", "unstable", [0.12532685 - 0.88535802j, 0.12532685 + 0.88535802j], 1e-8),
        ("hydraulic_jump", "stable", [], 0),
        ("mhd2d_inviscid --set h1=1.5", "stable", [], 0),
        ("gl_roll --set k=0.5", "stable", [0], 0),
        ("ks_cell", "stable", [0], 0),
        ("roll_wave", "stable", [0], 0),
        ("poiseuille", None, POISEUILLE, 1e-8),
        ("blasius", None, [0.36412286 + 0.00795972j], 1e-8),
    ],
)
def test_case(capsys, command, verdict, expected, tol):
    assert main(["run", *command.split(), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["verdict"] == verdict
    found = [complex(entry["re"], entry["im"]) for entry in report["eigenvalues"]]
    found.sort(key=lambda z: (round(z.real, 9), z.imag))
    assert found == pytest.approx(expected, abs=tol)


def test_the_smallest_mhd_eigenvalue_is_found():
    result = bv.load_case("mhd2d", xi=0.002, h1=1.538).run()
    assert result.verdict == "unstable"
    assert 0 < result.unstable[0].real < 1e-6


@pytest.mark.parametrize(("delta", "verdict"), [(2.295, "stable"), (2.305, "unstable")])
def test_autocatalysis_on_either_side_of_its_threshold(delta, verdict):
    assert bv.load_case("autocatalysis", delta=delta, xi=0.002).run(tol=1e-12).verdict == verdict


def test_navier_stokes_end_state():
    assert bv.load_case("navier_stokes").wave.right["rho"] == pytest.approx(27 / 7, rel=1e-12)


@pytest.mark.slow
def test_the_spot_at_a_resolution_that_is_quick():
    case = bv.load_case("spot", period=14, modes=22)
    result = case.run(tol=1e-6)
    found = result.eigenvalues
    assert (found.multiplicities.tolist(), found.kinds) == ([2, 1], ("symmetry", "eigenvalue"))
    assert abs(found.values[1] - 5.412185) < found.errors[1] < 1e-2
    assert case.wave.profile([0], [0])["u"] == pytest.approx(2.20620086, abs=2e-3)
    function = bv.eigenfunction(case.system, found.values[1])
    peak = np.unravel_index(np.abs(function["u"]).argmax(), function["u"].shape)
    assert abs(function.x[peak[0]]) + abs(function.y[peak[1]]) < 0.05


@pytest.mark.slow
def test_the_wrinkled_front_against_a_direct_discretisation():
    case = bv.load_case("wrinkled", modes=8)
    result = bv.stability(case.system, bv.Rectangle((-1e-3, 3e-3), (-2e-3, 2e-3)), tol=1e-7)
    found = np.repeat(result.eigenvalues.values, result.eigenvalues.multiplicities)
    assert (result.verdict, len(found)) == ("unstable", 5)
    assert np.ptp(case.wave.profile([0], [0, 30])["v"]) > 0.05  # it is not the planar front
    np.testing.assert_allclose(found, direct.wrinkled(case, 25, len(found)), atol=2e-6)
