"""The way back from the variables that the methods work in to the user's."""

from dataclasses import dataclass
from typing import Any

from bvevans.support.arguments import Array


@dataclass(frozen=True)
class Chart:
    """The methods solve for Z(s), and the user wrote W(x). Here the two are the same."""

    def position(self, s: Any) -> Any:
        """x at s."""
        return s

    def coordinate(self, x: Any) -> Any:
        """s at x."""
        return x

    def interval(self, left: float, right: float) -> tuple[float, float]:
        """The x that are covered from s = left to s = right."""
        return float(self.position(left)), float(self.position(right))

    def solution(self, s: Array, states: Array) -> tuple[Array, Array]:
        """x and W, from Z at increasing s."""
        return s, states
