"""The points of a sweep or a track: their tables, and opening the store that keeps them."""

import csv
import io
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.arguments import Array
from bvevans.methods import resolve
from bvevans.parallel import Pool
from bvevans.studies.case import Case
from bvevans.studies.files import to_json, write_json, write_text
from bvevans.studies.model import Subject
from bvevans.studies.point import Point
from bvevans.studies.store import Store, read_findings, read_points, read_study
from bvevans.textfile import printable

_COLUMNS = ("verdict", "count", "re", "im", "multiplicity", "error", "kind", "reason")


@dataclass(frozen=True, repr=False)
class Study:
    """The finished points of a sweep or a track. `findings` has a track's thresholds and branches."""

    kind: str
    title: str
    points: list[Point]
    findings: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Study({self.kind} of {len(self.points)} points: {self.tally})"

    @property
    def tally(self) -> str:
        """How many points have each verdict."""
        counts = Counter(self.verdicts).items()
        return ", ".join(f"{count} {verdict or 'answered'}" for verdict, count in counts)

    @property
    def verdicts(self) -> list[str | None]:
        """Those of `stability`, or "failed" where there is no wave or no system."""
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

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "title": self.title, **self.findings, "points": self.points}

    def to_json(self) -> str:
        return to_json(self.to_dict())

    def write_tables(self, folder: Path) -> None:
        write_text(folder / "table.csv", self.to_csv())
        write_json(folder / "table.json", self.to_dict())


def load(folder: str | os.PathLike[str]) -> Study:
    """The points that a sweep or a track has finished so far. It may still be running."""
    study, points = read_study(Path(folder)), list(read_points(Path(folder)).values())
    return Study(study["kind"], study["title"], points, read_findings(Path(folder)))


@contextmanager
def opened(
    folder: Any, pool: Pool, kind: str, subject: Subject, settings: Mapping[str, Any], plan: Any
) -> Iterator[tuple[Store | None, dict[str, Point]]]:
    """The store, on the leading process only, and the points that are in it."""
    store: Store | None = None

    def begin() -> dict[str, Point]:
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


def key_of(index: int) -> str:
    """The name of a point in the store."""
    return f"{index:07d}"


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value).replace("\n", " ")
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
