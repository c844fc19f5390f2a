"""Zeros at the origin and beside it, and eigenvalues on the axis."""

import numpy as np
import pytest

import bvevans as bv
from bvevans.spectrum.evaluator import Options
from bvevans.verdict.disc import polynomials
from cases.benchmarks.problems import kdv, nagumo
from tests.verdict.problems import assert_unstable, gkdv, kink_with, nls, top_of_well
from tests.wells import channels


@pytest.mark.parametrize("place", [0.95, 0.954, 0.956, 1 / 0.956, 1 / 0.95])
def test_a_zero_beside_the_circle_is_not_taken_for_noise(place):
    zero = 0.05 * place
    *_, found = polynomials(channels([[zero - 1]]), [], 0.05, Options.of("auto", "block", 1))
    exact = [1, -zero / found.radius] if zero < found.radius else [1]
    assert found.error < 1e-8
    assert found.coefficients == pytest.approx(exact, abs=3 * found.error)


def test_gkdv_with_its_eigenvalue_beside_that_circle():
    """The slope is interpolated from those of the direct discretisation in the next test."""
    assert_unstable(bv.stability(gkdv(4.1608)), [0.4837 * 0.1608], 1e-4)


def test_gkdv_on_either_side_of_its_threshold():
    """A direct discretisation gives 0.4614 (q - 4) at 4.027 and 0.4902 (q - 4) at 4.2, so 0.457 at 4."""
    guessed = bv.Wave(gkdv(4.0001).equations, speed=1, guess="2 * sech(2*x)^0.5")
    assert_unstable(bv.stability(guessed), [4.57e-5], 1e-7)
    assert_unstable(bv.stability(gkdv(4 + 1e-7)), [4.57e-8], 1e-9)
    verdicts = [bv.stability(gkdv(q)).verdict for q in (3.9999, 4 - 1e-7, 4)]
    assert verdicts == ["stable", "stable", "undecided"]


@pytest.mark.parametrize("as_system", [False, True])
@pytest.mark.slow
def test_boussinesq_on_either_side_of_its_threshold(as_system):
    """As one equation it has a third zero at the origin, whose mode does not decay."""

    def verdict(s):
        if not as_system:
            return bv.load_case("boussinesq", s=s).run()
        pde = bv.PDE(["u_t = v_x", "v_t = dx(u - u_xx - u^2)"], "u v", parameters={"s": s})
        shape = "1.5 * (1 - s^2) * sech(sqrt(1 - s^2) * x / 2)^2"
        return bv.stability(bv.Wave(pde, speed="s", formula=[shape, f"-s * {shape}"]))

    s = 0.5 - 1e-5
    exact = (1 - 4 * s * s) * (1 - s * s) ** 0.5 / 2
    assert_unstable(verdict(s), [exact], 1e-8)
    assert [verdict(s).verdict for s in (0.5, 0.50001)] == ["undecided", "stable"]


@pytest.mark.parametrize(("s", "verdict"), [(1, "stable"), (1.999, "stable"), (2, "undecided")])
def test_nls_has_four_zeros_until_it_is_critical(s, verdict):
    result = bv.stability(nls(s))
    assert (result.verdict, result.origin.multiplicity) == (verdict, 4)
    assert result.origin.symmetries == ("translation", "a symmetry in a, b")


def test_supercritical_nls():
    assert_unstable(bv.stability(nls(3)), [2.905088], 1e-6)


@pytest.mark.parametrize("region", [None, 3, bv.Circle(0, 0.5)])
def test_a_zero_that_is_no_symmetry(region):
    result = bv.stability(kink_with("p_t = p_xx - p + 2*(1 - u^2)*p + p^3"), region)
    assert (result.verdict, result.origin.multiplicity) == ("undecided", 1)
    assert "no symmetry explains" in result.reason


def test_a_zero_mode_that_only_looks_like_a_symmetry():
    """p = u solves the linearised equation, and the cubic term spoils it."""
    pde = bv.PDE(["u_t = u_xx - u + u^3", "p_t = p_xx - p + u^2*p - p^3"], "u p")
    result = bv.stability(bv.Wave(pde, formula=["sqrt(2)*sech(x)", 0]), bv.Circle(0, 0.5))
    assert (result.verdict, result.origin.symmetries) == ("undecided", ("translation",))


@pytest.mark.parametrize("growth", [1e-6, 1e-9, -1e-9])
def test_an_eigenvalue_right_beside_translation(growth):
    result = bv.stability(kink_with(f"p_t = p_xx - (1 - {growth})*p + 2*(1 - u^2)*p"))
    assert result.verdict == ("unstable" if growth > 0 else "stable")
    assert result.unstable == pytest.approx([growth] * (growth > 0), rel=0.1)


@pytest.mark.parametrize("depth", [1e-4, -1e-4])
def test_a_weak_well_where_the_origin_is_a_branch_point(depth):
    result = bv.stability(kink_with(f"p_t = p_xx + {depth}*(1 - u^2)*p"))
    assert (result.verdict, result.unsearched) == ("unstable" if depth > 0 else "stable", ())
    assert result.unstable == pytest.approx([top_of_well(depth)] * (depth > 0), rel=1e-3)


