"""Radial waves, against known values and a direct discretisation in the radius."""

import numpy as np
import pytest
from scipy.linalg import eigvals
from scipy.special import jn_zeros

import bvevans as bv
from bvevans.cli import main
from cases.benchmarks.radial import Direct

SPOT = "u_t = lap(u) - u + u^3"


def agrees(result, operator, tol=1e-6, least=1e-3):
    """Each mode that was searched has the unstable eigenvalues of the matrix, and later ones have none."""
    for mode in range(len(result.modes) + 3):
        direct = eigvals(operator(mode))
        direct, own = direct[direct.real > least], result.modes.get(f"mode {mode}")
        found = own.unstable if own else np.empty(0)
        assert len(found) == len(direct), mode
        assert np.abs(found[:, None] - direct).min(axis=1, initial=np.inf).max(initial=0) < tol
    return True


@pytest.fixture(scope="module")
def spot():
    return bv.Wave(bv.PDE(SPOT, "u"), radial=3, guess="3*exp(-x^2)")


@pytest.mark.parametrize("method", ["projective", "polar", "conjugation"])
def test_spot_in_three_dimensions(spot, method):
    for mode, value in (0, 15.29248296), (1, 0):
        found = bv.eigenvalues(spot.system(mode=mode), bv.Circle(value + 0.1, 0.4), method=method)
        assert found.values == pytest.approx([value], abs=1e-8)


def test_translation_is_the_eigenfunction_of_mode_one(spot):
    mode = bv.eigenfunction(spot.system(mode=1), 0)
    slope = (spot.profile(mode.x * (1 + 1e-5))["u"] - spot.profile(mode.x)["u"]) / mode.x
    peak = np.abs(slope).argmax()
    assert mode.values[:, 0] / mode.values[peak, 0] == pytest.approx(slope / slope[peak], abs=1e-3)


def test_spot_in_the_plane():
    wave = bv.Wave(bv.PDE("u_t = u_xx + u_yy - u + u^3", "u"), radial=2, guess="sech(x)")
    result = bv.stability(wave)
    assert wave.profile([0])["u"] == pytest.approx([2.20620086], abs=1e-8)
    assert result.verdict == "unstable" and not result.unsearched
    assert result.eigenvalues.values == pytest.approx([0, 5.412185], abs=1e-6)
    assert result.eigenvalues.multiplicities.tolist() == [2, 1]
    assert result.origin.symmetries == ("translation",)


@pytest.mark.slow
def test_a_spot_that_splits():
    """Gray and Scott's, which is unstable in mode 2 alone."""
    equations = ["u_t = lap(u) - u*v^2 + F*(1 - u)", "v_t = lap(v)/2 + u*v^2 - (F + k)*v"]
    pde = bv.PDE(equations, "u v", parameters={"F": 0.03, "k": 0.065})
    guess = {"u": "1 - 0.7*exp(-(x/9)^2)", "v": "0.4*exp(-(x/7)^2)"}
    wave = bv.Wave(pde, radial=2, guess=guess).continued(k=0.063)
    grid, result = Direct(wave, 120), bv.stability(wave)
    u, v = map(np.diag, grid.fields)

    def operator(mode):
        lap = grid.lap(mode)
        return np.block(
            [
                [lap - v**2 - 0.03 * grid.one, -2 * u * v],
                [v**2, lap / 2 + 2 * u * v - 0.093 * grid.one],
            ]
        )

    assert agrees(result, operator, 1e-8, 1e-6)
    assert [name for name, own in result.modes.items() if own.verdict != "stable"] == ["mode 2"]


