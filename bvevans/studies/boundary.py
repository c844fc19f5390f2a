"""Tracing the boundary of stability in two parameters."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bvevans import arguments
from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, InputError
from bvevans.studies.model import as_subject
from bvevans.studies.threshold import Probe, Prober, Threshold, locate_threshold, place


def boundary(
    subject: Any,
    across: tuple[str, float, float],
    along: tuple[str, float, float],
    *,
    points: int = 10,
    region: Any = None,
    resolution: float = 1e-4,
    workers: Any = None,
    **options: Any,
) -> Iterator[Threshold]:
    """The edge of stability in two parameters, each given as (name, from, to).

    The first threshold is searched `across`, at the start of `along`. The curve is then followed,
    round folds too, in about `points` steps, until it leaves the box.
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
    probe: Probe,
    across: tuple[str, float, float],
    along: tuple[str, float, float],
    points: int,
    resolution: float,
) -> Iterator[Threshold]:
    names = across[0], along[0]
    corner, sides = (
        np.array([arguments.real("An end of a range", r[i]) for r in (across, along)])
        for i in (1, 2)
    )
    sides = sides - corner
    if not sides.all() or names[0] == names[1]:
        raise InputError("A boundary needs two different parameters, each with a range.")

    def cross(middle: Array, normal: Array, offsets: Sequence[float]) -> Threshold | None:
        """Positions are fractions of the box."""
        unit, seen = np.abs(normal * sides).max(), []

        def at(t: float) -> dict[str, float]:
            return dict(
                zip(names, (corner + sides * (middle + t / unit * normal)).tolist(), strict=True)
            )

        for offset in offsets:
            seen.append((unit * offset, probe(at(unit * offset))))
            other = {"stable": "unstable", "unstable": "stable"}.get(seen[-1][1]["verdict"])
            if opposite := [one for one in seen if other and one[1]["verdict"] == other]:
                nearest = min(opposite, key=lambda one: abs(one[0] - seen[-1][0]))
                return locate_threshold(probe, at, [nearest, seen[-1]], resolution)
        return None

    step, tangent, curve = 1 / (points - 1), np.array([0.0, 1.0]), list[Array]()
    found = cross(np.zeros(2), np.array([1.0, 0.0]), [0, 1, 0.5, 0.25, 0.75])
    if not found:
        raise ConvergenceError(
            f"The verdict does not change for {across[0]} from {across[1]:g} to {across[2]:g}. "
            "Widen that range."
        )
    while len(curve) < 10 * points:
        yield found
        curve.append((np.array([found.parameters[name] for name in names]) - corner) / sides)
        if len(curve) > 1:
            tangent = (curve[-1] - curve[-2]) / np.linalg.norm(curve[-1] - curve[-2])
            if np.abs(curve[-1] - 0.5).max() > 0.5 - 1e-9:
                return
        for length in step / 2.0 ** np.arange(3):
            offsets = length * np.array([0.1, -0.1, 0.5, -0.5, 1.5, -1.5])
            if next_found := cross(*_line_ahead(curve[-1], tangent, length), offsets):
                found = next_found
                break
        else:
            raise ConvergenceError(
                f"The boundary was lost after {place(found.parameters)}. Take more points, or a smaller box."
            )


def _line_ahead(here: Array, tangent: Array, length: float) -> tuple[Array, Array]:
    """A point and a direction to search along: across the tangent, or on the edge of the box."""
    for axis in np.flatnonzero(tangent):
        to_edge = ((tangent[axis] > 0) - here[axis]) / tangent[axis]
        if to_edge < 1.25 * length:
            return here + to_edge * tangent, np.eye(2)[1 - axis]
    return here + length * tangent, np.array([tangent[1], -tangent[0]])
