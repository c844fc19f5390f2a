"""Results as plain data, and writing them without leaving half a file."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import ResourceError
from bvevans.spectrum.contours import Contour
from bvevans.studies.case import Case
from bvevans.studies.verdict import Stability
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


def describe_result(result: Stability) -> dict[str, Any]:
    found, rows = result.eigenvalues, []
    for z, times, error, kind in (
        zip(found.values, found.multiplicities, found.errors, found.kinds, strict=True)
        if found
        else ()
    ):
        rows.append({"re": z.real, "im": z.imag, "multiplicity": times, "error": error})
        rows[-1] |= {} if kind == "eigenvalue" else {"kind": kind}
    return {
        "verdict": result.verdict,
        "reason": result.reason,
        "essential": result.essential,
        "region": result.region and describe_region(result.region),
        "radius_is_estimate": result.radius_is_estimate,
        "count": found and found.count,
        "eigenvalues": rows,
        **(found.evidence.summary() if found else {}),
    }


def describe_run(case: Case, result: Stability) -> dict[str, Any]:
    names = ("speed", "left", "right", "residual", "data_misfit")
    profile = case.wave and {name: getattr(case.wave, name) for name in names}
    return describe_case(case) | {"n": case.system.n, "profile": profile} | describe_result(result)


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


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
