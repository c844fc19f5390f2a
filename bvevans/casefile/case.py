"""A case file: its parameters, its wave or system, its region and its settings."""

import hashlib
import json
import os
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bvevans.casefile.bundled import bundled_cases
from bvevans.casefile.systems import build_system, check_name, python_file
from bvevans.casefile.table import Table, constant
from bvevans.errors import InputError, choose, suggest
from bvevans.farfield.continuation import SIDES
from bvevans.linalg import SOLVERS
from bvevans.methods import METHODS
from bvevans.problem.system import System
from bvevans.spectrum.api import eigenvalues
from bvevans.spectrum.contours import Circle, Contour, HalfAnnulus, HalfDisc, Polygon, Rectangle
from bvevans.support.arguments import integer, positive, real
from bvevans.support.names import from_keywords, require_declared
from bvevans.support.textfile import read_bytes
from bvevans.verdict.stability import Stability, stability

if TYPE_CHECKING:
    from bvevans.waves.wave import Wave

_SHARED = (
    "title",
    "verdict",
    "parameters",
    "definitions",
    "region",
    "settings",
    "sweep",
    "track",
    "arc",
)
_KINDS = ("system", "pde", "conservation_law")
_SHAPES: dict[str, tuple[type[Contour], tuple[str, ...], tuple[str, ...]]] = {
    "circle": (Circle, ("centre", "radius"), ()),
    "rectangle": (Rectangle, ("real", "imag"), ()),
    "polygon": (Polygon, ("vertices",), ()),
    "half_disc": (HalfDisc, ("radius",), ("shift",)),
    "half_annulus": (HalfAnnulus, ("inner", "outer"), ("shift",)),
}


def _check_continuation(value: Any) -> None:
    if not isinstance(value, bool) and value not in list(SIDES):
        sides = ", ".join(f'"{side}"' for side in SIDES)
        raise InputError(f"Unknown value {value!r}. This must be true, false, or one of {sides}.")


def _check_xi(value: Any) -> None:
    if not (isinstance(value, str) and value == "all"):
        for entry in value if isinstance(value, list | tuple) else [value]:
            real("xi", entry)


SETTINGS: dict[str, Callable[[Any], object]] = {
    "tol": partial(positive, "tol"),
    "rtol": partial(positive, "rtol"),
    "time_limit": partial(positive, "time_limit"),
    "method": lambda name: choose("method", name, METHODS),
    "solver": lambda name: choose("solver", name, SOLVERS),
    "continuation": _check_continuation,
    "symmetries": lambda count: integer("symmetries", count, 0),
}
# What a study may pass on to `stability`. A case has the last two in its [perturbation].
OPTIONS: dict[str, Callable[[Any], object]] = {
    **SETTINGS,
    "xi": _check_xi,
    "xi_max": partial(positive, "xi_max"),
}


