"""The constant-coefficient problems at the two ends: splitting, Kato bases, essential spectrum."""

from bvevans.farfield.essential import essential_spectrum
from bvevans.farfield.kato import kato_bases
from bvevans.farfield.splitting import FarField
from bvevans.farfield.subspace import Subspace

__all__ = ["FarField", "Subspace", "essential_spectrum", "kato_bases"]
