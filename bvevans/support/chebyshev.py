"""Polynomial calculus on nested Chebyshev points of [0, 1].

Each matrix acts on the values at `nodes(degree)`. Doubling the degree keeps every node.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev as series

from bvevans.support.arguments import Array


@cache
def nodes(degree: int) -> Array:
    # In this form shared nodes agree to the last bit, so they can be cache keys.
    return (1 + np.sin(np.pi * (np.arange(degree + 1) / degree - 0.5))) / 2


def _evaluation(points: Array, degree: int) -> Array:
    return series.chebvander(2 * points - 1, degree)


@cache
def transform(degree: int) -> Array:
    """To Chebyshev coefficients."""
    return np.linalg.inv(_evaluation(nodes(degree), degree))


@cache
def derivative(degree: int) -> Array:
    """To the derivative at the nodes."""
    return _evaluation(nodes(degree), degree - 1) @ series.chebder(transform(degree), scl=2)


@cache
def integral(degree: int) -> Array:
    """To the integral from 0 to each node. The last row holds the Clenshaw-Curtis weights."""
    primitive = series.chebint(transform(degree), lbnd=-1, scl=0.5)
    return _evaluation(nodes(degree), degree + 1) @ primitive


@cache
def resample(degree: int, to_degree: int) -> Array:
    """To the values of the interpolant at `nodes(to_degree)`."""
    return _evaluation(nodes(to_degree), degree) @ transform(degree)


def tail(values: Array) -> float:
    """The size of the last coefficients: an estimate of the interpolation error."""
    degree = len(values) - 1
    last = 2 if degree <= 4 else 3
    return float(np.abs(transform(degree)[-last:] @ values).max())
