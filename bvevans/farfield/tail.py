"""The decaying solutions of an algebraic tail, followed in from infinity to where the line is cut.

They span the graph of a matrix G over a frame, and G obeys a Riccati equation. Its solution is smooth
in the variable u of the tail, however fast the modes themselves decay or oscillate. So a few steps of
collocation reach from u = 0, at infinity, to the cut. All lambda take their steps together.

A solution goes like exp(mu x) |x|**nu, and is normalised by that, wherever the cut is.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from bvevans.errors import ConvergenceError, SplittingError, show
from bvevans.farfield.bessel import bessel_of
from bvevans.farfield.subspace import Bases, Subspace
from bvevans.linalg.dense import adjoint, log_det
from bvevans.problem.ends import SIDE_NAMES, End
from bvevans.problem.singular.tail import Tail
from bvevans.support import chebyshev
from bvevans.support.arguments import Array

_DEGREE = 14
_APART = (
    40.0  # e-folds or radians between two modes, over the distance at which the first step ends
)
_WIDEST = 3.0  # the ratio of the distances at the two ends of any later step
_SHARE, _TIGHTEST, _LOOSEST = 0.1, 2e-14, 1e-7  # of the accuracy, for one step
_NOISE = 2e-16  # of A
_MOST_ITERATIONS, _MOST_STEPS = 8, 1500
_STEEPEST = 3.0  # of the graph; beyond, the step is too long for its frame
_BEHIND = 0.35  # the sine of the angle by which two modes may have passed each other
_BYTES = 2**24  # of the Newton matrices of one batch


def can_follow(end: End, subspace: Subspace) -> bool:
    """Behind the essential spectrum the wanted solutions are the larger ones, and errors grow."""
    apart = end.side * (subspace.other_rates[:, None] - subspace.rates)
    return bool((apart.real > -_BEHIND * np.abs(apart)).all())


def at_the_cut(
    end: End, subspaces: Sequence[Subspace], accuracy: float
) -> tuple[list[Subspace], Array]:
    """The subspaces that a method starts from, and what is to be added to its log factors."""
    if end.beyond is None or not subspaces or not subspaces[0].rates.size:
        return list(subspaces), np.zeros(len(subspaces), complex)
    for subspace in subspaces:
        if not can_follow(end, subspace):
            raise SplittingError(
                f"D cannot be continued as far as lambda = {show(subspace.lam)}, since A has an "
                f"algebraic tail at the {SIDE_NAMES[end.side]} end. Stay closer to the edge of the "
                "essential spectrum, and further from its branch points.",
                subspace.lam,
            )
    n, k = subspaces[0].frame.shape
    size = max(1, _BYTES // (16 * (_DEGREE * max(k * (n - k), n)) ** 2))
    tolerance, starts, logs = float(np.clip(_SHARE * accuracy, _TIGHTEST, _LOOSEST)), [], []
    for first in range(0, len(subspaces), size):
        batch = _Batch(end.beyond, subspaces[first : first + size], tolerance)
        batch.follow(abs(end.position(end.extent) - end.beyond.centre))
        starts += batch.arrived()
        logs += batch.logs.tolist()
    return starts, np.array(logs)


class _Batch:
    """Each lambda has come to its own `u`. The first columns of its unitary frame span the solutions,
    whose log determinant in that basis is `logs` more than that of the far field's modes."""

    def __init__(self, tail: Tail, subspaces: Sequence[Subspace], tolerance: float) -> None:
        self.tail, self.subspaces, self.tolerance = tail, subspaces, tolerance
        self.k = len(subspaces[0].rates)
        self.series = np.array([tail.series(subspace.lam) for subspace in subspaces], complex)
        self.traces = np.array([subspace.rates.sum() for subspace in subspaces])
        self.frames, self.logs = self._framed(np.array([subspace.frame for subspace in subspaces]))
        self.u = np.zeros(len(subspaces))

    def follow(self, cut: float) -> None:
        tail, separations = self.tail, np.array([s.separation for s in self.subspaces])
        last = (tail.start / cut) ** (1 / tail.root)
        if (bessel := bessel_of(tail)) and self.k == len(bessel.slopes):
            columns, logs = bessel.solutions(self.series[:, 0], self.frames[..., : self.k], cut)
            if (known := np.isfinite(logs)).any():
                self.frames[known], turns = self._framed(columns[known])
                self.logs[known] += logs[known] + turns
                self.u[known] = last
        steps = np.minimum(separations * tail.start / _APART, 1) ** (1 / tail.root)
        for _ in range(_MOST_STEPS):
            if not (own := np.flatnonzero(self.u < last)).size:
                return
            ahead = np.minimum(self.u[own] + steps[own], last)
            with np.errstate(all="ignore"):
                slopes, gains, excess = self._step(own, ahead)
            factors = np.clip(0.8 * np.maximum(excess, 1e-30) ** (-1 / _DEGREE), 0.3, 3)
            steps[own], good = (ahead - self.u[own]) * factors, excess <= 1
            done, frames = own[good], self.frames[own[good]]
            self.frames[done], turns = self._framed(
                frames[..., : self.k] + frames[..., self.k :] @ slopes[good]
            )
            self.logs[done] += gains[good] + turns
            self.u[done] = ahead[good]
            steps[done] = np.minimum(steps[done], self.u[done] * (_WIDEST ** (1 / tail.root) - 1))
        lam = self.subspaces[int(self.u.argmin())].lam
        raise ConvergenceError(
            f"At lambda = {show(lam)} the solutions oscillate too often in "
            f"the algebraic tail at the {SIDE_NAMES[tail.side]} end. Eigenvalues may accumulate at the "
            "edge of the essential spectrum: keep further from it."
        )

    def arrived(self) -> list[Subspace]:
        """Each limit is turned along with its frame, by as little as can be, and so keeps its rates."""
        k, found = self.k, []
        starts = self._framed(np.array([subspace.frame for subspace in self.subspaces]))[0]
        for old, start, now, series in zip(
            self.subspaces, starts, self.frames, self.series, strict=True
        ):
            rotation = np.zeros_like(now)
            for part in slice(k), slice(k, None):
                left, _, right = np.linalg.svd(adjoint(now[:, part]) @ start[:, part])
                rotation += now[:, part] @ left @ right @ adjoint(start[:, part])
            bases, limit = (
                Bases(now[:, :k], adjoint(now[:, :k])),
                rotation @ series[0] @ adjoint(rotation),
            )
            found.append(Subspace(old.lam, bases, old.rates, old.other_rates, limit=limit))
        return found

    def _framed(self, columns: Array) -> tuple[Array, Array]:
        unitary, triangle = np.linalg.qr(columns, "complete")
        return unitary, log_det(triangle[:, : self.k])

    def _step(self, own: Array, ahead: Array) -> tuple[Array, Array, Array]:
        """G and the gain in the log determinant at the end of the step, and its error in tolerances."""
        tail, k, here, frames = self.tail, self.k, self.u[own], self.frames[own]
        u = here[:, None] + (ahead - here)[:, None] * chebyshev.nodes(_DEGREE)
        series = adjoint(frames)[:, None] @ self.series[own] @ frames[:, None]
        first, limits = here == 0, series[:, 0]
        limits[first, k:, :k] = 0  # so that G is small to its own relative accuracy
        drift = np.where(first, 0, np.trace(limits[:, :k, :k], axis1=1, axis2=2) - self.traces[own])
        changes = np.einsum("bpj,bjmn->bpmn", tail.basis(u), series[:, 1:])
        matrices = limits[:, None] + changes
        speeds = (
            -tail.side * tail.root * tail.start * (ahead - here)[:, None] / u ** (tail.root + 1)
        )
        speeds[first, 0] = 0
        distances = tail.start / ahead**tail.root
        noise = _NOISE * np.abs(limits).max(axis=(1, 2)) * distances
        graphs, errors = _riccati(matrices * speeds[..., None, None], k, self.tolerance + noise)

        rates = changes[..., :k, :k] + matrices[..., :k, k:] @ graphs
        rates = np.trace(rates, axis1=2, axis2=3) + drift[:, None]
        gains = (rates * speeds) @ chebyshev.integral(_DEGREE)[-1]
        powers, log_term = (rates @ weights for weights in _finite_part(tail.root))
        from_infinity = log_term * np.log(distances / tail.length) - tail.root * powers
        gains = np.where(first, tail.side * distances * from_infinity, gains)
        integrands = np.where(first[:, None], rates * distances[:, None], rates * speeds)
        # The finite part takes derivatives at infinity, which magnify what the series leaves out.
        allowed = self.tolerance / np.where(first, _DEGREE ** (2 * tail.root), 1)
        allowed = allowed + noise + _TIGHTEST * np.abs(integrands).max(axis=1)
        left_out = np.abs(integrands @ _last_terms().T).max(axis=1)
        excess = np.maximum(errors / (self.tolerance + noise), left_out / allowed)
        return graphs[:, -1], gains, np.nan_to_num(excess, nan=1e30)


