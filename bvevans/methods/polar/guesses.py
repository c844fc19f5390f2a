"""Starts for the polar method: from its solutions at other lambda and on other meshes, or marched."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from bvevans.linalg.dense import adjoint, product
from bvevans.methods.polar.radau import Radau
from bvevans.methods.polar.system import PolarEquations
from bvevans.support.arguments import Array

_KEPT_BYTES = 2**26
_PACKED_FROM = 2**22  # bytes of a solution
_LEFT_OUT = 3e-6  # the singular values that packing drops
_MOST_KEPT, _MOST_USED = 200, 6
_ALIGNED = 0.5  # the cosine below which the nearest basis stops being smooth
_TOO_CLOSE = 1e-3  # nodes closer than this, relatively, make interpolation unstable
_STORED_ERROR = 1e-7  # that of single precision


@dataclass(frozen=True)
class _Known:
    """The solution less its Dirichlet data `first`, in single precision, which will do for a guess.

    It is `change`; or if that is large, `change` times `shapes`, since it is smooth in x and so of low rank.
    """

    lam: complex
    accuracy: float
    mesh: Array
    first: Array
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
        self._known[lam] = new = _Known(lam, accuracy, mesh, first, *_packed(unknowns, first))
        while len(self._known) > max(3, min(_MOST_KEPT, _KEPT_BYTES // new.nbytes)):
            # Those of a coarser level have yet to serve, so the oldest of this level goes first.
            own = [known.lam for known in self._known.values() if known.accuracy == accuracy]
            del self._known[
                own[0] if len(own) > _MOST_USED else max(self._known, key=lambda z: abs(z - lam))
            ]

    def predict(self, lam: complex, mesh: Array, first: Array) -> Array | None:
        """Interpolate along the path, to the order that best predicts the known data at lam."""
        nearest = sorted(self._known.values(), key=lambda known: abs(known.lam - lam))[:_MOST_USED]
        if not nearest:
            return None
        offsets = np.array([known.lam - lam for known in nearest])
        t = (offsets * offsets[0].conjugate()).real / self._rate_unit**2
        weights, least = np.ones(1), np.inf
        for count in range(1, len(nearest) + 1 if offsets[0] else 0):
            gaps = t[:count] - t[:count, None] + np.eye(count) * t[0]
            if np.abs(gaps).min() < _TOO_CLOSE * t[0]:
                break
            trial = np.where(np.eye(count), 1, t[:count] / gaps).prod(axis=1)
            miss = np.abs(trial @ [known.first for known in nearest[:count]] - first).max()
            miss += (
                abs(trial @ offsets[:count]) / (self._rate_unit + abs(lam))
                + _STORED_ERROR * np.abs(trial).sum()
            )
            weights, least = (trial, miss) if miss < least else (weights, least)
        guess = np.tile(first, (len(mesh) - 1, len(self.radau.points), 1))
        for weight, known in zip(weights.tolist(), nearest, strict=False):
            change = known.change
            if not np.array_equal(known.mesh, mesh):
                change = self.radau.interpolate(known.mesh, 0 * change[0, 0], change, mesh)
            for stages, part in zip(guess, change, strict=True):
                stages += (
                    weight * part if known.shapes is None else product(weight * part, known.shapes)
                )
        return guess


def _packed(unknowns: Array, first: Array) -> tuple[Array, Array | None]:
    if unknowns.nbytes < _PACKED_FROM:
        return (unknowns - first).astype(np.complex64), None
    rows = (unknowns - first).view(float).reshape(-1, 2 * len(first))
    squares, vectors = np.linalg.eigh(rows @ rows.T)
    vectors = vectors[:, squares > _LEFT_OUT**2]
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
