"""Results as plain data."""

from dataclasses import asdict
from typing import Any

from bvevans.casefile.case import Case
from bvevans.spectrum.contours import Contour, Curve
from bvevans.spectrum.results import Curves
from bvevans.verdict.result import Stability
from bvevans.version import __version__


def describe_case(case: Case) -> dict[str, Any]:
    return {
        "bvevans": __version__,
        "case": case.name,
        "title": case.title,
        "parameters": case.parameters,
    }


def describe_region(region: Contour) -> dict[str, Any]:
    given = {"interval": region.interval} if isinstance(region, Curve) else vars(region)
    return {"shape": type(region).__name__, **given}


def describe_result(result: Stability) -> dict[str, Any]:
    found, rows = result.eigenvalues, []
    for z, times, error, kind in (
        zip(found.values, found.multiplicities, found.errors, found.kinds, strict=True)
        if found
        else ()
    ):
        rows.append({"re": z.real, "im": z.imag, "multiplicity": times, "error": error})
        rows[-1] |= {} if kind == "eigenvalue" else {"kind": kind}
        rows[-1] |= {"modes": result.modes_of(z, error)} if result.modes else {}
    return {
        "verdict": result.verdict,
        "reason": result.reason,
        "essential": result.essential,
        "region": result.region and describe_region(result.region),
        "radius_is_estimate": result.radius_is_estimate,
        "essential_error": result.essential_error,
        "searched": [describe_region(contour) for contour in result.searched],
        "excluded_by": result.excluded_by,
        "unsearched": [asdict(part) for part in result.unsearched],
        "origin": result.origin and asdict(result.origin),
        **({"curves": describe_curves(result.curves)} if result.curves else {}),
        **({"lopatinski": result.lopatinski} if result.lopatinski else {}),
        "count": found and found.count,
        "eigenvalues": rows,
        **(found.evidence.summary() if found else {}),
    }


def describe_curves(curves: Curves) -> dict[str, Any]:
    """Without its points, which are too many for a study."""
    return {
        "name": curves.name,
        "bands": curves.bands,
        "fastest": curves.fastest and {"number": curves.fastest[0], "lambda": curves.fastest[1]},
        "sidebands": [asdict(one) for one in curves.sidebands],
        "excluded_from": curves.excluded_from,
    }


def describe_wave(wave: Any) -> dict[str, Any]:
    names: tuple[str, ...] = (
        "speed",
        "frequency",
        "left",
        "right",
        "norm",
        "residual",
        "data_misfit",
        "strategy",
    )
    names += ("wavelength", "mean") * bool(wave.wavelength) + ("jump", "source_factor") * bool(
        wave.jump
    )
    return {name: getattr(wave, name) for name in names}


def show_frequency(frequency: float | dict[str, float], digits: int) -> str:
    if isinstance(frequency, dict):
        return " and ".join(f"{value:z.{digits}g} for {name}" for name, value in frequency.items())
    return f"{frequency:z.{digits}g}"


def describe_run(case: Case, result: Stability) -> dict[str, Any]:
    profile = case.wave and describe_wave(case.wave)
    data: dict[str, Any] = (
        describe_case(case) | {"n": case.system.n, "profile": profile} | describe_result(result)
    )
    if curves := result.curves:
        data["curves"] |= {"numbers": curves.numbers.tolist(), "values": curves.values.tolist()}
    return data
