"""B0 + lam B1 + lam^2 B2 with B0 and B2 Hermitian, and nothing that feeds energy in.

That is a gradient or a Hamiltonian equation. With E = conj(lam) only B0 is left to bear on the sign,
whatever lambda is, and even if the essential spectrum lies on the axis.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bvevans.linalg.dense import adjoint
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.angular.coefficients import (
    ARBITRARY,
    EXACT,
    Coefficients,
    evened,
    hermitian,
)

_SWEEPS = 240  # of balancing, which must find the units that make B0 Hermitian to round-off


@dataclass(frozen=True)
class Symmetric:
    """Lambda is in natural rates, and an entry below `noise` is zero."""

    own: Coefficients
    constant: Array
    linear: Array
    quadratic: Array
    noise: float

    @classmethod
    def of(cls, own: Coefficients) -> Self | None:
        """None if the coefficients have no such form."""
        if own.grows is not False:
            return None
        try:
            with np.errstate(all="ignore"):
                parts = np.array([own.at(lam * own.rate) for lam in (0, 1, -1, ARBITRARY)])
        except np.linalg.LinAlgError:  # a pole
            return None
        (constant, up, down, other), drift = parts[:, 0], parts[:, 1]
        linear, quadratic = (up - down) / 2, (up + down) / 2 - constant
        within = own.radii <= own.angular.radii[-1]
        noise = EXACT * np.abs(parts[:, 0, within]).max()
        noises = noise + EXACT * np.abs(constant).max(axis=(1, 2), keepdims=True)  # in a trap
        miss = constant + ARBITRARY * linear + ARBITRARY**2 * quadratic - other
        if not (np.maximum(np.abs(miss), np.abs(drift) ** 2) <= noises).all():
            return None
        scale = evened(np.abs(constant[within]).max(axis=0) + np.abs(linear[0]), _SWEEPS)
        terms = np.array([constant, linear, quadratic]) * scale / scale[:, None]
        is_symmetric = (np.abs(terms - adjoint(terms))[::2] <= noises).all()
        is_damped = (np.linalg.eigvalsh(hermitian(terms[1:])) >= -noises[..., 0]).all()
        is_closed = all(
            own.let_nothing_in(own.rate / phase, np.diag(scale), np.full(own.n, phase))
            for phase in (1j, 1, -1j)
        )
        found = cls(own, hermitian(terms[0]), terms[1, within], terms[2, within], noise)
        return found if is_symmetric and is_damped and is_closed else None

    def threshold(self) -> float:
        lack = -np.linalg.eigvalsh(self.constant)[:, 0] - self.noise
        is_unbounded = self.own.is_open and lack[-1] > 0
        return math.inf if is_unbounded else float((self.own.radii**2 * lack).max())

    def reach(self) -> tuple[float, float] | None:
        """The largest real and imaginary part of an unstable lambda, for Schrodinger's equation.

        A growing mode has as much mass where i B1 is positive as where it is negative, so what couples
        the two bounds lambda. An unknown with no time derivative adds at most its response to that.
        """
        linear, noise = self.linear, self.noise
        changes = np.abs([linear - linear[0], linear + adjoint(linear), self.quadratic]).max()
        if self.own.walls or changes > noise:
            return None
        masses, basis = np.linalg.eigh(1j * linear[0])
        signs = np.sign(masses) * (np.abs(masses) > EXACT * np.abs(masses).max())
        basis = basis / np.sqrt(np.where(signs, np.abs(masses), 1))
        potential = -adjoint(basis) @ self.constant @ basis

        def block(rows: Array, columns: Array) -> Array:
            return potential[:, rows][:, :, columns]

        below, above, still, response = signs < 0, signs > 0, signs == 0, 0.0
        if not (below.any() and above.any()):
            return None
        if still.any():
            if (stiffness := -np.linalg.eigvalsh(block(still, still)).max()) <= noise:
                return None
            response = np.linalg.norm(block(~still, still), 2, (1, 2)).max() ** 2 / stiffness
        coupling = np.linalg.norm(block(below, above), 2, (1, 2)).max() + response
        well = (
            max(np.linalg.eigvalsh(block(part, part)).max() for part in (below, above)) + response
        )
        return float(coupling * self.own.rate), float(max(well + coupling, 0) * self.own.rate)
