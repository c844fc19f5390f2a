"""Whether the spectrum is its own mirror image in the imaginary axis.

It is if some matrix S turns the solutions at lambda into those of one of three other problems at
-conj(lambda): the conjugate one, the conjugate one with x reflected, or the adjoint one. The first two
hold for a reversible equation and the third for a Hamiltonian one. S solves linear equations.
"""

import numpy as np

from bvevans.linalg.dense import adjoint, balancing
from bvevans.support.arguments import Array
from bvevans.verdict.blocks import Block
from bvevans.verdict.scales import Scales, nodes

_ARBITRARY = 0.7390851 + 0.3183099j, 2.3025851 - 1.4142136j  # values of lambda, in natural rates
_SAMPLES = 24  # of x
_EXACT = 1e-8  # a computed profile is symmetric to a hundredth of this
_INVERTIBLE = 1e-6  # the least singular value of S, against the largest
_LARGEST = 16  # the order of S, beyond which its equations are too many
_DIFFERENCE = 1e-6  # the step for a derivative, in widths of the wave


def is_reversible(block: Block, scales: Scales, modes: int) -> bool:
    """Each component of W stands for so many transverse `modes`, on which S acts alike."""
    if block.n % modes or block.n > _LARGEST * modes:
        return False
    x, deviations = nodes(block.system)
    weights = np.cumsum(deviations * np.abs(np.gradient(x)) ** 0.5 + 1e-300)
    x = x[np.searchsorted(weights, weights[-1] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)]
    lams = [scales.rate * lam for lam in _ARBITRARY]
    if any(all(_is_like(block, x, x, lam, modes, dual) for lam in lams) for dual in (False, True)):
        return True
    centre = _centre(block, scales, x)
    return centre is not None and all(
        _is_like(block, x, 2 * centre - x, lam, modes, False) for lam in lams
    )


def _is_like(block: Block, x: Array, image: Array, lam: complex, modes: int, dual: bool) -> bool:
    """Whether S A(x) = B(image) S, with B of the other problem, and S maps wall to wall."""
    mirror, reflected = -lam.conjugate(), image is not x
    bounds = nodes(block.system, 16)[0][[0, -1]]
    own, other = block.matrices(x, lam), block.matrices(image.clip(*bounds), mirror).conj()
    other = -other.swapaxes(1, 2) if dual else -other if reflected else other
    size, rng = block.n // modes, np.random.default_rng(0)
    first, second = (
        np.repeat(balancing(np.abs(m).mean(axis=0)[::modes, ::modes]), modes) for m in (own, other)
    )
    own, other = own * (first / first[:, None]), other * (second / second[:, None])

    def products(rows: Array, columns: Array) -> Array:
        """rows @ S @ columns, as equations in the entries of S."""
        rows = rows.reshape(*rows.shape[:-1], size, modes)
        columns = columns.reshape(*columns.shape[:-2], size, modes, -1)
        return np.einsum("...iam,...bmj->...ijab", rows, columns).reshape(-1, size**2)

    left, right = rng.standard_normal((2, len(x), size, block.n))
    right = right.swapaxes(1, 2)
    equations = [(products(left, own @ right) - products(left @ other, right)) / np.abs(own).max()]
    for index, wall in enumerate(block.system.walls):
        if wall:
            allowed = _null_space(block.conditions(index, lam) * first)
            rows = block.conditions(index ^ reflected, mirror).conj()
            rows = (
                _null_space(rows / second).T
                if dual
                else adjoint(np.linalg.qr(adjoint(rows * second))[0])
            )
            equations.append(products(rows, allowed))
    _, sizes, vectors = np.linalg.svd(np.vstack(equations), full_matrices=False)
    solutions = vectors[sizes <= _EXACT * max(sizes[0], 1)].conj()
    found = np.linalg.svd((rng.standard_normal(len(solutions)) @ solutions).reshape(size, size))[1]
    return bool(found[-1] > _INVERTIBLE * found[0])


def _null_space(rows: Array) -> Array:
    return np.linalg.qr(adjoint(rows), "complete")[0][:, len(rows) :]


def _centre(block: Block, scales: Scales, x: Array) -> float | None:
    """The only point that x could be reflected in. The sizes of the traces of A are even about it."""
    system = block.system
    if all(end.is_wall for end in system.ends):
        return sum(end.position(end.extent) for end in system.ends) / 2
    if any(system.walls):
        return None
    bounds, lam = nodes(system, 16)[0][[0, -1]], 1j * scales.rate

    def traces(points: Array) -> Array:
        matrices = block.matrices(points.clip(*bounds), lam) * scales.width
        square = matrices @ matrices
        pairs = (
            (matrices, np.eye(block.n)),
            (matrices, matrices),
            (square, matrices),
            (square, square),
        )
        return np.abs([(a * b.swapaxes(-1, -2)).sum(axis=(1, 2)) for a, b in pairs]).T

    # The first estimate is the middle of where they change.
    points = np.unique(nodes(system, 1 if block.n <= _LARGEST else 8)[0])
    values = traces(points)
    unit = np.maximum(np.ptp(values, axis=0), _EXACT * values.max() + 1e-300)
    changes = np.abs(np.diff(values / unit, axis=0)).sum(axis=1)
    if not changes.any():
        return system.ends[0].origin
    centre, step = (
        changes @ (points[1:] + points[:-1]) / 2 / changes.sum(),
        scales.width * _DIFFERENCE,
    )
    for _ in range(5):
        here, ahead = (
            ((traces(2 * c - x) - traces(x)) / unit).ravel() for c in (centre, centre + step)
        )
        centre -= step * here @ (ahead - here) / max(np.sum((ahead - here) ** 2), 1e-300)
    return float(centre)
