"""The modes of A, frozen in each cell, at one lambda."""

import numpy as np

from bvevans.linalg.dense import balancing, components
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.cells import Cells

NUDGE = 1e-7  # lambda moves right by this share of its size, to tell which way a neutral mode goes
_DEFECTIVE, _SPLIT = 1e7, 1e-10  # so ill-conditioned a basis is mended by such a change of A
_ALIKE = 0.3  # modes are alike if they are this near, against their distance from the other group
_MIXING = 0.1  # or if so much of one turns into the other between two cells
MEETING = 0.03  # rates closer than this, against the inverse width of the wave, have met


class Frozen:
    """`rates` (cells, n) are the eigenvalues of A, each followed along x, and `vectors` its
    eigenvectors for W / `scale`. The first k are the modes that the right end allows.

    `consistent` is false if those do not arrive at the other end as the modes that it rules out.
    """

    def __init__(self, cells: Cells, lam: complex) -> None:
        self.cells, self.lam, self.k = cells, lam, cells.block.k
        matrices = cells.matrices(lam)
        self.scale = balancing(np.abs(matrices).mean(axis=0))
        weights = self.scale / self.scale[:, None]
        self.matrices = matrices * weights
        rates, vectors, duals = eigenbases(self.matrices)
        slopes = np.einsum("jab,jba->ja", duals @ (cells.slopes(lam, matrices) * weights), vectors)
        mixing = np.abs((duals[:-1] @ vectors[1:]) * (duals[1:] @ vectors[:-1]).swapaxes(1, 2))
        growth = (rates + NUDGE * abs(lam) * slopes).real
        # A jump may reflect more than it lets through, so there a mode keeps to its direction.
        decays = growth.argsort(axis=1).argsort(axis=1) < self.k
        turned = (decays[:-1, :, None] != decays[1:, None]) & cells.jumps[:, None, None]
        order = _followed(np.where(turned, -1, mixing))
        every = np.arange(len(order))[:, None]
        named, self.consistent = self._named(growth[every, order])
        order = order[:, named]
        self.rates, self.slopes = rates[every, order], slopes[every, order]
        self.vectors, self.duals = (
            np.take_along_axis(vectors, order[:, None], 2),
            duals[every, order],
        )
        self._mixing = mixing[every[:-1, None], order[:-1, :, None], order[1:, None]].max(axis=0)
        self._own = np.arange(len(named)) < self.k
        self._across = self._own[:, None] != self._own
        self._apart = self.rates[:, :, None] - self.rates[:, None]

    def clusters(self) -> Array:
        """A label for each mode, which it shares with those that are somewhere hard to tell from it."""
        alike = self._alike(_ALIKE).any(axis=0) | (self._mixing > _MIXING)
        return components(alike & ~self._across)

    def meet_at_an_end(self) -> bool:
        """As at a branch point, next to which the weakest well has an eigenvalue."""
        ends = [-index for index, wall in enumerate(self.cells.block.system.walls) if not wall]
        nearest = np.abs(self._apart[ends][:, self._across]).min(initial=np.inf)
        return bool(nearest * self.cells.scales.width < MEETING)

    def reach(self, direction: complex, slack: float) -> float:
        """How far lambda can move that way before two modes may meet, or a gap between them close.

        A gap of less than `slack` over the width of the wave makes no difference.
        """
        alike = self._alike(_ALIKE / 10)  # only their mean has a well-conditioned derivative
        slopes = (alike @ self.slopes[..., None])[..., 0] / alike.sum(axis=2)
        closing = (slopes[:, :, None] - slopes[:, None]) * direction
        least, gaps = 1 / self.cells.scales.width, np.abs(self._apart.real)
        damping = np.where(self._across, gaps, np.inf).min(axis=2, keepdims=True)
        floor = np.where(self._across, MEETING * least, np.maximum(damping, least))
        meeting = np.abs(closing) / np.maximum(np.abs(self._apart), floor)
        shutting = np.abs(closing.real) / np.maximum(gaps, slack * least) * self._across
        return 1 / max(float(np.maximum(meeting, shutting).max()), 1e-300)

    def _alike(self, share: float) -> Array:
        distances = np.abs(self._apart)
        others = np.where(self._across, distances, np.inf).min(axis=2, keepdims=True)
        return (distances <= share * np.minimum(others, others.swapaxes(1, 2))) & ~self._across

    def _named(self, growth: Array) -> tuple[Array, bool]:
        """The order that puts the k modes first. An end at infinity decides, if there is one."""
        ends, k = self.cells.block.system.ends, self.k
        far = [-index for index in (1, 0) if not ends[index].conditions]
        if not far:
            gaps = np.diff(np.sort(growth, axis=1), axis=1)[:, k - 1 : k].sum(axis=1)
            return np.argsort(growth[gaps.argmax()]), True
        named = np.argsort(growth[far[0]])
        return named, all(
            growth[end, named[:k]].max(initial=-np.inf) < growth[end, named[k:]].min(initial=np.inf)
            for end in far
        )


def eigenbases(matrices: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues, eigenvectors and their inverse. A Jordan block is split so as to have them."""
    rates, vectors = np.linalg.eig(matrices + 0j)
    with np.errstate(all="ignore"):
        duals = np.linalg.inv(vectors) if np.linalg.det(vectors).all() else vectors * np.inf
    if (bad := ~(np.abs(duals).max(axis=(1, 2)) < _DEFECTIVE)).any():
        noise = np.random.default_rng(0).standard_normal(matrices.shape[1:])
        sizes = np.abs(matrices[bad]).max(axis=(1, 2), keepdims=True)
        rates[bad], vectors[bad] = np.linalg.eig(matrices[bad] + _SPLIT * sizes * noise + 0j)
        duals[bad] = np.linalg.inv(vectors[bad])
    return rates, vectors, duals


def _followed(mixing: Array) -> Array:
    """For each cell, which of its modes continues each mode of the first."""
    successors, n = mixing.argmax(axis=2), mixing.shape[1]
    for cell in np.flatnonzero((np.sort(successors, axis=1) != np.arange(n)).any(axis=1)):
        left = mixing[cell].copy()
        for _ in range(n):  # the clearest pairs first
            old, new = divmod(int(left.argmax()), n)
            successors[cell, old], left[old], left[:, new] = new, -2, -2
    order = [np.arange(n)]
    for successor in successors:
        order.append(successor[order[-1]])
    return np.array(order)
