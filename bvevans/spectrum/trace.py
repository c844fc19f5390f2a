"""log D round a contour, resolved on Chebyshev panels, and the count that follows from it.

A sum of phase steps is always a whole number of turns and proves nothing. Here the unwrapped
log D must have a converged Chebyshev series on each panel. A missed turn is a jump in its
imaginary part, and a zero near the contour a dip in its real part, so either one prevents that.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bvevans.errors import ConvergenceError, DoubtfulCount, SplittingError, show
from bvevans.farfield.kato import gauge_on_panel
from bvevans.farfield.subspace import Splitting
from bvevans.spectrum.analyticity import check_inside
from bvevans.spectrum.contours import Contour, winds_round
from bvevans.spectrum.evaluator import Evaluator, Level
from bvevans.spectrum.panels import Panel, Ring, joined, ring_of, span, zero_distance
from bvevans.spectrum.phases import fast_winding, in_small_turns, is_resolved, unwrapped
from bvevans.support import chebyshev
from bvevans.support.arguments import Array

_GAUGE_ERROR = 1e-3
_DOUBT = 10.0  # the error of a level may be so many times its nominal accuracy
_LARGEST_CHANGE = 0.5  # of log |D| from one level to the next, for both to be near the truth
_SHORTEST = 1e-11  # of a panel, relative to the contour
_PATIENCE = 5  # rounds of refinement, after which the user is told where
_MOST_PANELS, _CROWD = 2000, 48
_BUMP, _SLOPE = 0.15, 20.0  # a smooth factor varies by less: outright, and over the whole contour
_SHARE = 3e-3  # and against log D itself, which at high frequency changes by thousands
_ROUGH_FACTOR = 0.3  # beyond this, a few anchors no longer give the change between two levels
_OPEN = 0.2  # log D misses its start by more than this only if it is not single-valued
_SMOOTH_ARC = 1e-3  # the tail of the points of an arc that has no corner
_TOUCHING, _DIP = (
    1e-9,
    0.3,
)  # a real part that is round-off, and a fall between nodes that is suspect
_JOINED = 1e-3  # the turn between a subspace and its mirror image, where they are the same
_ONE_PLACE = 1e-3  # of the contour: panels that fill so little of it are all at one spot


class _TooCoarse(Exception):
    """D cannot be resolved near this point at the present level."""


class Trace:
    def __init__(self, evaluator: Evaluator, contour: Contour) -> None:
        check_inside(evaluator.system, contour)
        self._evaluator = evaluator
        continuation = evaluator.far_field.continuation
        symmetric = evaluator.system.is_real and not (continuation and continuation.direction.imag)
        upper = contour.upper_arcs() if symmetric else None
        self._mirrored, self._joins_mirror_image = upper is not None, False
        self._panels = [
            Panel(arc, 0.0, 1.0) for arc in joined(upper or contour.arcs(), self._mirrored)
        ]
        self._outline, self._on_one_sheet = contour.points(), False
        self._size = np.abs(self._outline - self._outline.mean()).max()
        self.variation = math.inf  # what `_spread` would have missed of the last change of level

    def settle(self, ladder: Iterator[Level]) -> list[Level]:
        """Climb the ladder until two levels agree on the count, and return those two."""
        previous, doubt = None, "the discretisations do not agree on it"
        for level in ladder:
            try:
                if previous and self.move_to(level) and self._near_zeros_stay(level):
                    return [previous, level]
                self._resolve(level)
                previous = level
            except _TooCoarse as trouble:
                previous, doubt = None, trouble.args[0]
        raise DoubtfulCount(f"The count is in doubt: {doubt}. {self._evaluator.remedy()}")

    def move_to(self, level: Level) -> bool:
        """Go to another level, if that multiplies D by a smooth factor that does not wind."""
        self._evaluator.meter.stage = "checking the count"
        coarse = [panel.points[::2] for panel in self._panels]
        self._evaluator.log_values(np.concatenate(coarse), level)  # one batch for all panels
        moved = []
        for panel in self._panels:
            if (factor := self._smooth_factor(panel, level)) is None:
                return False
            moved.append(replace(panel, logs=panel.logs + factor))
        old, new = self.ring(), ring_of(moved, self._mirrored)
        if round(new.turns) != round(old.turns):
            return False
        change = new.logs - old.logs
        self._panels, self.variation = (
            moved,
            np.abs(change - self._spread(new, change[self._anchors(new)])).max(),
        )
        return True

    def _smooth_factor(self, panel: Panel, level: Level) -> Array | None:
        """The change of log D on going to `level`, from every other node, or None if it is rough."""
        assert panel.logs is not None and panel.gauge is not None
        points = panel.points[::2]
        logs = self._evaluator.log_values(points, level) + panel.gauge[::2]
        factor = unwrapped(logs - panel.logs[::2])
        # A zero that moves by much of its distance from the contour makes a bump on that scale.
        allowed = _BUMP + _SLOPE * span(points) / self._size
        bump = (
            np.abs(factor - factor[0]).max()
            > allowed + _SHARE * np.abs(panel.logs - panel.logs[0]).max()
        )
        if bump or not is_resolved(factor) or self._is_mostly_error(factor):
            return None
        return chebyshev.resample(panel.degree // 2, panel.degree) @ factor

    def _is_mostly_error(self, factor: Array) -> bool:
        """Next to a cluster of zeros D is small. Each level may then give little but its own error,
        which is nearly constant on a small contour, and so passes for a smooth factor."""
        return np.abs(factor.real).max() > _LARGEST_CHANGE and not self._evaluator.is_stiff

    def _near_zeros_stay(self, level: Level) -> bool:
        """Two levels can err alike. So a finer one is asked where their error could move a zero across
        the contour, or is not far below the angle between the two subspaces."""
        angles = [self._evaluator.least_angle(panel.points[::2], level) for panel in self._panels]
        gaps = np.array([zero_distance(panel) for panel in self._panels]) / self._size
        gaps = np.minimum(gaps, np.divide(angles, _DOUBT))
        accuracy = max(gaps.min() / _DOUBT**2, 10 * level.method.finest)
        if level.method.is_fixed or accuracy >= level.accuracy:
            return True
        return all(
            self._smooth_factor(self._panels[index], Level(level.method, accuracy)) is not None
            for index in np.flatnonzero(gaps <= _DOUBT * level.accuracy)
        )

    def ring(self) -> Ring:
        return ring_of(self._panels, self._mirrored)

    def ring_at(self, level: Level, next_points: Array) -> Ring:
        """Good enough to steer by. Levels differ by a smooth factor, which a few values may give.

        D is solved for at `next_points` along with those, which saves a pass over the mesh.
        """
        if self.variation > _ROUGH_FACTOR:
            self.move_to(level)
            return self.ring()
        ring = self.ring()
        anchors = self._anchors(ring)
        logs = self._evaluator.log_values(np.append(ring.points[anchors], next_points), level)
        change = logs[: len(anchors)] + ring.gauge[anchors] - ring.logs[anchors]
        return replace(ring, logs=ring.logs + self._spread(ring, change))

    def _anchors(self, ring: Ring) -> Array:
        """Three nodes, or four if the ring is not mirrored, as far apart as they can be."""
        known = ring.points[: len(ring.points) // 2 if ring.mirrored else None]
        extremes = [
            known.real.argmax(),
            known.imag.argmax(),
            known.real.argmin(),
            known.imag.argmin(),
        ]
        return np.unique([0, known.imag.argmax(), len(known) - 1] if ring.mirrored else extremes)

    def _spread(self, ring: Ring, change: Array) -> Array:
        """The polynomial through small changes of log D at the anchors, all round the ring."""
        points = ring.points[self._anchors(ring)]
        turns = np.round((change.imag - change[0].imag) / (2 * math.pi))
        constant, change = change[0], change - change[0] - 2j * math.pi * turns
        if ring.mirrored:
            points, change = np.append(points, points.conj()), np.append(change, change.conj())
        powers = np.arange(len(np.unique(points)))
        fit = np.linalg.lstsq(((points[:, None] - points[0]) / self._size) ** powers, change)[0]
        return constant + ((ring.points[:, None] - points[0]) / self._size) ** powers @ fit

    def curve(self) -> tuple[Array, Array]:
        """Points and log D, interpolated finely enough to draw."""
        ring = ring_of(
            [panel.resampled(8 * panel.degree) for panel in self._panels], self._mirrored
        )
        distinct = np.append(True, np.diff(ring.points) != 0)
        return in_small_turns(ring.points[distinct], ring.logs[distinct])

    def count(self) -> int:
        ring = self.ring()
        count = round(ring.turns)
        miss = abs(ring.logs[-1] - ring.logs[0] - 2j * math.pi * count)
        if miss > _OPEN:
            raise SplittingError(
                f"D does not return to its value after one turn (log D is off by {miss:.2g}), so "
                "the contour encloses a branch point of the far field. Keep the region clear of "
                "the essential spectrum, and check that A is analytic in lambda."
            )
        if count < 0:
            raise ConvergenceError(
                f"D winds {count} times, so it has poles inside the contour: A is not analytic in "
                "lambda there. Clear its denominators, or keep its poles outside."
            )
        return count

    def _resolve(self, level: Level) -> None:
        self._evaluator.meter.stage = "counting"
        self._panels = [replace(panel, logs=None) for panel in self._panels]
        for rounds in itertools.count():
            if not (open_ones := [panel.points for panel in self._panels if panel.logs is None]):
                break
            if rounds >= _PATIENCE:
                where = show(min(open_ones, key=span).mean())
                self._evaluator.meter.stage = f"counting, and closing in on lambda = {where}"
            # The far field first: it is cheaper, and knows of the essential spectrum.
            while any(panel.gauge is None for panel in self._panels):
                self._panels = [new for panel in self._panels for new in self._with_gauge(panel)]
                self._check_effort()
            self._check_closure()
            waiting = [panel.points for panel in self._panels if panel.logs is None]
            self._evaluator.log_values(np.concatenate(waiting), level)
            self._panels = [new for panel in self._panels for new in self._with_logs(panel, level)]
            self._check_noise(level)
            self._check_effort()

    def _with_gauge(self, panel: Panel) -> list[Panel]:
        if panel.gauge is not None:
            return [panel]
        points = panel.points
        splittings = self._evaluator.splittings(points.tolist())
        gauge, error = gauge_on_panel(splittings)
        smooth = error <= _GAUGE_ERROR and chebyshev.tail(points) <= _SMOOTH_ARC * span(points)
        if smooth and not self._may_dip(splittings):
            return [replace(panel, gauge=gauge)]
        if span(points) < _SHORTEST * self._size:
            if error == math.inf:
                raise self._evaluator.far_field.crossing(points[len(points) // 2])
            return [replace(panel, gauge=gauge)]  # a corner that was not declared
        closeness = np.log(
            [min(s.separation for s in splitting) + 1e-300 for splitting in splittings]
        )
        return panel.refined(error, closeness if np.isfinite(closeness).all() else None)

    def _may_dip(self, splittings: list[Splitting]) -> bool:
        """Whether the contour may cut through a sliver of essential spectrum between two nodes."""
        if self._evaluator.far_field.continuation:
            return False
        degree = len(splittings) - 1
        for index, end in enumerate(self._evaluator.system.ends):
            rates = np.array([np.append(s[index].rates, s[index].other_rates) for s in splittings])
            margin = np.abs(rates.real + end.weight).min(axis=1)
            lowest = (chebyshev.resample(degree, 8 * degree) @ margin).min()
            if margin.min() > _TOUCHING * np.abs(rates).max() and lowest < _DIP * margin.min():
                return True
        return False

    def _with_logs(self, panel: Panel, level: Level) -> list[Panel]:
        if panel.logs is not None:
            return [panel]
        points = panel.points
        logs = unwrapped(self._evaluator.log_values(points, level) + panel.gauge)
        if is_resolved(logs):
            return [replace(panel, logs=logs)]
        if (wound := fast_winding(logs)) is not None:
            return [replace(panel, logs=wound)]
        noise = level.accuracy * (not level.method.smooth)
        drowned = self._evaluator.least_angle(points, level) < _DOUBT * noise
        if drowned or span(points) < max(noise, _SHORTEST) * self._size:
            where = show(points[logs.real.argmin()])
            raise _TooCoarse(
                f"D has a zero on the contour, or too close to tell its side, at lambda = {where}. "
                "Move the contour a little"
            )
        return panel.refined(chebyshev.tail(logs), logs)

    def _check_closure(self) -> None:
        """The splitting must be single-valued inside the contour."""
        far_field = self._evaluator.far_field
        if far_field.continuation and far_field.continuation.from_axis:
            return  # the caller has kept the branch points outside
        if self._mirrored and not self._joins_mirror_image:
            for lam in self._panels[0].points[0], self._panels[-1].points[-1]:
                if max(s.turn(s.conjugate()) for s in far_field.at(lam)) > _JOINED:
                    raise far_field.crossing(lam)
            self._joins_mirror_image = True
        if far_field.continuation:
            points = np.array(far_field.branch_points(), complex)
            for point in points[winds_round(self._outline, points)]:
                raise SplittingError(
                    f"The contour encloses a branch point of the far field, at lambda = {show(point)}. "
                    "Keep it outside.",
                    point,
                )
            if not self._on_one_sheet:
                far_field.require_one_sheet(self._outline)
                self._on_one_sheet = True

    def _check_noise(self, level: Level) -> None:
        """Halving never resolves noise: it only doubles the panels, all in one place."""
        waiting = [panel.points for panel in self._panels if panel.logs is None]
        if len(waiting) > _CROWD and sum(map(span, waiting)) < _ONE_PLACE * self._size:
            doubt = (
                f"D is lost in noise near lambda = {show(waiting[len(waiting) // 2][0])}, as it is next "
                "to a multiple zero. Move the contour away from there"
            )
            if level.method.smooth:  # then it is round-off, which no finer level removes
                raise DoubtfulCount(f"The count is in doubt: {doubt}.")
            raise _TooCoarse(doubt)

    def _check_effort(self) -> None:
        if len(self._panels) > _MOST_PANELS:
            raise ConvergenceError(
                f"The count is in doubt: D is not resolved by {_MOST_PANELS} panels on the contour. "
                "Check that A is analytic in lambda, or use a smaller contour."
            )
