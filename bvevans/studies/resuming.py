"""Opening the store of a study, so that it goes on where it stopped, with no stale point."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NoReturn

from bvevans.errors import InputError
from bvevans.parallel import Pool
from bvevans.spectrum.contours import Contour
from bvevans.spectrum.evaluator import Progress
from bvevans.studies import agreement, fingerprint, identity
from bvevans.studies.fingerprint import Fingerprint
from bvevans.studies.model import Subject
from bvevans.studies.point import run_point
from bvevans.studies.store.folder import VERSION, Store, read_fingerprints, read_points
from bvevans.studies.store.study import Point
from bvevans.studies.threshold import place

Entry = tuple[Point, Fingerprint | None]


@dataclass
class Work:
    """A study in progress. Only the leading process has the `store`; all have its `points`."""

    subject: Subject
    settings: Mapping[str, Any]
    folder: Any
    store: Store | None = None
    points: dict[str, Point] = field(default_factory=dict)
    source: str | None = None  # the digest of its Python code, if its points need fingerprints

    def compute(self, member: Subject, parameters: Mapping[str, Any], workers: Any) -> Entry:
        """The fingerprint is of the very system that was judged, whatever is edited meanwhile."""
        point = run_point(member, parameters, workers=workers, **self.settings)
        if self.source is None or point["verdict"] == "failed":
            return point, None
        try:
            contour = member.region if isinstance(member.region, Contour) else None
            unit = float(abs(contour.points()).max()) if contour else agreement.size_of(point)
            layout = fingerprint.layout_for(member.system, unit)
            return point, self._fingerprint(member, layout)
        except Exception:  # the result stands, and resuming will compute it again
            return point, None

    def keep(self, key: str, entry: Entry) -> None:
        if self.store:
            self.store.write(key, *entry)

    def check(self, point: Point, stored: Fingerprint | None, version: int) -> Entry | None:
        """None if its fingerprint vouches for the point, and otherwise the entry to go on with.

        A decided point is never replaced: if the model no longer gives it, that is an error.
        """
        member = self.subject.with_parameters(point["parameters"])
        if stored and point["verdict"] != "failed":
            try:
                now = self._fingerprint(member, stored["layout"])
            except Exception as error:
                self.refuse("model", point, f"It now fails with {type(error).__name__}: {error}")
            if changed := fingerprint.compare(stored, now, "firm"):
                self.refuse(" and ".join(changed), point)
            if not fingerprint.compare(stored, now, "fine"):
                return None
        fresh, taken = self.compute(member, point["parameters"], 1)
        if "failed" in (point["verdict"], fresh["verdict"]):
            reworded = version < VERSION or point["reason"] == fresh["reason"]
            same = point["verdict"] == fresh["verdict"] and reworded
        else:
            fixed = isinstance(member.region, Contour)
            same = agreement.agree(point, fresh, member.system, fixed, self.settings)
        if not agreement.is_decided(point):
            return (point if same and not agreement.is_decided(fresh) else fresh), taken
        if not same:
            both = f"Stored: {point['reason']} Computed now: {fresh['reason']}"
            doubt = " If nothing was changed, the release that stored it was in error here."
            self.refuse("result", point, both + doubt * (version < VERSION))
        return point, taken

    def refuse(self, what: str, point: Point | None = None, detail: str = "") -> NoReturn:
        where = f" at {place(point['parameters'])}" if point else ""
        raise InputError(
            f"{self.folder} holds a study that differs in its {what}{where}, and has been left as "
            f"it is. Undo the change to resume it, or choose another folder. {detail}".strip()
        )

    def _fingerprint(self, member: Subject, layout: dict[str, Any]) -> Fingerprint:
        taken = fingerprint.of_system(member.system, layout)
        taken["fine"]["source"] = self.source
        return taken


@contextmanager
def opened(
    folder: Any,
    pool: Pool,
    kind: str,
    subject: Subject,
    settings: Mapping[str, Any],
    plan: Any,
    progress: Progress | None,
) -> Iterator[Work]:
    """All the points that it yields are those of the subject as it is now."""
    work, head = Work(subject, settings, folder), dict[str, Any]()

    def begin() -> tuple[int, dict[str, Point], dict[str, Fingerprint], str | None]:
        head.update(identity.describe(kind, subject, settings, plan))
        store = work.store = Store(folder, head)
        if changed := identity.differences(store.head, head, subject):
            work.refuse(" and ".join(changed))
        version, points = store.head["version"], read_points(store.folder)
        for point in points.values() if version == 1 else ():
            if not identity.same_contour(subject, point):
                work.refuse("region")
        source = identity.source_of(subject) if identity.runs_python(subject) else None
        return version, points, read_fingerprints(store.folder), source

    try:
        if folder is not None:
            version, work.points, fingerprints, work.source = pool.on_leader(begin)
            if work.source or version == 1 and not identity.version_1_vouches(subject):
                _check_all(work, pool, fingerprints, version, progress)
            pool.on_leader(lambda: work.store.resume(head) if work.store else None)
        yield work
    finally:
        if work.store:
            work.store.close()


def _check_all(
    work: Work,
    pool: Pool,
    fingerprints: Mapping[str, Fingerprint],
    version: int,
    progress: Progress | None,
) -> None:
    """A change may touch any one point, so no sample of them will do."""
    keys, heard, confirmed = list(work.points), [], []

    def check(key: str) -> Entry | None:
        return work.check(work.points[key], fingerprints.get(key), version)

    def finished(position: int, entry: Entry | None) -> None:
        heard.append(key := keys[position])
        # At once, so that a run that is killed need not compute this point yet again.
        if work.store and entry and entry[1] and entry[0] == work.points[key]:
            confirmed.append(key)
            work.store.write_fingerprint(key, entry[1])
        if progress:
            progress(f"checking {len(keys)} stored points", len(heard))

    try:
        entries = pool.map(check, keys, finished)
    except InputError:  # they are of the changed model, and would bar the way back
        if work.store:
            for key in confirmed:
                work.store.write_fingerprint(key, fingerprints.get(key))
        raise
    replaced = {
        key: entry
        for key, entry in zip(keys, entries, strict=True)
        if entry and entry[0] != work.points[key]
    }

    def replace() -> None:
        for key, entry in replaced.items():
            work.keep(key, entry)

    pool.on_leader(replace)
    work.points |= {key: point for key, (point, _) in replaced.items()}
