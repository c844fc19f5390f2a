"""The curves that bound the essential spectrum: det(A±(lam) - i xi) = 0 for real xi."""

import numpy as np
from scipy.linalg import eigvals

from bvevans import arguments
from bvevans.arguments import Array
from bvevans.errors import InputError
from bvevans.sampling import Expansion
from bvevans.system import End, System


def essential_spectrum(
    system: System, *, centre: complex = 0, radius: float = 10.0, samples: int = 400
) -> tuple[Array, Array]:
    """Points of the left and of the right end's curves that lie within `radius` of `centre`.

    They are the roots lam at `samples` wave numbers xi. A must be a polynomial in lam.
    """
    centre, radius = arguments.number("centre", centre), arguments.positive("radius", radius)
    samples = arguments.integer("samples", samples, 2)
    rim = centre + radius * np.exp(2j * np.pi * np.arange(8) / 8)
    right = _curves(system, system.ends[1], rim, samples)
    left = right if system.is_pulse else _curves(system, system.ends[0], rim, samples)
    return left[np.abs(left - centre) <= radius], right[np.abs(right - centre) <= radius]


def _curves(system: System, end: End, rim: Array, samples: int) -> Array:
    expansion = Expansion(system.sampler, rim)
    terms = expansion.coefficients(np.array([end.position(end.survey.reach)]))
    if terms is None:
        raise InputError(
            "The essential spectrum can be traced only when A is a polynomial in lambda. "
            "Use system.limits(lam) to see where the limits have imaginary eigenvalues."
        )
    n, degree = system.n, terms.shape[1] - 1
    if degree == 0:
        return np.empty(0, complex)
    # The curves leave the disc through its rim, so the rim shows which wave numbers matter.
    rates = np.concatenate([np.linalg.eigvals(end.limit(lam)) for lam in rim])
    largest = 1.2 * np.abs(rates.imag).max()
    # The companion pencil of the matrix polynomial.
    left, right = np.eye(n * degree, k=n, dtype=complex), np.eye(n * degree, dtype=complex)
    left[-n:], right[-n:, -n:] = -np.hstack(list(terms[0, :-1])), terms[0, -1]
    identity = np.eye(n * degree, k=n - n * degree)
    wave_numbers = np.linspace(0 if system.is_real else -largest, largest, samples)
    roots = np.concatenate([eigvals(left + 1j * xi * identity, right) for xi in wave_numbers])
    roots = roots[np.isfinite(roots)] + expansion.centre
    return np.append(roots, roots.conj()) if system.is_real else roots
