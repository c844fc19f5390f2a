"""The eigenvalues in one part of the plane, up to the imaginary axis and round the origin."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, SplittingError, ToleranceError, show
from bvevans.farfield.continuation import Continuation
from bvevans.methods.interface import Record
from bvevans.problem.system import System
from bvevans.spectrum.api import eigenvalues
from bvevans.spectrum.contours import Circle, Contour, Rectangle, winds_round
from bvevans.spectrum.results import Eigenvalues, WindingNumber
from bvevans.spectrum.roots import Root
from bvevans.verdict.blocks import Block
from bvevans.verdict.branching import branch_points
from bvevans.verdict.disc import NoDisc
from bvevans.verdict.exclusion.boxes import Box
from bvevans.verdict.origin import Disc, Expectation
from bvevans.verdict.outline import Notch, Outline, Side
from bvevans.verdict.result import COUNTED, Origin, Unsearched
from bvevans.verdict.setting import Setting

Zero = tuple[Root, str]  # with its kind

# Lengths are in natural rates.
DISC = 0.25  # the largest radius of the disc about the origin
_DEPTH = 0.125  # how far left of the axis a side goes, if the essential spectrum leaves room
_DEPTH_INSIDE = 2e-3  # and if it does not
_NO_GAP, _NO_ROOM = 1e-9, 1e-4  # a gap that is of no use; and of none next to a zero at the origin
_RETREATS = (1.0, 1e-10), (0.61, 1e-8), (0.05, 1e-6)  # the share of the depth, and a notch's size
_TOLERANCE, _LOOSE, _TIGHT = 1e-8, 1e-5, 1e-11
_AT_ORIGIN = 3.0  # a zero within so many errors of the origin may be there


@dataclass(frozen=True)
class Piece:
    """What the search of one contour found."""

    contour: Contour
    zeros: list[Zero]
    winding: WindingNumber
    records: tuple[Record, ...]
    origin: Origin | None = None
    unsearched: list[Unsearched] = field(default_factory=list)

    def mirrored(self) -> "Piece":
        """What a real system has in the mirror image of a rectangle."""
        assert isinstance(self.contour, Rectangle)
        bottom, top = self.contour.imag
        zeros = [(replace(root, value=root.value.conjugate()), kind) for root, kind in self.zeros]
        points = [part.point.conjugate() for part in self.unsearched if part.point is not None]
        return Piece(
            Rectangle(self.contour.real, (-top, -bottom)),
            zeros,
            self.winding,
            (),
            unsearched=[
                replace(part, where=f"{part.where.partition(' of ')[0]} of {show(z)}", point=z)
                for part, z in zip(self.unsearched, points, strict=True)
            ],
        )


class Search:
    """`gap` is how far the essential spectrum is from the axis, and 0 if that is not known.
    `options` are keywords for `eigenvalues`."""

    def __init__(
        self, setting: Setting, gap: float, symmetries: int | None, options: dict[str, Any]
    ) -> None:
        self._setting, self._gap, self._options = setting, gap, options
        self._rate, self._expected = setting.scales.rate, Expectation(setting, symmetries)

    def contour(self, contour: Contour) -> Piece:
        """As it is."""
        found = self._found(contour, self._options["continuation"])
        piece = Piece(contour, _zeros(found), found.winding, found.evidence.records)
        return self._pinned(self._with_origin(piece) if _holds(contour, 0j) else piece)

    def box(self, box: Box, rounded: bool = False) -> Piece:
        """With its left side moved across the axis. If `rounded`, it is the half disc in the box."""
        if box.left:
            return self.contour(box.rectangle())
        room = _NO_ROOM if box.holds(0j) and self._expected.names != () else _NO_GAP
        search = self._beside_spectrum if self._gap > room * self._rate else self._across_spectrum
        for share, notch in _RETREATS[:-1]:
            try:
                return search(box, rounded, share, notch * self._rate)
            except (ConvergenceError, SplittingError):  # something lies on the side
                continue
        return search(box, rounded, _RETREATS[-1][0], _RETREATS[-1][1] * self._rate)

    def _beside_spectrum(self, box: Box, rounded: bool, share: float, _: float) -> Piece:
        depth = share * min(self._gap / 2, _DEPTH * self._rate, box.size / 8)
        return self.contour(Outline(box, Side(float(f"{depth:.1g}")), rounded).plain())

    def _across_spectrum(self, box: Box, rounded: bool, share: float, notch: float) -> Piece:
        """D is continued to a side just left of the axis, which passes right of its branch points."""
        disc = self._disc(min(box.right, box.top, -box.bottom) / 2) if box.holds(0j) else None
        radius, real = disc.radius if disc else 0.0, self._setting.system.is_real
        depth = min(_DEPTH_INSIDE * self._rate, (radius or box.size) / 8)
        mirrored = real and box.bottom < 0
        points = branch_points(
            self._setting.system, 0.0 if mirrored else box.bottom, box.top, depth
        )
        points = [z for z in points if abs(z) >= radius]
        depth = share * min([depth, *(-z.real / 2 for z in points if z.real < -notch)])
        heights = _distinct([z.imag for z in points if z.real >= -notch], mirrored, notch)
        if box.holds(0j) and not disc and 0 not in heights:
            heights = sorted([*heights, 0.0])
        depth = min([depth, *np.diff(heights) / 2])
        notches = [Notch(complex(notch, height), notch) for height in heights]
        outline = Outline(box, Side(float(f"{depth:.2g}"), notches, radius), rounded)
        found = self._found(outline, Continuation(from_axis=True))
        zeros = [zero for zero in _zeros(found) if zero[1] != "resonance"]
        why = "it is a branch point of D"
        left_out = [
            Unsearched(f"within {2 * notch:.0e} of {show(1j * h)}", why, 1j * h) for h in heights
        ]
        piece = Piece(
            outline.plain(), zeros, found.winding, found.evidence.records, unsearched=left_out
        )
        return self._pinned(self._with_disc(piece, disc) if disc else piece)

    def _disc(self, radius: float) -> Disc | None:
        if not hasattr(self, "_last_disc"):
            try:
                self._last_disc: Disc | None = self._expected.disc(
                    min(radius, DISC * self._rate), self._tolerance
                )
            except NoDisc:
                self._last_disc = None
        return self._last_disc

    def _with_origin(self, piece: Piece) -> Piece:
        """Zeros that are plainly just the expected ones need no closer look."""
        there = [zero for zero in piece.zeros if abs(zero[0].value) <= _AT_ORIGIN * zero[0].error]
        order, names = sum(root.multiplicity for root, _ in there), self._expected.names
        if order == len(names) if names is not None else order <= 1:
            zeros = [(zero[0], "symmetry") if zero in there else zero for zero in piece.zeros]
            return replace(piece, zeros=zeros, origin=self._expected.origin(order))
        disc = self._expected.disc(DISC * self._rate, self._tolerance)
        outside = [zero for zero in piece.zeros if abs(zero[0].value) > disc.radius]
        inside = [root for root in disc.roots if _holds(piece.contour, root.value)]
        listed = [(Root(0j, disc.origin.multiplicity, self._tolerance), "symmetry")]
        piece = replace(piece, zeros=outside + listed * bool(disc.origin.multiplicity))
        return self._with_disc(piece, replace(disc, roots=inside))

    def _with_disc(self, piece: Piece, disc: Disc) -> Piece:
        """A zero that lies behind the essential spectrum is a resonance, and is left out."""
        zeros = [
            (root, "embedded" if root.error >= max(root.value.real, self._gap) else "eigenvalue")
            for root in disc.roots
            if root.value.real >= -max(root.error, self._gap)
        ]
        return replace(
            piece,
            zeros=piece.zeros + zeros,
            origin=disc.origin,
            records=disc.evidence.records + piece.records,
        )

    def _pinned(self, piece: Piece) -> Piece:
        """A lone eigenvalue on the axis cannot leave it if the spectrum is symmetric about it."""
        zeros = []
        for root, kind in piece.zeros:
            on_axis = kind in COUNTED and abs(root.value.real) <= _AT_ORIGIN * root.error
            if (
                on_axis
                and abs(root.value.imag) > _AT_ORIGIN * root.error
                and self._is_neutral(root)
            ):
                root, kind = replace(root, value=complex(0, root.value.imag)), "neutral"
            zeros.append((root, kind))
        return replace(piece, zeros=zeros)

    def _is_neutral(self, root: Root) -> bool:
        """Whether it is an isolated eigenvalue of the reversible blocks. A defective one may be two."""
        setting, count = self._setting, 0
        if root.multiplicity > 1 and root.error > 10 * self._tolerance:
            return False
        circle = Circle(
            root.value, min(max(100 * root.error, 1e-6 * self._rate), abs(root.value) / 2)
        )
        for block in setting.reversible_blocks:
            if not _is_in_spectrum(block, 1j * root.value.imag):
                whole = len(setting.blocks) == 1
                count += (
                    root.multiplicity
                    if whole
                    else eigenvalues(block.alone(), circle, tol=np.inf).count
                )
        return count == root.multiplicity

    @cached_property
    def _tolerance(self) -> float:
        return self._options["tol"] or _TOLERANCE * min(1.0, 100 * self._rate)

    def _found(self, contour: Contour, continuation: Any) -> Eigenvalues:
        """The eigenvalues move by more than the profile's error when it is made rougher."""
        found = self._located(self._setting.system, contour, continuation)
        if (rougher := self._setting.rougher) is None:
            return found
        other = self._located(rougher, contour, continuation)
        if other.count != found.count:
            raise ConvergenceError(
                f"The count depends on the accuracy of the profile: it is {found.count}, and "
                f"{other.count} for a rougher one. Use more modes, or move the region's edge."
            )
        moves = np.abs(found.values[:, None] - other.values).min(axis=1, initial=np.inf)
        return replace(found, errors=np.maximum(found.errors, moves))

    def _located(self, system: System, contour: Contour, continuation: Any) -> Eigenvalues:
        run = partial(
            eigenvalues, system, contour, **self._options | {"continuation": continuation}
        )
        try:
            return run(tol=self._tolerance)
        except ToleranceError:
            if self._options["tol"]:
                raise
            return run(tol=self._tolerance * _LOOSE / _TOLERANCE)


def _zeros(found: Eigenvalues) -> list[Zero]:
    rows = zip(
        found.values.tolist(), found.multiplicities.tolist(), found.errors.tolist(), strict=True
    )
    return [(Root(*row), kind) for row, kind in zip(rows, found.kinds, strict=True)]


def _holds(contour: Contour, lam: complex) -> bool:
    return bool(winds_round(contour.points(), np.array([lam]))[0])


def _is_in_spectrum(block: Block, lam: complex) -> bool:
    for index in block.system.open_ends:
        end = block.system.ends[index]
        rates = np.linalg.eigvals(block.part(end.limit(lam)))
        if np.abs(rates.real + end.weight).min() <= 1e-9 * np.abs(rates).max():
            return True
    return False


def _distinct(heights: list[float], mirrored: bool, size: float) -> list[float]:
    """In order. One that is all but zero is zero."""
    kept: list[float] = []
    for height in sorted(0.0 if abs(height) < size else height for height in heights):
        kept += [height] * (not kept or height - kept[-1] > size)
    return sorted({*kept, *(-height for height in kept if mirrored)})
