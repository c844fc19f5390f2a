"""The tracking estimate along straight paths, in steps too short to pass over a failure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bvevans.errors import NoValue
from bvevans.verdict.exclusion.cells import Cells
from bvevans.verdict.exclusion.frozen import Frozen
from bvevans.verdict.exclusion.tracking import gain

# Between two walls the gain may touch one on a curve and nowhere exceed it. That must count as failing.
_HIGHEST_GAIN = 0.995
_STEP = 0.45  # of the reach; under a half, since rates go as roots of up to the fourth order
_EDGE = 0.2  # of the reach: how closely the edge of a failing stretch is found
_RATIO = 3.0  # of the heights of two failing points, beyond which a gap between them is looked for
_FAINT, _FLAT = 1e-5, 0.25  # a peak that is not looked at, and the fall beside one that is resolved
_MOST_ZOOMS = 12  # on a peak; the gain has small jumps, which never look flat
_FINEST = 1e-9  # of a step, against the size of lambda
_MOST_POINTS = 2000  # on one path; what is then unresolved counts as failing


@dataclass(frozen=True)
class Probe:
    """`reach` is how far along the path the estimate can be trusted to change slowly."""

    gain: float
    reach: float

    @property
    def passes(self) -> bool:
        return self.gain < _HIGHEST_GAIN


class Tracker:
    def __init__(self, cells: Cells, advance: Callable[[], None]) -> None:
        self.cells, self._advance = cells, advance
        self._probes: dict[complex, tuple[Probe, Probe]] = {}

    def at(self, lam: complex, upright: bool = True) -> Probe:
        """For a path that is `upright`, or else level."""
        if lam not in self._probes:
            try:
                frozen = Frozen(self.cells, lam)
                found = gain(frozen)
                slack = 1 - found if found < _HIGHEST_GAIN else 1.0
                level, steep = (Probe(found, frozen.reach(way, slack)) for way in (1, 1j))
                self._probes[lam] = level, steep
            except (NoValue, np.linalg.LinAlgError):  # nothing is excluded where A has no value
                self._probes[lam] = (Probe(np.inf, np.inf),) * 2
            self._advance()
        return self._probes[lam][upright]

    def along(self, points: list[complex]) -> list[tuple[complex, bool]]:
        """These points of a line and as many between as it takes, each with whether it passes."""
        doubtful: set[complex] = set()
        for _ in range(_MOST_ZOOMS):
            points = self._resolved(points, doubtful)
            if not (middles := self._beside_peaks(points)):
                break
            start = points[0]
            points = sorted([*points, *middles], key=lambda lam: abs(lam - start))
        return [(lam, self.at(lam).passes and lam not in doubtful) for lam in points]

    def fails(self, start: complex, end: complex) -> bool:
        """Anywhere on this segment."""
        if not (self.at(start).passes and self.at(end).passes):
            return True
        return not all(passes for _, passes in self.along([start, end]))

    def _resolved(self, points: list[complex], doubtful: set[complex]) -> list[complex]:
        """The ends of a step that cannot be resolved are added to `doubtful`."""
        upright, rate = points[0].real == points[-1].real, self.cells.scales.rate
        done, waiting = [points[0]], points[:0:-1]
        while waiting:
            start, end = done[-1], waiting[-1]
            short = abs(end - start) <= _FINEST * (abs(start) + rate)
            if self._is_resolved(start, end, upright):
                done.append(waiting.pop())
            elif short or len(done) > _MOST_POINTS:
                doubtful |= {start, end}
                done.append(waiting.pop())
            else:
                waiting.append((start + end) / 2)
        return done

    def _beside_peaks(self, points: list[complex]) -> set[complex]:
        """A peak of the gain is closed in on until it is flat, against what it lacks of one."""
        gains, middles = [self.at(lam).gain for lam in points], set[complex]()
        for index, gain_here in enumerate(gains[1:-1], 1):
            beside = gains[index - 1], gains[index + 1]
            if _FAINT < gain_here < _HIGHEST_GAIN and gain_here >= max(beside):
                flat = min(beside) > gain_here * (1 - _FLAT * (1 - gain_here))
                middles |= {(points[index] + points[index + j]) / 2 for j in (-1, 1) if not flat}
        return middles

    def _is_resolved(self, start: complex, end: complex, upright: bool) -> bool:
        first, second = self.at(start, upright), self.at(end, upright)
        length, rate = abs(end - start), self.cells.scales.rate
        if first.passes and second.passes:
            steady = abs(first.gain - second.gain) <= 2 * (1 - max(first.gain, second.gain))
            return steady and length <= _STEP * min(first.reach, second.reach)
        if first.passes or second.passes:
            reach = (first if first.passes else second).reach
            return length <= max(_EDGE * min(reach, 2 * abs(start), 2 * abs(end)), rate / 4)
        return length <= max(_RATIO * min(abs(start), abs(end)), 4 * rate)
