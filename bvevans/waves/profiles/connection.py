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
from bvevans.waves.profiles.place import Place, centre_and_width, sizes_of
from bvevans.waves.profiles.profile import Profile, graded_edges
from bvevans.waves.profiles.scales import couplings, natural_units, typical_sizes
from bvevans.waves.profiles.steady import Steady

ROUGH, FINE = 1e-7, 1e-10  # in the highest derivative; the profile itself is much better
_DECADES = 35.0  # of e, from the wave to the end of its domain
_MOST_PASSES, _MOST_PANELS = 14, 600
_GUESS_FIT = 7, 1e-3, 4  # degree, tolerance and depth: a guess need be no better
_TRIAL_SPEED = 0.1  # of the natural one; any will do that shows which terms a moving frame has
_NEWTON = 1e-3  # of the tolerance of the mesh, so that the error of Newton's method is not seen
_NOISY = 1e-8  # an error below this that refinement does not halve is the noise of the equations
_JOINED = 1e-9  # the largest residual of the least squares that a true profile leaves
_POINTS_A_PANEL = 16  # of the points that show a coefficient; such panels resolve it
_UNSEEN = 8  # a feature that is this many times narrower than a panel may lie between its points
# These are parts of the size of an unknown.
_ARRIVED = 1e-13  # the distance from an end state that is round-off
_CONSTANT = 1e-11  # the range that noise may give to a constant
_ABSENT = 1e-9  # the share that noise may have in a mode, or in a symmetry
_FRONT = 0.2  # a component is a front if its jump is this part of its range
_COLLAPSED, _FLATTENED = 1e-3, 1e-6  # what is left of a guess that has lost its shape in x, or in y


def as_profile(
    function: Callable[[Array], Array], place: Place, steady: Steady, speed: float
) -> Profile:
    """A guess with derivatives, from one that need not have any."""
    x = place.x
    values, m = function(x), len(steady.equations.unknowns)
    sizes = sizes_of(values, m)
    centre, width = centre_and_width(x, values, sizes) or (place.centre, place.width)
    edges = graded_edges(centre, width, x[0], x[-1])
    reference = np.repeat(sizes, steady.transverse.size)
    functions = [Piecewise.fit(function, edges, *_GUESS_FIT, lambda _: reference)]
    for _ in range(steady.order):
        functions.append(functions[-1].derivative())
    return Profile(functions, functions[0].edges, speed, sizes)


def pose(steady: Steady, guess: Profile, ends: tuple[Array, Array], find_speed: bool) -> Problem:
    size, width = steady.transverse.size, guess.extent[1]
    few, speed = steady.points(guess), guess.speed
    if find_speed and not speed:
        speed = _TRIAL_SPEED * width * natural_units(steady, guess).rate
    at = steady.background(few, guess.derivatives(few), speed)
    terms = {key: m for key, m in steady.terms(at).items() if key[0] == 0}
    sizes = typical_sizes(steady, terms, at, width)
    loads = couplings(steady, terms, width) @ sizes
    sizes, loads = np.repeat(sizes, size), np.repeat(np.where(loads > 0, loads, 1), size)
    with about("equations"):
        layout = Layout.of(terms or {(0, 0): np.zeros((1, 1, len(steady.names)))})
        for state, side in zip(ends, (-1, 1), strict=True):
            leading = layout.split(by_order(steady.terms(steady.constant(state, side, speed)), 0))[
                0
            ]
            top = layout.units(sizes, width)[0]
            check_leading(leading, np.array([side * np.inf]), steady.names, top)

    def symmetries(derivatives: Array) -> list[Array]:
        operator, transverse = steady.operator, steady.transverse
        found = [] if operator.has_x else [derivatives[1] * width]
        if isinstance(transverse, Fourier) and not operator.has_y:
            modes = derivatives[0].reshape(len(derivatives[0]), -1, size)
            along_y = modes @ transverse.derivative(1).T * transverse.period / (2 * np.pi)
            found.append(along_y.reshape(len(modes), -1))
        return [direction for direction in found if np.abs(direction / sizes).max() > _ABSENT]

    return Problem(steady, layout, ends, find_speed, sizes, width, loads, symmetries)


