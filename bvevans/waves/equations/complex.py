"""Complex unknowns. Each is a pair of real ones, re(A) and im(A), in a frame that may rotate."""

import cmath
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import sympy

from bvevans.errors import InputError, about
from bvevans.support import formula
from bvevans.support.names import require_declared
from bvevans.waves.equations.symbols import AXES, Vocabulary

Pair = tuple[Any, Any]

_WHOLE_POWERS = 12  # a higher one is not multiplied out
_ORDERED = ("step", "sign", "min", "max")


class ComplexVocabulary(Vocabulary):
    """`fields` are the unknowns as the user names them, and `unknowns` their real parts.

    After the user's own, `parameters` has a frequency for each complex field.
    """

    def __init__(
        self,
        fields: Sequence[Any],
        complex_fields: Sequence[Any],
        parameters: Iterable[str],
        definitions: Mapping[str, Any],
    ) -> None:
        parameters = list(parameters)
        self.fields = Vocabulary(fields, parameters, {}).unknowns  # which checks the names
        chosen = [str(getattr(name, "name", name)) for name in complex_fields]
        with about("complex"):
            require_declared("There is no unknown", chosen, self.fields)
        self.complex = [name for name in self.fields if name in chosen]
        self._reals = [part for name in self.fields for part in self.parts_of(name)]
        super().__init__(self._reals, parameters, definitions)
        self.frequencies = [sympy.Symbol(f"the frequency of {n}", real=True) for n in self.complex]
        self.parameters += self.frequencies

    def __iter__(self) -> Iterator[str]:
        own = (name + end for name in self.complex for end in ("", "_t", "_x", "_xx"))
        return iter([*(name for name in super().__iter__() if "(" not in name), *own])

    def parts_of(self, field: str) -> list[str]:
        return [f"re({field})", f"im({field})"] if field in self.complex else [field]

    def expression(self, source: Any) -> Any:
        source = source.item() if hasattr(source, "item") else source
        return self._number(source) if isinstance(source, complex) else super().expression(source)

    def real_rows(self, expression: Any) -> list[Any]:
        """Those of its real and imaginary parts that are not zero, in the rotating frame."""
        rows = [part for part in split(expression) if not is_zero(part)] or [sympy.S.Zero]
        turned = {}
        for symbol, (unknown, (nt, *space)) in self.jets_in(sympy.Tuple(*rows)).items():
            for field, frequency in zip(self.complex, self.frequencies, strict=True):
                if nt and self.unknowns[unknown] in (parts := self.parts_of(field)):
                    total = sum(
                        math.comb(nt, k)
                        * (sympy.I * frequency) ** (nt - k)
                        * self._pair(field, (k, *space))
                        for k in range(nt + 1)
                    )
                    turned[symbol] = split(total)[parts.index(self.unknowns[unknown])]
        return [row.xreplace(turned) for row in rows]

    def _pair(self, field: str, orders: tuple[int, ...]) -> Any:
        real, imaginary = (self.jet(self.unknowns.index(p), orders) for p in self.parts_of(field))
        return real + sympy.I * imaginary

    def _new_name(self, name: Any) -> str:
        is_part = name in self._reals and name not in self.unknowns
        return str(name) if is_part else super()._new_name(name)

    def _as_jet(self, name: str) -> Any:
        if name in self.complex:
            return self._pair(name, (0, 0, 0, 0))
        found = re.fullmatch(rf"(.+)_([{AXES}]+)", name)
        if found and found[1] in self.complex:
            return self._pair(found[1], tuple(map(found[2].count, AXES)))
        return super()._as_jet(name)

    def _number(self, value: complex) -> Any:
        real = self._real_operations["number"]
        return real(value.real) + sympy.I * real(value.imag)

    def _make_operations(self) -> dict[str, Callable[..., Any]]:
        real = self._real_operations = super()._make_operations()

        def apply(name: str, *arguments: Any) -> Any:
            if not any(argument.has(sympy.I) for argument in arguments):
                return real[name](*arguments)
            pairs = [split(argument) for argument in arguments]
            if all(is_zero(imaginary) for _, imaginary in pairs):
                return real[name](*(part for part, _ in pairs))
            if name in _ORDERED:
                raise InputError(
                    f"{name}() needs a real argument. Use abs(), re() or im() inside it."
                )
            if name == "abs":
                return real["sqrt"](pairs[0][0] ** 2 + pairs[0][1] ** 2)
            if all(argument.is_number for argument in arguments):
                return self._number(_constant(name, *map(complex, arguments)))
            return (sympy.Pow if name == "^" else getattr(sympy, name))(*arguments)

        wrapped = ["^", "abs", *formula.ANALYTIC, *_ORDERED]
        return (
            real
            | {name: partial(apply, name) for name in wrapped}
            | {
                "number": self._number,
                "conj": lambda z: z.xreplace({sympy.I: -sympy.I}),
                "re": lambda z: split(z)[0],
                "im": lambda z: split(z)[1],
            }
        )


def split(node: Any) -> Pair:
    """The real and imaginary parts, of an expression in which only i is not real."""
    if not node.has(sympy.I):
        return node, sympy.S.Zero
    if node is sympy.I:
        return sympy.S.Zero, sympy.S.One
    pairs = [split(argument) for argument in node.args]
    if node.is_Add:
        return sympy.Add(*(real for real, _ in pairs)), sympy.Add(*(im for _, im in pairs))
    if node.is_Mul:
        return reduce(_product, pairs)
    if all(is_zero(imaginary) for _, imaginary in pairs):
        return node.func(*(real for real, _ in pairs)), sympy.S.Zero
    if node.is_Pow:
        return _power(*pairs)
    p, q = sympy.symbols("p q", real=True, cls=sympy.Dummy)
    parts = node.func(p + sympy.I * q).as_real_imag() if len(pairs) == 1 else [node]
    if any(part.has(sympy.I, sympy.re, sympy.im, sympy.arg) for part in parts):
        raise InputError(f"{node.func.__name__}() cannot take a complex argument. Write it out.")
    real, imaginary = (part.xreplace(dict(zip((p, q), pairs[0], strict=True))) for part in parts)
    return real, imaginary


def is_zero(expression: Any) -> bool:
    """The imaginary part of k A conj(A) cancels only when it is multiplied out."""
    return bool(expression == 0 or sympy.expand_mul(expression) == 0)


def _product(first: Pair, second: Pair) -> Pair:
    (a, b), (c, d) = first, second
    return a * c - b * d, a * d + b * c


def _power(base: Pair, exponent: Pair) -> Pair:
    (a, b), (p, q) = base, exponent
    square = a**2 + b**2
    if q == 0 and p.is_Integer and abs(p) <= _WHOLE_POWERS:
        return reduce(_product, [base if p > 0 else (a / square, -b / square)] * abs(p))
    if b == 0:  # as in sech(x)^(1 + i), where the base is positive
        size, angle = a**p, q * sympy.log(a)
    else:
        turn = sympy.atan2(b, a)
        size, angle = square ** (p / 2) * sympy.exp(-q * turn), p * turn + q * sympy.log(square) / 2
    return size * sympy.cos(angle), size * sympy.sin(angle)


def _constant(name: str, *arguments: complex) -> complex:
    try:
        value = complex(formula.NUMERIC[name](*arguments))
    except (OverflowError, ZeroDivisionError):
        value = complex(math.inf)
    if not cmath.isfinite(value):
        raise InputError("A number in the formula is not finite.")
    return value
