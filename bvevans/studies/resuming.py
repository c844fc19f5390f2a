"""Opening the store of a study, so that it goes on where it stopped."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bvevans.casefile.case import Case
from bvevans.methods import resolve
from bvevans.parallel import Pool
from bvevans.studies.model import Subject
from bvevans.studies.store.folder import Store, read_points
from bvevans.studies.store.study import Point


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
