"""Names mean what was typed. Look-alikes are escaped, since editors and Python both fold them."""

import numpy as np
import pytest
import sympy

import bvevans as bv
from bvevans.support.formula import parse
from bvevans.waves.data.tables import read_profile

EPSILON, LUNATE, MU, MICRO, PHI, STRAIGHT_PHI, ELL = "\u03b5\u03f5\u03bc\u00b5\u03c6\u03d5\u2113"
TWINS = [
    (EPSILON, LUNATE), (MU, MICRO), (PHI, STRAIGHT_PHI), ("l", ELL), ("\u00e9", "e\u0301"),
    ("\u03a9", "\u2126"), ("k1", "k\u2081"), ("xi", "x\u1d62"), ("xn", "x\u207f"),
]  # fmt: skip
CIRCLE = bv.Circle(5, 4.5)


def value(text, **names):
    return parse(text, names).evaluate(names)


def eigenvalue(system):
    return bv.eigenvalues(system, CIRCLE).values


@pytest.mark.parametrize(("plain", "ornate"), TWINS)
def test_each_spelling_is_a_name(plain, ornate):
    assert value(f"10*{plain} + {ornate}^2", **{plain: 2, ornate: 3}) == 29
    assert value(f"1e1*{ornate} + 2i", **{ornate: 3}) == 30 + 2j
    pde = bv.PDE(f"u_t = {plain}*u_xx - {ornate}*u", "u", parameters={plain: 1, ornate: 2})
    assert {plain, ornate} < set(map(str, pde.operator.expressions[0].free_symbols))


@pytest.mark.parametrize("name", ["in", "del", "None", "True", "\u03bb\u2081", "a\u03041d2", "_"])
def test_unusual_names(name):
    assert value(f"{name} * exp({name} - 2)", **{name: 2}) == 2


@pytest.mark.parametrize(
    ("text", "declared", "result"),
    [
        (MICRO, MU, 2),
        (ELL, "l", 2),
        ("e\u0301", "\u00e9", 2),
        ("\u00e9", "e\u0301", 2),
        ("\uff45\uff58\uff50(0) * \u212f", "a", np.e),
    ],
)
def test_a_variant_form_of_the_only_such_name_is_that_name(text, declared, result):
    assert value(text, **{declared: 2}) == result


@pytest.mark.parametrize(
    ("text", "declared", "message"),
    [
        (EPSILON, [LUNATE], r"U\+03B5.*U\+03F5"),
        ("\U0001d700", [EPSILON, LUNATE], r"U\+1D700.*U\+03B5.*U\+03F5"),
        ("\u0430", ["a"], r"U\+0430"),
        ("k\u2081", ["k1"], r"U\+2081"),
        ("x\u207f", ["x", "n", "xn"], r"U\+207F"),
        ("x\u00b2", ["x", "x2"], r"U\+00B2.*power"),
        ("2" + MICRO, [MICRO], "every product"),
    ],
)
def test_a_look_alike_is_refused(text, declared, message):
    with pytest.raises(bv.InputError, match=message):
        parse(text, declared)


@pytest.mark.parametrize("name", ["x\u00b2", "a\u00b7b"])
def test_a_power_or_a_product_is_no_name(name):
    with pytest.raises(bv.InputError, match="plain word"):
        bv.PDE("u_t = u_xx", "u", parameters={name: 1})


def test_two_epsilons_in_a_wave():
    """The pulse of u_t = u_xx - a u + u^3 has the eigenvalue 3 a."""
    u = STRAIGHT_PHI
    pde = bv.PDE(
        f"{u}_t = {u}_xx - {ELL}*{u} + {u}^3",
        u,
        parameters={EPSILON: 1, LUNATE: 2},
        definitions={"l": 7, ELL: f"{LUNATE} + 0*{EPSILON}"},
    )
    wave = bv.Wave(pde, guess={u: f"2 * sech(sqrt({LUNATE})*x)"})
    assert eigenvalue(wave.system()) == pytest.approx([6])


