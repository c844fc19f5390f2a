import numpy as np
import pytest

import bvevans as bv
from bvevans.support.formula import parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -4),
        ("2^x**3", 256),
        ("lambda + lam + λ", 9),
        ("1.5D-1 * x", 0.3),
        ("2i * i + 1j^2", -3),
        ("sech(1000) + cos(pi)", -1),
        ("x − 3\n + 1", 0),
        (7, 7),
    ],
)
def test_values(text, value):
    assert parse(text, ["x", "lam"]).evaluate({"x": 2.0, "lam": 3.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "x[0]",
        "[x for x in x]",
        "(lambda: 1)()",
        "x if x else 1",
        "'text'",
        "x < 1",
        "x % 2",
        "(y := 1)",
        "exp(x, 1)",
        "exp(*x)",
        "True",
        "2x",
        "x # remark",
        "",
        "1e999",
        "(" * 500 + "x" + ")" * 500,
        "-" * 5000 + "x",
        "x+" * 6000 + "x",
    ],
    ids=lambda text: text[:20],
)
def test_everything_else_is_refused(text):
    with pytest.raises(bv.InputError):
        parse(text, ["x"])


def test_a_tower_of_powers_overflows_at_once():
    with np.errstate(over="ignore"):
        assert parse("9^9^9^9", []).evaluate({}) == np.inf
