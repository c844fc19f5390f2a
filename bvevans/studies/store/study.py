"""The points of a sweep or a track: their tables, and loading them from a store."""

import csv
import io
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import ResourceError
from bvevans.studies.store.folder import read_findings, read_points, read_study
from bvevans.support import display
from bvevans.support.arguments import Array
from bvevans.support.files import to_json, write_json, write_text
from bvevans.support.textfile import printable

Point = dict[str, Any]  # its parameters, and what `bvevans run --json` says of the result

_COLUMNS = ("verdict", "count", "re", "im", "multiplicity", "error", "kind", "reason")
_MEASURES = "norm", "speed"  # of the waves on an arc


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
        counts = Counter(
            p["verdict"] or ("at a fold" if is_fold(p) else "answered") for p in self.points
        )
        return ", ".join(f"{count} {verdict}" for verdict, count in counts.items())

    @property
    def verdicts(self) -> list[str | None]:
        """Those of `stability`, or "failed" where there is no wave or no system; None at a fold."""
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
            place = point.get("arc", {})
            place = place and place | {key: point["profile"][key] for key in _MEASURES}
            given = {
                name + "_" * (name in (*_COLUMNS, *place, "point")): v
                for name, v in point["parameters"].items()
            } | place
            for eigenvalue in point["eigenvalues"] or [{}]:
                known = {**point, "kind": "eigenvalue" if eigenvalue else None, **eigenvalue}
                rows.append({"point": number, **given, **{key: known.get(key) for key in _COLUMNS}})
        return rows

    def to_frame(self) -> Any:
        """The `rows` as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise ResourceError(
                "A frame needs pandas. To install it: pip install pandas."
            ) from None
        return pandas.DataFrame(self.rows())

    def _repr_html_(self) -> str:
        def leading(point: Point) -> complex | None:
            values = [complex(own["re"], own["im"]) for own in point["eigenvalues"]]
            return max(values, key=lambda value: (value.real, value.imag), default=None)

        rows = [[*p["parameters"].values(), p["verdict"], leading(p)] for p in self.points]
        lead = display.paragraph(f"{self.title or self.kind.capitalize()}:", f"{self.tally}.")
        return lead + display.table([*self.names, "verdict", "rightmost eigenvalue"], rows)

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


def is_fold(point: Point) -> bool:
    return bool(point.get("arc", {}).get("is_fold"))


def key_of(index: int) -> str:
    """The name of a point in the store."""
    return f"{index:07d}"


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value).replace("\n", " ")
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
