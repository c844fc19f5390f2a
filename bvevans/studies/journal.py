"""The points of a track, in the order in which it asks for them. With a store, it resumes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from bvevans.parallel import Ranks, Threads
from bvevans.spectrum.evaluator import Progress
from bvevans.studies.model import Subject
from bvevans.studies.point import Point, checked_settings, fold_point, with_profile
from bvevans.studies.resuming import Work, opened
from bvevans.studies.steps import Step
from bvevans.studies.store.study import Study, key_of

_SAME_PLACE = 1e-3  # of the resolution; round-off moves a point that is asked for again by less
_SAME_LENGTH = 1e-6  # along an arc, which tells apart the waves that share a value


class Journal:
    """`plan` says, for each parameter that varies, how it does."""

    def __init__(
        self,
        subject: Subject,
        plan: Mapping[str, Any],
        resolution: float,
        folder: Any,
        workers: Any,
        options: Mapping[str, Any],
        progress: Progress | None = None,
    ) -> None:
        self.subject, self.resolution = subject, resolution
        self.study = Study("track", subject.title, [], {"thresholds": [], "branches": []})
        self._plan, self._workers, self._progress = plan, workers, progress
        self._work = Work(subject, checked_settings(subject, list(plan), options), folder)
        self._pool = Ranks.world() if workers == "mpi" else Threads()

    @contextmanager
    def opened(self) -> Iterator[None]:
        plan, given = [self._plan, self.resolution], self._work
        with opened(
            given.folder, self._pool, "track", self.subject, given.settings, plan, self._progress
        ) as self._work:
            try:
                yield
            finally:  # what was found before a failure is kept too
                if store := self._work.store:
                    store.write_findings(self.study.findings)
                    self.study.write_tables(store.folder)

    def kept(self, steps: Iterator[Step]) -> Iterator[Step]:
        """The same steps, each with its points, and with the store open while they come."""
        with self.opened():
            count = 0
            for step in steps:
                step.add_to(self.study.findings)
                yield replace(step, points=tuple(self.study.points[count:]))
                count = len(self.study.points)

    def probe(self, parameters: Mapping[str, float]) -> Point:
        """Each profile is continued from the last."""
        if not (point := self._stored(parameters, None)):
            self.subject = self.subject.with_parameters(parameters)
            point = self._kept(*self._work.compute(self.subject, parameters, self._workers))
        return self._noted(point)

    def judge(self, wave: Any, name: str, length: float) -> Point:
        """A wave at that length along an arc."""
        parameters = {name: wave.parameters[name]}
        place = {"length": length, "is_fold": wave.is_fold}
        if not (point := self._stored(parameters, place)):
            if wave.is_fold:
                point = fold_point(parameters)
            else:
                member = self.subject.with_wave(wave, name)
                point = self._work.compute(member, parameters, self._workers)[0]
            point = self._kept(with_profile(point, wave) | {"arc": place})
        return self._noted(point)

    def _stored(self, parameters: Mapping[str, float], place: Any) -> Point | None:
        """A resumed track asks for the same points in the same order."""
        point = self._work.points.get(key_of(len(self.study.points)))
        if not point or place and abs(point["arc"]["length"] - place["length"]) > _SAME_LENGTH:
            return None
        apart = max(abs(point["parameters"][name] - value) for name, value in parameters.items())
        return point if apart <= _SAME_PLACE * self.resolution else None

    def _kept(self, point: Point, fingerprint: Any = None) -> Point:
        key = key_of(len(self.study.points))
        key += "-again" * (key in self._work.points)
        self._pool.on_leader(lambda: self._work.keep(key, (point, fingerprint)))
        return point

    def _noted(self, point: Point) -> Point:
        self.study.points.append(point)
        if self._progress:
            self._progress("tracking", len(self.study.points))
        return point
