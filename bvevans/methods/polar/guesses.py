"""Starts for the polar method: from its solutions at other lambda and on other meshes, or marched."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from bvevans.linalg.dense import adjoint, product
from bvevans.methods.polar.predictor import MOST_USED, weights
from bvevans.methods.polar.radau import Radau
from bvevans.methods.polar.system import PolarEquations
from bvevans.support.arguments import Array

_KEPT_BYTES = 2**26
_PACKED_FROM = 2**22  # bytes of a solution
_LEFT_OUT = 3e-6  # the singular values that packing drops
_MOST_KEPT = 200
_LOOKED_AT = 200  # entries of Omega by which a prediction is judged
_ALIGNED = 0.5  # the cosine below which the nearest basis stops being smooth


@dataclass(frozen=True)
class _Known:
    """The solution less its Dirichlet data `first`, in single precision, which will do for a guess.

    It is `change`; or if that is large, `change` times `shapes`, since it is smooth in x and so of low rank.
    """

    lam: complex
    accuracy: float
    mesh: Array
    first: Array
    inner: Array  # some entries at the matching point
    change: Array
    shapes: Array | None = None

    @property
    def nbytes(self) -> int:
        return self.change.nbytes + (0 if self.shapes is None else self.shapes.nbytes)


class Guesses:
    def __init__(self, radau: Radau, rate_unit: float = 1.0) -> None:
        self.radau, self._rate_unit = radau, rate_unit
        self._known: dict[complex, _Known] = {}
        self._reference: Array | None = None

    def aligned(self, frame: Array) -> Array:
        """The basis of the same subspace nearest to a fixed one, and so smooth in lambda."""
        if self._reference is not None:
            left, cosines, right = np.linalg.svd(adjoint(frame) @ self._reference)
            nearest = frame @ left @ right
            if cosines.min() > _ALIGNED:
                return nearest
            frame, self._known = nearest, dict(list(self._known.items())[-1:])
        self._reference = frame
        return frame

    def remember(
        self, lam: complex, accuracy: float, mesh: Array, first: Array, unknowns: Array
    ) -> None:
        self._known.pop(lam, None)
        inner = unknowns[-1, -1, _some(first)].copy()
        self._known[lam] = new = _Known(
            lam, accuracy, mesh, first, inner, *_packed(unknowns, first)
        )
        while len(self._known) > max(3, min(_MOST_KEPT, _KEPT_BYTES // new.nbytes)):
            # Those of a coarser level have yet to serve, so the oldest of this level goes first.
            own = [known.lam for known in self._known.values() if known.accuracy == accuracy]
            del self._known[
                own[0] if len(own) > MOST_USED else max(self._known, key=lambda z: abs(z - lam))
            ]

    def predict(self, lam: complex, mesh: Array, first: Array) -> Array | None:
        nearest = sorted(self._known.values(), key=lambda known: abs(known.lam - lam))[:MOST_USED]
        if not nearest:
            return None
        offsets, some = np.array([known.lam - lam for known in nearest]), _some(first)
        data = np.array([known.first[some] for known in nearest]) - first[some]
        data = np.column_stack([data, offsets / (self._rate_unit + abs(lam))])
        chosen = weights(offsets, data, np.array([known.inner for known in nearest]))
        guess = np.tile(first, (len(mesh) - 1, len(self.radau.points), 1))
        groups: dict[int, list[tuple[float, _Known]]] = {}
        for weight, known in zip(chosen.tolist(), nearest, strict=False):
            groups.setdefault(id(known.mesh), []).append((weight, known))
        for group in groups.values():
            change, own = _combined(group), group[0][1].mesh
            guess += change if own is mesh else self.radau.interpolate(own, 0 * first, change, mesh)
        return guess


def _some(values: Array) -> slice:
    return slice(None, None, len(values) // _LOOKED_AT | 1)


def _combined(group: list[tuple[float, _Known]]) -> Array:
    """The weighted sum of changes on one mesh."""
    if group[0][1].shapes is None:
        total = np.zeros(group[0][1].change.shape, complex)
        for weight, known in group:
            total += weight * known.change
        return total
    left = np.concatenate([weight * known.change for weight, known in group], axis=2)
    return product(left, np.concatenate([known.shapes for _, known in group]))


def _packed(unknowns: Array, first: Array) -> tuple[Array, Array | None]:
    if unknowns.nbytes < _PACKED_FROM:
        return (unknowns - first).astype(np.complex64), None
    rows = (unknowns - first).view(float).reshape(-1, 2 * len(first))
    squares, vectors = np.linalg.eigh(rows @ rows.T)
    vectors = vectors[:, squares >= min(_LEFT_OUT**2, squares[-1])]  # at least one
    shapes = (vectors.T @ rows).astype(np.float32).view(np.complex64)
    return vectors.reshape(*unknowns.shape[:2], vectors.shape[1]).astype(np.float32), shapes


def marched(equations: PolarEquations) -> Array:
    """A rough solution at c = 1, with A frozen from each stage to the next.

    Beyond a strong jump, the subspace may swing round within a range of c that no homotopy resolves.
    """
    guess, omega, log = equations.start(), equations.frame, 0j
    steps = equations.steps[:, None] * np.diff(equations.radau.points, prepend=0)
    matrices, n = equations.matrices(1.0), len(omega)
    for place in np.ndindex(steps.shape):
        exponent = steps[place] * matrices[place]
        shift = np.linalg.eigvals(exponent).real.max()
        image = expm(exponent - shift * np.eye(n)) @ omega
        basis = np.linalg.qr(image)[0]
        left, _, right = np.linalg.svd(adjoint(basis) @ omega)
        omega = basis @ left @ right
        rate = np.trace(adjoint(omega) @ matrices[place] @ omega) - equations.centre
        guess[place] = np.append(omega, log := log + steps[place] * rate)
    return guess
