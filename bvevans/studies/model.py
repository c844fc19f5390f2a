"""A wave, or a function of the parameters, in the role of a case."""

import hashlib
import inspect
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from tokenize import TokenError
from typing import Any

from bvevans.casefile.case import Case, load_case
from bvevans.errors import InputError
from bvevans.verdict.stability import Stability, stability


@dataclass(frozen=True)
class Model:
    """`source` is a `Wave`, or a function of the parameters, by name, that returns a Wave or a System."""

    source: Any
    region: Any = None
    changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return getattr(self.source, "__name__", type(self.source).__name__.lower())

    title = name

    @property
    def parameters(self) -> dict[str, Any]:
        return {**getattr(self.source, "parameters", {}), **self.changes}

    @cached_property
    def wave(self) -> Any:
        return None if callable(self.source) else self.source.continued(**self.changes)

    def with_parameters(self, **changes: Any) -> "Model":
        return replace(
            self, source=vars(self).get("wave") or self.source, changes={**self.changes, **changes}
        )

    def run(self, **options: Any) -> Stability:
        return stability(self.wave or self.source(**self.changes), self.region, **options)

    def identity(self) -> dict[str, Any]:
        """What a store remembers it by. Of a function, that is its text and the numbers it closes over."""
        text = self.source.description() if not callable(self.source) else self.name
        with suppress(OSError, TypeError, ValueError, SyntaxError, TokenError):
            seen = inspect.getclosurevars(self.source)
            numbers = {
                k: v
                for k, v in {**seen.globals, **seen.nonlocals}.items()
                if isinstance(v, int | float | complex | str)
            }
            text = repr(sorted(numbers.items())) + inspect.getsource(self.source)
        return {
            "model": hashlib.sha256(text.encode()).hexdigest(),
            "region": repr(self.region),
            "parameters": self.parameters,
        }


Subject = Case | Model


def as_subject(subject: Any, region: Any) -> Subject:
    if isinstance(subject, str | os.PathLike):
        subject = load_case(subject)
    if isinstance(subject, Case):
        if region is not None:
            raise InputError("A case has its own [region]. Leave the argument out.")
        return subject
    if not callable(subject) and not hasattr(subject, "continued"):
        raise InputError(
            f"This needs a case, a Wave, or a function of the parameters, not {type(subject).__name__}."
        )
    return Model(subject, region)
