"""Formula text, parsed against a whitelist into a tree of operations. It is never run as Python."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.errors import InputError, suggest

LONGEST, DEEPEST = 10_000, 200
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
FUNCTIONS = ANALYTIC | NOT_ANALYTIC
NUMERIC = ARITHMETIC | FUNCTIONS | {"number": lambda value: np.array(value)[()]}

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "–": "-", "·": "*", "×": "*", "\u00a0": " "})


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
        if self.operation in NOT_ANALYTIC and not self.names.isdisjoint(in_names):
            raise InputError(
                f"{self.operation}() of something that depends on lambda is not analytic in lambda, "
                "so eigenvalues cannot be counted. Write it without."
            )
        for part in self.parts:
            part.require_analytic(in_names)


def parse(
    text: str | float, names: Collection[str], functions: Collection[str] = FUNCTIONS
) -> Formula:
    """A formula in the given names. `^` is a power; `lambda` and `λ` stand for `lam`."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError(f"Expected a number, or a formula in quotes, not {text!r}.")
    if not isinstance(text, str):
        return _number(text)
    if len(text) > LONGEST:
        raise InputError(f"The formula has more than {LONGEST} characters. Use definitions.")
    source = " ".join(re.sub(r"\b(lambda|λ)\b", LAMBDA, text.translate(_SPELLINGS)).split())
    source = re.sub(r"(?<![\w.])(\d+\.?\d*|\.\d+)[dD]([+-]?\d+)\b", r"\1e\2", source)  # Fortran
    source = re.sub(r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)i\b", r"\1j", source)
    try:
        if "#" in source:
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read the formula {_excerpt(text)}. Check its brackets (at most {DEEPEST} deep), "
            "and write every product with *."
        ) from None
    return _convert(tree, names, functions, 0)


def _convert(
    node: ast.AST, names: Collection[str], functions: Collection[str], depth: int
) -> Formula:
    if depth > DEEPEST:
        raise InputError(f"The formula is nested more than {DEEPEST} deep. Use definitions.")

    def apply(operation: str, *parts: ast.AST) -> Formula:
        return Formula(
            operation, tuple(_convert(part, names, functions, depth + 1) for part in parts)
        )

    match node:
        case ast.Constant(value=int() | float() | complex() as value) if not isinstance(
            value, bool
        ):
            return _number(value)
        case ast.Name(id=name) if name in names:
            return Formula("name", value=name)
        case ast.Name(id=name) if name in CONSTANTS:
            return _number(CONSTANTS[name])
        case ast.Name(id=name):
            raise InputError(f"Unknown symbol '{name}'. {suggest(name, [*names, *CONSTANTS])}")
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, names, functions, depth + 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return apply("negative", operand)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
            return apply(_SIGNS[type(sign)], left, right)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in functions:
            return apply(name, argument)
        case ast.Call(func=ast.Name(id=name)) if name in functions:
            raise InputError(f"{name}() takes one argument.")
        case ast.Call(func=ast.Name(id=name)) if name in names:
            raise InputError(f"'{name}' is not a function. For a product, write {name}*(...).")
        case ast.Call(func=ast.Name(id=name)):
            raise InputError(f"Unknown function '{name}'. {suggest(name, functions)}")
    raise InputError(
        f"A formula cannot contain {_excerpt(ast.unparse(node))}. It is made of numbers, names, "
        "+ - * / ^, brackets, and functions such as exp()."
    )


def _number(value: complex) -> Formula:
    if not abs(value) < 1e308:
        raise InputError("A number in the formula is not finite.")
    return Formula("number", value=value if isinstance(value, complex) else float(value))


def _excerpt(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")
