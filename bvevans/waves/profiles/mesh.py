"""The edges of a profile's panels: the first ones, and how far out they must go."""

from dataclasses import replace

import numpy as np

from bvevans.problem.ends import SIDES
from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import by_order, solve_leading
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.piecewise import halved, panel_points
from bvevans.waves.profiles.problem import Problem, Stalled
from bvevans.waves.profiles.profile import Profile, graded_edges

DECADES = 35.0  # of e, from the wave to the end of its domain
ARRIVED = 1e-13  # of the size of an unknown; the distance from an end state that is round-off
_POINTS_A_PANEL = 16  # of the points that show a coefficient; such panels resolve it
_UNSEEN = 8  # a feature that is this many times narrower than a panel may lie between its points
_TURN = 5.0  # e-folds of a layer that one panel follows
_TAIL_TURN = 7.0  # radians of an oscillation over which one panel still gives the right decay
_SPIRAL = 2.0  # a tail that turns this many radians for each e-fold needs panels by its wavelength
_CROWD = 2  # a panel is halved if the guess has this many edges in it
_INSIDE = np.array([1e-6, 1 - 1e-6])  # of a panel; an edge that they share counts on neither side
_LONG = 300  # panels
_MOST_HALVINGS = 12


def first_edges(problem: Problem, guess: Profile, decades: float = DECADES) -> Array:
    frame, (centre, width) = problem.frame, guess.extent
    left, right = (decades * length + 2 * width for length in problem.decay_lengths(frame, guess))
    low, high = np.where(np.isfinite(frame.bounds), frame.bounds, [centre - left, centre + right])
    edges = _with_setting(problem, guess, edges_between(centre, width, low, high))
    for _ in range(_MOST_HALVINGS):
        inner = np.searchsorted(guess.edges, panel_points(edges, _INSIDE))
        edges = halved(edges, np.diff(inner)[:, 0] >= _CROWD)
    for index, wall in enumerate(frame.walls):
        edges = (_towards_wall if wall else _along_spirals)(problem, guess, edges, index)
    return edges


def spirals(problem: Problem, guess: Profile) -> bool:
    """Whether the tails turn so often that any attempt at them is dear."""
    try:
        return len(first_edges(problem, guess)) > _LONG + len(guess.edges)
    except (Stalled, np.linalg.LinAlgError):
        return False


def edges_between(centre: float, width: float, low: float, high: float) -> Array:
    """Graded about the centre, with the first and the last exactly as they are given."""
    margin = min(width, high - low) / 4
    centre = float(np.clip(centre, low + margin, high - margin))
    return np.r_[low, graded_edges(centre, min(width, high - low), low, high)[1:-1], high]


def misses(problem: Problem, frame: Frame, profile: Profile) -> Array:
    """How far the profile is from each end state where its mesh ends."""
    apart = np.abs(profile(profile.edges[[0, -1]]) - frame.ends) / problem.sizes
    return np.where(np.isfinite(frame.bounds), 0, apart.max(axis=1))


def lengthened(
    problem: Problem, frame: Frame, profile: Profile, edges: Array, arrived: Array | float = ARRIVED
) -> Array:
    """At each end where the profile has not `arrived`."""
    lengths, miss = problem.decay_lengths(frame, profile), misses(problem, frame, profile)
    for index in np.flatnonzero(miss > arrived).tolist():
        if np.ptp(edges) < 4 * DECADES * max(lengths) + 20 * problem.width:
            more = lengths[index] * np.arange(5, np.log(miss[index] / np.min(arrived)) + 10, 5)
            edges = np.union1d(edges, edges[-index] + SIDES[index] * more)
            edges = _along_spirals(replace(problem, frame=frame), profile, edges, index)
    return edges


def _along_spirals(problem: Problem, guess: Profile, edges: Array, index: int) -> Array:
    """An oscillating tail that the panels do not follow would not decay on them."""
    (centre, width), side = guess.extent, SIDES[index]
    rates = problem.tail_rates(problem.frame, guess, index)
    for rate in rates[rates.imag > _SPIRAL * np.abs(rates.real)]:
        distances = side * (edges - centre)
        nearest = np.minimum(distances[:-1], distances[1:])
        within = (nearest > -width) & (nearest < width + 2 * DECADES / abs(rate.real))
        parts = np.where(within, np.ceil(np.diff(edges) * rate.imag / _TAIL_TURN), 1)
        marks = np.append(0, np.cumsum(parts))
        edges = np.interp(np.arange(marks[-1] + 1), marks, edges)
    return edges


def _towards_wall(problem: Problem, guess: Profile, edges: Array, index: int) -> Array:
    """Graded down to the thinnest layer that the equations can have there."""
    steady, layout, wall = problem.steady, problem.layout, edges[-index]
    step = edges[1 - 3 * index] - wall
    x = np.array([wall + step / 2])
    terms = steady.terms(steady.background(x, guess.derivatives(x), guess.speed))
    leading, lower = layout.split(by_order(terms, 0))
    try:
        highest = -solve_leading(leading, lower, layout.units(problem.sizes, problem.width)[0])
        fastest = np.abs(np.linalg.eigvals(layout.first_order(highest)[0][0])).max()
    except np.linalg.LinAlgError:
        return edges
    halvings = np.log2(max(abs(step) * fastest / _TURN, 1))
    return np.union1d(edges, wall + step / 2 ** np.arange(1, min(halvings, 2 * _MOST_HALVINGS) + 1))


def _with_setting(problem: Problem, guess: Profile, edges: Array) -> Array:
    """With panels for coefficients that are narrow or far from the guess, and edges at their kinks."""
    steady, setting = problem.steady, problem.steady.setting
    if setting is None:
        return edges
    x = setting.x[::_POINTS_A_PANEL]
    residual = steady.residual(steady.background(x, guess.derivatives(x), guess.speed))
    acts = np.abs(residual / problem.loads).max(axis=1) > ARRIVED
    if all(setting.settles) and acts.any():
        acting = x[max(acts.argmax() - 1, 0) : len(x) + 1 - acts[::-1].argmax()]
        panels = np.concatenate([[np.inf], np.diff(edges), [np.inf]])
        unseen = panels[np.searchsorted(edges, acting)] > _UNSEEN * np.gradient(acting)
        edges = np.union1d(edges, acting[unseen])
    marks = [mark for mark in setting.marks if edges[0] < mark < edges[-1]]
    crowded = np.abs(edges[:, None] - marks).min(axis=1, initial=np.inf) < np.gradient(edges) / 4
    crowded[[0, -1]] &= ~np.isfinite(problem.frame.bounds)
    return np.union1d(edges[~crowded], marks)
