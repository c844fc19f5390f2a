"""The rightmost point of the essential spectrum, with its error.

A band of growth may be far narrower than any grid of wave numbers. But it lies either at the top of
a branch, or where two branches all but cross, and both can be seen from afar and closed in on.
"""

from dataclasses import dataclass

import numpy as np

from bvevans.farfield.dispersion import Branches, Dispersion
from bvevans.problem.system import System
from bvevans.support.arguments import Array

_UNCERTAINTY = 1e-13  # of the coefficients, which come from computed end states
_ROUND_OFF = 2e-15  # of the solver, which does not respect the zeros of a matrix
_DOUBTFUL, _TRIALS = 1e3, 10  # growth below so many errors is perturbed so many times
_SAFETY = 5.0  # one random perturbation may move a root by less than the worst would
_VAGUE = 1e-5  # a large root with more error than this, against the rate, tells nothing of the axis
_DIGITS = 1e-3  # the relative error beyond which a large root is not believed
_DECADES = 4  # of wave numbers, beyond those at which any two terms of the equations balance
_WIDEST = 1e8  # of that balance, since round-off leaves nothing further out
_PER_DECADE, _WORK = 16, 4e6  # wave numbers; and the flops that a decade may cost
_MOST_ROUNDS = 24  # each closes in by a factor of four
_MOST_PLACES = 40  # to close in on in one round


@dataclass(frozen=True)
class Edge:
    """The real part of `lam` is exactly 0 if it is within `error` of it. `side` is that of its end,
    or 0 if it comes from inside the wave, or None if it may be of either end."""

    lam: complex
    error: float
    side: int | None


def essential_edge(system: System, rate: float, wave_number: float) -> Edge | None:
    """None if there is no essential spectrum. The arguments are typical sizes of lam and kappa."""
    edges = []
    for index in system.open_ends:
        dispersion = Dispersion(system, index, rate, wave_number)
        density = float(np.clip(_WORK / (1 + dispersion.cost), _PER_DECADE / 4, _PER_DECADE))
        edges += [_edge_of(block, density, system.ends[index].side) for block in dispersion.blocks]
    return max(filter(None, edges), key=lambda edge: edge.lam.real, default=None)


def _edge_of(branches: Branches, density: float, side: int) -> Edge | None:
    kappa = _grid(branches, density)
    roots, errors = _with_errors(branches, kappa)
    for _ in range(_MOST_ROUNDS):
        if not (places := _suspects(roots, errors)).size:
            break
        first = np.unique([places - 1, places])
        new = (kappa[first, None] + np.diff(kappa)[first, None] * np.arange(1, 4) / 4).ravel()
        more = _with_errors(branches, new)
        kappa, order = np.unique(np.append(kappa, new), return_index=True)
        roots, errors = (np.vstack(pair)[order] for pair in zip((roots, errors), more, strict=True))
    known = np.isfinite(roots)
    if not known.any():
        return None
    # Of the points that are on the axis, the one nearest to the origin.
    rank = np.where(known, roots.real, -np.inf)
    best = np.lexsort((np.nan_to_num(errors + np.abs(roots)).ravel(), -rank.ravel()))[0]
    lam, error = complex(roots.flat[best]), float(errors.flat[best])
    return Edge(lam if abs(lam.imag) > error else complex(lam.real), error, side)


def _grid(branches: Branches, density: float) -> Array:
    smallest = {key: np.abs(m[m != 0]).min() for key, m in branches.terms.items()}
    low = min([1.0, *(size for (_, j), size in smallest.items() if not j)])
    high = max([1.0, *(1 / size for (_, j), size in smallest.items() if j)])
    low, high = np.log10(np.clip([low, high], 1 / _WIDEST, _WIDEST)) + [-_DECADES, _DECADES]
    half = branches.wave_number * 10 ** np.arange(low, high, 1 / density)
    real = not any(m.imag.any() for m in branches.terms.values())
    return np.concatenate([-half[: 1 if real else None][::-1], [0], half])


def _with_errors(branches: Branches, kappa: Array) -> tuple[Array, Array]:
    """Real parts within their error are zero. Roots that say nothing of the axis are NaN."""
    roots = branches(kappa)
    errors, rows = _UNCERTAINTY * (branches.rate + np.abs(roots)), np.arange(len(kappa))
    for seed in range(_TRIALS):
        moved = branches.perturbed(_UNCERTAINTY, _ROUND_OFF, seed)(kappa[rows])
        moves = np.fmin.reduce(np.abs(roots[rows, :, None] - moved[:, None]), axis=2)
        errors[rows] = np.maximum(errors[rows], _SAFETY * moves)
        doubtful = (errors < roots.real) & (roots.real < _DOUBTFUL * errors)
        if not (rows := np.unique(np.nonzero(doubtful)[0])).size:
            break
    lost = ~(np.abs(roots.real) > errors)
    telling = (errors < _VAGUE * branches.rate) | (np.abs(roots) + errors < branches.rate)
    roots.real[lost] = 0
    # Round-off in a singular mass matrix brings roots in from infinity, with hardly a digit.
    roots[(lost | (errors > _DIGITS * np.abs(roots))) & ~telling] = np.nan
    return roots, errors


def _suspects(roots: Array, errors: Array) -> Array:
    """The samples next to which the real part may be larger than any so far."""
    known = np.isfinite(roots)
    if not known.any():
        return np.empty(0, int)
    best = roots.real[known].max()
    with np.errstate(invalid="ignore"):
        order = np.argsort(-np.where(known, roots.real, -np.inf), axis=1)
        roots, errors = (np.take_along_axis(a, order, 1) for a in (roots, errors))
        noise = np.maximum(errors[:-2], np.maximum(errors[1:-1], errors[2:]))
        # Away from the axis a few digits of the edge are enough.
        drop = _drop(roots.real)
        promise = np.where(drop > noise + _VAGUE * abs(best), roots.real[1:-1] + 4 * drop, -np.inf)
        promise = promise.max(axis=1)

        order = np.argsort(roots.imag, axis=1)
        roots = np.take_along_axis(roots, order, 1)
        gaps, growth = np.diff(roots.imag), np.maximum(roots.real[:, 1:], roots.real[:, :-1])
        rise = _drop(-gaps)
        meet = (rise > np.fmin.reduce(noise, axis=1)[:, None] * _SAFETY) & (gaps[1:-1] < 2 * rise)
        crossing = np.where(meet, growth[1:-1] + rise, -np.inf).max(axis=1, initial=-np.inf)
    promise = np.maximum(promise, crossing)
    places = np.flatnonzero(promise > best)
    return places[np.argsort(-promise[places])[:_MOST_PLACES]] + 1


def _drop(values: Array) -> Array:
    """At a local maximum down a column, how far the lower neighbour is below it; elsewhere 0."""
    before, after = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    return np.where((before >= 0) & (after >= 0), np.maximum(before, after), 0)
