"""Profiles in Fourier modes, and their equations if they are those of a conservation law."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw, Equations
from bvevans.waves.equations.operator import Background, Operator, Terms
from bvevans.waves.equations.transverse import Fourier, Transverse
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady


@dataclass(frozen=True)
class Divergence(Steady):
    """(H1 - s f0)_x + (H2)_y = 0 for the total fluxes Hj.

    Only the mean in y can be integrated once, and the modes are coupled in their highest derivatives,
    so none is. The derivative in y is taken of the modes of H2, which keeps the mean conserved.
    """

    @property
    def order(self) -> int:
        return self._rows.order

    def residual(self, at: Background) -> Array:
        return self._summed(self._rows.values(at)[..., None], at.speed)[..., 0]

    def magnitudes(self, at: Background) -> Array:
        density, along, across = np.split(self._rows.magnitudes(at), 3, axis=1)
        # A flux that is constant in the guess counts too, as it will not stay so.
        fluxes = (
            across + np.split(self.operator.magnitudes(at), self.operator.dimension + 1, axis=1)[1]
        )
        return abs(at.speed) * density + along + self.transverse.wave_numbers[1] * fluxes

    def terms(self, at: Background) -> Terms:
        return {key: self._summed(m, at.speed) for key, m in self._rows.linearised(at).items()}

    @property
    def _rows(self) -> Operator:
        return _differentiated(self.equations)

    def _summed(self, rows: Array, speed: float) -> Array:
        density, along, across = np.split(rows, 3, axis=1)
        return along - speed * density + self.transverse.divergence(across[None])


def with_transverse(steady: Steady, transverse: Transverse) -> Steady:
    """The equations of a profile that has those modes. A planar conservation law is integrated."""
    values = {field.name: getattr(steady, field.name) for field in fields(steady)}
    values["transverse"] = transverse
    if not (isinstance(steady.equations, ConservationLaw) and isinstance(transverse, Fourier)):
        return Steady(**values)
    with about("period"):
        if steady.operator.dimension < 2:
            raise InputError("A conservation law on a cylinder needs a flux along y.")
    return Divergence(**values)


def with_modes(profile: Profile, old: int, new: int) -> Profile:
    """With coefficients added or dropped, so that each unknown has `new` of them."""
    change = np.kron(np.eye(len(profile.sizes)), np.eye(old, new))
    functions = [lambda x, f=function: f(x) @ change for function in profile.functions]
    ends = profile.ends and (profile.ends[0] @ change, profile.ends[1] @ change)
    return replace(profile, functions=functions, ends=ends)


@lru_cache(maxsize=4)  # compiling takes far longer than a step of a continuation
def _differentiated(law: Equations) -> Operator:
    """(f0)_x, (H1)_x and H2."""
    m, rows = len(law.unknowns), law.operator.expressions
    along = [law.vocabulary.derivative("x", row) for row in rows[: 2 * m]]
    return Operator(law.vocabulary, along + rows[2 * m : 3 * m])
