"""The equations of the profile."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.dimensions import Dimensions
from bvevans.waves.equations.kinds import ConservationLaw, Equations
from bvevans.waves.equations.operator import Background, Operator, Terms
from bvevans.waves.equations.radial import RadialPDE
from bvevans.waves.equations.transverse import Transverse
from bvevans.waves.profiles.place import Place
from bvevans.waves.profiles.profile import Profile

_MOST_SAMPLES = 2000  # points times modes; it bounds the memory of a linearisation on a cylinder
_FAR = 1e300  # the limits at the two ends are told apart by x


@dataclass(frozen=True)
class Steady:
    """F(U, U', ...) = 0 in the moving frame. A conservation law is integrated once, from `offset`.

    `setting` is the place of the coefficients that depend on x, if there are any.
    `variant` stands in for the operator of the equations, once that is adapted to one wave, and
    `levels` gives what stands in for its steps.
    """

    equations: Equations
    parameters: Array
    transverse: Transverse
    offset: Array | float = 0.0
    setting: Place | None = None
    variant: Operator | None = None
    levels: Callable[[Background], list[Array]] | None = None

    @property
    def operator(self) -> Operator:
        return self.variant or self.equations.operator

    @property
    def order(self) -> int:
        return self.equations.operator.order

    @property
    def names(self) -> list[str]:
        return np.repeat(self.equations.unknowns, self.transverse.size).tolist()

    @property
    def dimensions(self) -> Dimensions:
        return self.equations.operator.dimensions(self.parameters)

    def points(self, profile: Profile) -> Array:
        """Enough of them to show the profile and the coefficients."""
        x = np.union1d(profile.points, self.setting.x) if self.setting else profile.points
        x = x[x > 0] if isinstance(self.equations, RadialPDE) else x  # its terms are 0 / 0 there
        return x[:: 1 + len(x) * self.transverse.size // _MOST_SAMPLES]

    def background(self, x: Array, derivatives: Array, speed: float) -> Background:
        return Background(x, derivatives, speed, self.parameters, self.transverse)

    def constant(self, state: Array, side: int, speed: float) -> Background:
        derivatives = np.zeros((self.order + 1, 1, len(state)))
        derivatives[0] = state
        far = (
            self.setting.x[0 if side < 0 else -1]
            if self.setting
            else side * _FAR * bool(self.operator.limits or self.levels)
        )
        return replace(self.background(np.array([far]), derivatives, speed), is_far=True)

    def completed(self, at: Background) -> Background:
        """As the operator takes it. One that has been reduced is in the frame of the wave already."""
        if not self.operator.extras:
            return at
        is_law = isinstance(self.equations, ConservationLaw)
        offsets = np.broadcast_to(self.offset, len(self.names)) if is_law else ()
        at = replace(at, speed=0.0, extras=(np.float64(at.speed), *offsets))
        return replace(at, extras=(*at.extras, *self.levels(at))) if self.levels else at

    def residual(self, at: Background) -> Array:
        values = self._combine(self.operator.values(self.completed(at)), at.speed)
        return values if self.operator.extras else values - self.offset

    def magnitudes(self, at: Background) -> Array:
        return self._combine(self.operator.magnitudes(self.completed(at)), -abs(at.speed))

    def terms(self, at: Background) -> Terms:
        terms = self.operator.linearised(self.completed(at))
        return {key: self._combine(m, at.speed) for key, m in terms.items()}

    def _combine(self, rows: Array, speed: float) -> Array:
        if not isinstance(self.equations, ConservationLaw) or self.operator.extras:
            return rows
        m = len(self.names)
        return rows[:, m : 2 * m] - speed * rows[:, :m]
