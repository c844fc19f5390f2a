"""The curves that bound the essential spectrum: the lambda at which a limit of A has a neutral mode."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals

from bvevans.farfield.blocks import Blocks
from bvevans.linalg.dense import adjoint, components
from bvevans.problem.system import System
from bvevans.support import arguments
from bvevans.support.arguments import Array


class Dispersion:
    """lam(xi) at one end, for modes exp((i xi - weight) x). Blocks that decouple are solved apart."""

    def __init__(self, system: System, index: int) -> None:
        self._terms, self._weight = _decoupled(system.symbol(index)), system.ends[index].weight
        labels = components(np.any([m != 0 for m in self._terms.values()], axis=0))
        self._blocks = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        degree = max(p for p, _ in self._terms)
        overhead = 2e4
        self.cost = sum((len(block) * degree) ** 3 + overhead for block in self._blocks)

    def __call__(self, wave_numbers: Array) -> Array:
        """(len(wave_numbers), branches), with NaN for those at infinity."""
        mu = (1j * wave_numbers - self._weight)[:, None, None]
        roots = [np.empty((len(mu), 0))]
        for block in self._blocks:
            parts = {key: m[np.ix_(block, block)] for key, m in self._terms.items()}
            degree = max((p for (p, _), m in parts.items() if m.any()), default=0)
            powers = [
                sum(
                    (m * mu**j for (p, j), m in parts.items() if p == power),
                    0 * mu * np.eye(len(block)),
                )
                for power in range(degree + 1)
            ]
            roots += [_polynomial_roots(powers)] if degree else []
        return np.hstack(roots)


@dataclass(frozen=True)
class Edge:
    """The rightmost point of the essential spectrum. Its real part is exactly 0 within round-off."""

    lam: complex
    side: int


def essential_spectrum(
    system: System, *, centre: complex = 0, radius: float = 10.0, samples: int | None = None
) -> tuple[Array, Array]:
    """Points of the left and of the right end's curves that lie within `radius` of `centre`.

    They are the roots lam at `samples` wave numbers. A wall has none.
    """
    centre, radius = arguments.number("centre", centre), arguments.positive("radius", radius)
    rim = centre + radius * np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)

    def curves(index: int) -> Array:
        end = system.ends[index]
        if end.conditions:
            return np.empty(0, complex)
        dispersion = Dispersion(system, index)
        count = int(np.clip(3e8 / (1 + dispersion.cost), 41, 2001)) if samples is None else samples
        # The curves leave the disc through its rim, so the rim shows which wave numbers matter.
        largest = 1.3 * max(np.abs(np.linalg.eigvals(end.limit(lam)).imag).max() for lam in rim)
        t = np.linspace(-1, 1, arguments.integer("samples", count, 2))
        roots = dispersion(largest * t * np.sqrt(np.abs(t))).ravel()
        return roots[np.abs(roots - centre) <= radius]

    right = curves(1)
    return right if system.is_pulse else curves(0), right


def essential_edge(system: System) -> Edge | None:
    """From wave numbers over seven decades, refined about the best. None if there is no spectrum."""
    edges, scale = [], natural_rate(system)
    for index in system.open_ends:
        dispersion, best, found = Dispersion(system, index), -np.inf, None
        half = _wave_number(system) * np.geomspace(1e-4, 1e3, 140 if dispersion.cost < 2e5 else 20)
        wave_numbers = np.concatenate([-half[::-1], [0], half])
        for _ in range(4):
            roots = dispersion(wave_numbers)
            roots[~(np.abs(roots) < 1e7 * scale)] = -np.inf
            if not np.isfinite(roots).any():
                break
            noise = 1e-11 * (
                scale + np.abs(np.where(np.isfinite(roots), roots, 0)).max(axis=1, keepdims=True)
            )
            # Real parts that are lost in round-off count as zero, unless lambda is huge.
            growth = np.where(
                np.abs(roots.real) > noise, roots.real, np.where(noise < 1e-8 * scale, 0, -np.inf)
            )
            i, j = divmod(int(growth.argmax()), growth.shape[1])
            if growth[i, j] > best:
                best, found = growth[i, j], complex(growth[i, j], roots[i, j].imag)
            wave_numbers = np.linspace(
                wave_numbers[max(i - 1, 0)], wave_numbers[min(i + 1, len(roots) - 1)], 11
            )
        edges += [] if found is None else [Edge(found, system.ends[index].side)]
    return max(edges, key=lambda edge: edge.lam.real, default=None)


def natural_rate(system: System) -> float:
    """A typical |lam|: the slowest, but for neutral ones, at the wave number of the wave's own width."""
    sizes = [
        np.abs(Dispersion(system, i)(np.array([_wave_number(system)]))[0]) for i in system.open_ends
    ]
    finite = [size[np.isfinite(size) & (size > 0)] for size in sizes]
    return max((float(size.min()) for size in finite if size.size), default=1.0)


def _decoupled(terms: dict[tuple[int, int], Array]) -> dict[tuple[int, int], Array]:
    """In the basis, if there is one, in which a large symbol falls into blocks."""
    blocks = Blocks.find(
        lambda lam: sum(lam ** (p + 3 * j) * m for (p, j), m in terms.items()) + np.zeros(())
    )
    if blocks is None:
        return terms
    moved = {key: adjoint(blocks.basis) @ m @ blocks.basis for key, m in terms.items()}
    return {key: np.where(np.abs(m) > 1e-12 * np.abs(m).max(), m, 0) for key, m in moved.items()}


def _wave_number(system: System) -> float:
    return 2 / sum(end.length(0.1) for end in system.ends)


def _polynomial_roots(powers: list[Array]) -> Array:
    """Of det(sum of lam**p powers[p]), from the companion pencil."""
    count, m, _ = powers[0].shape
    size = m * (len(powers) - 1)
    companion = np.tile(np.eye(size, k=m, dtype=complex), (count, 1, 1))
    companion[:, -m:] = -np.concatenate(powers[:-1], axis=2)
    sizes = np.linalg.svd(powers[-1], compute_uv=False)
    if (sizes[:, -1] > 1e-10 * sizes[:, 0]).all():
        companion[:, -m:] = np.linalg.solve(powers[-1], companion[:, -m:])
        return np.linalg.eigvals(companion)
    masses = np.tile(np.eye(size, dtype=complex), (count, 1, 1))
    masses[:, -m:, -m:] = powers[-1]
    roots = np.array([eigvals(*pencil) for pencil in zip(companion, masses, strict=True)])
    return np.where(np.isfinite(roots), roots, np.nan)
