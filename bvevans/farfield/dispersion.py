"""The dispersion relation of one end: the lambda at which exp(lam t + i kappa x) is a mode."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from bvevans.farfield.blocks import Blocks
from bvevans.linalg.dense import adjoint, irreducible
from bvevans.problem.system import System
from bvevans.support.arguments import Array

Terms = dict[tuple[int, int], Array]

_OVERHEAD = 2e4  # flops that one small eigenvalue problem takes as long as
_SINGULAR = 1e-10  # a mass matrix as ill-conditioned as this is not inverted
_UNCOUPLED = 1e-12  # what a change of basis leaves of a zero
_EQUILIBRATIONS = 12  # each takes the square root of the imbalance


@dataclass(frozen=True)
class Branches:
    """Modes that are coupled both ways. The sum of lam**p mu**j terms[p, j] is singular at a mode,
    with lam in units of `rate`, and mu = i kappa - weight in units of `wave_number`."""

    terms: Terms
    weight: float
    rate: float
    wave_number: float

    @property
    def count(self) -> int:
        return max(p for p, _ in self.terms) * len(next(iter(self.terms.values())))

    def __call__(self, wave_numbers: Array) -> Array:
        """(len(wave_numbers), count), with NaN for those at infinity."""
        mu = (1j * wave_numbers - self.weight)[:, None, None] / self.wave_number
        size, degree = len(next(iter(self.terms.values()))), max(p for p, _ in self.terms)
        powers = np.zeros((degree + 1, len(mu), size, size), complex)
        for (p, j), matrix in self.terms.items():
            powers[p] += matrix * mu**j
        return self.rate * polynomial_roots(powers)

    def perturbed(self, share: float, round_off: float, seed: int) -> "Branches":
        """With each entry changed by that share of itself, and by the round-off of its whole matrix.
        That shows how far errors move the roots."""
        rng, terms = np.random.default_rng(seed), {}
        for key, matrix in ({(0, 0): 0 * next(iter(self.terms.values()))} | self.terms).items():
            size = 1.0 if key == (0, 0) else np.abs(matrix).max() * (not key[0])
            phases = np.exp(2j * np.pi * rng.random(matrix.shape))
            terms[key] = matrix + (share * np.abs(matrix) + round_off * size) * phases
        return replace(self, terms=terms)


class Dispersion:
    """`rate` and `wave_number` are typical sizes, which make the work independent of units."""

    def __init__(self, system: System, index: int, rate: float, wave_number: float) -> None:
        symbol = system.symbol(index).items()
        terms = _decoupled({(p, j): m * rate**p * wave_number**j for (p, j), m in symbol})
        self.blocks = []
        for block in irreducible(np.any([m != 0 for m in terms.values()], axis=0)):
            own = {key: part for key, m in terms.items() if (part := m[np.ix_(block, block)]).any()}
            if any(p for p, _ in own):
                weight = system.ends[index].weight
                self.blocks.append(Branches(_equilibrated(own), weight, rate, wave_number))
        self.cost = sum(block.count**3 + _OVERHEAD for block in self.blocks)

    def __call__(self, wave_numbers: Array) -> Array:
        return np.hstack(
            [np.empty((len(wave_numbers), 0)), *(b(wave_numbers) for b in self.blocks)]
        )


def _equilibrated(terms: Terms) -> Terms:
    sizes = np.sum([np.abs(m) for m in terms.values()], axis=0)
    scale = np.ones(sizes.shape)
    for axis in (0, 1) * _EQUILIBRATIONS:
        scale /= np.sqrt((sizes * scale).sum(axis=axis, keepdims=True))
    return {key: m * scale for key, m in terms.items()}


def _decoupled(terms: Terms) -> Terms:
    """In the basis, if there is one, in which a large symbol falls into blocks."""
    blocks = Blocks.find(
        lambda lam: sum(lam ** (p + 3 * j) * m for (p, j), m in terms.items()) + np.zeros(())
    )
    if blocks is None:
        return terms
    moved = {key: adjoint(blocks.basis) @ m @ blocks.basis for key, m in terms.items()}
    return {k: np.where(np.abs(m) > _UNCOUPLED * np.abs(m).max(), m, 0) for k, m in moved.items()}


def polynomial_roots(powers: Array) -> Array:
    """Of det(sum of lam**p powers[p]), from the companion pencil."""
    _, count, m, _ = powers.shape
    size = m * (len(powers) - 1)
    companion = np.tile(np.eye(size, k=m, dtype=complex), (count, 1, 1))
    companion[:, -m:] = -np.concatenate(powers[:-1], axis=2)
    sizes = np.linalg.svd(powers[-1], compute_uv=False)
    regular, roots = sizes[:, -1] > _SINGULAR * sizes[:, 0], np.empty((count, size), complex)
    companion[regular, -m:] = np.linalg.solve(powers[-1, regular], companion[regular, -m:])
    roots[regular] = np.linalg.eigvals(companion[regular])
    mass = np.eye(size, dtype=complex)
    with np.errstate(all="ignore"):
        for index in np.flatnonzero(~regular):
            mass[-m:, -m:] = powers[-1, index]
            above, below, *_ = lapack.zggev(companion[index], mass, compute_vl=0, compute_vr=0)
            roots[index] = above / below
    return np.where(np.isfinite(roots), roots, np.nan)
