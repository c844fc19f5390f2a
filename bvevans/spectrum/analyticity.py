"""Checks that what the user wrote is analytic in lambda. A count means nothing otherwise."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bvevans.errors import InputError, show
from bvevans.problem.ends import Singular
from bvevans.problem.sampling import Expansion
from bvevans.problem.system import System
from bvevans.spectrum.contours import Contour
from bvevans.support import chebyshev
from bvevans.support.arguments import Array

Function = Callable[[complex], Array]
_STEP = 1e-5  # of |lambda|: about the best for central differences
_MISMATCH = 1e-3  # of a derivative, far above the error of its difference
_ROUND_OFF = 1e-13  # in a difference of values of A
_MOMENT_ROUND_OFF = 1e-11  # in their integral round the contour


def check_near(system: System, points: Array) -> None:
    """The Cauchy-Riemann equations, by central differences at some of the points."""
    step = _STEP * (np.abs(points).min() or np.abs(points).max() or system.rate_unit)
    for what, function in _suspects(system, points):
        for lam in points[:: -(-len(points) // 3)]:
            east, west, north, south = (function(lam + step * unit) for unit in (1, -1, 1j, -1j))
            along, across = east - west, (north - south) / 1j
            allowed = (
                _MISMATCH * _size([along, across])
                + _size(east + west - north - south)
                + _ROUND_OFF * _size(east)
            )
            if _size(along - across) > allowed:
                raise InputError(
                    f"{what} is not analytic in lambda near {show(lam)}. Write it without abs, conj, "
                    "real or imag of lambda, and keep clear of branch cuts."
                )


def check_inside(system: System, contour: Contour) -> None:
    """Cauchy's theorem: the first moments round the contour vanish."""
    arcs = [arc(chebyshev.nodes(32)) for arc in contour.arcs()]
    centre = np.mean(arcs)
    size = np.abs(np.array(arcs) - centre).max()
    for what, function in _suspects(system, np.concatenate(arcs)):
        samples = [np.array([function(lam).sum(axis=-1).ravel() for lam in arc]) for arc in arcs]
        fine, coarse = (
            sum(
                _moments((arc[::skip] - centre) / size, f[::skip] - samples[0][0])
                for arc, f in zip(arcs, samples, strict=True)
            )
            for skip in (1, 2)
        )
        if _size(fine) > 3 * _size(fine - coarse) + _MOMENT_ROUND_OFF * _size(samples):
            raise InputError(
                f"{what} has a pole or a branch cut in lambda inside the contour, so it is not "
                "analytic there and eigenvalues cannot be counted. Keep that point outside."
            )


def _suspects(system: System, points: Array) -> Iterator[tuple[str, Function]]:
    """A polynomial is above suspicion."""
    if not system.sampler.polynomial:
        distances = [
            [0, end.survey.peak, *end.survey.distances[:8, 3], end.survey.reach]
            for end in system.ends
        ]
        x = np.concatenate(
            [end.inside(np.array(t)) for end, t in zip(system.ends, distances, strict=True)]
        )
        if Expansion(system.sampler, points).coefficients(x) is None:
            yield "A", partial(system.sampler.matrices, x)
    for end, given in zip(system.ends, (system.linked or system.left, system.right), strict=True):
        if end.conditions and not isinstance(given, Singular):
            yield f"The condition at {system.place_of(end)}", end.conditions


def _moments(z: Array, values: Array) -> Array:
    weights = chebyshev.integral(len(z) - 1)[-1] * (chebyshev.derivative(len(z) - 1) @ z)
    return weights * z ** np.arange(3)[:, None] @ values


def _size(values: object) -> float:
    return float(np.abs(np.asarray(values)).max(initial=0))
