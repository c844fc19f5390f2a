"""Formula text, parsed against a whitelist into a tree of operations. It is never run as Python."""

import ast
import functools
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.errors import InputError
from bvevans.support.names import advice, resolve, spelt

LONGEST, DEEPEST = 10_000, 200
MOST_NAMES = 1000
TOO_MANY_NAMES = (
    f"There are more than {MOST_NAMES:,} parameters, definitions and unknowns. Merge some."
)
LAMBDA = "lam"
CONSTANTS: dict[str, complex] = {"pi": math.pi, "e": math.e, "i": 1j}


def _sech(z: Any) -> Any:
    decay = np.exp(np.where(np.real(z) < 0, z, -z))  # 1 / cosh overflows
    return 2 * decay / (1 + decay * decay)


ANALYTIC: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt, "exp": np.exp, "log": np.log,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos,
    "atan": np.arctan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "sech": _sech,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
}  # fmt: skip
NOT_ANALYTIC: dict[str, Callable[..., Any]] = {
    "abs": np.abs, "sign": np.sign, "step": lambda z: np.heaviside(z, 0.5),
    "conj": np.conj, "re": np.real, "im": np.imag,
}  # fmt: skip
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": operator.pow, "negative": operator.neg,
}  # fmt: skip
FUNCTIONS = ANALYTIC | NOT_ANALYTIC  # no name may be one of these
EXTREMES: dict[str, Callable[..., Any]] = {  # of two or more arguments; free as names
    "min": lambda *parts: functools.reduce(np.minimum, parts),
    "max": lambda *parts: functools.reduce(np.maximum, parts),
}
NUMERIC = ARITHMETIC | FUNCTIONS | EXTREMES | {"number": lambda value: np.array(value)[()]}

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "–": "-", "·": "*", "×": "*", "\u00a0": " "})
_LETTER = r"A-Za-z_\x80-\U0010ffff"
_WORD = re.compile(rf"(?<![{_LETTER}0-9.])[{_LETTER}][{_LETTER}0-9]*")  # but not the e of 1e3
_RAISED = re.compile("[⁰¹²³⁴-⁹⁺⁻]+")
_LARGEST_NUMBER = 1e308  # a whole number beyond it might not fit a float
_EXCERPT = 60  # characters, so that a message fits a line or two


@dataclass(frozen=True)
class Formula:
    """An operation on `parts`; or a leaf, "name" or "number", with its `value`."""

    operation: str
    parts: tuple["Formula", ...] = ()
    value: Any = None

    @property
    def names(self) -> set[str]:
        if self.operation == "name":
            return {self.value}
        return {name for part in self.parts for name in part.names}

    def evaluate(
        self, values: Mapping[str, Any], operations: Mapping[str, Callable[..., Any]] = NUMERIC
    ) -> Any:
        """Numbers are floats throughout, so a tower of powers overflows at once."""
        if self.operation == "name":
            return values[self.value]
        if self.operation == "number":
            return operations["number"](self.value)
        return operations[self.operation](
            *(part.evaluate(values, operations) for part in self.parts)
        )

    def require_analytic(self, in_names: Collection[str]) -> None:
        if self.operation in NOT_ANALYTIC | EXTREMES and not self.names.isdisjoint(in_names):
            raise InputError(
                f"{self.operation}() of something that depends on lambda is not analytic in lambda, "
                "so eigenvalues cannot be counted. Write it without."
            )
        for part in self.parts:
            part.require_analytic(in_names)


def parse(
    text: str | float,
    names: Collection[str],
    functions: Collection[str] = (*FUNCTIONS, *EXTREMES),
    *,
    elsewhere: Collection[str] = (),
) -> Formula:
    """A formula in the given names. `^` is a power; `lambda` and `λ` stand for `lam`.

    `elsewhere` has the names that the problem declares, whether or not they may be used here.
    """
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError(f"Expected a number, or a formula in quotes, not {text!r}.")
    if not isinstance(text, str):
        return _number(text)
    if len(text) > LONGEST:
        raise InputError(f"The formula has more than {LONGEST} characters. Use definitions.")
    if raised := _RAISED.search(text):
        raise InputError(f"A formula cannot contain {spelt(raised[0])}. Write a power as x^2.")
    source = " ".join(text.translate(_SPELLINGS).split())
    return _Reader(source, names, functions, elsewhere).convert(_structure(source, text), 0)


