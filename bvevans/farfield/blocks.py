"""Splitting a large limit that decouples into small blocks, as transverse Fourier modes do.

The basis in which it decouples is found once, from two values of lambda, and checked at each.
After that nothing here costs more than n^2 times the size of a block.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bvevans.linalg.dense import adjoint, components, log_det, product
from bvevans.problem.sampling import PROBES, real_if_close
from bvevans.support.arguments import Array

SMALLEST = 24  # below this a Schur form of the whole is as quick
_WORST_BASIS = 1e4
_UNCOUPLED = 3e-13


@dataclass(frozen=True, eq=False)
class Blocks:
    """`basis` is unitary. Each of `groups` lists the columns of blocks of one size, (blocks, size)."""

    basis: Array
    groups: list[Array]

    @classmethod
    def find(cls, limit: Callable[[complex], Array]) -> "Blocks | None":
        first, second = (real_if_close(limit(lam)) for lam in PROBES)
        if len(first) < SMALLEST:
            return None
        # Orthogonal blocks of the two are also blocks of this Hermitian mixture, which is well-posed.
        mixture = first + 0.618 * second
        vectors = np.linalg.eigh(mixture + adjoint(mixture))[1]
        reduced = sum(np.abs(adjoint(vectors) @ matrix @ vectors) for matrix in (first, second))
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
        self, matrix: Array, weight: float, neutral: float
    ) -> tuple["BlockBases", "BlockBases", Array] | None:
        """The stable and the unstable bases and all the rates, or None where this needs a Schur
        form after all."""
        if (reduced := self.of(matrix)) is None:
            return None
        rates, stable, unstable = np.empty(len(matrix), complex), [], []
        for group, blocks in zip(self.groups, reduced, strict=True):
            values, right = np.linalg.eig(blocks)
            order = values.real.argsort(axis=1)
            rates[group] = np.take_along_axis(values, order, 1)
            right = np.take_along_axis(right, order[:, None], 2)
            try:
                left = np.linalg.inv(right)
            except np.linalg.LinAlgError:
                return None
            if np.abs(left).max() > _WORST_BASIS:
                return None
            decays = rates[group].real + weight < 0
            stable.append(_leading(right, left, decays))
            frames, duals = _leading(right[:, :, ::-1], left[:, ::-1], ~decays[:, ::-1])
            unstable.append((frames[:, :, ::-1], duals[:, ::-1]))
        if np.abs(rates.real + weight).min() <= neutral * np.abs(matrix).max():
            return None
        own = rates.real + weight < 0
        return BlockBases(self, stable, own), BlockBases(self, unstable, ~own), rates

    @cached_property
    def vectors(self) -> list[Array]:
        """The basis vectors of each group, (blocks, size, n)."""
        return [self.basis.T[group].astype(complex) for group in self.groups]

    @cached_property
    def log_det(self) -> complex:
        return complex(log_det(self.basis))

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        """Probe j is the sum of the j-th vectors of all blocks. The last has arbitrary phases."""
        phases = np.exp(1j * np.arange(1.0, len(self.basis) + 1) ** 2)
        weights = np.zeros((len(phases), self.groups[-1].shape[1] + 1), complex)
        weights[:, -1] = phases
        for group in self.groups:
            weights[group, np.arange(group.shape[1])] = 1
        return product(self.basis, weights), phases

    def of(self, matrix: Array) -> list[Array] | None:
        """The blocks, read off a few products. The last probe shows if anything couples them."""
        (probes, phases), allowed = self._probes, _UNCOUPLED * np.abs(matrix).max()
        images = product(adjoint(self.basis), product(matrix, probes))
        reduced = [images[group, : group.shape[1]] for group in self.groups]
        for group, blocks in zip(self.groups, reduced, strict=True):
            if np.abs(blocks @ phases[group, None] - images[group, -1:]).max() > allowed:
                return None
        return reduced


@dataclass(frozen=True, eq=False)
class BlockBases:
    """The frame and the dual of a subspace, written out only when wanted: at n = 1000 those of a
    whole contour would take gigabytes.

    `pieces` has square frames and duals for each group, which are zero but for the `own` modes.
    """

    blocks: Blocks
    pieces: list[tuple[Array, Array]]
    own: Array

    @property
    def frame(self) -> Array:
        return self._combined([frames.swapaxes(1, 2) for frames, _ in self.pieces]).T

    @property
    def dual(self) -> Array:
        return self._combined([duals.conj() for _, duals in self.pieces]).conj()

    @property
    def first_row(self) -> Array:
        """Of the frame."""
        return self._combined([frames.swapaxes(1, 2) for frames, _ in self.pieces], 1)[:, 0]

    def turn(self, other: "BlockBases") -> float:
        """As `Subspace.turn`."""
        total, pairs = 0.0, zip(self.blocks.groups, self.pieces, other.pieces, strict=True)
        for group, (frames, duals), (other_frames, other_duals) in pairs:
            identity = self.own[group, None] * np.eye(group.shape[1])
            total += np.sum(np.abs(duals @ other_frames @ other_duals @ frames - identity) ** 2)
        return float(total**0.5)

    def joined_log_det(self, rest: "BlockBases") -> complex:
        """Of this frame followed by that of the other modes."""
        pairs = zip(self.pieces, rest.pieces, strict=True)
        total = sum(log_det(own[0] + other[0]).sum() for own, other in pairs)
        swaps = np.cumsum(rest.own)[self.own].sum()  # to bring the own columns to the front
        return complex(total + self.blocks.log_det + 1j * np.pi * (swaps % 2))

    def _combined(self, weights: list[Array], length: int | None = None) -> Array:
        parts = zip(weights, self.blocks.vectors, self.blocks.groups, strict=True)
        return np.concatenate([(w @ v[..., :length])[self.own[group]] for w, v, group in parts])


def _leading(right: Array, left: Array, own: Array) -> tuple[Array, Array]:
    """Frames and duals for the `own` eigenvectors, which come first: Q then spans them."""
    frames, triangles = np.linalg.qr(right)
    return frames * own[:, None], triangles @ (own[:, :, None] * left)
