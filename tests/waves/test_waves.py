"""From equations to profiles, systems and verdicts, against closed forms."""

import inspect
import math
import subprocess
import sys

import numpy as np
import pytest
import sympy

import bvevans as bv
from cases.benchmarks.problems import kdv, nagumo, ratio_errors
from tests.wells import assert_finds

NAGUMO = bv.PDE("u_t = lap(u) + u*(1 - u)*(u - a)", "u", parameters={"a": 0.3})
BURGERS = bv.ConservationLaw("u", fluxes=["u^2/2", 0], viscosity={"xx": [[1]], "yy": [[1]]})
X = np.linspace(-20, 20, 41)


@pytest.fixture(scope="module")
def front():
    return bv.Wave(NAGUMO, left=1, right=0, speed_guess=0.1)


def test_a_front_and_its_speed_are_found(front):
    assert front.speed == pytest.approx(math.sqrt(2) * 0.2, abs=1e-12)
    centre = math.sqrt(8) * np.arctanh(2 * front.profile([0])["u"][0] - 1)
    np.testing.assert_allclose(
        front.profile(X)["u"], (1 - np.tanh((X - centre) / math.sqrt(8))) / 2, atol=1e-12
    )
    assert front.residual < 1e-10


def test_a_branch_follows_a_parameter(front):
    values = [0.4, 0.6, 0.05]
    speeds = [wave.speed for wave in front.branch("a", values)]
    assert speeds == pytest.approx([math.sqrt(2) * (0.5 - a) for a in values], abs=1e-11)


def test_sympy_equations_give_the_closed_form_evans_function():
    x, t, a = sympy.symbols("x t a")
    u = sympy.Function("u")(x, t)
    pde = bv.PDE(
        sympy.Eq(u.diff(t), u.diff(x, 2) + u * (1 - u) * (u - a)), [u], parameters={a: 0.3}
    )
    shape = (1 - sympy.tanh(x / sympy.sqrt(8))) / 2
    wave = bv.Wave(pde, formula={u: shape}, speed=sympy.sqrt(2) * (1 / 2 - a))
    points = nagumo().circle(5)
    assert nagumo().errors(points, bv.evans(wave.system(), points).log_values).max() < 1e-8


def test_a_solitary_wave_is_solved_despite_its_conserved_quantities():
    wave = bv.Wave(bv.PDE("u_t + u*u_x + u_xxx = 0", "u"), speed=1, guess="2*exp(-x^2/6)")
    centre = 2 - 2 * np.arccosh(np.sqrt(3 / wave.profile([2])["u"][0]))
    np.testing.assert_allclose(wave.profile(X)["u"], 3 / np.cosh((X - centre) / 2) ** 2, atol=1e-11)
    points = kdv().circle(5)
    assert kdv().errors(points, bv.evans(wave.system(), points).log_values).max() < 1e-8


def test_second_order_in_time():
    # The phi^4 kink at speed c has the internal mode i sqrt(3/2) sqrt(1 - c^2).
    wave = bv.Wave(bv.PDE("u_tt = u_xx + u - u^3", "u"), left=-1, right=1, speed=0.6)
    assert_finds(bv.eigenvalues(wave.system(), bv.Circle(1j, 0.1)), [0.8j * math.sqrt(1.5)])


def test_a_component_that_does_not_diffuse():
    # With 3 and 0 the eigenvalues mu of the pulse alone, (lam - mu)(lam + 1) = 1/2.
    pde = bv.PDE(["u_t = u_xx - 1.5*u + 2*u^3 + v/2", "v_t = u - v"], "u v")
    result = bv.stability(bv.Wave(pde, guess={"u": "exp(-x^2/2)", "v": "exp(-x^2/2)"}))
    assert result.verdict == "unstable"
    assert_finds(result.eigenvalues, [0, np.roots([1, -1.5, -3]).max()])


def test_coefficients_that_depend_on_x():
    pde = bv.PDE(
        ["u_t = L*u + u_xx + v/10", "v_t = L*v + v_xx - u"],
        "u v",
        definitions={"L": "6*sech(x)^2 - 1"},
    )
    result = bv.stability(bv.Wave(pde, formula=[0, 0]))
    assert_finds(result.eigenvalues, np.add.outer([0, 3], [1j, -1j] * np.sqrt([0.1])).ravel())
    assert result.unstable.real == pytest.approx([3, 3])


def test_a_transverse_wave_number_shifts_the_spectrum(front):
    assert_finds(bv.eigenvalues(front.system(xi=0.3), bv.Circle(0, 0.2)), [-0.09])


