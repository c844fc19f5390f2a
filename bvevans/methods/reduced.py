"""Leaving out the fast modes that the wave hardly stirs, when only the zeros of D are wanted.

If the limit of A falls into orthogonal blocks, as transverse Fourier modes do, A is replaced by its limit
outside the slow ones. A block may go only if it decays so fast, against all that the wave does to it,
that it can hold no eigenvalue. How many more must stay follows from the accuracy, so the levels that
judge the mesh judge this too.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvevans.farfield import Subspace
from bvevans.farfield.blocks import Blocks
from bvevans.farfield.subspace import Bases
from bvevans.linalg.dense import adjoint, log_det, product
from bvevans.methods.interface import Carried, Carrier, Rates, Task
from bvevans.problem.sampling import real_if_close
from bvevans.support.arguments import Array

_RING = 1.5 * np.exp(
    2j * np.pi * np.arange(8) / 8
)  # holds the region, in the unit of its expansion
_STEADY = 0.6  # the least rate of a fast block on that ring, against its largest
_CONTRACTION = 0.6  # of the coupling among the fast blocks, against their decay
_WORTHWHILE = 0.85  # of n
_FELT = 1e-2  # a deviation of A, against its largest, at which the coupling is looked at
_MIXED = 1e-9  # of a column of a frame, in the blocks that it does not belong to


@dataclass(frozen=True)
class Ranking:
    """`columns` of the unitary `basis`, block by block. Keeping the first j blocks leaves an error of
    about `errors[j]` in the zeros."""

    basis: Array
    columns: list[Array]
    errors: Array

    @classmethod
    def of(cls, task: Task, blocks: Blocks) -> "Ranking | None":
        lams = task.expansion.centre + task.expansion.unit * _RING
        rings = [blocks.of(task.end.limit(lam)) for lam in lams]
        if any(ring is None for ring in rings):
            return None
        parts = [np.linalg.eigvals(own) for own in zip(*rings, strict=True)]
        rates = np.hstack([np.abs(own.real + task.end.weight).min(axis=2) for own in parts])
        columns = [own for group in blocks.groups for own in group]
        order = np.argsort(rates.min(axis=0), kind="stable")
        rates, steady = (
            rates.min(axis=0)[order],
            (rates.min(axis=0) > _STEADY * rates.max(axis=0))[order],
        )
        first = int(np.flatnonzero(~steady).max(initial=0)) + 1
        if first > _WORTHWHILE * len(order):
            return None
        coupling = _coupling(task, blocks, lams)[np.ix_(order, order)]
        while first < len(order) and not _contracts(coupling[first:, first:], rates[first:]):
            first += 1
        # What the slow blocks force in each fast one, and what they feel of it.
        rest = np.diag(rates[first:]) - coupling[first:, first:]
        driven = np.linalg.solve(rest, coupling[first:, :first].max(axis=1, initial=0))
        driving = np.linalg.solve(rest.T, coupling[:first, first:].max(axis=0, initial=0))
        tails = np.cumsum((rates[first:] * driven * driving)[::-1])[::-1] * task.end.survey.unit
        return cls(
            blocks.basis, [columns[i] for i in order], np.r_[np.full(first, np.inf), tails, 0]
        )

    def kept(self, accuracy: float, before: int) -> Array | None:
        """The basis of the blocks that stay, which are more than `before` columns. None for all."""
        sizes = np.cumsum([0, *map(len, self.columns)])
        count = int(((self.errors <= accuracy) & (sizes > min(before, sizes[-1] - 1))).argmax())
        if sizes[count] > _WORTHWHILE * sizes[-1]:
            return None
        return self.basis[:, np.concatenate(self.columns[:count])]


def reduced_task(task: Task, basis: Array) -> Task:
    """For the equation in the span of the `basis`."""
    limit, rates, expansion = task.end.limit, task.rates(), copy.copy(task.expansion)
    size = basis.shape[1]

    def project(matrices: Array) -> Array:
        return adjoint(basis) @ (matrices @ basis)

    def slowest(rows: Array) -> Array:
        return np.take_along_axis(rows, np.abs(rows.real).argsort()[..., :size], -1)

    sampler = task.sampler.mapped(project)
    sampler.rate_unit, expansion.sampler = task.sampler.rate_unit, sampler
    panels = None if rates.panels is None else slowest(rates.panels)
    few = Rates(slowest(rates.far), slowest(rates.near), rates.gap, panels)
    real = task.real and np.isrealobj(basis)
    return replace(
        task,
        end=replace(task.end, limit=lambda lam: project(limit(lam))),
        k=task.k * size // task.n,
        rates=lambda: few,
        coefficients=replace(
            task.coefficients, n=size, real=real, sampler=sampler, expansion=expansion
        ),
    )


class Reduced(Carrier):
    """`prepare` makes the method's own carrier, for the equation in the span of the `basis`."""

    def __init__(self, task: Task, basis: Array, prepare: Callable[[Task], Carrier]) -> None:
        self.basis, self._task, self.size = basis, task, basis.shape[1]
        self.accuracy = task.accuracy
        self.inner = prepare(reduced_task(task, basis))

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        parts = [self._slow_part(subspace) for subspace in subspaces]
        done = []
        for subspace, (_, own, turn), one in zip(
            subspaces, parts, self.inner.carry([p[0] for p in parts]), strict=True
        ):
            frame = subspace.frame.astype(complex) if turn is None else subspace.frame @ turn
            frame[:, own] = product(self.basis, one.frame)
            log = one.log_factor - (0 if turn is None else complex(log_det(turn)))
            done.append(Carried(frame, log, replace(one.record, equations=self.size)))
        return done

    def _slow_part(self, subspace: Subspace) -> tuple[Subspace, Array, Array | None]:
        """Which columns of the frame it is, after a unitary turn if they mix the blocks."""
        slow, turn, rates = product(adjoint(self.basis), subspace.frame), None, subspace.rates
        sizes = np.linalg.norm(slow, axis=0)
        if np.minimum(sizes, np.abs(1 - sizes)).max(initial=0) > _MIXED:
            turn = adjoint(np.linalg.svd(slow)[2])
            sizes = np.linalg.norm(slow := slow @ turn, axis=0)
            whole = subspace.frame @ turn[:, sizes > 0.5]
            rates = np.zeros_like(rates)
            rates[sizes > 0.5] = np.linalg.eigvals(
                adjoint(whole) @ self._task.end.limit(subspace.lam) @ whole
            )
        own = sizes > 0.5
        bases = Bases(slow[:, own], adjoint(slow[:, own]))
        return Subspace(subspace.lam, bases, rates[own], np.empty(0)), own, turn


