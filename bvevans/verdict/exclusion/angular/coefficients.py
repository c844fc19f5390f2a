"""B and C of a radial wave at many radii, and what its walls do to an integration by parts."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from bvevans.linalg.dense import adjoint
from bvevans.problem.ends import SIDES, Wall
from bvevans.problem.system import System
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.form import same
from bvevans.waves.interface import Angular

EXACT = 1e-9  # how well an identity must hold between tabulated coefficients
ARBITRARY = 0.7390851 + 0.3183099j  # a lambda, in natural rates, at which nothing cancels
_FAR = 2 ** np.arange(0.25, 12, 0.25)  # multiples of the last radius, for a coefficient with a tail
_IN_STEP = (
    1e-3  # what is proportional to Lambda is so to this share; the rest is the profile's noise
)


class Coefficients:
    """`system` is that of any mode, and `rate` its natural one."""

    def __init__(self, angular: Angular, system: System, rate: float) -> None:
        self.angular, self.rate, self.n = angular, rate, system.n // 2
        self.walls, self.is_open = _walls(system), not isinstance(system.right, Wall)
        radii = np.append(angular.radii, angular.radii[-1] * _FAR if self.is_open else [])
        with np.errstate(all="ignore"):
            seen = angular.smooth_part(0, radii, ARBITRARY * rate)
        self.radii = radii[np.isfinite(seen).all(axis=(1, 2))]

    def separation(self, mode: int) -> int:
        """Lambda."""
        return mode * (mode + self.angular.dimension - 2)

    def at(self, lam: complex) -> Array:
        """B and C of mode 0, and what B gains with each unit of Lambda, if anything.

        A real multiple of the identity in C is left out, as it goes into the weight of the integral.
        """
        n, units = self.n, self.angular.units
        both = self.angular.smooth_part(0, self.radii, lam)
        potential, drift = both[..., :n], both[..., n:]
        parts = [potential, drift - np.eye(n) * drift.trace(0, 1, 2).real[:, None, None] / n]
        if self.grows:
            first = self.angular.smooth_part(1, self.radii, lam)[..., :n]
            parts.append((first - potential) / self.separation(1))
        return np.array(parts) * units / units[:, None]

    def let_nothing_in(self, lam: complex, basis: Array, phases: Array) -> bool:
        """Whether the term that is left at each wall has the right sign, for this T and E."""
        for side, wall in self.walls.items():
            change = np.kron(np.diag([1, 1 / wall.x]), self.angular.units[:, None] * basis)
            rows = wall.conditions(lam, 2 * self.n) @ change
            y, slope = np.vsplit(null_space(rows / np.abs(rows).max(axis=1, keepdims=True)), 2)
            flux = side * adjoint(y) @ (phases[:, None] * slope)
            if np.linalg.eigvalsh(hermitian(flux))[-1] > EXACT:
                return False
        return True

    @cached_property
    def grows(self) -> bool | None:
        """Whether B grows in step with Lambda. None if the modes differ in any other way."""
        angular, lam, n = self.angular, ARBITRARY * self.rate, self.n
        for side, wall in _walls(angular.system(3)).items():
            if not same(wall.conditions(lam, 2 * n), self.walls[side].conditions(lam, 2 * n)):
                return None
        first, *others = (angular.smooth_part(mode, angular.radii, lam) for mode in range(4))
        changes = np.array([(own - first) / self.separation(m) for m, own in enumerate(others, 1)])
        noise = EXACT * np.abs(first).max(axis=0) + _IN_STEP * np.abs(changes[0]).max(axis=0)
        grows = np.abs(changes[0]) > noise
        if (np.abs(changes - changes[0]) > noise).any() or grows[..., n:].any():
            return None
        return bool(grows.any())


def _walls(system: System) -> dict[int, Wall]:
    ends = zip(SIDES, (system.left, system.right), strict=True)
    return {side: end for side, end in ends if isinstance(end, Wall)}


def evened(sizes: Array, sweeps: int) -> Array:
    """Units in which each unknown drives the others as strongly as it is driven."""
    scale, sizes = np.ones(len(sizes)), sizes * (1 - np.eye(len(sizes)))
    for _ in range(sweeps * (len(sizes) > 1)):
        for i in range(len(sizes)):
            driven, driving = sizes[i] @ scale, sizes[:, i] @ (1 / scale)
            scale[i] = math.sqrt(driven / driving) if driven * driving else scale[i]
    return scale


def hermitian(matrices: Array) -> Array:
    return (matrices + adjoint(matrices)) / 2
