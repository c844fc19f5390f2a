"""A sonic end, such as that of a Chapman-Jouguet detonation, as a wall.

Far out, the wave that runs towards the jump comes to a halt, and its rate lam / a grows without bound.
It must be absent: z W = 0, for the solution of z' = -z A that follows that wave alone. With its rate
taken off, z is smooth, and Radau collocation damps all other solutions however fast they turn.
"""

from functools import cache

import numpy as np

from bvevans.errors import ConvergenceError, show
from bvevans.methods.polar.radau import Radau
from bvevans.support.arguments import Array
from bvevans.waves.inviscid.finder import samples
from bvevans.waves.inviscid.sides import Side

_STAGES = 7
_CUT = 0.2  # of the speed of that wave at its fastest; from there on it is left to the methods
_LEAST = 1e-5  # below this share it is too near round-off
_FAR = 3e-3  # beyond this share the zone reflects too little to matter to an estimate
_FALL = 0.7  # of its logarithm over one interval of the coarsest mesh
_AGREE = 1e-10  # two meshes
_MOST_HALVINGS = 7


class SonicEnd:
    """`s` is the place of the wall, `far` that of the end for estimates, and
    `rate` that at which the speed falls off in x."""

    def __init__(self, side: Side) -> None:
        t = samples(side.zone)
        speeds = np.abs(side.law.speeds(side.zone(t))).min(axis=1)
        falls = -np.log(np.maximum.accumulate(speeds[::-1])[::-1] / speeds.max())
        deepest = min(falls[-1], -np.log(_LEAST))
        count = int(np.ceil((deepest + np.log(_CUT)) / _FALL))
        self._nodes = -np.interp(np.linspace(deepest, -np.log(_CUT), count + 1), falls, t)
        self.s, self._side = float(self._nodes[-1]), side
        self.rate = float(_FALL / np.diff(self._nodes)[0])
        self.least_speed = float(speeds.max() * np.exp(-deepest))
        self.far = float(-np.interp(-np.log(_FAR), falls, t))
        self._terms, self.row = cache(self._centred), cache(self._row)
        rates, vectors = np.linalg.eig(side.coefficients(self._nodes[:1])[0, 1].T)
        self._first = vectors[:, np.abs(rates).argmax()].real
        self._sizes = side.law.terms(side.zone.inner).flux
        rates, vectors = np.linalg.eig(side.coefficients(self._nodes[-1:])[0, 1])
        self._wave = vectors[:, np.abs(rates).argmax()].real
        self._wave /= np.abs(self._wave / self._sizes).max()

    def _row(self, lam: complex) -> Array:
        """z at the wall. Its product with the eigenvector of that wave is 1, which makes it analytic."""
        last = self._carried(lam, 0)
        for halvings in range(1, _MOST_HALVINGS + 1):
            row = self._carried(lam, halvings)
            if np.abs((row - last) * self._sizes).max() <= _AGREE * np.abs(row * self._sizes).max():
                return row[None]
            last = row
        raise ConvergenceError(
            f"The condition at the sonic end did not converge at lambda = {show(lam)}. Keep away from "
            "the origin and from the negative real axis, where D has a branch cut."
        )

    def _carried(self, lam: complex, halvings: int) -> Array:
        constant, linear = self._terms(halvings)
        m, row = len(self._first), self._first * self._sizes + 0j
        starts = np.tile(np.eye(m), (_STAGES, 1))
        for step in np.linalg.solve(constant + lam * linear, starts[None])[:, -m:]:
            row = step @ row
            row /= np.abs(row).max()
        row /= self._sizes
        return row / (row @ self._wave)

    def _centred(self, halvings: int) -> Array:
        """The collocation matrices of each interval, by powers of lambda."""
        count, rule = (len(self._nodes) - 1) * 2**halvings, Radau.of(_STAGES)
        nodes = np.interp(
            np.arange(count + 1) / 2**halvings, np.arange(len(self._nodes)), self._nodes
        )
        steps = np.diff(nodes)
        terms = self._side.coefficients(rule.stage_points(nodes).ravel())
        terms, m = terms * self._sizes / self._sizes[:, None], len(self._sizes)
        rates, vectors = np.linalg.eig(terms[:, 1].real)
        own, every = np.abs(rates).argmax(axis=1), np.arange(len(rates))
        duals = np.linalg.eig(terms[:, 1].real.swapaxes(1, 2))
        right, left = (
            vectors[every, :, own].real,
            duals[1][every, :, np.abs(duals[0]).argmax(axis=1)].real,
        )
        rate = np.einsum("pa,pkab,pb->pk", left, terms, right) / (left * right).sum(axis=1)[:, None]
        adjoint = (terms.swapaxes(2, 3) - rate[..., None, None] * np.eye(m)).reshape(
            count, _STAGES, 2, m, m
        )
        matrices = np.einsum("n,ij,njkab->kniajb", steps, rule.matrix, adjoint)
        matrices = matrices.reshape(2, count, _STAGES * m, -1)
        matrices[0] += np.eye(_STAGES * m)
        return matrices
