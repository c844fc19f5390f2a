"""The unstable eigenvalues of a wave on the line, by a discretisation that shares only its profile.

The equations are read and linearised here by SymPy. The grid is x = centre + core sinh(s), with
Fourier collocation in s. An eigenvalue counts if two grids agree on it.
"""

import math
import re

import numpy as np
import sympy
from scipy.linalg import eigvals, toeplitz

import bvevans as bv

_GRIDS = (201, 12.0), (271, 16.0)  # points, and the reach in widths of the wave
_AGREE = 0.02  # of the real part
_STENCIL = np.arange(-6, 7)


def unstable(wave: bv.Wave, equations: list[str], least: float) -> np.ndarray:
    """Those with a real part above `least`."""
    coefficients = _linearised(wave, equations)
    coarse, fine = (_spectrum(wave, coefficients, *grid) for grid in _GRIDS)
    fine = fine[fine.real > least]
    return fine[np.abs(fine[:, None] - coarse).min(axis=1) < _AGREE * fine.real]


def _linearised(wave: bv.Wave, equations: list[str]) -> dict:
    """(power of lambda, order in x, row, column) -> a function of x and of the profile's derivatives."""
    x, t = sympy.symbols("x t", real=True)
    names, parts = {"x": x, "i": sympy.I, "sech": lambda v: 1 / sympy.cosh(v)}, []
    frequencies = wave.frequency if isinstance(wave.frequency, dict) else {}
    for name in wave.equations.fields:
        is_complex = name in wave.equations.complex
        own = [sympy.Function(f"{name}{k}", real=True)(x, t) for k in range(1 + is_complex)]
        names[name], parts = sum(sympy.I**k * part for k, part in enumerate(own)), parts + own

    def in_time(value: sympy.Expr) -> sympy.Expr:
        return value.diff(t) - wave.speed * value.diff(x)

    for name, axes in re.findall(r"\b([A-Za-z]\w*?)_([xt]+)\b", " ".join(equations)):
        value = names[name].diff(x, axes.count("x"))
        turning = 1j * frequencies.get(name, wave.frequency or 0) * (name in wave.equations.complex)
        for _ in range(axes.count("t")):
            value = in_time(value) + turning * value
        names[f"{name}_{axes}"] = value

    def conjugate(value: sympy.Expr) -> sympy.Expr:
        return value.subs(sympy.I, -sympy.I)

    names |= {"dx": lambda v: v.diff(x), "dt": in_time, "conj": conjugate}
    names["abs"] = lambda v: sympy.sqrt(sympy.expand(v * conjugate(v)))
    rows = []
    for text, name in zip(equations, wave.equations.fields, strict=True):
        left, right = (sympy.sympify(side, names) for side in text.split("="))
        row = left - right
        is_complex = name in wave.equations.complex
        rows += [(row + conjugate(row)) / 2, (row - conjugate(row)) / 2j] if is_complex else [row]
    jets = {
        part.diff(t, p).diff(x, j): (p, j, column, sympy.Dummy())
        for column, part in enumerate(parts)
        for p in range(3)
        for j in range(len(_STENCIL) // 2 + 1)
    }
    plain = [
        row.doit()
        .replace(lambda e: e.is_Derivative, lambda e: e.canonical)
        .xreplace({k: v[3] for k, v in jets.items()})
        for row in rows
    ]
    still = {symbol: 0 for p, _, _, symbol in jets.values() if p}
    arguments = [x, *(symbol for p, _, _, symbol in jets.values() if not p)]
    return {
        (p, j, row, column): sympy.lambdify(arguments, expression.diff(symbol).subs(still))
        for row, expression in enumerate(plain)
        for p, j, column, symbol in jets.values()
        if expression.has(symbol)
    }


def _spectrum(wave: bv.Wave, coefficients: dict, points: int, reach: float) -> np.ndarray:
    low, high = wave.extent
    samples = np.linspace(low, high, 4001)
    slopes = sum(
        np.abs(np.gradient(v)) / (np.ptp(np.abs(v)) or 1) for v in wave.profile(samples).values()
    )
    centre = samples @ slopes**2 / (slopes**2).sum()
    core = max(
        2 * math.sqrt((samples - centre) ** 2 @ slopes**2 / (slopes**2).sum()), (high - low) / 40
    )
    span, j = np.arcsinh(reach * (high - low) / 4 / core), np.arange(1, points)
    s = span * (2 * np.arange(points) + 1 - points) / points
    column = np.append(0, 0.5 * (-1.0) ** j / np.sin(np.pi * j / points)) * np.pi / span
    x, d = centre + core * np.sinh(s), toeplitz(column, -column) / (core * np.cosh(s))[:, None]
    values, m = _derivatives(wave, x), 1 + max(row for _, _, row, _ in coefficients)
    blocks = np.zeros((1 + max(p for p, *_ in coefficients), m, points, m, points))
    for (p, order, row, col), function in coefficients.items():
        with np.errstate(all="ignore"):  # 0/0 far out
            factor = np.nan_to_num(np.real(function(x, *values) + 0 * x), posinf=0, neginf=0)
        blocks[p, row, :, col] += factor[:, None] * np.linalg.matrix_power(d, order)
    still, inertia, *second = blocks.reshape(len(blocks), m * points, -1)
    if second:
        zero, one = 0 * still, np.eye(len(still))
        still = np.block([[zero, -one], [still, inertia]])
        inertia = np.block([[one, zero], [zero, second[0]]])
    found = eigvals(-still, inertia)
    return found[np.isfinite(found)]


def _derivatives(wave: bv.Wave, x: np.ndarray) -> list[np.ndarray]:
    """Of each real unknown in turn, by central differences."""
    h, result = np.gradient(x), []
    weights = np.linalg.inv(np.vander(_STENCIL * 1.0, increasing=True))
    for name, near in wave.profile((x + h * _STENCIL[:, None]).ravel()).items():
        for part in [near.real, near.imag][: 1 + (name in wave.equations.complex)]:
            part = part.reshape(len(_STENCIL), -1)
            middle = part[len(_STENCIL) // 2]
            result += [middle] + [
                weights[j] @ (part - middle) * math.factorial(j) / h**j
                for j in range(1, len(_STENCIL) // 2 + 1)
            ]
    return result
