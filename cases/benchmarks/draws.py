"""Random systems with known eigenvalues, and random contours: python -m cases.benchmarks.draws 1000

A second number is the first seed.

Each system is a few Poschl-Teller wells with their own depths, widths, places and complex shifts.
They are seen in a random basis, with x shifted and rescaled, which must change nothing.
"""

import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np

import bvevans as bv
from bvevans.spectrum.contours import Contour, winds_round
from cases.benchmarks.problems import sech2


@dataclass(frozen=True)
class Draw:
    ell: np.ndarray
    rate: np.ndarray
    place: np.ndarray
    edge: np.ndarray  # each essential spectrum runs from here to the left
    contour: Contour
    tol: float

    @classmethod
    def from_seed(cls, seed: int) -> "Draw":
        rng = np.random.default_rng(seed)
        count = rng.integers(1, 5)
        ell, rate = rng.uniform(0.3, 4, count), rng.uniform(0.5, 2, count)
        edge = rng.uniform(-2, 0, count) + 1j * rng.uniform(-1, 1, count) * rng.integers(2)
        if count > 1 and rng.random() < 0.3:  # double eigenvalues, or close pairs
            ell[1], rate[1], edge[1] = ell[0], rate[0], edge[0] + rng.choice([0, 1e-6, 1e-3])
        tol = 10.0 ** -rng.integers(5, 11)
        return cls(ell, rate, rng.uniform(-3, 3, count), edge, _contour(rng), tol)

    def system(self, seed: int) -> bv.System:
        rng, count = np.random.default_rng([seed, 1]), len(self.ell)
        first, second = (
            np.linalg.qr(rng.standard_normal((2 * count, 2 * count)))[0] for _ in range(2)
        )
        basis = (first * 10 ** rng.uniform(-0.5, 0.5, 2 * count)) @ second
        inverse, shift, scale = np.linalg.inv(basis), rng.uniform(-10, 10), 10 ** rng.uniform(-1, 1)
        depth, edge = self.ell * (self.ell + 1) * self.rate**2, np.real_if_close(self.edge)

        def matrix(x: float, lam: complex) -> np.ndarray:
            wells = depth * sech2(self.rate * (scale * x - shift - self.place))
            plain = np.eye(2 * count, k=count) + np.diag(lam - edge - wells, -count)
            return scale * basis @ plain @ inverse

        return bv.System(matrix)

    def inside(self) -> np.ndarray:
        values = [
            e + (r * np.arange(ell, 0, -1)) ** 2
            for ell, r, e in zip(self.ell, self.rate, self.edge, strict=True)
        ]
        values = np.concatenate(values)
        return values[winds_round(self.contour.points(4096), values)]

    def is_valid(self) -> bool:
        """Whether the contour stays clear of the essential spectrum."""
        offsets = self.contour.points(4096)[:, None] - self.edge
        crossing = offsets[1:].imag * offsets[:-1].imag <= 0
        return not (crossing & (offsets[1:].real <= 0)).any()


def _contour(rng: np.random.Generator) -> Contour:
    size = 10 ** rng.uniform(-0.3, 1.4)
    centre = size + rng.uniform(-0.8, 1.5) + 1j * rng.uniform(-0.5, 0.5) * size * rng.integers(2)
    kind = rng.integers(5)
    if kind == 0:
        return bv.Rectangle(
            (centre.real - size, centre.real + size),
            centre.imag + size * rng.uniform(0.1, 1) * np.array([-1, 1]),
        )
    if kind == 1:
        angles = 2 * np.pi * (np.arange(6) + rng.uniform(0, 0.8, 6)) / 6 * rng.choice([-1, 1])
        return bv.Polygon(centre + size * rng.uniform(0.5, 1.1, 6) * np.exp(1j * angles))
    if kind == 2:
        return bv.HalfDisc(2 * size, shift=centre.real - size)
    return (
        bv.Circle(centre, size)
        if kind == 3
        else bv.HalfAnnulus(size / 10, 2 * size, shift=centre.real - size)
    )


def outcome(seed: int, disguise: int = 0) -> tuple[str, float]:
    """What happened, and the largest true error over the reported one."""
    draw = Draw.from_seed(seed)
    try:
        result = bv.eigenvalues(draw.system(seed + 10**6 * disguise), draw.contour, tol=draw.tol)
    except bv.EvansError:
        return ("refused" if draw.is_valid() else "invalid and refused"), 0.0
    if not draw.is_valid():
        return "invalid but answered", 0.0
    exact, worst = list(draw.inside()), 0.0
    if result.count != len(exact):
        return "wrong count", 0.0
    for value, times, error in zip(
        result.values, result.multiplicities, result.errors, strict=True
    ):
        for _ in range(times):
            worst = max(
                worst, abs(exact.pop(int(np.abs(np.array(exact) - value).argmin())) - value) / error
            )
    return "right", worst


def main(draws: int = 1000, first: int = 0) -> None:
    outcomes = {seed: outcome(seed) for seed in range(first, first + draws)}
    print(dict(Counter(kind for kind, _ in outcomes.values())))
    print(f"Largest true error over reported error: {max(r for _, r in outcomes.values()):.2g}")
    expected = "right", "invalid and refused"
    odd = [seed for seed, (kind, ratio) in outcomes.items() if ratio > 10 or kind not in expected]
    print("Seeds to look at:", odd)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
