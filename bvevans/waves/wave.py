"""A travelling wave of some equations: its profile, its speed, and its eigenvalue problem."""

import copy
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, Self

import numpy as np

from bvevans.errors import ConvergenceError, InputError, ProfileError
from bvevans.parallel import single_threaded_blas
from bvevans.support import arguments, display, export
from bvevans.support.arguments import Array
from bvevans.support.names import from_keywords, require_declared
from bvevans.waves.equations.kinds import Equations
from bvevans.waves.equations.transverse import Fourier
from bvevans.waves.interface import SystemOfWave
from bvevans.waves.inviscid.finder import Jump, find_jump
from bvevans.waves.periodic.finder import Train, find_train
from bvevans.waves.perturbations import Perturbation, linearised, system_of
from bvevans.waves.profiles.arc import Arc
from bvevans.waves.profiles.course import Course
from bvevans.waves.profiles.finder import Finder, Found
from bvevans.waves.profiles.measures import norm_of, sampled
from bvevans.waves.profiles.specification import FREQUENCIES, Specification
from bvevans.waves.walls import require_enough

_SHORTEST_STEP = 2.0**-10  # of the way to new parameters; a fold stops any step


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
    wavelength, wavelength_guess, mean
        For a wave that is periodic in x: its wavelength, or a guess if that is to be found; and the
        means of what the equations conserve, as {"h": 1}. It needs a `guess`, a `formula` or `data`.
    unit_length
        For a wave with a jump, an equation such as "Y = 1/2". The source is multiplied by the
        `source_factor` that makes it hold at a distance of 1 from the jump.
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
        wavelength: Any = None,
        wavelength_guess: Any = None,
        mean: Any = None,
        unit_length: str | None = None,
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
            wavelength=wavelength,
            wavelength_guess=wavelength_guess,
            mean=mean,
            unit_length=unit_length,
        )
        self._used = {
            str(symbol) for source in equations.vocabulary.sources for symbol in source.free_symbols
        } & set(self.parameters)
        self._found = self._find(self.parameters, None)
        self.is_fold = False  # true only for a wave that `arc` gave, where its branch turns back

    def __repr__(self) -> str:
        unknowns = ", ".join(self.equations.fields)
        return f"Wave({unknowns}; speed={self.speed:.10g}, residual={self.residual:.1e})"

    def _repr_html_(self) -> str:
        numbers = {
            key: getattr(self, key) for key in ("speed", "frequency", "wavelength", "period")
        }
        facts = {
            key: value for key, value in numbers.items() if value is not None
        } | self.parameters
        states = [(name, self.left[name], self.right[name]) for name in self.equations.fields]
        return (
            display.paragraph(
                "Wave.", f"From {self.strategy}, with a residual of {self.residual:.0e}."
            )
            + display.table(list(facts), [list(facts.values())])
            + display.table(
                ("unknown", "mean") if self.mean else ("unknown", "left", "right"),
                [own[: 2 if self.mean else 3] for own in states],
            )
        )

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
        """The end state; at a wall, the value there; for a periodic wave, the mean."""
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
    def wavelength(self) -> float | None:
        return self._found.wavelength if isinstance(self._found, Train) else None

    @property
    def mean(self) -> dict[str, Any] | None:
        """Of each unknown over a wavelength."""
        return self.left if self.wavelength else None

    @property
    def jump(self) -> tuple[dict[str, float], dict[str, float]] | None:
        """The states just left and just right of the jump, which is at x = 0."""
        if not isinstance(self._found, Jump):
            return None
        left, right = (self.equations.named(zone.inner.tolist()) for zone in self._found.zones)
        return left, right

    @property
    def source_factor(self) -> float:
        """What the source was multiplied by to meet `unit_length`."""
        return self._found.law.factor if isinstance(self._found, Jump) else 1.0

    @property
    def radial(self) -> int | None:
        """The dimension of a radial wave."""
        return self._specification.given.get("radial")

    @property
    def extent(self) -> tuple[float, float]:
        """The interval of x that holds all but a thousandth of the wave, or one wavelength."""
        return self._found.extent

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

    def save(self, path: export.FilePath, x: Any = None) -> None:
        """The profile, to a .csv, .npz or .mat file that `data` can read again.

        By default the points `x` resolve it, and reach out to where it has settled.
        """
        axes = {"x": sampled(self._found) if x is None else arguments.sequence("x", x).real}
        if isinstance(cylinder := self._found.steady.transverse, Fourier):
            axes["y"] = cylinder.y
        numbers = {"speed": self.speed, "wavelength": self.wavelength, **self.parameters}
        export.save(path, axes, self.profile(*axes.values()), numbers)

    def system(
        self,
        *,
        xi: Any = 0.0,
        mode: int | None = None,
        bloch: float | None = None,
        form: str = "auto",
        coordinate: str = "auto",
        weight: Any = 0.0,
    ) -> SystemOfWave:
        """The eigenvalue problem for perturbations exp(lam t + i xi y), or exp(... + i xi . (y, z)).

        For a conservation law, `form` is "flux", "integrated" or "balanced", and `coordinate` is
        "eulerian" or "lagrangian". `weight` is as in `System`.

        A radial wave has a system for each angular `mode`. Without one it is that of mode 0, and its
        `stability` is that of all modes. Likewise a periodic wave has one for each `bloch` number, at
        which perturbations gain the factor exp(i bloch wavelength) over a wavelength.
        """
        asked = Perturbation(
            xi=xi, mode=mode, bloch=bloch, form=form, coordinate=coordinate, weight=weight
        )
        with single_threaded_blas():
            return system_of(self._found, asked.checked(self._found))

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
                    hint *= not self._specification.formula and self._has_arcs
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
        if not self._has_arcs:
            raise InputError(
                "An arc cannot follow a periodic wave or one without viscosity. Use branch() or "
                "continued(), in a parameter in which it does not turn back."
            )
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
        source = getattr(self.equations, "source", None) or []
        return repr([self.equations.operator.expressions + source, self._specification.given])

    @property
    def _has_arcs(self) -> bool:
        return not (self._specification.is_inviscid or self._specification.is_periodic)

    def _find(self, parameters: Mapping[str, float], neighbour: Found | None) -> Found:
        given, values = self._specification, np.array(list(parameters.values()))
        with single_threaded_blas():
            if given.is_inviscid:
                return find_jump(given, values, neighbour)
            if given.is_periodic:
                return find_train(given, values, neighbour)
            finder = Finder(given, values)
            try:
                return finder.find(neighbour)
            except ProfileError:
                if given.has_walls and not neighbour:  # too many conditions?
                    guess = finder.guessed()
                    with suppress(np.linalg.LinAlgError):
                        require_enough(linearised(guess, (0.0, 0.0), "auto"), guess.frame.walls)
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
