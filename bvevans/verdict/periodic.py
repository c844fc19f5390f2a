"""The verdict on a periodic wave, over all its Bloch numbers."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np
from numpy.polynomial import polynomial

from bvevans.errors import ConvergenceError, OutOfTime, SplittingError, show
from bvevans.spectrum.bloch.curves import Spectrum, without_noise
from bvevans.spectrum.bloch.tiles import Roots, Square, Window
from bvevans.spectrum.contours import Circle, Contour, HalfDisc, winds_round
from bvevans.spectrum.evaluator import Meter
from bvevans.spectrum.results import Curves, Eigenvalues, WindingNumber
from bvevans.spectrum.roots import Root
from bvevans.verdict.coverage import failed, unbounded
from bvevans.verdict.exclusion import exclude
from bvevans.verdict.exclusion.boxes import Box
from bvevans.verdict.exclusion.lone import lone_from
from bvevans.verdict.findings import listed
from bvevans.verdict.origin import Expectation
from bvevans.verdict.result import Stability, Unsearched
from bvevans.verdict.setting import Setting

_SHOWN = 3.0  # natural rates about the origin within which the stable curves are traced too
_FINEST_SHOWN = 0.1  # natural rates; a curve that needs smaller tiles is not worth drawing
_LISTED = 0.125  # natural rates left of the axis, up to which eigenvalues are listed
_BEHIND = 1e-3  # of a radius: how far the side of its half disc lies left of the axis
_CORNER = 1.5  # a radius that holds a box, against its larger side
_GENERIC = 1.2345  # a Bloch phase with no symmetry of its own
_RIM = np.exp(2j * np.pi * np.arange(257) / 256)


def over_all_bloch(
    result: Stability, expected: Expectation, region: Contour | float | None
) -> Stability:
    setting = expected.setting
    try:
        result, window = _given(result, setting, region) if region else _excluded(result, setting)
        window = replace(window, zeros=len(expected.names or ()))
        spectrum = Spectrum(setting.system, setting.rougher, window, setting.options)
        curves = spectrum.curves()
    except (ConvergenceError, SplittingError, OutOfTime) as error:
        return failed(result, "anywhere", error)
    if spectrum.missing:
        where = f"beyond |lambda| = {min(square.distance for square in spectrum.missing):.2g}"
        rest = Unsearched(where, "the curves there could not all be resolved")
        result = replace(result, radius_is_estimate=True, unsearched=(*result.unsearched, rest))
    origin = expected.origin(spectrum.contact.multiplicity)
    result = replace(
        result, curves=curves, origin=origin, eigenvalues=_eigenvalues(spectrum, window)
    )
    if curves.bands or spectrum.leaves_origin:
        return replace(result, verdict="unstable", reason=_instability(spectrum, curves))
    return _without_growth(result, spectrum, expected, limited=region is not None)


def _given(
    result: Stability, setting: Setting, region: Contour | float
) -> tuple[Stability, Window]:
    where = f"outside {region}" if isinstance(region, Contour) else f"beyond |lambda| = {region:g}"
    contour = region if isinstance(region, Contour) else HalfDisc(region, shift=-_BEHIND * region)
    ring, rest = contour.points(), Unsearched(where, "that region was given")
    box = Box(ring.real.min(), ring.real.max(), ring.imag.min(), ring.imag.max())
    window = Window(
        half=float(np.abs([ring.real, ring.imag]).max()),
        need=lambda square: 2 * _box_of(square).meets(box),
        holds=lambda lam: winds_round(ring, lam) != 0,
        rate=min(setting.scales.rate, box.size),
        exact=-np.inf,
        tolerance=setting.tolerance,
        is_symmetric=contour.upper_arcs() is not None,
    )
    return replace(result, region=contour, searched=(contour,), unsearched=(rest,)), window


def _excluded(result: Stability, setting: Setting) -> tuple[Stability, Window]:
    """The estimates take the sizes of the reflections at the linked ends, and so hold at every phase."""
    meter, rate = Meter(setting.options.progress), setting.scales.rate
    meter.stage, shown, advance = "excluding", _SHOWN * rate, partial(meter.advance, 0)
    found = exclude(setting.blocks, setting.scales, setting.modes, advance)
    box = reduce(Box.joined, found.boxes, Box(0.0, shown, -shown, shown))
    if 0 < found.beyond < np.inf and _is_reversible(setting):
        top = lone_from(setting.system, setting.scales, box.top, found.beyond, advance)
        box, found = (replace(box, top=top), replace(found, beyond=0.0)) if top else (box, found)
    box = box.joined(box.mirrored()).rounded_out()
    half, picture = max(box.right, box.top), Box(-shown, 0.0, -shown, shown)
    region = HalfDisc(float(f"{_CORNER * half:.2g}"))
    result = replace(
        result, region=region, searched=(box.rectangle(),), excluded_by=found.estimates
    )

    def need(square: Square) -> int:
        own = _box_of(square)
        return 2 if own.meets(box) else own.meets(picture) and square.half > _FINEST_SHOWN * rate

    window = Window(
        half=half,
        need=need,
        holds=lambda lam: lam.real >= -shown,
        rate=rate,
        exact=-_LISTED * rate,
        tolerance=setting.tolerance,
    )
    return unbounded(result, box, found.beyond) if found.beyond else result, window


def _box_of(square: Square) -> Box:
    z, half = square.centre, square.half
    return Box(z.real - half, z.real + half, z.imag - half, z.imag + half)


def _eigenvalues(spectrum: Spectrum, window: Window) -> Eigenvalues | None:
    """At the Bloch number of the fastest growth, or else at 0, with D round the rightmost."""
    if not spectrum.tiles:
        return None
    phase, roots = spectrum.fastest or (0.0, spectrum.samples[0.0])
    roots = roots[np.argsort(np.abs(roots.values))]
    roots = roots[roots.values.real + roots.errors > window.exact]
    order = 0 if phase else spectrum.contact.multiplicity
    others = zip(without_noise(roots).tolist(), roots.errors.tolist(), strict=True)
    zeros = [(Root(value, 1, error), "eigenvalue") for value, error in others][order:]
    if order:
        error = float(roots.errors[:order].min(initial=window.tolerance))
        zeros.append((Root(0j, order, error), "symmetry"))
    tile = spectrum.tile_of(max(roots.values, key=np.real, default=0j))
    values = polynomial.polyval(_RIM, polynomial.polyval(np.exp(1j * phase), tile.series.T))
    logs, square = np.log(np.abs(values)) + 1j * np.unwrap(np.angle(values)), tile.square
    count = round((logs[-1] - logs[0]).imag / (2 * np.pi))
    points, circle = square.centre + square.radius * _RIM, Circle(square.centre, square.radius)
    return listed(zeros, [WindingNumber(points, logs, spectrum.evidence, circle, count)])


def _instability(spectrum: Spectrum, curves: Curves) -> str:
    sentences = []
    if curves.fastest:
        bands = " and ".join(f"from {low:.6g} to {high:.6g}" for low, high in curves.bands[:4])
        number, lam = curves.fastest
        sentences.append(
            f"The spectrum enters the right half plane for Bloch numbers {bands}"
            f"{' and more' * (len(curves.bands) > 4)}, and reaches lambda = {show(lam)} at {number:.6g}."
        )
    if spectrum.leaves_origin:
        drift = max((abs(one.velocity.imag) for one in curves.sidebands), default=0)
        bend = max((one.curvature for one in curves.sidebands), default=0)
        law = f"{drift:.6g} k" if drift else f"{bend:.6g} k^2" if bend else "a root of k"
        sentences.append(
            f"The side bands are unstable: at a small Bloch number k they grow as {law}."
        )
    return " ".join(sentences)


def _without_growth(
    result: Stability, spectrum: Spectrum, expected: Expectation, limited: bool
) -> Stability:
    sidebands, order = spectrum.contact.sidebands or (), spectrum.contact.multiplicity
    near = [
        (
            phase,
            roots[(np.abs(roots.values.real) <= roots.errors) & ~spectrum.by_origin(phase, roots)],
        )
        for phase, roots in spectrum.samples.items()
    ]
    near, flat = (
        [(p, own) for p, own in near if own.values.size],
        [s for s in sidebands if s.curvature >= -s.error],
    )
    explained = order if expected.names is None else len(expected.names)
    is_neutral = bool(near or flat or order > explained) and _is_reversible(expected.setting)
    if order > explained * (1 + is_neutral):  # each symmetry of a Hamiltonian has a Jordan block
        reason = "An eigenvalue that no symmetry explains is within its error of the origin."
    elif flat and not (is_neutral and len({one.velocity for one in sidebands}) == len(sidebands)):
        reason = (
            f"The curvature of a side band is within its error, {flat[0].error:.0e}, of 0. That is so at "
            "a threshold, and where the wavelength is so long that the cells hardly feel each other."
        )
    elif near and not is_neutral:
        phase, roots = near[-1]
        reason = (
            f"At the Bloch number {phase / spectrum.wavelength:.6g}, lambda = {show(roots.values[0])} is "
            f"within its error, {roots.errors[0]:.0e}, of the imaginary axis."
        )
    elif result.radius_is_estimate:
        rest = result.unsearched[-1]
        reason = (
            f"No unstable spectrum was found, but {rest.why}, and there was no search {rest.where}. Give "
            "a region for a verdict within it."
        )
    else:
        where = result.region if limited else "the right half plane"
        notes = [
            f"No Bloch number has spectrum in {where}"
            if not limited
            else f"No Bloch number has unstable spectrum in {where}"
        ]
        if sidebands and not flat:
            notes.append(
                f"the side bands decay, the slowest as {max(s.curvature for s in sidebands):.6g} k^2"
            )
        if order and result.origin and result.origin.assumed:
            notes.append(f"the zero at the origin (multiplicity {order}) is taken for a symmetry")
        if near:
            error = Roots.joined([roots for _, roots in near]).errors.max()
            notes.append(
                f"the curves on the imaginary axis, known to {error:.0e}, are neutral, as the problem is "
                "reversible or Hamiltonian, so the wave is spectrally stable"
            )
        return replace(result, verdict="stable", reason="; ".join(notes) + ".")
    return replace(result, reason=reason)


def _is_reversible(setting: Setting) -> bool:
    generic = setting.system.at_bloch(_GENERIC / (setting.system.wavelength or 1))
    return replace(setting, system=generic).reversibility[1]
