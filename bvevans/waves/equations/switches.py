"""step, sign, abs, min and max: each changes its formula where some `gauge` changes sign."""

from collections.abc import Sequence
from typing import Any

import sympy

from bvevans.errors import InputError

JUMPS = (sympy.Heaviside, sympy.sign)
FUNCTIONS = {
    "abs": sympy.Abs,
    "step": sympy.Heaviside,
    "sign": sympy.sign,
    "min": sympy.Min,
    "max": sympy.Max,
}


class Gated(sympy.Function):
    """The product of a step and a factor that need have no value where the step is 0."""

    def _numpycode(self, printer: Any) -> str:
        gate, factor = map(printer._print, self.args)
        return f"{printer._module_format('numpy.where')}(({gate}) == 0, 0.0, ({gate}) * ({factor}))"


def gated(expression: Any) -> Any:
    """step(u) * sqrt(u) is 0 for u < 0."""

    def gate(product: Any) -> Any:
        factors = list(product.args)
        steps = [f for f in factors if isinstance(f.as_base_exp()[0], sympy.Heaviside | Level)]
        rest = sympy.Mul(*(factor for factor in factors if factor not in steps))
        return Gated(sympy.Mul(*steps), rest) if steps else product

    if not expression.has(sympy.Heaviside, Level):
        return expression
    return expression.replace(lambda node: node.is_Mul, gate)


class Level(sympy.Function):
    """Marks what stands in for a step, and so is exactly 0 where that is off."""

    def _numpycode(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.One


def gauges_of(node: Any) -> list[Any]:
    """The expressions at whose zeros this one operation switches."""
    if isinstance(node, sympy.Min | sympy.Max):
        return [a - b for index, a in enumerate(node.args) for b in node.args[:index]]
    return [node.args[0]] if isinstance(node, (*JUMPS, sympy.Abs)) else []


def switch_gauges(expressions: Sequence[Any]) -> list[Any]:
    nodes = sympy.Tuple(*expressions).atoms(*JUMPS, sympy.Abs, sympy.Min, sympy.Max)
    return distinct(gauge for node in nodes for gauge in gauges_of(node))


def jump_gauges(expressions: Sequence[Any]) -> list[Any]:
    """Without that of step(g) * exp(-1 / g), which is smooth."""
    whole = sympy.Tuple(*expressions)
    if whole.has(sympy.Heaviside):
        whole = whole.replace(lambda node: node.is_Mul, _without_faded_steps)
    return distinct(node.args[0] for node in whole.atoms(*JUMPS))


def _without_faded_steps(product: Any) -> Any:
    powers = (p for f in product.args if isinstance(f, sympy.exp) for p in f.atoms(sympy.Pow))
    poles = distinct(power.base for power in powers if power.exp.is_negative)
    faded = [
        factor
        for factor in product.args
        if isinstance(factor, sympy.Heaviside) and distinct([factor.args[0]])[0] in poles
    ]
    return product.xreplace(dict.fromkeys(faded, sympy.S.One)) if faded else product


def levelled(expressions: Sequence[Any], gauges: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """Each step of one of the gauges g becomes a + b (g - c). The new symbols come second."""
    symbols = [sympy.Dummy(real=True) for _ in range(3 * len(gauges))]
    rules = {}
    for node in sympy.Tuple(*expressions).atoms(*JUMPS):
        if (gauge := distinct([node.args[0]])[0]) in gauges:
            a, b, c = symbols[3 * gauges.index(gauge) :][:3]
            rising = a + Level(b) * (gauge - c)
            step = Level(rising if node.args[0] == gauge else 1 - rising)
            rules[node] = step if isinstance(node, sympy.Heaviside) else 2 * step - 1
    return [expression.xreplace(rules) for expression in expressions], symbols


def distinct(gauges: Any) -> list[Any]:
    """Without those that differ in sign alone."""
    plain = {-gauge if gauge.could_extract_minus_sign() else gauge for gauge in gauges}
    return sorted(plain, key=sympy.default_sort_key)


def slope(expression: Any, symbol: sympy.Symbol) -> Any:
    """The partial derivative between the switches."""
    if not expression.has(*JUMPS, sympy.Abs):
        return expression.diff(symbol)
    # SymPy would take the root of a real number for complex, and give a step a delta function.
    held, signs = {}, {}
    for node in expression.atoms(*JUMPS):
        held[node] = sympy.Dummy(real=True)
    for node in expression.xreplace(held).atoms(sympy.Abs):
        if not node.args[0].is_real:
            signs[node] = sympy.Dummy(real=True)
    plain = expression.xreplace(held).replace(
        lambda node: node in signs, lambda node: signs[node] * node.args[0]
    )
    restored = {dummy: sympy.sign(node.args[0]) for node, dummy in signs.items()}
    derivative = plain.diff(symbol).xreplace(restored)
    return derivative.xreplace({dummy: node for node, dummy in held.items()})


def require_continuous(expression: Any, varies: Any) -> None:
    """Before it is differentiated. `varies` tells whether a gauge changes in that direction."""
    for gauge in jump_gauges([expression]):
        if varies(gauge) and not _is_continuous(expression, gauge):
            raise InputError(
                f"This differentiates an expression that jumps where {as_text(gauge)} is 0. Make the "
                'whole flux, with its diffusion, an unknown of its own, as in "u_t = J_x" and '
                '"J = (1 + step(x))*u_x - step(u)", or use a conservation law.'
            )


def _is_continuous(expression: Any, gauge: Any) -> bool:
    own = [node for node in expression.atoms(*JUMPS) if distinct([node.args[0]]) == [gauge]]
    below, above = (
        expression.xreplace({n: n.func(side if n.args[0] == gauge else -side) for n in own})
        for side in (-1, 1)
    )
    on = (above - below).subs(gauge, 0)
    for symbol in sorted(gauge.free_symbols, key=str):
        if (rate := gauge.diff(symbol)).is_number and rate:
            on = (above - below).xreplace({symbol: sympy.expand(symbol - gauge / rate)})
            break
    return on.has(sympy.nan) or sympy.expand(on) == 0


def as_text(expression: Any) -> str:
    """As the user would write it."""
    short = expression.xreplace({f: sympy.Float(f, 6) for f in expression.atoms(sympy.Float)})
    text = sympy.sstr(short, full_prec=False).replace("**", "^")
    for name, function in FUNCTIONS.items():
        text = text.replace(f"{function.__name__}(", f"{name}(")
    return text
