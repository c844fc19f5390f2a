"""Drury's equation damps an error in Omega* Omega = I on the way in; Davey's only preserves it."""

from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import bvevans as bv
from bvevans.farfield import FarField
from cases.benchmarks.problems import coupled
from cases.experiments.common import Curve, draw_curves

LAM, START = 1.0, 12.0


def stiefel_errors(variant: str) -> Curve:
    problem, method = coupled(2), bv.methods.Shooting(variant=variant)
    omega = FarField(problem.system()).at(LAM)[1].frame * (1 + 1e-3)

    def slope(t: float, y: np.ndarray) -> np.ndarray:
        return -method.angular_slope(problem.matrix(START - t, LAM), y.reshape(omega.shape))[
            0
        ].ravel()

    travelled = np.linspace(0, 6, 31)
    run = solve_ivp(slope, (0, 6), omega.ravel(), "DOP853", travelled, rtol=1e-13, atol=1e-13)
    frames = run.y.T.reshape(-1, *omega.shape)
    return Curve(travelled, [np.linalg.norm(f.conj().T @ f - np.eye(2), 2) for f in frames], False)


def expected_slope() -> float:
    """Twice the slowest decay rate of the far field."""
    return 2 * FarField(coupled(2).system()).at(LAM)[1].rates.real.max()


def measure() -> dict[str, Curve]:
    return {variant.title(): stiefel_errors(variant) for variant in ("drury", "davey")}


def draw(data: dict[str, Curve], ax: Any) -> None:
    draw_curves(
        data, ax, title="Stiefel error", xlabel="$M - x$", ylabel=r"$\|\Omega^*\Omega - I\|$"
    )
