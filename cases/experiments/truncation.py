"""Cutting the line at ±M costs an error like exp(-theta M). The KdV soliton has theta = 1."""

from typing import Any

from bvevans.methods import Conjugation, Exterior, Polar, Projective, Shooting
from cases.benchmarks.problems import kdv
from cases.experiments.common import Curve, draw_curves, error_of

LENGTHS = [6, 9, 12, 15]


def measure() -> dict[str, Curve]:
    return {
        method.name: Curve(LENGTHS, [error_of(kdv(), method(length=m)) for m in LENGTHS], False)
        for method in (Projective, Polar, Conjugation, Shooting, Exterior)
    }


def draw(data: dict[str, Curve], ax: Any) -> None:
    draw_curves(data, ax, title=r"Truncation, $\theta = 1$", xlabel="$M$", ylabel="error of $D$")
