"""Every figure. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

This is the only importer of Matplotlib, and it waits until something is drawn.
"""

from bvevans.plots.results import eigenfunction, image, overview, profile, spectrum, work_precision

__all__ = ["eigenfunction", "image", "overview", "profile", "spectrum", "work_precision"]
