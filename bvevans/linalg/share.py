"""Which intervals of a banded system this process holds."""

from dataclasses import dataclass
from typing import Any

from bvevans.parallel import Ranks


@dataclass(frozen=True)
class Share:
    """All of them, unless the system is spread over `ranks`."""

    ranks: Ranks | None = None

    @property
    def rank(self) -> int:
        return self.ranks.rank if self.ranks else 0

    @property
    def count(self) -> int:
        return self.ranks.count if self.ranks else 1

    def cuts(self, intervals: int) -> list[int]:
        return [intervals * rank // self.count for rank in range(self.count + 1)]

    def own(self, intervals: int) -> slice:
        return slice(*self.cuts(intervals)[self.rank : self.rank + 2])

    def gather(self, value: Any) -> list[Any]:
        """That of each process, in order."""
        return self.ranks.gather(value) if self.ranks else [value]


WHOLE = Share()
