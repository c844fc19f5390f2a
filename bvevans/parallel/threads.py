"""A map over threads. The work is in BLAS and LAPACK, which release the interpreter lock."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from bvevans.parallel.interface import Item, Listener, Pool, Result, in_turn
from bvevans.parallel.mpi import launched_ranks
from bvevans.support import arguments


def core_count(workers: object) -> int:
    """None asks for all the cores that this process may use, which is one under MPI."""
    if workers is not None:
        return arguments.integer("workers", workers, 1)
    if launched_ranks() > 1:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Threads(Pool):
    """A share of the cores."""

    count: int = 1
    _stop: threading.Event = field(default_factory=threading.Event)

    def shared(self, ways: int) -> "Threads":
        """What each of `ways` concurrent tasks may use."""
        return replace(self, count=max(1, self.count // ways))

    def checkpoint(self) -> None:
        """Long tasks call this, so that Ctrl-C or a failure elsewhere ends them soon."""
        if self._stop.is_set():
            raise CancelledError

    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        finished: Listener | None = None,
    ) -> list[Result]:
        if self.count == 1 or len(items) < 2:
            return in_turn(function, items, finished)
        with ThreadPoolExecutor(min(self.count, len(items))) as pool:
            futures = {pool.submit(function, item): index for index, item in enumerate(items)}
            try:
                for future in as_completed(futures):
                    result = future.result()
                    if finished:
                        finished(futures[future], result)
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
