"""Splitting a large limit that decouples into small blocks, as transverse Fourier modes do.

The basis in which it decouples is found once, from two values of lambda, and checked at each.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bvevans.arguments import Array
from bvevans.farfield.subspace import Subspace
from bvevans.linalg.dense import adjoint, product
from bvevans.sampling import PROBES, real_if_close

SMALLEST = 24  # below this a Schur form of the whole is as quick
_WORST_BASIS = 1e4
_KEPT_BYTES = 2**27
_UNCOUPLED = 3e-13


@dataclass(frozen=True, eq=False)
class Blocks:
    """`basis` is unitary. Each of `groups` lists the columns of blocks of one size, (blocks, size)."""

    basis: Array
    groups: list[Array]
    _recent: dict[tuple[complex, int], tuple[Array, Array]] = field(default_factory=dict)

    @classmethod
    def find(cls, limit: Callable[[complex], Array]) -> "Blocks | None":
        first, second = (real_if_close(limit(lam)) for lam in PROBES)
        if len(first) < SMALLEST:
            return None
        # Orthogonal blocks of the two are also blocks of this Hermitian mixture, which is well-posed.
        mixture = first + 0.618 * second
        vectors = np.linalg.eigh(mixture + adjoint(mixture))[1]
        reduced = np.abs(adjoint(vectors) @ first @ vectors) + np.abs(
            adjoint(vectors) @ second @ vectors
        )
        labels = components(reduced > _UNCOUPLED * np.abs(first).max() / 5)
        sizes = np.bincount(labels)[labels]
        if sizes.max() > len(first) / 3:
            return None
        order = np.lexsort((labels, sizes))
        groups = [
            np.flatnonzero(sizes[order] == size).reshape(-1, size) for size in np.unique(sizes)
        ]
        return cls(vectors[:, order], groups)

    def split(
        self, matrix: Array, lam: complex, weight: float, neutral: float
    ) -> tuple[Subspace, Subspace] | None:
        """The stable and the unstable subspace, or None where this needs a Schur form after all."""
        reduced = product(product(adjoint(self.basis), matrix), self.basis)
        size, n = np.abs(matrix).max(), len(matrix)
        pieces: tuple[list[Array], list[Array]] = (
            [],
            [],
        )  # for each side and group: frames and duals
        rates, stable = np.empty(n, complex), np.empty(n, bool)
        for group in self.groups:
            where = group[:, :, None], group[:, None, :]
            values, vectors = np.linalg.eig(reduced[where])
            reduced[where] = 0
            order = values.real.argsort(axis=1)
            rates[group] = values = np.take_along_axis(values, order, 1)
            vectors = np.take_along_axis(vectors, order[:, None], 2)
            try:
                stable[group], left = values.real + weight < 0, np.linalg.inv(vectors)
            except np.linalg.LinAlgError:
                return None
            if np.abs(left).max() > _WORST_BASIS:
                return None
            # Leading columns of Q span leading eigenvectors: the stable ones, or in reverse the others.
            for side, step in enumerate((1, -1)):
                frame, triangle = np.linalg.qr(vectors[:, :, ::step])
                own = (stable[group] == (side == 0))[:, ::step, None]
                pieces[side].append(
                    np.array([frame[:, :, ::step], (triangle @ (own * left[:, ::step]))[:, ::step]])
                )
        if (
            np.abs(reduced).max() > _UNCOUPLED * size
            or np.abs(rates.real + weight).min() <= neutral * size
        ):
            return None
        first, second = (
            Subspace(
                lam, partial(self._bases, (lam, side), pieces[side], own), rates[own], rates[~own]
            )
            for side, own in enumerate((stable, ~stable))
        )
        return first, second

    def _bases(
        self, key: tuple[complex, int], pieces: list[Array], own: Array
    ) -> tuple[Array, Array]:
        """Written out only when wanted: at n = 1000 those of a whole contour take gigabytes."""
        if (bases := self._recent.get(key)) is None:
            whole = np.zeros((2, *self.basis.shape), complex)
            for group, piece in zip(self.groups, pieces, strict=True):
                whole[:, group[:, :, None], group[:, None, :]] = piece
            bases = (
                product(self.basis, whole[0][:, own]),
                product(whole[1][own], adjoint(self.basis)),
            )
            for old in list(self._recent)[: -max(4, _KEPT_BYTES // (16 * self.basis.size))]:
                self._recent.pop(old, None)
            self._recent[key] = bases
        return bases


def components(linked: Array) -> Array:
    """A label for each vertex of a graph: the lowest in its connected component."""
    linked, labels = linked | linked.T | np.eye(len(linked), dtype=bool), np.arange(len(linked))
    while not np.array_equal(labels, lowest := np.where(linked, labels, len(labels)).min(axis=1)):
        labels = lowest[lowest]
    return labels
