"""An end towards which A grows without bound, as a confining potential does.

Far enough out, the solutions that grow and those that decay part faster than lambda can change.
Whatever condition is put there, its error has shrunk below round-off by the time the wave is reached.
So the end is a wall, at a distance that depends on how large lambda is to be.
"""

import math

import numpy as np
from scipy.linalg import matrix_balance, qr

from bvevans.errors import InputError
from bvevans.problem.ends import SIDE_NAMES, Wall
from bvevans.problem.sampling import Sampler, horner
from bvevans.problem.singular.powers import NO_RATE
from bvevans.support.arguments import Array

_FOLDS = 38.0  # of the gap, which leave 3e-17 of the error at the wall
_DISTANCES = 2 ** np.append(np.arange(-3, 10, 1 / 8), np.arange(10, 40, 0.5))  # in lengths
_RING = np.exp(2j * np.pi * np.arange(12) / 12)
_KEPT = 0.5  # the share of the gap that every lambda must leave
_CLEAR = 0.1  # a smaller gap, against the distance between the two rates, is an oscillation
_WIDENS = 1.1  # over the outer half of the samples, if the gap has no bound
_FINE = 65  # points that place the wall, since A may grow exponentially


class Growth:
    """`count` solutions are kept at the end that lies towards `side` from `centre`."""

    def __init__(
        self,
        sampler: Sampler,
        side: int,
        centre: float,
        length: float,
        count: int,
        limit: float = math.inf,
    ) -> None:
        """`limit` is the distance beyond which A cannot be sampled."""
        self._sampler, self._side, self._centre, self._count = sampler, side, centre, count
        t = length * _DISTANCES
        self._t = t[t < limit]
        self._walls: dict[float, Wall] = {}

    def widens(self) -> bool:
        """Whether the gap grows without bound. If it does not, there may be essential spectrum."""
        gaps = self._gaps(self._t, np.array([NO_RATE]))[0]
        gaps = gaps[np.isfinite(gaps)]
        return bool(len(gaps) > 2 and gaps[-1] > _WIDENS * gaps[len(gaps) * 3 // 4 - 1] > 0)

    def wall(self, radius: float) -> Wall:
        """For all lambda up to that size, which is rounded up to a power of two."""
        radius = 2.0 ** math.ceil(math.log2(radius)) if radius else 0.0
        if radius not in self._walls:
            x = self._centre + self._side * self._distance(radius)
            self._walls[radius] = Wall(x, self._rows(x))
        return self._walls[radius]

    def _distance(self, radius: float) -> float:
        lams = np.append(NO_RATE, radius * _RING if radius else [])
        gaps = self._gaps(self._t, lams)
        known = np.isfinite(gaps).all(axis=0)
        t, gaps = self._t[known], gaps[:, known]
        unclear = (gaps.min(axis=0) <= _KEPT * gaps[0]).nonzero()[0]
        first = unclear.max(initial=-1) + 1
        t, least = t[first:], gaps[:, first:].min(axis=0)
        enough = np.cumsum(np.minimum(least[1:], least[:-1]) * np.diff(t)) >= _FOLDS
        if not enough.any():
            raise InputError(
                f"At the {SIDE_NAMES[self._side]} end, A does not grow fast enough to part the solutions "
                f"that decay from the others for all |lambda| up to {radius:g}. Ask for smaller "
                "lambda, or end the line with a Wall."
            )
        t = np.linspace(t[0], t[enough.argmax() + 1], _FINE)
        least = self._gaps(t, lams).min(axis=0)
        folds = np.cumsum((least[1:] + least[:-1]) / 2 * np.diff(t))
        return float(t[1:][np.append(folds[:-1] >= _FOLDS, True).argmax()])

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
