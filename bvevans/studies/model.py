"""A wave, or a function of the parameters, in the role of a case."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from bvevans.casefile.case import Case, load_case
from bvevans.errors import InputError
from bvevans.problem.system import System
from bvevans.support.names import call_by_name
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
        return None if callable(self.source) else self.source.continued(**self.parameters)

    def with_parameters(self, changes: Mapping[str, Any]) -> "Model":
        return replace(
            self, source=vars(self).get("wave") or self.source, changes={**self.changes, **changes}
        )

    def with_wave(self, wave: Any, name: str) -> "Model":
        return Model(wave, self.region)

    @cached_property
    def system(self) -> System:
        built = self.wave or call_by_name(self.source, self.changes)
        system = built.system() if hasattr(built, "equations") else built
        if not isinstance(system, System):
            raise InputError(
                f"The function must return a Wave or a System, not {type(built).__name__}."
            )
        return system

    def run(self, **options: Any) -> Stability:
        return stability(self.system, self.region, **options)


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
