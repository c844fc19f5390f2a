"""One writer at a time. The system drops the lock if its process is killed."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bvevans.errors import ResourceError

Release = Callable[[], None]

_TRIES, _PAUSE = 15, 0.1  # in seconds; the ranks of a killed job take a moment to go
_held: set[Path] = set()  # a POSIX lock does not keep out its own process


def lock(folder: Path) -> Release:
    place = folder.resolve()
    for _ in range(0 if place in _held else _TRIES):
        if release := _try(folder / ".lock"):
            _held.add(place)
            return partial(_free, place, release)
        time.sleep(_PAUSE)
    raise ResourceError(
        f"Another run is writing to {folder}. Wait for it, or choose another folder."
    )


def _free(place: Path, release: Release) -> None:
    release()
    _held.discard(place)


def _try(path: Path) -> Release | None:
    try:
        import fcntl
    except ImportError:
        return _try_anywhere(path)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if not isinstance(error, BlockingIOError | PermissionError):
            raise
        return None
    return partial(os.close, descriptor)


def _try_anywhere(path: Path) -> Release | None:
    """SQLite takes the system's own kind of lock, on Windows too. The file stays empty."""
    import sqlite3

    try:
        database = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
    except sqlite3.Error as error:
        raise OSError(0, str(error)) from error
    try:
        database.execute("PRAGMA journal_mode = MEMORY")
        database.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        database.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise OSError(0, str(error)) from error
        return None
    return database.close