def test_a_pinned_front_has_no_zero():
    pde = bv.PDE("u_t = u_xx + 2*u*(1 - u^2) + 1e-7*sech(x)^2*(u - tanh(x))", "u")
    assert_unstable(bv.stability(bv.Wave(pde, formula="tanh(x)")), [0.8e-7], 1e-9)


def test_an_overcompressive_shock_has_a_family_of_profiles():
    fluxes = [["(u^2 + v^2) * u", "(u^2 + v^2) * v"]]
    law = bv.ConservationLaw("u v", fluxes=fluxes, viscosity={"xx": np.eye(2)})
    wave = bv.Wave(law, left=[1, 0], right=[-0.3, 0], speed=0.79, guess={"v": "0.6*sech(x/2)"})
    results = [bv.stability(wave.system(form=form)) for form in ("flux", "integrated")]
    assert [(r.verdict, r.origin.multiplicity) for r in results] == [("stable", 2), ("stable", 0)]


def test_an_undercompressive_shock_keeps_its_zero_when_integrated():
    law = bv.ConservationLaw("u v", fluxes=[["u^2 - v^2", "-2*u*v"]], viscosity={"xx": np.eye(2)})
    result = bv.stability(bv.Wave(law, formula=["-tanh(x)", 0], speed=0))
    assert (result.verdict, result.origin.symmetries) == ("stable", ("translation",))


def test_a_bare_system_is_told_its_symmetries():
    assumed = bv.stability(nagumo().system())
    assert (assumed.verdict, assumed.origin.assumed) == ("stable", True)
    assert "rests on that assumption" in assumed.reason
    given = [bv.stability(nagumo().system(), symmetries=m) for m in (0, 1, 2)]
    assert [result.verdict for result in given] == ["undecided", "stable", "undecided"]
    assert "Correct symmetries" in given[2].reason
    assert [bv.stability(kdv().system(), symmetries=m).verdict for m in (1, 2)] == [
        "undecided",
        "stable",
    ]
    with pytest.raises(bv.InputError, match="symmetries must be a whole number"):
        bv.stability(kdv().system(), symmetries=-1)


@pytest.mark.parametrize("speed", [0, 0.6])
def test_the_internal_mode_of_a_kink_is_neutral(speed):
    result = bv.stability(
        bv.Wave(bv.PDE("u_tt = u_xx + u - u^3", "u"), left=-1, right=1, speed=speed)
    )
    assert (result.verdict, result.eigenvalues.kinds) == ("stable", ("neutral", "neutral"))
    assert result.eigenvalues.values[1] == pytest.approx(1j * (1.5 * (1 - speed**2)) ** 0.5)
    assert "spectrally stable" in result.reason
    edge = (2 * (1 - speed**2)) ** 0.5
    assert [part.point for part in result.unsearched] == pytest.approx([-1j * edge, 1j * edge])


def test_a_moving_kink_with_no_reflection_is_still_hamiltonian():
    pde = bv.PDE("u_tt = u_xx - u*(1 - u^2)*(1 - 3*u^2)", "u")
    wave = bv.Wave(pde, formula="1 / sqrt(1 + exp(-2*x/0.8))", speed=0.6)
    result = bv.stability(wave)
    assert (result.verdict, result.origin.multiplicity) == ("stable", 2)


@pytest.mark.parametrize(("gain", "verdict"), [(1e-6, "unstable"), (-1e-6, "stable")])
def test_a_little_gain_moves_the_internal_mode_off_the_axis(gain, verdict):
    pde = bv.PDE(f"u_tt = u_xx + u - u^3 + {gain}*(1 - u^2)*u_t", "u")
    result = bv.stability(bv.Wave(pde, formula="tanh(x/sqrt(2))"))
    assert result.verdict == verdict
    if gain > 0:  # half the mean of the gain over each mode
        assert np.sort(result.unstable.real) == pytest.approx([2e-7, 2e-7, 8e-7], rel=1e-2)


@pytest.mark.parametrize("method", ["polar", "conjugation"])
@pytest.mark.slow
def test_other_methods_reach_the_verdict(method):
    result = bv.stability(gkdv(5), 2, method=method, tol=1e-5, workers=1)
    assert_unstable(result, [0.63450764], 1e-5)
    assert (result.eigenvalues.method, result.origin.multiplicity) == (method, 2)


def test_a_vector_soliton_turns_its_polarisation_too():
    pairs, power = ("ab", "cd"), "(a^2 + b^2 + c^2 + d^2)"
    equations = [
        text
        for p, q in pairs
        for text in (f"{p}_t = -{q}_xx + {q} - {power}*{q}", f"{q}_t = {p}_xx - {p} + {power}*{p}")
    ]
    result = bv.stability(
        bv.Wave(bv.PDE(equations, "a b c d"), formula=["sech(x)", 0, "sech(x)", 0])
    )
    assert (result.verdict, result.origin.multiplicity) == ("stable", 6)  # those two have no chain
