"""Eigenvalues that a symmetry of the spectrum holds on the imaginary axis."""

from dataclasses import replace

import numpy as np

from bvevans.spectrum.api import winding_number
from bvevans.spectrum.contours import Circle
from bvevans.spectrum.roots import Root
from bvevans.verdict.blocks import Block
from bvevans.verdict.result import COUNTED
from bvevans.verdict.search import Zero
from bvevans.verdict.setting import Setting

_SAFETY = 3.0  # on the error of an eigenvalue
_AROUND = 1e-5  # the radius, in natural rates, of a circle that tells which block it belongs to
_NEUTRAL = 1e-9  # a real part of a rate below this, against the largest, is round-off


def pinned(zero: Zero, setting: Setting) -> Zero:
    """An isolated eigenvalue that is alone where it is cannot leave the axis without its mirror image."""
    root, kind = zero
    on_axis = abs(root.value.real) <= _SAFETY * root.error < abs(root.value.imag)
    if kind in COUNTED and on_axis and _is_neutral(root, setting):
        return replace(root, value=complex(0, root.value.imag)), "neutral"
    return zero


def _is_neutral(root: Root, setting: Setting) -> bool:
    if root.multiplicity > 1 and root.error > 10 * setting.tolerance:
        return False  # a defective one may be two that have left the axis
    lam = 1j * root.value.imag
    reversible, complete = setting.reversibility
    blocks = [block for block in reversible if not _has_essential(block, lam)]
    if complete and len(blocks) == len(reversible):
        return True
    circle = Circle(lam, min(max(100 * root.error, _AROUND * setting.scales.rate), abs(lam) / 2))
    counts = [winding_number(block.alone(), circle).count for block in blocks]
    return sum(counts) == root.multiplicity


def _has_essential(block: Block, lam: complex) -> bool:
    ends = [block.system.ends[index] for index in block.system.open_ends]
    rates = [np.linalg.eigvals(block.part(end.limit(lam))) + end.weight for end in ends]
    return any(np.abs(own.real).min() <= _NEUTRAL * np.abs(own).max() for own in rates)
