"""Every key of a case file keeps its meaning. Those of stores/*.toml are not all repeated here."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import bvevans as bv

WELL = '[system]\nmatrix = [[0, 1], ["lambda + 1 - 6 * sech(x)^2", 0]]\n'  # 0 and 3
CIRCLE = '[region]\nshape = "circle"\ncentre = 3\nradius = 1\n'
PULSE = '[pde]\nunknowns = ["u"]\nequations = ["u_t = lap(u) - a * u + u^3"]\n[parameters]\na = 1\n'

# Each has one eigenvalue, which is 3.
THREE = {
    "circle": WELL + CIRCLE,
    "rectangle": WELL + '[region]\nshape = "rectangle"\nreal = [1, 4]\nimag = [-1, 1]',
    "polygon": WELL + '[region]\nshape = "polygon"\nvertices = [1, "5 + i", "5 - 2i"]',
    "half disc": WELL + '[region]\nshape = "half_disc"\nradius = 5\nshift = 0.5',
    "half annulus": WELL + '[region]\nshape = "half_annulus"\ninner = 1\nouter = 5\nshift = 0.5',
    "system options": f"""{WELL}
        domain = [-20, 20]
        decay_rate = 2
        k = 1
        jumps = [1]
        weight = 0.1
        matching_point = 0.5
        {CIRCLE}""",
    "walls": f"""
        [system]
        matrix = [[0, 1], ["λ - 3 - pi^2", 0]]
        left = {{ x = 0, rows = [[1, 0]] }}
        right = {{ x = 1, rows = [["lam", 0]] }}
        {CIRCLE}""",
    "module": f'[system]\nfunction = "{__name__}:well"\n{CIRCLE}',
    "formula": f'{PULSE}[profile]\nformula = "sqrt(2) * sech(x)"\nspeed = 0\n{CIRCLE}',
    "guess and start": f'{PULSE}[profile]\nguess = "1.5 * sech(x)"\nstart = {{ a = 1.1 }}\n{CIRCLE}',
    "data": f"""{PULSE}
        [profile]
        data = "pulse.csv"
        columns = {{ x = "place", u = "height" }}
        {CIRCLE}""",
    "perturbation": f"""{PULSE.replace("a = 1", "a = 4")}
        [profile]
        formula = "sqrt(8) * sech(2 * x)"
        [perturbation]
        xi = 3
        weight = 0.1
        {CIRCLE}""",
    "cylinder": f"""{PULSE}
        [profile]
        formula = "sqrt(2) * sech(x)"
        period = 4
        modes = 2
        {CIRCLE}""",
}

FLUXES = 'flux_x = ["u^2"]\nflux_y = [0]\nflux_z = [0]\n'
VISCOSITIES = {
    "fluxes": 'viscous_x = ["2 * u_x"]\nviscous_y = ["2 * u_y"]\nviscous_z = ["2 * u_z"]',
    "matrices": "\n".join(f"viscosity_{j}{k} = [[{2 * (j == k)}]]" for j in "xyz" for k in "xyz"),
}

FUNCTIONS = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh asinh atanh abs"
FORMULAS = {f"{name}(0.5)": getattr(np, name)(0.5) for name in FUNCTIONS.split()} | {
    "sech(1) + acosh(2)": 1 / np.cosh(1) + np.arccosh(2),
    "2^3 - 2**2 / 8 * 1.0D-3 + 1e-3": 8.0005,
    "pi + e + i + 2i": np.pi + np.e + 3j,
    "sign(-2) + step(1) + re(1 + i) + im(3i) + conj(i)": 4 - 1j,
}


def well():
    return lambda x, lam: [[0, 1], [lam + 1 - 6 / np.cosh(x) ** 2, 0]]


def case(text, encoding="utf-8"):
    Path("case.toml").write_text(text, encoding=encoding)
    return bv.load_case("case.toml")


@pytest.mark.parametrize("name", THREE)
def test_a_case_finds_its_eigenvalue(name):
    rows = [f"{2**0.5 / np.cosh(x)},{x}" for x in np.linspace(-15, 15, 151)]
    Path("pulse.csv").write_text("\n".join(["height,place", *rows]))
    result = case(THREE[name]).run()
    assert result.verdict == "unstable" and result.eigenvalues.values == approx([3])


@pytest.mark.parametrize("region", ["", "[region]", "[region]\nradius = 5"])
def test_a_region_without_a_shape(region):
    assert case(WELL + region).run().unstable == approx([3])


def test_title_parameters_and_settings_without_a_verdict():
    settings = (
        'tol = 1e-6\nrtol = 1e-7\nmethod = "conjugation"\nsolver = "banded"\ncontinuation = true'
    )
    start = 'title = "λ"\nverdict = false\n[parameters]\np = 2\nq = "p^2"\n'
    loaded = case(f"{start}{WELL}{CIRCLE}[settings]\n{settings}", encoding="utf-16")
    assert (loaded.title, loaded.parameters) == ("λ", {"p": 2, "q": 4})
    result = loaded.run()
    assert result.verdict is None and result.eigenvalues.values == approx([3])
    assert (result.eigenvalues.method, result.eigenvalues.solver) == ("conjugation", "banded")


def test_a_front_with_rough_ends():
    front = case("""
        [definitions]
        f = "u * (1 - u) * (u - 0.25)"
        [pde]
        unknowns = ["u"]
        equations = ["dt(u) = dx(dx(u)) + dy(u_y) + dz(u_z) + f"]
        [profile]
        left_guess = 0.95
        right_guess = { u = 0.02 }
        speed_guess = 0.1
    """).wave
    assert (front.speed, front.left["u"], front.right["u"]) == approx((2**0.5 / 4, 1, 0), abs=1e-8)


@pytest.mark.parametrize(
    ("viscosity", "perturbation"),
    [
        ("fluxes", 'xi = [0.3, 0.4]\nform = "flux"\ncoordinate = "eulerian"'),
        ("matrices", 'xi = 0.5\nform = "balanced"\ncoordinate = "auto"'),
        ("matrices", 'form = "integrated"'),
    ],
)
def test_a_conservation_law(viscosity, perturbation):
    shock = case(f"""
        [conservation_law]
        unknowns = ["u"]
        density = ["2 * u"]
        {FLUXES}{VISCOSITIES[viscosity]}
        [profile]
        left = 1
        right = 0
        [perturbation]
        {perturbation}
        {CIRCLE}""")
    assert shock.wave.speed == approx(0.5) and shock.run().eigenvalues.count == 0


def test_the_lagrangian_coordinate():
    assert bv.load_case("isentropic").wave.system(coordinate="lagrangian").n == 3


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula(formula):
    text = f'[system]\nmatrix = [[0, 1], ["lambda + ({formula}) * sech(x)", 0]]'
    assert case(text).system.matrix(0, 0)[1, 0] == approx(FORMULAS[formula])


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ("[sweep]\np = 2", [2]),
        ("[sweep]\np = { from = 1, to = 4, points = 3, log = true }", [1, 2, 4]),
        ("[[sweep]]\np = 3\n[[sweep]]\np = 1", [3, 1]),
    ],
)
def test_a_range(table, values):
    study = bv.sweep(case(f"[parameters]\np = 1\n{WELL}{CIRCLE}{table}"), workers=1)
    assert study.values("p") == approx(values) and set(study.verdicts) == {"unstable"}
