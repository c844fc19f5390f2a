"""Centred schemes converge with a negative spectral gap nu, as long as nu > -theta.

For v'' + 2 sech^2(x) v = mu^2 v, theta is 2, and the solution that goes as exp(-mu x) is
exp(-mu x) (mu + tanh x) / (mu + 1). Its gap is nu = 2 Re mu, and the error should go as
exp(-(theta + nu) M). The subspace is picked by hand, since the library refuses to go past the limit.
"""

from typing import Any

import numpy as np

import bvevans as bv
from bvevans.farfield.subspace import SchurForm
from bvevans.spectrum.evaluator import Evaluator, Level, Options
from cases.benchmarks.problems import sech2
from cases.experiments.common import Curve, draw_curves

GAPS, LENGTHS = [1.0, -0.5, -1.5, -2.5], [3, 4, 5, 6]


def error(gap: float, method: bv.methods.Method) -> float:
    mu = gap / 2 + 0.4j
    system = bv.System(lambda x, lam: [[0, 1], [lam - 2 * sech2(x), 0]], smooth=True)
    form = SchurForm(system.limits(mu**2)[1])
    subspace = form.split(mu**2, np.abs(form.eigenvalues + mu) < 1e-9)[0]
    evaluator = Evaluator(
        system, np.array([mu**2]), Options.of(method, "block", 1), roots_only=False
    )
    (carried,) = method.prepare(evaluator.task(1, Level(method, 1e-11))).carry([subspace])
    found = carried.frame[:, 0] * np.exp(carried.log_factor) / subspace.frame[0, 0]
    return np.abs(found - np.array([mu, 1 - mu**2]) / (mu + 1)).max()


def measure(method: type[bv.methods.Method] = bv.methods.Conjugation) -> dict[str, Curve]:
    return {
        rf"$\nu = {gap:g}$": Curve(LENGTHS, [error(gap, method(length=m)) for m in LENGTHS], False)
        for gap in GAPS
    }


def draw(data: dict[str, Curve], ax: Any) -> None:
    draw_curves(
        data, ax, title=r"Spectral gap, $\theta = 2$", xlabel="$M$", ylabel="error of $W_+(0)$"
    )
