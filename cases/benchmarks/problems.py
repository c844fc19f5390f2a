"""Evans systems W' = A(x, lam) W whose answers are known independently of any solver.

Every system is polynomial in lam: ``coefficients(x)`` returns the matrices A_0, A_1, ...
with A = sum(lam**p * A_p).  ``log_evans`` is log D(lam) for Kato bases and matching at
x = 0, up to an additive constant and multiples of 2 pi i, so compare D(lam) / D(lam_0).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import loggamma

import bvevans as bv


@dataclass(frozen=True)
class Reference:
    name: str
    n: int
    coefficients: Callable[[float], list[np.ndarray]]
    half_width: float  # A is within about 1e-11 of its limits outside [-half_width, half_width]
    centre: complex  # of the test circle, which stays clear of the essential spectrum
    radius: float
    eigenvalues: Callable[[], np.ndarray]  # all inside the circle, repeated by multiplicity
    log_evans: Callable[[complex], complex] | None = None

    def matrix(self, x: float, lam: complex) -> np.ndarray:
        *lower, total = self.coefficients(x)
        for term in reversed(lower):
            total = term + lam * total
        return total

    def system(self, smooth: bool = True) -> bv.System:
        """A new one each time, so that a timed run pays for its own set-up."""
        return bv.System.polynomial(self.coefficients, smooth=smooth)

    @property
    def contour(self) -> bv.Circle:
        return bv.Circle(self.centre, self.radius)

    def errors(self, points: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """The relative error of D / D(points[0]), given log D."""
        assert self.log_evans is not None
        return ratio_errors(logs, np.array([self.log_evans(lam) for lam in points]))

    def circle(self, points: int) -> np.ndarray:
        return self.centre + self.radius * np.exp(2j * np.pi * np.arange(points) / points)


def ratio_errors(logs: np.ndarray, exact: np.ndarray) -> np.ndarray:
    return np.abs(np.expm1(logs - logs[0] - exact + exact[0]))


def sech2(x: Any) -> Any:
    decay = np.exp(-2 * np.abs(x))
    return 4 * decay / (1 + decay) ** 2


def _inside(values: Any, centre: complex, radius: float) -> np.ndarray:
    values = np.asarray(values, complex)
    return np.sort_complex(values[np.abs(values - centre) < radius])


def rosen_morse(plus: Any, minus: Any, ell: Any) -> Any:
    """log D for v'' + (step + ell (ell + 1) sech^2 x) v = lam v; plus, minus: decay rates."""
    mean = (plus + minus) / 2
    jost = (
        loggamma(1 + plus) + loggamma(1 + minus) - loggamma(mean + ell + 1) - loggamma(mean - ell)
    )
    return jost - (np.log(plus) + np.log(minus)) / 2


def nagumo(a: float = 0.3) -> Reference:
    """The front of u_t = u_xx + u (1 - u)(u - a).  Its end states differ."""
    b, c = 1 / np.sqrt(8), np.sqrt(2) * (0.5 - a)

    def coefficients(x: float) -> list[np.ndarray]:
        u = (1 - np.tanh(b * x)) / 2
        slope = -3 * u * u + 2 * (1 + a) * u - a
        return [np.array([[0, 1], [-slope, -c]]), np.array([[0.0, 0], [1, 0]])]

    def log_evans(lam: complex) -> complex:
        shifted = lam + c * c / 4 + 0j
        return rosen_morse(np.sqrt(shifted + a) / b, np.sqrt(shifted + 1 - a) / b, 2)

    return Reference("nagumo", 2, coefficients, 38.0, 0.4, 0.55, lambda: np.array([0j]), log_evans)


def kdv() -> Reference:
    """The soliton of u_t + u u_x + u_xxx = 0 at speed 1 (D from Pego and Weinstein, 1992)."""

    def coefficients(x: float) -> list[np.ndarray]:
        u = 3 * sech2(x / 2)
        return [
            np.array([[0, 1, 0], [0, 0, 1], [u * np.tanh(x / 2), 1 - u, 0]]),
            np.array([[0.0, 0, 0], [0, 0, 0], [-1, 0, 0]]),
        ]

    def log_evans(lam: complex) -> complex:
        mu = min(np.roots([1, 0, -1, lam]), key=np.real) + 0j
        return 2 * np.log((mu + 1) / (mu - 1))

    return Reference(
        "kdv", 3, coefficients, 28.0, 1.0, 0.9, lambda: np.array([], complex), log_evans
    )


def coupled(channels: int, seed: int = 0) -> Reference:
    """Poschl-Teller wells mixed by a dense change of basis that varies with x; n = 2 channels.

    No constant change of basis decouples it, yet D is a product of Gamma functions.  Four
    wells at most have an eigenvalue in the circle; the others have them to its left.
    """
    rng = np.random.default_rng(seed)
    n, index = 2 * channels, np.arange(channels)
    ell = rng.uniform(1.2, 1.9, channels)
    place = rng.uniform(-1, 1, channels)
    ground = np.where(index < 4, 0.45 + 0.3 * index + rng.uniform(-0.05, 0.05, channels), -1.0)
    mass = ell**2 - ground
    basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
    half = np.linalg.qr(rng.standard_normal((n, n)))[0]
    shear = half[:, :channels] @ half[:, channels:].T  # squares to zero

    def coefficients(x: float) -> list[np.ndarray]:
        constant, linear = np.zeros((n, n)), np.zeros((n, n))
        constant[index, channels + index] = 1
        constant[channels + index, index] = mass - ell * (ell + 1) * sech2(x - place)
        linear[channels + index, index] = 1
        amount = sech2(x)
        forward = basis + amount * (basis @ shear)
        backward = basis.T - amount * (shear @ basis.T)
        drift = -2 * np.tanh(x) * amount * shear
        return [forward @ (constant + drift) @ backward, forward @ linear @ backward]

    def log_evans(lam: complex) -> complex:
        rate = np.sqrt(lam + mass + 0j)
        return rosen_morse(rate, rate, ell).sum()

    centre, radius = 1.0, 0.75
    roots = _inside(np.r_[ell**2 - mass, (ell - 1) ** 2 - mass], centre, radius)
    return Reference(f"coupled{n}", n, coefficients, 15.0, centre, radius, lambda: roots, log_evans)


def cylinder(points: int, depth: float = 7.0, bend: float = 0.6) -> Reference:
    """u_xx + u_yy - u + V u = lam u, y of period 2 pi on a Fourier grid; n = 2 points.

    V = depth (1 + 0.3 cos y + 0.1 sin 2y) sech^2(x - bend sin y) does not separate.  The
    highest transverse mode decays at rate points / 2, so large sizes are stiff.  The
    eigenvalues come from a sinc discretisation in x, good to 1e-9.
    """
    y = 2 * np.pi * np.arange(points) / points
    wave = np.fft.fftfreq(points, 1 / points)
    transverse = np.fft.ifft(
        (wave**2 + 1)[:, None] * np.fft.fft(np.eye(points), axis=0), axis=0
    ).real
    linear = np.zeros((2 * points, 2 * points))
    linear[points:, :points] = np.eye(points)
    free = linear.T.copy()
    free[points:, :points] = transverse
    index = np.arange(points)

    def potential(x: Any, y: np.ndarray) -> np.ndarray:
        return depth * (1 + 0.3 * np.cos(y) + 0.1 * np.sin(2 * y)) * sech2(x - bend * np.sin(y))

    def coefficients(x: float) -> list[np.ndarray]:
        constant = free.copy()
        constant[points + index, index] -= potential(x, y)
        return [constant, linear]

    centre, radius = 2.6, 2.3

    def eigenvalues() -> np.ndarray:
        if points > 25:  # converged in y by then
            return cylinder(25, depth, bend).eigenvalues()
        step = 0.2
        x = step * np.arange(-60, 61)
        gap = np.subtract.outer(np.arange(x.size), np.arange(x.size))
        second = (
            np.where(gap == 0, -(np.pi**2) / 3, -2 * (-1.0) ** gap / np.maximum(gap**2, 1))
            / step**2
        )
        operator = np.kron(second, np.eye(points)) - np.kron(np.eye(x.size), transverse)
        operator += np.diag(potential(x[:, None], y).ravel())
        return _inside(eigvalsh(operator, subset_by_value=(0, 50)), centre, radius)

    return Reference(
        f"cylinder{2 * points}", 2 * points, coefficients, 15.0, centre, radius, eigenvalues
    )
