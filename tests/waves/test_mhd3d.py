"""Full MHD, n = 15: four methods, and the eigenfunction in equations that are written out anew."""

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import bvevans as bv
from cases.benchmarks.problems import ratio_errors


@pytest.fixture(scope="module")
def case():
    return bv.load_case("mhd3d")


@pytest.fixture(scope="module")
def eigenvalue(case):
    result = case.run()
    assert (case.system.n, result.verdict, len(result.unstable)) == (15, "unstable", 1)
    return result.unstable[0]


@pytest.mark.slow
def test_the_methods_agree(case, eigenvalue):
    points = [0.05, 0.01 + 0.02j, eigenvalue + 3e-4, eigenvalue + 3e-4j]
    reference = bv.evans(case.system, points, method="shooting", rtol=1e-7).log_values
    for method in "projective", "polar", "conjugation":
        logs = bv.evans(case.system, points, method=method, rtol=1e-7).log_values
        assert ratio_errors(logs, reference).max() < 1e-7


def tendencies(state, x, p):
    """The textbook form, with Joule heating, for fields (8, x, phase), phase = xi . (y, z)."""

    def grad(f):
        along = make_interp_spline(x, f, 9, axis=-2)(x, 1)
        across = np.fft.irfft(1j * np.arange(5) * np.fft.rfft(f))
        return np.array([along, p["xi_y"] * across, p["xi_z"] * across])

    def div(f):
        return np.trace(grad(f))

    def curl(f):
        g = grad(f)
        return np.array([g[1, 2] - g[2, 1], g[2, 0] - g[0, 2], g[0, 1] - g[1, 0]])

    rho, u, h, temperature = state[0], state[1:4], state[4:7], state[7]
    pressure, strain = (p["gamma"] - 1) * rho * temperature, grad(u)
    stress = p["mu"] * (
        strain + strain.swapaxes(0, 1) - 2 / 3 * np.eye(3)[..., None, None] * div(u)
    )
    force = div(stress) - grad(pressure) + np.cross(curl(h), h, axis=0)
    heating = (stress * strain).sum(axis=(0, 1)) + p["nu"] * (curl(h) ** 2).sum(axis=0)
    heating += p["kappa"] * div(grad(temperature)) - pressure * div(u)
    return np.array(
        [
            -div(rho * u),
            *(force / rho - (u[:, None] * strain).sum(axis=0)),
            *(curl(np.cross(u, h, axis=0)) + p["nu"] * div(grad(h))),
            heating / rho - (u * grad(temperature)).sum(axis=0),
        ]
    )


def test_the_eigenfunction_solves_the_linearised_equations(case, eigenvalue):
    function = bv.eigenfunction(case.system, eigenvalue)
    x, inner = function.x, slice(10, -10)
    profile = np.array(list(case.wave.profile(x).values()))[..., None] + np.zeros(8)
    assert np.abs(profile[5]).max() > 0.01  # the field is oblique
    assert np.abs(tendencies(profile, x, case.parameters))[:, inner].max() < 1e-6

    mode = function.values.T[..., None] * np.exp(2j * np.pi * np.arange(8) / 8)
    ahead, behind = (tendencies(profile + e * mode.real, x, case.parameters) for e in (1e-4, -1e-4))
    rate = (ahead - behind) / 2e-4
    assert np.abs(rate - (eigenvalue * mode).real)[:, inner].max() < 0.01 * abs(eigenvalue)
