"""The ways to carry a decaying subspace from infinity to the matching point."""

from bvevans.errors import choose
from bvevans.methods.conjugation import Conjugation
from bvevans.methods.exterior import Exterior
from bvevans.methods.interface import Method
from bvevans.methods.polar import Polar
from bvevans.methods.projective import Projective
from bvevans.methods.shooting import Shooting

METHODS: dict[str, type[Method]] = {
    "auto": Projective,
    "projective": Projective,
    "polar": Polar,
    "conjugation": Conjugation,
    "shooting": Shooting,
    "exterior": Exterior,
}


def resolve(method: str | Method) -> Method:
    return method if isinstance(method, Method) else choose("method", method, METHODS)()


__all__ = ["METHODS", "Conjugation", "Exterior", "Method", "Polar", "Projective", "Shooting"]