def _coupling(task: Task, blocks: Blocks, lams: Array) -> Array:
    """The most that the wave takes from each block to each, in the eigenvectors of the limit."""
    end, survey = task.end, task.end.survey
    x = end.inside(survey.distances)
    places = np.unique(
        [survey.deviations.argmax(axis=1), np.full(len(x), x.shape[1] // 2)]
        + np.arange(len(x)) * x.shape[1]
    )
    x = x.ravel()[places[survey.deviations.ravel()[places] >= _FELT * survey.deviations.max()]]
    starts = np.cumsum([0, *(len(own) for group in blocks.groups for own in group)])[:-1]
    largest, seen = np.zeros((len(starts),) * 2), None
    for lam in lams[[0, 2, 4]]:
        limit = end.limit(lam.real if not lam.imag else lam)
        change = task.sampler.matrices(x[:1], lam)[0] - limit
        if seen is not None and np.abs(change - seen).max() <= 1e-12 * np.abs(limit).max():
            break  # the wave does the same at every lambda
        seen, reduced = change, blocks.of(limit)
        assert reduced is not None
        vectors = [np.linalg.eig(own)[1] for own in reduced]
        inverses = [np.linalg.pinv(own) for own in vectors]
        for point in x[:, None]:
            change = real_if_close(task.sampler.matrices(point, lam)[0] - limit)
            change = product(product(adjoint(blocks.basis), change), blocks.basis)
            change = _blockwise(
                inverses, _blockwise([v.swapaxes(1, 2) for v in vectors], change.T).T
            )
            squares = np.add.reduceat(np.add.reduceat(np.abs(change) ** 2, starts, 0), starts, 1)
            largest = np.maximum(largest, np.sqrt(squares))
    return largest


def _blockwise(factors: list[Array], matrix: Array) -> Array:
    """The block diagonal matrix of the factors, times this one."""
    rows = np.split(matrix, np.cumsum([own.shape[0] * own.shape[1] for own in factors])[:-1])
    parts = [
        own @ part.reshape(*own.shape[:2], -1) for own, part in zip(factors, rows, strict=True)
    ]
    return np.vstack([part.reshape(-1, matrix.shape[1]) for part in parts])


def _contracts(coupling: Array, rates: Array) -> bool:
    """In the mean square over x, a mode answers a force by at most the inverse of its rate."""
    scaled = coupling / np.sqrt(np.outer(rates, rates))
    return bool(np.sqrt(scaled.sum(axis=0).max() * scaled.sum(axis=1).max()) < _CONTRACTION)
