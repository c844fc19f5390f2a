"""Numbers that say how large a wave is, and whether two waves are the same."""

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.radial import RadialOperator
from bvevans.waves.equations.transverse import Fourier
from bvevans.waves.profiles.finder import Found
from bvevans.waves.profiles.panels import GAUSS, WEIGHTS
from bvevans.waves.profiles.piecewise import halved, panel_points
from bvevans.waves.profiles.problem import ABSENT

_SAME = 1e-4  # of its size; two rough solutions for one wave differ by far less
_PARALLEL = 0.9  # the cosine of the angle between two shapes that are alike
_LEAST_POINTS, _POINTS_A_PANEL = 1000, 12
_HALVINGS = 40  # of the panel in which a front passes from one end state to the other


def norm_of(found: Found) -> float:
    """The L2 norm of the distance from the nearer end state. On a cylinder, of the mean square in y."""
    found = found.planar or found
    profile, size = found.profile, found.steady.transverse.size
    states = np.array([found.ends[i] for i in found.frame.open_ends] or [0 * found.ends[0]])

    def squares(x: Array) -> Array:
        apart = (profile(x) - states[:, None]).reshape(len(states), len(x), -1, size)
        if isinstance(cylinder := found.steady.transverse, Fourier):
            apart = apart @ cylinder.basis(cylinder.y).T
        return np.asarray(np.square(apart).mean(axis=3).sum(axis=2))

    edges = halved(profile.edges, np.ones(len(profile.edges) - 1, bool))
    for _ in range(_HALVINGS * (not np.array_equal(states[0], states[-1]))):
        edges = halved(edges, np.diff(squares(edges).argmin(axis=0)) != 0)
    x, weights = _quadrature(edges)
    if isinstance(operator := found.steady.equations.operator, RadialOperator):
        weights = weights * 2 * np.pi * x * (2 * x) ** (operator.space - 2)  # circles or spheres
    return float(np.sqrt(weights @ squares(x).min(axis=0)))


def sampled(found: Found) -> Array:
    """Points from end to end, close enough to draw it by straight lines."""
    edges = found.profile.edges
    count = max(_LEAST_POINTS // (len(edges) - 1), _POINTS_A_PANEL)
    return np.append(panel_points(edges, np.arange(count) / count), edges[-1])


def ranges_of(found: Found) -> Array:
    """By how much each unknown varies, without noise."""
    profile = found.profile
    ranges = np.ptp(profile(profile.points), axis=0).reshape(len(profile.sizes), -1).max(axis=1)
    return np.where(ranges > ABSENT * profile.sizes, ranges, 0)


def passage(first: Found, second: Found) -> float | None:
    """If the shape of one wave is that of the other upside down, the part of the way from the first
    to the second at which it is constant."""
    x, sizes = first.profile.points, np.repeat(first.profile.sizes, first.steady.transverse.size)
    ours, theirs = ((own.profile.derivatives(x)[1] / sizes).ravel() for own in (first, second))
    a, b = np.linalg.norm(ours), np.linalg.norm(theirs)
    return (
        float(a / (a + b))
        if ranges_of(first).any() and ours @ theirs < -_PARALLEL * a * b
        else None
    )


def are_same(first: Found, second: Found) -> bool:
    """But for a shift along x or y, or a change of phase."""
    x = first.profile.points
    slides = not (first.steady.operator.has_x or any(first.frame.walls))
    shift = _centre(second) - _centre(first) if slides else 0.0
    sizes = first.profile.sizes
    return bool(
        np.abs(_invariants(first, x, sizes) - _invariants(second, x + shift, sizes)).max() <= _SAME
    )


def _invariants(found: Found, x: Array, sizes: Array) -> Array:
    """The mean of each real unknown, and the modulus of each unknown, against their sizes."""
    equations = found.steady.equations
    values, units = found.profile(x).reshape(len(x), len(sizes), -1), equations.named(sizes)
    columns = []
    for name, field in equations.named(values.swapaxes(0, 1)).items():
        own = [np.linalg.norm(field, axis=1), *[field[:, 0]] * (name not in equations.complex)]
        columns += [column / abs(units[name]) for column in own]
    return np.array(columns)


def _centre(found: Found) -> float:
    x, weights = _quadrature(found.profile.edges)
    weights = weights * np.square(found.profile.derivatives(x)[1]).sum(axis=1)
    return float(weights @ x / weights.sum())


def _quadrature(edges: Array) -> tuple[Array, Array]:
    return panel_points(edges, GAUSS).ravel(), np.outer(np.diff(edges), WEIGHTS).ravel()