def _structure(source: str, text: str) -> ast.AST:
    """Python would fold the names and reserve some, so it sees blanks of their length instead."""
    blanked = _WORD.sub(lambda word: "_" * len(word[0]), source)
    blanked = re.sub(r"(?<![\w.])(\d+\.?\d*|\.\d+)[dD]([+-]?\d+)\b", r"\1e\2", blanked)  # Fortran
    blanked = re.sub(r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)i\b", r"\1j", blanked)
    try:
        if "#" in blanked or not blanked.isascii():
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(blanked, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read the formula {_excerpt(text)}. Check its brackets (at most {DEEPEST} deep), "
            "and write every product with *."
        ) from None


@dataclass(frozen=True)
class _Reader:
    source: str
    names: Collection[str]
    functions: Collection[str]
    elsewhere: Collection[str]

    def convert(self, node: ast.AST, depth: int) -> Formula:
        if depth > DEEPEST:
            raise InputError(f"The formula is nested more than {DEEPEST} deep. Use definitions.")

        def apply(operation: str, *parts: ast.AST) -> Formula:
            return Formula(operation, tuple(self.convert(part, depth + 1) for part in parts))

        match node:
            case ast.Constant(value=int() | float() | complex() as value):
                return _number(value)
            case ast.Name():
                return self._symbol(self._typed(node))
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self.convert(operand, depth + 1)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return apply("negative", operand)
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
                return apply(_SIGNS[type(sign)], left, right)
            case ast.Call(func=ast.Name() as function, args=arguments, keywords=keywords):
                name = self._function(self._typed(function))
                if name in EXTREMES and (len(arguments) < 2 or keywords):
                    raise InputError(f"{name}() takes two or more arguments, as in {name}(u, 0).")
                if name not in EXTREMES and (len(arguments) != 1 or keywords):
                    raise InputError(f"{name}() takes one argument.")
                return apply(name, *arguments)
        raise InputError(
            f"A formula cannot contain {_excerpt(self._typed(node))}. It is made of numbers, names, "
            "+ - * / ^, brackets, and functions such as exp()."
        )

    def _typed(self, node: Any) -> str:
        return self.source[node.col_offset : node.end_col_offset]

    def _symbol(self, typed: str) -> Formula:
        typed = LAMBDA if typed in ("lambda", "λ") else typed
        if typed in CONSTANTS and typed not in self.names:
            return _number(CONSTANTS[typed])
        if name := resolve(typed, self.names, self.elsewhere):
            return Formula("name", value=name)
        if name := resolve(typed, CONSTANTS, [*self.names, *self.elsewhere]):
            return _number(CONSTANTS[name])
        known = [*self.names, *CONSTANTS, *self.elsewhere]
        raise InputError(f"Unknown symbol '{typed}'. {advice(typed, known)}")

    def _function(self, typed: str) -> str:
        if name := resolve(typed, self.functions, self.names):
            return name
        if typed in ("lambda", "λ") or resolve(typed, self.names):
            raise InputError(f"'{typed}' is not a function. For a product, write {typed}*(...).")
        raise InputError(f"Unknown function '{typed}'. {advice(typed, self.functions)}")


def _number(value: complex) -> Formula:
    if not abs(value) < _LARGEST_NUMBER:
        raise InputError("A number in the formula is not finite.")
    return Formula("number", value=value if isinstance(value, complex) else float(value))


def _excerpt(text: str) -> str:
    return repr(text if len(text) <= _EXCERPT else text[: _EXCERPT - 3] + "...")