def decay_lengths(problem: Problem, profile: Profile) -> list[float]:
    """Of the slowest mode at each end, among those in which the profile varies."""
    lengths, speed = [], profile.speed
    varies = np.ptp(profile(profile.points), axis=0) > _CONSTANT * problem.sizes
    for index, (side, name) in enumerate([(-1, "left"), (1, "right")]):
        matrix, output, least = problem.far_matrices(index, speed)
        rates, vectors = np.linalg.eig(matrix)
        shapes = np.abs(output @ vectors)
        rates = rates[
            (side * rates.real < -least)
            & (shapes[varies].sum(axis=0) >= _ABSENT * shapes.sum(axis=0) * varies.any())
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
        edges = _with_setting(problem, guess, edges)
    worst = np.inf
    for _ in range(_MOST_PASSES):
        try:
            collocation = Collocation(problem, edges, guess)
            with np.errstate(all="ignore"):
                iterate = collocation.solve(tolerance * _NEWTON)
        except (ConvergenceError, np.linalg.LinAlgError) as failure:
            raise _failed(str(failure)) from None
        guess, errors = collocation.profile(iterate), collocation.errors(iterate)
        _check_not_trivial(guess, start, problem.steady.transverse.size)
        stuck = worst / 2 < errors.max() < _NOISY
        worst = errors.max()
        edges = _lengthened(problem, guess, edges if stuck else halved(edges, errors > tolerance))
        if len(edges) == len(guess.edges):
            if collocation.misfit > _JOINED:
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
    front = np.abs(jump) > _FRONT * np.ptp(profile(profile.points), axis=0)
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


def _with_setting(problem: Problem, guess: Profile, edges: Array) -> Array:
    """With panels for coefficients that are narrow or far from the guess, and edges at their kinks."""
    steady, setting = problem.steady, problem.steady.setting
    if setting is None:
        return edges
    x = setting.x[::_POINTS_A_PANEL]
    residual = steady.residual(steady.background(x, guess.derivatives(x), guess.speed))
    acts = np.abs(residual / problem.loads).max(axis=1) > _ARRIVED
    if all(setting.settles) and acts.any():
        acting = x[max(acts.argmax() - 1, 0) : len(x) + 1 - acts[::-1].argmax()]
        panels = np.concatenate([[np.inf], np.diff(edges), [np.inf]])
        unseen = panels[np.searchsorted(edges, acting)] > _UNSEEN * np.gradient(acting)
        edges = np.union1d(edges, acting[unseen])
    marks = [mark for mark in setting.marks if edges[0] < mark < edges[-1]]
    crowded = np.abs(edges[:, None] - marks).min(axis=1, initial=np.inf) < np.gradient(edges) / 4
    return np.union1d(edges[~crowded], marks)


def _lengthened(problem: Problem, profile: Profile, edges: Array) -> Array:
    misses = (np.abs(profile(edges[[0, -1]]) - problem.ends) / problem.sizes).max(axis=1)
    lengths = decay_lengths(problem, profile)
    for index, length in enumerate(lengths):
        if (
            misses[index] > _ARRIVED
            and np.ptp(edges) < 4 * _DECADES * max(lengths) + 20 * problem.width
        ):
            more = length * np.arange(5, np.log(misses[index]) + _DECADES + 5, 5)
            edges = np.union1d(edges, edges[-index] + (2 * index - 1) * more)
    return edges


def _check_not_trivial(profile: Profile, guess: Profile, size: int) -> None:
    m = len(profile.sizes)
    values = [p(p.points).reshape(-1, m, size) for p in (profile, guess)]

    def lost(found: Array, wanted: Array, part: float) -> bool:
        had = wanted > _CONSTANT * profile.sizes
        return bool(had.any() and (found < part * np.where(had, wanted, profile.sizes)).all())

    found, wanted = (np.ptp(v, axis=0).max(axis=1) for v in values)
    if lost(found, wanted, _COLLAPSED):
        raise _failed("the guess collapsed to a constant")
    found, wanted = (np.abs(v[..., 1:]).max(axis=(0, 2), initial=0) for v in values)
    if lost(found, wanted, _FLATTENED):
        raise _failed("the guess, which depends on y, collapsed to a planar wave")


def _failed(cause: str) -> ConvergenceError:
    return ConvergenceError(
        f"The profile did not converge, as {cause}; improve the guess, check the speed (or give "
        "speed_guess so that it is found), or continue from easier parameters."
    )
