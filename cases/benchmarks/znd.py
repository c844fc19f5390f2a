"""A separate calculation of ZND eigenvalues, in primitive variables and by shooting the adjoint.

It shares no code with the library. The profile is in closed form in the unburnt fraction, which is also
the coordinate. x is measured from the perturbed shock.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import newton

END = 30.0  # e-folds of the unburnt fraction


def determinant(
    gamma: float = 1.2, Q: float = 50.0, E: float = 50.0, f: float = 1.6, xi: float = 0.0
) -> Callable:
    """As a function of lambda. The unknowns are rho, u, v, p, Y in the frame of the shock."""
    heat = (gamma**2 - 1) * Q / 2
    speed = np.sqrt(f) * (np.sqrt(gamma + heat) + np.sqrt(heat))

    def state(Y: Any) -> np.ndarray:
        a, b = (gamma + 1) / 2 * speed**2, gamma * (1 + speed**2)
        c = gamma + (gamma - 1) * (speed**2 / 2 + Q * (1 - Y))
        volume = (b - np.sqrt(b**2 - 4 * a * c)) / (2 * a)
        return np.array([1 / volume, -speed * volume, 0, 1 + speed**2 * (1 - volume), Y])

    def arrhenius(Y: Any) -> float:
        rho, _, _, p, _ = state(Y)
        return np.exp(-E * rho / p)

    k = quad(lambda Y: -state(Y)[1] / (Y * arrhenius(Y)), 0.5, 1, epsabs=0, epsrel=1e-13)[0]

    def matrices(Y: Any, lam: complex) -> tuple:
        """Of w' = M w + eta g, and dx / dlog Y."""
        rho, u, _, p, _ = state(Y)
        rate, stretch = k * arrhenius(Y), -u / (k * arrhenius(Y))
        slope = state(Y + 1e-30j).imag / 1e-30 * Y / stretch
        along, across = u * np.eye(5), np.zeros((5, 5))
        along[0, 1], along[1, 3], along[3, 1] = rho, 1 / rho, gamma * p
        across[0, 2], across[2, 3], across[3, 2] = rho, 1 / rho, gamma * p
        burning = rate * np.array([-Y * E / p, 0, 0, Y * E * rho / p**2, 1])
        rest = np.zeros((5, 5))
        rest[:, 1] = slope
        rest[0, 0], rest[1, 0], rest[3, 3] = slope[1], -slope[3] / rho**2, gamma * slope[1]
        rest[3] -= (gamma - 1) * Q * (rho * burning + rate * Y * np.eye(5)[0])
        rest[4] += burning
        moving, inverse = lam * np.eye(5) + 1j * xi * across, np.linalg.inv(along)
        return -inverse @ (moving + rest), inverse @ moving @ slope, stretch

    def at_the_shock(lam: complex) -> np.ndarray:
        """The perturbation behind a shock that is displaced by one."""

        def behind(D: complex) -> np.ndarray:
            volume = (gamma - 1) / (gamma + 1) + 2 * gamma / ((gamma + 1) * D**2)
            return np.array([1 / volume, D * (1 - volume), 0, 1 + D**2 * (1 - volume), 1])

        change = lam * behind(speed + 1e-30j).imag / 1e-30
        return change - 1j * xi * behind(speed)[1] * np.eye(5)[2]

    def value(lam: complex) -> complex:
        rates, vectors = np.linalg.eig(matrices(np.exp(-END), lam)[0].T)
        growing = rates.real.argmin()  # the sound wave that comes in from behind

        def adjoint(t: float, y: np.ndarray) -> np.ndarray:
            M, g, stretch = matrices(np.exp(t), lam)
            own = rates[growing]
            return stretch * np.append(-y[:5] @ M + own * y[:5], y[:5] @ g + own * y[5])

        start = np.append(vectors[:, growing] / vectors[3, growing], 0j)
        y = solve_ivp(adjoint, (-END, 0), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
        return y[:5] @ at_the_shock(lam) - y[5]

    return value


def eigenvalue(near: complex, **parameters: float) -> complex:
    return complex(newton(determinant(**parameters), near, x1=near * 1.001, tol=1e-11))


if __name__ == "__main__":
    print(eigenvalue(0.12 + 0.88j), eigenvalue(0.73 + 2.48j, xi=1))
