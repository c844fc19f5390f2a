import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import bvevans as bv
from bvevans.plots.figures import PALETTE
from cases.benchmarks.problems import Reference


@dataclass(frozen=True)
class Curve:
    """Positive y against x. `power` says that a power law is expected, not an exponential."""

    x: Any
    y: Any
    power: bool

    @property
    def slope(self) -> float:
        return np.polyfit(np.log(self.x) if self.power else self.x, np.log(self.y), 1)[0]


def error_of(problem: Reference, method: bv.methods.Method) -> float:
    """Of D / D(first point), with whatever the method has fixed."""
    points = problem.circle(4)[:2]
    result = bv.evans(problem.system(), points, method=method, rtol=math.inf)
    return problem.errors(points, result.log_values).max()


def draw_curves(data: dict[str, Curve], ax: Any, **labels: str) -> None:
    for color, (name, curve) in zip(PALETTE, data.items(), strict=False):
        style = ".-" if len(curve.x) < 20 else "-"
        ax.plot(curve.x, curve.y, style, color=color, label=f"{name} (slope {curve.slope:z.2f})")
        ax.set(xscale="log" if curve.power else "linear", yscale="log")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    low, high = ax.get_ylim()
    ax.set(ylim=(low, high * (high / low) ** (0.11 * len(data))), **labels)  # room for the legend
