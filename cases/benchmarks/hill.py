"""Hill's method: the Bloch spectrum of a periodic wave from a truncated Fourier series.

It shares nothing with the library but the profile, and serves as the reference for periodic waves.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import eigvals, toeplitz

SAMPLES = 2048


def spectrum(operator: Callable, wavelength: float, bloch: float, modes: int = 40) -> np.ndarray:
    """The eigenvalues of lam M v = L v. `operator(times, d)` returns L, or the pair (L, M), from the
    matrices times(f) that multiply by a function of x, and the matrix d of the derivative."""
    x = np.arange(SAMPLES) * wavelength / SAMPLES

    def times(function: Callable) -> np.ndarray:
        series = np.fft.fft(function(x) + 0 * x) / SAMPLES
        return toeplitz(
            series[: 2 * modes + 1], np.append(series[0], series[: -2 * modes - 1 : -1])
        )

    d = np.diag(1j * (bloch + 2 * np.pi / wavelength * np.arange(-modes, modes + 1)))
    built = operator(times, d)
    return eigvals(*built) if isinstance(built, tuple) else eigvals(built)


def growth(
    operator: Callable, wavelength: float, numbers: Sequence[float], modes: int = 40
) -> np.ndarray:
    """The largest real part at each Bloch number."""
    return np.array([spectrum(operator, wavelength, k, modes).real.max() for k in numbers])


def kuramoto_sivashinsky(wave: Any, dispersion: float = 0.0, strength: float = 1.0) -> Callable:
    """u_t + u u_x + dispersion u_xxx + strength (u_xx + u_xxxx) = 0."""

    def operator(times: Callable, d: np.ndarray) -> Any:
        carried = times(lambda x: wave.profile(x)["u"] - wave.speed)
        return -d @ carried - dispersion * d**3 - strength * (d**2 + d**4)

    return operator


def reaction_diffusion(wave: Any, diffusions: Sequence[float], jacobian: Callable) -> Callable:
    """u_t = diffusion u_xx + f(u), where jacobian(profile) gives the rows of f'."""

    def operator(times: Callable, d: np.ndarray) -> Any:
        count = range(len(diffusions))
        rows = [
            [times(lambda x, i=i, j=j: jacobian(wave.profile(x))[i][j]) for j in count]
            for i in count
        ]
        return (
            np.block(rows)
            + np.kron(np.diag(diffusions), d**2)
            + np.kron(np.eye(len(count)), wave.speed * d)
        )

    return operator


def roll_wave(wave: Any) -> Any:
    """The bundled case, for the perturbations of h and u."""
    froude, nu, c = wave.parameters["F"], wave.parameters["nu"], wave.speed

    def operator(times: Callable, d: np.ndarray) -> Any:
        h, u = (times(lambda x, name=name: wave.profile(x)[name]) for name in "hu")
        one, plain = np.eye(len(d)), d - d[len(d) // 2, len(d) // 2] * np.eye(len(d))
        slope = plain @ u - u @ plain
        inertia = np.block([[one, 0 * one], [u, h]])
        flux = np.block([[u, h], [u @ u + h / froude**2 - nu * slope, 2 * h @ u - nu * h @ d]])
        source = np.block([[0 * one, 0 * one], [one, -2 * u]])
        return np.kron(np.eye(2), d) @ (c * inertia - flux) + source, inertia

    return operator
