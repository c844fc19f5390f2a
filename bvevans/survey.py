"""How A approaches its limit on one side: where it settles, how fast, and how smooth it is.

Positions here are distances t >= 0 from the matching point. A is seen through a fingerprint,
t -> array (len(t), terms, n), so that memory does not grow like n squared.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bvevans import chebyshev
from bvevans.arguments import Array
from bvevans.errors import InputError

Fingerprint = Callable[[Array], Array]

DEGREE = 16
_SETTLED = 2e-14  # relative to the size of A
_OCTAVE = 2 ** (np.arange(1, 5) / 4)
_ALWAYS_SCANNED, _FURTHEST = 2**10, 2**22
_MOST_PANELS = 1000


@dataclass(frozen=True)
class Survey:
    """A - A(limit) on Chebyshev panels, in units of its largest value.

    `distances` and `deviations` have one row a panel. `roughness[:, p]` bounds the panel's
    Chebyshev coefficients from degree p on.
    """

    distances: Array
    deviations: Array
    roughness: Array

    @property
    def reach(self) -> float:
        return float(self.distances[-1, -1])

    @property
    def peak(self) -> float:
        """Where A is furthest from its limit."""
        return float(self.distances.flat[self.deviations.argmax()])

    def deviation_beyond(self, distance: float) -> float:
        return float(np.interp(distance, self.distances.ravel(), self._envelope()))

    def length(self, tolerance: float) -> float:
        """The distance beyond which lies the fraction `tolerance` of the integrated deviation."""
        t, deviation = self.distances.ravel(), self.deviations.ravel()
        if not deviation.any():
            return self.reach
        areas = np.diff(t) * (deviation[1:] + deviation[:-1]) / 2
        beyond = np.append(np.cumsum(areas[::-1])[::-1], 0.0)
        level, nonzero = min(tolerance / deviation.max(), 0.1) * beyond[0], np.count_nonzero(beyond)
        # The last stretch before an exact zero is no exponential, so it is taken whole.
        return float(t[nonzero]) if level < beyond[nonzero - 1] else self._crossing(beyond, level)

    def decay_rate(self) -> float:
        """The theta in |A - A(limit)| ~ exp(-theta t), fitted to the far part of the tail."""
        envelope = self._envelope()
        if not envelope[0]:
            return math.inf
        # Near the end of a given domain the deviation is spoilt by the error of the limit.
        low = max(1e-10 * envelope[0], self.deviation_beyond(0.75 * self.reach))
        high = math.sqrt(low * envelope[0])
        run = self._crossing(envelope, low) - self._crossing(envelope, high)
        return math.log(high / low) / run if run > 0 else 0.0

    def _envelope(self) -> Array:
        return np.maximum.accumulate(self.deviations.ravel()[::-1])[::-1]

    def _crossing(self, decreasing: Array, level: float) -> float:
        logs = -np.log(np.maximum(decreasing, 1e-30))
        return float(np.interp(-math.log(level), logs, self.distances.ravel()))


def find_limit(fingerprint: Fingerprint, name: str) -> tuple[float, float]:
    """The distance where A has settled to round-off, and a safely larger one.

    The scan goes on well past the first calm stretch, since a second hump may follow.
    """
    distances = np.array([0.0, 1.0])
    prints = fingerprint(distances)
    failure = None
    while True:
        size = np.abs(prints).max(axis=(0, 2))
        moving = (np.abs(prints - prints[-1]).max(axis=2) > _SETTLED * size).any(axis=1)
        calm = int(np.flatnonzero(moving)[-1]) + 1 if moving.any() else 1
        calm_points = len(distances) - calm
        if calm_points > 8 and distances[-1] >= _ALWAYS_SCANNED or failure and calm_points > 2:
            return float(distances[calm]), float(distances[min(calm + 4, len(distances) - 1)])
        if failure:
            raise failure
        if distances[-1] >= _FURTHEST:
            raise InputError(
                f"A does not settle to a limit at the {name} end: it still changes at a distance "
                f"of {distances[-1]:.1e}. It must converge exponentially. If only noise is left "
                "beyond some point, give domain=(left, right)."
            )
        start = distances[-1]
        ahead = (start * 2.0 ** np.arange(1 if start > 32 else 6)[:, None] * _OCTAVE).ravel()
        more, failure = _until_failure(fingerprint, ahead)
        distances = np.append(distances, ahead[: len(more)])
        prints = np.array([*prints, *more])


def _until_failure(
    fingerprint: Fingerprint, distances: Array
) -> tuple[list[Array], InputError | None]:
    """Formulas such as 1 / cosh(x) overflow far out, which is harmless once A has settled."""
    try:
        return list(fingerprint(distances)), None
    except InputError as failure:
        if len(distances) == 1:
            return [], failure
    first, second = np.array_split(distances, 2)
    prints, stop = _until_failure(fingerprint, first)
    if stop is None:
        more, stop = _until_failure(fingerprint, second)
        prints += more
    return prints, stop


def survey(fingerprint: Fingerprint, limit: Array, reach: float) -> Survey:
    """Resolve the deviation from `limit` on [0, reach], by bisecting dyadic panels."""

    def sample(panels: Array) -> tuple[Array, Array]:
        t = panels[:, :1] + np.diff(panels) * chebyshev.nodes(DEGREE)
        t[:, -1] = panels[:, 1]
        return t, fingerprint(t.ravel()).reshape(*t.shape, *limit.shape) - limit

    edges = np.append(0.0, reach / 2.0 ** np.arange(max(2, math.floor(math.log2(reach))))[::-1])
    t, change = sample(np.column_stack([edges[:-1], edges[1:]]))
    while True:
        size = np.abs(change + limit).max(axis=(0, 1, 3))
        # A change that is tiny against A is not magnified into its own round-off.
        unit = np.maximum(np.abs(change).max(axis=(0, 1, 3)), np.maximum(1e-3 * size, 1e-300))
        series = np.einsum("pj,ij...->ip...", chebyshev.transform(DEGREE), change)
        deviations = _above_noise(change, _SETTLED / 10 * size, unit)
        coefficients = _above_noise(series, _SETTLED * size, unit)
        tails, widths = coefficients[:, -3:].max(axis=1), t[:, -1] - t[:, 0]
        rough = tails > np.minimum(1e-3 * deviations.max(axis=1), 1e-6)
        rough &= tails * widths > 1e-14 * reach  # ends the bisection at a jump
        if not rough.any() or len(t) > _MOST_PANELS:
            break
        low, middle, high = t[rough, 0], t[rough, DEGREE // 2], t[rough, -1]
        new_t, new_change = sample(np.column_stack([np.r_[low, middle], np.r_[middle, high]]))
        t, change = np.concatenate([t[~rough], new_t]), np.concatenate([change[~rough], new_change])

    order = np.argsort(t[:, 0])
    roughness = np.maximum.accumulate(coefficients[order, ::-1], axis=1)[:, ::-1]
    return Survey(t[order], deviations[order], roughness)


def _above_noise(values: Array, noise: Array, unit: Array) -> Array:
    """The largest entry of (panels, nodes, terms, n) over the last two axes, each term in its unit."""
    sizes = np.abs(values).max(axis=3)
    return np.where(sizes > noise, sizes / unit, 0).max(axis=2)