@dataclass(frozen=True)
class Case:
    """A case file, with some of its parameters changed."""

    file: Table
    changes: Mapping[str, Any] = field(default_factory=dict)
    _neighbour: "Wave | None" = None

    def __post_init__(self) -> None:
        self.file.only(*_SHARED, *_KINDS, "profile", "perturbation")
        if self.file.one_of(*_KINDS) == "system":
            self.file.only(*_SHARED, "system")
        require_declared(
            f"{self.name} has no parameter", self.changes, self.file.table("parameters")
        )

    def __repr__(self) -> str:
        return f"Case({self.name!r}, {self.parameters})"

    @property
    def name(self) -> str:
        return self.file.path.stem

    @property
    def title(self) -> str:
        return self.file.string("title", self.name)

    def with_parameters(self, *changes: Mapping[str, Any], **keywords: Any) -> "Case":
        """If this case's profile has been found, the new one is continued from it."""
        neighbour = vars(self).get("wave") or self._neighbour
        named = ChainMap(
            from_keywords(keywords, self.file.table("parameters")), *map(dict, changes)
        )
        return replace(self, changes={**self.changes, **named}, _neighbour=neighbour)

    def with_wave(self, wave: "Wave", name: str) -> "Case":
        """For a wave on an arc in that parameter, whose value alone does not say which it is."""
        changes = {**self.changes, name: wave.parameters[name]}
        return replace(self, changes=changes, _neighbour=wave)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """Their values. A parameter may be a formula in the ones before it."""
        table, values = self.file.table("parameters"), dict[str, Any]()
        for name in table:
            check_name(table, name, values)
            with table.blame(name):
                entry = self.changes.get(name, table[name])
                entry = entry.item() if hasattr(entry, "item") else entry
                entry = str(entry) if isinstance(entry, complex) else entry
                values[name] = constant(entry, values, table.declared)
                if isinstance(values[name], list):
                    raise InputError("A parameter is one number.")
        return values

    @cached_property
    def wave(self) -> "Wave | None":
        """None for a case that gives A(x, lambda) directly."""
        if "system" in self.file:
            return None
        from bvevans.casefile import waves  # imports SymPy

        if self._neighbour is None:
            return waves.build_wave(self.file, self.parameters)
        with waves.located(self.file):
            return self._neighbour.continued(**self.parameters)

    @cached_property
    def system(self) -> System:
        if self.wave is None:
            return build_system(self.file, self.parameters)
        from bvevans.casefile import waves

        return waves.build_wave_system(self.file, self.wave, self.parameters)

    def identity(self) -> dict[str, Any]:
        """What a store remembers it by: all that bears on a result, but no comments or layout."""
        data = self.file.table("profile").get("data")
        data_file = self.file.path.parent / data if isinstance(data, str) else None
        files = filter(None, [python_file(self.file), data_file])
        entries = {
            key: self.file[key]
            for key in self.file
            if key not in ("title", "sweep", "track", "arc", "settings")
        }
        return {
            "case": json.loads(json.dumps(entries, default=str)),
            "parameters": self.parameters,
            "files": {
                path.name: hashlib.sha256(read_bytes(path, 2**27)).hexdigest() for path in files
            },
        }

    def run(self, **options: Any) -> Stability:
        """`stability`, with the case's region and settings unless `options` replace them."""
        region, options = self.region, self.settings | options
        if not isinstance(judged := self.file.get("verdict", True), bool):
            raise self.file.error("verdict", "This must be true or false.")
        if judged:
            return stability(self.system, region, **self._wave_numbers | options)
        if "xi" in self._wave_numbers | options:
            raise self.file.error("verdict", "A case without a verdict takes one xi, in its file.")
        if not isinstance(region, Contour):
            raise self.file.error(
                "verdict", "A case without a verdict needs a [region] with a shape."
            )
        for key in "symmetries", "time_limit":  # which only a verdict has a use for
            options.pop(key, None)
        found = eigenvalues(self.system, region, **options)
        return Stability(None, "", region, False, found, None, searched=(region,))

    @property
    def _wave_numbers(self) -> dict[str, Any]:
        table = self.file.table("perturbation")
        is_all = table.get("xi") == "all" and "all" not in self.parameters
        limit = {"xi_max": table.numbers("xi_max", self.parameters)} if "xi_max" in table else {}
        return ({"xi": "all"} if is_all else {}) | limit

    @cached_property
    def region(self) -> Contour | float | None:
        """A contour, a radius, or None for the whole right half plane."""
        table = self.file.table("region")
        if set(table) <= {"radius"}:
            with table.blame("radius"):
                return (
                    positive("The radius", table.numbers("radius", self.parameters))
                    if table.entries
                    else None
                )
        with table.blame("shape"):
            shape, required, optional = choose("shape", table["shape"], _SHAPES)
        table.only("shape", *required, *optional)
        keys = [*required, *(key for key in optional if key in table)]
        values = {key: table.numbers(key, self.parameters) for key in keys}
        with table.blame(None):
            return shape(**values)

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that the case sets for `stability`."""
        table = self.file.table("settings")
        table.only(*SETTINGS)
        settings = {
            key: table.numbers(key, self.parameters) if key.endswith("tol") else table[key]
            for key in table
        }
        for key, value in settings.items():
            with table.blame(key):
                SETTINGS[key](value)
        return settings


def load_case(case: str | os.PathLike[str], /, **parameters: Any) -> Case:
    """A case from its path, or a bundled one from its name. Keywords change its parameters.

    A case that names a Python function runs that code once its system is needed.
    """
    path, label = Path(case), ""
    if not os.path.isfile(path) and not path.suffix and len(path.parts) == 1:
        bundled = bundled_cases()
        if path.name not in bundled:
            raise InputError(f"There is no file or bundled case '{case}'. {suggest(case, bundled)}")
        path, label = bundled[path.name], path.name
    return Case(Table.read(path, label)).with_parameters(**parameters)
