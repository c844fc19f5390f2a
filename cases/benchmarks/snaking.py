"""The snaking branch of Swift-Hohenberg against Fourier series: python -m cases.benchmarks.snaking

The direct calculation shares nothing with the library but the first guess. It has its own
continuation, in cosines on a long period, and dense eigenvalues for the even and the odd modes.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

import bvevans as bv
from bvevans.studies.point import eigenvalues_of
from bvevans.studies.steps import Step, study_of
from bvevans.support.arguments import Array

QUADRATIC = 1.8
STEP = 0.04  # in the L2 norm of u and in r
LARGEST_WAVE_NUMBER = 10.0  # the harmonics beyond it are below 1e-9


class Direct:
    """A state is the coefficients of u in an orthonormal basis of cosines, and then r."""

    def __init__(self, half_period: float) -> None:
        count = int(LARGEST_WAVE_NUMBER * half_period / np.pi)
        self.k = np.arange(count) * np.pi / half_period
        self.dx = (
            half_period / count
        )  # two points for each mode on the half period, and their mirrors
        self.x = (np.arange(2 * count) + 0.5) * self.dx / 2
        self.cos, self.sin = (
            f(np.outer(self.x, self.k)) / half_period**0.5 for f in (np.cos, np.sin)
        )
        self.cos[:, 0] /= 2**0.5

    def linearised(self, state: Array, basis: Array) -> Array:
        u = self.cos @ state[:-1]
        slopes = (2 * QUADRATIC * u - 3 * u**2) * self.dx
        return np.diag(state[-1] - (1 - self.k**2) ** 2) + basis.T @ (slopes[:, None] * basis)

    def solve(self, state: Array, across: Array) -> tuple[Array, Array]:
        """The solution in the plane through the state with that normal, and its unit tangent."""
        for _ in range(20):
            a, u = state[:-1], self.cos @ state[:-1]
            residual = (state[-1] - (1 - self.k**2) ** 2) * a
            residual += self.dx * (QUADRATIC * u**2 - u**3) @ self.cos
            matrix = np.vstack([np.column_stack([self.linearised(state, self.cos), a]), across])
            sides = np.column_stack([np.append(residual, 0), np.eye(len(state))[-1]])
            step, tangent = np.linalg.solve(matrix, sides).T
            state = state - step
            if np.abs(step).max() < 1e-9:
                return state, tangent / np.linalg.norm(tangent)
        raise RuntimeError("The direct calculation did not converge.")

    def where(
        self, state: Array, tangent: Array, measure: Callable[[Array, Array], float], reach: float
    ) -> tuple[Array, Array]:
        """Within that reach along the tangent, the solution at which the measure vanishes."""

        def at(length: float) -> tuple[Array, Array]:
            return self.solve(state + length * tangent, tangent)

        return at(brentq(lambda length: measure(*at(length)), 0, reach, xtol=1e-11))

    def pieces(self, r: float, guess: Array, folds: int) -> list[list[tuple[Array, Array]]]:
        """From the guess, with r falling: the states from each fold to the next."""
        start = np.append(self.dx * guess @ self.cos, r)
        pieces = [[self.solve(start, -np.eye(len(start))[-1])]]
        while len(pieces) <= folds:
            state, tangent = pieces[-1][-1]
            ahead = self.solve(state + STEP * tangent, tangent)
            if ahead[1][-1] * (-1) ** len(pieces) < 0:
                fold = self.where(state, tangent, lambda _, own: own[-1], STEP)
                pieces[-1].append(fold)
                pieces.append([fold])
            pieces[-1].append(ahead)
        return pieces

    def on(self, piece: list[tuple[Array, Array]], r: float) -> Array:
        values = np.array([state[-1] for state, _ in piece])
        if abs(r - values[0]) < 1e-14:
            return piece[0][0]
        index = np.flatnonzero(np.diff(np.sign(values - r)))[0]
        (state, tangent), (following, _) = piece[index : index + 2]
        return self.where(
            state, tangent, lambda own, _: own[-1] - r, tangent @ (following - state)
        )[0]

    def eigenvalues(self, state: Array) -> Array:
        """Without the zero of translation, whose mode u_x is moved far to the left."""
        shift = self.k * state[:-1] / np.linalg.norm(self.k * state[:-1])
        odd = self.linearised(state, self.sin) - np.outer(shift, shift)
        parts = (np.linalg.eigvalsh(m) for m in (self.linearised(state, self.cos), odd[1:, 1:]))
        return np.sort(np.concatenate(list(parts)))


@dataclass(frozen=True)
class Agreement:
    """The `counts` of unstable eigenvalues, ours and the direct one, and the largest differences."""

    counts: list[tuple[int, int]]
    wrong_verdicts: int
    folds: list[float]
    fold_error: float
    norm_error: float
    eigenvalue_error: float
    nearest: float  # to the origin, of the direct eigenvalues


def compare(
    steps: Iterable[Step], guess: Callable[[Array], Array], half_period: float
) -> Agreement:
    points = sorted(study_of(steps).points, key=lambda point: point["arc"]["length"])
    folds = [point["parameters"]["r"] for point in points if point["arc"]["is_fold"]]
    direct, counts, errors, wrong, passed = Direct(half_period), [], [], 0, 0
    total = len(folds) + (not points[-1]["arc"]["is_fold"])
    pieces = direct.pieces(points[0]["parameters"]["r"], guess(direct.x), total)
    for point in points:
        if point["arc"]["is_fold"]:
            passed += 1
            continue
        state = direct.on(pieces[passed], point["parameters"]["r"])
        theirs, ours = direct.eigenvalues(state), np.sort(eigenvalues_of(point).real)
        counts.append((int((ours > 0).sum()), int((theirs > 0).sum())))
        wrong += point["verdict"] != ("unstable" if counts[-1][1] else "stable")
        apart = np.abs(theirs[len(theirs) - len(ours) :] - ours).max(initial=0)
        norm = abs(np.linalg.norm(state[:-1]) - point["profile"]["norm"])
        errors.append((norm, apart, -np.abs(theirs).min()))
    fold_error = max(abs(piece[-1][0][-1] - r) for piece, r in zip(pieces, folds, strict=False))
    norm_error, eigenvalue_error, nearest = np.max(errors, axis=0)
    return Agreement(counts, wrong, folds, fold_error, norm_error, eigenvalue_error, -nearest)


def main() -> None:
    found = compare(
        bv.track("swift_hohenberg"),
        lambda x: 0.3 * np.cos(x) / np.cosh(0.17 * x) + 0.09 / np.cosh(0.2 * x) ** 2,
        half_period=100,
    )
    wrong_counts = sum(ours != theirs for ours, theirs in found.counts)
    print("folds:", ", ".join(f"{r:.10f}" for r in found.folds))
    print(
        f"{len(found.counts)} waves: {found.wrong_verdicts} verdicts and {wrong_counts} counts differ"
    )
    print(
        f"largest differences: folds {found.fold_error:.0e}, norms {found.norm_error:.0e}, eigenvalues "
        f"{found.eigenvalue_error:.0e}; the nearest eigenvalue to the origin is {found.nearest:.0e} from it"
    )
    assert len(found.folds) == 6 and not found.wrong_verdicts and not wrong_counts


if __name__ == "__main__":
    main()
