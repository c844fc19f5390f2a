"""Whether a stored point says what computing it again says.

The two may come from different releases, which search different regions and word their reasons
differently. So only eigenvalues, the essential spectrum and decided verdicts are compared.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from bvevans.errors import EvansError
from bvevans.problem.system import System
from bvevans.spectrum.api import eigenvalues
from bvevans.spectrum.contours import HalfDisc
from bvevans.studies.store.study import Point

Spectrum = list[tuple[complex, float]]  # each eigenvalue and its error, repeated by multiplicity

_ERRORS = 10  # by which two results may differ, since an error is only an estimate
_RELATIVE = 1e-8  # the usual tolerance, for an eigenvalue whose error is given as far less
_ESSENTIAL = 1e-6  # of the size of the search; the edge is a maximum over sampled wave numbers
_OF_A_SEARCH = "rtol", "method", "solver", "continuation"


def is_decided(point: Point) -> bool:
    return point["verdict"] not in ("failed", "undecided")


def size_of(point: Point) -> float:
    """A typical lambda of its search."""
    values = [z for z, _ in _spectrum(point)]
    return (
        max(map(abs, [*values, *_numbers([point.get("region"), point.get("essential")]), 0])) or 1.0
    )


def agree(
    old: Point, new: Point, system: System, same_region: bool, settings: Mapping[str, Any]
) -> bool:
    """`new` was computed from `system`, and with `same_region` inside the contour of `old`."""
    if is_decided(old) and is_decided(new) and old["verdict"] != new["verdict"]:
        return False
    before, now = ((point.get("essential") or {}).get("re") for point in (old, new))
    if before is not None and now is not None and abs(before - now) > _ESSENTIAL * size_of(old):
        return False
    if old.get("count") is None:  # there was no search
        return bool(old["verdict"] == new["verdict"])
    lost, gained = _unmatched(_spectrum(old), _spectrum(new))
    if same_region:
        return new.get("count") is not None and not lost and not gained
    if any(z.real > _ERRORS * error for z, error in gained):
        return False
    if not lost and is_decided(new):
        return True
    return _same_in_half_disc(old, system, settings)


def _same_in_half_disc(old: Point, system: System, settings: Mapping[str, Any]) -> bool:
    """The new search may not have reached all that the old one found, so that one is repeated."""
    region = old.get("region") or {}
    if region.get("shape") != "HalfDisc":
        return False
    # As loose as the stored result, which may have had to settle for less.
    tol = max([settings.get("tol", _RELATIVE), *(error for _, error in _spectrum(old))])
    contour = HalfDisc(region["radius"], shift=region["shift"])
    options = {key: settings[key] for key in _OF_A_SEARCH if key in settings}
    try:
        found = eigenvalues(system, contour, tol=tol, workers=1, **options)
    except EvansError:
        return False
    each = zip(found.values, found.errors, found.multiplicities, strict=True)
    spectrum = [(z, error) for z, error, times in each for _ in range(times)]
    return not any(_unmatched(_spectrum(old), spectrum))


def _spectrum(point: Point) -> Spectrum:
    return [
        (complex(entry["re"], entry["im"]), entry.get("error") or 0.0)
        for entry in point["eigenvalues"]
        for _ in range(entry["multiplicity"])
    ]


def _unmatched(old: Spectrum, new: Spectrum) -> tuple[Spectrum, Spectrum]:
    lost, rest = [], list(new)
    for z, error in old:
        near = [w for w in rest if abs(w[0] - z) <= _ERRORS * (error + w[1]) + _RELATIVE * abs(z)]
        if near:
            rest.remove(min(near, key=lambda w: abs(w[0] - z)))
        else:
            lost.append((z, error))
    return lost, rest


def _numbers(data: Any) -> Iterator[float]:
    if isinstance(data, dict | list):
        for part in data.values() if isinstance(data, dict) else data:
            yield from _numbers(part)
    elif isinstance(data, int | float) and not isinstance(data, bool):
        yield data
