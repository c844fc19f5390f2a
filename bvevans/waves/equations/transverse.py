"""What becomes of y and z: one wave number for a planar wave, Fourier modes for a true one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from bvevans.support.arguments import Array

_ROUND_OFF = 2e-14  # of a sum over y, against its largest term


class Transverse(ABC):
    """Each unknown has `size` coefficients, and is evaluated at the points `y`."""

    size: int
    y: Array

    @abstractmethod
    def on_grid(self, coefficients: Array, ny: int, nz: int) -> Array:
        """A derivative of the profile: (points, size) to (points, len(y))."""

    @abstractmethod
    def project(self, values: Array) -> Array:
        """(points, len(y)) to (points, size)."""

    @abstractmethod
    def multiplier(self, values: Array, ny: int, nz: int) -> Array | None:
        """The matrices of v -> values * (a derivative of v), or None if that is zero."""

    @property
    @abstractmethod
    def wave_numbers(self) -> Array:
        """The size of the wave number of each coefficient of a perturbation."""

    @abstractmethod
    def divergence(self, fluxes: Array) -> Array | None:
        """Of fluxes along y and z, each (points, unknowns * size, columns); None if it is zero."""


@dataclass(frozen=True)
class Planar(Transverse):
    """The profile is constant in y and z, and perturbations go as exp(i xi . (y, z))."""

    xi: tuple[float, float] = (0.0, 0.0)
    size, y = 1, np.zeros(1)

    def on_grid(self, coefficients: Array, ny: int, nz: int) -> Array:
        return np.zeros_like(coefficients) if ny or nz else coefficients

    def project(self, values: Array) -> Array:
        return values

    def multiplier(self, values: Array, ny: int, nz: int) -> Array | None:
        factor = (1j * self.xi[0]) ** ny * (1j * self.xi[1]) ** nz
        return values[..., None] * (factor if factor.imag else factor.real) if factor else None

    @property
    def wave_numbers(self) -> Array:
        return np.array([np.hypot(*self.xi)])

    def divergence(self, fluxes: Array) -> Array | None:
        parts = [1j * xi * flux for xi, flux in zip(self.xi, fluxes, strict=False) if xi]
        return np.sum(parts, axis=0) if parts else None


@dataclass(frozen=True)
class Fourier(Transverse):
    """Galerkin on 1, cos, sin, ... up to the wave number `modes` * 2 pi / `period`.

    Cubic terms are integrated exactly, so that translation in y stays an exact symmetry.
    """

    period: float
    modes: int

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return 2 * self.modes + 1

    @cached_property
    def y(self) -> Array:  # type: ignore[override]
        count = 4 * self.modes + 2
        return self.period * (np.arange(count) / count - 0.5)

    def basis(self, y: Array, ny: int = 0) -> Array:
        """The ny-th derivatives of the basis functions, which have mean square 1: (len(y), size)."""
        index, wave = np.arange(self.size), self.wave_numbers
        phase = np.where(index % 2 | (index == 0), 0, -np.pi / 2) + ny * np.pi / 2
        return np.where(index, np.sqrt(2), 1) * wave**ny * np.cos(wave * y[:, None] + phase)

    def derivative(self, ny: int) -> Array:
        return _derivative(self, ny)

    def on_grid(self, coefficients: Array, ny: int, nz: int) -> Array:
        return (
            (coefficients @ self.derivative(ny).T if ny else coefficients) @ self._grid.T * (not nz)
        )

    def project(self, values: Array) -> Array:
        values = np.broadcast_to(values, (len(values), len(self.y)))
        return _without_round_off(values @ self._grid / len(self.y), values)

    def multiplier(self, values: Array, ny: int, nz: int) -> Array | None:
        if nz:
            return None
        # The first value goes separately, so that a constant leaves exact zeros between the modes.
        if not (change := values - values[:, :1]).any():
            return values[:, :1, None] * self.derivative(ny)
        products = self._grid.T @ (change[:, :, None] / len(self.y) * self._grid)
        products, index = _without_round_off(products, values), np.arange(self.size)
        products[:, index, index] += values[:, :1]
        return products @ self.derivative(ny) if ny else products

    @property
    def wave_numbers(self) -> Array:
        return 2 * np.pi / self.period * ((np.arange(self.size) + 1) // 2)

    def divergence(self, fluxes: Array) -> Array | None:
        if not len(fluxes):
            return None
        modes = fluxes[0].reshape(-1, self.size, fluxes.shape[-1])
        return (self.derivative(1) @ modes).reshape(fluxes.shape[1:])

    @cached_property
    def _grid(self) -> Array:
        return self.basis(self.y)


def _without_round_off(sums: Array, values: Array) -> Array:
    """A wave that is even in y, or repeats within the period, then leaves exact zeros between the
    modes, and its problems fall into smaller ones."""
    floor = _ROUND_OFF * np.abs(values).max(axis=1).reshape(-1, *[1] * (sums.ndim - 1))
    return np.where(np.abs(sums) <= floor, 0, sums)


@cache
def _derivative(fourier: Fourier, ny: int) -> Array:
    first, cosines = np.zeros((fourier.size, fourier.size)), np.arange(1, fourier.size, 2)
    first[cosines, cosines + 1] = np.pi / fourier.period * (cosines + 1)
    return np.linalg.matrix_power(first - first.T, ny)
