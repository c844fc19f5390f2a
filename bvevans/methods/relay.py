"""One half line shared among MPI ranks, for when there are fewer lambda than ranks.

Each rank builds and holds the matrices of its own stretch of the mesh, which is most of the work and of
the memory. The frames then go from one rank to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bvevans.farfield import Subspace
from bvevans.farfield.subspace import Bases
from bvevans.linalg.dense import adjoint, orthonormalise
from bvevans.methods.interface import Carried, Carrier
from bvevans.parallel import Ranks
from bvevans.parallel.interface import attempt


@dataclass(frozen=True)
class Relay(Carrier):
    """Even ranks have the left half line and odd ones the right. All ranks must call `carry` together."""

    whole: Carrier
    ranks: Ranks

    def carry(self, subspaces: Sequence[Subspace]) -> list[Carried]:
        (place, side), count = divmod(self.ranks.rank, 2), self.ranks.count // 2
        own, error = attempt(self.whole.stretch, place, count) if place < count else (None, None)
        done: list[Carried] = []
        for turn in range(count):
            outcome = (
                attempt(self._onwards, own, subspaces, done)
                if own and turn == place
                else (None, error)
            )
            outcomes = self.ranks.gather(outcome)
            for _, failure in outcomes:
                if failure:
                    raise failure
            done = outcomes[2 * turn + side][0]
        return done

    @staticmethod
    def _onwards(own: Carrier, subspaces: Sequence[Subspace], done: list[Carried]) -> list[Carried]:
        if not done:
            return own.carry(subspaces)
        frames, logs = zip(*(orthonormalise(one.frame) for one in done), strict=True)
        starts = [
            replace(s, bases=Bases(f, adjoint(f))) for s, f in zip(subspaces, frames, strict=True)
        ]
        return [
            Carried(
                new.frame,
                old.log_factor + complex(log) + new.log_factor,
                replace(old.record, intervals=old.record.intervals + new.record.intervals),
            )
            for old, log, new in zip(done, logs, own.carry(starts), strict=True)
        ]
