"""A map over threads. The work is in BLAS and LAPACK, which release the interpreter lock."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from bvevans import arguments

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count(workers: int | None) -> int:
    """None asks for all the cores that this process may use."""
    if workers is not None:
        return arguments.integer("workers", workers, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """A share of the cores."""

    count: int = 1
    _stop: threading.Event = field(default_factory=threading.Event)

    def shared(self, ways: int) -> "Workers":
        """What each of `ways` concurrent tasks may use."""
        return replace(self, count=max(1, self.count // ways))

    def checkpoint(self) -> None:
        """Long tasks call this, so that Ctrl-C or a failure elsewhere ends them soon."""
        if self._stop.is_set():
            raise CancelledError

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        if self.count == 1 or len(items) < 2:
            return [function(item) for item in items]
        with ThreadPoolExecutor(min(self.count, len(items))) as pool:
            futures = [pool.submit(function, item) for item in items]
            try:
                done, _ = wait(futures, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
            except BaseException:
                self._stop.set()
                pool.shutdown(cancel_futures=True)
                raise
        return [future.result() for future in futures]


@lru_cache(1)
def _controller(modules: int) -> ThreadpoolController:
    """Finding the libraries is slow, and only an import can bring a new one."""
    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Independent tasks use the cores better than BLAS does, and both at once oversubscribe."""
    with _controller(len(sys.modules)).limit(limits=1, user_api="blas"):
        yield
