"""The parts of a system that are coupled both ways. Its eigenvalues are those of its parts."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bvevans.linalg.dense import balancing, irreducible
from bvevans.problem.ends import Wall
from bvevans.problem.system import System
from bvevans.support.arguments import Array
from bvevans.verdict.scales import Scales, batches, nodes

LARGE = 24  # from this n on, an eigendecomposition is dear
_ARBITRARY = 0.7390851 + 0.3183099j  # a lambda at which no entry vanishes by accident
_WORST_BASIS, _UNCOUPLED = 1e5, 1e-9  # a basis up to that condition leaves less than this of a zero


@dataclass(frozen=True, eq=False)
class Block:
    """Some components of W. `rows` picks their conditions at each wall, and `k` of their solutions
    meet the condition at the right end. With a `change`, the components are those of change @ W."""

    system: System
    indices: Array
    rows: tuple[Array, ...]
    k: int
    change: tuple[Array, Array] | None = None  # and its inverse

    @property
    def n(self) -> int:
        return len(self.indices)

    def part(self, matrices: Array) -> Array:
        if self.change:
            return self.change[0][self.indices] @ matrices @ self.change[1][:, self.indices]
        whole = self.n == self.system.size
        return matrices if whole else matrices.take(self.indices, -2).take(self.indices, -1)

    def matrices(self, x: Array, lam: complex) -> Array:
        return self.part(self.system.sampler.matrices(x, lam))

    def conditions(self, index: int, lam: complex) -> Array:
        conditions = self.system.ends[index].conditions
        assert conditions is not None
        return conditions(lam)[np.ix_(self.rows[index], self.indices)]

    def alone(self) -> System:
        """As a system of its own."""
        whole = self.system
        if self.n == whole.size:
            return whole
        left, right = (
            wall and Wall(wall.x, partial(self.conditions, index))
            for index, wall in enumerate(whole.walls)
        )
        return whole._restricted(self.part, left, right)


def blocks_of(system: System, scales: Scales) -> list[Block]:
    """The open right half plane must be free of essential spectrum."""
    lam, pattern = _ARBITRARY * scales.rate, np.zeros((system.size, system.size), bool)
    x = nodes(system, 1 if system.size < LARGE else 8)[0]
    for part in batches(x, system.size):
        pattern |= system.sampler.matrices(part, lam).any(axis=0)
    used = [end.conditions(lam) != 0 if end.conditions else pattern[:0] for end in system.ends]
    for rows in used:
        pattern |= rows.T @ rows

    def block(indices: Array) -> Block | None:
        rows = tuple(np.flatnonzero(own[:, indices].any(axis=1)) for own in used)
        allowed = []
        for end, own in zip(system.ends, rows, strict=True):
            rates = np.linalg.eigvals(end.limit(lam)[np.ix_(indices, indices)])
            decaying = np.count_nonzero(end.side * (rates.real + end.weight) < 0)
            allowed.append(len(indices) - len(own) if end.conditions else decaying)
        return (
            Block(system, indices, rows, int(allowed[1])) if sum(allowed) == len(indices) else None
        )

    found = [block(indices) for indices in irreducible(pattern)]
    if all(found) and not system.is_singular:  # its ends belong to the whole of A
        return list(filter(None, found))
    every_row = tuple(np.arange(len(rows)) for rows in used)
    return [Block(system, np.arange(system.size), every_row, system.stable_dimension(lam))]


def hidden_blocks(block: Block, scales: Scales) -> list[Block]:
    """Those that show only after a constant change of the unknowns. Such a change costs digits at large
    lambda, so they serve to understand the zeros near the origin, and not for the search."""
    system, rng = block.system, np.random.default_rng(0)
    if block.n >= LARGE or any(system.walls) or system.is_singular:
        return [block]
    x = nodes(system, 8)[0]
    samples = np.concatenate([block.matrices(x, factor * scales.rate) for factor in (0.7, -1.9)])
    scale = balancing(np.abs(samples).max(axis=0))
    samples = samples * scale / scale[:, None]
    samples = samples.real if system.is_real else samples
    # What all the samples leave invariant is spanned by eigenvectors of any mixture of them.
    first, second = (
        np.tensordot(rng.standard_normal((2, len(samples))), samples, 1) / np.abs(samples).max()
    )
    rates, vectors = np.linalg.eig(first + first @ second / len(samples) ** 0.5)
    if np.linalg.cond(vectors) > _WORST_BASIS:
        return [block]
    sizes = np.abs(np.linalg.solve(vectors, samples @ vectors)).max(axis=0)
    pattern = sizes > _UNCOUPLED * sizes.max()
    if system.is_real:  # conjugate vectors stay together, as their real and imaginary parts
        pattern |= rates[:, None] == rates.conj()
        vectors = np.where(rates.imag < 0, vectors.imag, vectors.real)
    if len(groups := irreducible(pattern)) == 1:
        return [block]
    embedding = np.eye(system.size)[:, block.indices]
    change = np.linalg.inv(vectors) / scale @ embedding.T, embedding * scale @ vectors
    return [replace(block, indices=group, change=change) for group in groups]
