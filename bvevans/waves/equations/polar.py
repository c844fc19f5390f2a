"""The Cartesian derivatives of f(r) Y at the point (r, 0, 0), in terms of f.

Y is exp(i m theta) in the plane, and Legendre's P_m(cos theta) in space, with theta the angle from the
x axis. It is 1 on that axis, so an operator that commutes with rotations shows there what it does to f.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from bvevans.support.arguments import Array

Series = list[Fraction]


def separation(dimension: int, mode: int) -> int:
    """Lambda, in lap(f Y) = (f'' + (dimension - 1) f' / r - Lambda f / r^2) Y."""
    return mode * (mode + dimension - 2)


@cache
def in_derivatives(orders: tuple[int, ...], dimension: int, mode: int) -> Array:
    """c, where the derivative of these orders in x, y and z is the sum of c[j] r^(j - n) times the
    j-th derivative of f, and n is the sum of the orders."""
    along, across = orders[0], sum(orders[1:])
    weights = np.array(_across(across, dimension, mode), float) * _share(
        orders[1], orders[2], dimension
    )
    for n in range(across, across + along):
        weights = np.append((np.arange(n + 1) - n) * weights, 0) + np.append(0, weights)
    return weights * 1j if across % 2 and weights.any() else weights


@cache
def in_laplacians(orders: tuple[int, ...], dimension: int, mode: int) -> Array:
    """The same, with f, f', lap f, (lap f)', ... in place of the derivatives of f."""
    size = sum(orders) + 1
    table, s = np.eye(size), np.arange(size)
    for j in range(1, size):
        before = table[j - 1]
        table[j] = (s - j + 1 - (dimension - 1) * (s % 2)) * before + np.roll(before, 1)
        table[j] += separation(dimension, mode) * np.roll(before * (s % 2), -1)
    return in_derivatives(orders, dimension, mode) @ table


def _share(ny: int, nz: int, dimension: int) -> int:
    """From a coefficient in the distance from the axis to a derivative in y and z."""
    if dimension == 2:
        return 0 if nz else math.factorial(ny)
    ways = 0 if ny % 2 or nz % 2 else math.comb((ny + nz) // 2, nz // 2)
    return ways * math.factorial(ny) * math.factorial(nz)


def _across(order: int, dimension: int, mode: int) -> Series:
    """For each derivative of f, its Taylor coefficient of that order in eta, the distance from the axis
    over x. In the plane Y is (1 + i eta)^m / (1 + eta^2)^(m/2), and a factor i is left out of odd orders.
    In space, i eta is multiplied by the cosine of an angle, which is averaged over."""
    size = order + 1
    term = [Fraction(math.comb(mode, k) * (-1) ** (k // 2)) for k in range(size)]
    if dimension == 3:
        term = [c * math.comb(k, k // 2) * (1 - k % 2) / 2**k for k, c in enumerate(term)]
    term = _product(term, _binomial(Fraction(-mode, 2), size))
    outwards, found = [Fraction(0), *_binomial(Fraction(1, 2), size)[1:]], []  # r / x - 1
    for j in range(size):
        found.append(term[order] / math.factorial(j))
        term = _product(term, outwards)
    return found


def _binomial(power: Fraction, size: int) -> Series:
    """Of (1 + eta^2)^power."""
    series = [Fraction(k == 0) for k in range(size)]
    for k in range(2, size, 2):
        series[k] = series[k - 2] * (power - k // 2 + 1) / (k // 2)
    return series


def _product(a: Series, b: Series) -> Series:
    return [sum((a[j] * b[k - j] for j in range(k + 1)), Fraction(0)) for k in range(len(a))]
