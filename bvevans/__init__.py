"""Stability of travelling waves from the Evans function, by boundary-value methods."""

from bvevans import methods
from bvevans.errors import ConvergenceError, EvansError, InputError, ResourceError, SplittingError
from bvevans.farfield import essential_spectrum, kato_bases
from bvevans.spectrum.api import eigenvalues, evans, solutions, winding_number
from bvevans.spectrum.contours import Circle, Curve, HalfAnnulus, HalfDisc, Polygon, Rectangle
from bvevans.studies import plots
from bvevans.studies.case import load_case
from bvevans.studies.compare import compare
from bvevans.system import System
from bvevans.version import __version__

__all__ = [
    "Circle",
    "ConvergenceError",
    "Curve",
    "EvansError",
    "HalfAnnulus",
    "HalfDisc",
    "InputError",
    "Polygon",
    "Rectangle",
    "ResourceError",
    "SplittingError",
    "System",
    "__version__",
    "compare",
    "eigenvalues",
    "essential_spectrum",
    "evans",
    "kato_bases",
    "load_case",
    "methods",
    "plots",
    "solutions",
    "winding_number",
]
