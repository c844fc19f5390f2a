"""The monic polynomial p that has the same zeros as D inside a contour.

Take any monic q of that degree with its zeros inside. On the contour, log(D / q) = g + h, where g
is analytic inside, h is analytic outside and vanishes at infinity, and Cauchy's integral parts
them. Then p = D exp(-g) inside, at the price of a value of D, and p = q exp(h) outside, for free.
"""

import numpy as np

from bvevans.farfield.kato import gauge_change, known_gauge
from bvevans.spectrum.contours import winds_round
from bvevans.spectrum.evaluator import Evaluator, Level
from bvevans.spectrum.panels import Ring
from bvevans.support.arguments import Array

_FEW = 8  # power sums of more zeros than this are too ill-conditioned to start from
_OFF_THE_NODES = 1e-9  # an estimate must not be a node of the contour
_COINCIDENT = 1e-16  # of the contour: stands for a distance of zero
_CLEAR = 0.6  # node spacings from the contour, at which its quadrature still holds
_GAUGE_ERROR = 1e-3  # an error in the gauge only slows the iteration


class Factor:
    def __init__(self, evaluator: Evaluator, ring: Ring, degree: int) -> None:
        self.evaluator, self.ring, self.degree = evaluator, ring, degree
        self.centre = complex(ring.points @ np.abs(ring.weights) / np.abs(ring.weights).sum())
        self.size = float(np.abs(ring.points - self.centre).max())
        known = len(ring.points) // 2 if ring.mirrored else len(ring.points)
        self._gauges = dict(zip(ring.points[:known].tolist(), ring.gauge.tolist(), strict=False))
        chords = np.diff(ring.points)
        self._middles, self._chords = (
            (ring.points[:-1] + chords / 2)[chords != 0],
            chords[chords != 0],
        )
        trials = np.append(
            self._middles[:, None] + 1j * self._chords[:, None] * [0.3, 1, 3], self.centre
        )
        trials = trials[:: 1 + len(trials) // 200]
        self._deep = trials[(self._clearance(trials) * self.contains(trials)).argmax()]

    def contains(self, points: Array) -> Array:
        return winds_round(self.ring.points, points)

    def first_estimates(self) -> Array:
        """From the power sums of the zeros, which are moments of log D."""
        m, ring = self.degree, self.ring
        if m > _FEW:  # points at even steps of the phase interpolate p as well as any can
            phase = np.maximum.accumulate(ring.logs.imag - ring.logs[0].imag)
            steps = 2 * np.pi * (np.arange(m) + 0.5)
            return np.interp(steps, phase, ring.points) * (1 + _OFF_THE_NODES)
        scaled, powers = (ring.points - self.centre) / self.size, np.arange(1, m + 1)
        zeros = np.full(m, self._deep)
        # With the estimates divided out the integrand is smoother, and the next ones better.
        for _ in range(3):
            reference = self._reference(zeros)
            moments = (ring.weights * self._deflated(reference)) @ scaled[:, None] ** (powers - 1)
            sums = (((reference[:, None] - self.centre) / self.size) ** powers).sum(axis=0)
            sums -= powers * moments / (2j * np.pi * self.size)
            coefficients = np.ones(1, complex)
            for power in powers:  # Newton's identities
                coefficients = np.append(coefficients, -coefficients[::-1] @ sums[:power] / power)
            zeros = self.centre + self.size * np.roots(coefficients)
        return zeros

    def log_values(self, nodes: Array, level: Level) -> Array:
        """log p. It is most accurate when the nodes are near its zeros."""
        reference, inside = self._reference(nodes), self.contains(nodes)
        whole = self._deflated(reference)
        offsets = self.ring.points - nodes[:, None]
        kernel = self.ring.weights / np.where(offsets == 0, _COINCIDENT * self.size, offsets)
        # The barycentric forms stay accurate next to the contour, but only for g or h alone.
        outer = (
            0 * whole
            if self._clearance(nodes).min() > 3 and inside.all()
            else self._outer_part(whole)
        )
        logs = np.empty(len(nodes), complex)
        near, far = kernel[inside], kernel[~inside]
        logs[inside] = self._log_evans(nodes[inside], level) - near @ (whole - outer) / near.sum(
            axis=1
        )
        logs[~inside] = np.log(nodes[~inside, None] - reference).sum(axis=1) + far @ outer / (
            far.sum(axis=1) - 2j * np.pi
        )
        return logs

    def solved_at(self, nodes: Array) -> Array:
        """The lambda at which `log_values` will need D."""
        return self._upper(nodes[self.contains(nodes)])

    def _upper(self, lams: Array) -> Array:
        return np.where((lams.imag < 0) & self.ring.mirrored, lams.conj(), lams)

    def _clearance(self, points: Array) -> Array:
        """The distance from the contour, in units of the spacing of its nodes there."""
        return (np.abs(points[:, None] - self._middles) / np.abs(self._chords)).min(axis=1)

    def _reference(self, estimates: Array) -> Array:
        """The zeros of q: the estimates, but for those too close to the contour to integrate past."""
        return np.where(
            self.contains(estimates) & (self._clearance(estimates) > _CLEAR), estimates, self._deep
        )

    def _deflated(self, zeros: Array) -> Array:
        offsets = self.ring.points - zeros[:, None]
        return self.ring.logs - (np.log(np.abs(offsets)) + 1j * np.unwrap(np.angle(offsets))).sum(
            axis=0
        )

    def _outer_part(self, values: Array) -> Array:
        """h on the contour: minus the integral of the difference quotient, over 2 pi i."""
        points, weights, outer = self.ring.points, self.ring.weights, np.empty_like(values)
        for part in np.array_split(np.arange(len(points)), 1 + len(points) ** 2 // 2**20):
            offsets = points - points[part, None]
            same = offsets == 0
            quotients = (values - values[part, None]) / np.where(same, 1, offsets)
            # At the point itself the quotient is a derivative, taken from the next two.
            closeness = np.where(same, 0, 1 / np.abs(np.where(same, 1, offsets)))
            closeness *= np.abs(np.arange(len(points)) - part[:, None]) <= 1
            slopes = (closeness * quotients).sum(axis=1) / np.maximum(closeness.sum(axis=1), 1e-300)
            outer[part] = np.where(same, slopes[:, None], quotients) @ weights / (-2j * np.pi)
        return outer

    def _log_evans(self, lams: Array, level: Level) -> Array:
        upper = self._upper(lams)
        logs = self.evaluator.log_values(upper, level) + [self._gauge(z) for z in upper.tolist()]
        return np.where(upper == lams, logs, logs.conj())

    def _gauge(self, lam: complex) -> complex:
        """Carried from the nearest point that has one."""
        if lam not in self._gauges:
            far_field, start = (
                self.evaluator.far_field,
                min(self._gauges, key=lambda z: abs(z - lam)),
            )
            old, new = known_gauge(far_field.at(start)), known_gauge(far_field.at(lam))
            change = (
                gauge_change(far_field, start, lam, _GAUGE_ERROR)[0]
                if old is None or new is None
                else new - old
            )
            self._gauges[lam] = self._gauges[start] + change
        return self._gauges[lam]
