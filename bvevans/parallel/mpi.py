"""A map over MPI ranks. Every rank runs the same program, makes the same calls, and computes."""

import importlib.util
import os
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from bvevans.errors import InputError, ResourceError
from bvevans.parallel.interface import Item, Listener, Pool, Result, attempt

_STEP = "SLURM_STEP_NUM_TASKS"
_SIZES = "OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", _STEP
_OF_MPIEXEC = "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"
_WIRED = "PMI_SIZE", "PMI_RANK", "PMIX_RANK"
_EAGER_BYTES = 3000  # a longer message may not move unless its sender waits for it
_PATIENCE = 3.0  # seconds that a rank with an error waits for the others to have it too
_PAUSE = 2e-4  # seconds between looks for a message: short against any item, yet no spinning
_LEADER_PAUSES = 5e-4, 0.02  # the least and the most; longer, since each look interrupts its work


def launched_ranks() -> int:
    """As the launcher says, so that a serial run never imports MPI.

    Slurm counts the tasks of a step whether or not they are one MPI job. They can be one only if it has
    also given them PMI or PMIx, and some sites do that for every step.
    """
    if os.environ.get("BVEVANS_MPI") == "0":
        return 1
    is_bare = _STEP in os.environ and not any(name in os.environ for name in _OF_MPIEXEC)
    if is_bare and not (any(name in os.environ for name in _WIRED) and _has_mpi4py()):
        return 1
    return next(
        (int(os.environ[name]) for name in _SIZES if os.environ.get(name, "").isdecimal()), 1
    )


def _has_mpi4py() -> bool:
    try:
        return importlib.util.find_spec("mpi4py") is not None
    except (ImportError, ValueError):
        return False


class Ranks(Pool):
    @staticmethod
    @cache
    def world() -> "Ranks":
        return Ranks()

    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise ResourceError(
                f"MPI is not available ({error}). To install it: apt-get install libopenmpi-dev "
                "openmpi-bin, then pip install mpi4py. If the tasks are independent, set BVEVANS_MPI=0."
            ) from error
        self._mpi, self.comm, self._alarm = MPI, MPI.COMM_WORLD.Dup(), MPI.COMM_WORLD.Dup()
        self.rank, self.count = self.comm.rank, self.comm.size
        if self.count < launched_ranks() or MPI.Query_thread() < MPI.THREAD_SERIALIZED:
            raise ResourceError(
                "mpi4py is not built for the MPI that launched this job, or that MPI has no support "
                "for threads. Reinstall mpi4py with that MPI's mpicc on the path."
            )
        if self.count > 1:
            usual = sys.excepthook
            sys.excepthook = lambda *error: self.fail(lambda: usual(*error), 1)

    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        finished: Listener | None = None,
    ) -> list[Result]:
        """Rank r starts with item r, so that successive maps find what it has cached."""
        if len(items) <= self.count and not finished:
            return self._one_each(function, items)
        if self.rank == 0:
            return self.on_leader(_Leader(self.comm, function, items, finished).run)
        sending = self._mpi.REQUEST_NULL
        while (index := self._receive()) is not None:
            message = pickle.dumps((index, *attempt(function, items[index])))
            _wait(sending)
            sending = self.comm.isend(message, 0)
            if len(message) > _EAGER_BYTES:
                _wait(sending)
        _wait(sending)
        return self.on_leader(list)

    def on_leader(self, function: Callable[[], Result]) -> Result:
        outcome = attempt(function) if self.rank == 0 else None
        _wait(self.comm.Ibarrier())
        result, error = self.comm.bcast(outcome)
        if error:
            raise error
        return result

    def gather(self, value: Any) -> list[Any]:
        return self.comm.allgather(value)

    def require_same(self, key: Any) -> None:
        if any(other != key for other in self.gather(key)):
            raise InputError(
                "The MPI ranks are not working on the same problem. Make the same calls on each, on "
                "nodes of one kind, or pass workers=1 to let each rank work alone."
            )

    def fail(self, report: Callable[[], object], status: int) -> None:
        """Report an error once if all ranks have it. Otherwise report it here, and end the job."""
        together = _wait(self._alarm.Ibarrier(), _PATIENCE)
        if self.rank == 0 or not together:
            report()
            sys.stdout.flush()
            sys.stderr.flush()
        if not together:
            self.comm.Abort(status)
        self._alarm.Barrier()  # a rank that exits first could have the leader killed before it spoke

    def _one_each(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """With nothing to hand out, the results need not pass through the leader."""
        outcome = attempt(function, items[self.rank]) if self.rank < len(items) else None
        _wait(self.comm.Ibarrier())
        outcomes = self.gather(outcome)[: len(items)]
        for _, error in outcomes:
            if error:
                raise error
        return [result for result, _ in outcomes]

    def _receive(self) -> Any:
        while not self.comm.iprobe(0):
            time.sleep(_PAUSE)
        return self.comm.recv(source=0)


class _Leader:
    """Rank 0 computes like the others, while a thread of its own answers them.

    That thread has to wait for the interpreter. So until the items run short, each rank is sent
    its next one in advance.
    """

    def __init__(
        self,
        comm: Any,
        function: Callable[[Any], Any],
        items: Sequence[Any],
        finished: Listener | None,
    ) -> None:
        self._comm, self._function, self._items, self._finished = comm, function, items, finished
        self._waiting = deque(range(len(items)))
        self._unanswered = dict.fromkeys(range(1, comm.size), 0)  # of the ranks still at work
        self._results: dict[int, Any] = {}
        self._error: Exception | None = None
        self._lock = threading.Lock()

    def run(self) -> list[Any]:
        index = self._next()
        for ahead in (0, 1):
            for rank in list(self._unanswered):
                self._supply(rank, ahead)
        server = threading.Thread(target=self._serve, daemon=True)
        server.start()
        while index is not None:
            self._take(index, *attempt(self._function, self._items[index]))
            index = self._next()
        server.join()
        if self._error:
            raise self._error
        return [self._results[index] for index in range(len(self._items))]

    def _serve(self) -> None:
        from mpi4py import MPI

        status = MPI.Status()
        while self._unanswered:
            since = time.monotonic()
            while not self._comm.iprobe(status=status):
                # Each look interrupts the computing, so they become rarer while nothing arrives.
                least, most = _LEADER_PAUSES
                time.sleep(min(least + (time.monotonic() - since) / 3, most))
            done, result, error = pickle.loads(self._comm.recv(source=status.source))
            self._unanswered[status.source] -= 1
            if error:
                self._waiting.clear()
            self._supply(status.source, 1)  # first, so that it does not wait for the disk
            self._take(done, result, error)

    def _supply(self, rank: int, ahead: int) -> None:
        """Send it items, or None if it has none and there are no more."""
        plenty = len(self._waiting) > 2 * self._comm.size
        while self._unanswered[rank] <= ahead * plenty and (index := self._next()) is not None:
            self._comm.send(index, rank)
            self._unanswered[rank] += 1
        if not self._unanswered[rank]:
            self._comm.send(None, rank)
            del self._unanswered[rank]

    def _next(self) -> int | None:
        try:
            return None if self._error else self._waiting.popleft()
        except IndexError:
            return None

    def _take(self, index: int, result: Any, error: Exception | None) -> None:
        with self._lock:
            self._results[index] = result
            if self._finished and not error:
                error = attempt(self._finished, index, result)[1]
            self._error = self._error or error


def _wait(request: Any, patience: float = float("inf")) -> bool:
    """Without spinning, which would take a core from a rank that is still at work."""
    deadline = time.monotonic() + patience
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(_PAUSE)
    return True
