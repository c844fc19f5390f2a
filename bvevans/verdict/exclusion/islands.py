"""The boxes outside which the tracking estimate leaves no eigenvalue.

The estimate also holds when every reflection is scaled down to nothing. So where it holds all round
a region, D has as many zeros inside as if there were none: only the modes of walls and jumps. It is
enough, then, to test the imaginary axis out to where A has its high-frequency form, to fence off each
stretch that fails, and to find those modes.
"""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from bvevans.errors import NoValue
from bvevans.support.arguments import Array
from bvevans.verdict.exclusion.boxes import Box, merged
from bvevans.verdict.exclusion.cells import Cells
from bvevans.verdict.exclusion.paths import Tracker
from bvevans.verdict.exclusion.surfaces import Surfaces, grid_of

_RATIO = 4.0  # between the heights that are tried first
_HIGHEST = 19  # powers of that above the natural rate, 3e11; beyond, round-off hides the damping
_SETTLED = 0.04  # the change in the power of lambda that a rate follows, once it has settled
_BLUR, _TRUSTED = 1e-15, 1e-7  # round-off in A, and how far it may move a rate
_FEW = 7  # cells in which that is looked at
_RUN = 2  # so many of those heights in a row must pass
_PATIENCE = 8  # heights that may fail after the rates have settled
_GROWTH = 1.5  # of a box whose side fails
_MOST_GROWTHS = 60
_UNBOUNDED_HEIGHT = 30.0  # natural rates: how far an axis that cannot be cleared is searched


@dataclass(frozen=True)
class Islands:
    """Eigenvalues may also lie outside the boxes if their real part is below `beyond`."""

    boxes: list[Box]
    beyond: float = 0.0


def islands(tracker: Tracker) -> Islands:
    block, rate = tracker.cells.block, tracker.cells.scales.rate
    real, surfaces = block.system.is_real, Surfaces(tracker.cells)
    heights, settled = _heights(tracker.cells)
    highest = min(settled + _PATIENCE, len(heights) - 1)
    lasts = range(min(settled + _RUN - 1, highest), highest + 1)
    last = next((last for last in lasts if _is_clear_beyond(tracker, heights, last)), None)
    if last is None:
        return _unbounded(tracker, heights[: settled + 1], heights[highest])
    if surfaces and not all(
        tracker.at(lam).passes for lam in _line(0.0, heights[last:], real) if lam
    ):
        last = len(heights) - 1  # a wall has scales of its own
        if not _is_clear_beyond(tracker, heights, last):
            return _unbounded(tracker, heights[: settled + 1], heights[last])
    axis = tracker.along(_line(0.0, heights[: last + 1], real))
    boxes = _fenced(tracker, _failing_stretches(axis))
    if surfaces and boxes is not None:
        reals = [0.0, *(rate * 2.0 ** np.arange(-2, 2 * last + 1)).tolist()]
        grid = grid_of(reals, [lam.imag for lam, _ in axis]) + _shells(
            heights[last], heights[-1], real
        )
        found, more = surfaces.suspects(grid, boxes)
        axis = tracker.along(
            [1j * height for height in sorted({*more, *(lam.imag for lam, _ in axis)})]
        )
        boxes = _fenced(tracker, [*boxes, *_failing_stretches(axis), *map(_padded, found)])
    return (
        _unbounded(tracker, heights[: last + 1], heights[last]) if boxes is None else Islands(boxes)
    )


def unbounded(found: Islands, rate: float) -> Islands:
    """A search of the usual size, and no claim about the rest."""
    top = _UNBOUNDED_HEIGHT * rate
    return Islands([Box(0.0, top, -top, top), *found.boxes], np.inf)


def _shells(inner: float, outer: float, upper_half: bool) -> list[Box]:
    """Squares that fill the right half plane between two sizes, each as wide as it is far out."""
    sizes = (inner * 2.0 ** np.arange(round(np.log2(outer / inner)))).tolist()
    cells = [
        cell for size in sizes for cell in grid_of([0, size, 2 * size], [0, size, 2 * size])[1:]
    ]
    return cells if upper_half else [*cells, *(cell.mirrored() for cell in cells)]


def _is_clear_beyond(tracker: Tracker, heights: list[float], last: int) -> bool:
    """Whether the estimate holds high on the axis, and on a path that closes it off to the right."""
    top = heights[last]
    trials = [*heights[last - _RUN + 1 : last + 1][::-1], heights[: last + _RUN + 1][-1]]
    for sign in [1j] if tracker.cells.block.system.is_real else [1j, -1j]:
        if not all(tracker.at(sign * height).passes for height in trials):
            return False
        corner = top + sign * top
        if tracker.fails(sign * top, corner) or tracker.fails(complex(top), corner):
            return False
    return True


