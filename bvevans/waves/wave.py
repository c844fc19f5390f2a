"""A travelling wave of some equations: its profile, its speed, and its eigenvalue problem."""

import copy
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from bvevans.errors import ConvergenceError, InputError, ProfileError, about, choose
from bvevans.parallel import single_threaded_blas
from bvevans.support import arguments
from bvevans.support.arguments import Array
from bvevans.support.names import from_keywords, require_declared
from bvevans.waves.cylinder import wave_numbers
from bvevans.waves.equations.kinds import ConservationLaw, Equations
from bvevans.waves.equations.transverse import Fourier, Planar
from bvevans.waves.interface import SystemOfWave
from bvevans.waves.linearisation import Evolution, Linearisation
from bvevans.waves.profiles import place
from bvevans.waves.profiles.arc import Arc
from bvevans.waves.profiles.course import Course
from bvevans.waves.profiles.finder import Finder, Found
from bvevans.waves.profiles.measures import norm_of
from bvevans.waves.profiles.specification import FREQUENCIES, Specification
from bvevans.waves.radial.system import checked_mode, radial_system
from bvevans.waves.shocks import Shock
from bvevans.waves.system import WaveSystem
from bvevans.waves.walls import require_enough

_SHORTEST_STEP = 2.0**-10  # of the way to new parameters; a fold stops any step
_OUTSIDE = 1e-3  # the share of the wave beyond each end of its extent


