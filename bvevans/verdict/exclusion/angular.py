"""An energy estimate for all the angular modes of a radial wave at once.

Mode m is w'' + (d - 1) w' / r - Lambda w / r^2 = B w + C w', with Lambda = m (m + d - 2). Write w = T y
for a constant T, multiply by y* E for a diagonal E with the positive real part N, and integrate:

    0 = integral of y'* N y' + Lambda y* N y / r^2 + Re y* E (B y + C y').

So lambda is no eigenvalue if the integrand is positive at each r. That holds for every Lambda above a
`threshold`, which therefore bounds the modes, and for each mode the lambda, that need a search.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import null_space

from bvevans.linalg.dense import adjoint
from bvevans.problem.ends import SIDES, Wall
from bvevans.problem.system import System
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.boxes import Box
from bvevans.verdict.exclusion.form import same
from bvevans.waves.interface import Angular

_MARGIN = 1.05  # for the largest value lying between two samples
_SIZES = 4.0 ** np.arange(-15, 16)  # of lambda, in natural rates
_RAYS = 0.0, 0.8, 1.3, math.pi / 2  # the arguments of lambda
_FINEST = 1.42  # the ratio of two sizes, between which a box may end
_CHANGE = 0.6  # of an eigenvalue of B, against itself, from one size to the next
_FLAT, _ZOOMS = 0.97, 12  # beside a peak of the threshold that is resolved
_MOST_SIZES = 400
_TURNS = 0.5, 0.0  # E undoes this share of the argument of each entry on the diagonal of B
_WORST_BASIS = 1e6
_FAR = 2 ** np.arange(0.25, 12, 0.25)  # multiples of the last radius, for a coefficient with a tail
_EXACT = 1e-9  # how well an identity must hold between tabulated coefficients
_FAINT, _SWEEPS = 1e-6, 12  # of balancing: the coupling that one which is absent is taken for
_ARBITRARY = 0.7390851 + 0.3183099j  # a lambda at which nothing cancels


class AngularEstimate:
    """`system` is that of any mode, and `rate` its natural one."""

    def __init__(self, angular: Angular, system: System, rate: float) -> None:
        self._angular, self._system, self._rate = angular, system, rate
        self._is_open, self._n = not isinstance(system.right, Wall), system.n // 2
        far = angular.radii[-1] * _FAR if self._is_open else []
        radii = np.append(angular.radii, far)
        with np.errstate(all="ignore"):
            finite = np.isfinite(angular.smooth_part(0, radii, _ARBITRARY * rate)).all(axis=(1, 2))
        self._radii = radii[finite]
        self._rings: dict[float, float] = {}

    def last_mode(self, reach: float) -> int | None:
        """No higher one has an unstable eigenvalue of a size up to `reach`. None if that is not known."""
        bound = self._symmetric_threshold()
        if bound == math.inf and (reach < math.inf or self._is_bounded):
            sizes = [size for size in self._sizes if size < reach] + [reach] * (reach < math.inf)
            bound = max(map(self._ring, sizes))
        if bound == math.inf:
            return None
        half = (self._angular.dimension - 2) / 2
        return int(math.sqrt(_MARGIN * max(bound, 0) + half**2) - half)

    def box(self, mode: int) -> Box | None:
        """It holds each unstable eigenvalue of that mode. None if the estimate gives none."""
        if not self._is_bounded:
            return None
        needed = self._separation(mode) / _MARGIN
        pairs = pairwise(self._sizes)
        size = max((outer for inner, outer in pairs if self._ring(inner) >= needed), default=0.0)
        return Box(0.0, size, -size, size)

    def threshold(self, lam: complex) -> float:
        """The least over the choices of T and E; infinite if none serves."""
        if self._growth is None:
            return math.inf
        parts = self._parts(lam)
        if not np.isfinite(parts).all():
            return math.inf
        best = math.inf
        for basis in self._bases(parts):
            turned = np.linalg.inv(basis) @ parts @ basis
            for turn in _TURNS[: 1 if self._is_open else None]:
                phases = np.exp(-1j * turn * np.angle(turned[0, -1].diagonal()))
                if phases.real.min() > _EXACT and self._lets_nothing_in(lam, basis, phases):
                    best = min(best, self._threshold(phases[:, None] * turned, phases.real))
        return best

    def _threshold(self, parts: Array, real: Array) -> float:
        """What C y' can take away is bounded by what y' N y' adds."""
        potential, drift, *growth = parts / np.sqrt(np.outer(real, real))
        lack = drift @ adjoint(drift) / 4 - _hermitian(potential)
        squares = self._radii**2
        for own in growth:
            sizes, vectors = np.linalg.eigh(
                np.eye(self._n) + squares[:, None, None] * _hermitian(own)
            )
            if sizes.min() <= 0:
                return math.inf
            vectors = vectors / np.sqrt(sizes)[:, None]
            lack = adjoint(vectors) @ lack @ vectors
        largest = np.linalg.eigvalsh(lack)[:, -1]
        return math.inf if self._is_open and largest[-1] >= 0 else float((squares * largest).max())

    def _symmetric_threshold(self) -> float:
        """For B0 + lam B1 + lam^2 B2 with B0 and B2 Hermitian, and nothing that feeds energy in, as in a
        gradient or Hamiltonian equation. With E = conj(lam), only B0 is left to bear on the sign."""
        if self._growth is not False:
            return math.inf
        rate = self._rate
        with np.errstate(all="ignore"):
            try:
                parts = np.array([self._parts(lam * rate) for lam in (0, 1, -1, _ARBITRARY)])
            except np.linalg.LinAlgError:  # a pole
                return math.inf
        (constant, up, down, other), drift = parts[:, 0], parts[:, 1]
        linear, quadratic = (up - down) / 2, (up + down) / 2 - constant
        noise = _EXACT * np.abs(parts[:, 0]).max()
        miss = constant + _ARBITRARY * linear + _ARBITRARY**2 * quadratic - other
        if not max(np.abs(miss).max(), np.abs(drift).max() ** 2) <= noise:
            return math.inf
        scale = _evened(
            np.abs(constant).max(axis=0) + np.abs(linear).max(axis=0), 0.0, 20 * _SWEEPS
        )
        constant, linear, quadratic = (
            m * scale / scale[:, None] for m in (constant, linear, quadratic)
        )
        is_symmetric = all(np.abs(m - adjoint(m)).max() <= noise for m in (constant, quadratic))
        is_damped = (
            min(np.linalg.eigvalsh(_hermitian(m)).min() for m in (linear, quadratic)) >= -noise
        )
        phases = (np.full(self._n, np.exp(-1j * angle)) for angle in (-math.pi / 2, 0, math.pi / 2))
        is_closed = all(self._lets_nothing_in(rate / e[0], np.diag(scale), e) for e in phases)
        largest = -np.linalg.eigvalsh(_hermitian(constant))[:, 0]
        if not (is_symmetric and is_damped and is_closed) or self._is_open and largest[-1] > noise:
            return math.inf
        return float((self._radii**2 * (largest - noise)).max())

    def _parts(self, lam: complex) -> Array:
        """B and C of mode 0, and what B gains with each unit of Lambda, if anything.

        A real multiple of the identity in C goes into the weight of the integral.
        """
        n, units = self._n, self._angular.units
        both = self._angular.smooth_part(0, self._radii, lam)
        potential, drift = both[..., :n], both[..., n:]
        parts = [potential, drift - np.eye(n) * drift.trace(0, 1, 2).real[:, None, None] / n]
        if self._growth:
            first = self._angular.smooth_part(1, self._radii, lam)[..., :n]
            parts.append((first - potential) / self._separation(1))
        return np.array(parts) * units / units[:, None]

    def _bases(self, parts: Array) -> Iterator[Array]:
        """The unknowns themselves, and the eigenvectors of B at the last radius, each in the units
        in which it drives the others as strongly as it is driven."""
        vectors, r = np.linalg.eig(parts[0, -1])[1], self._radii[:, None, None]
        is_new = np.count_nonzero(vectors) > self._n and np.linalg.cond(vectors) < _WORST_BASIS
        for basis in [np.eye(self._n), vectors][: 1 + is_new]:
            potential, drift = np.abs(np.linalg.inv(basis) @ parts[:2] @ basis)
            within = r <= self._angular.extent
            sizes = (r**2 * potential + r * drift) * within
            yield basis * _evened(sizes.max(axis=0), _FAINT, _SWEEPS)

    def _lets_nothing_in(self, lam: complex, basis: Array, phases: Array) -> bool:
        """Whether the term that integrating by parts leaves at each wall has the right sign."""
        for side, wall in zip(SIDES, (self._system.left, self._system.right), strict=True):
            if isinstance(wall, Wall):
                change = np.kron(np.diag([1, 1 / wall.x]), self._angular.units[:, None] * basis)
                rows = wall.conditions(lam, 2 * self._n) @ change
                y, slope = np.vsplit(null_space(rows / np.abs(rows).max(axis=1, keepdims=True)), 2)
                flux = side * adjoint(y) @ (phases[:, None] * slope)
                if np.linalg.eigvalsh(_hermitian(flux))[-1] > _EXACT:
                    return False
        return True

    @cached_property
    def _growth(self) -> bool | None:
        """Whether B grows with Lambda. None if the modes differ in any other way."""
        angular, lam, n = self._angular, _ARBITRARY * self._rate, self._n
        first, *others = (angular.smooth_part(mode, angular.radii, lam) for mode in range(4))
        changes = [(own - first) / self._separation(m) for m, own in enumerate(others, 1)]
        noise = _EXACT * np.abs(first).max(axis=0) + 1e-3 * np.abs(changes[0]).max(axis=0)
        systems = [angular.system(mode) for mode in (0, 3)]
        for ends in zip(*((own.left, own.right) for own in systems), strict=True):
            if not same(
                *[end.conditions(lam, 2 * n) for end in ends if isinstance(end, Wall)] or [first]
            ):
                return None
        if (np.abs(changes - changes[0]) > noise).any() or (np.abs(changes[0]) > noise)[
            ..., n:
        ].any():
            return None
        return bool((np.abs(changes[0]) > noise).any())

    @cached_property
    def _is_bounded(self) -> bool:
        return self._ring(self._rate * _SIZES[-1]) < 0

    def _ring(self, size: float) -> float:
        if size not in self._rings:
            self._rings[size] = max(self.threshold(size * np.exp(1j * angle)) for angle in _RAYS)
        return self._rings[size]

    @cached_property
    def _sizes(self) -> list[float]:
        """Of lambda. They follow B up the axis, since a resonance may be narrow, and then the threshold."""
        sizes, waiting = [self._rate * _SIZES[0]], (self._rate * _SIZES[:0:-1]).tolist()
        while waiting:
            low, high = sizes[-1], waiting[-1]
            change = self._change(low, high)
            is_wide = high > _FINEST * low and change > 1 - _FLAT
            if len(sizes) < _MOST_SIZES and (
                change > _CHANGE and high > (1 + _EXACT) * low or is_wide and self._ring(low) >= 0
            ):
                waiting.append(math.sqrt(low * high))
            elif change < (1 - _FLAT) / 10 and len(waiting) > 1:
                waiting.pop()
            else:
                sizes.append(waiting.pop())
        for _ in range(_ZOOMS):
            rings = np.array([self._ring(size) for size in sizes])
            peak = int(rings.argmax())
            beside = [i for i in (peak - 1, peak + 1) if 0 <= i < len(sizes)]
            if not 0 < rings[peak] < math.inf or (rings[beside] > _FLAT * rings[peak]).all():
                break
            sizes = sorted(sizes + [math.sqrt(sizes[peak] * sizes[i]) for i in beside])
        return sizes

    def _change(self, low: float, high: float) -> float:
        """Of the eigenvalues of B at a few radii, beyond what a steady power of lambda gives."""
        few = self._angular.radii[np.linspace(0, len(self._angular.radii) - 1, 5).astype(int)]
        first, second = (
            np.linalg.eigvals(self._angular.smooth_part(0, few, 1j * size)[..., : self._n])
            for size in (low, high)
        )
        floor = self._angular.extent**-2
        least = np.minimum(np.abs(first)[:, :, None], np.abs(second)[:, None]) + floor
        apart = np.abs(first[:, :, None] - second[:, None]) / least
        return float(max(apart.min(axis=1).max(), apart.min(axis=2).max()))

    def _separation(self, mode: int) -> int:
        return mode * (mode + self._angular.dimension - 2)


def _evened(sizes: Array, faint: float, sweeps: int) -> Array:
    """Osborne's balancing."""
    scale, off = np.ones(len(sizes)), 1 - np.eye(len(sizes))
    sizes = (sizes + faint * sizes.max()) * off
    for _ in range(sweeps * (len(sizes) > 1)):
        for i in range(len(sizes)):
            driven, driving = sizes[i] @ scale, sizes[:, i] @ (1 / scale)
            scale[i] = math.sqrt(driven / driving) if driven * driving else scale[i]
    return scale


def _hermitian(matrices: Array) -> Array:
    return (matrices + adjoint(matrices)) / 2
