"""Verdicts on drawn periodic waves, against Hill's method: python -m cases.benchmarks.trains 200 [seed]."""

import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import bvevans as bv
from cases.benchmarks import hill

VISIBLE = 1e-7  # a smaller growth is lost in the round-off of Hill's matrix


def dispersive_cell(draw: np.random.Generator) -> tuple:
    a, b, length = draw.uniform(0, 1), draw.uniform(0.3, 1), draw.uniform(6.6, 16)
    pde = bv.PDE(f"u_t + u*u_x + {a}*u_xxx + {b}*(u_xx + u_xxxx) = 0", "u")
    wave = bv.Wave(pde, wavelength=length, guess=0)
    return wave, hill.kuramoto_sivashinsky(wave, a, b)


def turing_pattern(draw: np.random.Generator) -> tuple:
    b, length = draw.uniform(3.2, 4.5), draw.uniform(6, 9.5)
    pde = bv.PDE([f"u_t = u_xx + 2 - {b + 1}*u + u^2*v", f"v_t = 8*v_xx + {b}*u - u^2*v"], "u v")
    wave = bv.Wave(pde, wavelength=length, guess={"u": f"2 + cos(2*pi*x/{length})", "v": b / 2})

    def jacobian(at: dict) -> Any:
        u, v = at["u"], at["v"]
        return [[2 * u * v - b - 1, u**2], [b - 2 * u * v, -(u**2)]]

    return wave, hill.reaction_diffusion(wave, [1, 8], jacobian)


def predator_and_prey(draw: np.random.Generator) -> tuple:
    kappa, spread, length = draw.uniform(2.5, 5), draw.uniform(0.3, 3), draw.uniform(25, 60)
    eaten = f"{kappa}*u*v/(1 + {kappa}*u)"
    equations = [f"u_t = {spread}*u_xx + u*(1 - u) - {eaten}", f"v_t = v_xx + {eaten} - 0.3*v"]
    prey = 0.3 / (0.7 * kappa)
    guess = {"u": prey, "v": prey * (1 - prey) / 0.3}
    wave = bv.Wave(bv.PDE(equations, "u v"), wavelength=length, guess=guess)

    def jacobian(at: dict) -> Any:
        u, v = at["u"], at["v"]
        by_u, by_v = kappa * v / (1 + kappa * u) ** 2, kappa * u / (1 + kappa * u)
        return [[1 - 2 * u - by_u, -by_v], [by_u, by_v - 0.3]]

    return wave, hill.reaction_diffusion(wave, [spread, 1], jacobian)


def roll_wave(draw: np.random.Generator) -> Any:
    values = {"F": draw.uniform(2.4, 3), "nu": draw.uniform(0.1, 0.2), "L": draw.uniform(4.5, 9)}
    wave = bv.load_case("roll_wave", **values).wave
    return wave, hill.roll_wave(wave)


def lattice(draw: np.random.Generator) -> tuple:
    """A constant state under coefficients that repeat, with a decay that makes half of them stable."""
    terms, decay = draw.normal(0, 1, (2, 2, 2)).round(3), round(draw.uniform(0, 1.5), 3)
    rows = [
        [f"({a} + {b}*cos(x + {i + j}))" for j, (a, b) in enumerate(row)]
        for i, row in enumerate(terms)
    ]
    equations = [
        f"{name}_t = {spread}*{name}_xx + {row[0]}*u + {row[1]}*v - {decay}*{name}"
        for name, spread, row in zip("uv", (1, 0.2), rows, strict=True)
    ]
    wave = bv.Wave(bv.PDE(equations, "u v"), wavelength=2 * np.pi, formula=[0, 0])

    def operator(times: Callable, d: np.ndarray) -> Any:
        blocks = [
            [
                times(lambda x, a=a, b=b, s=i + j: a + b * np.cos(x + s))
                for j, (a, b) in enumerate(row)
            ]
            for i, row in enumerate(terms)
        ]
        return np.block(blocks) + np.kron(np.diag([1, 0.2]), d**2) - decay * np.eye(2 * len(d))

    return wave, operator


FAMILIES = dispersive_cell, turing_pattern, predator_and_prey, roll_wave, lattice


def outcome(seed: int) -> tuple[str, str, str]:
    family = FAMILIES[seed % len(FAMILIES)]
    try:
        wave, operator = family(np.random.default_rng(seed))
    except bv.ProfileError as error:
        return family.__name__, "no wave", str(error)
    result = bv.stability(wave, workers=1)
    if result.verdict == "undecided":
        return family.__name__, "undecided", result.reason
    fastest = result.curves.fastest
    numbers = np.pi / wave.wavelength * np.append([0.003, 0.01, 0.03], np.arange(1, 13) / 12)
    rates = hill.growth(operator, wave.wavelength, [*numbers, fastest[0] if fastest else 0], 48)
    ours = fastest[1].real if fastest else 0.0
    if abs(max(rates.max(), 0) - ours) > VISIBLE + 1e-5 * ours:
        return family.__name__, "wrong", f"{result.reason} Hill: {rates.max():.8g}"
    return family.__name__, result.verdict, ""


def main(count: int = 200, first: int = 0) -> int:
    tally, seeds = Counter(), range(first, first + count)
    with ProcessPoolExecutor() as pool:
        for seed, (name, word, why) in zip(seeds, pool.map(outcome, seeds), strict=True):
            tally[word] += 1
            if why:
                print(seed, name, word, why, flush=True)
    print(dict(tally))
    return tally["wrong"]


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
