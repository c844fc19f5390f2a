"""Branches through their folds, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

import bvevans as bv

# Bratu's u'' + l exp(u) = 0 on (0, 1) has the height 2 log(cosh(z)) at l = 8 (z / cosh(z))^2.
BRATU_Z = brentq(lambda z: z * np.tanh(z) - 1, 1, 2, xtol=1e-15)
BRATU_FOLD = 8 * (BRATU_Z / np.cosh(BRATU_Z)) ** 2


def pde(equation, **parameters):
    name = "A" if "A_t" in equation else "u"
    return bv.PDE(equation, name, parameters=parameters, complex="A" if name == "A" else None)


def values(waves, name):
    return np.array([wave.parameters[name] for wave in waves])


@pytest.fixture(scope="module")
def bratu():
    return bv.Wave(
        pde("u_t = u_xx + l*exp(u)", l=2, L=1),
        left=bv.Wall(0, ["u = 0"]),
        right={"x": "L", "conditions": ["u = 0"]},
        guess="x * (L - x)",
    )


def test_bratu_goes_round_its_fold_and_lands_on_the_bound(bratu):
    arc = bratu.arc("l", bounds=(2, None))
    waves = list(arc)
    z = np.arccosh(np.exp([wave.profile([0.5])["u"][0] / 2 for wave in waves]))
    assert values(waves, "l") == pytest.approx(8 * (z / np.cosh(z)) ** 2, rel=1e-9)
    assert (np.diff(z) > 0).all() and waves[-1].parameters["l"] == 2 and arc.end == "bound"
    (fold,) = arc.folds
    assert [wave for wave in waves if wave.is_fold] == [fold]
    assert fold.parameters["l"] == pytest.approx(BRATU_FOLD, rel=1e-12)
    assert z[waves.index(fold)] == pytest.approx(BRATU_Z, rel=1e-8)
    upper = waves[-1].continued(l=2.1)  # it stays on its own half
    assert upper.norm > fold.norm


def test_an_arc_leaves_a_fold_on_either_side(bratu):
    *_, fold = bratu.continued(l=3.4).arc("l", folds=1)
    arcs = [fold.arc("l", direction=direction, steps=1) for direction in (1, -1)]
    low, high = sorted(list(arc)[-1].norm for arc in arcs)
    assert low < fold.norm < high and not any(arc.folds for arc in arcs)


def test_a_standing_front_starts_to_move():
    front = bv.Wave(pde("u_t = u_xx + u*(1 - u)*(u - a)", a=0.5), left=1, right=0)
    *_, last = front.arc("a", bounds=(0.5, 0.6))
    assert last.speed == pytest.approx(-0.1 * np.sqrt(2), rel=1e-9)


def test_a_parameter_may_move_a_wall(bratu):
    *_, fold = bratu.arc("L", folds=1)
    assert (
        fold.walls[1] == fold.parameters["L"] == pytest.approx(np.sqrt(BRATU_FOLD / 2), rel=1e-11)
    )


def test_continued_stops_at_a_fold_and_names_arc(bratu):
    with pytest.raises(bv.ConvergenceError, match=r'stopped at l = 3\.51.*arc\("l"\)'):
        bratu.continued(l=3.5).continued(l=4)


def test_the_units_do_not_matter():
    wave = bv.Wave(
        pde("u_t = u_xx + l*1e8*exp(u/1e6)", l=3e-6),
        left=bv.Wall(0, ["u = 0"]),
        right=bv.Wall(100, ["u = 0"]),
        guess="250 * x * (100 - x)",
    )
    *_, fold = wave.arc("l", folds=1)
    assert fold.parameters["l"] == pytest.approx(1e-6 * BRATU_FOLD, rel=1e-11)


def test_a_front_folds_in_its_speed():
    """It is Nagumo's front, with 0.3 c / sqrt(1 - c + c^2) = sqrt(2) (1/2 - a), which peaks at c = 2."""
    equation = pde("0.3*u_t - u_tt = u_xx + u_xt + u*(1 - u)*(u - a)", a=0.3)
    *_, fold = bv.Wave(equation, left=1, right=0, speed_guess=0.9).arc("a", direction=-1, folds=1)
    assert fold.speed == pytest.approx(2, rel=1e-7)
    assert fold.parameters["a"] == pytest.approx(0.5 - 0.6 / np.sqrt(6), rel=1e-10)


def test_the_driven_soliton_folds_where_the_drive_equals_the_damping():
    equation = pde("i*A_t + A_xx + 2*abs(A)^2*A - A = h*conj(A) - 0.5*i*A", h=0.6)
    *_, fold = bv.Wave(equation, guess="1.2*sech(1.2*x)*exp(-0.4*i)").arc(
        "h", direction=-1, folds=1
    )
    assert fold.parameters["h"] == pytest.approx(0.5, rel=1e-10)
    assert fold.norm == pytest.approx(np.sqrt(2), rel=1e-7)


