"""The rotations A -> exp(i q theta) A of complex unknowns that leave the equations as they are.

The numbers q, one for each complex unknown, are the charges of the rotation.
"""

from collections.abc import Sequence

import numpy as np

from bvevans.errors import InputError
from bvevans.linalg.leastsquares import null_directions
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background, Operator
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.profiles.frames import Frame, Freedom

_EXACT = 1e-10  # of an identity between formulas
_ROUNDED = 1e-8  # of a ratio of frequencies
_TRIALS = 12


def charges(frame: Frame) -> Array:
    """An orthonormal basis of them, as rows. They keep the size of each equation and condition."""
    steady, equations = frame.steady, frame.steady.equations
    if not (count := len(equations.complex)):
        return np.empty((0, 0))
    m, generator = len(equations.unknowns), np.random.default_rng(0)
    units = steady.dimensions.units(np.zeros(m))
    sizes = np.maximum(units.sizes, np.abs(turns(frame).sum(axis=0)) @ units.sizes)
    derivatives = generator.uniform(0.2, 1, (steady.order + 1, _TRIALS, m)) * sizes
    derivatives /= units.length ** np.arange(len(derivatives))[:, None, None]
    x = generator.uniform(0.2, 1, _TRIALS) * units.length
    at = Background(x, derivatives, units.length * units.rate, steady.parameters, Planar())

    def changes(operator: Operator, groups: Sequence[int]) -> Array:
        values, terms = operator.values(at), operator.linearised(at).items()
        parts = np.array(
            [
                values[..., None, None]
                * own[..., None]
                * (turns(frame) @ derivatives[j].T).T[:, None]
                for (power, j), own in terms
                if not power
            ]
        )
        members = np.equal.outer(np.unique(groups), groups)
        total, size = (np.einsum("gr,tprmc->pgc", members, p) for p in (parts, np.abs(parts)))
        return (total / np.maximum(size.max(axis=2, keepdims=True), 1e-300)).reshape(-1, count)

    rows = [changes(equations.operator, equations.groups)]
    rows += [
        changes(w.conditions, [0] * len(w.conditions.expressions))
        for w in frame.walls
        if w and w.conditions.expressions
    ]
    stacked = np.vstack(rows)
    return null_directions(stacked[np.isfinite(stacked).all(axis=1)], _EXACT)


def turns(frame: Frame) -> Array:
    """(complex unknowns, m, m): the product by i of each."""
    equations = frame.steady.equations
    matrices = np.zeros((len(equations.complex), *[len(equations.unknowns)] * 2))
    for matrix, name in zip(matrices, equations.complex, strict=True):
        real = equations.unknowns.index(f"re({name})")
        matrix[real + 1, real], matrix[real, real + 1] = 1, -1
    return matrices


def require_rotating(frame: Frame) -> None:
    """In the frame that the frequencies give, the equations must not depend on time."""
    steady = frame.steady
    frequencies = steady.parameters[len(steady.equations.parameters) :]
    if frequencies.any():
        basis = charges(frame)
        miss = frequencies - frequencies @ basis.T @ basis
        if np.abs(miss).max() > _ROUNDED * np.abs(frequencies).max():
            raise no_rotation(len(basis) > 0)


def no_rotation(has_others: bool) -> InputError:
    error = InputError(
        "The equations, or the conditions at a wall, change when the unknowns rotate at "
        + (
            "these frequencies. Give each complex unknown its own, in the ratio that they keep."
            if has_others
            else "any frequency, as a forcing term makes them. Leave the frequency out."
        )
    )
    error.subject = ("frequency",)
    return error


def slides(frame: Frame, freedom: Freedom, sizes: Array) -> Array:
    """(count, m, m): the rotations along which a solution can slide, as they move no fixed end state."""
    generators = np.tensordot(charges(frame), turns(frame), 1)
    if not len(generators) or not frame.open_ends:
        return generators
    ends = frame.on(Planar()).ends
    moves = np.hstack([generators @ ends[index] / sizes for index in frame.open_ends])
    for free in freedom.free:
        own = np.hstack([(free.left, free.right)[i] / sizes for i in frame.open_ends])
        moves -= np.outer(moves @ own, own) / (own @ own or 1)
    return np.tensordot(null_directions(moves.T), generators, 1)
