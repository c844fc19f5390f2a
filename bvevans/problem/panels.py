"""Chebyshev panels that resolve A on one half line, and end at its jumps and kinks."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from bvevans.errors import ConvergenceError
from bvevans.problem.breaks import Glimpse, find_breaks, noise_of
from bvevans.problem.look import Look, condensed
from bvevans.problem.scan import SETTLED, Fingerprint, Scan
from bvevans.problem.survey import DEGREE, Survey
from bvevans.support import chebyshev
from bvevans.support.arguments import Array

_MOST_PANELS, _MOST_SMOOTH_PANELS = 4000, 1000
_SMALL_CHANGE = 1e-3  # a change that is tiny against A is not magnified into its own round-off
_LOCAL_TAIL = 1e-3  # of a panel's own deviation: enough to tell how fast the wave decays
_LEAST_TAIL = 1e-11  # no tolerance feels less
_SMOOTH_TAIL, _TAIL = 1e-6, 1e-10  # enough to grade a mesh by; and to show any kink that matters
_NEGLIGIBLE = 1e-14  # of the reach, as an area: it ends the halving at a cusp
_SLOW_DECAY = 3e-3  # from degree 8 to the tail; a jump in the fourth derivative gives 0.04
_UNEXPLAINED = 30  # times the tail, which is more than a panel can miss a smooth A by
_CUT = 0.4871  # where a panel is cut. At a round place, a jump could hide between two panels
_STRETCH = 1.0137  # moves the first cuts off round places too
_NOISE_PEAK = 10  # times the typical noise, which a tail does not reach by chance
_LOUDEST_NOISE = 1e-3  # what is rougher than this everywhere is refused
_MOST_BREAKS_IN_NOISE = 100  # more would fix the mesh, and so hide the error from the noise
_USUAL_MEAN = 1e-2  # a lower mean deviation shows a tall feature that dwarfs the rest
_FEATURE_WEIGHT = 30  # a mesh weighs a panel by its length, but a mode can live in a short one
_NARROW = 1 / 200  # of the reach; the panels of a plain wave are wider
_PAST_THE_END = 1.153  # a wave that ends in a jump has a calm stretch inside its reach
_FEW_PIECES = 4  # into which a panel of a plain wave is cut on the way from one tail to the other
_BLURRED = 1024  # margins by which rounding can hide the place of a cusp
_APART = 16  # margins between two breaks that are told apart


@dataclass(frozen=True, kw_only=True)
class HalfLine:
    """A at distances from `origin`. `margin` keeps samples off the edges of a panel.

    `look` is None if A is known to be smooth, and then no breaks are looked for.
    """

    origin: float
    fingerprint: Fingerprint
    glimpse: Glimpse
    limit: Array
    scan: Scan
    look: Look | None
    margin: float


def survey(line: HalfLine, jumps: Array) -> tuple[Survey, Array]:
    """The deviation from the limit, and the given `jumps` with those that were found."""
    smooth = _Panels(replace(line, look=None), jumps, 0.0)
    if not line.look:
        smooth.refine(_SMOOTH_TAIL, _MOST_SMOOTH_PANELS)
        return smooth.survey(jumps, has_features=bool(jumps.size)), jumps
    reach = min(_PAST_THE_END * line.scan.reach, line.scan.far)
    line = replace(line, scan=replace(line.scan, reach=reach))
    panels = _Panels(line, jumps, 0.0)
    if left_over := panels.refine(_TAIL, _MOST_PANELS):  # too rough to mesh, unless it is noise
        panels = _Panels(line, jumps, _NOISE_PEAK * left_over)
        if (
            panels.noise > _LOUDEST_NOISE
            or panels.refine(_TAIL, _MOST_PANELS)
            or len(panels.found) > _MOST_BREAKS_IN_NOISE
        ):
            raise ConvergenceError(
                f"A is not resolved by {_MOST_PANELS} pieces on one side of the matching point: it "
                "has too many jumps or kinks, or is noisy. Smooth it, or interpolate it by a spline."
            )
    jumps = np.union1d(jumps, panels.found)
    narrow = panels.widths.min() < _NARROW * reach or panels.boost > 1
    if jumps.size or narrow or left_over:
        return panels.survey(jumps, has_features=True), jumps
    # The wider panels of a plain wave give the better model of a mesh's error, if they see it all.
    if smooth.refine(_SMOOTH_TAIL, len(panels.t)):
        return panels.survey(jumps, has_features=False), jumps
    if np.diff(np.searchsorted(panels.t[:, 0], smooth.t[:, [0, -1]])).max() > _FEW_PIECES:
        return panels.survey(jumps, has_features=True), jumps
    return smooth.survey(jumps, has_features=False), jumps


class _Panels:
    """`t` holds the nodes, a row a panel, and `change` the fingerprint there less the limit."""

    def __init__(self, line: HalfLine, jumps: Array, noise: float) -> None:
        self.line, self.noise, scan = line, noise, line.scan
        self.found: Array = np.empty(0)
        self._singular: Array = np.empty(0)  # edges that stay rough, as at a cusp
        halvings = np.arange(1, max(2, math.floor(math.log2(scan.reach / scan.unit))))
        cuts = scan.reach / 2.0**halvings * (_STRETCH if line.look else 1)
        edges = np.unique([0.0, scan.reach, *cuts, *jumps])
        self.t, self.change = self._sample(edges[:-1], edges[1:])
        self._measure()
        self._noises = np.zeros(len(self.size))
        if line.look:
            terms = line.look.values.shape[1]
            stretch = self.t[self.deviations >= _LOCAL_TAIL * self.deviations.max()].max()
            if stretch:
                noises = noise_of(line.glimpse, stretch, scan.reach, SETTLED * self.size[:terms])
                self._noises += _NOISE_PEAK * noises

    def refine(self, largest_tail: float, most: int) -> float:
        """Cut until all are resolved, or too many. Returns the largest tail that is left."""
        while True:
            rough = self._rough(largest_tail)
            wanting = rough | self._unexplained()
            if not wanting.any():
                return 0.0
            if len(self.t) > most:
                return max(float(self.tails[wanting].max()), _LEAST_TAIL)
            low, high, cuts = self.t[wanting, 0], self.t[wanting, -1], self._cuts(rough)[wanting]
            t, change = self._sample(np.append(low, cuts), np.append(cuts, high))
            t = np.concatenate([self.t[~wanting], t])
            order = np.argsort(t[:, 0])
            self.t, self.change = t[order], np.concatenate([self.change[~wanting], change])[order]
            self._measure()

    def survey(self, jumps: Array, has_features: bool) -> Survey:
        roughness = np.maximum.accumulate(self.coefficients[:, ::-1], axis=1)[:, ::-1]
        roughness = roughness * self.boost * (_FEATURE_WEIGHT if has_features else 1)
        unit, blur = self.line.scan.unit, self._blur(jumps)
        return Survey(self.t, self.deviations, roughness, unit, has_features, blur)

    def _blur(self, jumps: Array) -> float:
        """The share of the area of A that is in doubt, as each jump lies between two floats."""
        at_jumps = np.isin(self.t[1:, 0], jumps)
        heights = np.abs(self.change[1:, 0] - self.change[:-1, -1]).max(axis=2)[at_jumps]
        spacings = np.spacing(abs(self.line.origin) + self.t[1:, 0][at_jumps])
        area = self.widths @ np.abs(self.change + self.line.limit).max(axis=(1, 3))
        return float((spacings @ heights / np.maximum(area, 1e-300)).max())

    def _sample(self, low: Array, high: Array) -> tuple[Array, Array]:
        line = self.line
        t = low[:, None] + (high - low)[:, None] * chebyshev.nodes(DEGREE)
        t[:, -1] = high
        inside = np.clip(t, low[:, None] + line.margin, high[:, None] - line.margin)
        return t, line.fingerprint(inside.ravel()).reshape(*t.shape, *line.limit.shape) - line.limit

    def _measure(self) -> None:
        change, reach = self.change, self.line.scan.reach
        self.size = np.maximum(np.abs(change + self.line.limit).max(axis=(0, 1, 3)), 1e-290)
        self.unit = np.maximum(np.abs(change).max(axis=(0, 1, 3)), _SMALL_CHANGE * self.size)
        flat = change.reshape(*self.t.shape, -1)
        self.series = (chebyshev.transform(DEGREE) @ flat).reshape(change.shape)
        self.deviations = self._above(np.abs(change).max(axis=3), SETTLED / 10)
        self.coefficients = self._above(np.abs(self.series).max(axis=3), SETTLED)
        self.tails, self.widths = (
            self.coefficients[:, -3:].max(axis=1),
            self.t[:, -1] - self.t[:, 0],
        )
        mean = self.widths @ self.deviations.max(axis=1) / reach
        dwarfed = self.line.look and 0 < mean < _USUAL_MEAN * self.deviations.max()
        self.boost = float(_USUAL_MEAN * self.deviations.max() / mean) if dwarfed else 1.0

    def _above(self, sizes: Array, round_off: float) -> Array:
        """The largest over the last axis, which is that of the terms, each in its unit."""
        size, unit = self.size[: sizes.shape[-1]], self.unit[: sizes.shape[-1]]
        return np.where(sizes > round_off * size, sizes / unit, 0).max(axis=-1)

    def _floors(self) -> Array:
        """What noise, and the rounding of x, can put into each panel's tail."""
        if not self.line.look:
            return np.zeros(len(self.t))
        rounding = _APART * self.line.margin * self.coefficients[:, 1:].max(axis=1) / self.widths
        return rounding + max(self.noise, (self._noises / self.unit).max())

    def _rough(self, largest: float) -> Array:
        allowed = np.clip(_LOCAL_TAIL * self.deviations.max(axis=1), _LEAST_TAIL, largest)
        tails = np.where(self.tails > self._floors(), self.boost * self.tails, 0)
        return (tails > allowed) & (tails * self.widths > _NEGLIGIBLE * self.line.scan.reach)

    def _unexplained(self) -> Array:
        """The panels whose polynomial misses an earlier sample: something lies between their nodes."""
        line, missed = self.line, np.zeros(len(self.t), bool)
        records = [(line.scan.distances, line.scan.prints - line.limit, self.series)]
        if line.look:
            terms = line.look.values.shape[1]
            change = line.look.values - condensed(line.limit)[:terms]
            series = condensed(self.series[:, :, :terms])
            records.append((line.look.distances, change[..., None], series[..., None]))
        allowed = _UNEXPLAINED * (self.tails + self._floors())
        allowed += bool(line.look) * _LEAST_TAIL / self.boost
        for distances, values, series in records:
            owners = np.searchsorted(self.t[:, -1], distances).clip(max=len(self.t) - 1)
            after, before = distances - self.t[owners, 0], self.t[owners, -1] - distances
            within = np.minimum(after, before) > _APART * line.margin
            owners = owners[within]
            basis = chebvander(2 * after[within] / self.widths[owners] - 1, DEGREE)
            fitted = np.einsum("ip,ip...->i...", basis, series[owners])
            misses = self._above(np.abs(fitted - values[within]).max(axis=2), 5 * SETTLED)
            wrong = misses > allowed[owners]
            if not line.look:  # nothing is narrower than the scan
                wrong &= self.widths[owners] > np.gradient(distances)[within] / 4
            missed[owners[wrong]] = True
        return missed

    def _cuts(self, rough: Array) -> Array:
        """Where to cut each panel: at a break if it has one, and otherwise near its middle."""
        line, low, high = self.line, self.t[:, 0], self.t[:, -1]
        if not line.look:
            return self.t[:, DEGREE // 2]
        cuts, middle = low + _CUT * self.widths, DEGREE // 2
        slow = self.tails > _SLOW_DECAY * self.coefficients[:, middle - 1 : middle + 2].max(axis=1)
        explained = np.isin(low, self._singular) | np.isin(high, self._singular)
        chosen = np.flatnonzero(rough & slow & ~explained)
        terms, low, high = line.look.values.shape[1], low[chosen], high[chosen]
        quiet = np.maximum(self.noise, _LEAST_TAIL / _UNEXPLAINED / self.boost) * self.unit
        level = np.maximum(quiet, 2 * SETTLED * self.size) + _NOISE_PEAK * self._noises
        places, windows = find_breaks(
            line.glimpse, low + line.margin, high - line.margin, level[:terms], line.origin
        )
        near = np.clip(windows, _APART * line.margin, _BLURRED * line.margin)
        at_low, at_high = (gap < near for gap in (places - low, high - places))
        self._singular = np.concatenate([self._singular, low[at_low], high[at_high]])
        inside = np.isfinite(places) & ~at_low & ~at_high
        cuts[chosen[inside]], self.found = places[inside], np.append(self.found, places[inside])
        return cuts
