"""A system as v'' = C v' + (B0 + lam B1 + lam^2 B2) v with W = (v, v'), in the user's x.

The energy estimates need that form, and ends at which integrating by parts leaves no term.
"""

from collections.abc import Iterator

import numpy as np

from bvevans.linalg.dense import adjoint
from bvevans.problem.sampling import Expansion
from bvevans.support.arguments import Array
from bvevans.verdict.blocks import LARGE, Block
from bvevans.verdict.scales import Scales, batches, nodes

EXACT = 1e-12  # how well an identity must hold to be taken for a structure
_NEAREST = 1e-4  # lengths from a singular point; nearer, round-off in its pole drowns the rest
_FAR = 2 ** np.arange(0, 10.1, 0.5)  # multiples of the distance to the cut of an end at infinity
_SAME = 1e-9  # coefficients at two linked ends, which the user's formula gives less exactly


class NotOfThatForm(Exception):
    pass


def points_of(block: Block) -> Array:
    """Where the coefficients are taken. Beyond a cut they go on, as far as A has values."""
    system = block.system
    x = system.chart.position(nodes(system, 1 if block.n < LARGE else 4)[0])
    if system.linked:
        return np.append(x, system.linked.a + system.linked.b - x[::-1])
    for end, own in zip((system.left, system.right), system.ends, strict=True):
        if own.beyond or end and np.isinf(end.x) and own.is_wall:
            far = system.chart.position(own.position(own.extent * _FAR))
            valid = np.isfinite(system.written.glance(far, system.probes[0], None)).all(
                axis=(1, 2, 3)
            )
            x = np.append(x, far[valid])
    for pole in system.poles:
        x = x[np.abs(x - pole) > _NEAREST * abs(system.matching_point - pole)]
    return np.sort(x)


def coefficients(block: Block, scales: Scales, points: Array) -> Iterator[list[Array]]:
    """C, B0, B1 and B2 at each of the points in turn, for exp(weight x) v."""
    system = block.system
    sampler, half = system.written, (system.n if system.linked else block.n) // 2
    weights = {a for a, end in zip(system.weights, system.ends, strict=True) if not end.conditions}
    require(len(weights) <= 1 and not (any(weights) and any(system.walls)))
    require(half and not (system.n if system.linked else block.n) % 2)
    weight, identity, first = max(weights, default=0.0), np.eye(half), None
    expansion = Expansion(sampler, scales.rate * np.array([-1.0, 1.0]))

    def each_point() -> Iterator[Array]:
        for x in batches(points, 2 * system.size):
            terms = expansion.coefficients(x)
            require(terms is not None and terms.shape[1] <= 3)
            assert terms is not None
            yield from sampler.to_user(terms)

    for terms in each_point():
        terms = terms if system.linked else block.part(terms)
        terms = np.concatenate([terms, np.zeros((3 - len(terms), 2 * half, 2 * half))])
        if first is None:
            first = terms[0, :half, half:]
            require(first.diagonal().all() and same(first, np.diag(first.diagonal())))
        require(same(terms[0, :half], np.hstack([0 * first, first])))
        require(not terms[1:, :half].any() and not terms[1:, half:, half:].any())
        slope = first.diagonal()  # v' is this times the second half of W
        convection = terms[0, half:, half:] * slope[:, None] / slope
        constant, linear, quadratic = terms[:, half:, :half] * slope[:, None]
        constant = constant - weight * convection - weight**2 * identity
        yield [convection + 2 * weight * identity, constant, linear, quadratic]


def require_no_flux(block: Block, scales: Scales) -> None:
    """Each component of v or of v' vanishes at a wall, or comes back at the linked end."""
    system, lam = block.system, scales.rate * (1 + 1j)
    if system.linked:
        rows, half = system.linked.conditions(lam, system.n), system.n // 2
        allowed = np.linalg.qr(adjoint(rows), "complete")[0][:, system.n :].reshape(2, 2, half, -1)
        for (v, slope), (other, other_slope) in zip(*allowed.swapaxes(1, 2), strict=True):
            flux = np.outer(v.conj(), slope), np.outer(other.conj(), other_slope)
            require(np.abs(flux[0] - flux[1]).max() <= _SAME * np.abs(flux).max() + EXACT**2)
        require(np.array_equal(rows, system.linked.conditions(2 * lam, system.n)))
        return
    for index, end in enumerate(system.ends):
        if end.is_wall:
            used = block.conditions(index, lam) != 0
            pinned = used.any(axis=0)
            require(pinned.sum() == len(used) and pinned.reshape(2, -1).any(axis=0).all())
        elif end.conditions:
            require(block.k == block.n // 2)


def same(first: Array, *others: Array) -> bool:
    return all(np.abs(first - other).max() <= EXACT * np.abs(first).max() for other in others)


def require(condition: object) -> None:
    if not condition:
        raise NotOfThatForm