def _heights(cells: Cells) -> tuple[list[float], int]:
    """Ever larger sizes of lambda, as far as round-off allows; and from which of them on every rate
    follows a power law."""
    heights = (cells.scales.rate * _RATIO ** np.arange(_HIGHEST + 1)).tolist()
    few = np.unique(np.linspace(0, len(cells.x) - 1, _FEW).astype(int))
    blur = 1 + _BLUR * np.random.default_rng(0).standard_normal((cells.block.n, cells.block.n))
    sizes: list[Array] = []
    for lam in np.multiply(heights, 1j**0.5).tolist():
        try:
            matrices = cells.matrices(lam, few)
        except NoValue:
            break
        own, blurred = (
            np.sort(np.abs(z), axis=1).ravel() + 1 / cells.scales.width
            for z in np.linalg.eigvals([matrices, matrices * blur])
        )
        if np.abs(blurred / own - 1).max() > _TRUSTED and len(sizes) >= _RUN:
            break
        sizes.append(np.log(own))
    bends = [
        np.abs(a - 2 * b + c).max() for a, b, c in zip(sizes, sizes[1:], sizes[2:], strict=False)
    ]
    last = np.flatnonzero(np.array(bends) > _SETTLED * np.log(_RATIO)).max(initial=-1)
    return heights[: max(len(sizes), _RUN)], int(last) + 2


def _line(real_part: float, heights: list[float], upper_half: bool) -> list[complex]:
    below = [] if upper_half else [-height for height in reversed(heights)]
    return [complex(real_part, height) for height in (*below, 0.0, *heights)]


def _failing_stretches(axis: list[tuple[complex, bool]]) -> list[Box]:
    """Each reaches to the points that pass on either side of it."""
    boxes = []
    for passes, run in groupby(range(len(axis)), lambda index: axis[index][1]):
        if not passes:
            indices = list(run)
            below, above = max(indices[0] - 1, 0), min(indices[-1] + 1, len(axis) - 1)
            bottom, top = axis[below][0].imag, axis[above][0].imag
            boxes.append(Box(0.0, (top - bottom) / 8, bottom, top))
    return boxes


def _padded(cell: Box) -> Box:
    pad = cell.size
    left = cell.left - pad if cell.left > 2 * pad else 0.0
    return Box(left, cell.right + pad, cell.bottom - pad, cell.top + pad)


def _fenced(tracker: Tracker, boxes: list[Box]) -> list[Box] | None:
    """Grown until the estimate holds on all their sides but the axis; None if it never does."""
    real = tracker.cells.block.system.is_real
    for _ in range(_MOST_GROWTHS):
        boxes = merged(boxes, real)
        if (grown := [_grown(tracker, box, real) for box in boxes]) == boxes:
            return boxes
        boxes = grown
    return None


def _grown(tracker: Tracker, box: Box, real: bool) -> Box:
    """With the first side that fails moved outwards."""
    a, b, c, d = (replace(box, bottom=0.0) if real and box.bottom < 0 else box).corners
    width, height = ((_GROWTH - 1) * side for side in (box.right - box.left, box.top - box.bottom))
    middle = complex(box.right, (box.top + box.bottom) / 2)
    if not tracker.at(middle).passes:
        return replace(box, right=box.right + width)
    if tracker.fails(d, c):
        return replace(box, top=box.top + height / 4)
    if a.imag == box.bottom and tracker.fails(a, b):
        return replace(box, bottom=box.bottom - height / 4)
    if tracker.fails(b, c):
        return replace(box, right=box.right + width)
    if box.left and tracker.fails(a, d):
        return replace(box, left=max(box.left - width, 0.0))
    return box


def _unbounded(tracker: Tracker, heights: list[float], highest: float) -> Islands:
    """The axis fails without end, but some line to the right of it may pass."""
    real, rate = tracker.cells.block.system.is_real, tracker.cells.scales.rate
    top = _UNBOUNDED_HEIGHT * rate
    for shift in (rate / _RATIO, *heights):
        line = _line(shift, [*heights, highest], real)
        if all(tracker.at(lam).passes for lam in line[::-1]):
            top = max(top, shift)
            return Islands([Box(0.0, shift, -top, top)], shift)
    return Islands([Box(0.0, top, -top, top)], np.inf)
