"""Random problems with known verdicts: python -m cases.benchmarks.verdicts COUNT [FIRST_SEED]

Each draw is a model from one of four families, with an eigenvalue planted where it is hard to see.
Models are written in units in which their natural rate is about 1, and are then disguised by a
change of unknowns and of units. No truth is computed by bvevans.
"""

from cases.benchmarks.verdicts.draw import Draw
from cases.benchmarks.verdicts.judge import Outcome, outcome

__all__ = ["Draw", "Outcome", "outcome"]
