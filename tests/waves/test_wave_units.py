"""A wave in other units, or in another place, is the same wave."""

import math

import numpy as np
import pytest

import bvevans as bv
from tests.waves.rescaled import Units

SLOW = Units(1e20, 1e-20, (1e20, 1e-20, 1e7), (1e-20, 1e20))
FAST = Units(1e-20, 1e20, (1e-20, 1e20, 1.0), (1e20, 1e-20))
SI = Units(1e-6, 3e-8, (1e-12, 300.0), shift=1e3)
MOVED = Units(7e3, 3.3e-5, (2e5, 1e-9), (1e9, 1e-3), shift=-1e6)
each_system_of_units = pytest.mark.parametrize(
    "units", [SLOW, FAST, SI, MOVED], ids=["slow", "fast", "si", "moved"]
)

KINK = "u_t = u_xx + 2*u*(1 - u^2)"
NAGUMO = "u_t = lap(u) + u*(1 - u)*(u - a)"
X = np.linspace(-14, 14, 141)


def assert_eigenvalues(system, units, centre, radius, expected, tol=1e-7):
    found = bv.eigenvalues(system, bv.Circle(centre / units.time, radius / units.time)).values
    assert np.sort_complex(found * units.time) == pytest.approx(expected, abs=tol)


def plain_symbol(system, units, index):
    """Each matrix of the symbol that is not zero, in the plain units."""
    each = range(len(system.names))
    rows = np.array([units.factors[i % len(units.factors)] for i in each])[:, None]
    sizes = np.array([units.size(i) for i in each])
    return {
        (p, j): m * sizes / rows / units.time**p / units.length**j
        for (p, j), m in system.symbol(index).items()
        if m.any()
    }


@each_system_of_units
def test_a_front_with_no_guess_and_its_continuation(units):
    wave = units.wave(
        "u", pde=[NAGUMO], parameters={"a": 0.3}, left_guess=[1.1], right=[0], speed_guess=0
    )
    assert wave.left["u"] == pytest.approx(units.size(0), rel=1e-14, abs=0)
    speeds = np.array([wave.speed, wave.continued(a=0.1).speed]) * units.time / units.length
    assert speeds == pytest.approx(math.sqrt(2) * np.array([0.2, 0.4]), abs=1e-11)
    assert_eigenvalues(wave.system(xi=0.3 / units.length), units, -0.1, 0.05, [-0.09])


@pytest.mark.parametrize("units", [SLOW, MOVED], ids=["slow", "moved"])
@pytest.mark.parametrize("key", ["guess", "formula", "data"])
def test_a_pulse_with_a_component_that_does_not_diffuse(units, key):
    noise = 1e-4 * np.random.default_rng(0).standard_normal((3, len(X)))
    shape = {
        "guess": {"u": "exp(-x^2/2)"},
        "formula": ["sech(x)", "sech(x)", 0],
        "data": (X, np.outer([1, 1, 0], 1 / np.cosh(X)) + noise),
    }
    pde = ["u_t = u_xx - 1.5*u + 2*u^3 + v/2", "v_t = u - v", "p_t = p_xx - p + p^2"]
    wave = units.wave("u v p", pde=pde, **{key: shape[key]})
    profile = wave.profile(units.x(X))
    centre = X @ profile["u"] ** 2 / (profile["u"] ** 2).sum()
    assert abs(centre) < 0.01
    assert profile["v"] / units.size(1) == pytest.approx(1 / np.cosh(X - centre), abs=1e-9)
    assert not profile["p"].any() and wave.residual < 1e-9
    assert_eigenvalues(wave.system(), units, 2.5, 1, [np.roots([1, -1.5, -3]).max()])


@each_system_of_units
@pytest.mark.parametrize(
    ("well", "eigenvalue"),
    # The cusp's is nu^2 / 4 - 1, where the Bessel function has J'_nu(2 sqrt 5) = 0.
    [("6*sech(x)^2", 3), ("5*exp(-abs(x))", 1.6256502732)],
    ids=["smooth", "cusp"],
)
def test_a_linear_problem_is_matched_inside_its_well(units, well, eigenvalue):
    system = units.wave("u", pde=[f"u_t = u_xx - u + {well}*u"], formula=[0]).system()
    assert abs(system.matching_point - units.x(0)) < units.length
    assert plain_symbol(system, units, 0)[0, 0] == pytest.approx(1, abs=1e-14)
    assert_eigenvalues(system, units, eigenvalue + 0.1, 0.5, [eigenvalue])


@pytest.mark.parametrize("units", [SLOW, MOVED], ids=["slow", "moved"])
def test_a_front_is_found_where_a_coefficient_pins_it(units):
    pde = ["u_t = u_xx + 2*u*(1 - u^2) + (tanh(x) - u)*sech(x)^2"]
    profile = units.wave("u", pde=pde, left=[-1], right=[1]).profile(units.x(X))
    assert profile["u"] / units.size(0) == pytest.approx(np.tanh(X), abs=1e-8)


