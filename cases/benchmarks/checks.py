"""Checks that are too long for the test suite: python -m cases.benchmarks.checks"""

import numpy as np

import bvevans as bv
from cases.benchmarks.problems import sech2


def mhd_boundary() -> None:
    case = bv.load_case("mhd2d", xi=0.002)
    curve = bv.boundary(case, ("h1", 1.7, 1.4), ("u_plus", 0.8, 0.79), points=2, resolution=3e-3)
    first, *_, last = (threshold.parameters for threshold in curve)
    print("the boundary of mhd2d runs from", first, "to", last)
    assert first["u_plus"] == 0.8 and abs(first["h1"] / 1.535 - 1) < 0.01
    assert np.isclose(last["u_plus"], 0.79)
    beside = (case.with_parameters(u_plus=0.79, h1=last["h1"] + step) for step in (-0.01, 0.01))
    assert [own.run().verdict for own in beside] == ["stable", "unstable"]


def large_region() -> None:
    system = bv.System(lambda x, lam: [[0, 1], [lam - 6 * sech2(x), 0]], smooth=True)
    found = bv.eigenvalues(system, bv.HalfDisc(1e6, shift=0.5))
    print("the well has", found.values, "within 1e6")
    np.testing.assert_allclose(found.values, [1, 4], rtol=0, atol=1e-8)


if __name__ == "__main__":
    mhd_boundary()
    large_region()
