"""Stability of travelling waves from the Evans function, by boundary-value methods."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from bvevans import methods, plots
from bvevans.casefile.case import load_case
from bvevans.errors import (
    ConvergenceError,
    EvansError,
    InputError,
    ProfileError,
    ResourceError,
    SplittingError,
)
from bvevans.farfield import essential_spectrum, kato_bases
from bvevans.plots.diagrams import diagram
from bvevans.problem.ends import Singular, Wall
from bvevans.problem.linked import Linked
from bvevans.problem.system import System
from bvevans.spectrum.api import branch_points, eigenvalues, evans, solutions, winding_number
from bvevans.spectrum.contours import Circle, Curve, HalfAnnulus, HalfDisc, Polygon, Rectangle
from bvevans.spectrum.eigenfunctions import eigenfunction
from bvevans.studies.boundary import boundary
from bvevans.studies.compare import compare
from bvevans.studies.store.study import load
from bvevans.studies.sweep import sweep
from bvevans.studies.track import track
from bvevans.verdict.stability import stability
from bvevans.version import __version__

if TYPE_CHECKING:
    from bvevans.waves.equations.kinds import PDE, ConservationLaw
    from bvevans.waves.wave import Wave

_WITH_SYMPY = {"PDE": "equations.kinds", "ConservationLaw": "equations.kinds", "Wave": "wave"}

# Programs written for an earlier release import these from the top level.
for _name in ("ends", "sampling", "scan", "survey", "system"):
    globals()[_name] = sys.modules[f"bvevans.{_name}"] = sys.modules[f"bvevans.problem.{_name}"]

__all__ = [
    "PDE",
    "Circle",
    "ConservationLaw",
    "ConvergenceError",
    "Curve",
    "EvansError",
    "HalfAnnulus",
    "HalfDisc",
    "InputError",
    "Linked",
    "Polygon",
    "ProfileError",
    "Rectangle",
    "ResourceError",
    "Singular",
    "SplittingError",
    "System",
    "Wall",
    "Wave",
    "__version__",
    "boundary",
    "branch_points",
    "compare",
    "diagram",
    "eigenfunction",
    "eigenvalues",
    "essential_spectrum",
    "evans",
    "kato_bases",
    "load",
    "load_case",
    "methods",
    "plots",
    "solutions",
    "stability",
    "sweep",
    "track",
    "winding_number",
]


def __getattr__(name: str) -> Any:
    """SymPy is slow to import, so the names that need it are loaded on first use."""
    if name not in _WITH_SYMPY:
        raise AttributeError(f"module 'bvevans' has no attribute {name!r}")
    return getattr(importlib.import_module(f"bvevans.waves.{_WITH_SYMPY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
