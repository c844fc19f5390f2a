"""The verdict at every point of a grid or a list of parameters."""

import os
from contextlib import suppress
from typing import Any

import numpy as np

from bvevans.casefile.case import Case
from bvevans.errors import EvansError, InputError
from bvevans.parallel import (
    Pool,
    Processes,
    Ranks,
    core_count,
    launched_ranks,
    single_threaded_blas,
)
from bvevans.spectrum.evaluator import Progress
from bvevans.studies import ranges
from bvevans.studies.model import Subject, as_subject
from bvevans.studies.point import checked_settings
from bvevans.studies.resuming import Entry, opened
from bvevans.studies.store.study import Study, key_of

_KEPT_PROFILES = 64


def sweep(
    subject: Any,
    points: Any = None,
    *,
    region: Any = None,
    store: str | os.PathLike[str] | None = None,
    workers: int | str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Study:
    """`stability` at many values of the parameters. A point that fails is recorded, and the rest go on.

    `subject` is a case (or its name or path), a `Wave`, or a function that takes the parameters
    by name and returns a Wave or a System; the last two take a `region`. `points` is
    {name: values} for a grid, or a list of {name: value}; for a case it defaults to its [sweep].

    With a `store` folder, each point is saved as it finishes, and the same call resumes.
    `workers` is a number of local processes. By default all cores are used, or under mpiexec all
    ranks, which must then all make this call. `options` are those of `stability`.
    """
    subject = as_subject(subject, region)
    if points is None:
        if not isinstance(subject, Case):
            raise InputError("Give the points of the sweep, as {name: values}.")
        points = ranges.from_case(subject.file, "sweep", subject.parameters)
    plan = ranges.checked(points)
    everywhere, shape = ranges.points_of(plan)
    use_ranks = workers == "mpi" or workers is None and launched_ranks() > 1
    pool: Pool = Ranks.world() if use_ranks else Processes(core_count(workers))
    settings = checked_settings(subject, list(everywhere[0]), options)
    family = _Family(subject, everywhere, shape)

    with (
        single_threaded_blas(),
        opened(store, pool, "sweep", subject, settings, plan, progress) as work,
    ):
        known, folder = work.points, work.store
        waiting = [index for index in range(len(everywhere)) if key_of(index) not in known]
        if isinstance(pool, Ranks):
            pool.require_same((plan, waiting))

        def compute(index: int) -> Entry:
            return work.compute(family.member(index), everywhere[index], 1)

        def finished(position: int, entry: Entry) -> None:
            work.keep(key_of(waiting[position]), entry)
            known[key_of(waiting[position])] = entry[0]
            if progress:
                progress(f"sweeping {len(everywhere)} points", len(known))

        computed = (point for point, _ in pool.map(compute, waiting, finished))
        known |= zip(map(key_of, waiting), computed, strict=True)
        study = Study(
            "sweep", subject.title, [known[key_of(index)] for index in range(len(everywhere))]
        )
        pool.on_leader(lambda: study.write_tables(folder.folder) if folder else None)
    return study


class _Family:
    """Each profile is continued from one that is fixed beforehand, so that no result depends on
    which worker had it, or on an interruption.

    That one is found by clearing the lowest bit of the last index that is not zero. It is the next
    neighbour for half of the points, and no worker has more than a few profiles to catch up on.
    """

    def __init__(
        self, subject: Subject, points: list[dict[str, Any]], shape: tuple[int, ...]
    ) -> None:
        self._subject, self._points, self._shape = subject, points, shape
        self._members: dict[int, Subject] = {}

    def member(self, index: int) -> Subject:
        if not vars(self._subject).get("wave"):  # there is nothing to continue, or to keep
            return self._subject.with_parameters(self._points[index])
        if (member := self._members.pop(index, None)) is None:
            place = list(map(int, np.unravel_index(index, self._shape)))
            parent = self._subject
            if index:
                axis = np.flatnonzero(place)[-1]
                place[axis] &= place[axis] - 1
                parent = self.member(int(np.ravel_multi_index(place, self._shape)))
            member = parent.with_parameters(self._points[index])
            with suppress(EvansError):  # if it has no wave, its children start from its parent's
                _ = member.wave
        self._members[index] = member
        if len(self._members) > _KEPT_PROFILES:
            del self._members[next(iter(self._members))]
        return member
