"""Eigenvalues without an Evans function: 8th-order differences in x, and shift-invert ARPACK."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import circulant
from scipy.sparse.linalg import LinearOperator, eigs, splu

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


def viscous_detonation(case: Any, near: complex, points: int) -> complex:
    """The eigenvalue nearest to a number, by central differences on a stretched grid.

    The equations are differenced as they stand, and linearised by complex steps.
    """
    p, centre = case.parameters, case.wave.extent[1] - 0.7
    s = np.linspace(-np.arcsinh(500), np.arcsinh(5), points)
    x = centre + np.sinh(s)
    x = centre + np.interp(np.linspace(0, 1, points), _evened(s, x), x - centre)
    rate = p["rate"] * np.exp(p["E"] / (0.45 - p["T_ig"]))

    def density(v: np.ndarray, u: np.ndarray, T: np.ndarray, Y: Any) -> np.ndarray:
        return np.array([v, u, T + u**2 / 2 + p["q"] * Y, Y])

    def change(state: np.ndarray) -> np.ndarray:
        mean, slope = (state[:, 1:] + state[:, :-1]) / 2, np.diff(state) / np.diff(x)
        (v, u, _, _), (_, du, dT, dY), pressure = mean, slope, p["Gamma"] * mean[2] / mean[0]
        viscous = p["nu"] * np.array(
            [0 * v, du / v, (u * du + dT) / v + p["q"] * dY / v**2, dY / v**2]
        )
        flux = np.array([-u, pressure, pressure * u, 0 * v]) - viscous - density(*mean)
        result = -np.diff(np.pad(flux, [(0, 0), (1, 1)])) / np.gradient(x)
        hot = state[2].real > p["T_ig"]
        result[3] -= (
            hot * rate * np.exp(-p["E"] / np.where(hot, state[2] - p["T_ig"], 1)) * state[3]
        )
        return result

    def jacobian(function: Callable) -> Any:
        state, entries = np.array(list(case.wave.profile(x).values())), []
        for unknown, colour in np.ndindex(4, 3):
            moved = state + 0j
            moved[unknown, colour::3] += 1e-30j
            row, point = np.indices(state.shape)
            owner = point + (colour - point + 1) % 3 - 1
            inside = (np.minimum(point, owner) > 0) & (np.maximum(point, owner) < points - 1)
            slopes = function(moved).imag / 1e-30
            entries.append(
                [own[inside] for own in (slopes, 4 * point + row - 4, 4 * owner + unknown - 4)]
            )
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_array((values + 0j, (rows, columns)))

    inertia = jacobian(lambda state: density(*state))
    solve = splu(jacobian(change) - near * inertia).solve
    operator = LinearOperator(inertia.shape, lambda v: solve(inertia @ v), dtype=complex)
    return near + 1 / eigs(operator, 1, return_eigenvectors=False)[0]


def _evened(s: np.ndarray, x: np.ndarray) -> np.ndarray:
    """From 0 to 1, partly with s and partly with x, so that sound waves stay resolved."""
    measure = s + x / 60
    return (measure - measure[0]) / np.ptp(measure)
