"""The verdicts along one direction of xi, at wave numbers that are chosen as the growth rate suggests."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from bvevans.errors import OutOfTime
from bvevans.spectrum.results import Sideband
from bvevans.support.arguments import Array
from bvevans.verdict.result import COUNTED, Stability

_LONGEST = 4.0**-6  # the least xi, times the width of the wave
_LONG = 1 / 8  # below this, times the width, xi falls by 4 a step, and above by the root of 2
_EDGE, _PEAK = 1e-4, 2e-3  # the relative errors in xi of the edge of a band, and of a peak
_MOST_STEPS = 12
_SAFETY = 3.0
_SETTLED = 0.02
_GOLDEN = 0.382


@dataclass(frozen=True)
class Sample:
    """`lam` is its rightmost eigenvalue, or unstable point of the spectrum, if any was seen."""

    result: Stability
    lam: complex | None
    error: float

    @classmethod
    def of(cls, result: Stability) -> "Sample":
        points: list[tuple[complex, float]] = []
        if found := result.eigenvalues:
            counted = np.isin(found.kinds, COUNTED)
            points += zip(
                found.values[counted].tolist(), found.errors[counted].tolist(), strict=True
            )
        if result.essential is not None and result.essential.real > 0:
            points.append((result.essential, result.essential_error or 0.0))
        lam, error = max(points, key=lambda p: (p[0].real + 0, p[0].imag), default=(None, 0.0))
        return cls(result, lam, error)

    @property
    def growth(self) -> float:
        return -np.inf if self.lam is None else self.lam.real

    @property
    def is_unstable(self) -> bool:
        return self.result.verdict == "unstable"


class Ray:
    """`unit` is the inverse of the width of the wave. `samples` are by the size of xi."""

    def __init__(self, judge: Callable[[float], Stability], unit: float, top: float) -> None:
        self._judge, self.samples = judge, dict[float, Sample]()
        self.limit: Sideband | None = None
        self.stop: OutOfTime | None = None
        try:
            self._descend(top, min(unit, top))
            self.limit = self._limit()
            self._look_lower()
            for xi in list(self.samples):
                self._climb(xi)
            self.bands = self._bands(self._edge)
        except OutOfTime as error:
            self.stop, self.bands = error, self._bands(lambda inside, _: inside)

    def _descend(self, xi: float, unit: float) -> None:
        while xi >= _LONGEST * unit:
            sample, is_long = self._at(xi), xi <= _LONG * unit
            # Longer waves may be past the reach of the tolerance, and the limit speaks for them.
            if is_long and sample.result.verdict == "undecided" and xi < _LONG**2 * unit:
                del self.samples[xi]
                break
            if xi < _LONG**2 * unit and self._has_settled():
                break
            xi /= 4 if is_long else 2**0.5

    @property
    def numbers(self) -> list[float]:
        return sorted(self.samples)

    @property
    def grows_when_long(self) -> bool:
        limit = self.limit
        return bool(
            limit
            and (
                limit.velocity.imag > 0 or not limit.velocity.imag and limit.curvature > limit.error
            )
        )

    def _at(self, xi: float) -> Sample:
        if xi not in self.samples:
            self.samples[xi] = Sample.of(self._judge(xi))
        return self.samples[xi]

    def _limit(self) -> Sideband | None:
        """Of the rightmost eigenvalue, if that goes to the origin with xi."""
        xi = np.array(self.numbers[:3])
        own = [self.samples[x] for x in xi]
        lams = np.array([np.nan if one.lam is None else one.lam for one in own], complex)
        if len(lams) < 3 or not (2 * np.abs(lams[:-1]) < np.abs(lams[1:])).all():
            return None
        errors = np.array([one.error for one in own])

        def at_zero(values: Array, power: int) -> tuple[float, float]:
            scaled, weights = values / xi**power, np.linalg.inv(np.vander(xi / xi[0]))[-1]
            rough = np.polyfit((xi[:2] / xi[0]) ** power, scaled[:2], 1)[-1]
            noise = np.abs(weights) @ (errors / xi**power)
            return float(weights @ scaled), float(_SAFETY * abs(weights @ scaled - rough) + noise)

        rise, drift = (
            value * (abs(value) > error)
            for value, error in (at_zero(lams.real, 1), at_zero(lams.imag, 1))
        )
        if not rise:
            return Sideband(complex(0 - drift), *at_zero(lams.real, 2))
        slopes = np.diff(lams.real / xi) / np.diff(xi)
        return Sideband(complex(0 - drift, rise), float(slopes[0]), float(np.ptp(slopes)))

    def _has_settled(self) -> bool:
        """Whether the longest waves follow the law of the limit."""
        if not (limit := self._limit()):
            return False
        xi = self.numbers[0]
        law = limit.velocity.imag * xi or limit.curvature * xi**2
        return abs(self.samples[xi].growth - law) + limit.error * xi**2 < _SETTLED * abs(law)

    def _look_lower(self) -> None:
        """For a band that the limit foretells below all the samples."""
        xi = self.numbers[0]
        while (
            self.grows_when_long
            and self.samples[xi].result.verdict == "stable"
            and len(self.samples) < 100
        ):
            self._at(xi := xi / 4)

    def _climb(self, xi: float) -> None:
        """To the top of a peak of the growth rate, if that is unstable or could be."""
        for _ in range(_MOST_STEPS):
            numbers = self.numbers
            if not 0 < (index := numbers.index(xi)) < len(numbers) - 1:
                return
            x = np.array(numbers[index - 1 : index + 2])
            growths = np.array([self.samples[own].growth for own in x])
            if growths[1] == -np.inf or growths[1] < growths.max():
                return
            wide = x[0] if x[1] - x[0] > x[2] - x[1] else x[2]
            trial = xi + _GOLDEN * (wide - xi)
            if np.isfinite(growths).all():
                fall = growths[1] - growths.min()
                if growths[1] + fall < 0 or fall <= self.samples[xi].error:
                    return
                a, b, _ = np.polyfit(x / xi - 1, growths, 2)
                trial = xi * (1 - b / (2 * a))
            elif abs(wide - xi) < 0.05 * xi and growths[1] < 0:  # it has only left the strip
                return
            if abs(trial - xi) < _PEAK * xi:
                return
            xi = float(trial) if self._at(float(trial)).growth > growths[1] else xi

    def _bands(self, edge: Callable[[float, float], float]) -> list[tuple[float, float]]:
        numbers, bands = self.numbers, list[tuple[float, float]]()
        for is_unstable, run in groupby(
            range(len(numbers)), lambda i: self.samples[numbers[i]].is_unstable
        ):
            if is_unstable:
                first, last = (own := list(run))[0], own[-1]
                low = (
                    edge(numbers[first], numbers[first - 1])
                    if first
                    else numbers[0] * bool(self.stop)
                )
                high = (
                    edge(numbers[last], numbers[last + 1])
                    if last < len(numbers) - 1
                    else numbers[last]
                )
                bands.append((0.0 if self.grows_when_long and not bands else low, high))
        return bands

    def _edge(self, inside: float, outside: float) -> float:
        """The eigenvalue may be seen only while it is unstable, so bisection guards a secant."""
        estimate = np.inf
        for _ in range(2 * _MOST_STEPS):
            seen = [xi for xi, own in self.samples.items() if own.lam is not None]
            near = sorted(seen, key=lambda xi: abs(np.log(xi / inside)))[:3]
            x, previous = np.array(near), estimate
            rates = np.array([self.samples[xi].growth for xi in near]) / x
            zeros = (
                np.roots(np.polyfit(x / inside - 1, rates, len(x) - 1))
                if len(x) > 1
                else np.empty(0)
            )
            shares = (inside * zeros.real[zeros.imag == 0]) / (outside - inside)
            share = min(shares[(shares > 0) & (shares < 1)], default=None)
            estimate = inside + (0.5 if share is None else share) * (outside - inside)
            if min(abs(estimate - previous), abs(outside - inside)) < _EDGE * inside:
                break
            # Just inside, so that the eigenvalue is still there to be seen.
            trial = float(estimate if share is None else inside + 0.9 * (estimate - inside))
            inside, outside = (trial, outside) if self._at(trial).is_unstable else (inside, trial)
        return float(estimate)
