"""Where an arc is to go and when it is to stop, as the user says it, checked."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bvevans.errors import InputError, about
from bvevans.support import arguments
from bvevans.waves.equations.switches import jump_gauges
from bvevans.waves.profiles.specification import Specification

_STEPS_A_FOLD = 200  # the limit, if none is given


@dataclass(frozen=True, kw_only=True)
class Course:
    """The options of `Wave.arc`."""

    name: str
    direction: int
    bounds: tuple[float, float]
    folds: int | None
    steps: int
    step: float

    @classmethod
    def checked(cls, name: str, start: float, **given: Any) -> Self:
        with about("bounds"):
            ends = (
                arguments.pair("bounds", given["bounds"])
                if given["bounds"] is not None
                else (None, None)
            )
            low, high = (
                limit if end is None or end == limit else arguments.real("Each bound", end)
                for end, limit in zip(ends, (-np.inf, np.inf), strict=True)
            )
            if not low <= start <= high or low == high:
                raise InputError(
                    f"The bounds must be (low, high) with {name} = {start:g} between them, not "
                    f"({low:g}, {high:g}). Widen them, or first continue the wave to within them."
                )
        with about("direction"):
            direction = given["direction"]
            if direction is None:
                direction = -1 if start == high else 1
            if isinstance(direction, bool) or direction not in (1, -1):
                raise InputError(
                    f"direction is 1 for {name} to rise at first, or -1 for it to fall, not {direction!r}."
                )
            if start == (high if direction > 0 else low):
                raise InputError(f"That direction leaves the bounds at once. Give {-direction}.")
        limits = {}
        for key in ("folds", "steps"):
            with about(key):
                limits[key] = None if given[key] is None else arguments.integer(key, given[key], 1)
        with about("step"):
            if (step := arguments.positive("step", given["step"])) > 1:
                raise InputError(
                    f"step is a part of the size of the wave, so it is at most 1, not {step:g}."
                )
        folds = limits["folds"]
        steps = limits["steps"] or _STEPS_A_FOLD * (folds or 1)
        return cls(
            name=name,
            direction=int(direction),
            bounds=(low, high),
            folds=folds,
            steps=steps,
            step=step,
        )


def require_followable(specification: Specification, name: str) -> None:
    if specification.formula:
        with about("formula"):
            raise InputError(
                "A formula gives one wave for each value of the parameters, so it has no folds. "
                "Give it as the guess instead, or follow it with a list of values."
            )
    equations = specification.equations
    for gauge in jump_gauges(equations.operator.expressions):
        moves = name in map(str, gauge.free_symbols) and gauge.has(equations.vocabulary.x)
        if moves and not equations.vocabulary.jets_in(gauge):
            raise InputError(
                f"{name} moves a jump of the coefficients, which an arc cannot follow. "
                "Shift or scale x so that the jump stays in place, or smooth it with tanh."
            )
