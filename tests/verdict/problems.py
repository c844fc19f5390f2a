"""Waves whose eigenvalues are known in closed form."""

import numpy as np

import bvevans as bv

NLS = "a_t = -b_xx + b - (a^2 + b^2)^s * b", "b_t = a_xx - a + (a^2 + b^2)^s * a"


def kink_with(*equations, unknowns="u p"):
    """Further fields, zero along the stable kink u = tanh x. In them 1 - u^2 is the well sech^2 x."""
    pde = bv.PDE(["u_t = u_xx + 2*u*(1 - u^2)", *equations], unknowns)
    return bv.Wave(pde, formula=["tanh(x)", *[0] * len(equations)])


def top_of_well(depth):
    """The largest eigenvalue of y'' + depth sech^2(x) y."""
    return ((1 + 4 * depth) ** 0.5 - 1) ** 2 / 4


def gkdv(q):
    return bv.load_case("gkdv", q=q).wave


def nls(s):
    pde = bv.PDE(NLS, "a b", parameters={"s": s})
    return bv.Wave(pde, formula=["(s + 1)^(1/(2*s)) * sech(s*x)^(1/s)", 0])


def between_walls(matrix, length, left=(1, 0), right=(1, 0)):
    return bv.System(matrix, left=bv.Wall(0, left), right=bv.Wall(length, right), smooth=True)


def assert_unstable(result, exact, tol=1e-7):
    assert result.verdict == "unstable"
    assert len(result.unstable) == len(exact)
    assert all(np.abs(result.unstable - z).min() < tol for z in exact)
