"""Results as plain data, and writing them without leaving half a file."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import ResourceError
from bvevans.spectrum.contours import Contour
from bvevans.spectrum.results import Eigenvalues
from bvevans.studies.case import Case
from bvevans.version import __version__


def describe_case(case: Case) -> dict[str, Any]:
    return {
        "bvevans": __version__,
        "case": case.name,
        "title": case.title,
        "parameters": case.parameters,
    }


def describe_region(region: Contour) -> dict[str, Any]:
    return {"shape": type(region).__name__, **vars(region)}


def describe_eigenvalues(result: Eigenvalues) -> list[dict[str, Any]]:
    rows = zip(result.values, result.multiplicities, result.errors, strict=True)
    return [{"re": z.real, "im": z.imag, "multiplicity": m, "error": e} for z, m, e in rows]


def describe_run(case: Case, result: Eigenvalues) -> dict[str, Any]:
    return {
        **describe_case(case),
        "n": case.system.n,
        "region": describe_region(result.winding.contour),
        "count": result.count,
        "eigenvalues": describe_eigenvalues(result),
        **result.evidence.summary(),
    }


def to_json(data: Any) -> str:
    return json.dumps(_plain(data), indent=2, allow_nan=False)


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
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise ResourceError(
            f"Cannot write {path}: {error.strerror}. Make room, or choose another place."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
