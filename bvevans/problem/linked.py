"""Conditions that join the two ends of an interval.

Folding the interval at its middle separates them. Z(s) = (W(s), W(a + b - s)) has both ends at
s = a, where the conditions are a wall, and its two halves agree at the fold, which is another.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bvevans.errors import InputError, show
from bvevans.problem.chart import Chart
from bvevans.problem.ends import Wall, rows_at
from bvevans.problem.sampling import Sampler
from bvevans.problem.site import foothold
from bvevans.problem.statement import Statement
from bvevans.support import arguments
from bvevans.support.arguments import Array

_ROUND_OFF = 1e-14
_PERIODIC = 1e-5  # of an entry of A; six digits of a wavelength leave less
_GOLDEN = 0.6180339887  # its multiples avoid the round fractions, where A may jump


@dataclass(frozen=True, eq=False)
class Linked:
    """The conditions rows @ concatenate([W(a), W(b)]) = 0 on the interval from a to b. `rows` is an
    (n, 2n) array, or a function rows(lam) that returns one and is analytic in lam."""

    a: float
    b: float
    rows: Any

    def __post_init__(self) -> None:
        a, b = arguments.interval("(a, b)", (self.a, self.b))
        object.__setattr__(self, "a", a)
        object.__setattr__(self, "b", b)

    def conditions(self, lam: complex, n: int) -> Array:
        rows = rows_at(self.rows, lam, "the linked ends")
        if rows.shape != (n, 2 * n) or not np.isfinite(rows).all():
            raise InputError(
                f"Linked ends need {n} finite rows of length {2 * n}, first for W(a) and then for "
                f"W(b); at lambda = {show(lam)} they have shape {rows.shape}"
                f"{'' if np.isfinite(rows).all() else ', not finite'}."
            )
        return rows


@dataclass(frozen=True, eq=False)
class Periodic(Linked):
    """W(b) = exp(i bloch b) W(0)."""

    bloch: float | None = None

    @classmethod
    def of(cls, wavelength: float | None, bloch: float | None) -> "Periodic":
        if wavelength is None:
            raise InputError("A Bloch number needs a periodic system. Give its wavelength.")
        bloch = bloch if bloch is None else arguments.real("bloch", bloch)
        return cls(0.0, arguments.positive("wavelength", wavelength), None, bloch)

    def conditions(self, lam: complex, n: int) -> Array:
        factor = np.exp(1j * (self.bloch or 0) * self.b)
        factor = factor.real if abs(factor.imag) < _ROUND_OFF else factor
        return np.hstack([-factor * np.eye(n), np.eye(n)])

    def require_period(self, sampler: Sampler) -> None:
        """An A that has no value beyond one wavelength is taken at its word."""
        x = self.b * (np.arange(1, 12) * _GOLDEN % 1)
        own, next_one = (sampler.glance(x + s, sampler.probes[0], None) for s in (0, self.b))
        with np.errstate(invalid="ignore"):
            apart = np.abs(own - next_one) > _PERIODIC * np.abs(own).max(axis=0) + _ROUND_OFF
        if apart.any():
            raise InputError(
                f"A does not repeat after the wavelength {self.b:.10g}: it differs at x = "
                f"{x[apart.any(axis=(1, 2, 3))][0]:.4g}. Give the wavelength to more digits, or write A "
                "in x % wavelength."
            )


@dataclass(frozen=True)
class Fold(Chart):
    a: float
    b: float

    def mirrored(self, s: Any) -> Any:
        return self.b - (s - self.a)

    def coordinate(self, x: Any) -> Any:
        return np.minimum(x, self.mirrored(x))

    def interval(self, left: float, right: float) -> tuple[float, float]:
        return self.a, self.b

    def solution(self, s: Array, states: Array) -> tuple[Array, Array]:
        first, second = np.hsplit(states, 2)
        return np.append(s, self.mirrored(s[-2::-1])), np.vstack([first, second[-2::-1]])


def folded(statement: Statement, linked: Linked) -> Statement:
    user, fold, middle = statement.sampler, Fold(linked.a, linked.b), (linked.a + linked.b) / 2
    foothold(user, (linked.a + middle) / 2, statement.bounds)
    n = user.size
    if isinstance(linked, Periodic):
        linked.require_period(user)
    rows = partial(linked.conditions, n=n) if callable(linked.rows) else linked.conditions(0j, n)
    point = None if statement.point is None else float(fold.coordinate(statement.point))
    if point is not None and point >= middle:
        raise InputError(
            f"Linked ends cannot be matched at the very middle, x = {middle:g}, where the interval "
            "is folded. Leave matching_point out, or move it."
        )
    return replace(
        statement,
        sampler=user.derived(partial(_doubled, user, fold)),
        bounds=(linked.a, middle),
        walls=(Wall(linked.a, rows), Wall(middle, np.hstack([np.eye(n), -np.eye(n)]))),
        point=point,
        jumps=fold.coordinate(statement.jumps),
        chart=fold,
    )


def _doubled(user: Sampler, fold: Fold, s: Array, lam: complex | None) -> Array:
    both, n = user.values(np.append(s, fold.mirrored(s)), lam), user.size
    doubled = np.zeros((len(s), *both.shape[1:-2], 2 * n, 2 * n), both.dtype)
    doubled[..., :n, :n], doubled[..., n:, n:] = both[: len(s)], -both[len(s) :]
    return doubled
