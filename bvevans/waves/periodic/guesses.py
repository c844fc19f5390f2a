"""The first trial of a periodic wave, from its formula, its guess or its data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.periodic.cycle import Cycle, Trial
from bvevans.waves.periodic.means import given_means, slopes_of
from bvevans.waves.profiles.interfaces import Switches
from bvevans.waves.profiles.samples import smoothed
from bvevans.waves.profiles.scales import resized
from bvevans.waves.profiles.specification import Specification
from bvevans.waves.profiles.steady import Steady

_LOOK = 257  # points at which a guess is looked at
_SAME = 1e-6  # of a range, or of the terms of an equation
_SHORT = 0.9  # of the wavelength, which data must span
_MEAN_STEPS = 4


def first_trial(given: Specification, parameters: Array) -> Trial:
    parameters = given.with_frequencies(parameters)
    steady = Steady(given.equations, parameters, Planar())
    key = "wavelength" if "wavelength" in given else "wavelength_guess"
    with about(key):
        wavelength = arguments.positive("The wavelength", given.number(key, parameters))
    speed = given.number("speed" if "speed" in given else "speed_guess", parameters)
    with about(next((key for key in ("formula", "guess", "data") if key in given), "profile")):
        cycle = Cycle.fit(
            _shape(given, steady, wavelength), wavelength, max(steady.order, 1), speed
        )
    trial = _sized(Trial(steady, cycle))
    with about("equations"):
        _require_periodic(given, trial)
    for _ in range(_MEAN_STEPS if given.means and not given.formula else 0):
        assert given.means
        hold = given_means(given.means, trial)
        step = np.linalg.lstsq(slopes_of(hold, trial), -trial.missed(hold), rcond=None)[0]
        cycle = trial.cycle.magnified(1, trial.cycle.mean + np.nan_to_num(step) * trial.cycle.sizes)
        trial = _sized(replace(trial, cycle=cycle))
    return trial


def _sized(trial: Trial) -> Trial:
    cycle = replace(trial.cycle, sizes=np.abs(trial.cycle(trial.cycle.points)).max(axis=0))
    with np.errstate(all="ignore"):
        return replace(trial, cycle=replace(cycle, sizes=resized(trial.steady, cycle).sizes))


def _shape(given: Specification, steady: Steady, wavelength: float) -> Callable[[Array], Array]:
    """A shape that is not periodic, such as a pulse, is cut out where it comes nearest to closing."""
    shapes = given.formula or given.guess
    if given.data:
        x, values = given.data
        if np.ptp(x) < _SHORT * wavelength:
            raise InputError(
                f"The data span {np.ptp(x):.6g} in x, and must cover the wavelength {wavelength:.6g}."
            )
        return _closed(smoothed(x, values, [None, None]), x[0], wavelength)
    if not shapes:
        raise InputError(
            "A periodic wave needs a guess, a formula or data. The constant state that it grows from "
            "will do as a guess."
        )

    def function(x: Array) -> Array:
        columns = shapes.levels[0](x, np.zeros(1), steady.parameters)
        values = np.column_stack([0 * x if own is None else own[:, 0] for own in columns])
        if not np.isfinite(values).all():
            raise InputError(
                f"It has no value at x = {x[~np.isfinite(values).all(axis=1)][0]:.4g}."
            )
        return values

    starts = [0.0, -wavelength / 2]
    looks = np.array([function(start + np.linspace(0, wavelength, _LOOK)) for start in starts])
    ranges = np.maximum(np.ptp(looks, axis=(0, 1)), np.finfo(float).tiny)
    gaps = (np.abs(looks[:, 0] - looks[:, -1]) / ranges).max(axis=1)
    return _closed(function, starts[int(gaps[1] + _SAME < gaps[0])], wavelength)


def _closed(
    function: Callable[[Array], Array], start: float, wavelength: float
) -> Callable[[Array], Array]:
    """What is left of the gap is bridged where it is, so that a sawtooth keeps its slope."""
    first, last = function(np.array([start, start + wavelength]))

    def periodic(x: Array) -> Array:
        part = (x - start) / wavelength % 1
        bridge = (np.tanh(16 * part) + np.tanh(16 * (part - 1))) / 2
        return function(start + part * wavelength) - np.outer(bridge, last - first)

    return periodic


def _require_periodic(given: Specification, trial: Trial) -> None:
    steady, x = trial.steady, trial.cycle.points
    if any(Switches.of(steady.operator).jump):
        raise InputError("A periodic wave takes no step or sign. Smooth it with tanh.")
    if not steady.operator.has_x:
        return
    if "wavelength" not in given or "speed_guess" in given or trial.cycle.speed:
        raise InputError(
            "The equations depend on x, so the wave is at rest and has their wavelength. Give that, "
            "and no speed."
        )
    at = trial.background(x)
    at = replace(at, derivatives=at.derivatives + _SAME**0.5 * trial.cycle.sizes)
    own, other = (steady.residual(replace(at, x=x + s)) for s in (0, trial.cycle.wavelength))
    if (np.abs(own - other) > _SAME * steady.magnitudes(at).max(axis=0)).any():
        raise InputError(
            f"The equations do not repeat after the wavelength {trial.cycle.wavelength:.10g}. Give "
            "a multiple of their period in x, to all its digits."
        )
