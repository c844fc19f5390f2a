"""Energy estimates for second-order systems, v'' = C v' + (B0 + lam B1 + lam^2 B2) v with W = (v, v').

Multiplying by v and integrating bounds lambda by the largest eigenvalues of a few Hermitian matrices
at each x. That is far cheaper than tracking when n is large, and it also serves where infinitely many
eigenvalues lie on the axis, as for a string between walls.
"""

from collections.abc import Iterator

import numpy as np

from bvevans.linalg.dense import adjoint, balancing
from bvevans.problem.sampling import Expansion
from bvevans.support.arguments import Array
from bvevans.verdict.blocks import LARGE, Block
from bvevans.verdict.exclusion.boxes import Box
from bvevans.verdict.scales import Scales, nodes

_EXACT = 1e-12  # how well an identity must hold to be taken for a structure
_MARGIN = 1.1  # for the largest value lying between two samples
_ANGLES = np.array([0, 0.7, 1.0, 1.2, 1.4])  # the directions in which lambda is bounded
_SWEEPS = 8  # that even out what balancing by powers of two leaves
_FLATTEST = 0.4  # a box is at least this high for its width, to keep its sides off the eigenvalues


class _NotOfThatForm(Exception):
    pass


def energy_box(block: Block, scales: Scales, modes: int) -> Box | None:
    """It holds every eigenvalue with a positive real part. None if the block has no such form.

    Each unknown has so many transverse `modes`.
    """
    for bound in (_diffusive, _conservative):
        try:
            scale = _evened(_coefficients(block, scales), modes)
            terms = _coefficients(block, scales)
            right, height = bound(
                block, ([m * scale / scale[:, None] for m in one] for one in terms)
            )
        except _NotOfThatForm:
            continue
        right = max(_MARGIN * right, scales.rate)
        height = max(_MARGIN * height, _FLATTEST * right)
        return Box(0.0, float(right), -float(height), float(height))
    return None


def _evened(coefficients: Iterator[list[Array]], modes: int) -> Array:
    """Units for the unknowns in which each drives the others as strongly as it is driven."""
    sizes = np.zeros(())
    for _, constant, linear, quadratic in coefficients:
        inertia = np.sqrt(np.abs(linear.diagonal()) + np.abs(quadratic.diagonal()))
        _require(inertia.all())
        sizes = np.maximum(sizes, np.abs(constant) / np.outer(inertia, inertia))
    modes = 1 if len(sizes) % modes else modes
    count = len(sizes) // modes
    sizes = sizes.reshape(count, modes, count, modes).max(axis=(1, 3)) * (1 - np.eye(count))
    scale = balancing(sizes)
    for _ in range(_SWEEPS):
        squares = (sizes * scale / scale[:, None]) ** 2
        driven, driving = squares.sum(axis=1), squares.sum(axis=0)
        scale = (
            scale * np.divide(driven, driving, np.ones(count), where=driven * driving > 0) ** 0.125
        )
    return np.repeat(scale, modes)


def _diffusive(block: Block, coefficients: Iterator[list[Array]]) -> tuple[float, float]:
    """B1 is constant, diagonal and positive. With w = sqrt(B1) v, the equation is
    lam w = D w'' + c w' + b w, and what c w' can add is bounded by what D w'' takes away."""
    angles = np.append(_ANGLES, [] if block.system.is_real else -_ANGLES[1:])
    bounds, first = np.zeros(len(angles)), None
    for convection, constant, linear, quadratic in coefficients:
        first = first or (linear, convection)
        root = np.sqrt(linear.diagonal().real.clip(0))
        _require(root.all() and not quadratic.any() and _same(linear, np.diag(root**2), first[0]))
        potential = -constant / np.outer(root, root)
        # A constant, real, diagonal part only turns lambda, unless it works against a wall.
        steady = np.diag(first[1].diagonal().real) * (not any(block.system.walls))
        for index, angle in enumerate(angles):
            turn = np.exp(-1j * angle) if angle else 1.0
            drift = (turn * convection - np.cos(angle) * steady) / root[:, None]
            total = _hermitian(turn * potential) + drift @ adjoint(drift) / (4 * np.cos(angle))
            bounds[index] = max(bounds[index], np.linalg.eigvalsh(total)[-1])
    heights = [
        bounds[side] / np.sin(_ANGLES[1:]) for side in (angles > 0, angles < 0) if side.any()
    ]
    return bounds[0], max(height.min() for height in heights)


