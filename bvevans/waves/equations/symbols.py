"""The names that equations are written in, and their translation to SymPy.

A derivative of an unknown is a plain symbol, a jet, such as u_xxt.
"""

import cmath
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from bvevans.errors import InputError, about
from bvevans.support import formula
from bvevans.support.names import is_name, require_declared
from bvevans.waves.equations import switches
from bvevans.waves.equations.overflow import rejoined

AXES = "txyz"
Orders = tuple[int, ...]  # of a derivative, along each axis

_HIGHEST_ORDER, _LARGEST_EXPONENT, _MOST_NODES = 12, 100, 20_000
_DEEPEST = 64  # of an expression; SymPy recurses several times for each level
_LARGEST_WHOLE = 1e9  # a larger number stays a float, so that its exact powers cannot grow huge
_FLOAT_DIGITS = 17  # enough to give back any float
_FUNCTIONS = {name: getattr(sympy, name) for name in formula.ANALYTIC} | switches.FUNCTIONS
_UNWRITTEN = {*formula.ARITHMETIC, "number"}  # operations that are not called by name


class Vocabulary:
    def __init__(
        self, unknowns: Sequence[Any], parameters: Iterable[str], definitions: Mapping[str, Any]
    ) -> None:
        parameters = list(parameters)
        if len(unknowns) + len(parameters) + len(definitions) > formula.MOST_NAMES:
            raise InputError(formula.TOO_MANY_NAMES)
        self.x, self.y = sympy.symbols("x y", real=True)
        self._values: dict[str, Any] = {"x": self.x, "y": self.y}
        self._jets: dict[sympy.Symbol, tuple[int, Orders]] = {}
        self.unknowns: list[str] = []
        self.sources: list[Any] = []  # every expression so far
        with about("unknowns"):
            for unknown in unknowns:
                self.unknowns.append(self._new_name(getattr(unknown, "name", unknown)))
            if not self.unknowns:
                raise InputError("There must be at least one unknown.")
        self.parameters = []
        for name in parameters:
            with about("parameters", name):
                self._values[self._new_name(name)] = sympy.Symbol(name, real=True)
            self.parameters.append(self._values[name])
        self._operations = self._make_operations()
        self._defined = [name for name in definitions if isinstance(name, str)]
        for name, source in definitions.items():
            with about("definitions", name):
                self._values[self._new_name(name)] = self.expression(source)

    @property
    def definitions(self) -> dict[str, Any]:
        return {name: self._values[name] for name in self._defined}

    def __contains__(self, name: object) -> bool:
        return name in self._values or self._as_jet(str(name)) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(
            [*self._values, *(u + end for u in self.unknowns for end in ("", "_t", "_x", "_xx"))]
        )

    def __len__(self) -> int:
        return len(self._values) + 4 * len(self.unknowns)

    def __getitem__(self, name: str) -> Any:
        return self._values[name] if name in self._values else self._as_jet(name)

    def jet(self, unknown: int, orders: Orders = (0, 0, 0, 0)) -> sympy.Symbol:
        if sum(orders) > _HIGHEST_ORDER:
            raise InputError(
                f"Derivatives go up to order {_HIGHEST_ORDER}. Add unknowns for the rest."
            )
        suffix = "".join(axis * count for axis, count in zip(AXES, orders, strict=True))
        symbol = sympy.Symbol(self.unknowns[unknown] + (suffix and "_" + suffix), real=True)
        self._jets[symbol] = unknown, orders
        return symbol

    def jets_in(self, expression: Any) -> dict[sympy.Symbol, tuple[int, Orders]]:
        found = (symbol for symbol in expression.free_symbols if symbol in self._jets)
        return {symbol: self._jets[symbol] for symbol in sorted(found, key=str)}

    def derivative(self, axis: str, expression: Any) -> Any:
        """Between the jumps, if it has any."""
        total = switches.slope(expression, self._values[axis]) if axis in "xy" else sympy.S.Zero
        for symbol, (unknown, orders) in self.jets_in(expression).items():
            raised = tuple(count + (name == axis) for name, count in zip(AXES, orders, strict=True))
            total += partial_derivative(expression, symbol) * self.jet(unknown, raised)
        return _bounded(total)

    def whole_derivative(self, axis: str, expression: Any) -> Any:
        """Refused if it would hold a delta function."""
        switches.require_continuous(expression, lambda gauge: self.derivative(axis, gauge) != 0)
        return self.derivative(axis, expression)

    def expression(self, source: Any) -> Any:
        """From formula text, a number, or a SymPy expression."""
        if isinstance(source, sympy.Basic):
            self.sources.append(self._from_sympy(source))
            return self.sources[-1]
        source = source.item() if hasattr(source, "item") else source
        functions = [name for name in self._operations if name not in _UNWRITTEN]
        tree = formula.parse(source, self, functions, elsewhere=self._defined)
        if _calls_deep(tree) > _DEEPEST // 2:
            raise InputError(
                f"Functions and powers are nested more than {_DEEPEST // 2} deep. Simplify it."
            )
        values = {name: self[name] for name in tree.names}
        self.sources.append(_bounded(tree.evaluate(values, self._operations)))
        return self.sources[-1]

    def equation(self, source: Any) -> Any:
        """The left side minus the right."""
        sides = (
            source.args
            if isinstance(source, sympy.Eq)
            else str.split(source, "=")
            if isinstance(source, str)
            else [source]
        )
        if len(sides) > 2:
            raise InputError("An equation has one equals sign.")
        return self.expression(sides[0]) - sum(map(self.expression, sides[1:]))

    def given(self, source: Any, *variables: sympy.Symbol) -> Any:
        """An expression in the parameters and these variables alone."""
        expression = self.expression(source)
        for symbol in sorted(expression.free_symbols - {*self.parameters, *variables}, key=str):
            allowed = " and ".join([*map(str, variables), "the parameters"])
            raise InputError(f"This may depend on {allowed} only, not on {symbol}.")
        return expression

    def _new_name(self, name: Any) -> str:
        reserved = {
            *"txy",  # z is only ever part of a derivative, so a reactant may have that name
            "lambda",
            "λ",
            formula.LAMBDA,
            *formula.FUNCTIONS,
            "dt",
            "dx",
            "dy",
            "dz",
            "lap",
        }
        if not is_name(name) or name in reserved or name in self:
            raise InputError(
                f"The name {name!r} is already in use, or is not a plain word. Rename it."
            )
        return name

    def _as_jet(self, name: str) -> sympy.Symbol | None:
        if name in self.unknowns:
            return self.jet(self.unknowns.index(name))
        found = re.fullmatch(rf"(.+)_([{AXES}]+)", name)
        if not found or found[1] not in self.unknowns:
            return None
        return self.jet(self.unknowns.index(found[1]), tuple(map(found[2].count, AXES)))

    def _make_operations(self) -> dict[str, Callable[..., Any]]:
        def laplacian(expression: Any) -> Any:
            derivative = self.whole_derivative
            return sum(derivative(axis, derivative(axis, expression)) for axis in "xyz")

        functions = _FUNCTIONS | {"^": _power}
        guarded = {name: partial(_apply, function) for name, function in functions.items()}
        derivatives = {"d" + axis: partial(self.whole_derivative, axis) for axis in AXES}
        return formula.ARITHMETIC | guarded | derivatives | {"lap": laplacian, "number": _number}

    def _from_sympy(self, source: Any) -> Any:
        expression, known = source.doit(), {}
        for part in expression.atoms(sympy.Derivative, AppliedUndef):
            function = part.expr if isinstance(part, sympy.Derivative) else part
            axes = "".join(map(str, part.variables)) if part is not function else ""
            known[part] = getattr(function, "name", str(function)) + (axes and "_" + axes)
        rest = expression.xreplace({part: sympy.Symbol(name) for part, name in known.items()})
        strange = [name for name in sorted(map(str, rest.free_symbols)) if name not in self]
        require_declared("Unknown symbol", strange, self)
        return rest.xreplace({symbol: self[str(symbol)] for symbol in rest.free_symbols})


