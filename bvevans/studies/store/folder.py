"""A folder that holds a study: study.json, and one JSON file for each finished point.

docs/formats.md describes the format. Files appear whole or not at all, and a decided
point is never changed.
"""

import json
import os
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from bvevans.errors import InputError, ResourceError
from bvevans.studies.store import shapes
from bvevans.studies.store.lock import lock
from bvevans.support.files import depth_of, write_json, write_text
from bvevans.support.textfile import read_text

FORMAT, VERSION = "bvevans-store", 2
_LARGEST, _DEEPEST = 2**28, 64
_PACKAGES = ("bvevans", "numpy", "scipy", "sympy", "mpi4py", "petsc4py", "scikit-sparse")


class Store:
    """Opening it for writing takes a lock, which the system drops if the process is killed."""

    def __init__(self, folder: str | os.PathLike[str], head: dict[str, Any]) -> None:
        """`head` begins a new study. If there is one already, `self.head` is its own."""
        self.folder = Path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            names = [path.name for path in self.folder.iterdir() if not path.name.startswith(".")]
            if names and "study.json" not in names:
                raise InputError(
                    f"{folder} holds other files, and no study. Choose an empty folder."
                )
            self.close = lock(self.folder)
        except OSError as error:
            raise ResourceError(
                f"Cannot use {folder}: {error.strerror}. Choose another place."
            ) from error
        try:
            if (self.folder / "study.json").exists():
                self.head = read_study(self.folder)
            else:
                self._write_head(head)
        except BaseException:
            self.close()
            raise

    def resume(self, head: dict[str, Any]) -> None:
        """Once the study is known to be the stored one. An earlier version becomes the present one."""
        if self.head["version"] != VERSION:
            self._write_head(head | {"earlier": self.head})
        for scratch in self.folder.glob("**/.*.part.*"):  # left by a kill
            scratch.unlink()

    def write(self, key: str, point: dict[str, Any], fingerprint: dict[str, Any] | None) -> None:
        """In this order, a kill cannot leave a point beside the fingerprint of another."""
        self.write_fingerprint(key, None)
        write_json(self.folder / "points" / f"{key}.json", point)
        if fingerprint:
            self.write_fingerprint(key, fingerprint)

    def write_fingerprint(self, key: str, fingerprint: dict[str, Any] | None) -> None:
        path = self.folder / "fingerprints" / f"{key}.json"
        if fingerprint:
            write_text(path, json.dumps(fingerprint) + "\n")
        else:
            path.unlink(missing_ok=True)

    def write_findings(self, findings: dict[str, Any]) -> None:
        write_json(self.folder / "findings.json", findings)

    def _write_head(self, head: dict[str, Any]) -> None:
        self.head = {"format": FORMAT, "version": VERSION, **head, "packages": _versions()}
        write_json(self.folder / "study.json", self.head)


def read_study(folder: Path) -> dict[str, Any]:
    if not (folder / "study.json").is_file():
        raise InputError(
            f"{folder} has no study.json. Name the folder that a sweep or a track wrote."
        )
    study = _read(folder / "study.json", shapes.HEAD)
    if study["format"] != FORMAT or study["version"] not in range(1, VERSION + 1):
        raise InputError(
            f"{folder} is in the format {study['format']!r}, version {study['version']!r}, and this "
            f"release reads versions 1 to {VERSION} of {FORMAT!r}. Upgrade bvevans."
        )
    return _read(folder / "study.json", shapes.STUDY)


def read_points(folder: Path) -> dict[str, dict[str, Any]]:
    paths = sorted((folder / "points").glob("[!.]*.json"))
    points = {path.stem: _read(path, shapes.POINT) for path in paths}
    for path, point in zip(paths, points.values(), strict=True):
        first = next(iter(points.values()))
        if point["parameters"].keys() != first["parameters"].keys() or ("arc" in point) != (
            "arc" in first
        ):
            raise _damaged(path, f", or else {paths[0].name} is: their parameters differ")
        if "arc" in point and not {"norm", "speed"} <= (point.get("profile") or {}).keys():
            raise _damaged(path, ": its profile is missing")
    return points


def read_fingerprints(folder: Path) -> dict[str, dict[str, Any]]:
    """One that is damaged counts as missing, so its point is checked by computing it again."""
    found = {}
    for path in (folder / "fingerprints").glob("[!.]*.json"):
        with suppress(InputError):
            found[path.stem] = _read(path, shapes.FINGERPRINT)
    return found


def read_findings(folder: Path) -> dict[str, Any]:
    return (
        _read(folder / "findings.json", shapes.FINDINGS)
        if (folder / "findings.json").exists()
        else {}
    )


def _read(path: Path, shape: dict[str, Any]) -> dict[str, Any]:
    try:
        data = json.loads(read_text(path, _LARGEST))
        fault = "it" if depth_of(data) > _DEEPEST else shapes.misfit(data, shape)
    except (ValueError, RecursionError):
        fault = "it"
    if fault:
        raise _damaged(path, f": {fault} is missing, or of the wrong type" * (fault != "it"))
    return data


def _damaged(path: Path, detail: str) -> InputError:
    is_head = path.name == "study.json"
    remedy = "Restore it" if is_head else "Delete it, and resuming will compute it again"
    return InputError(f"{path} is damaged{detail}. {remedy}.")


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
