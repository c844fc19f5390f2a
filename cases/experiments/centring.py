"""The cost of not centring, against the rate a of the far field.

The paper's law, steps like a^(1/k) for a scheme of order k, is for w' = -a w with the absolute error
for each unit of x held fixed; "ideal" is classical Runge-Kutta (k = 4) with exactly that control. A
real solver must control the relative error, since w is wanted however small, and then its steps
grow like a. The other two curves are the exterior method with RK45 on a well, at lam = a^2.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq

import bvevans as bv
from cases.benchmarks.problems import sech2
from cases.experiments.common import Curve, draw_curves

RATES = [1, 2, 4, 8]


def ideal_steps(rate: float, tolerance: float = 1e-12) -> int:
    def excess(z: float, size: float) -> float:
        return (
            size * abs(sum((-z) ** p / math.factorial(p) for p in range(5, 25))) * rate / z
            - tolerance
        )

    x, steps = 0.0, 0
    while excess(2.0, math.exp(-rate * x)) > 0:  # until the solution is below the tolerance
        x += brentq(excess, 1e-9, 2.0, (math.exp(-rate * x),)) / rate
        steps += 1
    return steps


def steps(rate: float, centred: bool) -> int:
    system = bv.System(lambda x, lam: np.array([[0, 1], [lam - 1.5 * sech2(x), 0]]), smooth=True)
    method = bv.methods.Exterior(integrator="RK45", centred=centred)
    return bv.evans(system, [rate**2], method=method, rtol=1e-3).evidence.intervals


def measure() -> dict[str, Curve]:
    return {
        "ideal": Curve(RATES, [ideal_steps(rate) for rate in RATES], True),
        "uncentred": Curve(RATES, [steps(rate, False) for rate in RATES], True),
        "centred": Curve(RATES, [steps(rate, True) for rate in RATES], True),
    }


def draw(data: dict[str, Curve], ax: Any) -> None:
    draw_curves(data, ax, title="Centring", xlabel="rate $a$", ylabel="steps")
    ax.set_xticks(RATES, map(str, RATES))
