"""The two Kato schemes have orders 1 and 2.

For a subspace of dimension one, here that of the KdV soliton, the second gains an order.
"""

from typing import Any

import numpy as np

import bvevans as bv
from cases.benchmarks.problems import kdv
from cases.experiments.common import Curve, draw_curves

PATH, STEPS = [1.0, 0.5 + 1j], [8, 16, 32, 64, 128]


def exact(lam: complex) -> np.ndarray:
    """The stable eigenvector, scaled so that its derivative has no part along itself."""
    mu = min(np.roots([1, 0, -1, lam]), key=np.real) + 0j
    return np.array([1, mu, mu**2]) / np.sqrt(3 * mu**2 - 1)


def error(order: int, steps: int) -> float:
    first, last = bv.kato_bases(kdv().system(), PATH, order=order, steps=steps)[1][:, :, 0]
    return np.abs(last / first[0] * exact(PATH[0])[0] - exact(PATH[1])).max()


def generic_error(order: int, steps: int) -> float:
    """For n = 5 and k = 3, against the other scheme extrapolated to its limit."""
    slope = 0.2 * np.random.default_rng(1).standard_normal((5, 5))
    system = bv.System(
        lambda x, lam: np.diag([-3, -2, -1, 1, 2]) + lam * slope, domain=(-1, 1), smooth=True
    )
    limit = bv.kato_bases(system, PATH, order=3 - order, rtol=1e-11)[1]
    return np.abs(bv.kato_bases(system, PATH, order=order, steps=steps)[1] - limit).max()


def measure() -> dict[str, Curve]:
    return {
        f"order {order}, $k = {k}$": Curve(STEPS, [function(order, steps) for steps in STEPS], True)
        for k, function in ((3, generic_error), (1, error))
        for order in (1, 2)
    }


def draw(data: dict[str, Curve], ax: Any) -> None:
    draw_curves(data, ax, title="Kato steps", xlabel="steps", ylabel="error of $R_+$")