@pytest.mark.parametrize("units", [FAST, SI], ids=["fast", "si"])
@pytest.mark.parametrize(
    ("source", "at", "height"),
    # Each height is the integral of the source against exp(-|x|) / 2.
    [
        ("exp(-abs(x - 0.3))", 0.3, 0.5),
        ("exp(-abs(x - 500))", 500, 0.5),
        ("1e3 * exp(-1e3 * abs(x - 2))", 2, 1000 / 1001),
    ],
    ids=["kink", "far", "narrow"],
)
def test_a_source_drives_an_unknown_that_has_no_guess(units, source, at, height):
    pde = ["u_t = u_xx + 2*u*(1 - u^2) + (tanh(x) - u)*sech(x)^2", f"p_t = p_xx - p + {source}"]
    wave = units.wave("u p", pde=pde, guess={"u": "tanh(x)"})
    assert wave.profile([units.x(at)])["p"] / units.size(1) == pytest.approx([height], abs=1e-9)


@pytest.mark.parametrize("units", [SLOW, FAST], ids=["slow", "fast"])
def test_a_shock_and_its_speed(units):
    law = ["v", "u"], [["-u", "v^(-1.4)"]], [[0, "u_x / v"]]
    ends = {"left": [1, 0], "right": {"v": 0.5}, "right_guess": {"u": -1}}
    wave, speed = units.wave("v u", law=law, **ends), -math.sqrt((2**1.4 - 1) / 0.5)
    assert wave.speed * units.time / units.length == pytest.approx(speed, abs=1e-13)
    assert wave.right["u"] / units.size(1) == pytest.approx(speed / 2, abs=1e-13)
    assert wave.residual < 1e-9
    assert_eigenvalues(wave.system(), units, 1, 0.9, [])
    with pytest.raises(bv.InputError, match="Rankine-Hugoniot condition of equation 2"):
        units.wave("v u", law=law, left=[1, 0], right=[0.5, -1], speed=-2)


def test_a_cylinder():
    pde = ["u_t = lap(u) - u + u^3"]
    wave = SI.wave("u", pde=pde, guess=["1.3*sech(x)"], period=2 * math.pi, modes=2)
    assert_eigenvalues(wave.system(), SI, 3, 0.5, [3])


@each_system_of_units
@pytest.mark.parametrize("key", ["formula", "guess"])
def test_the_symbol_is_exactly_zero_where_terms_cancel(units, key):
    pde = ["a_t = -b_xx - (1 - a^2 - b^2)*b", "b_t = a_xx + (1 - a^2 - b^2)*a"]
    pde.append("p_t = p_xx + (1 - a^2 - b^2)*p")
    shape = ["sqrt(7/8) * tanh(sqrt(7)/4 * x)", "sqrt(1/8)", 0]
    system = units.wave("a b p", pde=pde, speed=0.5, **{key: shape}).system()
    constant = plain_symbol(system, units, 1)[0, 0]
    cross = math.sqrt(7) / 4
    assert constant[:2, :2] == pytest.approx(np.array([[-cross, -0.25], [1.75, cross]]), abs=1e-12)
    assert not constant[2].any() and not constant[:, 2].any()


def test_the_symbol_keeps_a_small_term_and_a_limit_of_zero_over_zero():
    pde = bv.PDE(
        ["a_t = a_xx - 5*a + 6*a^2 + a^2/h", "h_t = h_xx - 4*h + 6*h^2 + 1e-30*a_x"], "a h"
    )
    symbol = bv.Wave(pde, formula=["sech(x)^2", "sech(x)^2"]).system().symbol(0)
    assert symbol[0, 0] == pytest.approx(np.array([[3, 1], [0, 4]]), abs=1e-12)
    assert symbol[0, 1].tolist() == [[0, 0], [-1e-30, 0]]


def test_a_speed_that_is_found_to_be_zero_leaves_no_term():
    pde = bv.PDE(NAGUMO, "u", parameters={"a": 0.5})
    symbol = bv.Wave(pde, left=1, right=0, speed_guess=0.1).system().symbol(0)
    assert not np.any(symbol.get((0, 1), 0))


@pytest.mark.parametrize("units", [SLOW, FAST], ids=["slow", "fast"])
def test_a_fault_is_seen_in_an_equation_of_any_size(units):
    pde = [KINK, "p_t = p_xx - p + u"]
    with pytest.raises(bv.InputError, match="equation 2 is off"):
        units.wave("u p", pde=pde, left=[-1, -1], right=[1, 0.999])
    with pytest.raises(bv.InputError, match="does not solve"):
        units.wave("u p", pde=pde, formula=["tanh(x)", 0])
    with pytest.raises(bv.InputError, match="leading coefficient is singular"):
        units.wave("u p", pde=[KINK, "p_t = u*p_xx - p"], formula=["tanh(x)", 0]).system()


@pytest.mark.parametrize(
    ("second", "left"), [("p^3", "sin(pi)"), ("(3 + p)*k*u - b*u", 0)], ids=["state", "term"]
)
def test_round_off_is_not_taken_for_a_small_unknown(second, left):
    pde = bv.PDE([KINK, f"p_t = p_xx - p + {second}"], "u p", parameters={"k": 0.1, "b": 0.3})
    assert not bv.Wave(pde, left=[-1, left], right=[1, 0]).profile(X)["p"].any()


@pytest.mark.parametrize(
    "guess",
    [
        "(abs(x - 1e6 + 1) - abs(x - 1e6 - 1))/2",
        "2/(1 + exp(-x - 1000.5)) - 1",
        "x/sqrt(1e-2 + x^2)",
    ],
)
def test_guesses_of_other_shapes(guess):
    assert bv.Wave(bv.PDE(KINK, "u"), guess=guess).residual < 1e-9
