"""Seeded random draws. `python -m cases.benchmarks.draws` makes the long run."""

import numpy as np
import pytest

import bvevans as bv
from bvevans.support.formula import parse
from cases.benchmarks.draws import outcome


@pytest.mark.parametrize("seed", [*range(20), 768, 829])  # on these two, meshes agree by chance
@pytest.mark.slow
def test_counts_and_roots_survive_a_change_of_basis_a_shift_and_a_rescaling(seed):
    for disguise in range(2):
        kind, ratio = outcome(seed, disguise)
        assert kind in ("right", "invalid and refused")
        assert ratio <= 10


def random_formula(rng, depth):
    """Its text, fully bracketed in any of the spellings, and its value at x = 0.7, lam = 1 + 2i."""
    if depth == 0:
        number = round(rng.uniform(0.5, 3), 3)
        leaves = [
            ("x", 0.7),
            (str(number), number),
            (f"{number * 10:.2f}D-1", number),
            ("pi", np.pi),
        ]
        leaves += [(name, 1 + 2j) for name in ("lam", "lambda", "λ")]
        return leaves[rng.integers(len(leaves))]
    (a, first), (b, second) = (random_formula(rng, rng.integers(depth)) for _ in range(2))
    choices = [
        (f"({a}) + ({b})", first + second),
        (f"({a})-({b})*2", first - second * 2),
        (f"({a}) / (9 + ({b})^2)", first / (9 + second**2)),
        (f"-({a})**2", -(first**2)),
        (f"atan(({a}) / 7)", np.arctan(first / 7)),
    ]
    return choices[rng.integers(len(choices))]


def test_random_formulas_have_their_value():
    rng = np.random.default_rng(0)
    for _ in range(300):
        text, value = random_formula(rng, 4)
        assert parse(text, ["x", "lam"]).evaluate({"x": 0.7, "lam": 1 + 2j}) == pytest.approx(value)


def test_random_text_is_a_formula_or_an_input_error():
    rng, accepted = np.random.default_rng(1), 0
    pieces = [
        *"x1()+-*/^.,[]'\"_:=<#\\@{}é \0\n",
        "exp",
        "lambda",
        "1e3",
        "import",
        "os",
        "if",
        "not",
    ]
    for _ in range(3000):
        try:
            tree = parse("".join(rng.choice(pieces, rng.integers(1, 6))), ["x", "lam"])
        except bv.InputError:
            continue
        with np.errstate(all="ignore"):
            assert isinstance(tree.evaluate({"x": np.float64(2), "lam": np.float64(3)}), np.number)
        accepted += 1
    assert accepted > 50
