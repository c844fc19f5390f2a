"""What the user says about a wave, checked and compiled, for any values of the parameters."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np

from bvevans.errors import InputError, about
from bvevans.problem.ends import Wall
from bvevans.problem.line import LARGEST
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.support.names import advice
from bvevans.waves.data.tables import read_profile
from bvevans.waves.equations.kinds import Balance, ConservationLaw, Equations
from bvevans.waves.equations.landmarks import Landmarks, coefficients_in_x
from bvevans.waves.equations.operator import Operator, compiled
from bvevans.waves.equations.radial import RadialPDE
from bvevans.waves.profiles.frames import Boundary, Walls
from bvevans.waves.profiles.radial import inner_end, radial_equations

STATES = ("left", "right", "left_guess", "right_guess")
FREQUENCIES = ("frequency", "frequency_guess")
KEYS = (
    *STATES, *FREQUENCIES, "speed", "speed_guess", "formula", "guess", "data", "columns", "period",
    "modes", "radial", "wavelength", "wavelength_guess", "mean", "unit_length",
)  # fmt: skip
_OF_A_JUMP = *STATES, "speed", "speed_guess", "unit_length"

Shape = Callable[[Array, Array, Array], list[Array]]  # x, y, parameters -> each unknown


@dataclass(frozen=True)
class Shapes:
    """Functions of x and y, then their derivatives in x; and the points that show where they live."""

    levels: list[Shape]
    landmarks: Landmarks
    has_y: bool


class Specification:
    def __init__(self, equations: Equations, **description: Any) -> None:
        self.given = {key: value for key, value in description.items() if value is not None}
        self.is_periodic = "wavelength" in self or "wavelength_guess" in self
        self.is_inviscid = isinstance(equations, ConservationLaw) and not equations.is_viscous
        self._refuse_what_does_not_apply()
        if isinstance(equations, ConservationLaw) and equations.is_viscous and "radial" not in self:
            equations = Balance(equations) if equations.source or self.is_periodic else equations
        equations = radial_equations(equations, self.given) if "radial" in self else equations
        self.equations, self._names = equations, equations.vocabulary
        for rivals in (
            ("formula", "guess", "data"),
            ("speed", "speed_guess"),
            ("formula", "speed_guess"),
            ("formula", "frequency_guess"),
            ("wavelength", "wavelength_guess"),
            ("formula", "wavelength_guess"),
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
            key: self._compile_numbers(key, [self.given[key]])
            for key in ("speed", "speed_guess", "period", "modes", "wavelength", "wavelength_guess")
            if key in self
        }
        self._walls = [self._wall(key) for key in STATES[:2]]
        self.has_walls = any(self._walls) or "radial" in self
        self._walls_have_y = any(wall[1].has_y for wall in self._walls if wall)
        if self._walls_have_y and "period" not in self:
            raise InputError("A wall depends on y, so the wave needs a period and modes.")
        with about("speed_guess"):
            if self.has_walls and "speed_guess" in self:
                raise InputError(
                    "A wall holds the wave in place, so its speed is not to be found. Leave "
                    "speed_guess out, or give the speed at which the walls move."
                )
        self._states = {}
        for key in filter(self.has_state, STATES):
            entries = self._entries(key)
            self._states[key] = (
                list(entries),
                compiled(list(entries.values()), self._names.parameters),
            )
        self._frequencies = {key: self._frequency(key) for key in FREQUENCIES if key in self}
        with about("frequency_guess"):
            named = [index for indices, _ in self._frequencies.values() for index in indices]
            if len(set(named)) < len(named):
                raise InputError("Give frequency or frequency_guess, not both.")
        # On a cylinder a conservation law is not integrated.
        order = equations.operator.order + (
            "period" in self and isinstance(equations, ConservationLaw)
        )
        self.formula = self._shapes("formula", order) if "formula" in self else None
        self.guess = self._shapes("guess", 0) if "guess" in self else None
        self.data = self._data() if "data" in self else None
        self.means = self._means() if "mean" in self else None
        self.coefficients = None
        if parts := coefficients_in_x(self._names, equations.operator.expressions):
            self.coefficients = self._compile_shapes([parts], list(range(len(parts))), len(parts))

    def __contains__(self, key: str) -> bool:
        return key in self.given

    @property
    def is_planar(self) -> bool:
        """Whether the profile is the same at each y, even if the wave is on a cylinder."""
        shapes = self.formula or self.guess
        return not (self.equations.operator.has_y or self._walls_have_y or shapes and shapes.has_y)

    def _refuse_what_does_not_apply(self) -> None:
        if self.is_inviscid:
            kind, refused = "A wave with no viscosity", set(KEYS) - set(_OF_A_JUMP)
            refused |= {key for key in STATES if _is_wall(self.given.get(key))}
            remedy = "Describe it by its end states and its speed, or add a viscosity."
        elif self.is_periodic:
            kind, refused = "A periodic wave", {*STATES, "radial", "period", "modes", "unit_length"}
            remedy = "Describe it by a guess, its wavelength, its speed and its means."
        else:
            kind, refused = "A wave that is smooth and not periodic", {"mean", "unit_length"}
            remedy = (
                "A mean goes with a wavelength, and a unit_length with a law without viscosity."
            )
        for key in (key for key in KEYS if key in refused and key in self):
            with about(key):
                raise InputError(f"{kind} takes no such {key}. {remedy}")

    def has_state(self, key: str) -> bool:
        return key in self and not _is_wall(self.given[key])

    def walls(self, parameters: Array) -> Walls:
        found: list[Boundary | None] = [None, None]
        for index, wall in enumerate(self._walls):
            with about(STATES[index]):
                if wall:
                    x = arguments.real("The position of a wall", wall[0](*parameters)[0])
                    found[index] = Boundary(x, wall[1])
        left, right = found
        if isinstance(self.equations, RadialPDE):
            left = inner_end(self.equations, parameters, (left, right))
        with about("right"):
            if left and right and not left.x < right.x:
                raise InputError(
                    f"The left wall x = {left.x:g} must lie to the left of the right one, x = {right.x:g}."
                )
        return left, right

    def with_frequencies(self, parameters: Array, near: Array | None = None) -> Array:
        """The user's parameters, then a frequency for each complex unknown. Those that are to be
        found are taken from the parameters `near`."""
        count = len(self.equations.parameters)
        values = np.append(parameters[:count], np.zeros(len(self.equations.complex)))
        for key, (indices, function) in self._frequencies.items():
            with about(key):
                own = [arguments.real(key, value) for value in function(*values)]
            is_found = key == "frequency_guess" and near is not None
            values[count:][indices] = np.asarray(near)[count:][indices] if is_found else own
        return values

    @property
    def unknown_frequencies(self) -> Array:
        """Rows that span the changes of the frequencies that are allowed. One guess moves them all."""
        key = "frequency_guess"
        rows = np.eye(len(self.equations.complex))[self._frequencies[key][0] if key in self else []]
        return rows if isinstance(self.given.get(key, {}), Mapping) else rows.sum(axis=0)[None]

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
        if key in self._states:
            indices, function = self._states[key]
            with about(key):
                state[indices] = [
                    arguments.real("Each value of a state", v) for v in function(*parameters)
                ]
        return state

    def _named(self, key: str, fields: list[str], what: str) -> dict[str, Any]:
        given = self.given[key]
        if not isinstance(given, Mapping):
            values = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
            if len(values) != len(fields):
                raise InputError(
                    f"Give a value for each of {', '.join(fields)}, or name the ones that are meant."
                )
            return dict(zip(fields, values, strict=True))
        named = {str(getattr(name, "name", name)): value for name, value in given.items()}
        for name in named:
            if name not in fields:
                raise InputError(f"'{name}' is not {what}. {advice(name, fields)}")
        return named

    def _entries(self, key: str, *variables: Any) -> dict[int, Any]:
        """An expression for each real unknown that has one, by index."""
        entries: dict[int, Any] = {}
        with about(key):
            for name, source in self._named(key, self.equations.fields, "an unknown").items():
                entries |= self.equations.components(name, self._names.given(source, *variables))
        return entries

    def _compile_numbers(self, key: str, sources: Any) -> Callable[..., list[Array]]:
        with about(key):
            values = [self.equations.real(self._names.given(s), f"The {key}") for s in sources]
            return compiled(values, self._names.parameters)

    def _means(self) -> Operator:
        """Each quantity less the mean that it is to have."""
        given, names, rows = self.given["mean"], self._names, []
        with about("mean"):
            if not isinstance(given, Mapping):
                given = self._named("mean", self.equations.fields, "an unknown")
            for quantity, value in given.items():
                row = names.expression(getattr(quantity, "name", quantity)) - names.given(value)
                rows.append(self.equations.real(row, f"The mean of {quantity}"))
                jets = names.jets_in(row).values()
                if not jets or any(any(orders) for _, orders in jets):
                    raise InputError(
                        f"A mean is that of an unknown, or of a formula in the unknowns with no "
                        f"derivative, and {quantity} is neither."
                    )
            return Operator(names, rows)

    def _frequency(self, key: str) -> tuple[list[int], Callable[..., list[Array]]]:
        fields, given = self.equations.complex, self.given[key]
        with about(key):
            if not fields:
                raise InputError(
                    'A frequency needs a complex unknown. Name one in the PDE, as in complex="A".'
                )
            if isinstance(given, Mapping | list | tuple):
                named = self._named(key, fields, "a complex unknown")
            else:
                named = dict.fromkeys(fields, given)
        return [fields.index(name) for name in named], self._compile_numbers(key, named.values())

    def _wall(self, key: str) -> tuple[Callable[..., list[Array]], Operator] | None:
        if not _is_wall(given := self.given.get(key)):
            return None
        with about(key):
            if isinstance(given, Mapping):
                if set(given) != {"x", "conditions"}:
                    raise InputError("A wall has its x and its conditions, and nothing else.")
                x, conditions = given["x"], given["conditions"]
            else:
                x, conditions = given.x, given.rows
            if f"{key}_guess" in self:
                raise InputError(
                    f"A wall has no end state. Leave {key}_guess out, and give a guess."
                )
            return self._compile_numbers(key, [x]), self.equations.conditions(conditions)

    def _shapes(self, key: str, order: int) -> Shapes:
        """The shape and its derivatives. An unknown that it leaves out gives None."""
        names = self._names
        entries = self._entries(key, names.x, names.y)
        with about(key):
            if "period" not in self and any(e.has(names.y) for e in entries.values()):
                raise InputError(f"The {key} depends on y, so the wave needs a period and modes.")
            if key == "formula" and len(entries) < len(self.equations.unknowns):
                raise InputError(
                    f"The formula must give all of {', '.join(self.equations.fields)}."
                )
            levels = [list(entries.values())]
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
        """A complex unknown has one column of complex numbers, or else two of real ones."""
        equations, columns = self.equations, self.given.get("columns", {})
        names = list(dict.fromkeys(["x", *equations.fields, *equations.unknowns]))
        with about("columns"):
            if not isinstance(columns, Mapping) or not set(columns) <= set(names):
                raise InputError(
                    f"columns maps some of {', '.join(names)} to the names in the data."
                )

        def read(names: list[str], kind: type) -> tuple[Array, Array]:
            headings = [str(columns.get(name, name)) for name in ["x", *names]]
            return read_profile(self.given["data"], headings, kind)

        with about("data"):
            if equations.complex:
                with suppress(InputError):
                    x, values = read(equations.fields, complex)
                    parts = np.stack([values.real, values.imag], axis=2)
                    kept = np.array(
                        [[True, name in equations.complex] for name in equations.fields]
                    )
                    if not parts[:, ~kept].any():
                        return x, parts[:, kept]
            return read(equations.unknowns, float)


def _is_wall(given: Any) -> TypeGuard[Wall | Mapping[str, Any]]:
    """No unknown is called x."""
    return (
        isinstance(given, Wall)
        or isinstance(given, Mapping)
        and bool({"x", "conditions"} & set(given))
    )
