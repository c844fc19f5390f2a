"""The ways to carry a decaying subspace from infinity to the matching point."""

from bvevans.errors import choose
from bvevans.methods.interface import Method
from bvevans.methods.projective import Projective
from bvevans.methods.shooting import Shooting

METHODS: dict[str, type[Method]] = {
    "auto": Projective,
    "projective": Projective,
    "shooting": Shooting,
}


def resolve(method: str | Method) -> Method:
    return method if isinstance(method, Method) else choose("method", method, METHODS)()


__all__ = ["METHODS", "Method", "Projective", "Shooting"]
