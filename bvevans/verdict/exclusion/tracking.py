"""The tracking estimate: lambda is no eigenvalue if no echo between the frozen modes can sustain itself.

In each cell, k modes of the frozen A die out to the right and the others to the left. Where the
eigenvectors change, and at a wall, one kind is partly reflected into the other. An eigenfunction
needs a round trip with a gain of one. Taking the size of every reflection and transmission, with no
credit for their phases, bounds that gain by a quantity that does not oscillate in lambda, and whose
cost does not grow with it.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from bvevans.linalg.dense import adjoint
from bvevans.support.arguments import Array
from bvevans.verdict.blocks import LARGE
from bvevans.verdict.exclusion.frozen import Frozen

_MARGIN = 1.25  # on each reflection, for what the staircase leaves out of a smooth A
_FAINTEST, _STRONGEST = -150.0, 60.0  # of the logarithm of a transmission, to stay within a float


class _Scatterers(NamedTuple):
    """Bounds for stretches of x, from left to right. The first k modes go right, and the rest left."""

    rightwards: Array
    leftwards: Array
    back_left: Array  # of what comes from the left
    back_right: Array


def gain(frozen: Frozen) -> float:
    """About the strongest round trip, if that is surely below one; otherwise infinity.

    Taking the modes one by one is the sharper bound, unless their eigenvectors are ill-determined.
    """
    n, found = frozen.rates.shape[1], np.inf
    if not frozen.consistent or frozen.meet_at_an_end():
        return found
    if frozen.k in (0, n):
        return 0.0
    with np.errstate(all="ignore"):
        if n < LARGE:
            found = _gain(frozen, np.arange(n))
        if found == np.inf and len(np.unique(labels := frozen.clusters())) < n:
            found = _gain(frozen, labels)
    return found


def _gain(frozen: Frozen, labels: Array) -> float:
    try:
        chain, worst = _scatterers(frozen, labels), 0.0
        while len(chain.rightwards) > 1:
            chain, echo = _joined_in_pairs(chain)
            if (worst := max(worst, echo)) == np.inf:
                break
    except np.linalg.LinAlgError:
        return np.inf
    return worst


def _joined_in_pairs(chain: _Scatterers) -> tuple[_Scatterers, float]:
    even = len(chain.rightwards) // 2 * 2
    left, right = (_Scatterers(*(part[i:even:2] for part in chain)) for i in (0, 1))
    loop = left.back_right @ right.back_left
    echoes = np.linalg.inv(np.eye(loop.shape[1]) - loop)
    # Its series converges just if the inverse is positive, and then no row sum is below one.
    if not echoes.sum(axis=2).min() > 0.5:
        return chain, np.inf
    onwards, returned = echoes @ left.rightwards, echoes @ left.back_right @ right.leftwards
    joined = (
        right.rightwards @ onwards,
        left.leftwards @ (right.leftwards + right.back_left @ returned),
        left.back_left + left.leftwards @ right.back_left @ onwards,
        right.back_right + right.rightwards @ returned,
    )
    parts = (np.concatenate([new, old[even:]]) for new, old in zip(joined, chain, strict=True))
    return _Scatterers(*parts), float(1 - 1 / echoes.diagonal(axis1=1, axis2=2).max())


def _scatterers(frozen: Frozen, labels: Array) -> _Scatterers:
    """One for each cell with the step to the next, and one for each wall."""
    k, cells = frozen.k, frozen.cells
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    own, others = [g for g in groups if g[0] < k], [g - k for g in groups if g[0] >= k]
    vectors, duals, growth, decay = _in_clusters(frozen, groups)

    # Only the gap matters, so the rates are taken from its middle.
    growth, decay = growth[:, : len(own)], decay[:, len(own) :]
    middle = (growth.max(axis=1, keepdims=True) + decay.min(axis=1, keepdims=True)) / 2
    rightwards, leftwards = (
        np.exp((rates * cells.widths[:, None]).clip(_FAINTEST, _STRONGEST))
        for rates in (growth - middle, middle - decay)
    )

    step = duals[:-1] @ vectors[1:]  # from the amplitudes on its right to those on its left
    through = np.linalg.inv(step[:, :k, :k])
    back_left, back_right = step[:, k:, :k] @ through, -through @ step[:, :k, k:]
    margin = np.where(cells.jumps, 1.0, _MARGIN)[:, None, None]
    steps = [
        _norms(through, own, own),
        _norms(step[:, k:, k:] - back_left @ step[:, :k, k:], others, others),
        _norms(back_left, others, own) * margin,
        _norms(back_right, own, others) * margin,
    ]
    ends = np.zeros((2, len(groups), len(groups)))
    for index, wall in enumerate(cells.block.system.walls):
        if wall:
            rows = cells.block.conditions(index, frozen.lam) * frozen.scale @ vectors[-index]
            if index:
                echo = np.linalg.solve(rows[:, k:], rows[:, :k])
                ends[1, len(own) :, : len(own)] = _norms(echo[None], others, own)
            else:
                echo = np.linalg.solve(rows[:, :k], rows[:, k:])
                ends[0, : len(own), len(own) :] = _norms(echo[None], own, others)
    first, rest = slice(len(own)), slice(len(own), None)
    corners = (first, first), (rest, rest), (rest, first), (first, rest)
    chain = _Scatterers(
        *(
            np.insert(ends[:, i, j], 1, part, axis=0)
            for part, (i, j) in zip(steps, corners, strict=True)
        )
    )
    # Each takes in the cell on its left.
    chain.rightwards[1:] *= rightwards[:, None]
    chain.leftwards[1:] *= leftwards[..., None]
    chain.back_left[1:] *= leftwards[..., None] * rightwards[:, None]
    return chain


def _in_clusters(frozen: Frozen, groups: list[Array]) -> tuple[Array, Array, Array, Array]:
    """Bases that are orthonormal within each cluster, and the most and the least that it can grow."""
    firsts = [group[0] for group in groups]
    most, least = frozen.rates.real[:, firsts], frozen.rates.real[:, firsts]
    if len(groups) == frozen.rates.shape[1]:
        return frozen.vectors, frozen.duals, most, least
    vectors = frozen.vectors.copy()
    for index, group in enumerate(groups):
        if len(group) > 1:
            vectors[..., group] = basis = np.linalg.qr(vectors[..., group])[0]
            part = adjoint(basis) @ frozen.matrices @ basis
            sizes = np.linalg.eigvalsh(part + adjoint(part)) / 2
            most[:, index], least[:, index] = sizes[:, -1], sizes[:, 0]
    return vectors, np.linalg.inv(vectors), most, least


def _norms(matrices: Array, rows: list[Array], columns: list[Array]) -> Array:
    """Of the blocks between clusters."""
    if (len(rows), len(columns)) == matrices.shape[1:]:
        return np.abs(matrices)
    squares = np.abs(matrices[:, np.concatenate(rows)[:, None], np.concatenate(columns)]) ** 2
    for axis, groups in ((1, rows), (2, columns)):
        squares = np.add.reduceat(squares, np.cumsum([0, *map(len, groups[:-1])]), axis)
    wide = [[i for i, g in enumerate(groups) if len(g) > 1] for groups in (rows, columns)]
    for i, j in product(*wide):  # for the others that sum is the norm
        block = matrices[:, rows[i][:, None], columns[j]]
        squares[:, i, j] = np.linalg.eigvalsh(adjoint(block) @ block)[:, -1]
    return np.sqrt(np.abs(squares))
