"""What `tol` and `rtol` mean for an eigenvalue, whatever the unit of lambda."""

import math
from dataclasses import dataclass

import numpy as np

from bvevans.support.arguments import Array

CONTOUR_SHARE = 1e-2  # a root with a larger error, relative to its contour, is not located
_ATTAINABLE = 1e-10  # relative to a tiny unit; a smaller `tol` may well be meant as absolute


@dataclass(frozen=True)
class Tolerance:
    """The error allowed at each lambda. `nominal` is that at 0, for a problem of ordinary size."""

    absolute: float
    relative: float
    largest: float
    nominal: float

    @classmethod
    def of(cls, tol: float, rtol: float, unit: float, size: float) -> "Tolerance":
        """`unit` is the natural size of lambda, and `size` the radius of the contour."""
        absolute = max(tol, rtol * unit) if unit > 1 else min(tol, max(tol, _ATTAINABLE) * unit)
        largest = CONTOUR_SHARE * size if tol < math.inf else tol
        return cls(absolute, rtol, largest, tol if unit > 1 else absolute / unit)

    def __call__(self, values: Array) -> Array:
        return np.minimum(np.maximum(self.absolute, self.relative * np.abs(values)), self.largest)
