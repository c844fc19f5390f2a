"""The verdict on a draw, held against the truth."""

from collections.abc import Iterable
from dataclasses import dataclass

import bvevans as bv
from cases.benchmarks.verdicts.draw import Draw

RIGHT, UNDECIDED = "right", "undecided"
WRONG = ("wrong verdict", "missed", "spurious", "wrong value")
TOLERANCE = 1e-6  # of |lambda| or the natural rate; a hundred times the default `tol`


@dataclass(frozen=True)
class Outcome:
    kind: str
    message: str
    family: str
    title: str

    def __str__(self) -> str:
        return f"{self.title} | {self.kind}: {self.message}"


def outcome(seed: int) -> Outcome:
    draw = Draw.from_seed(seed)
    kind, message = examine(draw)
    return Outcome(kind, " ".join(message.split()), draw.family, draw.title)


def examine(draw: Draw) -> tuple[str, str]:
    """The kind of outcome, and a message."""
    try:
        result = bv.stability(draw.subject(), workers=1)
    except bv.EvansError as error:
        return UNDECIDED, f"{type(error).__name__}: {error}"
    except Exception as error:  # one crash must not end a long run
        return UNDECIDED, f"crashed with {type(error).__name__}: {error}"
    if result.verdict == UNDECIDED:
        return UNDECIDED, result.reason
    kind = compare(draw, result.verdict, result.unstable)
    found, truth = _listed(result.unstable), _listed(draw.unstable)
    return kind, f"{result.verdict} {found}, and the truth is {draw.verdict} {truth}"


def compare(draw: Draw, verdict: str, unstable: Iterable[complex]) -> str:
    found, truth = list(unstable), draw.unstable
    if verdict != draw.verdict:
        return "wrong verdict"
    if len(found) != len(truth):
        return "missed" if len(found) < len(truth) else "spurious"
    for exact in truth:
        nearest = min(found, key=lambda value: abs(value - exact))
        found.remove(nearest)
        error = nearest - exact
        allowed = TOLERANCE * max(abs(exact), draw.rate)
        if not (abs(error) <= allowed and abs(error.real) <= exact.real / 2):
            return "wrong value"
    return RIGHT


def _listed(values: Iterable[complex]) -> str:
    return "[" + ", ".join(f"{complex(value):.9g}" for value in values) + "]"