def test_the_translation_mode_is_the_eigenfunction_and_a_symmetry(front):
    result = bv.stability(front)
    assert (result.verdict, result.eigenvalues.kinds, result.radius_is_estimate) == (
        "stable",
        ("symmetry",),
        False,
    )
    assert "translation" in result.reason
    function = bv.eigenfunction(front.system(), 0)
    u = front.profile(function.x)["u"]
    np.testing.assert_allclose(function["u"], u * (1 - u) / (u * (1 - u)).max(), atol=1e-9)
    assert function.residual < 1e-8
    with pytest.raises(bv.InputError, match="0 eigenfunctions"):
        bv.eigenfunction(front.system(), 0.1)


def test_the_computed_region_reaches_a_large_eigenvalue():
    wave = bv.Wave(bv.PDE("u_t = u_xx - u + 420*sech(x)^2*u", "u"), formula=0)
    assert bv.stability(wave).unstable[-1] == pytest.approx(399)


def test_a_weight_stabilises_the_essential_spectrum():
    wave = bv.Wave(bv.PDE("u_t = u_xx + u*(1 - u)", "u"), left=1, right=0, speed=3)
    result = bv.stability(wave)
    assert (result.verdict, result.essential) == ("unstable", pytest.approx(1))
    assert "essential spectrum of the right state" in result.reason
    weighted = bv.stability(wave.system(weight=(0, 1.5)))
    assert (weighted.verdict, weighted.eigenvalues.count) == ("stable", 0)
    assert weighted.essential == pytest.approx(-1)


def test_eigenvalues_on_the_axis_leave_it_undecided():
    pde = bv.PDE(
        ["u_t = L*u + u_xx + v", "v_t = L*v + v_xx - u"],
        "u v",
        definitions={"L": "2*sech(x)^2 - 1"},
    )
    result = bv.stability(bv.Wave(pde, formula=[0, 0]))
    assert result.verdict == "undecided"
    assert "imaginary axis" in result.reason


def test_flux_forms_differ_by_their_zero_at_the_origin():
    wave, circle = bv.Wave(BURGERS, left=1, right=-1), bv.Circle(0, 0.1)
    counts = [
        bv.winding_number(wave.system(form=f), circle, continuation=True).count
        for f in ("flux", "integrated", "balanced")
    ]
    assert counts == [1, 0, 0]


@pytest.mark.parametrize("form", ["flux", "balanced"])
def test_a_planar_shock_has_the_eigenvalue_minus_xi_squared(form):
    system = bv.Wave(BURGERS, left=1, right=-1).system(xi=0.5, form=form)
    assert_finds(bv.eigenvalues(system, bv.Circle(-0.25, 0.1), continuation=True), [-0.25])


@pytest.mark.parametrize(
    "options", [{"form": "balanced"}, {"coordinate": "eulerian"}, {"coordinate": "lagrangian"}]
)
def test_every_form_and_coordinate_gives_the_mhd_eigenvalue(options):
    system = bv.load_case("mhd2d").wave.system(xi=0.02, **options)
    assert bv.eigenvalues(system, bv.Circle(2e-4, 1e-4)).values == pytest.approx(
        [1.567663e-4], abs=1e-10
    )


def test_pseudo_lagrangian_x_tames_d_at_high_frequency():
    wave, points = bv.load_case("navier_stokes").wave, 50 + 1j * np.linspace(0, 50, 41)
    turns = [
        np.ptp(bv.evans(wave.system(coordinate=c), points, rtol=1e-3).log_values.imag)
        for c in ("eulerian", "lagrangian")
    ]
    assert turns[0] > 5 * turns[1]


def test_a_shock_as_a_pde_and_as_a_conservation_law():
    law = bv.Wave(BURGERS, formula="-tanh(x/2)").system(form="flux")
    pde = bv.Wave(bv.PDE("u_t + u*u_x = u_xx", "u"), formula="-tanh(x/2)").system()
    first, second = (bv.evans(system, [1, 2 + 1j, 0.1j]).log_values for system in (law, pde))
    assert ratio_errors(first, second).max() < 1e-8


def test_importing_is_light():
    code = "import sys, bvevans; print({'sympy', 'matplotlib', 'mpi4py', 'petsc4py'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "set()\n"
    )


def test_a_wave_lists_its_keywords_and_suggests_one_for_a_slip():
    assert {"left", "speed_guess", "modes"} < set(inspect.signature(bv.Wave).parameters)
    with pytest.raises(bv.InputError, match="no option 'sped'. Did you mean 'speed'"):
        bv.Wave(NAGUMO, sped=1)
