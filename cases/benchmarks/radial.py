"""Verdicts over all angular modes, for random systems, against a direct discretisation.

    python -m cases.benchmarks.radial FIRST LAST

Each seed is a stable linear system of two or three unknowns, with a random bump or ring in its
coefficients. Some have cross-diffusion, an unknown that does not diffuse, or a fast oscillation.
"""

import sys

import numpy as np

import bvevans as bv

_CLEAR = 1e-4  # the direct eigenvalues are good to this


class Direct:
    """Chebyshev points across a diameter, with none at the centre. A mode is even or odd there, and
    vanishes at the `reach`. The points are drawn to the centre by the `crowding`."""

    def __init__(
        self, wave: bv.Wave, reach: float, points: int = 70, crowding: float = 3.0
    ) -> None:
        count = 2 * points + 1
        t = np.cos(np.pi * np.arange(count + 1) / count)
        signs = (-1.0) ** np.arange(count + 1) * np.r_[2, np.ones(count - 1), 2]
        slope = np.outer(signs, 1 / signs) / (t[:, None] - t + np.eye(count + 1))
        slope -= np.diag(slope.sum(axis=1))
        scale = reach / np.sinh(crowding)
        self._slope = slope / (scale * crowding * np.cosh(crowding * t))[:, None]
        self.r, self._d = scale * np.sinh(crowding * t[1 : points + 1]), wave.radial
        self.fields, self.one = wave.profile(self.r).values(), np.eye(points)

    def slope(self, mode: int, order: int = 1) -> np.ndarray:
        rows, points = np.linalg.matrix_power(self._slope, order)[1:, 1:-1], len(self.r)
        return rows[:points, :points] + (-1) ** mode * rows[:points, : points - 1 : -1]

    def lap(self, mode: int) -> np.ndarray:
        turning = np.diag(mode * (mode + self._d - 2) / self.r**2)
        return self.slope(mode, 2) + (self._d - 1) / self.r[:, None] * self.slope(mode) - turning


def far_field(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The matrices of diffusion and of reaction, drawn until they are stable."""
    n, squares = random.integers(2, 4), np.append(0, np.geomspace(1e-2, 1e4, 300))[:, None, None]
    while True:
        diffusion = np.diag(10 ** random.uniform(-0.7, 0.7, n))
        diffusion[[0, 1], [1, 0]] = (
            diffusion.diagonal()[:2] * random.normal(size=2) * random.integers(2)
        )
        diffusion[2:, 2:] *= random.integers(2)
        reaction = 1.5 * random.normal(size=(n, n)) - np.eye(n)
        reaction[[0, 1], [1, 0]] += random.choice([0, 0, 0, 30]) * np.array([1, -1])
        if np.linalg.eigvals(reaction - squares * diffusion).real.max() < -0.05:
            return diffusion, reaction


def check(seed: int) -> bool:
    random = np.random.default_rng(seed)
    diffusion, reaction = far_field(random)
    names, ring = "uvw"[: len(reaction)], random.choice([0, 2, 4])
    bump = 2 * random.normal(size=reaction.shape)
    bump[-1, -1] *= bool(diffusion[-1, -1])  # or it would have essential spectrum of its own
    equations = [
        f"{name}_t = "
        + " + ".join(
            f"({d})*lap({v}) + ({a} + ({b})*g)*{v}" for v, d, a, b in zip(names, *rows, strict=True)
        )
        for name, *rows in zip(names, diffusion, reaction, bump, strict=True)
    ]
    shape = f"exp(-((x^2 - {ring**2}) / {3 + 2 * ring})^2)"
    pde = bv.PDE(equations, list(names), definitions={"g": shape})
    wave = bv.Wave(pde, radial=int(random.integers(2, 4)), formula=[0] * len(names))
    result, grid = bv.stability(wave), Direct(wave, 40, 80, 2.5)
    local = np.kron(reaction, grid.one)
    local += np.kron(bump, np.diag(np.exp(-(((grid.r**2 - ring**2) / (3 + 2 * ring)) ** 2))))
    direct, found = [], []
    for mode in range(len(result.modes) + 3):
        values = np.linalg.eigvals(np.kron(diffusion, grid.lap(mode)) + local)
        own = result.modes.get(f"mode {mode}")
        direct.append(int((values.real > _CLEAR).sum()))
        found.append(int((own.unstable.real > _CLEAR).sum()) if own else 0)
    print(
        f"{seed}: {result.verdict}, by mode {found[:-3]}",
        "" if found == direct else f"WRONG {direct}",
    )
    return found == direct


if __name__ == "__main__":
    sys.exit(not all([check(seed) for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1)]))
