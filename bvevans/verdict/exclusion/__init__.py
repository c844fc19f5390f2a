"""Where in the closed right half plane there can be no eigenvalue, from A alone."""

from collections.abc import Callable
from dataclasses import dataclass

from bvevans.verdict.blocks import LARGE, Block
from bvevans.verdict.exclusion.boxes import Box
from bvevans.verdict.exclusion.cells import Cells
from bvevans.verdict.exclusion.energy import energy_bounds, energy_box
from bvevans.verdict.exclusion.islands import Islands, islands, unbounded
from bvevans.verdict.exclusion.paths import Tracker
from bvevans.verdict.scales import Scales


@dataclass(frozen=True)
class Exclusion:
    """Outside the `boxes`, the `estimates` that are named leave no eigenvalue whose real part exceeds
    `beyond`. For a real system each box stands for its mirror image too."""

    boxes: list[Box]
    estimates: tuple[str, ...]
    beyond: float


def exclude(
    blocks: list[Block],
    scales: Scales,
    modes: int,
    advance: Callable[[], None],
    has_source: bool = False,
) -> Exclusion:
    """Each unknown has so many transverse `modes`. `advance` is told of each lambda that is tested."""
    boxes, estimates, beyond = [], set(), 0.0
    for block in blocks:
        # Near a singular point the frozen modes turn at every lambda, which defeats tracking.
        first = block.n >= LARGE or block.system.is_singular
        box, found = energy_box(block, scales, modes) if first else None, None
        if box is None:
            found = islands(Tracker(Cells(block, scales, has_source), advance))
            if block.system.is_cut:  # what holds up to the cut says nothing of larger lambda
                found = unbounded(found, scales.rate)
            box = energy_box(block, scales, modes) if found.beyond and not first else None
        if box:
            boxes.append(box)
            estimates.add("energy")
        elif found:
            boxes += found.boxes
            estimates.add("tracking")
            beyond = max(beyond, found.beyond)
    return Exclusion(boxes, tuple(sorted(estimates)), beyond)


def excludes_all(
    blocks: list[Block], scales: Scales, modes: int, has_source: bool = False
) -> tuple[str, ...]:
    """The estimates that leave no eigenvalue with a positive real part; none if they leave room."""
    estimates = set()
    for block in blocks:
        if (bounds := energy_bounds(block, scales, modes)) and bounds[0] <= 0:
            estimates.add("energy")
            continue
        tracker = Tracker(Cells(block, scales, has_source), lambda: None)
        if not tracker.at(0j).passes or islands(tracker) != Islands([]):
            return ()
        estimates.add("tracking")
    return tuple(sorted(estimates))
