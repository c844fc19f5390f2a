"""The ways in which a branch of waves runs out, each of which it only ever approaches."""

from dataclasses import dataclass

import numpy as np

from bvevans.problem.ends import SIDE_NAMES, SIDES
from bvevans.support.arguments import Array
from bvevans.waves.profiles.legs import Node
from bvevans.waves.profiles.measures import ranges_of

Ending = tuple[str, str]  # a word for it, and a clause
CLOSED = "closed", "the branch has closed on itself"
CONSTANT = "constant", "the wave shrinks to a constant state"
_LEVELLED = "limit", "the wave goes on changing, and the parameter no longer does"

_ADVANCED = 2.3  # e-folds by which a wave must have shrunk or grown, or a tail have lengthened
_LOOKS = np.array([1.5, 1.0, 0.5, 0.0])  # e-folds back, at which a power law must show
_POWER_LAW = 0.15  # the part by which the ratios of a geometric sequence may differ
_CONVERGED = 2e-3  # of its unit: what is left for the parameter to go, if the branch is to end
_NEARLY_FLAT = 1e-4  # a slope, in its unit, that explains a failure
_FLAT, _FLAT_STEPS = 1e-6, 8  # a slope, in its unit, that no plot shows, and how long it must last


@dataclass(frozen=True)
class _Record:
    value: float
    slope: float  # in the unit of the parameter, for a length of 1
    ranges: Array
    lengths: list[float]


class Watch:
    """Is shown each wave of a branch in turn."""

    def __init__(self) -> None:
        self._records: list[_Record] = []

    def see(self, node: Node, slope: float) -> None:
        lengths = [_longest_length(node, index) for index in (0, 1)]
        self._records.append(_Record(node.value, slope, ranges_of(node.found), lengths))

    def ending(self, unit: float, bounds: tuple[float, float]) -> Ending | None:
        """If the parameter converges as a power of something that degenerates, and meets no bound."""
        values = np.array([record.value for record in self._records])
        for ending, advance in self._trends():
            start = np.flatnonzero(np.append(True, np.diff(advance) <= 0))[-1]
            if advance[-1] - advance[start] < _LOOKS[0]:
                continue
            moves = np.diff(np.interp(advance[-1] - _LOOKS, advance[start:], values[start:]))
            first, second = moves[1:] / moves[:-1] if moves.all() else (0.0, 0.0)
            if 0 < second < 1 and abs(first - second) < _POWER_LAW * second:
                rest = moves[-1] * second / (1 - second)
                if abs(rest) < _CONVERGED * unit and bounds[0] < values[-1] + rest / 2 < bounds[1]:
                    return ending
        recent = [abs(record.slope) for record in self._records[-_FLAT_STEPS:]]
        if len(recent) == _FLAT_STEPS and max(recent) < _FLAT:
            return _LEVELLED
        return None

    def cause(self) -> Ending | None:
        """The ending that explains why no step, however short, succeeds."""
        is_flat = len(self._records) > 2 and all(
            abs(r.slope) < _NEARLY_FLAT for r in self._records[-3:]
        )
        return next((ending for ending, _ in self._trends()), _LEVELLED if is_flat else None)

    def _trends(self) -> list[tuple[Ending, Array]]:
        """Those that are far advanced and advancing, each with its e-folds at every wave."""
        ranges = np.array([record.ranges for record in self._records])
        largest = ranges.max(axis=0)
        shares = (ranges / np.where(largest > 0, largest, np.inf)).max(axis=1)
        size = np.log(np.where(shares > 0, shares, 1))
        trends = [(CONSTANT, -size)]
        for side, own in zip(SIDES, np.transpose([r.lengths for r in self._records]), strict=True):
            clause = f"a rate of growth or decay in x vanishes at the {SIDE_NAMES[side]} end state"
            trends += [(("tail", clause), np.log(own))] if own.all() else []
        trends.append((("limit", "the wave grows without bound"), size))
        return [
            (ending, advance)
            for ending, advance in trends
            if advance[-1] - advance.min() > _ADVANCED and advance[-1] > advance[-2]
        ]


def _longest_length(node: Node, index: int) -> float:
    """Over which a mode at that end grows or decays; 0 at a wall."""
    if node.found.frame.walls[index]:
        return 0.0
    matrix, _, least = node.problem.far_matrices(node.problem.frame, index)
    rates = np.abs(np.linalg.eigvals(matrix).real)
    return float(1 / rates[rates > least].min(initial=np.inf))
