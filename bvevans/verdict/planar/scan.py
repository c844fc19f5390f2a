"""Which wave numbers are searched, which an estimate rules out, and what they say together."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from bvevans.errors import ConvergenceError, InputError, SplittingError, about, show
from bvevans.farfield.edge import essential_edge
from bvevans.problem.system import System
from bvevans.spectrum.evaluator import Meter
from bvevans.spectrum.results import Curves
from bvevans.support import arguments
from bvevans.verdict.exclusion import excludes_all
from bvevans.verdict.planar.ray import Ray, Sample
from bvevans.verdict.result import Stability, Unsearched
from bvevans.verdict.scales import nodes
from bvevans.verdict.setting import Setting
from bvevans.waves.interface import facts_of

Judge = Callable[[Setting, bool], Stability]  # told whether xi is 0

_DEPTH = 1.0  # natural rates left of the axis, in which stable eigenvalues are followed
_HIGHEST, _WITHOUT_BOUND = (
    4.0**5,
    16.0,
)  # xi times the width: of estimates, and of a search with none
_BEYOND = 2, 4, 16, 64  # multiples of a bound at which the estimate must hold too
_DIRECTIONS = 8  # in half a turn, if the equations tell them apart
_ALIKE = 1e-7  # of the eigenvalues of A in two directions


def transverse_of(system: System) -> Callable[[Any], System]:
    facts = facts_of(system)
    with about("xi"):
        if not (facts and facts.transverse):
            raise InputError(
                "xi needs a planar Wave whose equations have a transverse direction, as lap(u) or a flux "
                "along y give. A cylinder and a radial wave are judged over their own modes."
            )
    return facts.transverse


def over_all_xi(setting: Setting, judge: Judge, xi_max: float | None) -> Stability:
    system_at = transverse_of(setting.system)
    xi_max = xi_max if xi_max is None else arguments.positive("xi_max", xi_max)

    meter = Meter(setting.options.progress)

    @cache
    def at(angle: float, size: float) -> Setting:
        xi = (size * np.cos(angle), size * np.sin(angle)) if angle else size
        return replace(setting, system=system_at(xi), depth=_DEPTH)

    def judged_at(angle: float, size: float) -> Stability:
        meter.stage = f"turning to xi = {size:.3g}"
        meter.check()
        return judge(at(angle, size), False)

    planar = judge(replace(at(0, 0), depth=setting.depth), True)
    unit, facts = 1 / at(0, 0).scales.width, setting.facts
    assert facts
    angles = [0.0]
    if facts.dimension > 2 and not _is_isotropic(lambda angle: at(angle, unit)):
        angles = (np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS).tolist()
    if facts.hyperbolic and facts.hyperbolic.is_plain:
        return _homogeneous(planar, {angle: judge(at(angle, 1.0), False) for angle in angles})
    results = []
    for angle in angles:
        bound, estimates = _bound(partial(at, angle), unit, xi_max or np.inf)
        top = bound or xi_max or _WITHOUT_BOUND * unit
        ray = Ray(partial(judged_at, angle), unit, top)
        at.cache_clear()
        result = _of_ray(planar, ray, bound, estimates, is_limited=xi_max is not None)
        results.append((angle, result))
    return _worst(results)


def _bound(
    at: Callable[[float], Setting], unit: float, most: float
) -> tuple[float | None, tuple[str, ...]]:
    """A wave number from which estimates rule out growth, and their names."""

    @cache
    def clear(size: float) -> tuple[str, ...]:
        own = at(size)
        try:
            edge = essential_edge(own.system, own.scales.rate, 2 / own.scales.width)
            pole = own.facts.pole() if own.facts else None
            if edge and edge.lam.real > 0 or pole and pole.real > 0:
                return ()
            blocks = [block for part in own.parts for block in part.blocks]
            return excludes_all(blocks, own.scales, own.modes, own.has_source)
        except (ConvergenceError, SplittingError, InputError):
            return ()

    size = unit / 4
    while size <= min(_HIGHEST * unit, most):
        if clear(size) and all(clear(factor * size) for factor in _BEYOND):
            size = size / 2 if clear(size / 2) else size
            return size, tuple(
                sorted({name for f in (1, *_BEYOND[:2]) for name in clear(f * size)})
            )
        size *= 4
    return None, ()


def _is_isotropic(at: Callable[[float], Setting]) -> bool:
    """A turn of xi then only changes the basis of W, which leaves the eigenvalues of any mixture of
    values of A as they are."""
    first, spectra = at(0.0), []
    x, lam = nodes(first.system, 8)[0], (0.7 + 0.3j) * first.scales.rate
    weights = np.random.default_rng(0).random(len(x))
    for angle in 0.0, 0.9, np.pi / 2:
        mixture = np.tensordot(weights, at(angle).system.sampler.matrices(x, lam), 1)
        powers = [np.linalg.matrix_power(mixture, p) for p in range(1, min(len(mixture), 6) + 1)]
        spectra.append(np.trace(powers, axis1=1, axis2=2))
    return bool(np.allclose(spectra[1:], spectra[0], rtol=_ALIKE, atol=0))


def _homogeneous(planar: Stability, results: dict[float, Stability]) -> Stability:
    """An inviscid shock has no length, so lambda is in proportion to xi."""
    if planar.verdict != "stable":
        return replace(planar, reason=f"At xi = 0, {_lowered(planar.reason)}")
    parts = []
    for angle, result in results.items():
        lam, is_unstable = Sample.of(result).lam, result.verdict == "unstable"
        lam = lam if is_unstable else None
        numbers = np.linspace(0, 1, 11 * (lam is not None))
        curves = Curves("xi", numbers, numbers * (lam or 0j), ((0.0, np.inf),) * is_unstable)
        reason = f"At xi = 1, {_lowered(result.reason)} Every other xi has the same verdict."
        parts.append((angle, replace(result, reason=reason, curves=curves)))
    return _worst(parts)


def _of_ray(
    planar: Stability, ray: Ray, bound: float | None, estimates: tuple[str, ...], is_limited: bool
) -> Stability:
    samples = {0.0: Sample.of(planar)} | dict(sorted(ray.samples.items()))
    seen = {xi: own.lam for xi, own in samples.items() if own.lam is not None}
    unstable = [xi for xi, own in samples.items() if own.is_unstable]
    best = max(unstable, key=lambda xi: samples[xi].growth, default=0.0)
    bands = ray.bands or [(0.0, min(ray.numbers, default=0.0))] * (
        bool(unstable) or ray.grows_when_long
    )
    curves = Curves(
        "xi",
        np.array(list(seen)),
        np.array(list(seen.values()), complex),
        tuple(bands),
        (best, seen[best]) if unstable and best in seen else None,
        (ray.limit,) if ray.limit else (),
        bound,
    )
    low, top = min(ray.numbers, default=0.0), max(ray.numbers, default=0.0)
    scope = f"The search took xi = 0 and {len(ray.samples)} values from {low:.2g} to {top:.3g}"
    rest = []
    if bound:
        names = " and ".join(f"the {name} estimate" for name in estimates)
        scope += f", and growth above those is ruled out by {names}."
    else:
        why = "xi_max was given" if is_limited else "no estimate rules out growth there"
        rest, scope = (
            [Unsearched(f"at xi above {top:.3g}", why)],
            f"{scope}, and none above, as {why}.",
        )
    verdict, reason = _judged(samples, ray, curves, is_bounded=bool(bound) or is_limited)
    if ray.stop:
        rest.append(Unsearched("at the other values of xi", "the search was stopped"))
        verdict, reason = (
            ("unstable", f"{reason} {ray.stop}") if unstable else ("undecided", str(ray.stop))
        )
    base = samples[best].result
    return replace(
        base,
        verdict=verdict,
        reason=f"{reason} {scope}",
        radius_is_estimate=base.radius_is_estimate or not (bound or is_limited),
        excluded_by=tuple(sorted({*base.excluded_by, *estimates})),
        unsearched=(*base.unsearched, *rest),
        modes={f"xi = {xi:.6g}": own.result for xi, own in samples.items()},
        curves=curves,
    )


def _judged(
    samples: dict[float, Sample], ray: Ray, curves: Curves, is_bounded: bool
) -> tuple[str, str]:
    limit, law = ray.limit, ""
    if limit:
        law = (
            f"{limit.velocity.imag:.4g} xi"
            if limit.velocity.imag
            else f"{limit.curvature:.4g} xi^2"
        )
    if curves.bands:
        bands = " and ".join(f"from {low:.5g} to {high:.5g}" for low, high in curves.bands)
        reason = f"It is unstable for xi {bands}"
        if curves.fastest:
            xi, lam = curves.fastest
            reason += f", and grows fastest at xi = {xi:.4g}, where lambda = {show(lam)}"
        return "unstable", reason + f". Long waves grow as {law}" * ray.grows_when_long + "."
    for xi, own in samples.items():
        if own.result.verdict != "stable":
            return "undecided", f"At xi = {xi:.4g}, {_lowered(own.result.reason)}"
    if limit and not limit.velocity.imag and abs(limit.curvature) <= limit.error:
        return (
            "undecided",
            f"Long waves grow as {law}, which is within its error, {limit.error:.0e}, of 0.",
        )
    if not is_bounded:
        return "undecided", "No unstable wave number was found. Give xi_max for a verdict up to it."
    reason = f"No wave number is unstable{f', and long waves decay as {law}' * bool(law)}."
    return "stable", f"{reason} At xi = 0, {_lowered(samples[0.0].result.reason)}"


def _worst(results: list[tuple[float, Stability]]) -> Stability:
    """Of the directions of xi, each given by its angle from the y axis."""

    def severity(result: Stability) -> tuple[int, bool, float]:
        rank = ["stable", "undecided", "unstable"].index(str(result.verdict))
        return rank, result.lopatinski == "weakly stable", Sample.of(result).growth

    angle, result = max(results, key=lambda one: severity(one[1]))
    if len(results) == 1:
        return result
    reason = (
        f"{result.reason} That is for xi at {np.degrees(angle):g} degrees from the y axis, the worst of "
        f"the {len(results)} directions that were searched."
    )
    rest = Unsearched("in the other directions of xi", "the equations tell directions apart")
    return replace(result, reason=reason, unsearched=(*result.unsearched, rest))


def _lowered(sentence: str) -> str:
    return sentence if sentence.startswith("Lopatinski") else sentence[:1].lower() + sentence[1:]
