"""What the user says about a wave, checked and compiled, for any values of the parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bvevans.errors import InputError, about
from bvevans.problem.system import LARGEST
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.support.names import advice
from bvevans.waves.data.tables import read_profile
from bvevans.waves.equations.kinds import Equations
from bvevans.waves.equations.landmarks import Landmarks, coefficients_in_x
from bvevans.waves.equations.operator import compiled

STATES = ("left", "right", "left_guess", "right_guess")
KEYS = (*STATES, "speed", "speed_guess", "formula", "guess", "data", "columns", "period", "modes")

Shape = Callable[[Array, Array, Array], list[Array]]  # x, y, parameters -> each unknown


@dataclass(frozen=True)
class Shapes:
    """Functions of x and y, then their derivatives in x; and the points that show where they live."""

    levels: list[Shape]
    landmarks: Landmarks
    has_y: bool


class Specification:
    def __init__(self, equations: Equations, **description: Any) -> None:
        self.equations, self._names = equations, equations.vocabulary
        self.given = {key: value for key, value in description.items() if value is not None}
        for rivals in (
            ("formula", "guess", "data"),
            ("speed", "speed_guess"),
            ("formula", "speed_guess"),
        ):
            if len(both := [key for key in rivals if key in self]) > 1:
                with about(both[1]):
                    raise InputError(f"Give {both[0]} or {both[1]}, not both.")
        with about("modes" if "modes" in self else "period"):
            if ("period" in self) != ("modes" in self):
                raise InputError("A wave on a cylinder needs both period and modes.")
            if equations.operator.has_y and "period" not in self:
                raise InputError("The equations depend on y, so the wave needs a period and modes.")

        self._numbers = {
            key: self._compile(key, [self.given[key]])
            for key in ("speed", "speed_guess", "period", "modes")
            if key in self
        }
        self._states = {
            key: (list(self._entries(key)), self._compile(key, self._entries(key).values()))
            for key in STATES
            if key in self
        }
        self.formula = (
            self._shapes("formula", equations.operator.order) if "formula" in self else None
        )
        self.guess = self._shapes("guess", 0) if "guess" in self else None
        self.data = self._data() if "data" in self else None
        self.coefficients = None
        if parts := coefficients_in_x(self._names, equations.operator.expressions):
            self.coefficients = self._compile_shapes([parts], list(range(len(parts))), len(parts))

    def __contains__(self, key: str) -> bool:
        return key in self.given

    @property
    def is_planar(self) -> bool:
        """Whether the profile is the same at each y, even if the wave is on a cylinder."""
        shapes = self.formula or self.guess
        return not (self.equations.operator.has_y or shapes and shapes.has_y)

    def number(self, key: str, parameters: Array, default: float = 0.0) -> float:
        with about(key):
            return (
                arguments.real(key, self._numbers[key](*parameters)[0]) if key in self else default
            )

    def modes(self, parameters: Array) -> int:
        modes, most = (
            self.number("modes", parameters),
            LARGEST // 4 // len(self.equations.unknowns) - 1,
        )
        with about("modes"):
            if modes != int(modes) or not 2 <= modes <= most:
                raise InputError(f"modes must be a whole number from 2 to {most}, not {modes:g}.")
        return int(modes)

    def state(self, key: str, parameters: Array) -> Array:
        """NaN for the unknowns that it does not name."""
        state = np.full(len(self.equations.unknowns), np.nan)
        if key in self:
            indices, function = self._states[key]
            with about(key):
                state[indices] = [
                    arguments.real("Each value of a state", v) for v in function(*parameters)
                ]
        return state

    def _entries(self, key: str) -> dict[int, Any]:
        given, unknowns = self.given[key], self.equations.unknowns
        with about(key):
            if not isinstance(given, Mapping):
                values = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
                if len(values) != len(unknowns):
                    raise InputError(
                        f"Give a value for each of {', '.join(unknowns)}, or name the ones that are meant."
                    )
                return dict(enumerate(values))
            named = {str(getattr(name, "name", name)): value for name, value in given.items()}
            for name in named:
                if name not in unknowns:
                    raise InputError(f"'{name}' is not an unknown. {advice(name, unknowns)}")
        return {unknowns.index(name): value for name, value in named.items()}

    def _compile(self, key: str, sources: Any) -> Callable[..., list[Array]]:
        with about(key):
            return compiled(
                [self._names.given(source) for source in sources], self._names.parameters
            )

    def _shapes(self, key: str, order: int) -> Shapes:
        """The shape and its derivatives. An unknown that it leaves out gives None."""
        names, entries = self._names, self._entries(key)
        variables = (names.x, names.y) if "period" in self else (names.x,)
        with about(key):
            if key == "formula" and len(entries) < len(self.equations.unknowns):
                raise InputError(
                    f"The formula must give all of {', '.join(self.equations.unknowns)}."
                )
            levels = [[names.given(source, *variables) for source in entries.values()]]
            for _ in range(order):
                levels.append([names.derivative("x", expression) for expression in levels[-1]])
        return self._compile_shapes(levels, list(entries), len(names.unknowns))

    def _compile_shapes(self, levels: list[list[Any]], entries: list[int], count: int) -> Shapes:
        names = self._names

        def shape(expressions: list[Any]) -> Shape:
            function = compiled(expressions, [names.x, names.y, *names.parameters])

            def evaluate(x: Array, y: Array, parameters: Array) -> list[Any]:
                values = dict(zip(entries, function(x[:, None], y, *parameters), strict=True))
                zero = np.zeros((len(x), len(y)))
                return [values[i] + zero if i in values else None for i in range(count)]

            return evaluate

        return Shapes(
            [shape(expressions) for expressions in levels],
            Landmarks(names, levels[0]),
            any(expression.has(names.y) for expression in levels[0]),
        )

    def _data(self) -> tuple[Array, Array]:
        columns, names = self.given.get("columns", {}), ["x", *self.equations.unknowns]
        with about("columns"):
            if not isinstance(columns, Mapping) or not set(columns) <= set(names):
                raise InputError(
                    f"columns maps some of {', '.join(names)} to the names in the data."
                )
        with about("data"):
            return read_profile(
                self.given["data"], [str(columns.get(name, name)) for name in names]
            )
