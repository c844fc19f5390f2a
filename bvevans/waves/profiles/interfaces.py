"""The interfaces of a profile: the points at which a step, sign, abs, min or max switches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background, Operator
from bvevans.waves.equations.switches import as_text, jump_gauges, switch_gauges
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady

FAINT = 1e-9  # of the size of a gauge; the sign of less is that of the noise of a tail
_BESIDE, _ULPS = 1e-7, 256  # in widths, or last bits: clear of an interface, and linear up to it
_SECTIONS, _ROUNDS = np.linspace(0, 1, 257), 7  # these narrow a panel to round-off


@dataclass(frozen=True)
class Pattern:
    """Of one gauge along a profile: its sign at the far left, and the `x` at which that changes."""

    first: float
    x: Array
    size: float

    def signs(self, x: Array) -> Array:
        return self.first * (-1.0) ** np.searchsorted(self.x, x)


class Switches:
    """The gauges of some equations. Those that `jump` are of a step or sign of the unknowns."""

    def __init__(self, operator: Operator) -> None:
        names = operator.vocabulary
        self.gauges = [
            gauge
            for gauge in switch_gauges(operator.expressions)
            if names.jets_in(gauge) or gauge.has(names.x)
        ]
        steps = jump_gauges(operator.expressions)
        self.jump = [gauge in steps and bool(names.jets_in(gauge)) for gauge in self.gauges]
        self.steps: list[int] = np.flatnonzero(self.jump).tolist()
        self.operator = Operator(names, self.gauges, operator.extras)

    @classmethod
    def of(cls, operator: Operator) -> "Switches":
        return operator.remembered("switches", lambda: cls(operator))

    def values(self, at: Background) -> Array:
        """(points, gauges), for a background that is completed."""
        return self.operator.values(replace(at, extras=at.extras[: len(self.operator.extras)]))

    def along(self, steady: Steady, profile: Profile, x: Array) -> Array:
        """For the mean of the profile in y."""
        means = profile.derivatives(x)[..., :: steady.transverse.size]
        planar = replace(steady, transverse=Planar(), levels=None)
        return self.values(planar.completed(planar.background(x, means, profile.speed)))

    def patterns(self, steady: Steady, profile: Profile) -> list[Pattern]:
        if not self.gauges:
            return []
        x = np.union1d(profile.points, profile.edges)
        x = np.union1d(x, steady.setting.x) if steady.setting else x
        patterns = []
        for index, values in enumerate(
            np.nan_to_num(self.along(steady, profile, x), posinf=0, neginf=0).T
        ):
            size = np.abs(values).max()
            seen = np.flatnonzero(np.abs(values) > FAINT * size)
            changes = np.flatnonzero(np.diff(np.sign(values[seen])))
            low, high, each = x[seen[changes]], x[seen[changes + 1]], np.arange(len(changes))
            for _ in range(_ROUNDS * bool(changes.size)):
                points = low[:, None] + (high - low)[:, None] * _SECTIONS
                points[:, -1] = high
                signs = np.sign(self.along(steady, profile, points.ravel())[:, index])
                after = (
                    signs.reshape(points.shape) != np.sign(values[seen[changes], None])
                ).argmax(axis=1)
                low, high = points[each, np.maximum(after - 1, 0)], points[each, after]
            patterns.append(Pattern(np.sign(values[seen[0]]) if seen.size else 0.0, high, size))
        return patterns

    def require_flat(self, steady: Steady, profile: Profile) -> bool:
        """Whether the interfaces are straight lines across a cylinder, as any jump has to be."""
        size, x = steady.transverse.size, steady.points(profile)
        if size == 1 or not self.gauges:
            return True
        at = steady.background(x, profile.derivatives(x), profile.speed)
        modes = self.values(at).reshape(len(x), -1, size)
        fields = modes @ steady.transverse.on_grid(np.eye(size), 0, 0)
        noise = FAINT * np.abs(fields).max(axis=(0, 2))
        bent = np.ptp(fields, axis=2).max(axis=0) > noise
        crosses = (fields.min(axis=(0, 2)) < -noise) & (fields.max(axis=(0, 2)) > noise)
        for index in np.flatnonzero(bent & crosses & self.jump):
            raise InputError(
                f"The equations jump where {as_text(self.gauges[index])} is 0, which is a curve in "
                "x and y, and Fourier modes cannot follow that. Smooth the jump with tanh."
            )
        return not (bent & crosses).any()


def places_of(patterns: Sequence[Pattern]) -> Array:
    return np.concatenate([[], *(pattern.x for pattern in patterns)])


def edges_at(edges: Array, x: Array, fixed: Array) -> Array:
    """With edges at x. An inner one that would leave a sliver makes way, unless it is `fixed`."""
    x = x[(edges[0] < x) & (x < edges[-1])]
    room = np.minimum(np.diff(edges)[:-1], np.diff(edges)[1:]) / 4
    crowded = np.abs(edges[1:-1, None] - x).min(axis=1, initial=np.inf) < room
    return np.union1d(edges[np.r_[True, ~crowded, True] | np.isin(edges, fixed)], x)


def one_sided(profile: Profile, x: Array) -> Array:
    """The limits of the derivatives from the left and the right: (2, order + 1, len(x), components)."""
    step = np.maximum(_BESIDE * profile.extent[1], _ULPS * np.spacing(np.abs(x)))
    step = 2.0 ** np.round(np.log2(step))  # so that the points are evenly spaced
    return np.array(
        [2 * profile.derivatives(x + s) - profile.derivatives(x + 2 * s) for s in (-step, step)]
    )
