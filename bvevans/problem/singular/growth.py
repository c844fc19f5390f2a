"""An end towards which A grows without bound, as a confining potential does.

Far enough out, the solutions that grow and those that decay part faster than lambda can change.
Whatever condition is put there, its error has shrunk below round-off by the time the wave is reached.
So the end is a wall, at a distance that depends on how large lambda is to be.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import matrix_balance, qr

from bvevans.errors import InputError
from bvevans.problem.ends import SIDE_NAMES, Wall
from bvevans.problem.sampling import Sampler, horner
from bvevans.problem.singular.powers import NO_RATE
from bvevans.support.arguments import Array

_FOLDS = 38.0  # of the gap, which leave 3e-17 of the error at the wall
_FURTHER = 1.6  # times as many, where the solution itself is wanted up to the usual wall
_DISTANCES = 2 ** np.append(np.arange(-3, 10, 1 / 8), np.arange(10, 40, 0.5))  # in lengths
_RING = np.exp(2j * np.pi * np.arange(12) / 12)
_KEPT = 0.5  # the share of the gap that every lambda must leave
_CLEAR = 0.1  # a smaller gap, against the distance between the two rates, is an oscillation
_WIDENS = 1.1  # over the outer half of the samples, if the gap has no bound
_DIP, _MOST_DIPS, _MOST_ZOOMS = 0.9, 8, 24  # a dip that is resolved is flatter than this
_FINE = 65  # points that place the wall, since A may grow exponentially


def rounded_up(radius: float) -> float:
    """To a power of two, so that like regions of lambda share a wall."""
    return 2.0 ** math.ceil(math.log2(radius)) if radius else 0.0


def ring(radius: float) -> Array:
    """A lambda that plays no part, and then some of that size."""
    return np.append(NO_RATE, radius * _RING if radius else [])


def with_dips(t: Array, sizes_at: Callable[[Array], Array]) -> Array:
    """The points t, with more that close in on each deep dip of the sizes. A well far out may be much
    narrower than their spacing."""
    sizes = sizes_at(t)
    for _ in range(_MOST_ZOOMS):
        low, beside = sizes[1:-1], np.stack([sizes[:-2], sizes[2:]])
        deep = (low > 0) & (low <= beside.min(axis=0)) & (low < _DIP * beside.max(axis=0))
        dips = np.flatnonzero(deep)
        if not (dips := dips[low[dips].argsort()[:_MOST_DIPS]]).size:
            break
        new = np.append(t[dips] + t[dips + 1], t[dips + 1] + t[dips + 2]) / 2
        t, order = np.unique(np.append(t, new), return_index=True)
        sizes = np.append(sizes, sizes_at(new))[order]
    return t


class Growth:
    """`count` solutions are kept at the end that lies towards `side` from `centre`."""

    def __init__(
        self,
        sampler: Sampler,
        side: int,
        centre: float,
        length: float,
        count: int,
        *,
        known: Array,
        limit: float,
    ) -> None:
        """The wall lies beyond the `known` distances of features. A cannot be sampled past `limit`."""
        self._sampler, self._side, self._centre, self._count = sampler, side, centre, count
        t = np.union1d(length * _DISTANCES, known[known > 0])
        t = t[t < limit]
        self._t = with_dips(t, lambda at: self._gaps(at, np.array([NO_RATE]))[0])
        self._known = float(known.max(initial=0))
        self._walls: dict[tuple[float, float], Wall] = {}

    def widens(self) -> bool:
        """Whether the gap grows without bound. If it does not, there may be essential spectrum."""
        gaps = self._gaps(self._t, np.array([NO_RATE]))[0]
        gaps = gaps[np.isfinite(gaps)]
        return bool(len(gaps) > 2 and gaps[-1] > _WIDENS * gaps[len(gaps) * 3 // 4 - 1] > 0)

    def wall(self, radius: float, *, whole: bool = False) -> Wall:
        if (key := (rounded_up(radius), _FOLDS * (_FURTHER if whole else 1))) not in self._walls:
            x = self._centre + self._side * self._distance(*key)
            self._walls[key] = Wall(x, self._rows(x))
        return self._walls[key]

    def shown(self, radius: float) -> float:
        """Next to a wall the solution bends to meet it, which shows if it does not decay."""
        return self.wall(radius).x

    def _distance(self, radius: float, needed: float) -> float:
        lams = ring(radius)
        gaps = self._gaps(self._t, lams)
        valid = np.isfinite(gaps).all(axis=0)
        t, least, plain = self._t[valid], gaps[:, valid].min(axis=0), gaps[0, valid]
        unclear = (least <= _KEPT * plain) | (t <= self._known)
        while True:
            first = np.flatnonzero(unclear).max(initial=-1) + 1
            folds = np.cumsum(np.minimum(least[first + 1 :], least[first:-1]) * np.diff(t[first:]))
            if not (folds >= needed).any():
                raise InputError(
                    f"At the {SIDE_NAMES[self._side]} end, A does not grow fast enough to part the "
                    f"solutions that decay from the others for all |lambda| up to {radius:g}. Ask for "
                    "smaller lambda, or end the line with a Wall."
                )
            last = first + 1 + (folds >= needed).argmax()
            unclear = (t > t[last]) & (plain < _KEPT * plain[last])  # another well, further out
            if not unclear.any():
                break
        t = np.linspace(t[first], t[last], _FINE)
        least = self._gaps(t, lams).min(axis=0)
        folds = np.cumsum((least[1:] + least[:-1]) / 2 * np.diff(t))
        return float(t[1:][np.append(folds[:-1] >= needed, True).argmax()])

    def _matrices(self, x: Array, lam: complex) -> Array:
        """Going outwards, in the user's unknowns; not finite where A has no value."""
        seen = self._sampler.glance(x, lam, None)
        with np.errstate(all="ignore"):
            return self._side * horner(seen, lam)

    def _gaps(self, t: Array, lams: Array) -> Array:
        """Between the rates that are kept and the rest, a row a lambda; NaN where A has no value."""
        gaps, count = np.full((len(lams), len(t)), np.nan), self._count
        for row, lam in zip(gaps, lams.tolist(), strict=True):
            matrices = self._matrices(self._centre + self._side * t, lam)
            valid = np.isfinite(matrices).all(axis=(1, 2))
            rates = np.sort_complex(np.linalg.eigvals(matrices[valid]))
            apart = rates[:, count] - rates[:, count - 1]
            row[valid] = np.where(apart.real > _CLEAR * np.abs(apart), apart.real, 0)
        return gaps

    def _rows(self, x: float) -> Array:
        """The unknowns that are largest in the growing modes vanish, which none of those can do."""
        matrix = self._matrices(np.array([x]), NO_RATE)[0]
        with np.errstate(invalid="ignore"):  # SciPy also casts the scales to integers
            balanced = matrix_balance(matrix, permute=False)[0]
        rates, vectors = np.linalg.eig(balanced)
        growing = np.linalg.qr(vectors[:, rates.real.argsort()[self._count :]])[0]
        # The tilt settles a tie in favour of the first unknowns, whatever the round-off.
        pivots = qr(growing.T * np.geomspace(1, 1e-2, len(matrix)), pivoting=True)[2]
        return np.eye(len(matrix))[np.sort(pivots[: growing.shape[1]])]
