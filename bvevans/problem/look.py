"""The close look at A that finds features too narrow for the scan. It is taken once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvevans.problem.sampling import Sampler
from bvevans.problem.scan import Scan
from bvevans.support.arguments import Array

_POINTS = 10_240  # in the domain, so that a feature of 1e-4 of it holds one
_FULL_UP_TO = 256  # the n beyond which the points fall like 1 / n^2, to keep the cost
_FEWEST = 1024
_OUTSIDE = 1e-8  # on the line, the domain ends where this much of the change of A is left
_FLANK = 4  # beyond it the spacing grows like the fourth power, out to this multiple
_NEWS = 1e-12  # a departure from the limit, relative to A, that is no round-off
_OFFSET = 0.381966  # of a step, which keeps the points off round numbers
_AT_ONCE = 2**16  # entries of fingerprints that are held together


def direction(n: int) -> Array:
    """Arbitrary, with no zeros."""
    return 1 + np.sin(np.arange(1.0, n + 1) ** 2) / 2


def condensed(prints: Array) -> Array:
    """One number for each term of a fingerprint."""
    n = prints.shape[-1]
    return prints @ (direction(n + 1)[1:] / math.sqrt(n))


def glimpse(sampler: Sampler, x: Array) -> Array:
    """The condensed fingerprint at one lambda, (len(x), terms), at the least cost of a call."""
    n, scale = sampler.size, 1 if sampler.scale is None else sampler.scale
    parts = np.array_split(x, 1 + len(x) * n // _AT_ONCE)
    seen = (sampler.glance(part, sampler.probes[0], direction(n) * scale) for part in parts)
    with np.errstate(all="ignore"):
        return np.concatenate([condensed(prints / scale) for prints in seen])


@dataclass(frozen=True)
class Look:
    """Glimpses at increasing distances on one half line."""

    distances: Array
    values: Array

    def extended(self, scan: Scan, limit: Array) -> Scan:
        """The scan, reaching past all that was seen here."""
        terms = self.values.shape[1]
        size = np.abs(scan.prints[:, :terms]).max(axis=(0, 2))
        differs = (np.abs(self.values - condensed(limit)[:terms]) > _NEWS * size).any(axis=1)
        last = float(self.distances[differs].max(initial=0))
        if last < scan.reach:
            return scan
        reach = min(2 * last, float(scan.distances[-1]))
        return replace(scan, reach=reach, far=min(2 * reach, float(scan.distances[-1])))


def look_distances(scans: Sequence[Scan], bounded: Sequence[bool], n: int) -> list[Array]:
    """For the left and the right half line."""
    changes = [np.abs(scan.prints - scan.prints[-1]).max(axis=2) for scan in scans]
    level = _OUTSIDE * np.maximum(*(change.max(axis=0) for change in changes))
    cores = []
    for scan, change, is_bounded in zip(scans, changes, bounded, strict=True):
        after = np.flatnonzero((change > level).any(axis=1)).max(initial=-1) + 1
        cores.append(scan.reach if is_bounded else min(scan.distances[after], scan.reach))
    step = sum(cores) / max(_POINTS * min(1, _FULL_UP_TO / n) ** 2, _FEWEST)
    found = []
    for scan, core, is_bounded in zip(scans, cores, bounded, strict=True):
        distances = step * np.arange(_OFFSET, core / step)
        if not is_bounded:
            start = max(core, sum(cores) / _FLANK)
            flank = start * np.arange(1, _FLANK**-3, -3 * step / start) ** (-1 / 3)
            distances = np.concatenate([distances, np.arange(core, start, step)[1:], flank])
            distances = distances[distances < scan.distances[-1]]
        found.append(distances)
    return found
