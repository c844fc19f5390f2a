"""What every step of a verdict needs to know of the problem. Each part is found when first wanted."""

from dataclasses import dataclass
from functools import cached_property

from bvevans.problem.system import System
from bvevans.spectrum.evaluator import Options
from bvevans.spectrum.truncation import _shortened as shortened
from bvevans.verdict.blocks import Block, blocks_of
from bvevans.verdict.reversibility import is_reversible
from bvevans.verdict.scales import Scales
from bvevans.waves.interface import WaveFacts, facts_of

_FINEST = 1e-11  # a tail that the domain cuts off below this is lost in other errors


@dataclass(frozen=True)
class Setting:
    system: System
    options: Options

    @property
    def facts(self) -> WaveFacts | None:
        return facts_of(self.system)

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.system)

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
    def reversible_blocks(self) -> list[Block]:
        modes = self.facts.modes if self.facts else 1
        return [block for block in self.blocks if is_reversible(block, self.scales, modes)]
