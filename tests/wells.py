"""Small systems built from v'' + ell (ell + 1) sech^2(x) v = lam v.

Its eigenvalues are (ell - j)**2 for whole j with 0 <= j < ell, and its essential spectrum is
lam <= 0.
"""

import numpy as np

import bvevans as bv
from cases.benchmarks.problems import rosen_morse, sech2


def well(ell=2.0):
    return lambda x, lam: np.array([[0, 1], [lam - ell * (ell + 1) * sech2(x), 0]])


def well_log_evans(points, ell=2.0):
    rate = np.sqrt(np.asarray(points, complex))
    return rosen_morse(rate, rate, ell)


def channels(coupling, ell=1.0, **options):
    """Copies of the well, coupled by a constant matrix whose eigenvalues shift its spectrum."""
    coupling = np.asarray(coupling)
    zero, one = np.zeros(coupling.shape), np.eye(len(coupling))

    def coefficients(x):
        constant = np.block([[zero, one], [-coupling - ell * (ell + 1) * sech2(x) * one, zero]])
        return [constant, np.block([[zero, zero], [one, zero]])]

    return bv.System.polynomial(coefficients, smooth=True, **options)


def assert_finds(result, exact, tol=1e-8):
    """The values are right to `tol` and to ten times their stated errors, with multiplicity."""
    found = np.repeat(result.values, result.multiplicities)
    errors = np.repeat(result.errors, result.multiplicities)
    exact = list(np.asarray(exact, complex))
    assert result.count == len(found) == len(exact)
    for value, error in zip(found, errors, strict=True):
        true = abs(exact.pop(int(np.argmin(np.abs(np.array(exact) - value)))) - value)
        assert true <= tol
        assert true <= 10 * error
