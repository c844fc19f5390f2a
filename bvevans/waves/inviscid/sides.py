"""The linearised law on one side of a jump, for the perturbation W = dF V of the flux:

    W' = (ds - lam df0 - i xi . dG) dF^-1 W.

Both sides are written in s = -|x|, so that the jump is at the right end of each.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from bvevans.support.arguments import Array
from bvevans.waves.inviscid.finder import samples
from bvevans.waves.inviscid.law import Law
from bvevans.waves.inviscid.zone import Zone
from bvevans.waves.profiles.piecewise import Piecewise

_ROUND_OFF = 1e-13  # of an entry, against the terms that it is the sum of
_APART = 1e-3  # of the speeds: those that come nearer are kept in one block
_FRAMES = 12, 1e-9, 3  # degree, tolerance and depth: estimates need no better
_NO_ENTRY = 1e-7
_WORST_FRAME = 1e4  # the growth of its condition number along a zone


@dataclass(frozen=True)
class Side:
    """`sign` is -1 on the left. Solutions count as decaying if exp(weight x) W does."""

    law: Law
    zone: Zone
    sign: int
    xi: tuple[float, float]
    weight: float
    is_frozen: bool

    @cached_property
    def leaving(self) -> int:
        """How many characteristics leave the jump."""
        return int((self.sign * self.law.speeds(self.zone.inner[None]) > 0).sum())

    def symbol(self, states: Array) -> tuple[Array, Array, Array]:
        """What multiplies lam V, dV/ds and V."""
        slopes = self.law(states)[1]
        rest = -self.weight * slopes.flux - (0 if self.is_frozen else slopes.source)
        for xi, flux in zip(self.xi, slopes.across, strict=False):
            rest = rest + 1j * xi * flux if xi else rest
        return slopes.density, -self.sign * slopes.flux, rest

    def coefficients(self, s: Array) -> Array:
        """Of A, with shape (len(s), 2, m, m)."""
        states = self.zone(-s)
        if not self.zone.is_sonic:
            states[-s >= self.zone.length] = self.zone.outer
        density, flux, rest = self.symbol(states)
        rows = self.law.terms(self.zone.inner).flux[:, None]
        inverse = np.linalg.inv(flux * self.law.sizes / rows)
        inverse *= np.abs(inverse) > _ROUND_OFF * np.abs(inverse).max(axis=(1, 2), keepdims=True)
        factors, inverse = (
            np.stack([rest, density], axis=1) * self.law.sizes,
            inverse[:, None] / rows.T,
        )
        matrices = -factors @ inverse
        return matrices * (np.abs(matrices) > _ROUND_OFF * (np.abs(factors) @ np.abs(inverse)))

    def variables(self, s: Array, states: Array) -> Array:
        """V, from W."""
        return np.linalg.solve(self.law(self.zone(-s))[1].flux, states[..., None])[..., 0]

    def jump(self) -> tuple[Array, Array]:
        """Its part of J = lam [f0] + i xi . [G] - [s], by powers of lambda."""
        values = self.law.at(self.zone.inner)[0]
        rest = 0 * values.source if self.is_frozen or not self.zone.shape else -values.source
        for xi, flux in zip(self.xi, values.across, strict=False):
            rest = rest + 1j * xi * flux if xi else rest
        return self.sign * rest, self.sign * values.density

    def characteristic(self, s: Array) -> Array:
        """The coefficients for Z, where W = T Z and lambda couples no waves of different speeds.

        Then the eigenvectors of A hardly change with x at high frequency, as the estimates need.
        """
        if self._frames is None:
            return np.linalg.solve(self.frame, self.coefficients(s) @ self.frame)
        return self._transformed(s) * self._pattern

    def _transformed(self, s: Array) -> Array:
        assert self._frames
        frames, labels = self._frames
        frame, slope = frames(-s), -frames.derivative()(-s)
        moved = self.coefficients(s) @ frame[:, None]
        moved[:, 0] -= slope * (-s < self.zone.length)[:, None, None]
        matrices = np.linalg.solve(frame[:, None], moved)
        matrices[:, 1] *= labels[:, None] == labels
        return matrices

    @cached_property
    def _pattern(self) -> Array:
        """Without the entries that are only the error of T, which would mix waves of one speed."""
        sizes = np.abs(self._transformed(-samples(self.zone)))
        sizes /= np.maximum(sizes.max(axis=(2, 3), keepdims=True), np.finfo(float).tiny)
        return np.quantile(sizes, 0.9, axis=0) > _NO_ENTRY

    @property
    def frame(self) -> Array:
        """T at the jump."""
        if self._frames is None:
            return np.diag(self.law.terms(self.zone.inner).flux)
        return self._frames[0](np.zeros(1))[0]

    @cached_property
    def _frames(self) -> tuple[Piecewise, Array] | None:
        """T, and a label for the block of each column. None if there is no need, or no such T."""
        if not (shape := self.zone.shape):
            return None
        law, along = self.law, self.zone(samples(self.zone))
        speeds = law.speeds(along)
        labels = np.cumsum(
            np.append(0, np.diff(speeds).min(axis=0) > _APART * np.abs(speeds).max())
        )
        blocks = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        middle = np.median(along, axis=0)
        anchor = along[np.abs((along - middle) / law.sizes).sum(axis=1).argmin()]
        references = [_along_the_axes(_eigenspace(law, anchor[None], block)[0]) for block in blocks]

        def vectors(states: Array) -> Array:
            spaces = (_eigenspace(law, states, block) for block in blocks)
            pairs = zip(spaces, references, strict=True)
            found = np.concatenate([q @ (q.swapaxes(1, 2) @ fixed) for q, fixed in pairs], axis=2)
            return found * (np.abs(found).max(axis=0) > _ROUND_OFF)

        if np.linalg.cond(vectors(along)).max() > _WORST_FRAME * np.linalg.cond(
            np.hstack(references)
        ):
            return None

        def frames(t: Array) -> Array:
            states = self.zone(t)
            return law(states)[1].density * law.sizes @ vectors(states)

        return Piecewise.fit(frames, shape.edges, *_FRAMES), labels


def _along_the_axes(basis: Array) -> Array:
    """Another basis, in which an unknown that is coupled to no other stays apart."""
    projection = basis @ basis.T
    return np.linalg.qr(projection[:, qr(projection, pivoting=True)[2][: basis.shape[1]]])[0]


def _eigenspace(law: Law, states: Array, block: Array) -> Array:
    """Orthonormal bases of the waves whose speeds have these places in the increasing order."""
    matrices, speeds = law.transport(states), law.speeds(states)[:, block, None, None]
    one, spread = np.eye(matrices.shape[1]), np.ptp(speeds, axis=1).max()
    product = matrices - speeds.mean(axis=1) * one
    if spread > _APART**2 * np.abs(matrices).max():
        product = one
        for speed in speeds.swapaxes(0, 1):
            product = product @ (matrices - speed * one)
    return np.linalg.svd(product)[2][:, -len(block) :].swapaxes(1, 2)
