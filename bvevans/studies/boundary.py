"""Tracing the boundary of stability in two parameters."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, InputError
from bvevans.studies.model import as_subject
from bvevans.studies.threshold import Probe, Prober, Threshold, locate_threshold, place
from bvevans.support import arguments
from bvevans.support.arguments import Array

Span = tuple[str, float, float]  # a name, from, to

_ANGLES = np.array([0.1, -0.1, 0.5, -0.5, 1.1, -1.1, np.pi / 2, -np.pi / 2])  # from the tangent
_LONGEST = 10  # in sides of the box
_AT_EDGE = 1e-9  # of a side; a threshold that was clipped to the edge is off it by round-off


def boundary(
    subject: Any,
    across: Span,
    along: Span,
    *,
    points: int = 10,
    region: Any = None,
    resolution: float = 1e-4,
    workers: Any = None,
    **options: Any,
) -> Iterator[Threshold]:
    """The edge of stability in two parameters, each given as (name, from, to).

    The first threshold is searched `across`, at the start of `along`. The curve is then followed,
    round folds too, with `points` to a side of the box, until it leaves the box.
    """
    probe = Prober(as_subject(subject, region), [across[0], along[0]], workers, options)
    return trace(
        probe,
        across,
        along,
        arguments.integer("points", points, 2),
        arguments.positive("resolution", resolution),
    )


def trace(
    probe: Probe, across: Span, along: Span, points: int, resolution: float
) -> Iterator[Threshold]:
    box = _Box(probe, across, along, resolution)
    found = box.crossing(lambda t: np.array([t, 0.0]), [0, 1, 0.5, 0.25, 0.75])
    if not found:
        raise ConvergenceError(
            f"The verdict does not change for {across[0]} from {across[1]:g} to {across[2]:g}. "
            "Widen that range."
        )
    yield found
    here, tangent = box.position(found), np.array([0.0, 1.0])
    for _ in range(_LONGEST * points):
        for radius in 1 / (points - 1) / 2.0 ** np.arange(3):
            if ahead := box.crossing(partial(_arc, here, tangent, radius), radius * _ANGLES):
                break
        else:
            raise ConvergenceError(
                f"The boundary was lost after {place(found.parameters)}. Take more points, or a "
                "smaller box."
            )
        yield (found := ahead)
        move = box.position(found) - here
        here, tangent = here + move, move / np.linalg.norm(move)
        if np.abs(here - 0.5).max() > 0.5 - _AT_EDGE:
            return
    raise ConvergenceError(
        f"The boundary has not left the box by {place(found.parameters)}, so it may have jumped to "
        "a closed curve. Take more points."
    )


class _Box:
    """Positions are fractions of its sides."""

    def __init__(self, probe: Probe, across: Span, along: Span, resolution: float) -> None:
        self._probe, self._resolution, self._names = probe, resolution, (across[0], along[0])
        self._corner, opposite = (
            np.array([arguments.real("An end of a range", span[i]) for span in (across, along)])
            for i in (1, 2)
        )
        self._sides = opposite - self._corner
        if not self._sides.all() or across[0] == along[0]:
            raise InputError("A boundary needs two different parameters, each with a range.")

    def position(self, threshold: Threshold) -> Array:
        values = np.array([threshold.parameters[name] for name in self._names])
        return (values - self._corner) / self._sides

    def crossing(self, path: Callable[[float], Array], trials: Iterable[float]) -> Threshold | None:
        """The threshold on a path of unit speed, once two of the `trials` differ in their verdict.

        Where the path is outside the box, the edge takes its place.
        """
        unit, seen = float(np.abs(self._sides).max()), []  # makes t count in parameters

        def at(t: float) -> dict[str, float]:
            values = self._corner + self._sides * path(t / unit).clip(0, 1)
            return dict(zip(self._names, values.tolist(), strict=True))

        for t in (unit * trial for trial in trials):
            seen.append((t, point := self._probe(at(t))))
            other = {"stable": "unstable", "unstable": "stable"}.get(point["verdict"])
            if opposite := [one for one in seen if other and one[1]["verdict"] == other]:
                nearest = min(opposite, key=lambda one: abs(one[0] - t))
                return locate_threshold(self._probe, at, [nearest, seen[-1]], self._resolution)
        return None


def _arc(centre: Array, tangent: Array, radius: float, distance: float) -> Array:
    """The boundary must cross a half circle round its last point, however it turns or slants."""
    normal, angle = np.array([tangent[1], -tangent[0]]), distance / radius
    return centre + radius * (np.cos(angle) * tangent + np.sin(angle) * normal)