class Wave:
    """U(x - speed t), or U(x - speed t, y) on a cylinder. Creating it finds the profile.

    States and shapes map the names of the unknowns to values; for one unknown the value alone will
    do. Values may be formulas in the parameters, as text or in SymPy.

    left, right
        The end states. For a PDE, `right` is `left` unless given. For a conservation law, what
        `right` leaves out is found from the Rankine-Hugoniot conditions. Either may be a wall
        instead, such as Wall(0, ["u_x = 0"]).
    left_guess, right_guess
        Values of the end states that are known only roughly.
    speed, speed_guess
        Give the guess if the speed is to be found. With neither, it follows from the end states for
        a conservation law. For a PDE it is 0, or is found if no front stands still.
    frequency, frequency_guess
        For complex unknowns, A = exp(i frequency t) U(x - speed t): one for all, or one for each.
    formula, guess, data
        The exact profile; a rough one to solve from; or samples of one, as a file or as arrays,
        which are refined by Newton's method. A front needs none of them.
    columns
        The names that `data` has for x and the unknowns, where they differ.
    period, modes
        For a wave that depends on y: the period, and the highest Fourier mode.
    radial
        2 or 3, for a wave at rest that depends on the radius alone in so many dimensions. Then x is
        the radius, and `right` is the state far away.
    parameters
        Values that replace those of the equations.
    """

    @arguments.checks_keywords("A wave has no option")
    def __init__(
        self,
        equations: Equations,
        *,
        left: Any = None,
        right: Any = None,
        left_guess: Any = None,
        right_guess: Any = None,
        speed: Any = None,
        speed_guess: Any = None,
        frequency: Any = None,
        frequency_guess: Any = None,
        formula: Any = None,
        guess: Any = None,
        data: Any = None,
        columns: Mapping[str, str] | None = None,
        period: Any = None,
        modes: Any = None,
        radial: int | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(equations, Equations):
            raise InputError(
                f"A Wave needs a PDE or a ConservationLaw, not {type(equations).__name__}."
            )
        self.equations, self.parameters = equations, equations.parameters
        self.parameters = self._changed(parameters or {})
        self._specification = Specification(
            equations,
            left=left,
            right=right,
            left_guess=left_guess,
            right_guess=right_guess,
            speed=speed,
            speed_guess=speed_guess,
            frequency=frequency,
            frequency_guess=frequency_guess,
            formula=formula,
            guess=guess,
            data=data,
            columns=columns,
            period=period,
            modes=modes,
            radial=radial,
        )
        self._used = {
            str(symbol) for source in equations.vocabulary.sources for symbol in source.free_symbols
        } & set(self.parameters)
        self._found = self._find(self.parameters, None)
        self.is_fold = False  # true only for a wave that `arc` gave, where its branch turns back

    def __repr__(self) -> str:
        unknowns = ", ".join(self.equations.fields)
        return f"Wave({unknowns}; speed={self.speed:.10g}, residual={self.residual:.1e})"

    @property
    def speed(self) -> float:
        return float(self._found.profile.speed)

    @property
    def frequency(self) -> float | dict[str, float] | None:
        """None for real equations, and one for each complex unknown if they were given so."""
        values = self._found.steady.parameters[len(self.parameters) :].tolist()
        given = (self._specification.given.get(key) for key in FREQUENCIES)
        if any(isinstance(own, Mapping | list | tuple) for own in given):
            return dict(zip(self.equations.complex, values, strict=True))
        return values[0] if values else None

    @property
    def strategy(self) -> str:
        """How the profile was found, such as "damped Newton", "shooting" or "continuation"."""
        return self._found.strategy

    @property
    def walls(self) -> tuple[float | None, float | None]:
        """The x of the left and of the right one; None at an end at infinity."""
        left, right = self._found.frame.walls
        return left.x if left else None, right.x if right else None

    @property
    def left(self) -> dict[str, Any]:
        """The end state; at a wall, the value there."""
        return self._state(0)

    @property
    def right(self) -> dict[str, Any]:
        return self._state(1)

    @property
    def residual(self) -> float:
        """Of the profile in its equations, off the collocation points, relative to their terms."""
        return self._found.residual

    @property
    def data_misfit(self) -> float | None:
        """How far `data` is from the profile, relative to its size."""
        return self._found.data_misfit

    @property
    def period(self) -> float | None:
        transverse = self._found.steady.transverse
        return transverse.period if isinstance(transverse, Fourier) else None

    @property
    def radial(self) -> int | None:
        """The dimension of a radial wave."""
        return self._specification.given.get("radial")

    @property
    def extent(self) -> tuple[float, float]:
        """The interval of x that holds all but a thousandth of the wave."""
        profile = self._found.profile
        change = np.append(0, np.cumsum(place.changes(profile(profile.points), profile.sizes)))
        (centre, width), (left, right) = profile.extent, self.walls
        low, high = centre - width, centre + width
        if change[-1]:
            low, high = np.interp([_OUTSIDE, 1 - _OUTSIDE], change / change[-1], profile.points)
        return float(low) if left is None else left, float(high) if right is None else right

    @property
    def norm(self) -> float:
        """The L2 norm of its distance from the nearer end state; between two walls, from zero."""
        return norm_of(self._found)

    def profile(self, x: Any, y: Any = None) -> dict[str, Array]:
        """Each unknown at the points x; on a cylinder, with shape (len(x), len(y))."""
        transverse = self._found.steady.transverse
        values = self._found.profile(arguments.sequence("x", x).real)
        if isinstance(transverse, Fourier):
            if y is None:
                raise InputError("A wave on a cylinder needs points in y too: profile(x, y).")
            basis = transverse.basis(arguments.sequence("y", y).real)
            values = values.reshape(len(values), -1, transverse.size) @ basis.T
        return self.equations.named(values.swapaxes(0, 1))

    def system(
        self,
        *,
        xi: Any = 0.0,
        mode: int | None = None,
        form: str = "auto",
        coordinate: str = "auto",
        weight: Any = 0.0,
    ) -> SystemOfWave:
        """The eigenvalue problem for perturbations exp(lam t + i xi y), or exp(... + i xi . (y, z)).

        For a conservation law, `form` is "flux", "integrated" or "balanced", and `coordinate` is
        "eulerian" or "lagrangian". `weight` is as in `System`.

        A radial wave has a system for each angular `mode`. Without one it is that of mode 0, and its
        `stability` is that of all modes.
        """
        if self.radial:
            others = {"xi": xi, "form": form, "coordinate": coordinate, "weight": weight}
            with single_threaded_blas():
                return radial_system(self._found, checked_mode(mode, others))
        with about("mode"):
            if mode is not None:
                raise InputError("An angular mode needs a radial wave, as in Wave(pde, radial=2).")
        with about("xi"):
            given = [arguments.real("xi", value) for value in np.ravel(np.array(xi, object))]
            if (
                len(given) > 2
                or any(given[self.equations.operator.dimension - 1 :])
                or any(given)
                and self.period
            ):
                raise InputError(
                    "xi needs a planar wave, and equations with a transverse direction for each entry."
                )
        with about("coordinate"):
            choose("coordinate", coordinate, dict.fromkeys(["auto", "eulerian", "lagrangian"]))

        def build(found: Found, xi: Any, form: str) -> WaveSystem:
            linearisation = self._linearise(found, xi, form)
            with about("coordinate"):
                if coordinate == "lagrangian" and linearisation.stretch() is None:
                    raise InputError(
                        "A pseudo-Lagrangian x needs a shock with hyperbolic modes that cross it."
                    )
            with about("weight"):
                return WaveSystem(
                    linearisation,
                    coordinate != "eulerian",
                    weight,
                    lambda: build(found.rougher, xi, form) if found.rougher else None,
                    found.frame.walls,
                )

        def planar(xi: float) -> WaveSystem:
            assert self._found.planar
            return build(self._found.planar, (xi, 0.0), "auto" if xi else form)

        with single_threaded_blas():
            system = build(self._found, (*given, 0.0, 0.0)[:2], form)
        if self._found.planar and isinstance(cylinder := self._found.steady.transverse, Fourier):
            system.facts = replace(system.facts, family=partial(wave_numbers, cylinder, planar))
        return system

    def continued(self, *changes: Mapping[str, float], **parameters: float) -> Self:
        """The wave at other values of the parameters, followed there in steps.

        Names that Python does not tell apart as keywords, such as ε and ϵ, go in a dictionary.
        """
        named = ChainMap(from_keywords(parameters, self.parameters), *map(dict, changes))
        start, target = self.parameters, self._changed(named)
        wave, done, step = copy.copy(self), 0.0, 1.0
        if all(start[name] == target[name] for name in self._used):
            wave.parameters, done = target, 1.0
        while done < 1:
            ahead = min(done + step, 1.0)
            values = {name: (1 - ahead) * start[name] + ahead * target[name] for name in start}
            values |= {name: start[name] for name in start if start[name] == target[name]}
            try:
                found = self._find(values, wave._found)
            except (ConvergenceError, InputError) as error:
                step /= 2
                if step < _SHORTEST_STEP or self._specification.formula:
                    at = ", ".join(
                        f"{name} = {value:.6g}"
                        for name, value in values.items()
                        if value != start[name]
                    )
                    moved = [name for name in start if start[name] != target[name]]
                    hint = f' If the branch turns back there, arc("{moved[0]}") follows it round the fold.'
                    hint *= not self._specification.formula
                    error.args = (f"Following the wave stopped at {at}. {error}{hint}",)
                    raise
                continue
            wave, done, step = self._with(values, found), ahead, 1.5 * step
        return wave

    def branch(self, name: str, values: Iterable[float]) -> Iterator[Self]:
        """The wave at each value of one parameter, each continued from the one before."""
        wave = self
        for value in values:
            wave = wave.continued({name: value})
            yield wave

    @arguments.checks_keywords("An arc has no option")
    def arc(
        self,
        name: str,
        *,
        direction: int | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        folds: int | None = None,
        steps: int | None = None,
        step: float = 0.25,
    ) -> Arc[Self]:
        """The waves along the branch on which one parameter varies, through its folds.

        The first is this wave. Each fold is among them, with `is_fold` set. Once they have run out,
        the `end` and the `reason` of the result say why.

        direction
            1 if the parameter is to rise at first, and -1 if it is to fall. By default it rises,
            unless it starts on the upper bound.
        bounds
            (low, high), of which either may be None. The last wave lies on the bound that is reached.
        folds, steps
            Stop at this fold, or after this many steps. The default is 200 steps for each fold.
        step
            The longest step, as a part of the size of each unknown and of the parameter.
        """
        require_declared("There is no parameter", [str(name)], self.parameters)
        course = Course.checked(
            str(name),
            self.parameters[str(name)],
            direction=direction,
            bounds=bounds,
            folds=folds,
            steps=steps,
            step=step,
        )

        def make(found: Found, is_fold: bool) -> Any:
            values = zip(self.parameters, found.steady.parameters.tolist(), strict=False)
            return self._with(dict(values), found, is_fold)

        # A parameter that the profile does not depend on may have changed since it was found.
        found = self._found
        if found.steady.parameters[: len(self.parameters)].tolist() != [*self.parameters.values()]:
            found = self._find(self.parameters, found)
        return Arc(self._specification, found, course, make)

    def description(self) -> str:
        """Text that changes if the equations or the description of the wave do."""
        return repr([self.equations.operator.expressions, self._specification.given])

    def _find(self, parameters: Mapping[str, float], neighbour: Found | None) -> Found:
        with single_threaded_blas():
            finder = Finder(self._specification, np.array(list(parameters.values())))
            try:
                return finder.find(neighbour)
            except ProfileError:
                if self._specification.has_walls and not neighbour:  # too many conditions?
                    guess = finder.guessed()
                    with suppress(np.linalg.LinAlgError):
                        require_enough(
                            self._linearise(guess, (0.0, 0.0), "auto"), guess.frame.walls
                        )
                raise

    def _with(self, parameters: dict[str, float], found: Found, is_fold: bool = False) -> Self:
        wave = copy.copy(self)
        wave.parameters, wave._found, wave.is_fold = parameters, found, is_fold
        return wave

    def _changed(self, changes: Mapping[str, float]) -> dict[str, float]:
        require_declared("There is no parameter", map(str, changes), self.parameters)
        return self.parameters | {
            str(name): arguments.real(str(name), v) for name, v in changes.items()
        }

    def _state(self, index: int) -> dict[str, Any]:
        means = self._found.ends[index][:: self._found.steady.transverse.size]
        return self.equations.named(means.tolist())

    def _linearise(self, found: Found, xi: Any, form: str) -> Linearisation:
        steady = found.steady
        if isinstance(steady.transverse, Planar):
            steady = replace(steady, transverse=Planar(xi))
        if isinstance(self.equations, ConservationLaw):
            with about("form"):
                if any(found.frame.walls) and form in ("integrated", "balanced"):
                    raise InputError(f'The {form} form belongs to a shock. At a wall, use "flux".')
            # If the wave depends on y, integrating would make A quadratic in lambda.
            has_y = isinstance(steady.transverse, Fourier) and not found.planar
            is_flux = form == "auto" and (has_y or any(found.frame.walls))
            return Shock(steady, found.profile, xi, "flux" if is_flux else form)
        with about("form"):
            if form != "auto":
                raise InputError("The flux forms belong to a conservation law, and this is a PDE.")
        return Evolution(steady, found.profile)
