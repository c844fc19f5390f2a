"""A as a staircase: cells of x, in each of which it changes little."""

import numpy as np

from bvevans.linalg.dense import balancing
from bvevans.problem.sampling import horner
from bvevans.support.arguments import Array
from bvevans.verdict.blocks import LARGE, Block
from bvevans.verdict.scales import Scales, batches, nodes

_STEP = 0.16  # the relative change of an entry from one cell to the next
_TAIL_STEP, _TAIL_END = 2.0, 1e-6  # in the tails, the fall in log |A - limit| a cell, down to this
_NOISE = 1e-12  # an entry that changes by less, against the whole matrix, is constant
_VANISHES = 1e-7  # an entry that falls to this share of its size is on its way to zero
_JUMP = 1e-3  # a smaller relative step is a kink, or too weak to hold an eigenvalue
_DIFFERENCE = 1e-6  # the step in lambda for a derivative


class Cells:
    """A is sampled at `x`, from left to right, and each sample stands for a cell of one of the
    `widths`. `jumps` tells, for each cell but the last, whether A jumps on the way to the next.
    `has_source` is true for a hyperbolic law with one."""

    def __init__(self, block: Block, scales: Scales, has_source: bool = False) -> None:
        self.has_source = has_source
        self.block, self.scales, system = block, scales, block.system
        large = block.n >= LARGE
        x, deviations = nodes(system, 4 if system.size >= LARGE else 1)
        terms = np.concatenate(
            [block.part(system.sampler.terms(part)) for part in batches(x, system.size)]
        )
        units = (
            scales.rate ** np.arange(terms.shape[1]) if system.sampler.polynomial else np.ones(1)
        )
        changes = _changes(terms * units[:, None, None])
        at_jump = np.zeros(len(changes), bool)
        for end in system.ends:
            at_jump[np.searchsorted(x, end.position(end.jumps)) - 1] = True
        at_jump &= changes > _JUMP
        tails = np.abs(np.diff(np.log(np.maximum(deviations, _TAIL_END)))) / _TAIL_STEP
        tails *= np.maximum(deviations[1:], deviations[:-1]) < _STEP
        counts = np.cumsum(np.append(0, np.maximum(changes / _STEP, tails))) // (1 + large)
        kept = np.append(True, np.diff(counts) > 0)
        kept[1:] |= at_jump
        kept[:-1] |= at_jump | (changes > _STEP)
        kept[-1] = True
        self.x, self.jumps = x[kept], at_jump[kept[:-1]]
        self.widths = np.diff([x[0], *(self.x[1:] + self.x[:-1]) / 2, x[-1]])
        self._terms = terms[kept] if system.sampler.polynomial else None

    def matrices(self, lam: complex, which: Array | slice = slice(None)) -> Array:
        if self._terms is None:
            return self.block.matrices(self.x[which], lam)
        return horner(self._terms[which], lam)

    def slopes(self, lam: complex, matrices: Array) -> Array:
        """The derivative in lambda of the `matrices` there."""
        step = _DIFFERENCE * (abs(lam) + self.scales.rate)
        return (self.matrices(lam + step) - matrices) / step


def _changes(terms: Array) -> Array:
    """From each point to the next, the largest change of an entry against its range, or against its
    own size where that is less. A large constant may only move lambda, and must not hide the shape."""
    scale = balancing(np.abs(terms).max(axis=0).sum(axis=0))
    terms = (terms * (scale / scale[:, None])).reshape(*terms.shape[:2], -1)
    ranges = np.abs(terms - terms[0]).max(axis=0)
    varies = ranges > _NOISE * np.abs(terms).max(axis=(0, 2))[:, None]
    entries, steps = terms[:, varies], np.abs(np.diff(terms[:, varies], axis=0))
    if len(scale) >= LARGE:  # entries that fall off like Fourier coefficients do not count alike
        return (steps / (varies * ranges.max(axis=1, keepdims=True))[varies]).max(axis=1, initial=0)
    sizes = np.abs(entries)
    one_sign = (entries * entries[0].conj()).real.min(axis=0) > 0
    stays = one_sign & (sizes.min(axis=0) > _VANISHES * sizes.max(axis=0))
    sizes = (sizes[1:] + sizes[:-1]) / 2 + np.where(stays, 0, sizes.max(axis=0) / 3)
    return (steps / np.minimum(sizes, ranges[varies])).max(axis=1, initial=0)