def test_two_epsilons_in_sympy():
    x, t, a, b = sympy.symbols(["x", "t", EPSILON, LUNATE])
    u = sympy.Function(STRAIGHT_PHI)(x, t)
    equation = sympy.Eq(u.diff(t), a * u.diff(x, 2) - b * u + u**3)
    wave = bv.Wave(bv.PDE(equation, u, parameters={a: 1, b: 2}), formula="2 * sech(sqrt(2)*x)")
    assert eigenvalue(wave.system()) == pytest.approx([6])
    with pytest.raises(bv.InputError, match=r"U\+03F5.*U\+03B5"):
        bv.PDE(equation, u, parameters={a: 1})


def test_derivatives_belong_to_their_own_unknown():
    old = bv.PDE(f"{STRAIGHT_PHI}_t = {STRAIGHT_PHI}_xxx", PHI)
    assert str(old.operator.expressions[0]) == f"{PHI}_t - {PHI}_xxx"
    with pytest.raises(bv.InputError, match=r"U\+03D5"):
        bv.PDE(f"{PHI}_t = {STRAIGHT_PHI}_xxx", PHI, parameters={STRAIGHT_PHI: 1})
    with pytest.raises(bv.InputError, match=r"U\+03C6.*U\+03D5"):
        bv.PDE(f"{STRAIGHT_PHI}_t = {PHI}_xxx", STRAIGHT_PHI)


def test_a_later_name_is_not_taken_for_its_earlier_twin(tmp_path):
    with pytest.raises(bv.InputError, match="Define it earlier"):
        bv.PDE("u_t = a*u_xx", "u", parameters={"l": 1}, definitions={"a": ELL, ELL: 2})
    (tmp_path / "a.toml").write_text(
        f'parameters.l = 1\ndefinitions."{ELL}" = 2\nregion.radius = "{ELL}"\nsystem.matrix = [[1]]',
        encoding="utf-8",
    )
    with pytest.raises(bv.InputError, match=r"U\+2113"):
        _ = bv.load_case(tmp_path / "a.toml").region


def test_a_function_gets_its_arguments_by_the_names_that_were_typed(tmp_path):
    source = f"def well({LUNATE}=0, **rest):\n    return lambda x, lam: [[{LUNATE}]]\n"
    source += f"def both(**p):\n    return lambda x, lam: [[p['{LUNATE}'] - p['{EPSILON}']]]\n"
    (tmp_path / "a.py").write_text(source, encoding="utf-8")

    def entry(function, parameters):
        text = f'system.function = "a.py:{function}"\n[parameters]\n{parameters}'
        (tmp_path / "a.toml").write_text(text, encoding="utf-8")
        return bv.load_case(tmp_path / "a.toml").system.matrix(0, 0).item()

    two = f'"{LUNATE}" = 5\n"{EPSILON}" = 2'
    assert (entry("well", f'"{LUNATE}" = 5'), entry("both", two)) == (5, 3)
    with pytest.raises(bv.InputError, match=r"does not tell.*U\+03F5.*U\+03B5"):
        entry("well", two)


def test_a_sweep_of_a_function_with_a_folded_argument():
    def well(l):  # noqa: E741
        return bv.System(lambda x, lam: [[0, 1], [lam - l * (l + 1) / np.cosh(x) ** 2, 0]])

    (row,) = bv.sweep(well, {ELL: [1.5]}, region=CIRCLE).rows()
    assert (row[ELL], row["re"]) == pytest.approx((1.5, 2.25))


def columns(folder, heading, *names):
    rows = "".join(f"{x},\u00a01,\uff12\n" for x in range(8))
    (folder / "a.csv").write_text(f"{heading}\n{rows}", encoding="utf-8")
    return read_profile(folder / "a.csv", ["x", *names])[1][0].tolist()


@pytest.mark.parametrize(("plain", "ornate"), [*TWINS, ("u", "U")])
def test_columns_with_headings_that_look_alike(tmp_path, plain, ornate):
    assert columns(tmp_path, f"x,{ornate} (m),{plain}", plain, ornate) == [2, 1]
    assert columns(tmp_path, f"x,{plain},{ornate}", ornate) == [2]
    with pytest.raises(bv.InputError, match="has no column"):
        columns(tmp_path, f"x,{ornate},other", plain, ornate)


def test_a_heading_in_a_variant_form(tmp_path):
    assert columns(tmp_path, f"\uff38,other,{MICRO}", MU) == [2]
    with pytest.raises(bv.InputError, match=r"U\+00B2"):
        columns(tmp_path, "x,u,u\u00b2", "u2")
