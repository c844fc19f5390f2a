"""The pieces that were searched, put together: one list of zeros, each with what it means."""

from dataclasses import replace

import numpy as np

from bvevans.errors import show
from bvevans.linalg.dense import components
from bvevans.methods.interface import Record
from bvevans.spectrum.contours import Contour, winds_round
from bvevans.spectrum.results import Eigenvalues, WindingNumber
from bvevans.spectrum.roots import Root
from bvevans.verdict.neutral import pinned
from bvevans.verdict.origin import Disc, Expectation
from bvevans.verdict.result import Origin, Stability, Unsearched
from bvevans.verdict.search import Piece, Zero

_AT_ORIGIN = 3.0  # a zero within so many errors of the origin may be there


def with_pieces(
    result: Stability, pieces: list[Piece], disc: Disc | None, expected: Expectation, gap: float
) -> Stability:
    """`disc` is the one that the pieces went round, if they did not hold the origin themselves.

    The first piece gives the curve of D that is drawn, and the mesh that is reported.
    """
    zeros, origin = [zero for piece in pieces for zero in piece.zeros], None
    contours = tuple(dict.fromkeys(piece.contour for piece in pieces))
    notches = [notch for piece in pieces for notch in piece.notches]
    if disc:
        zeros, origin = zeros + _of_disc(disc, gap), disc.origin
    elif _holds(contours, 0j) and all(notch.tip.imag for notch in notches):
        zeros, origin, disc = _with_origin(zeros, expected, contours, gap)
    zeros = [pinned(zero, expected.setting) for zero in _joined(zeros)]
    windings = [piece.winding for piece in pieces if piece.winding]
    found = _sorted(zeros, windings, disc.evidence.records if disc else ())
    left_out = {
        f"within {2 * notch.size:.0e} of {show(1j * notch.tip.imag)}": 1j * notch.tip.imag
        for notch in notches
    }
    unsearched = [
        Unsearched(where, "D has a branch point there", z) for where, z in left_out.items()
    ]
    return replace(
        result,
        eigenvalues=found,
        searched=contours,
        unsearched=(*unsearched, *result.unsearched),
        origin=origin,
    )


def listed(zeros: list[Zero], windings: list[WindingNumber]) -> Eigenvalues:
    """The zeros of several problems, as those of one."""
    return _sorted(_joined(zeros), windings, ())


def _sorted(
    zeros: list[Zero], windings: list[WindingNumber], records: tuple[Record, ...]
) -> Eigenvalues:
    """With the first winding number, which gets the `records` and those of all the others."""
    zeros = sorted(zeros, key=lambda zero: (zero[0].value.real, zero[0].value.imag))
    records += tuple(record for one in reversed(windings) for record in one.evidence.records)
    return Eigenvalues(
        np.array([root.value for root, _ in zeros], complex),
        np.array([root.multiplicity for root, _ in zeros], int),
        np.array([root.error for root, _ in zeros], float),
        tuple(kind for _, kind in zeros),
        replace(windings[0], evidence=replace(windings[0].evidence, records=records)),
    )


def _with_origin(
    zeros: list[Zero], expected: Expectation, contours: tuple[Contour, ...], gap: float
) -> tuple[list[Zero], Origin, Disc | None]:
    """Zeros that are plainly just the expected ones need no closer look."""
    there = [zero for zero in zeros if abs(zero[0].value) <= _AT_ORIGIN * zero[0].error]
    order, names = sum(root.multiplicity for root, _ in there), expected.names
    if order == len(names) if names is not None else order <= 1:
        marked = [(zero[0], "symmetry") if zero in there else zero for zero in zeros]
        return marked, expected.origin(order), None
    disc = expected.disc()
    zeros = [zero for zero in zeros if abs(zero[0].value) > disc.radius]
    zeros += [zero for zero in _of_disc(disc, gap) if _holds(contours, zero[0].value)]
    if order := disc.origin.multiplicity:
        zeros.append((Root(0j, order, min(disc.error, expected.setting.tolerance)), "symmetry"))
    return zeros, disc.origin, disc


def _of_disc(disc: Disc, gap: float) -> list[Zero]:
    """A zero that lies behind the essential spectrum is a resonance, and is left out."""
    return [
        (root, "embedded" if root.error >= root.value.real + gap else "eigenvalue")
        for root in disc.roots
        if root.value.real >= -max(root.error, gap)
    ]


def _joined(zeros: list[Zero]) -> list[Zero]:
    """Two blocks may have the same zero."""
    if not zeros:
        return []
    values, errors, counts = (
        np.array([getattr(root, name) for root, _ in zeros])
        for name in ("value", "error", "multiplicity")
    )
    kinds = np.array([kind == "symmetry" for _, kind in zeros])
    near = np.abs(values[:, None] - values) <= errors[:, None] + errors
    labels, joined = components(near & (kinds[:, None] == kinds)), []
    for label in np.unique(labels):
        own = labels == label
        mean = complex(np.average(values[own], weights=counts[own]))
        error = float((np.abs(values[own] - mean) + errors[own]).max())
        joined.append((Root(mean, int(counts[own].sum()), error), zeros[label][1]))
    return joined


def _holds(contours: tuple[Contour, ...], lam: complex) -> bool:
    return any(winds_round(contour.points(), np.array([lam]))[0] for contour in contours)
