"""One map over threads, local processes and MPI ranks."""

from bvevans.parallel.interface import Pool
from bvevans.parallel.mpi import Ranks, launched_ranks
from bvevans.parallel.processes import Processes
from bvevans.parallel.threads import Threads, core_count, single_threaded_blas

__all__ = [
    "Pool",
    "Processes",
    "Ranks",
    "Threads",
    "core_count",
    "launched_ranks",
    "single_threaded_blas",
]
