"""A quick sample of the benchmark of verdicts, and checks of the benchmark itself."""

import pytest

from cases.benchmarks.verdicts import Draw, direct, outcome
from cases.benchmarks.verdicts.draw import FAMILIES
from cases.benchmarks.verdicts.judge import compare
from cases.benchmarks.verdicts.plants import KINDS

SEEDS = [0, 16, 68, 72, 21, 57, 69, 97, 14, 82, 86, 90, 43, 71, 75, 87]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_a_draw_is_right(seed):
    result = outcome(seed)
    assert result.kind == "right", f"{result}\n{Draw.from_seed(seed)!r}"


def test_the_sample_has_every_kind_of_draw():
    draws = [Draw.from_seed(seed) for seed in SEEDS]
    assert {draw.plant for draw in draws} == set(KINDS)
    assert len({(draw.family, draw.verdict) for draw in draws}) == 2 * len(FAMILIES)
    assert len({(draw.family, draw.units.is_odd) for draw in draws}) == 2 * len(FAMILIES)


def test_the_direct_discretisations_give_known_values():
    assert direct.gkdv(5) == pytest.approx(0.63450764, abs=1e-8)
    assert direct.nls(3) == pytest.approx(2.905088, abs=1e-6)


def test_each_kind_of_mistake_is_noticed():
    draw = Draw.from_seed(16)  # a pair within 1e-6 of the axis, in odd units
    first, second = draw.unstable
    assert compare(draw, "unstable", [second, first]) == "right"
    assert compare(draw, "stable", []) == "wrong verdict"
    assert compare(draw, "unstable", [first]) == "missed"
    assert compare(draw, "unstable", [first, second, first.real]) == "spurious"
    for wrong in (first, second * (1 + 1e-4), second + 0.6 * second.real):
        assert compare(draw, "unstable", [first, wrong]) == "wrong value"


@pytest.mark.parametrize("seed", [5062, 5492, 5772])
def test_a_field_on_the_edge_of_growing_stays_out_of_the_profile(seed):
    """A branch on which it is not zero passes within 1e-3 of the wave that is meant."""
    assert outcome(seed).kind == "right"


@pytest.mark.slow
def test_a_profile_is_kept_when_its_last_corrections_are_noise():
    """A Klein-Gordon pulse with a direction that is all but free."""
    assert outcome(5017).kind == "right"
