"""Covering a contour, a half disc or the whole right half plane with searches and estimates."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, OutOfTime, SplittingError
from bvevans.spectrum.clock import Clock
from bvevans.spectrum.contours import Contour, HalfDisc
from bvevans.spectrum.evaluator import Meter
from bvevans.verdict.disc import NoDisc
from bvevans.verdict.exclusion import Exclusion, exclude
from bvevans.verdict.exclusion.boxes import Box, merged
from bvevans.verdict.findings import with_pieces
from bvevans.verdict.origin import DISC, Disc, Expectation
from bvevans.verdict.result import Stability, Unsearched
from bvevans.verdict.search import Piece, Search

# In natural rates: a gap that is of no use, and one that is of none beside a zero at the origin.
_NO_GAP, _NO_ROOM = 1e-9, 1e-3
_FIRST = 8.0  # natural rates that are searched before all else, if time is limited
_HUGE, _ENOUGH = (
    500.0,
    100.0,
)  # natural rates: a huge box, and the part of it that is searched first
_ROUNDING = 1.06  # of a radius, so that two digits of it do not fall short


@dataclass(frozen=True)
class Coverage:
    """`gap` is how far the essential spectrum is from the axis, and 0 if that is not known.
    `options` are keywords for `eigenvalues`."""

    expected: Expectation
    gap: float
    options: dict[str, Any]

    def contour(self, result: Stability, contour: Contour) -> Stability:
        setting = self.expected.setting
        piece = Search(setting, setting.whole, self.options).contour(contour)
        rest = Unsearched(f"outside {contour}", "that region was given")
        return with_pieces(
            replace(result, unsearched=(rest,)), [piece], None, self.expected, self.gap
        )

    def half_disc(self, result: Stability, radius: float) -> Stability:
        setting, (gap, disc) = self.expected.setting, self._way_round(radius / 2)
        search, box = (
            Search(setting, setting.whole, self.options),
            Box(0.0, radius, -radius, radius),
        )
        piece = search.box(box, gap, disc.radius if disc else 0.0, rounded=True)
        rest = Unsearched(f"beyond |lambda| = {radius:g}", "that radius was given")
        result = replace(result, region=_half_disc([piece], gap, radius), unsearched=(rest,))
        return with_pieces(result, [piece], disc, self.expected, self.gap)

    def half_plane(self, result: Stability) -> Stability:
        setting, (gap, disc) = self.expected.setting, self._way_round(np.inf)
        pieces, early = list[Piece](), list[Piece]()
        try:
            for part in setting.parts:
                search = Search(setting, part, self.options)
                if isinstance(
                    setting.options.progress, Clock
                ):  # so that there is something to show
                    radius = _FIRST * setting.scales.rate
                    with suppress(ConvergenceError, SplittingError):
                        box = Box(0.0, radius, -radius, radius).rounded_out()
                        early = [search.box(box, gap, disc.radius if disc else 0.0)]
                result, more = self._of_part(result, search, gap, disc)
                pieces, early = pieces + more, []
        except OutOfTime as error:
            pieces += early
            result = failed(
                replace(result, excluded_by=()), "elsewhere" if pieces else "anywhere", error
            )
        if not pieces:
            return result
        reach = max(np.abs(piece.contour.points(1)).max() for piece in pieces)
        result = replace(result, region=_half_disc(pieces, gap, float(f"{_ROUNDING * reach:.2g}")))
        return with_pieces(result, pieces, disc, self.expected, self.gap)

    def _of_part(
        self, result: Stability, search: Search, gap: float, disc: Disc | None
    ) -> tuple[Stability, list[Piece]]:
        setting, pieces = search.setting, list[Piece]()
        meter, real = Meter(setting.options.progress), setting.system.is_real
        least, meter.stage = 2 * DISC * setting.scales.rate, "excluding"
        central = Box(0.0, least, -least, least)  # which is always searched
        exclusion = self._of_radial_wave() or exclude(
            search.part.blocks,
            setting.scales,
            setting.modes,
            partial(meter.advance, 0),
            setting.has_source,
        )
        boxes = merged([central, *exclusion.boxes], real)
        boxes = merged([box.stout().rounded_out() for box in boxes], real)
        for box in boxes:
            try:
                piece, rest = self._searched(search, box, central, gap, disc)
            except (ConvergenceError, SplittingError) as error:
                result = failed(result, f"in {box.rectangle()}", error)
            else:
                result = replace(result, unsearched=(*result.unsearched, *rest))
                pieces += [piece, piece.mirrored()] if real and box.bottom > 0 else [piece]
        result = replace(
            result, excluded_by=tuple(sorted({*result.excluded_by, *exclusion.estimates}))
        )
        return unbounded(result, boxes[0], exclusion.beyond) if exclusion.beyond else result, pieces

    def _searched(
        self, search: Search, box: Box, central: Box, gap: float, disc: Disc | None
    ) -> tuple[Piece, list[Unsearched]]:
        """A wave without viscosity may have thousands of unstable eigenvalues. Some are enough."""
        setting, radius = self.expected.setting, disc.radius if disc else 0.0
        size = _ENOUGH * setting.scales.rate
        if setting.has_source and box.holds(0j) and box.top > _HUGE * setting.scales.rate:
            inner = Box(0.0, min(box.right, size), max(box.bottom, -size), size).rounded_out()
            piece = search.box(inner, gap, radius)
            if any(root.value.real > root.error for root, _ in piece.zeros):
                where = f"in the rest of {box.rectangle()}"
                return piece, [Unsearched(where, "it is huge, and the verdict is already known")]
        return search.nested(box, central, gap, radius), []

    def _of_radial_wave(self) -> Exclusion | None:
        estimate, facts = self.expected.setting.estimate, self.expected.setting.facts
        box = estimate and facts and facts.angular and estimate.box(facts.angular.mode or 0)
        return Exclusion([box] if box.size else [], ("energy",), 0.0) if box else None

    def _way_round(self, radius: float) -> tuple[float, Disc | None]:
        """The gap that a side can pass through, or else the disc about the origin that it goes round."""
        room = _NO_GAP if self.expected.names == () else _NO_ROOM
        if self.gap > room * self.expected.setting.scales.rate:
            return self.gap, None
        if self.expected.setting.blind:
            return 0.0, None
        try:
            return 0.0, self.expected.disc(radius)
        except NoDisc:  # then the side has a notch there
            return 0.0, None


def failed(result: Stability, where: str, error: Exception) -> Stability:
    what = "was stopped" if isinstance(error, OutOfTime) else "failed"
    rest = Unsearched(where, f"the search {what}. {error}".rstrip("."))
    return replace(
        result, reason=result.reason or str(error), unsearched=(*result.unsearched, rest)
    )


def unbounded(result: Stability, box: Box, beyond: float) -> Stability:
    strip = f", where Re lambda < {beyond:.2g}" * (beyond < np.inf)
    why = "no estimate rules out eigenvalues at high frequency"
    rest = Unsearched(f"outside {box.rectangle()}{strip}", why)
    return replace(result, radius_is_estimate=True, unsearched=(*result.unsearched, rest))


def _half_disc(pieces: list[Piece], gap: float, radius: float) -> HalfDisc:
    """Its side is the axis, unless the searches went left of that without meeting essential spectrum."""
    left = min(piece.contour.points(1).real.min() for piece in pieces)
    return HalfDisc(radius, shift=float(min(left, 0.0)) if gap else 0.0)
