"""What a pool of workers is."""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Map = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]  # as the built-in, to a list
Listener = Callable[[int, Any], None]  # the index of an item, and its result


class Pool(ABC):
    count: int

    @abstractmethod
    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        finished: Listener | None = None,
    ) -> list[Result]:
        """The results in order. Items go to workers as they fall free, and the first error is raised.

        `finished` hears of each result as it arrives, one at a time, in the leading process.
        The function is never pickled, so it may be any closure.
        """

    def map_parts(
        self, function: Callable[[Sequence[Item]], list[Result]], items: Sequence[Item]
    ) -> list[Result]:
        """For a function of a whole batch: each worker gets one part of the items."""
        size = max(1, -(-len(items) // self.count))
        parts = [items[start : start + size] for start in range(0, len(items), size)]
        return [result for part in self.map(function, parts) for result in part]

    def on_leader(self, function: Callable[[], Result]) -> Result:
        """Run this once for all the workers, as for anything that writes a file."""
        return function()


def in_turn(
    function: Callable[[Item], Result], items: Sequence[Item], finished: Listener | None
) -> list[Result]:
    results = []
    for index, item in enumerate(items):
        results.append(function(item))
        if finished:
            finished(index, results[-1])
    return results


def attempt(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Exception | None]:
    """The result or the error, in a form that can be sent to another process."""
    try:
        return function(*arguments), None
    except Exception as error:
        try:
            return None, pickle.loads(pickle.dumps(error))
        except Exception:
            return None, RuntimeError(f"{type(error).__name__}: {error}")
