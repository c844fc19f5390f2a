"""Eigenvalues by direct discretisation, for the models that have no closed form."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh, null_space, toeplitz

POINTS = 181  # 1.5 times as many change no eigenvalue by a tenth of what a draw allows
DEGREE = 64  # resolves the thinnest boundary layer that is drawn, exp(-32 x) on a length of 4


def line(core: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Points x = core sinh(s) up to `reach`, and d/dx by Fourier collocation in s."""
    span, j = np.arcsinh(reach / core), np.arange(1, POINTS)
    s = span * (2 * np.arange(POINTS) + 1 - POINTS) / POINTS
    column = np.append(0, 0.5 * (-1.0) ** j / np.sin(np.pi * j / POINTS)) * np.pi / span
    return core * np.sinh(s), toeplitz(column, -column) / (core * np.cosh(s))[:, None]


def gkdv(q: float) -> float:
    """The unstable eigenvalue at speed 1, for q > 4. A weight moves the essential spectrum left."""
    (x, d), weight = line(2 / q, 50), 0.5
    d, one = d - weight * np.eye(POINTS), np.eye(POINTS)
    sech, tanh = 1 / np.cosh(q * x / 2), np.tanh(q * x / 2)
    operator = d @ (one - d @ d - np.diag((q + 1) * (q + 2) / 2 * sech**2))
    kernel = np.exp(weight * x) * sech ** (2 / q) * np.array([tanh, 2 / q - x * tanh])
    return _largest(operator, kernel)


def nls(sigma: float) -> float:
    """The unstable eigenvalue of i A_t + A_xx + |A|^(2 sigma) A = 0 at frequency 1, for sigma > 2."""
    x, d = line(1.5 / sigma, 30)
    sech, tanh = 1 / np.cosh(sigma * x), np.tanh(sigma * x)
    free, well = np.eye(POINTS) - d @ d, np.diag((sigma + 1) * sech**2)
    kernel = sech ** (1 / sigma) * np.array([tanh, 1 / sigma - x * tanh])
    return _largest(-(free - well) @ (free - (2 * sigma + 1) * well), kernel) ** 0.5


def _largest(operator: np.ndarray, kernel: np.ndarray) -> float:
    """With the zeros that symmetry gives removed, as they would blur an eigenvalue beside them."""
    rest = null_space(kernel)
    return float(np.linalg.eigvals(rest.T @ operator @ rest).real.max())


def swirl(drift: float, strength: float) -> np.ndarray:
    """Of w'' - b w' with b = drift + i strength sech(x)^2, after the first derivative is removed."""
    x, d = line(0.5, 25)
    bump = 1j * strength / np.cosh(x) ** 2
    return np.linalg.eigvals(d @ d - np.diag(bump * np.tanh(x) + (drift + bump) ** 2 / 4))


def interval(
    length: float, potential: Callable[[np.ndarray], np.ndarray], gains: list[float | None]
) -> list[float]:
    """Of y'' + potential y, from the top. At each end y' = gain y outwards, or y = 0 for None."""
    s, weights = legendre.leggauss(2 * DEGREE)
    basis = np.diag(np.sqrt(np.arange(DEGREE) + 0.5))
    values, ends = legendre.legval(s, basis), legendre.legval(np.array([-1, 1]), basis)
    slopes = legendre.legval(s, legendre.legder(basis)) * 2 / length
    form = (values * weights * potential((s + 1) * length / 2)) @ values.T
    form -= (slopes * weights) @ slopes.T
    form += (ends * [2 / length * (gain or 0) for gain in gains]) @ ends.T
    free = null_space((ends * [gain is None for gain in gains]).T)
    vectors = free @ eigh(free.T @ form @ free)[1][:, ::-1]
    return np.einsum("ij,ik,kj->j", vectors, form, vectors).tolist()  # less round-off than eigh's
