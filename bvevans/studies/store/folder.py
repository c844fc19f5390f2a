"""A folder that holds a study: study.json, and one JSON file for each finished point.

docs/studies.md describes the format. Files appear whole or not at all, and no point is ever changed.
"""

import json
import os
import platform
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from bvevans.errors import InputError, ResourceError
from bvevans.support.files import to_json, write_json
from bvevans.support.textfile import read_text

FORMAT, VERSION = "bvevans-store", 1
_LARGEST = 2**28
_PACKAGES = ("bvevans", "numpy", "scipy", "sympy", "mpi4py", "petsc4py", "scikit-sparse")
_held: set[Path] = set()  # a POSIX lock does not keep out its own process


class Store:
    """Opening it for writing takes a lock, which the system drops if the process is killed."""

    def __init__(self, folder: str | os.PathLike[str], study: dict[str, Any]) -> None:
        """`study["identity"]` must be that of any study that is there already."""
        self.folder = Path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            names = [path.name for path in self.folder.iterdir() if not path.name.startswith(".")]
            if names and "study.json" not in names:
                raise InputError(
                    f"{folder} holds other files, and no study. Choose an empty folder."
                )
            self._lock = _lock(self.folder)
        except OSError as error:
            raise ResourceError(
                f"Cannot use {folder}: {error.strerror}. Choose another place."
            ) from error
        try:
            self._begin(study)
        except BaseException:
            self.close()
            raise

    def write(self, key: str, record: dict[str, Any]) -> None:
        write_json(self.folder / "points" / f"{key}.json", record)

    def write_findings(self, findings: dict[str, Any]) -> None:
        write_json(self.folder / "findings.json", findings)

    def close(self) -> None:
        os.close(self._lock)
        _held.discard(self.folder.resolve())

    def _begin(self, study: dict[str, Any]) -> None:
        if (self.folder / "study.json").exists():
            old, new = read_study(self.folder)["identity"], json.loads(to_json(study["identity"]))
            if changed := [key for key in {**new, **old} if old.get(key) != new.get(key)]:
                raise InputError(
                    f"{self.folder} holds a study that differs in its {' and '.join(changed)}, and has "
                    "been left as it is. Undo the change to resume it, or choose another folder."
                )
        else:
            header = {"format": FORMAT, "version": VERSION, **study, "packages": _versions()}
            write_json(self.folder / "study.json", header)
        for scratch in self.folder.glob("**/.*.part.*"):  # left by a kill
            scratch.unlink()


def read_study(folder: Path) -> dict[str, Any]:
    if not (folder / "study.json").is_file():
        raise InputError(
            f"{folder} has no study.json. Name the folder that a sweep or a track wrote."
        )
    study = _read(folder / "study.json", {"format", "version"})
    if study["format"] != FORMAT or study["version"] != VERSION:
        raise InputError(
            f"{folder} is in the format {study['format']!r}, version {study['version']!r}, and this "
            f"release reads version {VERSION} of {FORMAT!r}. Upgrade bvevans."
        )
    return _read(folder / "study.json", {"kind", "title", "identity"})


def read_points(folder: Path) -> dict[str, dict[str, Any]]:
    paths = sorted((folder / "points").glob("[!.]*.json"))
    return {
        path.stem: _read(path, {"parameters", "verdict", "reason", "eigenvalues"}) for path in paths
    }


def read_findings(folder: Path) -> dict[str, Any]:
    return (
        _read(folder / "findings.json", {"thresholds"})
        if (folder / "findings.json").exists()
        else {}
    )


def _read(path: Path, keys: set[str]) -> dict[str, Any]:
    try:
        data = json.loads(read_text(path, _LARGEST))
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or not keys <= data.keys():
        remedy = (
            "Restore it"
            if path.name == "study.json"
            else "Delete it, and resuming will compute it again"
        )
        raise InputError(f"{path} is damaged. {remedy}.")
    return data


def _lock(folder: Path) -> int:
    import fcntl

    tries = 0 if folder.resolve() in _held else 15  # the ranks of a killed job take a moment to go
    for _ in range(tries):
        descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if not isinstance(error, BlockingIOError | PermissionError):
                raise
            time.sleep(0.1)
        else:
            _held.add(folder.resolve())
            return descriptor
    raise ResourceError(
        f"Another run is writing to {folder}. Wait for it, or choose another folder."
    )


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
