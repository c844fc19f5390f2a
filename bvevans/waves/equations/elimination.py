"""Steps that change the equations and keep their unknowns and their solutions.

Each adds to some equations multiples of the x-derivatives of others, which can be undone. So the
linearised equations keep their solutions too, and D gains no zero.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from bvevans.waves.equations.operator import Operator
from bvevans.waves.equations.symbols import partial_derivative


def comoving(operator: Operator, is_law: bool) -> Operator:
    """With t as the time in the frame of the wave. A conservation law is integrated once.

    Its extras are the speed, and then the constants of integration.
    """
    return operator.remembered("comoving", lambda: _comoving(operator, is_law))


def _comoving(operator: Operator, is_law: bool) -> Operator:
    names, speed = operator.vocabulary, sympy.Dummy("speed", real=True)
    m, rows = len(names.unknowns), operator.expressions
    offsets = [sympy.Dummy("offset", real=True) for _ in range(m * is_law)]
    if is_law:
        rows = [rows[m + i] - speed * rows[i] - offset for i, offset in enumerate(offsets)]
    moved = {
        symbol: sum(
            math.comb(nt, p) * (-speed) ** (nt - p) * names.jet(unknown, (p, nx + nt - p, *across))
            for p in range(nt + 1)
        )
        for symbol, (unknown, (nt, nx, *across)) in operator.jets.items()
    }
    return Operator(names, [row.xreplace(moved) for row in rows], [speed, *offsets])


def substituted(
    operator: Operator, constraints: Mapping[int, int], pivots: Mapping[int, int]
) -> Operator:
    """The `constraints`, each differentiated so many times, are solved for the derivatives of these
    orders of the `pivots`. Those are then replaced in the other equations."""
    names = operator.vocabulary
    rows = [_differentiated(operator, row, times) for row, times in constraints.items()]
    tops = [names.jet(unknown, (0, order, 0, 0)) for unknown, order in pivots.items()]
    rest = sympy.Matrix([row.xreplace(dict.fromkeys(tops, sympy.S.Zero)) for row in rows])
    solved = dict(zip(pivots, _solve(_jacobian(rows, tops), -rest), strict=True))
    rules = {}
    for symbol, (unknown, (nt, nx, ny, nz)) in operator.jets.items():
        if pivots.get(unknown) == nx:
            rules[symbol] = solved[unknown]
            for axis in "t" * nt + "y" * ny + "z" * nz:
                rules[symbol] = names.whole_derivative(axis, rules[symbol])
    expressions = [
        expression if row in constraints else expression.xreplace(rules)
        for row, expression in enumerate(operator.expressions)
    ]
    return Operator(names, expressions, operator.extras)


def cancelling(
    operator: Operator, row: int, others: Mapping[int, int], pivots: Mapping[int, int]
) -> Operator:
    """One equation, and then those multiples of the `others`, each differentiated so many times,
    that cancel its derivatives of these orders of the `pivots`."""
    names, own = operator.vocabulary, operator.expressions[row]
    rows = [_differentiated(operator, other, times) for other, times in others.items()]
    tops = [names.jet(unknown, (0, order, 0, 0)) for unknown, order in pivots.items()]
    factors = _solve(_jacobian(rows, tops).T, -_jacobian([own], tops).T)
    terms = [factor * other for factor, other in zip(factors, rows, strict=True)]
    return Operator(names, [own, *terms], operator.extras)


def combined(operator: Operator, row: int, terms: Operator, gone: Mapping[Any, float]) -> Operator:
    """With the sum of the `terms` as that row. What has cancelled is `gone`, and any value will do."""
    values = {symbol: sympy.nsimplify(value, rational=True) for symbol, value in gone.items()}
    expressions = list(operator.expressions)
    expressions[row] = sympy.Add(*terms.expressions).xreplace(values)
    return Operator(operator.vocabulary, expressions, operator.extras)


def viscosity_slopes(law: Operator) -> Operator:
    """Its coefficient of lambda is dB/dx, where B is that of U_x in the flux along x."""
    names, m = law.vocabulary, len(law.vocabulary.unknowns)
    slopes, marks, bends = (
        [names.jet(unknown, orders) for unknown in range(m)]
        for orders in ((0, 1, 0, 0), (1, 0, 0, 0), (0, 2, 0, 0))
    )
    matrix = _jacobian(law.expressions[m : 2 * m], slopes).applyfunc(
        lambda entry: names.derivative("x", entry).xreplace(dict.fromkeys(bends, sympy.S.Zero))
    )
    return Operator(names, list(matrix * sympy.Matrix(marks)))


def _differentiated(operator: Operator, row: int, times: int) -> Any:
    expression = operator.expressions[row]
    for _ in range(times):
        expression = operator.vocabulary.whole_derivative("x", expression)
    return expression


def _jacobian(rows: Sequence[Any], symbols: Sequence[Any]) -> Any:
    return sympy.Matrix([[partial_derivative(row, symbol) for symbol in symbols] for row in rows])


def _solve(matrix: Any, right: Any) -> list[Any]:
    """By Cramer's rule, which divides by nothing that might vanish but the determinant."""
    entries = matrix.applyfunc(lambda entry: entry if entry.is_number else sympy.Dummy())
    back = dict(zip(entries, matrix, strict=True))  # SymPy is slow on large entries
    inverse = (entries.adjugate(method="berkowitz") / entries.det(method="berkowitz")).applyfunc(
        sympy.cancel
    )
    return list(inverse.xreplace({k: v for k, v in back.items() if not k.is_number}) * right)
