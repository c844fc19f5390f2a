"""How much memory this process may still take, and refusing work that needs more."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

from bvevans.errors import ResourceError

_ALWAYS_THERE = 2**26  # bytes; less than the interpreter takes, so not worth asking the system


def available() -> float:
    """In bytes: the least of what the machine, the control group and the process limit allow."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        if found := re.search(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text()):
            limits.append(1024 * int(found[1]))
        if found := re.search(r"Max address space\s+(\d+)", Path("/proc/self/limits").read_text()):
            limits.append(int(found[1]))
        for group in re.findall(r"^0::/(.*)$", Path("/proc/self/cgroup").read_text(), re.MULTILINE):
            for folder in (Path(group), *Path(group).parents):  # a batch job's limit is further up
                with suppress(OSError, ValueError):
                    limits.append(int(("/sys/fs/cgroup" / folder / "memory.max").read_text()))
    return min(limits)


def require(needed: float, what: str, remedy: str) -> None:
    if needed > _ALWAYS_THERE and needed > (free := available()):
        raise ResourceError(
            f"{what} needs about {needed / 2**30:,.1f} GiB, and {free / 2**30:,.1f} GiB are free. {remedy}"
        )
