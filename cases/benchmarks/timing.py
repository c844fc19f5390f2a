"""What the benchmarks share: CPU time on one thread, and peak memory in a process of its own."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits


def cpu_time(work: Callable[[], Any], budget: float = 3.0) -> tuple[float, Any]:
    """The median CPU seconds of `work`, repeated up to 21 times within `budget`, and its result."""
    times: list[float] = []
    with threadpool_limits(1):
        while len(times) < 21 and sum(times) < budget:
            start = time.process_time()
            result = work()
            times.append(time.process_time() - start)
    return sorted(times)[len(times) // 2], result


def in_turns(*measures: Callable[[], tuple], rounds: int = 3) -> list[tuple]:
    """The quickest outcome of each measure, whose first entry is its seconds.

    They take turns, so that a machine whose speed drifts favours none of them.
    """
    outcomes = [[measure() for measure in measures] for _ in range(rounds)]
    return [min(own, key=lambda outcome: outcome[0]) for own in zip(*outcomes, strict=True)]


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the peak resident memory of the process in MiB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = function(*arguments)  # getrusage would also count the parent's peak
    return result, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))
