"""Finding the profile that connects two end states: its domain, its mesh, and the checks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bvevans.errors import ConvergenceError, about
from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import Layout, by_order, check_leading
from bvevans.waves.equations.transverse import Fourier
from bvevans.waves.profiles.collocation import Collocation, Problem
from bvevans.waves.profiles.piecewise import Piecewise, halved
from bvevans.waves.profiles.profile import Profile, centre_and_width, graded_edges
from bvevans.waves.profiles.steady import Steady

ROUGH, FINE = 1e-7, 1e-10  # in the highest derivative; the profile itself is much better
_DECADES = 35.0  # of e, from the wave to the end of its domain
_MOST_PASSES, _MOST_PANELS = 14, 600


def as_profile(function: Callable[[Array], Array], x: Array, order: int, speed: float) -> Profile:
    """A guess with derivatives, from one that need not have any. The points x show where it lives."""
    edges = graded_edges(*centre_and_width(x, function(x)), x[0], x[-1])
    functions = [Piecewise.fit(function, edges, 7, 1e-3, 4)]
    for _ in range(order):
        functions.append(functions[-1].derivative())
    return Profile(functions, functions[0].edges, speed)


def pose(steady: Steady, guess: Profile, ends: tuple[Array, Array], find_speed: bool) -> Problem:
    x, size = guess.points, steady.transverse.size
    few = x[:: 1 + len(x) * size // 2000]
    at = steady.background(few, guess.derivatives(few), guess.speed or 0.1 * find_speed)
    terms = {key: m for key, m in steady.terms(at).items() if key[0] == 0}
    with about("equations"):
        layout = Layout.of(terms or {(0, 0): np.zeros((1, 1, len(steady.names)))})
        far = [
            steady.constant(state, side, at.speed)
            for state, side in zip(ends, (-1, 1), strict=True)
        ]
        for end in far:
            leading = layout.split(by_order(steady.terms(end), 0))[0]
            check_leading(leading, end.x * np.inf, steady.names)
    values = np.abs(guess(x)).reshape(len(x), -1, size).max(axis=(0, 2))
    sizes = np.repeat(np.where(values > 1e-6 * values.max(), values, values.max() or 1.0), size)

    def symmetries(derivatives: Array) -> list[Array]:
        operator, transverse = steady.equations.operator, steady.transverse
        found = [] if operator.has_x else [derivatives[1]]
        if isinstance(transverse, Fourier) and not operator.has_y:
            modes = derivatives[0].reshape(len(derivatives[0]), -1, size)
            found.append((modes @ transverse.derivative(1).T).reshape(len(modes), -1))
        return [
            direction for direction in found if np.abs(direction).max() > 1e-9 * sizes.max() / width
        ]

    width = guess.extent[1]
    return Problem(steady, layout, ends, find_speed, sizes, width, symmetries)


def decay_lengths(problem: Problem, profile: Profile) -> list[float]:
    """Of the slowest mode at each end, among those in which the profile varies."""
    lengths, speed = [], profile.speed
    varies = np.ptp(profile(profile.points), axis=0) > 1e-11 * problem.sizes
    for state, side, name in zip(problem.ends, (-1, 1), ("left", "right"), strict=True):
        matrix, output, least = problem.steady.far_matrices(problem.layout, state, side, speed)
        rates, vectors = np.linalg.eig(matrix)
        shapes = np.abs(output @ vectors) / problem.sizes[:, None]
        rates = rates[
            (side * rates.real < -least)
            & (shapes[varies].sum(axis=0) >= 1e-9 * shapes.sum(axis=0) * varies.any())
        ]
        if not rates.size:
            raise ConvergenceError(
                f"No solution decays exponentially to the {name} state at the speed {speed:.6g}; "
                "check the speed, and which state is on which side."
            )
        lengths.append(float(1 / np.abs(rates.real).min()))
    return lengths


def connect(
    problem: Problem, guess: Profile, tolerance: float, edges: Array | None = None
) -> Profile:
    """Solve, and refine or lengthen the mesh, until the profile is resolved and has settled."""
    (centre, width), start = guess.extent, guess
    if edges is None:
        left, right = (_DECADES * length + 2 * width for length in decay_lengths(problem, guess))
        edges = graded_edges(centre, width, centre - left, centre + right)
    worst = np.inf
    for _ in range(_MOST_PASSES):
        try:
            collocation = Collocation(problem, edges, guess)
            with np.errstate(all="ignore"):
                iterate = collocation.solve(tolerance * 1e-3)
        except (ConvergenceError, np.linalg.LinAlgError) as failure:
            raise _failed(str(failure)) from None
        guess, errors = collocation.profile(iterate), collocation.errors(iterate)
        _check_not_trivial(guess, start, problem.steady.transverse.size)
        stuck = worst / 2 < errors.max() < 1e-8  # at the noise of the equations
        worst = errors.max()
        edges = _lengthened(problem, guess, edges if stuck else halved(edges, errors > tolerance))
        if len(edges) == len(guess.edges):
            if collocation.misfit > 1e-9:
                raise _failed(
                    f"nothing joins these end states at this speed (off by {collocation.misfit:.0e})"
                )
            return guess
        if len(edges) > _MOST_PANELS:
            break
    raise _failed(f"it is not resolved by {len(edges) - 1} panels")


def shifted_ends(profile: Profile, old: tuple[Array, Array], new: tuple[Array, Array]) -> Profile:
    """A guess for nearby parameters: each component is stretched to fit its new end states."""
    (centre, width), jump = profile.extent, old[1] - old[0]
    front = np.abs(jump) > 0.2 * np.ptp(profile(profile.points), axis=0) + 1e-300
    ratio = np.where(front, (new[1] - new[0]) / np.where(front, jump, 1), 1)
    rest = new[1] - new[0] - ratio * jump

    def values(x: Array) -> Array:
        return (
            new[0]
            + ratio * (profile(x) - old[0])
            + rest * (1 + np.tanh((x[:, None] - centre) / width)) / 2
        )

    higher = [lambda x, f=function: ratio * f(x) for function in profile.functions[1:]]
    return replace(profile, functions=[values, *higher])


def _lengthened(problem: Problem, profile: Profile, edges: Array) -> Array:
    misses = (np.abs(profile(edges[[0, -1]]) - problem.ends) / problem.sizes).max(axis=1)
    lengths = decay_lengths(problem, profile)
    for index, length in enumerate(lengths):
        if (
            misses[index] > 1e-13
            and np.ptp(edges) < 4 * _DECADES * max(lengths) + 20 * problem.width
        ):
            more = length * np.arange(5, np.log(misses[index]) + _DECADES + 5, 5)
            edges = np.union1d(edges, edges[-index] + (2 * index - 1) * more)
    return edges


def _check_not_trivial(profile: Profile, guess: Profile, size: int) -> None:
    found, wanted = (np.ptp(p(p.points), axis=0).max() for p in (profile, guess))
    if found < 1e-3 * wanted:
        raise _failed("the guess collapsed to a constant")
    found, wanted = (
        np.abs(p(p.points).reshape(-1, size)[:, 1:]).max(initial=0) for p in (profile, guess)
    )
    if found < 1e-6 * wanted:
        raise _failed("the guess, which depends on y, collapsed to a planar wave")


def _failed(cause: str) -> ConvergenceError:
    return ConvergenceError(
        f"The profile did not converge, as {cause}; improve the guess, check the speed (or give "
        "speed_guess so that it is found), or continue from easier parameters."
    )
