"""The two kinds of equations that waves are found in."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import sympy

from bvevans.errors import InputError, about
from bvevans.support import arguments
from bvevans.waves.equations.complex import ComplexVocabulary, is_zero, split
from bvevans.waves.equations.operator import Operator
from bvevans.waves.equations.symbols import Vocabulary

Names = TypeVar("Names", bound=Vocabulary)


class Equations:
    vocabulary: Vocabulary
    operator: Operator
    groups: list[int]  # for each real equation, the one of the user's that it is a part of

    def __init__(
        self,
        unknowns: Any,
        parameters: Mapping[Any, float] | None,
        definitions: Mapping[str, Any] | None,
        complex_fields: Any = None,
    ) -> None:
        self.parameters = {}
        for name, value in (parameters or {}).items():
            with about("parameters", str(name)):
                self.parameters[str(name)] = arguments.real(f"The parameter {name}", value)
        names, self.complex = _names(unknowns), list[str]()
        if chosen := names if complex_fields is True else _names(complex_fields or []):
            kind = self._vocabulary(ComplexVocabulary)
            self.vocabulary = both = kind(names, chosen, self.parameters, definitions or {})
            self.fields, self.complex = both.fields, both.complex
        else:
            self.vocabulary = self._vocabulary(Vocabulary)(
                names, self.parameters, definitions or {}
            )
            self.fields = self.vocabulary.unknowns

    @property
    def unknowns(self) -> list[str]:
        """The real ones: a complex field A has two, re(A) and im(A)."""
        return self.vocabulary.unknowns

    def __repr__(self) -> str:
        return f"{type(self).__name__}(unknowns={self.fields}, parameters={self.parameters})"

    def named(self, values: Iterable[Any]) -> dict[str, Any]:
        """Each field, from the values of the real unknowns."""
        parts = iter(values)
        return {
            name: next(parts) + 1j * next(parts) if name in self.complex else next(parts)
            for name in self.fields
        }

    def components(self, field: str, expression: Any) -> dict[int, Any]:
        """A value of a field, for each of its real unknowns by index."""
        if field in self.complex:
            return dict(enumerate(split(expression), self.unknowns.index(f"re({field})")))
        return {self.unknowns.index(field): self.real(expression, f"The value of {field}")}

    @staticmethod
    def real(expression: Any, what: str) -> Any:
        real, imaginary = split(expression)
        if not is_zero(imaginary):
            raise InputError(f"{what} must be real.")
        return real

    def conditions(self, sources: Any) -> Operator:
        """Those of a wall, such as "u_x = 0"."""
        sources = _listed(sources)
        if not all(isinstance(source, str | sympy.Basic) for source in sources):
            raise InputError(
                "A wall of a Wave takes conditions as text, such as "
                f'["{self.fields[0]}_x = 0"]. Rows of numbers belong to a System.'
            )
        rows = [row for source in sources for row in self._rows(self.vocabulary.equation(source))]
        operator = Operator(self.vocabulary, rows)
        if not all(map(self.vocabulary.jets_in, rows)):
            raise InputError("A condition has no unknown in it. Write one such as u = 0.")
        if operator.order > self.operator.order:
            raise InputError(
                f"A condition has a derivative of order {operator.order}, and the equations only go "
                f"up to {self.operator.order}. Use them to lower it."
            )
        return operator

    def _vocabulary(self, kind: type[Names]) -> type[Names]:
        """A subclass may read derivatives in its own way."""
        return kind

    def _rows(self, expression: Any) -> list[Any]:
        names = self.vocabulary
        return names.real_rows(expression) if isinstance(names, ComplexVocabulary) else [expression]

    def _one_each(self, key: str, sources: Any) -> list[Any]:
        sources, expressions = _listed(sources), []
        with about(key):
            if len(sources) != len(self.fields):
                raise InputError(
                    f"{len(self.fields)} unknowns need as many entries, not {len(sources)}."
                )
        for index, source in enumerate(sources):
            with about(key, index):
                convert = (
                    self.vocabulary.equation if key == "equations" else self.vocabulary.expression
                )
                expressions.append(convert(source))
        return expressions


class PDE(Equations):
    """An evolution system, one equation for each unknown, of any order in t, x, y and z.

    Equations are text, such as "u_t = lap(u) + u*(1 - u)*(u - a)", or SymPy equations in functions
    such as u(x, t). In text, dx(...), dy, dz, dt and lap differentiate a whole expression.
    `parameters` maps names to values, and `definitions` names to formulas.

    `complex` names the unknowns that are complex, as in PDE("i*A_t + A_xx + abs(A)^2*A = 0", "A",
    complex="A"). The equations may then use i, conj, re and im.
    """

    def __init__(
        self,
        equations: Any,
        unknowns: Any,
        *,
        parameters: Mapping[Any, float] | None = None,
        definitions: Mapping[str, Any] | None = None,
        complex: Any = None,
    ) -> None:
        super().__init__(unknowns, parameters, definitions, complex)
        self.written: dict[str, Any] = {
            "equations": _listed(equations),
            "unknowns": self.fields,
            "parameters": self.parameters,
            "definitions": dict(definitions or {}),
            "complex": self.complex,
        }
        expressions, self.groups = list[Any](), []
        for index, equation in enumerate(self._one_each("equations", equations)):
            with about("equations", index):
                rows = self._rows(equation)
            expressions, self.groups = expressions + rows, self.groups + [index] * len(rows)
        jets = self.vocabulary.jets_in(sympy.Tuple(*expressions)).values()
        with about("equations"):
            if len(expressions) != len(self.unknowns):
                raise InputError(
                    f"In real and imaginary parts there are {len(expressions)} equations for "
                    f"{len(self.unknowns)} unknowns. Name in `complex` each unknown whose equation is "
                    "complex, and no other."
                )
            if not any(orders[0] for _, orders in jets):
                raise InputError(f"There is no time derivative, such as {self.fields[0]}_t.")
            for missing in set(range(len(self.unknowns))) - {unknown for unknown, _ in jets}:
                raise InputError(f"The unknown {self.unknowns[missing]} is in no equation.")
        self.operator = Operator(self.vocabulary, expressions)


class ConservationLaw(Equations):
    """f0(U)_t + sum of fj(U)_xj = sum of (Bjk(U) U_xk)_xj + s(U), in one to three dimensions.

    `density` is f0, which is U itself unless given, and `fluxes` is [f1, ...]. Give either
    `viscosity`, the matrices as {"xx": Bxx, "xy": ...}, or `viscous_fluxes`, the sums over k written
    out with derivatives such as u_x. Some unknowns may have no viscosity. With none at all, a wave
    has a jump. `source` is s, as in a detonation or a river.
    """

    def __init__(
        self,
        unknowns: Any,
        *,
        fluxes: Sequence[Any],
        density: Any = None,
        viscosity: Mapping[str, Any] | None = None,
        viscous_fluxes: Sequence[Any] | None = None,
        source: Any = None,
        parameters: Mapping[Any, float] | None = None,
        definitions: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(unknowns, parameters, definitions)
        fluxes = _listed(fluxes)
        axes = "xyz"[: len(fluxes)]
        if not 1 <= len(fluxes) <= 3 or not (viscosity is None or viscous_fluxes is None):
            raise InputError(
                "Give one to three fluxes, and either viscosity matrices or viscous fluxes, not both."
            )
        if viscous_fluxes is None:
            viscous_fluxes = self._from_matrices(viscosity or {}, axes)
        if len(viscous_fluxes) != len(axes):
            raise InputError(
                f"There are {len(axes)} fluxes, so there must be as many viscous fluxes."
            )
        rows = self._limited("density", self.unknowns if density is None else density, 0)
        for axis, flux, viscous in zip(axes, fluxes, viscous_fluxes, strict=True):
            pairs = zip(
                self._limited(f"flux_{axis}", flux, 0),
                self._limited(f"viscous_{axis}", viscous, 1),
                strict=True,
            )
            rows += [inviscid - diffusive for inviscid, diffusive in pairs]
        self.operator = Operator(self.vocabulary, rows)  # f0, then the total flux along each axis
        self.operator.dimension = len(axes)
        self.is_viscous = any(any(orders) for _, orders in self.operator.jets.values())
        sources = [] if source is None else self._limited("source", source, 0)
        self.source = sources if any(term != 0 for term in sources) else None

    def _limited(self, key: str, sources: Any, order: int) -> list[Any]:
        expressions, names = self._one_each(key, sources), self.vocabulary
        for index, expression in enumerate(expressions):
            jets = names.jets_in(expression).items()
            beyond = [symbol for symbol, (_, orders) in jets if orders[0] or sum(orders) > order]
            for symbol in beyond + [v for v in (names.x, names.y) if expression.has(v)]:
                with about(key, index):
                    raise InputError(
                        f"This cannot depend on {symbol}. Write such equations as a PDE."
                    )
        return expressions

    def _from_matrices(self, matrices: Mapping[str, Any], axes: str) -> list[Any]:
        fluxes = {axis: sympy.zeros(len(self.unknowns), 1) for axis in axes}
        for pair, matrix in matrices.items():
            with about(f"viscosity_{pair}"):
                rows = matrix.tolist() if hasattr(matrix, "tolist") else _listed(matrix)
                if pair not in [j + k for j in axes for k in axes] or len(rows) != len(
                    self.unknowns
                ):
                    raise InputError(
                        f"A viscosity is a square matrix, named by two of the axes {axes}."
                    )
            entries = sympy.Matrix([self._limited(f"viscosity_{pair}", row, 0) for row in rows])
            fluxes[pair[0]] += entries * sympy.Matrix(
                [self.vocabulary[f"{u}_{pair[1]}"] for u in self.unknowns]
            )
        return list(fluxes.values())


class Balance(PDE):
    """A conservation law written out as a PDE. It shares its names with the law."""

    def __init__(self, law: ConservationLaw) -> None:
        vars(self).update(vars(law))
        m, names = len(law.unknowns), law.vocabulary

        def row(index: int) -> Any:
            parts = zip("txyz", law.operator.expressions[index::m], strict=False)
            change = sum(names.whole_derivative(axis, part) for axis, part in parts)
            return change - (law.source[index] if law.source else 0)

        self.groups = list(range(m))
        with about("equations"):
            self.operator = law.operator.remembered(
                "written out", lambda: Operator(names, list(map(row, self.groups)))
            )


def _names(given: Any) -> list[Any]:
    return given.replace(",", " ").split() if isinstance(given, str) else _listed(given)


def _listed(sources: Any) -> list[Any]:
    if isinstance(sources, str | sympy.Expr | sympy.Eq) or not hasattr(sources, "__len__"):
        return [sources]
    return list(sources)
