"""The types that the files of a store must have, so that a damaged one is named when it is read.

A shape is a type or a tuple of shapes to choose from, a list of one shape, or a dictionary of shapes. A
key that ends in "?" may be missing, and "*" stands for every key.
"""

import math
from typing import Any

_NUMBER, _NONE = (int, float), type(None)
_MAYBE = (*_NUMBER, _NONE)
_COMPLEX = {"re": _NUMBER, "im": _NUMBER}
_PARAMETERS = {"*": _NUMBER}
_PROFILE = {"speed?": _NUMBER, "norm?": _NUMBER, "frequency?": (*_MAYBE, _PARAMETERS)}
_CURVES = {"bands": [[_MAYBE]], "sidebands": [{"velocity": _COMPLEX, "curvature": _NUMBER}]}

POINT = {
    "parameters": _PARAMETERS,
    "verdict": (None, "stable", "unstable", "undecided", "failed"),
    "reason": str,
    "eigenvalues": [_COMPLEX | {"multiplicity": range(1, 2**16), "error": _NUMBER, "kind?": str}],
    "count?": (int, _NONE),
    "essential?": (_COMPLEX, _NONE),
    "region?": ({"shift?": _NUMBER}, _NONE),
    "profile?": (_PROFILE, _NONE),
    "arc?": {"length?": _NUMBER, "is_fold?": bool},
    "curves?": _CURVES,
}
HEAD = {"format": object, "version": object}
STUDY = {"kind": str, "title": str, "identity": {"settings?": dict}, "fingerprint?": {"firm": dict}}
FINDINGS = {
    "thresholds": [{"parameters": _PARAMETERS, "error": _MAYBE}],
    "branches?": [[_COMPLEX | {"value": _NUMBER}]],
    "folds?": [{"parameters": _PARAMETERS, "profile": _PROFILE}],
}
FINGERPRINT = {"layout": object, "firm": dict, "fine": dict}


def misfit(data: Any, shape: Any, place: str = "it") -> str | None:
    """Where the data first depart from the shape, or None."""
    if isinstance(shape, tuple):
        return place if all(misfit(data, one, place) for one in shape) else None
    if isinstance(shape, list) and isinstance(data, list):
        return next(filter(None, (misfit(entry, shape[0], place) for entry in data)), None)
    if isinstance(shape, dict) and isinstance(data, dict):
        return next(filter(None, _in_entries(data, shape)), None)
    return None if _is_a(data, shape) else place


def _is_a(data: Any, shape: Any) -> bool:
    if isinstance(shape, list | dict):
        return False
    if isinstance(shape, range):
        return type(data) is int and data in shape
    if shape in _NUMBER:
        return type(data) is shape and abs(data) < 1e308 and math.isfinite(data)
    return isinstance(data, shape) if isinstance(shape, type) else data == shape


def _in_entries(data: dict[str, Any], shape: dict[str, Any]) -> list[str | None]:
    faults = []
    for key, own in shape.items():
        for name in data if key == "*" else [key.rstrip("?")]:
            is_missing = name not in data and not key.endswith("?")
            faults.append(
                misfit(data[name], own, repr(name)) if name in data else repr(name) * is_missing
            )
    return faults
