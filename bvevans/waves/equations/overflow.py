"""SymPy takes numbers out of exponentials. Far from x = 0, the two parts then overflow."""

from typing import Any

import sympy

_EXTREME = 1e150  # a factor beyond this leaves an exponential too little of the range of a float
_RECIPROCALS = {sympy.sech: sympy.cosh, sympy.csch: sympy.sinh, sympy.coth: sympy.tanh}


def rejoined(expression: Any) -> Any:
    """1e-391 exp(x) becomes e^(x - 900.5) again, with a number for e, which SymPy leaves alone."""

    def is_split(node: Any) -> bool:
        if not (node.is_Mul and node.args[0].is_Float):
            return False
        extreme = not 1 / _EXTREME < abs(node.args[0]) < _EXTREME
        return extreme and any(isinstance(factor, sympy.exp) for factor in node.args)

    def join(node: Any) -> Any:
        number, *factors = node.args
        powers = [factor.exp for factor in factors if isinstance(factor, sympy.exp)]
        rest = sympy.Mul(*(factor for factor in factors if not isinstance(factor, sympy.exp)))
        power = sympy.E.evalf(17) ** sympy.Add(sympy.log(abs(number)), *powers)
        return sympy.sign(number) * rest * power

    return expression.replace(is_split, join) if expression.has(sympy.exp) else expression


def without_reciprocals(expression: Any) -> Any:
    """NumPy has no sech, so SymPy would write it with exponentials."""
    if not expression.has(*_RECIPROCALS):
        return expression
    return expression.replace(
        lambda node: node.func in _RECIPROCALS, lambda node: 1 / _RECIPROCALS[node.func](*node.args)
    )
