"""Checks of the two MHD cases on a cylinder that take too long for the tests.

python -m cases.benchmarks.cylinders channel [METHOD ...]
python -m cases.benchmarks.cylinders corrugated
"""

import sys

import numpy as np
from scipy.interpolate import make_interp_spline

import bvevans as bv


def channel(*methods: str) -> None:
    """The coupled system, against the planar one of mhd2d at each wave number."""
    case, circle = bv.load_case("mhd_channel"), bv.Circle(0.0016, 0.001)
    p = case.parameters
    planar = bv.load_case("mhd2d", u_plus=p["u_plus"]).wave
    for k in range(int(p["modes"]) + 1):
        found = bv.eigenvalues(planar.system(xi=2 * np.pi * k / p["period"]), circle, tol=1e-10)
        print(f"k = {k}:", *(f"{value.real:.12f}" for value in found.values))
    for method in methods or ("projective", "polar", "conjugation"):
        found = bv.eigenvalues(case.system, circle, method=method)
        pairs = zip(found.values.real, found.multiplicities, strict=True)
        print(f"n = {case.system.n}, {method}:", *(f"{v:.12f} ({m} times)" for v, m in pairs))


def corrugated() -> None:
    """On a branch that grows from a planar wave with the rate s, the amplitude decays at about 2 s."""
    case = bv.load_case("mhd_corrugated")
    p = case.parameters
    flat = bv.load_case("mhd_channel", **{k: p[k] for k in ("u_plus", "h1", "period", "modes")})
    planar = bv.load_case("mhd2d", u_plus=p["u_plus"], h1=p["h1"]).wave
    print("Planar:", flat.run().reason)
    periods = p["period"] + np.array([0, 0.02, 0.04])
    rates = [bv.stability(planar.system(xi=2 * np.pi / own)).unstable[0].real for own in periods]
    print(
        f"Its rate is {rates[0]:.4e}, and 0 at the period {np.polyfit(rates, periods, 2)[-1]:.5f}"
    )

    x, y = np.linspace(-3, 6, 1501), p["period"] * np.arange(32) / 32
    for own in case, case.with_parameters({"modes": p["modes"] + 2}):
        fields = own.wave.profile(x, y)
        middle = [np.interp(-(1 + p["u_plus"]) / 2, -u[x < 1], x[x < 1]) for u in fields["u"].T]
        print(
            f"modes = {own.parameters['modes']:g}: the front moves by {np.ptp(middle):.4f} in x, and "
            f"the equations, written anew, are off by {_imbalance(fields, x, p):.1e}"
        )

    # The double zero at the origin aside, D is all but linear here. Its next zero is to the left.
    points = rates[0] * np.arange(1, 6)
    logs = bv.evans(case.system, points, rtol=1e-4).log_values
    roots = np.roots(np.polyfit(points / rates[0], np.exp(logs - logs[0]).real / points**2, 3))
    print(f"D has its next zero at {roots[np.abs(roots).argmin()]:.3f} times that rate")


def _imbalance(fields: dict[str, np.ndarray], x: np.ndarray, p: dict[str, float]) -> float:
    """Of the steady equations in their textbook form, against the inertia."""

    def grad(f: np.ndarray) -> np.ndarray:
        waves = 2j * np.pi / p["period"] * np.arange(f.shape[-1] // 2 + 1)
        return np.array(
            [make_interp_spline(x, f, 7, axis=-2)(x, 1), np.fft.irfft(waves * np.fft.rfft(f))]
        )

    def div(f: np.ndarray) -> np.ndarray:
        return np.trace(grad(f))

    rho, u, h = fields["rho"], *(np.array([fields[a], fields[b]]) for a, b in ("uv", "hk"))
    a = p["u_plus"] ** p["gamma"] * (1 - p["u_plus"]) / (1 - p["u_plus"] ** p["gamma"])
    current, electric = grad(h[1])[0] - grad(h[0])[1], grad(u[0] * h[1] - u[1] * h[0])
    inertia = rho * (u[:, None] * grad(u)).sum(axis=0)
    force = current * np.array([-h[1], h[0]]) - grad(a * rho ** p["gamma"])
    force += p["mu"] * (div(grad(u)) + grad(div(u)) / 3)
    induction = np.array([electric[1], -electric[0]]) + p["nu"] * div(grad(h))
    misses = [div(rho * u), div(h), *(inertia - force), *induction]
    return float(np.abs(misses)[:, 10:-10].max() / np.abs(inertia).max())


if __name__ == "__main__":
    {"channel": channel, "corrugated": corrugated}[sys.argv[1]](*sys.argv[2:])