@pytest.mark.parametrize(
    ("dimension", "quintic", "frequency", "guess", "verdict"),
    [(3, 0, 1, "4*sech(2*x)", "unstable"), (2, 1, 0.05, "0.5*sech(x/3)", "stable")],
)
@pytest.mark.slow
def test_schrodinger(dimension, quintic, frequency, guess, verdict):
    equation = f"i*A_t + lap(A) + abs(A)^2*A - {quintic}*abs(A)^4*A = 0"
    pde = bv.PDE(equation, "A", complex="A")
    wave = bv.Wave(pde, radial=dimension, frequency=frequency, guess=guess)
    grid, result = Direct(wave, 20 / frequency**0.5, crowding=4), bv.stability(wave)
    (square,) = (np.diag(abs(field) ** 2) for field in grid.fields)

    def operator(mode):
        minus = frequency * grid.one - grid.lap(mode) - square + quintic * square**2
        plus = minus - 2 * square + 4 * quintic * square**2
        return np.block([[0 * plus, minus], [-plus, 0 * plus]])

    assert result.verdict == verdict and agrees(result, operator)
    assert result.origin.multiplicity == 2 + 2 * dimension
    assert result.origin.symmetries == ("the phase of A", "translation")


@pytest.mark.slow
def test_terms_in_the_gradient_and_the_radius():
    """The flux is (1 + |grad u|^2) grad u, and a coefficient stands inside a Laplacian."""
    pde = bv.PDE(
        "u_t = dx(f*u_x) + dy(f*u_y) + lap(exp(-x^2)*u)/2 - u + u^3",
        "u",
        definitions={"f": "1 + u_x^2 + u_y^2"},
    )
    wave = bv.Wave(pde, radial=2, guess="2*sech(x/2)")
    grid = Direct(wave, 25, points=110, crowding=4.5)
    (u,), r = grid.fields, grid.r
    slope, bump = grid.slope(0) @ u, np.diag(np.exp(-(r**2)) / 2)

    def operator(mode):
        flux = (1 + 3 * slope**2)[:, None] * grid.slope(mode)
        across = np.diag(3 * u**2 - 1 - mode**2 * (1 + slope**2) / r**2)
        return grid.slope(mode + 1) @ flux + flux / r[:, None] + across + grid.lap(mode) @ bump

    flux = (1 + slope**2) * slope
    assert abs(grid.slope(1) @ flux + flux / r + grid.lap(0) @ bump @ u - u + u**3).max() < 1e-5
    assert agrees(bv.stability(wave), operator)


@pytest.mark.slow
def test_a_component_that_does_not_diffuse():
    pde = bv.PDE([SPOT + " - v", "v_t = u/2 - v"], "u v")
    wave = bv.Wave(pde, radial=2, guess={"u": "2*sech(x)", "v": "sech(x)"})
    grid = Direct(wave, 20)
    u, _ = grid.fields

    def operator(mode):
        own = grid.lap(mode) + np.diag(3 * u**2 - 1)
        return np.block([[own, -grid.one], [grid.one / 2, -grid.one]])

    assert agrees(bv.stability(wave), operator)


def test_swift_hohenberg():
    pde = bv.PDE("u_t = -1.2*u - 2*lap(u) - lap(lap(u)) + 1.6*u^2 - u^3", "u")
    wave = bv.Wave(pde, radial=2, guess="2*sin(x)/x*sech(x/4)")
    grid = Direct(wave, 60, points=110, crowding=0.5)
    (u,), shifted = grid.fields, grid.lap(6) + grid.one
    direct = eigvals(np.diag(3.2 * u - 3 * u**2 - 0.2) - shifted @ shifted).real.max()
    for mode, value in (1, 0), (6, direct):
        found = bv.eigenvalues(wave.system(mode=mode), bv.Circle(0, 0.15))
        assert found.values == pytest.approx([value], abs=1e-6)


@pytest.mark.parametrize(("radial", "exact"), [(None, [1]), (2, [1, 2])])
def test_a_condensate_swings_at_the_frequency_of_its_trap(radial, exact):
    """And in the plane it breathes at twice that."""
    pde = bv.PDE("i*A_t + lap(A)/2 - x^2/2*A - abs(A)^2*A = 0", "A", complex="A")
    wave = bv.Wave(pde, radial=radial, frequency=-3, guess="1.5*exp(-x^2/3)")
    for mode, value in zip((1, 0), exact, strict=False):
        system = wave.system(mode=mode if radial else None)
        found = bv.eigenvalues(system, bv.Circle(1j * value + 0.02, 0.1))
        assert found.values == pytest.approx([1j * value], abs=1e-8)


