"""What every step of a verdict needs to know of the problem. Each part is found when first wanted."""

from dataclasses import dataclass, replace
from functools import cached_property

from bvevans.problem.system import System
from bvevans.spectrum.evaluator import Options
from bvevans.spectrum.truncation import _shortened as shortened
from bvevans.verdict.blocks import Block, blocks_of, hidden_blocks
from bvevans.verdict.exclusion.angular import AngularEstimate
from bvevans.verdict.reversibility import is_reversible
from bvevans.verdict.scales import Scales
from bvevans.waves.interface import WaveFacts, facts_of

_TOLERANCE, _SLOW = 1e-8, 1e-2  # the default, which shrinks with a natural rate below this
_FINEST = 1e-11  # a tail that the domain cuts off below this is lost in other errors
_MOST_PARTS = 6  # with more blocks than this, a search for each costs more than one for all


@dataclass(frozen=True)
class Part:
    """Some blocks that are searched together, as one `system`."""

    blocks: list[Block]
    system: System
    rougher: System | None


@dataclass(frozen=True)
class Setting:
    system: System
    options: Options
    tol: float | None  # as the user gave it
    estimate: AngularEstimate | None = None  # of a radial wave, which its modes share
    depth: float = 0.125  # natural rates left of the axis, if the essential spectrum leaves room

    @property
    def facts(self) -> WaveFacts | None:
        return facts_of(self.system)

    @property
    def modes(self) -> int:
        return self.facts.modes if self.facts else 1

    @property
    def has_source(self) -> bool:
        """Whether it is a hyperbolic law with one."""
        return bool(self.facts and self.facts.hyperbolic and not self.facts.hyperbolic.is_plain)

    @property
    def blind(self) -> float:
        """The distance from the origin within which D has no values."""
        return self.facts.hyperbolic.blind if self.facts and self.facts.hyperbolic else 0.0

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.system)

    @property
    def nominal_tolerance(self) -> float:
        """As `eigenvalues` takes it."""
        return self.tol or _TOLERANCE * min(1.0, self.scales.rate / self.system.rate_unit / _SLOW)

    @property
    def tolerance(self) -> float:
        """In the units of lambda."""
        return self.nominal_tolerance * self.system.rate_unit

    @cached_property
    def rougher(self) -> System | None:
        return self.facts.rougher() if self.facts else None

    @cached_property
    def variants(self) -> list[System]:
        """Less accurate versions of the system, whose difference from it bounds its own error."""
        return list(filter(None, [self.rougher, shortened(self.system, _FINEST)]))

    @cached_property
    def blocks(self) -> list[Block]:
        return blocks_of(self.system, self.scales)

    @cached_property
    def whole(self) -> Part:
        return Part([], self.system, self.rougher)

    @cached_property
    def parts(self) -> list[Part]:
        """Apart, a block that oscillates fast need not be followed out to where another has its
        eigenvalues."""
        if self.facts and self.facts.hyperbolic and self.has_source:
            blocks = blocks_of(self.facts.hyperbolic.characteristic(), self.scales)
            return [replace(self.whole, blocks=blocks)]
        blocks, rougher = self.blocks, self.rougher
        if not 1 < len(blocks) <= _MOST_PARTS:
            return [replace(self.whole, blocks=blocks)]
        if not rougher or rougher.n == self.system.n:
            return [
                Part([b], b.alone(), rougher and replace(b, system=rougher).alone()) for b in blocks
            ]
        others = blocks_of(rougher, self.scales)  # it has fewer modes, and the same first ones
        if [self._first_of(b) for b in blocks] != [self._first_of(b) for b in others]:
            return [replace(self.whole, blocks=blocks)]
        return [Part([b], b.alone(), c.alone()) for b, c in zip(blocks, others, strict=True)]

    @staticmethod
    def _first_of(block: Block) -> tuple[int, int]:
        """The component and the transverse mode that it starts with."""
        facts = facts_of(block.system)
        return divmod(int(block.indices[0]), facts.modes if facts else 1)

    @cached_property
    def reversibility(self) -> tuple[list[Block], bool]:
        """The blocks whose spectrum is symmetric about the imaginary axis, and whether that is all."""
        found, complete = [], True
        for block in self.blocks:
            if is_reversible(block, self.scales, self.modes):
                found.append(block)
                continue
            hidden, complete = hidden_blocks(block, self.scales), False
            found += [
                one for one in hidden if one is not block and is_reversible(one, self.scales, 1)
            ]
        return found, complete