def _riccati(matrices: Array, k: int, tolerances: Array) -> tuple[Array, Array]:
    """G' = c + d G - G a - G b G from G = 0, at the nodes, with its error, for [[a, b], [c, d]]."""
    count, rest = len(matrices), matrices.shape[-1] - k
    graphs, size = np.zeros((count, _DEGREE + 1, rest, k), complex), rest * k
    if not size:
        return graphs, np.zeros(count)
    a, b, c, d = (
        matrices[:, 1:, i, j]
        for i in (slice(k), slice(k, None))
        for j in (slice(k), slice(k, None))
    )
    derivative, nodes = chebyshev.derivative(_DEGREE)[1:, 1:], np.arange(_DEGREE)
    constant = np.kron(derivative, np.eye(size)).reshape(_DEGREE, size, _DEGREE, size) + 0j
    changes, own = np.full(count, np.inf), np.arange(count)
    for _ in range(_MOST_ITERATIONS):
        g = graphs[own, 1:]
        inner, outer = a[own] + b[own] @ g, d[own] - g @ b[own]
        residual = np.einsum("pq,bqij->bpij", derivative, g) - (c[own] + d[own] @ g - g @ inner)
        local = np.einsum("bpim,jl->pbijml", outer, np.eye(k)) - np.einsum(
            "im,bplj->pbijml", np.eye(rest), inner
        )
        jacobian = np.tile(constant, (len(own), 1, 1, 1, 1))
        jacobian[:, nodes, :, nodes] -= local.reshape(_DEGREE, len(own), size, size)
        step = np.linalg.solve(
            jacobian.reshape(len(own), -1, _DEGREE * size), residual.reshape(len(own), -1, 1)
        )
        graphs[own, 1:] -= step.reshape(g.shape)
        changes[own] = np.abs(step).max(axis=(1, 2))
        if not (own := np.flatnonzero((changes > tolerances) & (changes < _STEEPEST))).size:
            break
    tails = np.abs(np.einsum("qp,bpij->bqij", _last_terms(), graphs)).max(axis=(1, 2, 3))
    return graphs, np.maximum(tails, changes)


def _last_terms() -> Array:
    return chebyshev.transform(_DEGREE)[-2:]


@cache
def _finite_part(root: int) -> tuple[Array, Array]:
    """Weights on the values of f = sum of f_j u**j. The first give the sum of f_j / (j - root) over the
    other j above 0, which is the finite part of the integral of f / u**(root + 1). The second give f_root."""
    powers, log_term = np.zeros((2, _DEGREE + 1))
    for m in range(_DEGREE + 1):
        terms: Array = Chebyshev.basis(m, domain=[0, 1]).convert(kind=Polynomial).coef
        powers[m] = sum(
            Fraction(round(f), j - root) for j, f in enumerate(terms) if j not in (0, root)
        )
        log_term[m] = terms[root] if m >= root else 0
    return powers @ chebyshev.transform(_DEGREE), log_term @ chebyshev.transform(_DEGREE)
