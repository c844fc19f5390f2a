"""What sweeps and tracks share: running one point, keeping it, and the table of them all."""

import csv
import io
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bvevans import arguments
from bvevans.arguments import Array
from bvevans.errors import ConvergenceError, EvansError, InputError, suggest
from bvevans.methods import resolve
from bvevans.parallel import Pool
from bvevans.spectrum.evaluator import Options
from bvevans.studies.case import Case
from bvevans.studies.model import Subject
from bvevans.studies.report import describe_result, to_json, write_text
from bvevans.studies.store import Store, read_findings, read_points, read_study
from bvevans.textfile import printable
from bvevans.version import __version__

Record = dict[
    str, Any
]  # one point: its parameters, and what `bvevans run --json` says of the result
_SETTINGS = ("tol", "rtol", "method", "solver", "continuation")
_COLUMNS = ("verdict", "count", "re", "im", "multiplicity", "error", "kind", "reason")


@dataclass(frozen=True, repr=False)
class Study:
    """The finished points of a sweep or a track. `findings` has a track's thresholds and branches."""

    kind: str
    title: str
    points: list[Record]
    findings: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        counts = (
            f"{self.verdicts.count(verdict)} {verdict}" for verdict in dict.fromkeys(self.verdicts)
        )
        return f"Study({self.kind} of {len(self.points)} points: {', '.join(counts)})"

    @property
    def verdicts(self) -> list[str | None]:
        """ "stable", "unstable", "undecided", or "failed" where there is no wave or no system."""
        return [point["verdict"] for point in self.points]

    @property
    def names(self) -> list[str]:
        return list(self.points[0]["parameters"]) if self.points else []

    def values(self, name: str) -> Array:
        return np.array([point["parameters"][name] for point in self.points])

    def rows(self) -> list[dict[str, Any]]:
        """Tidy: one row for each eigenvalue, and one for each point that has none."""
        rows = []
        for number, point in enumerate(self.points):
            given = {
                name + "_" * (name in (*_COLUMNS, "point")): v
                for name, v in point["parameters"].items()
            }
            for eigenvalue in point["eigenvalues"] or [{}]:
                known = {**point, "kind": "eigenvalue" if eigenvalue else None, **eigenvalue}
                rows.append({"point": number, **given, **{key: known.get(key) for key in _COLUMNS}})
        return rows

    def to_csv(self) -> str:
        text, rows = io.StringIO(), self.rows()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(
            [*map(list, rows[:1]), *([_cell(cell) for cell in row.values()] for row in rows)]
        )
        return text.getvalue()

    def to_json(self) -> str:
        return to_json(
            {"kind": self.kind, "title": self.title, **self.findings, "points": self.points}
        )

    def write_tables(self, folder: Path) -> None:
        write_text(folder / "table.csv", self.to_csv())
        write_text(folder / "table.json", self.to_json() + "\n")


def load(folder: str | os.PathLike[str]) -> Study:
    """The points that a sweep or a track has finished so far. It may still be running."""
    study, points = read_study(Path(folder)), list(read_points(Path(folder)).values())
    return Study(study["kind"], study["title"], points, read_findings(Path(folder)))


def eigenvalues_of(record: Record) -> Array:
    """Repeated by multiplicity, without symmetry zeros and resonances."""
    entries = [e for e in record["eigenvalues"] if e.get("kind") in (None, "embedded")]
    return np.array(
        [complex(e["re"], e["im"]) for e in entries for _ in range(e["multiplicity"])], complex
    )


def growth_of(record: Record) -> float:
    """The largest real part of an eigenvalue, or of an unstable essential spectrum; NaN if there is none."""
    essential = (record.get("essential") or {"re": 0})["re"]
    return float(
        max([*eigenvalues_of(record).real, *[essential] * (essential > 0)], default=np.nan)
    )


def checked_settings(
    subject: Subject, names: Sequence[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Faults that every point would have are raised before the first. This finds the first profile."""
    for name in options:
        if name not in _SETTINGS:
            raise InputError(f"There is no option '{name}'. {suggest(name, _SETTINGS)}")
    settings = (subject.settings if isinstance(subject, Case) else {}) | dict(options)
    Options.of(settings.get("method", "auto"), settings.get("solver", "block"), 1)
    arguments.positive("tol", settings.get("tol", 1))
    if isinstance(subject, Case) or not callable(subject.source):
        for name in set(names) - set(subject.parameters):
            raise InputError(
                f"{subject.name} has no parameter '{name}'. {suggest(name, subject.parameters)}"
            )
    if isinstance(subject, Case):
        with suppress(ConvergenceError):
            _ = subject.region, subject.system
    return settings


def run_point(subject: Subject, parameters: Mapping[str, Any], **options: Any) -> Record:
    """As plain data, the same whether it was computed now or read from a store."""
    try:
        outcome = describe_result(subject.run(**options))
        if subject.wave:
            outcome["profile"] = {"speed": subject.wave.speed, "residual": subject.wave.residual}
    except Exception as error:
        cause = str(error) if isinstance(error, EvansError) else f"{type(error).__name__}: {error}"
        outcome = {"verdict": "failed", "reason": cause, "count": None, "eigenvalues": []}
    return json.loads(to_json({"parameters": dict(parameters), **outcome, "bvevans": __version__}))


@contextmanager
def opened(
    folder: Any, pool: Pool, kind: str, subject: Subject, settings: Mapping[str, Any], plan: Any
) -> Iterator[tuple[Store | None, dict[str, Record]]]:
    """The store, on the leading process only, and the points that are in it."""
    store: Store | None = None

    def begin() -> dict[str, Record]:
        nonlocal store
        labelled = {**settings, "method": resolve(settings.get("method", "auto")).label}
        identity = {"kind": kind, **subject.identity(), "settings": labelled, "points": plan}
        text = subject.file.text if isinstance(subject, Case) else None
        store = Store(
            folder, {"kind": kind, "title": subject.title, "identity": identity, "case_text": text}
        )
        return read_points(store.folder)

    try:
        known = {} if folder is None else pool.on_leader(begin)
        yield store, known
    finally:
        if store:
            store.close()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value).replace("\n", " ")
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
