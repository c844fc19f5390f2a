"""How release 0.1.0 made each store in this folder, which was its working directory.

A store knows a function by its source, so `well` may not change by a character.
"""

import numpy as np

import bvevans as bv

COMMANDS = {
    "well-sweep": "sweep well.toml",
    "well-track": "track well.toml",
    "well-boundary": (
        "track well.toml --vary s=0.9:1.4:2 --vary mass=1:1.5:2 --resolution 1e-3 "
        "--store well-boundary"
    ),
    "scripted-sweep": "sweep scripted.toml --grid s=1.2,1.5 --solver banded",
}

MASS = 1


def well(s):
    if s < 0:
        raise ValueError("s is negative")
    return bv.System(lambda x, lam: [[0, 1], [lam + MASS - s * (s + 1) / np.cosh(x) ** 2, 0]])


def sweep_function():
    points = [{"s": 0.5}, {"s": -1}, {"s": 1.2}, {"s": 2.5}]
    return bv.sweep(well, points, region=bv.Circle(3, 3.5), store="function-sweep", workers=1)


def sweep_wave():
    """The pulse sqrt(2 a) sech(sqrt(a) x) has the eigenvalues 0 and 3 a."""
    pde = bv.PDE("u_t = u_xx - a * u + u^3", unknowns="u", parameters={"a": 1})
    wave = bv.Wave(pde, speed=0, guess="1.4 * sech(x)")
    region = bv.Rectangle((-0.5, 5), (-1, 1))
    return bv.sweep(wave, {"a": [1, 1.25]}, region=region, store="wave-sweep", workers=1)


CALLS = {"function-sweep": sweep_function, "wave-sweep": sweep_wave}
