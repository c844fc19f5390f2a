"""How the half lines of a batch of lambda are shared out among the workers."""

from collections.abc import Callable, Sequence

from bvevans.farfield.subspace import Splitting
from bvevans.linalg import Solver
from bvevans.linalg.share import Share
from bvevans.methods import Method
from bvevans.methods.interface import Carried, Resources
from bvevans.parallel import Pool, Processes, Ranks, Threads
from bvevans.parallel.interface import Item, Result

_THREADS_PAY_FROM = 16  # for smaller n the interpreter, which threads share, takes the time
_SPREAD_FROM = 100  # n at which one factorisation costs more than handing it out


class Dispatch:
    """`resources` is what a method's task needs to know of it."""

    def __init__(
        self,
        method: Method,
        solver: Solver,
        n: int,
        cores: int,
        ranks: Ranks | None,
        advance: Callable[[float], None],
    ) -> None:
        self._report, self._one_by_one, self._ranks = advance, not method.uses_solver, ranks
        share = Share(ranks if ranks and ranks.count > 1 and solver.distributed else None)
        threads = Threads(cores if n >= _THREADS_PAY_FROM and solver.thread_safe else 1)
        self._pool: Pool = threads
        if ranks and not share.ranks:
            self._pool = ranks
        elif self._one_by_one and cores > 1:  # shooting keeps nothing between batches, so it forks
            self._pool, threads = Processes(cores), Threads()
        self.resources = Resources(
            solver=solver,
            workers=threads.shared(2),
            share=share,
            advance=advance if isinstance(self._pool, Threads) else lambda done: None,
        )
        self.spreads = (
            n >= _SPREAD_FROM and self._pool.count > 1 and not isinstance(self._pool, Processes)
        )

    def each(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """For the dense work between the solves, which every worker would otherwise repeat."""
        if not self.spreads:
            return list(map(function, items))
        return self._pool.map_parts(lambda part: list(map(function, part)), items)

    def relay_for(self, count: int) -> Ranks | None:
        """The ranks, if so few lambda would leave half of them or more without a half line."""
        is_few = (
            self._ranks
            and self.spreads
            and self._pool is self._ranks
            and 4 * count <= self._ranks.count
        )
        return self._ranks if is_few else None

    def together(
        self, carry: Callable[[int, slice], list[Carried]], splittings: Sequence[Splitting]
    ) -> tuple[list[Carried], list[Carried]]:
        """Every rank takes part in one side."""
        assert self._ranks
        self._ranks.require_same([(s.lam, s.fingerprint) for pair in splittings for s in pair])
        own = carry(self._ranks.rank % 2, slice(None))
        left, right = self._ranks.gather(own if self._ranks.rank < 2 else [])[:2]
        self._report(2 * len(splittings))
        return left, right

    def both_sides(
        self, carry: Callable[[int, slice], list[Carried]], splittings: Sequence[Splitting]
    ) -> tuple[list[Carried], list[Carried]]:
        """Sides alternate in the list of tasks, so that a rank keeps to the one whose matrices it has."""
        count, local = len(splittings), isinstance(self._pool, Threads)
        if self._ranks:  # frames made on one rank are used on the others
            self._ranks.require_same([(s.lam, s.fingerprint) for pair in splittings for s in pair])
        size = count if local else 1 if self._one_by_one else -(-count // -(-self._pool.count // 2))
        tasks = [
            (side, slice(start, start + size)) for start in range(0, count, size) for side in (0, 1)
        ]
        several_each = not local and len(tasks) > self._pool.count
        finished = (lambda _, carried: self._report(len(carried))) if several_each else None
        results = self._pool.map(lambda task: carry(*task), tasks, finished)
        if not local and not finished:
            self._report(2 * count)
        left, right = ([one for part in results[side::2] for one in part] for side in (0, 1))
        return left, right
