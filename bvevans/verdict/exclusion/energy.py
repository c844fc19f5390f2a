"""Energy estimates for second-order systems, v'' = C v' + (B0 + lam B1 + lam^2 B2) v with W = (v, v').

Multiplying by v and integrating bounds lambda by the largest eigenvalues of a few Hermitian matrices
at each x. That is far cheaper than tracking when n is large, and it also serves where infinitely many
eigenvalues lie on the axis, as for a string between walls.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bvevans.linalg.dense import adjoint, balancing
from bvevans.support.arguments import Array
from bvevans.verdict.blocks import Block
from bvevans.verdict.exclusion import form
from bvevans.verdict.exclusion.boxes import Box
from bvevans.verdict.exclusion.form import EXACT, NotOfThatForm, require, same
from bvevans.verdict.exclusion.hardy import best_bound
from bvevans.verdict.scales import Scales

_MARGIN = 1.1  # for the largest value lying between two samples
_ANGLES = np.array([0, 0.7, 1.0, 1.2, 1.4])  # the directions in which lambda is bounded
_SWEEPS = 8  # that even out what balancing by powers of two leaves
_FLATTEST = 0.4  # a box is at least this high for its width, to keep its sides off the eigenvalues


def energy_box(block: Block, scales: Scales, modes: int) -> Box | None:
    """It holds every eigenvalue with a positive real part. None if the block has no such form.

    Each unknown has so many transverse `modes`.
    """
    if not (bounds := energy_bounds(block, scales, modes)):
        return None
    right = max(_MARGIN * bounds[0], scales.rate)
    height = max(_MARGIN * bounds[1], _FLATTEST * right)
    return Box(0.0, float(right), -float(height), float(height))


def energy_bounds(block: Block, scales: Scales, modes: int) -> tuple[float, float] | None:
    """On the real part of such an eigenvalue, and on the size of its imaginary part."""
    points = form.points_of(block)

    def terms(scale: Array) -> Iterator[list[Array]]:
        for one in form.coefficients(block, scales, points):
            yield [m * scale / scale[:, None] for m in one]

    for bound in (_diffusive, _conservative, _indefinite):
        try:
            scale = _evened(form.coefficients(block, scales, points), modes)
            form.require_no_flux(block, scales)
            if block.system.is_singular:
                return best_bound(partial(bound, block), block.system, points, list(terms(scale)))
            return bound(block, terms(scale))
        except NotOfThatForm:
            continue
    return None


def _evened(coefficients: Iterator[list[Array]], modes: int) -> Array:
    """Units for the unknowns in which each drives the others as strongly as it is driven."""
    sizes = np.zeros(())
    for _, constant, linear, quadratic in coefficients:
        inertia = np.sqrt(np.abs(linear.diagonal()) + np.abs(quadratic.diagonal()))
        if not inertia.any():  # lambda turns the unknowns into each other
            inertia, constant = np.abs(linear * linear.T).max(axis=1) ** 0.25, linear
        require(inertia.all())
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
    """B1 is diagonal and positive, and constant if there is a C. With w = sqrt(B1) v, it is
    lam w = D w'' + c w' + b w, and what c w' can add is bounded by what D w'' takes away."""
    angles = np.append(_ANGLES, [] if block.system.is_real else -_ANGLES[1:])
    bounds, first = np.zeros(len(angles)), None
    for convection, constant, linear, quadratic in coefficients:
        first = first or (linear, convection)
        root = np.sqrt(linear.diagonal().real.clip(0))
        require(root.all() and not quadratic.any() and same(linear, np.diag(root**2)))
        require(same(linear, first[0]) or not (convection.any() or first[1].any()))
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
        require(not convection.any() and all(same(m, adjoint(m)) for m in (constant, quadratic)))
        if not quadratic.any():
            signs = np.sign(np.linalg.eigvalsh(1j * linear))
            require(same(linear, -adjoint(linear)) and signs.all())
            kinds |= set(signs.tolist())
            continue
        masses, basis = np.linalg.eigh(quadratic)
        damping = np.linalg.eigvalsh(_hermitian(linear))[0]
        require(masses[0] > 0 and damping >= -EXACT * np.abs(linear).max())
        basis = basis / np.sqrt(masses)
        bound = max(bound, np.linalg.eigvalsh(-adjoint(basis) @ constant @ basis)[-1])
        kinds.add(0)
    require(len(kinds) == 1)
    return bound**0.5, bound**0.5


def _indefinite(block: Block, coefficients: Iterator[list[Array]]) -> tuple[float, float]:
    """B0 is Hermitian and i B1 is constant, Hermitian and indefinite, as for a standing wave of the
    nonlinear Schrodinger equation. A growing mode then has as much mass in the part of v where i B1 is
    positive as in the rest. Multiplying by just one part bounds lambda by what couples the two.
    A uniform damping, as in the Lugiato-Lefever equation, only moves lambda to the left."""
    coupling, well, first, damping = 0.0, -np.inf, None, 0.0
    for convection, constant, linear, quadratic in coefficients:
        if first is None and linear.any():
            lossy = constant - _hermitian(constant)
            damping = max(float(np.vdot(linear, lossy).real / np.vdot(linear, linear).real), 0.0)
        first, constant = linear if first is None else first, constant - damping * linear
        require(not convection.any() and not quadratic.any() and same(constant, adjoint(constant)))
        require(same(first, linear, -adjoint(linear)))
        masses, basis = np.linalg.eigh(1j * linear)
        k = np.count_nonzero(masses < 0)
        require(0 < k < len(masses) and np.abs(masses).min() > EXACT * np.abs(masses).max())
        basis = basis / np.sqrt(np.abs(masses))
        potential = -adjoint(basis) @ constant @ basis
        coupling = max(coupling, float(np.linalg.norm(potential[:k, k:], 2)))
        for part in potential[:k, :k], potential[k:, k:]:
            well = max(well, float(np.linalg.eigvalsh(part)[-1]))
    return float(max(coupling - damping, 0)), float(max(well + coupling, 0))


def _hermitian(matrix: Array) -> Array:
    return (matrix + adjoint(matrix)) / 2
