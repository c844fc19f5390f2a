"""The parts of a system that are coupled both ways. Its eigenvalues are those of its parts."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bvevans.linalg.dense import irreducible
from bvevans.problem.ends import Wall
from bvevans.problem.system import System
from bvevans.support.arguments import Array
from bvevans.verdict.scales import Scales, batches, nodes

LARGE = 24  # from this n on, an eigendecomposition is dear
_ARBITRARY = 0.7390851 + 0.3183099j  # a lambda at which no entry vanishes by accident


@dataclass(frozen=True, eq=False)
class Block:
    """Some components of W. `rows` picks their conditions at each wall, and `k` of their solutions
    meet the condition at the right end."""

    system: System
    indices: Array
    rows: tuple[Array, ...]
    k: int

    @property
    def n(self) -> int:
        return len(self.indices)

    def part(self, matrices: Array) -> Array:
        whole = self.n == self.system.n
        return matrices if whole else matrices[..., self.indices[:, None], self.indices]

    def matrices(self, x: Array, lam: complex) -> Array:
        return self.part(self.system.sampler.matrices(x, lam))

    def conditions(self, index: int, lam: complex) -> Array:
        conditions = self.system.ends[index].conditions
        assert conditions is not None
        return conditions(lam)[np.ix_(self.rows[index], self.indices)]

    def alone(self) -> System:
        """As a system of its own."""
        whole = self.system
        if self.n == whole.n:
            return whole
        left, right = (
            wall and Wall(wall.x, partial(self.conditions, index))
            for index, wall in enumerate(whole.walls)
        )
        options: dict[str, Any] = {
            "domain": whole.domain,
            "left": left,
            "right": right,
            "jumps": [x for end in whole.ends for x in end.position(end.jumps)],
            "weight": tuple(whole.weights),
            "matching_point": whole.matching_point,
            "vectorized": True,
        }
        if not whole.sampler.polynomial:
            return System(self.matrices, **options)
        return System.polynomial(
            lambda x: self.part(whole.sampler.terms(x)).swapaxes(0, 1), **options
        )


def blocks_of(system: System, scales: Scales) -> list[Block]:
    """The open right half plane must be free of essential spectrum."""
    lam, pattern = _ARBITRARY * scales.rate, np.zeros((system.n, system.n), bool)
    x = nodes(system, 1 if system.n < LARGE else 8)[0]
    for part in batches(x, system.n):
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
    if all(found):
        return list(filter(None, found))
    every_row = tuple(np.arange(len(rows)) for rows in used)
    return [Block(system, np.arange(system.n), every_row, system.stable_dimension(lam))]
