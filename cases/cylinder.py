"""The system of cylinder.toml: W = (u, u_x) at `points` values of y."""

import numpy as np
from scipy.linalg import circulant

import bvevans as bv


def system(points: int) -> bv.System:
    if points != int(points) or not 1 <= points <= 2000:
        raise bv.InputError(f"points must be a whole number from 1 to 2000, not {points}.")
    points = int(points)
    y = 2 * np.pi * np.arange(points) / points
    transverse = circulant(np.fft.ifft(np.fft.fftfreq(points, 1 / points) ** 2 + 1).real)
    zero, one = np.zeros((points, points)), np.eye(points)
    free, linear = (
        np.block([[zero, one], [transverse, zero]]),
        np.block([[zero, zero], [one, zero]]),
    )
    depth, index = 7 * (1 + 0.3 * np.cos(y) + 0.1 * np.sin(2 * y)), np.arange(points)

    def coefficients(x: float) -> list[np.ndarray]:
        constant = free.copy()
        constant[points + index, index] -= depth / np.cosh(x - 0.6 * np.sin(y)) ** 2
        return [constant, linear]

    return bv.System.polynomial(coefficients)