def _conservative(block: Block, coefficients: Iterator[list[Array]]) -> tuple[float, float]:
    """B0 is Hermitian, and nothing feeds energy in. Then only -B0 / B2 can make |lam|^2 of a growing
    mode. Without B2, as for Schrodinger's equation, i B1 is definite and there is no such mode."""
    bound, kinds = 0.0, set()
    for convection, constant, linear, quadratic in coefficients:
        _require(not convection.any() and all(_same(m, adjoint(m)) for m in (constant, quadratic)))
        if not quadratic.any():
            signs = np.sign(np.linalg.eigvalsh(1j * linear))
            _require(_same(linear, -adjoint(linear)) and signs.all())
            kinds |= set(signs.tolist())
            continue
        masses, basis = np.linalg.eigh(quadratic)
        damping = np.linalg.eigvalsh(_hermitian(linear))[0]
        _require(masses[0] > 0 and damping >= -_EXACT * np.abs(linear).max())
        basis = basis / np.sqrt(masses)
        bound = max(bound, np.linalg.eigvalsh(-adjoint(basis) @ constant @ basis)[-1])
        kinds.add(0)
    _require(len(kinds) == 1)
    return bound**0.5, bound**0.5


def _coefficients(block: Block, scales: Scales) -> Iterator[list[Array]]:
    """C, B0, B1 and B2 at each x in turn, for exp(weight x) v."""
    system, half = block.system, block.n // 2
    weights = {end.weight for end in system.ends if not end.conditions}
    _require(block.n == 2 * half and len(weights) <= 1 and not (any(weights) and any(system.walls)))
    weight, identity, first = max(weights, default=0.0), np.eye(half), None
    expansion = Expansion(system.sampler, scales.rate * np.array([-1.0, 1.0]))
    for x in nodes(system, 1 if block.n < LARGE else 4)[0]:
        terms = expansion.coefficients(np.array([x]))
        _require(terms is not None and terms.shape[1] <= 3)
        assert terms is not None
        terms = block.part(system.sampler.to_user(terms[0]))
        terms = np.concatenate([terms, np.zeros((3 - len(terms), block.n, block.n))])
        if first is None:
            first = terms[0, :half, half:]
            _require(first.diagonal().all() and _same(first, np.diag(first.diagonal())))
            _require_no_flux(block, scales)
        _require(_same(terms[0, :half], np.hstack([0 * first, first])))
        _require(not terms[1:, :half].any() and not terms[1:, half:, half:].any())
        slope = first.diagonal()  # v' is this times the second half of W
        convection = terms[0, half:, half:] * slope[:, None] / slope
        constant, linear, quadratic = terms[:, half:, :half] * slope[:, None]
        constant = constant - weight * convection - weight**2 * identity
        yield [convection + 2 * weight * identity, constant, linear, quadratic]


def _require_no_flux(block: Block, scales: Scales) -> None:
    """Each component of v or of v' vanishes at a wall, so integrating by parts leaves no term."""
    for index, wall in enumerate(block.system.walls):
        if wall:
            used = block.conditions(index, scales.rate * (1 + 1j)) != 0
            pinned = used.any(axis=0)
            _require(pinned.sum() == len(used) and pinned.reshape(2, -1).any(axis=0).all())


def _hermitian(matrix: Array) -> Array:
    return (matrix + adjoint(matrix)) / 2


def _same(first: Array, *others: Array) -> bool:
    return all(np.abs(first - other).max() <= _EXACT * np.abs(first).max() for other in others)


def _require(condition: object) -> None:
    if not condition:
        raise _NotOfThatForm
