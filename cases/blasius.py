"""The system of blasius.toml: W = (v, v', w, w') with w = v'' - alpha^2 v, above a wall at x = 0."""

import numpy as np
from numpy.polynomial import Chebyshev

import bvevans as bv

EDGE = 16.0  # U is 1 to round-off from here on


def blasius_flow() -> Chebyshev:
    """U = f' for 2 f''' + f f'' = 0, which says that U' is a multiple of exp(-integral of f / 2)."""

    def improved(coefficients: np.ndarray) -> np.ndarray:
        exponent = Chebyshev(coefficients, (0, EDGE)).integ(2, lbnd=0) / 2
        flow = Chebyshev.interpolate(lambda x: np.exp(-exponent(x)), 79, (0, EDGE)).integ(lbnd=0)
        return (flow / flow(EDGE)).coef

    coefficients = np.eye(81)[0]
    for _ in range(40):
        coefficients = improved(coefficients)
    return Chebyshev(coefficients, (0, EDGE))


def system(Re: float, alpha: float) -> bv.System:
    flow, inertia = blasius_flow(), 1j * alpha * Re
    stream = flow.integ(lbnd=0)
    exponent, wall_shear = stream.integ(lbnd=0) / 2, flow.deriv()(0)

    def coefficients(x: np.ndarray) -> np.ndarray:
        x, terms = np.minimum(x, EDGE), np.zeros((2, len(x), 4, 4), complex)
        terms[0] = [[0, 1, 0, 0], [alpha**2, 0, 1, 0], [0, 0, 0, 1], [0, 0, alpha**2, 0]]
        terms[0, :, 3, 0] = inertia * stream(x) / 2 * wall_shear * np.exp(-exponent(x))  # -U''
        terms[0, :, 3, 2] += inertia * flow(x)
        terms[1, :, 3, 2] = -inertia
        return terms

    return bv.System.polynomial(coefficients, left=bv.Wall(0, np.eye(2, 4)), vectorized=True)
