"""The [system] table of a case: a matrix of formulas, or a Python function."""

import importlib
import runpy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.casefile.table import Table
from bvevans.errors import EvansError, InputError
from bvevans.problem.ends import Singular, Wall
from bvevans.problem.linked import Linked
from bvevans.problem.system import System
from bvevans.support import formula
from bvevans.support.arguments import Array
from bvevans.support.formula import LAMBDA, Formula
from bvevans.support.names import call_by_name, folded, is_name

_OPTIONS = ("domain", "decay_rate", "k", "matching_point", "jumps", "weight", "wavelength", "bloch")
_SIDES = ("left", "right")
_INFINITIES = {"inf": np.inf, "+inf": np.inf, "-inf": -np.inf}


def build_system(case: Table, parameters: Mapping[str, Any]) -> System:
    table, formulas = case.table("system"), _Formulas(case.table("definitions"), parameters)
    table.only("matrix", "function", "smooth", "ends", *_OPTIONS, *_SIDES)
    options = {key: table.numbers(key, formulas.constants) for key in _OPTIONS if key in table}
    options |= {key: formulas.end(table.table(key)) for key in _SIDES if key in table}
    if "ends" in table:
        options["ends"] = formulas.linked(table.table("ends"))
    if "smooth" in table:
        if not isinstance(table["smooth"], bool):
            raise table.error("smooth", "This must be true or false.")
        options["smooth"] = table["smooth"]
    if table.one_of("matrix", "function") == "matrix":
        matrix = formulas.matrix(table, "matrix", square=True)
        with table.blame(None):
            return System(matrix, vectorized=True, **options)
    with table.blame("function"):
        built = _call(table, parameters)
        if not isinstance(built, System):
            return System(built, **options)
    if options:
        raise table.error(next(iter(options)), "The function returns a System, so set this there.")
    return built


def python_file(case: Table) -> Path | None:
    """The file that the case would run, if it names one."""
    source = case.table("system").string("function", "").rpartition(":")[0]
    return case.path.parent / source if source.endswith(".py") else None


def check_name(table: Table, name: str, taken: Mapping[str, Any]) -> None:
    reserved = {"x", LAMBDA, "lambda", "λ", *formula.FUNCTIONS}
    if not is_name(name) or name in reserved or name in taken:
        raise table.error(name, "This name is already in use, or is not a plain word. Rename it.")


class _Formulas:
    """The definitions of a case, and matrices written in them."""

    def __init__(self, definitions: Table, parameters: Mapping[str, Any]) -> None:
        self.constants, self._declared = dict(parameters), definitions.declared
        self._steps: dict[str, Formula] = {}
        self._with_lambda = {LAMBDA}
        for name in definitions:
            check_name(definitions, name, self.constants)
            with definitions.blame(name):
                tree = self._parse(definitions[name])
            if tree.names <= self.constants.keys():
                self.constants[name] = definitions.numbers(name, self.constants)
                continue
            self._steps[name] = tree
            if tree.names & self._with_lambda:
                self._with_lambda.add(name)

    def matrix(self, table: Table, key: str, square: bool) -> Callable[[Array, complex], Array]:
        rows = table[key]
        lengths = (
            {len(row) if isinstance(row, list) else 0 for row in rows}
            if isinstance(rows, list)
            else {0}
        )
        if len(lengths) != 1 or 0 in lengths or square and lengths != {len(rows)}:
            count = "n" if square else "some"
            raise table.error(
                key, f"This must be a list of {count} rows, each a list of n formulas."
            )
        shape, entries = (len(rows), *lengths), {}
        for i, j in np.ndindex(shape):
            with table.blame(key, f", row {i + 1}, column {j + 1}"):
                entries[i, j] = self._parse(rows[i][j])
        constants = {name: np.array(value * 1.0)[()] for name, value in self.constants.items()}

        def matrix(x: Array, lam: complex) -> Array:
            values = {**constants, "x": x, LAMBDA: np.complex128(lam)}
            result = np.empty((len(x), *shape), complex)
            with np.errstate(all="ignore"):
                for name, tree in self._steps.items():
                    values[name] = tree.evaluate(values)
                for (i, j), tree in entries.items():
                    result[:, i, j] = tree.evaluate(values)
            return result

        return matrix

    def end(self, table: Table) -> Wall | Singular:
        return self._singular(table) if "singular" in table else self._wall(table)

    def linked(self, table: Table) -> Linked:
        table.only("a", "b", "rows")
        a, b = (table.numbers(key, self.constants) for key in "ab")
        rows = self.matrix(table, "rows", square=False)
        with table.blame(None):
            linked = Linked(a, b, lambda lam: rows(np.array([a], float), lam)[0])
        at_a, at_b = rows(np.array([a, b], float), 1.0)
        if not np.array_equal(at_a, at_b, equal_nan=True):
            raise table.error(
                "rows", "These join two places, so they cannot use x. Write its value."
            )
        return linked

    def _singular(self, table: Table) -> Singular:
        table.only("singular", "count")
        x = _INFINITIES.get(str(table["singular"])) or table.numbers("singular", self.constants)
        count = table.numbers("count", self.constants) if "count" in table else None
        with table.blame(None):
            return Singular(x, count=count)

    def _wall(self, table: Table) -> Wall:
        table.only("x", "rows", "singular")  # the last so that a misspelling of it is recognised
        x, rows = table.numbers("x", self.constants), self.matrix(table, "rows", square=False)
        with table.blame("x"):
            return Wall(x, lambda lam: rows(np.array([x], float), lam)[0])

    def _parse(self, text: Any) -> Formula:
        names = [*self.constants, *self._steps, "x", LAMBDA]
        tree = formula.parse(text, names, elsewhere=self._declared)
        tree.require_analytic(self._with_lambda)
        return tree


def _call(table: Table, parameters: Mapping[str, Any]) -> Any:
    source, _, name = table.string("function").rpartition(":")
    if not source or not name.isidentifier():
        raise InputError('Write this as "file.py:name" or "module:name".')
    try:
        if source.endswith(".py"):
            namespace = runpy.run_path(str(table.path.parent / source))
        else:
            namespace = vars(importlib.import_module(source))
        name = name if name in namespace else folded(name)
        if name not in namespace:
            raise InputError(f"{source} defines no '{name}'. Correct the name after the colon.")
        return call_by_name(namespace[name], parameters)
    except EvansError:
        raise
    except Exception as error:
        raise InputError(
            f"{source} failed with {type(error).__name__}: {error}. {name}() must take the "
            "parameters by name, and return a System or a function matrix(x, lam)."
        ) from error
