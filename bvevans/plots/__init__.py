"""Every figure. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

This is the only importer of Matplotlib, and it waits until something is drawn.
"""

from bvevans.plots.bands import curves, growth
from bvevans.plots.plane import image, spectrum, verdict
from bvevans.plots.results import eigenfunction, overview, profile, work_precision

__all__ = [
    "curves",
    "eigenfunction",
    "growth",
    "image",
    "overview",
    "profile",
    "spectrum",
    "verdict",
    "work_precision",
]
