"""The yardstick for speed: the paper's shooting recipe in lean NumPy and SciPy.

Polar shooting with DOP853, second-order Kato steps and the 10% Rouche rule.
"""

import time
from collections.abc import Sequence

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import lapack, schur

from cases.benchmarks.problems import Reference

SIDES = (1, -1)
Bases = list[np.ndarray]


def eigenprojection(problem: Reference, lam: complex, side: int) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the modes that decay towards `side`, and their projection."""
    limit = problem.matrix(side * problem.half_width, lam).astype(complex)
    triangle, frame, k = schur(limit, sort=lambda mu: side * mu.real < 0)
    coupling, scale, _ = lapack.ztrsyl(
        triangle[:k, :k], triangle[k:, k:], triangle[:k, k:], isgn=-1
    )
    basis = frame[:, :k]
    return basis, basis @ (basis.conj().T + coupling / scale @ frame[:, k:].conj().T)


def carry(problem: Reference, bases: Bases, start: complex, end: complex, substeps: int) -> Bases:
    """Kato bases at `end`, from those at `start`."""
    carried = []
    for side, basis in zip(SIDES, bases, strict=False):
        old = eigenprojection(problem, start, side)[1]
        for lam in np.linspace(start, end, substeps + 1)[1:]:
            new = eigenprojection(problem, lam, side)[1]
            basis, old = new @ (basis + old @ (basis - new @ basis) / 2), new
        carried.append(basis)
    return carried


def first_bases(problem: Reference, lam: complex) -> Bases:
    return [eigenprojection(problem, lam, side)[0] for side in SIDES]


def _shoot(
    problem: Reference, lam: complex, basis: np.ndarray, side: int, tolerance: float
) -> tuple[np.ndarray, complex]:
    frame, triangle = np.linalg.qr(basis)
    end = side * problem.half_width
    centre = np.trace(frame.conj().T @ problem.matrix(end, lam) @ frame)

    def slope(x: float, state: np.ndarray) -> np.ndarray:
        omega = state[:-1].reshape(frame.shape)
        image = problem.matrix(x, lam) @ omega
        reduced = omega.conj().T @ image
        return np.append((image - omega @ reduced).ravel(), reduced.trace() - centre)

    run = solve_ivp(
        slope, (end, 0), np.append(frame, 0), "DOP853", [0], rtol=tolerance, atol=tolerance
    )
    if not run.success:
        raise RuntimeError(run.message)
    state = run.y[:, -1]
    return state[:-1].reshape(frame.shape), state[-1] + np.log(np.diag(triangle)).sum()


def log_evans_at(problem: Reference, lam: complex, bases: Bases, tolerance: float) -> complex:
    frames, radii = zip(
        *(_shoot(problem, lam, b, side, tolerance) for b, side in zip(bases, SIDES, strict=False)),
        strict=False,
    )
    phase, size = np.linalg.slogdet(np.hstack(frames))
    return np.log(phase) + size + sum(radii)


def log_evans(
    problem: Reference, points: Sequence[complex], tolerance: float = 1e-8, substeps: int = 32
) -> np.ndarray:
    """log D along a path."""
    bases, values = first_bases(problem, points[0]), []
    for previous, lam in zip([points[0], *points], points, strict=False):
        bases = carry(problem, bases, previous, lam, substeps)
        values.append(log_evans_at(problem, lam, bases, tolerance))
    return np.array(values)


def count(problem: Reference, tolerance: float = 1e-6) -> tuple[int, int]:
    """Zeros in the test circle of a real problem, and the values of D that the count took."""

    def point(angle: float) -> complex:
        return problem.centre + problem.radius * np.exp(1j * angle)

    bases = first_bases(problem, point(0))
    angle, step, turned, calls = 0.0, 0.02, 0.0, 1
    value = log_evans_at(problem, point(0), bases, tolerance)
    while angle < np.pi:  # the lower half is the mirror image
        ahead = min(angle + step, np.pi)
        trial_bases = carry(problem, bases, point(angle), point(ahead), 1)
        trial = log_evans_at(problem, point(ahead), trial_bases, tolerance)
        ratio, calls = np.exp(trial - value), calls + 1
        change = abs(ratio - 1)
        step = (ahead - angle) * min(2, 0.09 / max(change, 1e-12))
        if change <= 0.1:
            angle, bases, value, turned = ahead, trial_bases, trial, turned + np.angle(ratio)
    return round(turned / np.pi), calls


def seconds_per_value(problem: Reference, tolerance: float, points: Sequence[complex]) -> float:
    """CPU seconds of shooting for one value of D, the Kato steps left out."""
    bases = [first_bases(problem, lam) for lam in points]
    start = time.process_time()
    for lam, pair in zip(points, bases, strict=False):
        log_evans_at(problem, lam, pair, tolerance)
    return (time.process_time() - start) / len(points)
