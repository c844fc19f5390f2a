"""Results and objects keep their fields and methods, and those keep their meaning."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import bvevans as bv

WELL = Path(__file__).parent / "stores" / "well.toml"
CIRCLE = bv.Circle(2.5, 2)  # round the eigenvalues 1 and 4 of `matrix`

MEMBERS = {
    "System": "n decay_rates is_real matrix limits stable_dimension domain_for",
    "Wall": "x rows",
    "Circle": "centre radius points",
    "Rectangle": "real imag points",
    "Polygon": "vertices points",
    "HalfDisc": "radius shift points",
    "HalfAnnulus": "inner outer shift points",
    "Curve": "points",
    "EvansValues": "points values log_values errors method solver evidence",
    "WindingNumber": "count contour points values log_values method solver evidence",
    "Eigenvalues": "values multiplicities errors kinds count winding method solver evidence",
    "Evidence": (
        "method solver matching_point records evaluations domain intervals newton_steps "
        "krylov_steps summary"
    ),
    "Record": (
        "lam side length intervals newton_steps krylov_steps homotopy residuals phase_choices "
        "rank matrix_bytes"
    ),
    "Eigenfunction": "lam x y values names residual",
    "HalfLine": "x values log_gamma record matrix",
    "PDE": "unknowns parameters",
    "Wave": (
        "equations parameters speed left right residual data_misfit period extent profile system "
        "continued branch"
    ),
    "Stability": "verdict reason unstable eigenvalues region radius_is_estimate essential",
    "Case": "name title parameters settings region wave system run with_parameters",
    "Study": (
        "kind title points findings verdicts names tally values rows to_csv to_dict to_json "
        "write_tables"
    ),
    "Step": "value verdict eigenvalues threshold",
    "Threshold": "parameters error eigenvalue",
    "Comparison": "reference trials",
    "Trial": (
        "method solver rtol error estimate seconds memory intervals newton_steps krylov_steps "
        "failure"
    ),
}


def matrix(x, lam):
    return [[0, 1], [lam - 6 / np.cosh(x) ** 2, 0]]


@pytest.fixture(scope="module")
def made():
    """One of each, got as a user gets it."""
    system = bv.System(matrix)
    pde = bv.PDE("u_t = u_xx - a * u + cube", "u", parameters={"a": 1}, definitions={"cube": "u^3"})
    wave = bv.Wave(pde, formula="sqrt(2 * a) * sech(sqrt(a) * x)")
    found = bv.eigenvalues(system, CIRCLE)
    step = list(bv.track(WELL, "s", [0.9, 1.1], resolution=1e-2))[-1]
    comparison = bv.compare(system, [2, 3], methods=["projective"], rtols=[1e-4], memory=False)
    return {
        "System": system,
        "Wall": bv.Wall(0, [1, 0]),
        "Circle": CIRCLE,
        "Rectangle": bv.Rectangle((0.5, 5), (-1, 1)),
        "Polygon": bv.Polygon([0.5, 5 - 2j, 5 + 2j]),
        "HalfDisc": bv.HalfDisc(5, shift=0.5),
        "HalfAnnulus": bv.HalfAnnulus(0.1, 5, shift=0.5),
        "Curve": bv.Curve(lambda t: 2.5 + 2 * np.exp(2j * np.pi * t)),
        "EvansValues": bv.evans(system, [9, 16]),
        "WindingNumber": found.winding,
        "Eigenvalues": found,
        "Evidence": found.evidence,
        "Record": found.evidence.records[0],
        "Eigenfunction": bv.eigenfunction(wave.system(), 3),
        "HalfLine": bv.solutions(system, 2)[1],
        "PDE": pde,
        "Wave": wave,
        "Stability": bv.stability(wave, bv.HalfDisc(5, shift=-0.5)),
        "Case": bv.load_case(WELL, s=1.2),
        "Study": bv.sweep(WELL, {"s": [0.8, 1.2]}, workers=1),
        "Step": step,
        "Threshold": step.threshold,
        "Comparison": comparison,
        "Trial": comparison.trials[0],
    }


@pytest.mark.parametrize("name", MEMBERS)
def test_members(made, name):
    assert [member for member in MEMBERS[name].split() if not hasattr(made[name], member)] == []


@pytest.mark.parametrize(
    "name", ["Circle", "Rectangle", "Polygon", "HalfDisc", "HalfAnnulus", "Curve"]
)
def test_a_contour_counts(made, name):
    assert bv.winding_number(made["System"], made[name]).count == 2


def test_system(made):
    system = made["System"]
    assert (system.n, system.is_real, system.stable_dimension(2)) == (2, True, 1)
    assert system.matrix(0, 2) == approx(np.array([[0, 1], [-4, 0]]))
    assert np.array(system.limits(2)) == approx(np.array([[[0, 1], [2, 0]]] * 2))
    assert system.decay_rates == approx((2, 2), rel=0.2)
    left, right = system.domain_for(1e-8)
    assert left < -5 and right > 5


def test_a_polynomial_system_with_a_wall():
    def coefficients(x):
        return [matrix(x, 0), [[0, 0], [1, 0]]]

    limit = [[[0, 1], [0, 0]], [[0, 0], [1, 0]]]
    whole = bv.System.polynomial(coefficients, limits=(limit, limit))
    assert bv.eigenvalues(whole, CIRCLE).values == approx([1, 4])
    half = bv.System.polynomial(coefficients, left=bv.Wall(0, [1, 0]))
    assert bv.eigenvalues(half, CIRCLE).values == approx([1])


def test_values_and_eigenvalues(made):
    d, found = made["EvansValues"], made["Eigenvalues"]
    assert d.values[1] / d.values[0] == approx(2)  # D = (m-1)(m-2) / (m+1)(m+2), with m^2 = lam
    assert np.exp(d.log_values) == approx(d.values) and d.errors.max() <= 1e-8
    assert found.values == approx([1, 4], abs=1e-8) and found.errors.max() <= 4e-8
    assert (list(found.multiplicities), found.kinds) == ([1, 1], ("eigenvalue",) * 2)
    assert (found.count, found.method, found.solver) == (2, "projective", "block")


def test_the_far_field(made):
    system = made["System"]
    left, right = bv.essential_spectrum(system)
    assert np.nanmax(left.real) <= 1e-6 and np.nanmax(right.real) <= 1e-6
    assert np.abs(bv.branch_points(system, bv.Circle(0.5, 1))).min() < 1e-6
    minus, plus = bv.kato_bases(system, [4, 9])
    assert minus[:, 1, 0] / minus[:, 0, 0] == approx([2, 3])
    assert plus[:, 1, 0] / plus[:, 0, 0] == approx([-2, -3])


def test_eigenfunction_and_half_line(made):
    function, half = made["Eigenfunction"], made["HalfLine"]
    shape = np.abs(function["u"]) * np.cosh(function.x) ** 2
    assert np.ptp(shape[np.abs(function.x) < 3]) < 1e-5 * np.abs(function["u"]).max()
    assert half.values.shape == (len(half.x), 2, 1) and half.matrix().nnz > 0


def test_wave_and_verdict(made):
    wave, result = made["Wave"], made["Stability"]
    assert (wave.speed, wave.left["u"], wave.right["u"]) == approx((0, 0, 0), abs=1e-10)
    assert wave.continued(a=2).profile([0])["u"] == approx([2])
    assert [other.parameters["a"] for other in wave.branch("a", [2, 3])] == [2, 3]
    assert result.verdict == "unstable" and result.unstable == approx([3])
    assert result.eigenvalues.kinds == ("symmetry", "eigenvalue")
    assert result.essential == approx(-1, abs=1e-4)


def test_the_keywords_of_a_wave_that_no_case_file_has(made):
    x = np.linspace(-12, 12, 121)
    wave = bv.Wave(made["PDE"], parameters={"a": 2}, data=(x, 2 / np.cosh(2**0.5 * x)))
    assert wave.profile([0])["u"] == approx([2]) and wave.data_misfit < 1e-2


def test_a_shock():
    law = bv.ConservationLaw("u", fluxes=[["u^2 / 2"]], viscosity={"xx": [[1]]})
    shock = bv.Wave(law, left={"u": 1}, right={"u": 0})
    assert shock.speed == approx(0.5) and list(law.unknowns) == ["u"]


def test_case_and_study(made):
    case, study = made["Case"], made["Study"]
    assert (case.name, case.parameters, case.wave) == ("well", {"s": 1.2, "mass": 1}, None)
    assert case.with_parameters(s=1.5).run(tol=1e-6).unstable == approx([1.25])
    assert (study.kind, study.names, study.verdicts) == ("sweep", ["s"], ["stable", "unstable"])
    assert list(study.values("s")) == [0.8, 1.2]
    assert [row["re"] for row in study.rows()] == approx([-0.36, 0.44])
    assert json.loads(study.to_json())["points"] == study.to_dict()["points"] == study.points


def test_track_and_boundary(made):
    step = made["Step"]
    assert (step.value, step.verdict, step.eigenvalues) == (1.1, "unstable", {0: approx(0.21)})
    assert step.threshold.parameters == {"s": approx(1, abs=1e-2)}
    first = next(bv.boundary(WELL, ("s", 0.9, 1.1), ("mass", 1, 1.5), resolution=1e-2))
    assert first.parameters == approx({"s": 1, "mass": 1}, abs=1e-2)


@pytest.mark.parametrize(
    ("plot", "subjects"),
    [
        (bv.plots.spectrum, ["Eigenvalues", "System"]),
        (bv.plots.image, ["WindingNumber"]),
        (bv.plots.profile, ["Wave"]),
        (bv.plots.eigenfunction, ["Eigenfunction"]),
        (bv.plots.work_precision, ["Comparison"]),
        (bv.diagram, ["Study"]),
    ],
)
def test_a_plot_draws_on_the_axes_and_returns_them(made, plot, subjects):
    ax = Figure().add_subplot()
    assert plot(*(made[name] for name in subjects), ax=ax) is ax and ax.has_data()


def test_refusals(made):
    with pytest.raises(bv.InputError):
        bv.evans(made["System"], [2], method="none such")
    with pytest.raises(bv.ConvergenceError):
        bv.evans(made["System"], [2, 3], method=bv.methods.Projective(length=1))
    with pytest.raises(bv.SplittingError) as refusal:
        bv.winding_number(made["System"], bv.Circle(0, 0.5))
    assert abs(refusal.value.lam) == approx(0.5, abs=0.1)
