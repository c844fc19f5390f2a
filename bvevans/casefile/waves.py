"""The tables of a case that describe equations and a wave in them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bvevans.casefile.table import Table
from bvevans.errors import EvansError
from bvevans.waves.equations.kinds import PDE, ConservationLaw, Equations
from bvevans.waves.interface import SystemOfWave
from bvevans.waves.profiles.specification import KEYS
from bvevans.waves.wave import Wave

_FLUXES, _VISCOUS = ([f"{kind}_{axis}" for axis in "xyz"] for kind in ("flux", "viscous"))
_PERTURBATION = "xi", "mode", "bloch", "weight", "form", "coordinate"
_MATRICES = [f"viscosity_{j}{k}" for j in "xyz" for k in "xyz"]


def build_wave(case: Table, parameters: Mapping[str, Any]) -> Wave:
    profile = case.table("profile")
    profile.only(*KEYS, "start")
    description = {key: profile[key] for key in KEYS if key in profile}
    if "data" in description:
        description["data"] = case.path.parent / profile.string("data")
    start = profile.table("start")
    with located(case):
        equations = _equations(case, parameters)
        with profile.blame("start"):
            start.only(*parameters)
        wave = Wave(
            equations,
            parameters={name: start.numbers(name, parameters) for name in start},
            **description,
        )
        return wave.continued(**parameters) if start.entries else wave


def build_wave_system(case: Table, wave: Wave, parameters: Mapping[str, Any]) -> SystemOfWave:
    table = case.table("perturbation")
    table.only(*_PERTURBATION, "xi_max")
    options: dict[str, Any] = {
        key: table.numbers(key, parameters)
        if key in ("xi", "mode", "bloch", "weight")
        else table.string(key)
        for key in table
        if key != "xi_max" and ((key, table[key]) != ("xi", "all") or "all" in parameters)
    }
    with located(case):
        return wave.system(**options)


@contextmanager
def located(case: Table) -> Iterator[None]:
    """Puts the place in the file before an error that knows which argument it is about."""
    try:
        yield
    except EvansError as error:
        if str(error).startswith(case.label):
            raise
        key, *rest = error.subject or ("",)
        own = case.table("pde" if "pde" in case else "conservation_law")
        if key in ("parameters", "definitions"):
            place = case.table(key).place(str(rest[0]))
        elif key in (*KEYS, "profile"):
            place = case.table("profile").place(
                str(key) if str(key) in case.table("profile") else None
            )
        elif key in _PERTURBATION:
            place = case.table("perturbation").place(str(key))
        else:
            place = own.place(str(key), *map(int, rest)) if str(key) in own else own.place(None)
        error.args = (f"{place}: {error}",)
        raise


def _equations(case: Table, parameters: Mapping[str, Any]) -> Equations:
    shared: dict[str, Any] = {
        "parameters": parameters,
        "definitions": case.table("definitions").entries,
    }
    if "pde" in case:
        table = case.table("pde")
        table.only("unknowns", "equations", "complex")
        return PDE(table["equations"], table["unknowns"], complex=table.get("complex"), **shared)
    table = case.table("conservation_law")
    table.only("unknowns", "density", "source", *_FLUXES, *_VISCOUS, *_MATRICES)
    count = 1 + max((i for i in range(3) if _FLUXES[i] in table or _VISCOUS[i] in table), default=0)
    if any(key in table for key in _MATRICES):
        shared["viscosity"] = {key[-2:]: table[key] for key in _MATRICES if key in table}
    if any(key in table for key in _VISCOUS):
        shared["viscous_fluxes"] = [table[key] for key in _VISCOUS[:count]]
    shared["source"] = table.get("source")
    fluxes = [table[key] for key in _FLUXES[:count]]
    return ConservationLaw(table["unknowns"], density=table.get("density"), fluxes=fluxes, **shared)
