"""The tail of a radial equation, w'' + c w' / x = (B + Lambda / x^2) w, whose solutions are known.

Each mode exp(-kappa x) of the limit belongs to x^((1 - c) / 2) K(kappa x), with Bessel's K. Next to a
branch point that is far cheaper than following the tail in.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import kve

from bvevans.linalg.dense import adjoint, log_det
from bvevans.problem.singular.tail import Tail
from bvevans.support.arguments import Array

_SAME = 2e-12  # against the size of an entry; the fit of a tail leaves less
_WHOLE = 1e-7  # a number this near to a whole one is tried as that
_WORST_BASIS = 1e3  # modes that are nearer to parallel cost too many digits
_CHECKED = np.array([1.0, 0.6, 0.3])  # in the variable u of the tail


@dataclass(frozen=True)
class Bessel:
    """W = (w, w' / slopes), the `drift` is c, and `order` is that of K."""

    tail_length: float
    slopes: Array
    drift: float
    order: float

    def solutions(self, limits: Array, frames: Array, t: float) -> tuple[Array, Array]:
        """At the distance t, for the modes that the frames span: a basis, and the log determinant of
        the solutions in it, without their exponentials. That is NaN where this way does not serve."""
        rates, vectors = np.linalg.eig(adjoint(frames) @ limits @ frames)
        z, half = -rates * t, len(self.slopes)
        with np.errstate(all="ignore"):
            values, lower = kve(self.order, z), kve(self.order - 1, z)
            growth = ((1 - self.drift) / 2 - self.order - z * lower / values) / t
            logs = np.log(values * np.sqrt(2 * z / np.pi)).sum(axis=1) - log_det(vectors)
        shapes = frames[:, :half] @ vectors
        columns = np.concatenate([shapes, shapes * growth[:, None] / self.slopes[:, None]], axis=1)
        logs -= half * self.drift / 2 * math.log(t / self.tail_length)
        fails = ~np.isfinite(growth).all(axis=1) | ~(np.linalg.cond(vectors) < _WORST_BASIS)
        return columns, np.where(fails, np.nan, logs)


_KNOWN: WeakKeyDictionary[Tail, Bessel | None] = WeakKeyDictionary()


def bessel_of(tail: Tail) -> Bessel | None:
    """None if the tail has another form."""
    if tail not in _KNOWN:
        _KNOWN[tail] = _recognised(tail)
    return _KNOWN[tail]


def _recognised(tail: Tail) -> Bessel | None:
    both = [tail.series(lam) for lam in tail.sampler.probes]
    half, odd = divmod(both[0].shape[-1], 2)
    if odd or tail.side < 0 or tail.root != 1:
        return None
    t, slopes = tail.start / _CHECKED[:, None, None], both[0][0, :half, half:].diagonal()
    changes = [np.tensordot(tail.basis(_CHECKED), series[1:], 1) for series in both]
    drift = -float(changes[0][0, half, half].real) * tail.start
    square = float((changes[0][0, half, 0] * slopes[0]).real) * tail.start**2
    drift, square = (round(a) if abs(a - round(a)) < _WHOLE else a for a in (drift, square))
    if not slopes.all() or square + (1 - drift) ** 2 / 4 < 0:
        return None
    units = np.append(np.ones(half), slopes * tail.start)  # to the unknowns w and start * w'
    for series, change in zip(both, changes, strict=True):
        seen = (series[0] + change) * tail.start * units[:, None] / units
        limit = series[0, half:, :half] * tail.start**2 * slopes[:, None]
        u, identity = tail.start / t, np.eye(half)
        expected = np.block(
            [
                [0 * u * identity, 0 * u + identity],
                [limit + square * u**2 * identity, -drift * u * identity],
            ]
        )
        size = 1 + np.abs(limit).max() + abs(square)
        allowed = _SAME * np.kron([[size**0.5, 1], [size, size**0.5]], np.ones((half, half)))
        if (np.abs(seen - expected) > allowed).any():
            return None
    return Bessel(tail.length, slopes, drift, math.sqrt(square + (1 - drift) ** 2 / 4))
