"""JSON, and writing files without leaving half of one."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import ResourceError


def to_json(data: Any) -> str:
    return json.dumps(_plain(data), indent=2, allow_nan=False)


def depth_of(data: Any) -> int:
    """Of lists and dictionaries within each other, found without recursion."""
    depth, level = 0, [data]
    while level := [own for own in level if isinstance(own, dict | list)]:
        level = [part for own in level for part in (own.values() if isinstance(own, dict) else own)]
        depth += 1
    return depth


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, complex):
        return {"re": _plain(value.real), "im": _plain(value.imag)}
    return None if isinstance(value, float) and not np.isfinite(value) else value


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is whole and on the disk."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.part{path.suffix}")
    try:
        path.parent.mkdir(exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise ResourceError(
            f"Cannot write {path}: {error.strerror}. Make room, or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    """To a place that the user named. A link is written through, and so is a pipe or a device."""
    try:
        if path.exists() and not path.is_file() or _is_descriptor(path):
            with path.open("ab") as stream:
                stream.write(data)
            return
        target = path.resolve()
        with replacing(target) as scratch:
            scratch.write_bytes(data)
            if target.exists():
                shutil.copymode(target, scratch)
    except (OSError, RuntimeError) as error:  # the second is a loop of links
        cause = getattr(error, "strerror", error)
        raise ResourceError(f"Cannot write {path}: {cause}. Choose another place.") from error


def _is_descriptor(path: Path) -> bool:
    """Such as /dev/stdout, behind which there may be a file that the shell has open."""
    return path.as_posix().startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, data: Any) -> None:
    write_text(path, to_json(data) + "\n")
