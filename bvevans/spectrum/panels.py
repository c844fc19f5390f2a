"""Chebyshev panels on a contour, and the ring of samples that they make together."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bvevans.spectrum.contours import Arc
from bvevans.support import chebyshev
from bvevans.support.arguments import Array

_LOWEST_DEGREE, _HIGHEST_DEGREE = 8, 32
_PROMISING = 0.15  # a tail that doubling the degree will bring below what is allowed


@dataclass(frozen=True, eq=False)
class Panel:
    """A part of an arc. `gauge` and `logs` are at its nodes, with the gauge zero at the first."""

    arc: Arc
    start: float
    end: float
    degree: int = _LOWEST_DEGREE
    gauge: Array | None = None
    logs: Array | None = None

    @property
    def points(self) -> Array:
        t = chebyshev.nodes(self.degree)
        return self.arc((1 - t) * self.start + t * self.end)

    def resampled(self, degree: int) -> "Panel":
        matrix = chebyshev.resample(self.degree, degree)
        return replace(self, degree=degree, gauge=matrix @ self.gauge, logs=matrix @ self.logs)

    def refined(self, tail: float, values: Array | None = None) -> list["Panel"]:
        """More nodes if that promises to be enough, since they reuse the old ones; else halves."""
        if (
            self.degree < _HIGHEST_DEGREE // 2
            or self.degree < _HIGHEST_DEGREE
            and tail < _PROMISING
        ):
            return [Panel(self.arc, self.start, self.end, 2 * self.degree)]
        # Trouble at an end, such as a zero or a branch point near the origin, is closed in on fast.
        fraction = 0.5
        if values is not None:
            miss = np.abs(values - chebyshev.resample(self.degree // 2, self.degree) @ values[::2])
            fraction = {1: 0.1, self.degree - 1: 0.9}.get(int(miss.argmax()), 0.5)
        middle = self.start + fraction * (self.end - self.start)
        return [Panel(self.arc, self.start, middle), Panel(self.arc, middle, self.end)]


@dataclass(frozen=True, eq=False)
class Ring:
    """Samples once round the contour, the first point repeated at the end.

    The sum of `weights` times f(points) is the contour integral of f. `logs` is continuous, and
    includes `gauge`. When `mirrored`, only the upper half was computed and has a valid gauge.
    """

    points: Array
    weights: Array
    logs: Array
    gauge: Array
    mirrored: bool

    @property
    def turns(self) -> float:
        return float((self.logs[-1] - self.logs[0]).imag / (2 * math.pi))


def ring_of(panels: list[Panel], mirrored: bool) -> Ring:
    parts: list[tuple[Array, Array, Array, Array]] = []
    offset, phase = 0j, None
    for panel in panels:
        assert panel.logs is not None and panel.gauge is not None
        points, logs = panel.points, panel.logs + offset
        if phase is None:
            offset = -1j * logs[0].imag  # D starts real and positive
            logs = logs + offset
        else:
            logs = logs + 2j * math.pi * round((phase - logs[0].imag) / (2 * math.pi))
        speed = chebyshev.derivative(panel.degree) @ (points - points[0])
        weights = chebyshev.integral(panel.degree)[-1] * speed
        parts.append((points, weights, logs, panel.gauge + offset))
        offset, phase = offset + panel.gauge[-1], logs[-1].imag
    points, weights, logs, gauge = map(np.concatenate, zip(*parts, strict=True))
    if mirrored:
        points, gauge = np.append(points, points[::-1].conj()), np.append(gauge, gauge[::-1])
        weights = np.append(weights, -weights[::-1].conj())
        logs = np.append(logs, logs[::-1].conj() + 2j * logs[-1].imag)
    return Ring(points, weights, logs, gauge, mirrored)


def joined(arcs: list[Arc], mirrored: bool) -> list[Arc]:
    """Arcs that meet to the last bit. A Schur basis can flip its sign between two that nearly do."""
    joints = [complex(arc(np.zeros(1))[0]) for arc in arcs]
    joints.append(arcs[-1](np.ones(1))[0].real if mirrored else joints[0])
    joints[0] = joints[0].real if mirrored else joints[0]

    def pinned(arc: Arc, start: complex, end: complex) -> Arc:
        return lambda t: np.where(t == 0, start, np.where(t == 1, end, arc(t)))

    return list(map(pinned, arcs, joints, joints[1:]))


def zero_distance(panel: Panel) -> float:
    """The least of |D / D'| on it, but for where log D is large and straight, as at high frequency."""
    assert panel.logs is not None
    steps = np.diff(panel.points)
    slopes = np.diff(panel.logs) / np.where(steps == 0, 1, steps)
    bends = np.abs(np.diff(slopes)) / (np.abs(steps[1:] + steps[:-1]) / 2 + 1e-300)
    bends = np.maximum(np.append(bends, 0), np.append(0, bends))
    return float(1 / (np.minimum(np.abs(slopes), 2 * np.sqrt(bends)).max() + 1e-300))


def span(points: Array) -> float:
    return float(np.abs(np.diff(points)).sum())
