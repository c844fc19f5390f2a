"""A size for each unknown, so that the methods see none that is far larger than another."""

import numpy as np
from scipy.linalg import matrix_balance

from bvevans.support.arguments import Array

_BADLY_SCALED = 2**10  # a milder imbalance costs few digits, and is left as the user wrote it


def balancing_scale(real: Array, imaginary: Array, rows: Array, rate: float) -> Array | None:
    """From the sizes of the two parts of A, the rows of the walls, and a least rate in x.

    Factors of i are taken too, if they make A real: a wave number i xi often does no more.
    """
    sizes = real + imaginary
    with np.errstate(invalid="ignore"):  # SciPy also casts the scales to integers
        scale = matrix_balance(sizes, permute=False, separate=True)[1][0]
    labels = groups(sizes > 0)
    if labels.any():
        scale = _tied_by_walls(scale, labels, np.abs(rows))
        scale = _without_large_couplings(scale, labels, sizes, rate)
    scale = scale if scale.max() > _BADLY_SCALED * scale.min() else np.ones(len(scale))
    if imaginary.any():
        scale = scale * phases_of(real > 0, imaginary > 0)
    return None if (scale == 1).all() else scale


def groups(linked: Array) -> Array:
    """Unknowns that act on each other both ways share a label. A fixes only their ratios."""
    reaches = (linked | np.eye(len(linked), dtype=bool)).astype(np.float32)
    while not reaches.all() and ((further := np.sign(reaches @ reaches)) != reaches).any():
        reaches = further
    return (reaches * reaches.T).argmax(axis=1)


def _tied_by_walls(scale: Array, labels: Array, rows: Array) -> Array:
    """A group that is far too large or too small in each row that it shares is brought level."""
    scale, placed, waiting = scale.copy(), labels == 0, np.unique(labels)[1:].tolist()
    while waiting and len(rows):
        shared = labels[~placed & rows[rows[:, placed].any(axis=1)].any(axis=0)]
        label = shared[0] if shared.size else waiting[0]
        own, others = ((rows * scale)[:, part].max(axis=1) for part in (labels == label, placed))
        if (both := (own > 0) & (others > 0)).any():
            ratios = others[both] / own[both]
            ratio = np.clip(1.0, ratios.min(), ratios.max())
            if max(ratio, 1 / ratio) > _BADLY_SCALED:
                scale[labels == label] *= 2 ** np.round(np.log2(ratio))
        placed |= labels == label
        waiting.remove(label)
    return scale


def _without_large_couplings(scale: Array, labels: Array, sizes: Array, rate: float) -> Array:
    """A group that is driven one way is measured in units that make the drive no larger than A."""
    within = labels[:, None] == labels
    rate = max(rate, (sizes * scale / scale[:, None])[within].max())
    for _ in np.unique(labels):
        excess = np.zeros(len(scale))
        drives = np.where(within, 0, sizes * scale / scale[:, None]).max(axis=1)
        np.maximum.at(excess, labels, drives / rate)
        if excess.max() <= _BADLY_SCALED:
            break
        scale = scale * 2 ** np.round(np.log2(np.where(excess > _BADLY_SCALED, excess, 1)))[labels]
    return scale


def phases_of(real: Array, imaginary: Array) -> Array:
    """Ones and i's that make a matrix with these entries real, or all ones if there are none."""
    colours, linked = np.full(len(real), -1), real | imaginary | (real | imaginary).T
    while (colours < 0).any():
        waiting = [int(colours.argmin())]
        colours[waiting[0]] = 0
        while waiting:
            row = waiting.pop()
            new = np.flatnonzero(linked[row] & (colours < 0))
            colours[new] = colours[row] ^ (imaginary[row, new] | imaginary[new, row])
            waiting += new.tolist()
    differ = colours[:, None] != colours
    return np.ones(len(real)) if (real & differ | imaginary & ~differ).any() else 1j**colours
