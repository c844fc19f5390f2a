"""The continuous symmetries of the equations that move a wave, each of which is a zero of D at the origin.

Translations show in the equations not naming x or y. The others that are looked for change the
unknowns by U -> U + eps (G U + g), as a rotation of two of them does. One is a symmetry if it turns the
equations F into a constant combination H F of themselves for all U, which is linear in G, g and H.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw
from bvevans.waves.equations.transverse import Fourier, Planar
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady

_EXACT = 1e-11  # of an identity between formulas
_MOVES = 1e-6  # a mode smaller than this, against the wave, is the error of the profile
_TAIL = 1e-3, 1e-8  # the sizes of a mode between which its rate of decay is measured


def symmetries(steady: Steady, profile: Profile, weights: Sequence[float]) -> tuple[str, ...]:
    """Those whose modes are independent, and decay against the `weights` at the two ends."""
    operator, transverse, x = steady.equations.operator, steady.transverse, profile.points
    if any(getattr(transverse, "xi", ())):
        return ()
    derivatives = profile.derivatives(x).reshape(
        -1, len(x), len(steady.equations.unknowns), transverse.size
    )
    values, width = derivatives[0], profile.extent[1]
    sizes = np.abs(values).max(axis=(0, 2))
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    candidates = [] if operator.has_x else [("translation", derivatives[1] * width)]
    if isinstance(transverse, Fourier) and not operator.has_y:
        candidates.append(
            ("translation in y", values @ transverse.derivative(1).T * transverse.period)
        )
    if not isinstance(steady.equations, ConservationLaw):
        extended = np.concatenate([values / sizes[:, None], 0 * values[:, :1]], axis=1)
        extended[:, -1, 0] = 1
        ends = [extended[-index, :, 0] for index in (0, 1) if (2 * index - 1) * weights[index] >= 0]
        for generator in _leaving_alone(_generators(steady, profile, sizes), ends):
            mode = generator @ extended
            moved = np.abs(mode).max(axis=(0, 2)) > _MOVES
            moved |= np.abs(generator[moved, :-1]).max(axis=0, initial=0) > _MOVES
            names = ", ".join(np.array(steady.equations.unknowns)[moved])
            candidates.append((f"a symmetry in {names}", mode * sizes[:, None]))
    found, basis = [], np.empty((0, values.size))
    for name, mode in candidates:
        mode = mode / sizes[:, None]
        new = mode.ravel() - basis.T @ (basis @ mode.ravel())
        if np.abs(new).max() > _MOVES and _decays(x, np.abs(mode).max(axis=(1, 2)), weights):
            found.append(name)
            basis = np.vstack([basis, new / np.linalg.norm(new)])
    return tuple(found)


def _generators(steady: Steady, profile: Profile, sizes: Array) -> Array:
    """A basis of the (G, g), with shape (count, m, m + 1), for the unknowns in units of their sizes."""
    m, rng, (centre, width) = len(sizes), np.random.default_rng(0), profile.extent
    steady, rows = replace(steady, transverse=Planar()), list[Array]()
    count, size = 4 * m + 8, len(profile(profile.points[:1])[0]) // m
    for factor in (0.7, 1.3):  # other speeds make the time derivatives independent
        x = centre + width * rng.uniform(-1, 1, count)
        jets = profile.derivatives(x)[..., ::size]
        units = sizes / width ** np.arange(len(jets))[:, None, None]
        jets = jets + units * rng.uniform(0.1, 0.5, jets.shape) * np.where(jets < 0, -1, 1)
        at = steady.background(x, jets, factor * profile.speed)
        equations, terms = steady.residual(at), steady.terms(at)
        extended = np.concatenate([jets / sizes, np.zeros((len(jets), count, 1))], axis=2)
        extended[0, :, -1] = 1
        change = sum(
            np.einsum("pia,pb->piab", matrices * sizes, extended[j])
            for (p, j), matrices in terms.items()
            if not p
        ) + np.zeros((count, m, m, m + 1))
        if not rows:
            scale = np.nan_to_num(np.abs(change)).max(axis=(0, 2, 3)).clip(1e-300)
        mixing = np.einsum("ia,pb->piab", np.eye(m), equations / scale)
        rows.append(
            np.hstack(
                [
                    (change / scale[:, None, None]).reshape(count * m, -1),
                    -mixing.reshape(count * m, -1),
                ]
            )
        )
        # A wave at rest shows nothing of the time derivatives, which must turn with the rest.
        for (p, _), matrices in terms.items():
            if p and (matrices == matrices[0]).all():
                matrix = matrices[0] * sizes / scale[:, None]
                matrix = matrix / np.abs(matrix).max()
                turned = np.einsum("ia,kb->ikab", matrix, np.eye(m, m + 1)).reshape(m * m, -1)
                mixed = np.einsum("ia,bk->ikab", np.eye(m), matrix).reshape(m * m, -1)
                rows.append(np.hstack([turned, -mixed]))
    equations = np.vstack(rows)
    solutions = _null_space(equations[np.isfinite(equations).all(axis=1)], _EXACT)
    return solutions[:, : m * (m + 1)].reshape(-1, m, m + 1)


def _leaving_alone(generators: Array, states: list[Array]) -> Array:
    """The combinations that do not move these end states."""
    if not len(generators) or not states:
        return generators
    moves = np.hstack([generators @ state for state in states])
    return np.tensordot(_null_space(moves.T, _MOVES), generators, 1)


def _null_space(equations: Array, tolerance: float) -> Array:
    """As rows. The equations are of size one."""
    _, sizes, vectors = np.linalg.svd(equations, full_matrices=len(equations) < equations.shape[1])
    return vectors[np.count_nonzero(sizes > tolerance * max(sizes.max(initial=0), 1)) :]


def _decays(x: Array, sizes: Array, weights: Sequence[float]) -> bool:
    for side, weight in zip((-1, 1), weights, strict=True):
        near, far = (np.flatnonzero(sizes > level * sizes.max())[::side][-1] for level in _TAIL)
        if side * weight > 0 and weight * (x[far] - x[near]) >= np.log(sizes[near] / sizes[far]):
            return False
    return True
