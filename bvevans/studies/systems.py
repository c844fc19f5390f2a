"""The [system] table of a case: a matrix of formulas, or a Python function."""

import importlib
import runpy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bvevans import formula
from bvevans.arguments import Array
from bvevans.errors import EvansError, InputError
from bvevans.formula import LAMBDA, Formula
from bvevans.studies.table import Table
from bvevans.system import System

_OPTIONS = ("domain", "decay_rate", "k", "matching_point")


def build_system(case: Table, parameters: Mapping[str, Any]) -> System:
    table = case.table("system")
    table.only("matrix", "function", *_OPTIONS)
    options = {key: table.numbers(key, parameters) for key in _OPTIONS if key in table}
    if table.one_of("matrix", "function") == "matrix":
        matrix = _formula_matrix(table, case.table("definitions"), parameters)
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
    table = case.table("system")
    source = table.string("function", "").rpartition(":")[0]
    return case.path.parent / source if source.endswith(".py") else None


def check_name(table: Table, name: str, taken: Mapping[str, Any]) -> None:
    reserved = {"x", LAMBDA, "lambda", "λ", *formula.FUNCTIONS}
    if not name.isidentifier() or name in reserved or name in taken:
        raise table.error(name, "This name is already in use, or is not a plain word. Rename it.")


def _formula_matrix(
    table: Table, definitions: Table, parameters: Mapping[str, Any]
) -> Callable[[Array, complex], Array]:
    constants = {name: np.array(value * 1.0)[()] for name, value in parameters.items()}
    steps: dict[str, Formula] = {}
    with_lambda = {LAMBDA}

    def parse(text: Any) -> Formula:
        tree = formula.parse(text, [*constants, *steps, "x", LAMBDA])
        tree.require_analytic(with_lambda)
        return tree

    for name in definitions:
        check_name(definitions, name, constants)
        with definitions.blame(name):
            tree = parse(definitions[name])
        if tree.names <= constants.keys():
            constants[name] = np.array(definitions.numbers(name, constants) * 1.0)[()]
            continue
        steps[name] = tree
        if tree.names & with_lambda:
            with_lambda.add(name)

    rows = table["matrix"]
    n = len(rows) if isinstance(rows, list) else 0
    if not n or any(not isinstance(row, list) or len(row) != n for row in rows):
        raise table.error("matrix", "This must be a list of n rows, each a list of n formulas.")
    entries = {}
    for i, j in np.ndindex(n, n):
        with table.blame("matrix", f", row {i + 1}, column {j + 1}"):
            entries[i, j] = parse(rows[i][j])

    def matrix(x: Array, lam: complex) -> Array:
        values = {**constants, "x": x, LAMBDA: np.complex128(lam)}
        for name, tree in steps.items():
            values[name] = tree.evaluate(values)
        result = np.empty((len(x), n, n), complex)
        for (i, j), tree in entries.items():
            result[:, i, j] = tree.evaluate(values)
        return result

    return matrix


def _call(table: Table, parameters: Mapping[str, Any]) -> Any:
    source, _, name = table.string("function").rpartition(":")
    if not source or not name.isidentifier():
        raise InputError('Write this as "file.py:name" or "module:name".')
    try:
        if source.endswith(".py"):
            namespace = runpy.run_path(str(table.path.parent / source))
        else:
            namespace = vars(importlib.import_module(source))
        if name not in namespace:
            raise InputError(f"{source} defines no '{name}'. Correct the name after the colon.")
        return namespace[name](**parameters)
    except EvansError:
        raise
    except Exception as error:
        raise InputError(
            f"{source} failed with {type(error).__name__}: {error}. {name}() must take the "
            "parameters by name, and return a System or a function matrix(x, lam)."
        ) from error
