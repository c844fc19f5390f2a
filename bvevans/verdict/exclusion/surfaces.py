"""Modes that cling to a wall or to a jump.

They are the zeros of a determinant of the frozen modes there. The tracking estimate fails only in a
neighbourhood of such a zero that may be exponentially small, so they are counted cell by cell on a
grid instead, from the phase of that determinant.
"""

from functools import cache

import numpy as np

from bvevans.linalg.dense import adjoint, balancing
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.boxes import Box
from bvevans.verdict.exclusion.cells import Cells
from bvevans.verdict.exclusion.frozen import NUDGE, eigenbases

_LARGEST_STEP = 1.2  # of the phase along an edge, if it is to be trusted
_LEAST_OVERLAP = 0.5  # of a subspace with itself at the next corner
_HALVINGS = 5
_MOST_CELLS = 400  # more suspects than this are no isolated zeros, and are not closed in on


class Surfaces:
    def __init__(self, cells: Cells) -> None:
        self._cells, self._block = cells, cells.block
        self._walls = [index for index, wall in enumerate(self._block.system.walls) if wall]
        self._jumps = np.flatnonzero(cells.jumps)
        # The cells whose modes die out to the right of a surface, and those to the left of one.
        self._right = np.append([0] * (0 in self._walls), self._jumps + 1).astype(int)
        self._left = np.append(self._jumps, [-1] * (1 in self._walls)).astype(int)

    def __bool__(self) -> bool:
        return bool(self._walls or self._jumps.size) and 0 < self._block.k < self._block.n

    def determinants(self, lam: complex) -> tuple[Array, Array, Array, Array]:
        """Their phases, the two kinds of bases that they are taken in, and the scale of W."""
        lam, k, count = lam + NUDGE * abs(lam), self._block.k, len(self._right)
        matrices = self._cells.matrices(lam, which := np.append(self._right, self._left))
        scale = balancing(np.abs(matrices).mean(axis=0))
        rates, vectors, duals = eigenbases(matrices * (scale / scale[:, None]))
        if self._cells.has_source:  # it may make a mode grow, which still goes its own way
            slopes = self._cells.matrices(2 * lam, which) - matrices
            slopes = np.einsum("jab,jba->ja", duals @ (slopes * scale / scale[:, None]), vectors)
            rates = rates + slopes * abs(lam) / (lam or 1)
        vectors = np.take_along_axis(vectors, rates.real.argsort()[:, None], 2)
        right, left = (
            scale[:, None] * np.linalg.qr(v)[0]
            for v in (vectors[:count, :, :k], vectors[count:, :, k:])
        )
        pairs = np.concatenate(
            [right[count - len(self._jumps) :], left[: len(self._jumps)]], axis=2
        )
        phases = [np.linalg.slogdet(pairs)[0]]
        for index in self._walls:
            rows = self._block.conditions(index, lam) @ (left[-1:] if index else right[:1])
            phases.insert(2 * index, np.linalg.slogdet(rows)[0])
        return np.concatenate(phases), right, left, scale

    def suspects(self, grid: list[Box], known: list[Box]) -> tuple[list[Box], set[float]]:
        """Small boxes round the zeros that lie in cells of the grid, but outside the `known` boxes.

        Also heights on the axis that resolve any just left of it, which make a wall reflect strongly.
        """
        at = cache(self.determinants)

        @cache
        def step(start: complex, end: complex) -> Array:
            """Of the phases, when the bases are carried along without turning."""
            (old, *before, first), (new, *after, second) = at(start), at(end)
            phases = new * old.conj()
            links = [
                adjoint(a / first[:, None]) @ (b / second[:, None])
                for a, b in zip(before, after, strict=True)
            ]
            if len(self._walls) == 2 and np.linalg.svd(links[0][0])[1][-1] < _LEAST_OVERLAP:
                return np.full(len(phases), np.pi)  # modes change sides: no far field names them
            right, left = (np.linalg.slogdet(link)[0].conj() for link in links)
            phases[: len(right)] *= right
            phases[len(phases) - len(left) :] *= left
            return np.angle(phases)

        def is_suspect(cell: Box) -> bool:
            a, b, c, d = corners = cell.corners
            if any(all(map(box.holds, corners)) for box in known):
                return False
            steps = np.array([step(a, b), step(b, c), -step(d, c), -step(a, d)])
            return bool(np.abs(steps).max() > _LARGEST_STEP)  # one turn takes a larger step

        found, heights = list(filter(is_suspect, grid)), set[float]()
        for _ in range(_HALVINGS):
            if len(found) <= _MOST_CELLS:
                parts = [part for cell in found for part in _parts(cell)]
                heights |= {part.top for part in parts if not part.left}
                found = list(filter(is_suspect, parts))
        return found, heights


def _parts(cell: Box) -> list[Box]:
    """Halved along each side that is not much the shorter."""
    reals, imags = (
        np.linspace(low, high, 3 if high - low > cell.size / 3 else 2).tolist()
        for low, high in ((cell.left, cell.right), (cell.bottom, cell.top))
    )
    return grid_of(reals, imags)


def grid_of(reals: list[float], imags: list[float]) -> list[Box]:
    return [
        Box(left, right, bottom, top)
        for left, right in zip(reals, reals[1:], strict=False)
        for bottom, top in zip(imags, imags[1:], strict=False)
    ]
