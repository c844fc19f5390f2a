"""The eigenvalues in one part of the plane, up to the imaginary axis and beyond it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, SplittingError, ToleranceError
from bvevans.farfield.continuation import Continuation
from bvevans.problem.system import System
from bvevans.spectrum.api import eigenvalues, winding_number
from bvevans.spectrum.contours import Contour, Polygon, Rectangle
from bvevans.spectrum.results import Eigenvalues, WindingNumber
from bvevans.spectrum.roots import Root
from bvevans.verdict.blocks import LARGE
from bvevans.verdict.branching import branch_points
from bvevans.verdict.exclusion.boxes import Box
from bvevans.verdict.outline import Notch, Outline, Side
from bvevans.verdict.setting import Part, Setting

Zero = tuple[Root, str]  # with its kind

# Lengths are in natural rates.
_DEPTH_INSIDE = 2e-3  # how far left of the axis a side goes into the essential spectrum
_RETREATS = (1.0, 5e-10), (0.61, 5e-8), (0.05, 5e-6)  # a share of that depth, and a notch's size
_NESTED = 12.0  # how much wider a ring is than what it goes round
_FAR, _CORE = 40.0, 4.3  # a box that is searched in rings, and the radius of what they go round
_RINGS = 400.0, 16.0  # the box, against the radii that part them
_LOOSER = 1e3  # than the tolerance, for an eigenvalue that is too ill-conditioned for it


@dataclass(frozen=True)
class Piece:
    """What the search of one contour found. It left out a small disc at each of the `notches`."""

    contour: Contour
    zeros: list[Zero]
    winding: WindingNumber | None
    notches: tuple[Notch, ...] = ()

    def mirrored(self) -> "Piece":
        """What a real system has in the mirror image of a rectangle."""
        assert isinstance(self.contour, Rectangle)
        bottom, top = self.contour.imag
        return Piece(
            Rectangle(self.contour.real, (-top, -bottom)),
            [(replace(root, value=root.value.conjugate()), kind) for root, kind in self.zeros],
            None,
            tuple(replace(notch, tip=notch.tip.conjugate()) for notch in self.notches),
        )


@dataclass(frozen=True)
class Search:
    """`options` are keywords for `eigenvalues`."""

    setting: Setting
    part: Part
    options: dict[str, Any]
    is_outer: bool = False  # it goes round all that is near the origin

    def contour(self, contour: Contour, continuation: Any = None) -> Piece:
        """The eigenvalues move by more than the profile's error when it is made rougher."""
        if self.is_outer and self.setting.modes == 1:
            # There, an error of 1e-7 in the profile brings in no zero that was not on the contour.
            options = {key: value for key, value in self.options.items() if key != "rtol"}
            counted = winding_number(
                self.part.system, contour, **options | {"continuation": continuation}
            )
            if not counted.count:
                return Piece(contour, [], counted)
        found = self._located(self.part.system, contour, continuation)
        errors = found.errors
        if hyperbolic := self.setting.facts and self.setting.facts.hyperbolic:
            sizes = np.abs(found.values) + self.setting.scales.rate
            errors = np.maximum(errors, hyperbolic.error * sizes)
        if self.part.rougher:
            other = self._located(self.part.rougher, contour, continuation)
            if other.count != found.count:
                raise ConvergenceError(
                    f"The count depends on the accuracy of the profile: it is {found.count}, and "
                    f"{other.count} for a rougher one. Use more modes, or move the region's edge."
                )
            moves = np.abs(found.values[:, None] - other.values).min(axis=1, initial=np.inf)
            errors = np.maximum(errors, moves)
        roots = map(Root, found.values.tolist(), found.multiplicities.tolist(), errors.tolist())
        return Piece(contour, list(zip(roots, found.kinds, strict=True)), found.winding)

    def box(self, box: Box, gap: float, disc: float, rounded: bool = False) -> Piece:
        """With its left side moved across the axis: into the `gap` before the essential spectrum, or
        if that is zero into the spectrum, and then round a `disc` about the origin.

        If `rounded`, it is the half disc in the box.
        """
        if box.left:
            return self.contour(box.rectangle())
        rate = self.setting.scales.rate

        def attempt(share: float, notch: float) -> Piece:
            if gap:
                depth = share * min(gap / 2, self.setting.depth * min(rate, box.size))
                return self.contour(Outline(box, Side(float(f"{depth:.1g}")), rounded).plain())
            side = self._side(box, disc * box.holds(0j), share, notch)
            outline = Outline(box, side, rounded)
            piece = self.contour(outline, Continuation(from_axis=True))
            zeros = [zero for zero in piece.zeros if zero[1] != "resonance"]
            return Piece(outline.plain(), zeros, piece.winding, tuple(side.notches))

        for retreat in _RETREATS[:-1]:
            try:
                return attempt(*retreat)
            except (ConvergenceError, SplittingError):  # something lies on the side
                continue
        return attempt(*_RETREATS[-1])

    def nested(self, box: Box, central: Box, gap: float, disc: float) -> Piece:
        """For a large system, whose mesh for a big box is dear. Its zeros are located in the central box
        alone, if rings round that turn out to hold none."""
        if (
            not gap
            and box.holds(0j)
            and min(box.right, box.top, -box.bottom) > _FAR * self.setting.scales.rate
        ):
            with suppress(ConvergenceError, SplittingError):
                return self._in_rings(box, disc)
        large = self.part.system.n >= LARGE and box.size >= _NESTED * central.size
        if not (large and gap and box.holds(0j)):
            return self.box(box, gap, disc)
        with suppress(ConvergenceError, SplittingError):
            piece = self.box(central, gap, disc)
            assert isinstance(piece.contour, Rectangle) and piece.winding
            left, evidence = piece.contour.real[0], piece.winding.evidence
            options = {key: value for key, value in self.options.items() if key != "rtol"}
            for ring in _rings(replace(central, left=left), replace(box, left=left)):
                if (found := winding_number(self.part.system, ring, **options)).count:
                    break
                evidence = replace(evidence, records=found.evidence.records + evidence.records)
            else:
                winding = replace(piece.winding, evidence=evidence)
                return Piece(replace(box, left=left).rectangle(), piece.zeros, winding)
        return self.box(box, gap, disc)

    def _in_rings(self, box: Box, disc: float) -> Piece:
        """Next to the origin D needs many values and a fine level, and far out a long mesh. Apart, neither
        pays for the other."""
        core, reach = _CORE * self.setting.scales.rate, min(box.right, box.top, -box.bottom)
        radii = [core, *(reach / ratio for ratio in _RINGS if reach / ratio > _NESTED * core)]
        radii = [disc, *(float(f"{radius:.2g}") for radius in radii)]
        pieces = [
            replace(self, is_outer=inner != disc).box(Box(0.0, r, -r, r), 0.0, inner, rounded=True)
            for inner, r in pairwise(radii)
        ]
        pieces.append(replace(self, is_outer=True).box(box, 0.0, radii[-1]))
        first, *_ = windings = [piece.winding for piece in pieces if piece.winding]
        records = tuple(record for one in windings[::-1] for record in one.evidence.records)
        return Piece(
            pieces[-1].contour,
            [zero for piece in pieces for zero in piece.zeros],
            replace(first, evidence=replace(first.evidence, records=records)),
            tuple(notch for piece in pieces for notch in piece.notches),
        )

    def _side(self, box: Box, disc: float, share: float, notch: float) -> Side:
        """It stays right of the branch points, with a notch for each that is on the axis."""
        system, rate = self.part.system, self.setting.scales.rate
        depth = min(_DEPTH_INSIDE * rate, (disc or box.size) / 8)
        mirrored = system.is_real and box.bottom < 0
        points = branch_points(system, 0.0 if mirrored else box.bottom, box.top, depth, rate)
        points = [z for z in points if abs(z) >= disc] + [0j] * (box.holds(0j) and not disc)
        heights: list[float] = []
        for z in sorted(points, key=lambda z: z.imag):
            size = notch * (rate + abs(z))
            if z.real < -size:
                depth = min(depth, -z.real / 2)
            elif not heights or z.imag - heights[-1] > size:
                heights.append(z.imag if abs(z.imag) > size else 0.0)
        heights = sorted({*heights, *(-height for height in heights if mirrored)})
        sizes = [max(notch * (rate + abs(y)), self.setting.blind * (not y)) for y in heights]
        notches = [Notch(complex(s, height), s) for s, height in zip(sizes, heights, strict=True)]
        return Side(float(f"{share * min([depth, *np.diff(heights) / 2]):.2g}"), notches, disc)

    def _located(self, system: System, contour: Contour, continuation: Any) -> Eigenvalues:
        options = self.options | ({"continuation": continuation} if continuation else {})
        run, tolerance = (
            partial(eigenvalues, system, contour, **options),
            self.setting.nominal_tolerance,
        )
        try:
            return run(tol=tolerance)
        except ToleranceError:
            if self.setting.tol:
                raise
            return run(tol=_LOOSER * tolerance)


def _rings(inner: Box, outer: Box) -> list[Polygon]:
    """They fill the space between two boxes that share their left side."""
    count = math.ceil(math.log(outer.size / inner.size, _NESTED))
    sides = [[box.right, -box.bottom, box.top] for box in (inner, outer)]
    boxes = [
        Box(inner.left, a, -b, c)
        for a, b, c in np.geomspace(sides[0], sides[1], count + 1).tolist()
    ]
    return [Polygon([*wide.corners, *narrow.corners[::-1]]) for narrow, wide in pairwise(boxes)]