def test_a_frequency_is_found_along_the_way():
    """The pulse k sech(k x)^(1 + i) has the frequency 2 k^2 = -g."""
    equation = pde("A_t = -g*A + (1 + i)*A_xx + (-2 + 4*i)*abs(A)^2*A", g=-1)
    wave = bv.Wave(equation, frequency_guess=1, guess="0.7*sech(0.7*x)^(1 + i)")
    waves = list(wave.arc("g", bounds=(-1, -0.6)))
    assert [wave.frequency for wave in waves] == pytest.approx(-values(waves, "g"), rel=1e-8)


@pytest.mark.slow
def test_an_isola_is_noticed():
    """The tail of sech has u_x^2 = u^2 - u^4, so the condition is a closed curve in u(0) and g."""
    wall = bv.Wall(0, ["u_x^2 + (2*u - 1)^2 = 0.5 - g^2"])
    wave = bv.Wave(pde("u_t = u_xx - u + 2*u^3", g=0.2), left=wall, right=0, guess="0.2*exp(-x)")
    arc = wave.arc("g")
    *_, last = arc
    u = brentq(lambda u: 10 * u - 4 * u**3 - 4, 0, 0.8, xtol=1e-15)
    reach = np.sqrt(0.5 - u**2 + u**4 - (2 * u - 1) ** 2)
    assert values(arc.folds, "g") == pytest.approx([reach, -reach], rel=1e-10)
    assert arc.end == "closed" and last.left == pytest.approx(wave.left, rel=1e-8)


def test_a_shock_ends_where_it_is_sonic():
    """For the flux u^3 the speed is 1 + p + p^2 for the right state p, which is least at p = -1/2."""
    law = bv.ConservationLaw("u", fluxes=[["u^3"]], viscous_fluxes=[["u_x"]], parameters={"s": 1})
    arc = bv.Wave(law, left=1, right_guess=0.1, speed="s").arc("s", direction=-1)
    waves = list(arc)
    p = np.array([wave.right["u"] for wave in waves])
    assert values(waves, "s") == pytest.approx(1 + p + p**2, rel=1e-10)
    assert arc.end == "tail" and 0.75 < waves[-1].speed < 0.753 and not arc.folds


@pytest.mark.parametrize(("flaw", "end"), [(0, "constant"), (-1e-3, "bound")])
def test_a_pitchfork_ends_the_branch_and_a_broken_one_is_not_jumped(flaw, end):
    equation = pde("u_t = u_xx + l*u - u^3 + flaw", l=1.3, flaw=flaw)
    walls = {"left": bv.Wall(0, ["u = 0"]), "right": bv.Wall(np.pi, ["u = 0"])}
    arc = bv.Wave(equation, **walls, guess="0.6*sin(x)").arc("l", bounds=(0, 1.3))
    waves = list(arc)
    assert arc.end == end and len(arc.folds) == bool(flaw)
    assert all(wave.profile([1.5])["u"] > 0 for wave in waves)
    assert values(waves, "l").min() == pytest.approx(
        1 + 3 * (0.75 * (2 * flaw / np.pi) ** 2) ** (1 / 3), abs=1e-3
    )


@pytest.mark.slow
def test_a_pulse_that_widens_without_end():
    """At a = 1/2 it is two standing fronts."""
    arc = bv.Wave(pde("u_t = u_xx + u*(1 - u)*(u - a)", a=0.49), guess="0.9*sech(x/4)^2").arc("a")
    *_, last = arc
    assert arc.end == "limit" and not arc.folds
    assert last.parameters["a"] == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("m", {}, "no parameter 'm'"),
        ("l", {"bounds": (3, 4)}, "with l = 2 between"),
        ("l", {"bounds": 3}, "must be a pair"),
        ("l", {"bounds": (2, 3), "direction": -1}, "leaves the bounds"),
        ("l", {"direction": 0}, "direction is 1"),
        ("l", {"folds": 0}, "at least 1"),
        ("l", {"step": 5}, "at most 1"),
        ("l", {"fold": 2}, "Did you mean 'folds'"),
    ],
)
def test_bad_options(bratu, name, options, message):
    with pytest.raises(bv.InputError, match=message):
        bratu.arc(name, **options)


def test_a_formula_has_no_arc():
    wave = bv.Wave(pde("u_t = u_xx - u + a*u^2", a=1), formula="1.5/a*sech(x/2)^2")
    with pytest.raises(bv.InputError, match="as the guess"):
        wave.arc("a")
