"""What a store remembers a whole study by, and whether that is the study in hand."""

import ast
import functools
import hashlib
import inspect
import itertools
import json
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from tokenize import TokenError
from typing import Any

import numpy as np

from bvevans.casefile.case import Case
from bvevans.casefile.systems import python_file
from bvevans.methods import resolve
from bvevans.spectrum.contours import Contour
from bvevans.studies import fingerprint
from bvevans.studies.model import Model, Subject
from bvevans.support.files import to_json

_ROUNDOFF = 1e-14  # by which another machine may differ in a parameter that it computed
_NO_SOURCE = (OSError, TypeError, ValueError, SyntaxError, TokenError)


def describe(kind: str, subject: Subject, settings: Mapping[str, Any], plan: Any) -> dict[str, Any]:
    """The head of its store. Python code is not in it: that is known by what it does at each point."""
    own, firm = {"parameters": subject.parameters}, {}
    if isinstance(subject, Case):
        own = subject.identity()
        if script := python_file(subject.file):
            del own["files"][script.name]
    else:
        firm["region"] = fingerprint.of_region(subject.region)
        firm |= {} if runs_python(subject) else fingerprint.of_wave(subject.source)
    labelled = {**settings, "method": resolve(settings.get("method", "auto")).label}
    labelled.pop("time_limit", None)  # a point that it stopped is computed again
    head = {
        "kind": kind,
        "title": subject.title,
        "identity": {"kind": kind, **own, "settings": labelled, "points": plan},
        "fingerprint": {"firm": firm},
        "case_text": subject.file.text if isinstance(subject, Case) else None,
    }
    return json.loads(to_json(head))


def differences(stored: Mapping[str, Any], head: Mapping[str, Any], subject: Subject) -> list[str]:
    """The names of what differs between the `stored` head and the one of this subject."""
    old, new, changed = stored["identity"], head["identity"], []
    if stored["version"] == 1:
        new = new | json.loads(to_json(_identity_in_version_1(subject, old)))
        old = old | _without_dropped_radius(old, new)
    else:
        changed = fingerprint.compare(
            stored.get("fingerprint", {"firm": {}}), head["fingerprint"], "firm"
        )
    changed += [key for key in {**new, **old} if not _same(old.get(key), new.get(key))]
    grids = [one.get("points") for one in (old, new)]
    grids = [grid[0] if head["kind"] == "track" and grid else grid for grid in grids]
    if not changed and isinstance(grids[0], dict) and list(grids[0]) != list(grids[1]):
        changed.append("order of parameters")  # which numbers the points
    return changed


def runs_python(subject: Subject) -> bool:
    """Such a model may depend on anything, so no description vouches for it."""
    if isinstance(subject, Case):
        return "function" in subject.file.table("system")
    return callable(subject.source)


def version_1_vouches(subject: Subject) -> bool:
    """Whether its identity held all of the model. Of a wave, it abridged arrays and definitions."""
    if isinstance(subject, Case) or runs_python(subject):
        return not runs_python(subject)
    given = subject.source._specification.given
    arrays = "data" in given or any(isinstance(value, np.ndarray) for value in given.values())
    return not arrays and not subject.source.equations.vocabulary.definitions


def same_contour(subject: Subject, point: Mapping[str, Any]) -> bool:
    """Version 1 rounded the contour in its identity, and has it in full in each point."""
    if isinstance(subject, Case) or not isinstance(subject.region, Contour):
        return True
    stored = {key: value for key, value in (point.get("region") or {}).items() if key != "shape"}
    given = {key: getattr(subject.region, key, None) for key in stored}
    return _same(stored, json.loads(to_json(given)))


def source_of(subject: Subject) -> str:
    """A digest of the code and of the numbers that it names, without comments or layout.

    An edit may add a feature that falls between the samples of a fingerprint.
    """
    text = ""
    with suppress(*_NO_SOURCE):
        if isinstance(subject, Model):
            function = subject.source
            while isinstance(function, functools.partial):
                function = function.func
            text = _numbers_in(function)
            text += _bare(inspect.getsource(function))
        elif script := python_file(subject.file):
            text = _bare(script.read_text(encoding="utf-8-sig"))
    return fingerprint.digest(text)


def _bare(source: str) -> str:
    try:
        tree = ast.parse(textwrap.dedent(source))
    except SyntaxError:  # a lambda in the middle of a statement
        return source
    for node in ast.walk(tree):
        kinds = ast.Module, ast.FunctionDef, ast.ClassDef
        if isinstance(node, kinds) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.unparse(tree)


def _numbers_in(function: Any) -> str:
    seen = inspect.getclosurevars(function)
    named = {**seen.globals, **seen.nonlocals}.items()
    return repr(sorted(pair for pair in named if isinstance(pair[1], int | float | complex | str)))


def _identity_in_version_1(subject: Subject, old: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(subject, Case):
        return subject.identity()
    texts: Iterable[str] = (
        [subject.name] if callable(subject.source) else _descriptions(subject.source)
    )
    with suppress(*_NO_SOURCE):
        texts = [_numbers_in(subject.source) + inspect.getsource(subject.source)]
    digests = (hashlib.sha256(text.encode()).hexdigest() for text in texts)
    return {
        "model": old.get("model") if str(old.get("model")) in digests else "",
        "region": repr(subject.region),
    }


def _descriptions(wave: Any) -> Iterator[str]:
    """Version 1 listed the keywords of a wave in the order of the call, which may have been any."""
    head = repr(wave.equations.operator.expressions)
    entries = [f"{key!r}: {value!r}" for key, value in wave._specification.given.items()]
    return (f"[{head}, {{{', '.join(order)}}}]" for order in itertools.permutations(entries))


def _without_dropped_radius(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """A case of that time often needed a radius where the region is now computed."""
    before, now = old.get("case", {}), new.get("case", {})
    if set(before.get("region", ())) != {"radius"} or now.get("region"):
        return {}
    rest = {key: entry for key, entry in before.items() if key != "region"}
    return {"case": rest | ({"region": {}} if "region" in now else {})}


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, int | float) and isinstance(new, int | float):
        rounded = isinstance(old, float) or isinstance(new, float)
        return math.isclose(old, new, rel_tol=_ROUNDOFF) if rounded else old == new
    return bool(old == new)
