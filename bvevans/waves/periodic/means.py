"""The means that single out a periodic wave: those that are given, and those that are conserved."""

from dataclasses import replace

import numpy as np

from bvevans.linalg.leastsquares import null_directions
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background, Operator
from bvevans.waves.periodic.cycle import Hold, Trial
from bvevans.waves.profiles.scales import natural_units

_POINTS = 256  # of the trapezoidal rule, which is exact to round-off on the gentle trial shapes
_SWING = 0.05  # of the trial shapes, against the size of each unknown
_EXACT = 1e-9  # of the terms of an equation


def given_means(operator: Operator, trial: Trial) -> Hold:
    at = trial.background(trial.cycle.points)
    scale = np.abs(operator.linearised(at).get((0, 0), 0) * trial.cycle.sizes).max(axis=(0, 2))
    scale = np.where(scale > 0, scale, 1)

    def hold(_: Array, at: Background) -> tuple[Array, Array]:
        none = np.zeros((len(at.x), len(scale), at.derivatives.shape[2]))
        return operator.values(at) / scale, operator.linearised(at).get((0, 0), none) / scale[
            :, None
        ]

    return hold


def linear_means(rows: Array, trial: Trial) -> Hold:
    """Holds these combinations of the unknowns, in units of their sizes, at the means that they have."""
    rows, mean = rows / trial.cycle.sizes, trial.cycle.mean
    return lambda x, at: ((at.derivatives[0] - mean) @ rows.T, np.tile(rows, (len(x), 1, 1)))


def slopes_of(hold: Hold, trial: Trial) -> Array:
    """Of its rows in the means of the unknowns, in units of their sizes."""
    x, weights = trial.cycle.quadrature
    slopes = hold(x / trial.cycle.wavelength, trial.background(x))[1]
    return np.tensordot(weights, slopes, 1) * trial.cycle.sizes


def conserved(trial: Trial) -> Array:
    """Orthonormal rows, in units of the sizes of the unknowns, whose means the equations leave open.

    A combination of the equations conserves something if its mean vanishes for every periodic shape.
    """
    steady, cycle, generator = trial.steady, trial.cycle, np.random.default_rng(0)
    m, turn = len(cycle.sizes), 2j * np.pi * np.arange(3) / cycle.wavelength
    x = np.arange(_POINTS) * cycle.wavelength / _POINTS
    waves = turn ** np.arange(steady.order + 1)[:, None, None] * np.exp(x[:, None] * turn)
    pace, means, scale = cycle.wavelength * natural_units(steady, cycle).rate, [], np.zeros(m)
    for _ in range(m + 3):
        amplitudes = _SWING * cycle.sizes * np.exp(2j * np.pi * generator.random((3, m)))
        derivatives = (waves @ amplitudes).real
        derivatives[0] += cycle.mean
        at = steady.background(x, derivatives, _SWING * pace * generator.random())
        if np.isfinite(residual := steady.residual(at)).all():
            means.append(residual.mean(axis=0))
            scale = np.maximum(scale, np.abs(residual).max(axis=0))
    if len(means) < m or not scale.all():
        return np.empty((0, m))
    combinations = null_directions(np.array(means) / scale, _EXACT) / scale
    terms, rows = steady.terms(replace(trial.background(cycle.points), speed=pace)), []
    for combination in combinations:  # its density is what the lowest time derivative acts on
        densities = (
            combination @ terms[key].mean(axis=0) for key in sorted(terms) if key[0] and not key[1]
        )
        rows += [row * cycle.sizes for row in densities if row.any()][:1]
    return _orthonormal(np.reshape(rows, (-1, m)))


def apart_from(rows: Array, given: Array) -> Array:
    """What is left of the orthonormal `rows` for each of the `given` ones that takes the place of one."""
    _, overlaps, vectors = np.linalg.svd(_orthonormal(given) @ rows.T)
    return vectors[np.count_nonzero(overlaps > _EXACT) :] @ rows


def _orthonormal(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    _, sizes, vectors = np.linalg.svd(rows / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return vectors[sizes > _EXACT]
