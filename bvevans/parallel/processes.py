"""A map over forked processes, for work that the interpreter lock would serialise."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, cast

from bvevans.errors import ResourceError
from bvevans.parallel.interface import Item, Listener, Pool, Result, attempt, in_turn

# Elsewhere the system's libraries may not survive a fork.
CAN_FORK = sys.platform == "linux" and hasattr(os, "fork")


@dataclass(frozen=True)
class Processes(Pool):
    count: int

    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        finished: Listener | None = None,
    ) -> list[Result]:
        count = min(self.count, len(items))
        if count < 2 or not CAN_FORK or multiprocessing.current_process().daemon:
            return in_turn(function, items, finished)
        context, results = multiprocessing.get_context("fork"), dict[int, Result]()
        waiting, busy, workers = iter(range(len(items))), dict[Connection, int](), []

        def hand_out(pipe: Connection) -> None:
            if (index := next(waiting, None)) is not None:
                busy[pipe] = index
                pipe.send(index)

        try:
            for _ in range(count):
                ours, theirs = context.Pipe()
                arguments = function, items, theirs, [ours, *busy]
                workers.append(context.Process(target=_serve, args=arguments, daemon=True))
                # The only other threads are BLAS's, which are made to survive a fork.
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                    workers[-1].start()
                theirs.close()
                hand_out(ours)
            while busy:
                for pipe in cast(list[Connection], wait(list(busy))):
                    index = busy.pop(pipe)
                    results[index] = _receive(pipe)
                    hand_out(pipe)
                    if finished:
                        finished(index, results[index])
        finally:
            for worker in workers:
                worker.kill()
                worker.join()
        return [results[index] for index in range(len(items))]


def _receive(pipe: Connection) -> Any:
    try:
        result, error = pipe.recv()
    except (EOFError, OSError):
        raise ResourceError(
            "A worker process died, most likely for lack of memory. Use fewer workers."
        ) from None
    if error:
        raise error
    return result


def _serve(
    function: Callable[[Any], Any], items: Sequence[Any], pipe: Connection, others: list[Connection]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    for other in others:  # so that the pipe breaks, and this ends, if the parent is killed
        other.close()
    try:
        while True:
            pipe.send(attempt(function, items[pipe.recv()]))
    except (EOFError, OSError):
        os._exit(0)
