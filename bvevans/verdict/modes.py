"""One verdict from those of the modes that a wave's eigenvalue problem falls into."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvevans.problem.system import System
from bvevans.spectrum.contours import Contour, HalfDisc
from bvevans.spectrum.results import Eigenvalues
from bvevans.spectrum.roots import Root
from bvevans.verdict.findings import listed
from bvevans.verdict.judgement import judged
from bvevans.verdict.result import Origin, Stability, Unsearched
from bvevans.waves.interface import Mode, facts_of

Judged = tuple[Mode, Stability]


def joined(parts: Sequence[Judged], scope: str, limited: bool) -> Stability:
    """`scope` is a sentence that says which modes these are, and `limited` whether the user gave a
    region. The mode that decides the verdict gives the curve of D and the mesh that are reported."""
    mode, leading = max(parts, key=lambda part: _severity(part[1]))
    results = [result for _, result in parts]
    edges = [result for result in results if result.essential is not None]
    edge = max(edges, key=lambda result: np.real(result.essential or 0), default=leading)
    region = _region([result.region for result in results if result.region])
    whole = Stability(
        "undecided",
        "",
        region,
        any(result.radius_is_estimate for result in results),
        _eigenvalues(parts, leading, region),
        edge.essential,
        edge.essential_error,
        tuple(dict.fromkeys(contour for result in results for contour in result.searched)),
        tuple(sorted({name for result in results for name in result.excluded_by})),
        _unsearched(parts),
        _origin(parts),
        {mode.name: result for mode, result in parts},
    )
    if leading.verdict == "stable":
        whole = judged(whole, None, True, any(mode.system.weights), limited)
        return replace(whole, reason=f"{whole.reason} {scope}")
    others = [m.name for m, result in parts if result.verdict == leading.verdict and m is not mode]
    reason = f"At {mode.name}, {leading.reason[0].lower()}{leading.reason[1:]}"
    reason += f" It is also {leading.verdict} at {', '.join(others)}." * bool(others)
    return replace(whole, verdict=leading.verdict, reason=f"{reason} {scope}")


def leading_system(result: Stability, system: System) -> System:
    """That of the wave number or the angular mode which the rightmost eigenvalue belongs to."""
    facts, curves, found = facts_of(system), result.curves, result.eigenvalues
    number = curves.fastest[0] if curves and curves.fastest else 0.0
    if curves and curves.name == "bloch":
        return system.at_bloch(number)
    if curves and facts and facts.transverse:
        return facts.transverse(1.0 if facts.hyperbolic and facts.hyperbolic.is_plain else number)
    if facts and facts.angular and result.modes and found and found.count:
        name = result.modes_of(found.values[-1], found.errors[-1])[0]
        return facts.angular.system(list(result.modes).index(name))
    return system


def _severity(result: Stability) -> tuple[int, float]:
    growth = np.append(result.unstable, result.essential or 0).real.max(initial=0)
    return ["stable", "undecided", "unstable"].index(str(result.verdict)), float(growth)


def _region(regions: list[Contour]) -> Contour | None:
    """Half discs give the one that holds them all, and goes no further left than each."""
    discs = [region for region in regions if isinstance(region, HalfDisc)]
    if not discs:
        return next(iter(regions), None)
    return HalfDisc(max(disc.radius for disc in discs), shift=max(disc.shift for disc in discs))


def _eigenvalues(
    parts: Sequence[Judged], leading: Stability, region: Contour | None
) -> Eigenvalues | None:
    """Without those further left than some mode was searched, whose list would be incomplete."""
    left = region.shift if isinstance(region, HalfDisc) else -np.inf
    found = [(mode, result.eigenvalues) for mode, result in parts if result.eigenvalues]
    zeros = [
        (Root(complex(value), int(times) * mode.multiplicity, float(error)), kind)
        for mode, own in found
        for value, times, error, kind in zip(
            own.values, own.multiplicities, own.errors, own.kinds, strict=True
        )
        if value.real + error >= left
    ]
    found.sort(key=lambda part: part[1] is not leading.eigenvalues)
    return listed(zeros, [own.winding for _, own in found]) if found else None


def _unsearched(parts: Sequence[Judged]) -> tuple[Unsearched, ...]:
    """What only some of the modes left out is named with them."""
    modes: dict[Unsearched, list[str]] = {}
    for mode, result in parts:
        for rest in result.unsearched:
            modes.setdefault(rest, []).append(mode.name)
    return tuple(
        rest
        if len(names) == len(parts)
        else replace(rest, where=f"{rest.where} at {', '.join(names)}")
        for rest, names in modes.items()
    )


def _origin(parts: Sequence[Judged]) -> Origin | None:
    origins = [(mode.multiplicity, result.origin) for mode, result in parts if result.origin]
    if not origins:
        return None
    return Origin(
        sum(times * origin.multiplicity for times, origin in origins),
        tuple(dict.fromkeys(name for _, origin in origins for name in origin.symmetries)),
        any(origin.assumed for _, origin in origins),
    )