def partial_derivative(expression: Any, symbol: sympy.Symbol) -> Any:
    derivative = switches.slope(expression, symbol)
    if any(not power.exp.is_Number for power in derivative.atoms(sympy.Pow)):
        return sympy.powsimp(derivative, combine="exp")  # q u**q / u would be 0 / 0 in the tails
    return derivative


def _number(value: complex) -> Any:
    if not cmath.isfinite(value):
        raise InputError("A number in the formula is not finite.")
    if value.imag:
        raise InputError(
            'Equations must be real, unless their complex unknowns are named, as in complex="A".'
        )
    real = value.real
    return (
        sympy.Integer(int(real))
        if real.is_integer() and abs(real) < _LARGEST_WHOLE
        else sympy.Float(real, _FLOAT_DIGITS)
    )


def _apply(function: Callable[..., Any], *arguments: Any) -> Any:
    """SymPy's numbers have no upper limit, so each result is held to the range of a float."""
    result = rejoined(function(*arguments))
    coefficient = result if result.is_number else result.as_coeff_Mul()[0]
    try:
        checked = _number(complex(coefficient))
    except (TypeError, OverflowError):
        raise InputError("A number in the formula is not finite.") from None
    return checked if result.is_number else result


def _power(base: Any, exponent: Any) -> Any:
    if exponent.is_number and not abs(exponent) <= _LARGEST_EXPONENT:
        raise InputError(
            f"The exponent {float(exponent):g} exceeds the limit of {_LARGEST_EXPONENT}."
        )
    return base**exponent


def _calls_deep(tree: formula.Formula) -> int:
    is_call = tree.operation not in ("+", "-", "*", "/", "negative", "name", "number")
    return is_call + max(map(_calls_deep, tree.parts), default=0)


def _bounded(expression: Any) -> Any:
    """Definitions that each use the last one twice would otherwise grow without end."""
    level, count = [expression], 0
    for _ in range(_DEEPEST):
        if (count := count + len(level)) > _MOST_NODES:
            raise InputError(f"Written out, this has more than {_MOST_NODES:,} terms. Simplify it.")
        if any(part is sympy.zoo or part is sympy.nan for part in level):
            raise InputError("The formula divides by zero.")
        if not (level := [inner for part in level for inner in getattr(part, "args", ())]):
            return expression
    raise InputError(f"Written out, this is nested more than {_DEEPEST} deep. Simplify it.")
