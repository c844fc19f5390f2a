"""Each scheme has its declared order in h.

At high order, a whole tail leaves no room between the onset of convergence and round-off. So a
Gaussian well is cut at ±1, and the reference is shooting on the same interval.
"""

import math
from typing import Any

import numpy as np

import bvevans as bv
from bvevans.methods import Conjugation, Method, Polar, Projective, Shooting
from cases.benchmarks.problems import ratio_errors
from cases.experiments.common import Curve, draw_curves

SCHEMES = [  # with the numbers of intervals on each side
    (Polar, 5, [16, 32, 64]),
    (Polar, 11, [6, 8, 11]),
    (Projective, 4, [32, 64, 128]),
    (Projective, 12, [3, 4, 6]),
    (Conjugation, 8, [8, 12, 18]),
    (Conjugation, 12, [3, 4, 6]),
]


def log_values(method: Method, method_name: str) -> np.ndarray:
    system = bv.System(lambda x, lam: [[0, 1], [lam - 8 * math.exp(-x * x), 0]], smooth=True)
    points = [3, 2 + 2j] if method_name == "polar" else [30, 20 + 20j]  # what each finds hard
    return bv.evans(system, points, method=method, rtol=math.inf).log_values


def measure() -> dict[str, Curve]:
    data = {}
    for method, order, counts in SCHEMES:
        methods = [method(order=order, mesh=np.linspace(-1, 1, 2 * count + 1)) for count in counts]
        reference = log_values(Shooting(length=1), method.name)
        errors = [ratio_errors(log_values(one, method.name), reference).max() for one in methods]
        data[f"{method.name} {order}"] = Curve(1 / np.array(counts), errors, True)
    return data


def draw(data: dict[str, Curve], ax: Any) -> None:
    draw_curves(data, ax, title="Order", xlabel="$h$", ylabel="error of $D$")
