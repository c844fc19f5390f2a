"""Tables on standard output; progress and errors on standard error."""

import argparse
import math
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, Self

from bvevans.casefile.case import Case
from bvevans.errors import show
from bvevans.parallel import Ranks, launched_ranks
from bvevans.plots import figures
from bvevans.support import files
from bvevans.support.textfile import printable


def is_leader() -> bool:
    """Under MPI, one rank prints and writes."""
    return launched_ranks() == 1 or Ranks.world().rank == 0


class ProgressLine:
    """Silent for short work. A terminal gets one line, rewritten; a log gets a line now and then."""

    def __init__(self, quiet: bool, unit: str = "values of D") -> None:
        self._terminal, self._unit, self._width = sys.stderr.isatty(), unit, 0
        self._start = time.monotonic()
        self._due = (
            math.inf if quiet or not is_leader() else self._start + (0.7 if self._terminal else 2.0)
        )

    def __call__(self, stage: str, done: float) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        line = f"{printable(stage)}: {int(done)} {self._unit}, {now - self._start:.0f} s"
        if self._terminal:
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width, self._due = len(line), now + 0.2
        else:
            print(line, file=sys.stderr, flush=True)
            self._due = now + 10

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)


def say(text: object = "") -> None:
    if not is_leader():
        return
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))


def complain(message: object) -> None:
    print(f"bvevans: {printable(message)}", file=sys.stderr)


def table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 0) -> str:
    """Columns are set right, except for the first `left`."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in (header, *rows)
    ]
    return "\n".join("  " + line.rstrip() for line in lines)


def heading(case: Case) -> str:
    values = ", ".join(f"{name} = {show(value)}" for name, value in case.parameters.items())
    return f"{case.title} ({values})" if values else case.title


def deliver(args: argparse.Namespace, data: Any, text: str, figure: Callable[[], Any]) -> None:
    """Print first: a file that cannot be written must not cost the answer."""
    say(files.to_json(data) if args.json else text)
    args.answered = True
    if args.output and is_leader():
        sys.stdout.flush()
        files.write_bytes(args.output, f"{files.to_json(data)}\n".encode())
    if args.figure and is_leader():
        figures.save(figure(), args.figure)
