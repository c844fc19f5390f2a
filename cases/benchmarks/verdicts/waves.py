"""A travelling wave as text, which can be given new unknowns and units and then be built."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import bvevans as bv
from cases.benchmarks.verdicts.chance import Chance
from cases.benchmarks.verdicts.disguise import Units, inverse, mixing


@dataclass(frozen=True)
class Field:
    """An unknown u with u_t = rhs (or u_tt), or in a conservation law u_t + rhs_x = viscous_x."""

    name: str
    rhs: str
    shape: str = "0"
    ends: tuple[float, float] = (0, 0)
    x_order: int = 2
    t_order: int = 1
    viscous: str | None = None
    positive: bool = False  # it is raised to a fractional power, so it must not become a difference


@dataclass(frozen=True)
class Model:
    name: str
    fields: tuple[Field, ...]
    speed: float = 0.0
    eigenvalues: tuple[complex, ...] = ()  # these include all that are unstable
    profile: str | None = "formula"  # or "guess", or None for the end states alone
    speed_error: float = 0.0  # if not 0, the speed is to be found from a guess that is this far off
    well: tuple[str, float] = ("", 0.0)  # what equals sech(k x)^2 along the wave, and k
    neutral: bool = False  # it may have imaginary eigenvalues other than 0

    @property
    def size(self) -> int:
        return len(self.fields)

    def guessed(self, rng: Chance, *, free_speed: bool = False) -> "Model":
        """Half of the time, with only a rough profile: too wide or narrow, or none for a front."""
        if rng.happens(0.5):
            return self
        error = rng.sign() * rng.between(0.02, 0.1) * free_speed
        is_front = any(field.ends[0] != field.ends[1] for field in self.fields)
        if is_front and self.size == 1 and rng.happens(0.4):
            return replace(self, profile=None, speed_error=error)
        stretch, height = rng.between(0.85, 1.15), 1 if is_front else rng.between(0.95, 1.1)
        shapes = (re.sub(r"\bx\b", f"({stretch}*x)", field.shape) for field in self.fields)
        fields = tuple(
            replace(field, shape=combination([height], [shape]))
            for field, shape in zip(self.fields, shapes, strict=True)
        )
        return replace(self, fields=fields, profile="guess", speed_error=error)

    def mixing(self, rng: Chance) -> np.ndarray:
        """As full as it can be while the highest derivatives stay determined."""

        def allowed(row: int, column: int) -> bool:
            old, new = self.fields[row], self.fields[column]
            return not old.positive and new.x_order >= old.x_order and new.t_order == old.t_order

        return mixing(rng, self.size, allowed)

    def subject(self, mixed: np.ndarray, units: Units) -> bv.Wave:
        kind, equations, wave = self._arguments(mixed, units)
        return bv.Wave(getattr(bv, kind)(**equations), **wave)

    def describe(self, mixed: np.ndarray, units: Units) -> str:
        """The call that `subject` makes."""
        kind, *groups = self._arguments(mixed, units)
        inner, outer = (",\n    ".join(f"{k}={v!r}" for k, v in g.items()) for g in groups)
        return f"bv.Wave(bv.{kind}(\n    {inner}),\n    {outer})"

    def _arguments(self, mixed: np.ndarray, units: Units) -> tuple[str, dict, dict]:
        names, sizes = [field.name for field in self.fields], np.array(units.sizes)
        to_old, to_new = mixed / sizes, sizes[:, None] * inverse(mixed)

        def rewrite(match: re.Match) -> str:
            name, suffix = match[1], match[2] or ""
            if name == "x" and units.is_odd:
                return f"((x - ({units.shift * units.length!r}))/{units.length!r})"
            if name == "dx" and units.is_odd:
                return f"{units.length!r}*dx"
            if name not in names:
                return match[0]
            factor = units.time ** suffix.count("t") * units.length ** suffix.count("x")
            text = combination(factor * to_old[names.index(name)], [n + suffix for n in names])
            return text if text == match[0] else f"({text})"

        def rows(key: str, factors: Any = 1.0) -> list[str]:
            texts = (getattr(field, key) for field in self.fields)
            new = [re.sub(r"\b([a-z]+)(_[tx]+)?\b", rewrite, text) for text in texts]
            return [combination(row, new) for row in to_new * np.reshape(factors, (-1, 1))]

        velocity = units.length / units.time
        ends = (to_new @ np.array([field.ends for field in self.fields])).T.tolist()
        wave: dict[str, Any] = {
            side: dict(zip(names, state, strict=True))
            for side, state in zip(("left", "right"), ends, strict=True)
        }
        wave["speed_guess" if self.speed_error else "speed"] = velocity * (
            self.speed + self.speed_error
        )
        if self.profile:
            wave[self.profile] = dict(zip(names, rows("shape"), strict=True))
        if self.fields[0].viscous is not None:
            law = {"fluxes": [rows("rhs", velocity)], "viscous_fluxes": [rows("viscous", velocity)]}
            return "ConservationLaw", {"unknowns": names, **law}, wave
        sides = rows("rhs", [units.time**-field.t_order for field in self.fields])
        equations = [
            f"{field.name}_{'t' * field.t_order} = {side}"
            for field, side in zip(self.fields, sides, strict=True)
        ]
        return "PDE", {"equations": equations, "unknowns": names}, wave


def combination(weights: Iterable[float], texts: Iterable[str]) -> str:
    terms = [(float(w), text) for w, text in zip(weights, texts, strict=True) if w and text != "0"]
    if len(terms) == 1 and terms[0][0] == 1:
        return terms[0][1]
    written = (f"{w!r}*{text if text.isidentifier() else f'({text})'}" for w, text in terms)
    return " + ".join(written).replace("+ -", "- ") or "0"
