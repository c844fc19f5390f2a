"""Eigenvalues without an Evans function: 8th-order differences in x, and shift-invert ARPACK."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import circulant
from scipy.sparse.linalg import eigs

_FIRST = np.array([1 / 280, -4 / 105, 1 / 5, -4 / 5, 0, 4 / 5, -1 / 5, 4 / 105, -1 / 280])
_SECOND = np.array([-1 / 560, 8 / 315, -1 / 5, 8 / 5, -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])


def along(x: np.ndarray, order: int) -> Any:
    """d/dx or its square on an even grid, with zeros beyond it."""
    stencil = (_FIRST, _SECOND)[order - 1] / (x[1] - x[0]) ** order
    return sparse.diags_array(list(stencil), offsets=range(-4, 5), shape=(len(x), len(x)))


def across(points: int, period: float) -> np.ndarray:
    """d^2/dy^2 on a Fourier grid."""
    return circulant(
        np.fft.ifft(-((2 * np.pi * np.fft.fftfreq(points, period / points)) ** 2)).real
    )


def nearest(operator: Any, shift: float, count: int) -> np.ndarray:
    start = np.random.default_rng(0).standard_normal(operator.shape[0])
    return np.sort_complex(
        eigs(operator.tocsc(), count, sigma=shift, v0=start, return_eigenvectors=False)
    )


def cylinder(points: int, step: float = 0.08, half_width: float = 9.0) -> np.ndarray:
    x, y = (
        np.arange(-half_width, half_width + step / 2, step),
        2 * np.pi * np.arange(points) / points,
    )
    depth = 7 * (1 + 0.3 * np.cos(y) + 0.1 * np.sin(2 * y))
    potential = depth / np.cosh(x[:, None] - 0.6 * np.sin(y)) ** 2 - 1
    laplacian = sparse.kronsum(across(points, 2 * np.pi), along(x, 2))
    return nearest(laplacian + sparse.diags_array(potential.ravel()), 2.6, 5)


def wrinkled(case: Any, points: int, count: int) -> np.ndarray:
    """The autocatalytic front, linearised by hand, in the case's weighted space."""
    wave, delta, weight = case.wave, case.parameters["delta"], case.system.weights[1]
    x, y = np.arange(-90, 150, 0.5), wave.period * np.arange(points) / points
    u, v = (field.ravel() for field in wave.profile(x, y).values())
    first = along(x, 1) - weight * sparse.eye_array(len(x))
    second = along(x, 2) - 2 * weight * along(x, 1) + weight**2 * sparse.eye_array(len(x))
    laplacian, drift = (
        sparse.kronsum(across(points, wave.period), second),
        wave.speed * sparse.kron(first, np.eye(points)),
    )
    by_u, by_v = sparse.diags_array(v * v), sparse.diags_array(2 * u * v)
    blocks = [[delta * laplacian + drift - by_u, -by_v], [by_u, laplacian + drift + by_v]]
    return nearest(sparse.block_array(blocks), 0.001, count)
