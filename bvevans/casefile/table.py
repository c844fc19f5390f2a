"""A table of a case file, whose errors name their place in the file."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import EvansError, InputError
from bvevans.support import formula
from bvevans.support.files import depth_of
from bvevans.support.names import advice
from bvevans.support.textfile import read_text

LARGEST_CASE, _DEEPEST = 2**20, 16
_QUOTED = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""")
_DOTTED = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_DEEPEST}}}")


@dataclass(frozen=True)
class Table:
    path: Path
    text: str
    entries: Mapping[str, Any]
    name: str = ""
    declared: tuple[str, ...] = ()  # the parameters, definitions and unknowns of the whole case
    label: str = ""  # what messages call the file

    @classmethod
    def read(cls, path: Path, label: str = "") -> "Table":
        text = read_text(path, LARGEST_CASE)
        too_deep = InputError(
            f"{path} has tables or lists more than {_DEEPEST} deep. No key of a case needs that."
        )
        if _DOTTED.search(_QUOTED.sub("_", text)):  # which would take the parser long
            raise too_deep
        try:
            entries = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text)}") from None
        if depth_of(entries) > _DEEPEST:
            raise too_deep
        table = cls(path, text, entries, declared=_declared(entries), label=label or str(path))
        if len(table.declared) > formula.MOST_NAMES:
            raise table.error(None, formula.TOO_MANY_NAMES)
        return table

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __getitem__(self, key: str) -> Any:
        if key not in self.entries:
            raise self.error(None, f"The key '{key}' is missing.")
        return self.entries[key]

    def get(self, key: str, default: Any = None) -> Any:
        return self.entries.get(key, default)

    def table(self, key: str) -> "Table":
        """A table inside this one; empty if it is not there."""
        entries = self.get(key, {})
        if not isinstance(entries, dict):
            raise self.error(key, f"This must be a table, written as [{key}].")
        return replace(self, entries=entries, name=f"{self.name}.{key}".lstrip("."))

    def only(self, *known: str) -> None:
        for key in self.entries:
            if key not in known:
                raise self.error(key, f"Unknown key. {advice(key, known)}")

    def one_of(self, *keys: str) -> str:
        given = [key for key in keys if key in self]
        if len(given) != 1:
            raise self.error(None, f"Give exactly one of: {', '.join(keys)}.")
        return given[0]

    def string(self, key: str, default: str | None = None) -> str:
        value = self[key] if default is None else self.get(key, default)
        if not isinstance(value, str):
            raise self.error(key, f"This must be text in quotes, not {value!r}.")
        return value

    def numbers(self, key: str, parameters: Mapping[str, Any]) -> Any:
        """A number or nested lists of them, each of which may be a formula in the parameters."""
        entry = self[key]
        with self.blame(key):
            return constant(entry, parameters, self.declared)

    def error(self, key: str | None, message: str) -> InputError:
        return InputError(f"{self.place(key)}: {message}")

    @contextmanager
    def blame(self, key: str | None, detail: str = "") -> Iterator[None]:
        """Errors inside are due to this key."""
        try:
            yield
        except EvansError as error:
            if not str(error).startswith(self.label):
                error.args = (f"{self.place(key)}{detail}: {error}",)
            raise

    def place(self, key: str | None, index: int | None = None) -> str:
        """`index` picks an entry of a list."""
        label = " ".join(filter(None, [self.name and f"[{self.name}]", key]))
        line, entries = self._line(key), self.get(key or "")
        if (
            line
            and index is not None
            and isinstance(entries, list)
            and len(entries) > max(index, 1)
        ):
            below = enumerate(self.text.split("\n")[line - 1 :], line)
            line = next((number for number, text in below if f'"{entries[index]}"' in text), line)
            label += f", entry {index + 1}"
        return f"{self.label}{f':{line}' if line else ''}{f', {label}' if label else ''}"

    def _line(self, key: str | None) -> int | None:
        """tomllib keeps no positions, so look for the key under its header."""
        section, header = "", None
        for number, line in enumerate(self.text.split("\n"), 1):
            if found := re.fullmatch(r"\s*\[\s*([\w.-]+)\s*\]\s*(#.*)?", line):
                section = found[1]
                if key and section == f"{self.name}.{key}".lstrip("."):
                    return number
                header = number if section == self.name else header
            elif (
                key
                and section == self.name
                and re.match(rf"\s*[\"']?{re.escape(key)}[\"']?\s*=", line)
            ):
                return number
        return header


def _declared(case: Mapping[str, Any]) -> tuple[str, ...]:
    tables = {key: entry for key, entry in case.items() if isinstance(entry, dict)}
    given = (tables.get("pde") or tables.get("conservation_law", {})).get("unknowns", "")
    unknowns = given if isinstance(given, list) else str(given).replace(",", " ").split()
    return (*tables.get("parameters", ()), *tables.get("definitions", ()), *map(str, unknowns))


def constant(entry: Any, parameters: Mapping[str, Any], declared: Collection[str] = ()) -> Any:
    """Whole numbers stay whole, since they may be sizes."""
    if isinstance(entry, list):
        return [constant(part, parameters, declared) for part in entry]
    tree = formula.parse(entry, parameters, elsewhere=declared)
    if isinstance(entry, int):
        return entry
    if tree.operation == "name":
        return parameters[tree.value]
    with np.errstate(all="ignore"):
        value = complex(
            tree.evaluate({name: np.array(parameters[name] * 1.0)[()] for name in tree.names})
        )
    if not np.isfinite(value):
        at = ", ".join(f"{name} = {parameters[name]:g}" for name in sorted(tree.names))
        raise InputError(f"{entry!r} is not a finite number{at and ' for ' + at}.")
    return value if value.imag else value.real


def _remedy(text: str) -> str:
    for number, line in enumerate(text.split("\n"), 1):
        if odd := re.search(r"[^\S \t\r]", _QUOTED.sub("_", line).partition("#")[0]):
            return f"Line {number} has the odd space U+{ord(odd[0]):04X}. Type a plain one instead."
    return (
        'Formulas go in straight quotes, as in "1/2", and so do names with letters beyond A to Z, '
        'as in "µ" = 1.'
    )