@pytest.mark.slow
def test_a_broad_nucleus_from_a_sketch_of_half_its_radius():
    pde = bv.PDE("u_t = lap(u) + u*(1 - u)*(u - 0.35)", "u")
    wave = bv.Wave(pde, radial=3, guess="(1 - tanh(x - 5))/2")
    grid = Direct(wave, 50, crowding=1)
    (u,) = grid.fields
    assert u.max() > 0.9 and abs(grid.lap(0) @ u + u * (1 - u) * (u - 0.35)).max() < 1e-6


@pytest.mark.slow
def test_a_wall_that_feeds_energy_in_leaves_the_modes_open():
    wall = bv.Wall(1, ["u_x = u"])
    wave = bv.Wave(bv.PDE("u_t = lap(u) - 9*u", "u"), radial=3, right=wall, formula=0)
    result = bv.stability(wave, 1)
    assert result.verdict == "undecided" and "modes above 6" in result.unsearched[-1].where


def test_a_plate_in_a_disc():
    """Its modes are Bessel's, with lambda = 250 - j^4."""
    wall = bv.Wall(1, ["u = 0", "lap(u) = 0"])
    wave = bv.Wave(bv.PDE("u_t = 250*u - lap(lap(u))", "u"), radial=2, right=wall, formula=0)
    result = bv.stability(wave, 300)
    exact = [250 - jn_zeros(mode, 1)[0] ** 4 for mode in (1, 0)]
    assert result.unstable == pytest.approx(exact, abs=1e-6)


@pytest.mark.slow
def test_case_file(tmp_path, capsys):
    (path := tmp_path / "case.toml").write_text(
        '[parameters]\nm = 1\na = 1\n[pde]\nunknowns = ["u"]\nequations = ["u_t = lap(u) - a*u + u^3"]\n'
        '[profile]\nradial = 2\nguess = "2*sech(x)"\n[perturbation]\nmode = "m"'
    )
    assert main(["run", str(path)]) == 0 and "Verdict: stable" in capsys.readouterr().out
    study = bv.sweep(path, [{"m": 0, "a": 2}], store=tmp_path / "store", workers=1)
    assert [row["re"] for row in study.rows()] == pytest.approx([2 * 5.412185], abs=1e-5)


@pytest.mark.parametrize(
    ("equation", "options", "message"),
    [
        ("u_t = u_xx - u + u^3", {}, "changes under rotations"),
        ("u_t = u_xx + u_x/x - u + u^3", {}, "changes under rotations"),
        ("u_t = u_xx + u_yy - u + u^3", {"radial": 3}, "rotations in 3 dimensions"),
        (SPOT + " + y^2*u", {}, "changes under rotations"),
        (SPOT + " + step(u - 1)", {}, "Smooth it"),
        (SPOT + " + u/x", {}, "pole at the centre"),
        (SPOT, {"radial": 4}, "2 or 3"),
        (SPOT, {"speed": 1}, "at rest"),
        (SPOT, {"left": 0}, "begins at its centre"),
        (SPOT, {"left": bv.Wall(0, ["u_x = 0"])}, "The centre needs none"),
        (SPOT, {"right": bv.Wall(3, ["u = 0", "u_x = 0"])}, "1 real condition"),
    ],
)
def test_refused_waves(equation, options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.Wave(bv.PDE(equation, "u"), **{"radial": 2, "guess": "sech(x)"} | options)


def test_refused_perturbations(spot):
    for options, message in ({"xi": 1}, "no xi"), ({"mode": -1}, "mode"), ({"mode": 0.5}, "mode"):
        with pytest.raises(bv.InputError, match=message):
            spot.system(**options)
    with pytest.raises(bv.InputError, match="choose one mode"):
        bv.stability(spot, symmetries=1)
    with pytest.raises(bv.InputError, match="needs a radial wave"):
        bv.Wave(bv.PDE(SPOT, "u"), formula="sqrt(2)*sech(x)").system(mode=1)
