"""From a periodic system to its curves, their unstable bands and their fastest growth."""

from functools import cached_property
from itertools import groupby

import numpy as np

from bvevans.problem.system import System
from bvevans.spectrum.bloch.sidebands import Contact, contact
from bvevans.spectrum.bloch.tiles import Roots, Tile, Window, tiled
from bvevans.spectrum.bloch.tracing import Tracing
from bvevans.spectrum.bloch.values import Values
from bvevans.spectrum.evaluator import Meter, Options
from bvevans.spectrum.results import Curves, Evidence
from bvevans.support.arguments import Array

_FINE, _ROUGH = 1e-12, 3e-10  # the accuracies of the two discretisations
_UNSEEN = 10.0  # errors; a curve this near to the axis is left to the side bands


class Spectrum:
    """`rougher` is a less accurate version of the system. `missing` squares could not be resolved."""

    def __init__(
        self, system: System, rougher: System | None, window: Window, options: Options
    ) -> None:
        assert system.wavelength
        self.wavelength, self.is_real = system.wavelength, system.is_real and window.is_symmetric
        meter = Meter(options.progress)
        meter.stage = "tracing the curves"
        self._fine = Values(system, options, _FINE, window.rate, meter)
        rough = Values(rougher or system, options, _ROUGH, window.rate, meter)
        self.tiles, self.missing = tiled(self._fine, rough, window, self.is_real)
        self._tracing = Tracing(self.tiles, window.holds, window.rate)
        self.samples = self._tracing.samples(self.is_real)
        central = [tile for tile in self.tiles if not tile.square.centre]
        has_origin = central and window.holds(np.zeros(1, complex))[0] or self._touches()
        self.contact = (
            contact(central[0], self.wavelength) if central and has_origin else Contact(0, ())
        )

    @property
    def evidence(self) -> Evidence:
        return self._fine.evidence()

    @cached_property
    def leaves_origin(self) -> bool:
        """Whether a curve goes from there into the right half plane."""
        found = self.contact.sidebands
        return found is None or any(one.velocity.imag or one.curvature > one.error for one in found)

    @cached_property
    def fastest(self) -> tuple[float, Roots] | None:
        """The phase and the roots there, if any growth is larger than its error."""
        phases, growths = list(self.samples), [_growth(roots) for roots in self.samples.values()]
        best = int(np.argmax(growths))
        if growths[best] <= 0:
            return None
        phase, rising = phases[best], _rise(self.samples[phases[best]])
        beside = phases[int(np.clip(best + np.sign(rising), 0, len(phases) - 1))]
        top = self._tracing.last(phase, beside, lambda _, roots: _rise(roots) * rising > 0)
        (roots,) = self._tracing.at(np.array([top]))
        return (top, roots) if _growth(roots) > growths[best] else (phase, self.samples[phase])

    def by_origin(self, phase: float, roots: Roots) -> Array:
        """Which of them are on a curve through the origin, and too near to it to show their side."""
        found, k = self.contact.sidebands or (), abs(phase) / self.wavelength
        if not found:
            return (np.abs(roots.values) <= _UNSEEN * roots.errors) & bool(
                self.contact.multiplicity
            )
        growth = max(abs(one.velocity.imag) * k + one.curvature * k**2 for one in found)
        reach = 2 * max(abs(one.velocity) * k + abs(one.curvature) * k**2 for one in found)
        room = _UNSEEN * roots.errors
        return np.asarray((abs(growth) <= room) & (np.abs(roots.values) <= reach + room))

    def curves(self) -> Curves:
        numbers = [np.full(len(roots.values), phase) for phase, roots in self.samples.items()]
        fastest = None
        if self.fastest:
            phase, roots = self.fastest
            values = without_noise(roots)
            fastest = phase / self.wavelength, complex(values[values.real.argmax()])
        return Curves(
            "bloch",
            np.concatenate(numbers) / self.wavelength,
            np.concatenate([roots.values for roots in self.samples.values()]),
            self._bands(),
            fastest,
            self.contact.sidebands or (),
        )

    def tile_of(self, lam: complex) -> Tile:
        return min(self.tiles, key=lambda tile: abs(lam - tile.square.centre) / tile.square.half)

    def _touches(self) -> bool:
        """The origin may be on the edge of the window."""
        return bool((np.abs((own := self.samples[0.0]).values) <= own.errors).any())

    def _bands(self) -> tuple[tuple[float, float], ...]:
        def grows(phase: float, roots: Roots) -> bool:
            return _growth(roots) > 0 or self.leaves_origin and any(self.by_origin(phase, roots))

        phases, bands = list(self.samples), []
        for is_unstable, run in groupby(
            range(len(phases)), lambda i: grows(phases[i], self.samples[phases[i]])
        ):
            if is_unstable:
                first, last = (own := list(run))[0], own[-1]
                ends = (first, max(first - 1, 0)), (last, min(last + 1, len(phases) - 1))
                low, high = (
                    phases[a] if a == b else self._tracing.last(phases[a], phases[b], grows)
                    for a, b in ends
                )
                bands.append((low / self.wavelength, high / self.wavelength))
        return tuple(bands)


def without_noise(roots: Roots) -> Array:
    """An imaginary part that is less than the error is none."""
    return np.where(np.abs(roots.values.imag) > roots.errors, roots.values, roots.values.real)


def _growth(roots: Roots) -> float:
    return float((roots.values.real - roots.errors).max(initial=-np.inf))


def _rise(roots: Roots) -> float:
    """Of the rightmost root, with the phase."""
    return float(roots.slopes[roots.values.real.argmax()].real) if roots.values.size else 0.0
