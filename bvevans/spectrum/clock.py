"""A limit on the time of a search, kept by way of its reports of progress."""

import time
from collections.abc import Callable

from bvevans.errors import OutOfTime
from bvevans.parallel import Ranks


class Clock:
    """It passes the reports on. Under MPI the ranks must stop together, so they stop only in `check`."""

    def __init__(
        self, seconds: float, progress: Callable[[str, float], None] | None, ranks: Ranks | None
    ) -> None:
        self._seconds, self._progress, self._ranks = seconds, progress, ranks
        self._end = time.monotonic() + seconds

    def __call__(self, stage: str, done: float) -> None:
        if self._progress:
            self._progress(stage, done)
        if not self._ranks:
            self.check(stage)

    def check(self, stage: str) -> None:
        is_late = time.monotonic() > self._end
        if any(self._ranks.gather(is_late)) if self._ranks else is_late:
            raise OutOfTime(
                f"The time limit of {self._seconds:g} s ran out while {stage or 'starting'}."
            )
