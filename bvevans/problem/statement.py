"""An equation and its ends, in the form that the methods work on."""

from dataclasses import dataclass
from typing import Any, Protocol

from bvevans.problem.chart import Chart
from bvevans.problem.ends import Wall
from bvevans.problem.sampling import Sampler
from bvevans.problem.singular.tail import Tail
from bvevans.support.arguments import Array


class Cut(Protocol):
    """A singular end that a wall stands in for."""

    def wall(self, radius: float, *, whole: bool = False) -> Wall:
        """One that holds for all |lambda| up to the radius. If `whole`, it hides little of a solution."""

    def shown(self, radius: float) -> float:
        """How far out a solution with the whole wall is right."""


@dataclass(frozen=True, kw_only=True)
class Statement:
    """The first fields are the options of `System`, in the coordinate of the `chart`.

    Each of the last three has an entry for the left and for the right end. `regular` holds the
    conditions at a regular singular point, where the bound is infinite. At a cut, the wall and
    the bound are those for lambda near 0. At an algebraic tail the bound is where its fit begins.
    """

    sampler: Sampler
    bounds: tuple[float, float]
    walls: tuple[Wall | None, ...]
    point: float | None
    jumps: Array
    weights: list[float]
    limits: tuple[Any, Any]
    rates: list[float | None]
    has_domain: bool
    is_smooth: bool
    is_resolved: bool
    is_cheap: bool  # the user's function takes many x at once
    chart: Chart = Chart()
    regular: tuple[Wall | None, ...] = None, None
    cuts: tuple[Cut | None, ...] = None, None
    tails: tuple[Tail | None, ...] = None, None
