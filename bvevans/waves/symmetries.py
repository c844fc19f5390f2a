"""The continuous symmetries of the equations that move a wave, each of which is a zero of D at the origin.

Translations show in the equations not naming x or y. The others that are looked for change the
unknowns by U -> U + eps (G U + g), as a rotation of two of them does. One is a symmetry if it turns the
equations F into a constant combination H F of themselves for all U, which is linear in G, g and H.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from bvevans.linalg.leastsquares import null_directions
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import ConservationLaw, Equations
from bvevans.waves.equations.operator import Terms
from bvevans.waves.equations.reduction import by_order
from bvevans.waves.equations.transverse import Fourier, Planar
from bvevans.waves.profiles.frames import Boundary, Walls
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.scales import natural_units
from bvevans.waves.profiles.steady import Steady

_EXACT = 1e-11  # of an identity between formulas
_MOVES = 1e-6  # a mode smaller than this, against the wave, is the error of the profile
_TAIL = 1e-3, 1e-8  # the sizes of a mode between which its rate of decay is measured


def symmetries(
    steady: Steady, profile: Profile, weights: Sequence[float], walls: Walls
) -> tuple[str, ...]:
    """Those whose modes are independent, and at each end decay against the weight or meet the wall."""
    operator, transverse, x = steady.operator, steady.transverse, profile.points
    if any(getattr(transverse, "xi", ())):
        return ()
    derivatives = profile.derivatives(x).reshape(
        -1, len(x), len(steady.equations.unknowns), transverse.size
    )
    values, width = derivatives[0], profile.extent[1]
    if not values.any():
        return ()
    sizes = profile.sizes
    candidates = [] if operator.has_x or any(walls) else [("translation", derivatives[1] * width)]
    has_y = operator.has_y or any(wall.conditions.has_y for wall in walls if wall)
    if isinstance(transverse, Fourier) and not has_y:
        candidates.append(
            ("translation in y", values @ transverse.derivative(1).T * transverse.period)
        )
    if not isinstance(steady.equations, ConservationLaw):
        extended = np.concatenate([values / sizes[:, None], 0 * values[:, :1]], axis=1)
        extended[:, -1, 0] = 1
        ends = [
            np.kron(np.eye(len(sizes)), extended[-index, :, 0])
            for index in (0, 1)
            if not walls[index] and (2 * index - 1) * weights[index] >= 0
            if weights[index] or not _carries_away(steady, profile, index)
        ]
        ends += [
            _broken_by(wall, steady, profile)
            for wall in walls
            if wall and wall.conditions.expressions
        ]
        trials = _Trials(steady, profile, sizes)
        span = _invariant_span(trials, extended[:, :-1].swapaxes(1, 2).reshape(-1, len(sizes)))
        spans = [np.eye(len(sizes)), span][: 1 + (span.shape[1] < len(sizes))]
        for generator in np.vstack([_leaving_alone(_generators(trials, s), ends) for s in spans]):
            mode = generator @ extended
            moved = np.abs(mode).max(axis=(0, 2)) > _MOVES
            moved |= np.abs(generator[moved, :-1]).max(axis=0, initial=0) > _MOVES
            candidates.append((_name(steady.equations, moved), mode * sizes[:, None]))
    found, basis = [], np.empty((0, values.size))
    for name, mode in candidates:
        mode = mode / sizes[:, None]
        new = mode.ravel() - basis.T @ (basis @ mode.ravel())
        if np.abs(new).max() > _MOVES and _decays(x, np.abs(mode).max(axis=(1, 2)), weights):
            found.append(name)
            basis = np.vstack([basis, new / np.linalg.norm(new)])
    return tuple(found)


def _carries_away(steady: Steady, profile: Profile, index: int) -> bool:
    """Whether every change of this end state to another one is swept away from the wave.

    Such a change is the limit of modes that decay, so a symmetry that makes it is still a zero of D.
    """
    side, planar = 2 * index - 1, replace(steady, transverse=Planar())
    state = profile(profile.edges[[-index]])[0, :: steady.transverse.size]
    terms = planar.terms(planar.constant(state, side, profile.speed))
    still, inertia, drift = (
        terms.get(key, np.zeros((1, len(state), len(state))))[0] * profile.sizes
        for key in ((0, 0), (1, 0), (0, 1))
    )
    rate, width = natural_units(steady, profile).rate, profile.extent[1]
    rows = np.abs(np.hstack([still, inertia * rate, drift / width])).max(axis=1, keepdims=True)
    if not (np.isfinite(rows).all() and rows.all()):
        return False
    left, right = (null_directions(m) for m in ((still / rows).T, still / rows))
    inertia, drift = (left @ (m / rows) @ right.T for m in (inertia * rate, drift / width))
    if not len(right) or np.linalg.matrix_rank(inertia, _MOVES) < len(right):
        return False
    return bool((side * np.linalg.eigvals(np.linalg.solve(inertia, drift)).real > _MOVES).all())


def _name(equations: Equations, moved: Array) -> str:
    fields = [name for name, own in equations.named(moved).items() if own]
    is_phase = set(fields) <= set(equations.complex)
    return f"{'the phase of' if is_phase else 'a symmetry in'} {', '.join(fields)}"


class _Trials:
    """The planar equations at random states near the wave, with the unknowns in units of their sizes."""

    def __init__(self, steady: Steady, profile: Profile, sizes: Array) -> None:
        self._steady, self._profile, self._sizes = (
            replace(steady, transverse=Planar()),
            profile,
            sizes,
        )
        self._modes, self._rng = steady.transverse.size, np.random.default_rng(0)

    def __call__(self, basis: Array, factor: float) -> tuple[Array, Array, Terms]:
        """Derivatives of states that the columns of `basis` span, and F and its linearisation there.

        The speed is changed by the `factor`, which makes the time derivatives independent.
        """
        (centre, width), count = self._profile.extent, 4 * len(self._sizes) + 8
        x = centre + width * self._rng.uniform(-1, 1, count)
        jets = self._profile.derivatives(x)[..., :: self._modes] / self._sizes
        noise = self._rng.uniform(0.1, 0.5, jets.shape) * np.where(jets < 0, -1, 1)
        jets = (jets + noise / width ** np.arange(len(jets))[:, None, None]) @ basis @ basis.T
        at = self._steady.background(x, jets * self._sizes, factor * self._profile.speed)
        terms = {key: matrices * self._sizes for key, matrices in self._steady.terms(at).items()}
        return jets, self._steady.residual(at), terms


def _invariant_span(trials: _Trials, values: Array) -> Array:
    """The least subspace of the unknowns that holds these values, and that the evolution keeps to.

    A symmetry of the equations on it is enough, whatever a further field would do to it.
    """
    m, basis = values.shape[1], _span(values)
    while basis.shape[1] < m:
        _, equations, terms = trials(basis, 1.0)
        inertia = terms.get((max(power for power, _ in terms), 0), np.zeros((len(equations), m, m)))
        if not (np.isfinite(equations).all() and np.linalg.slogdet(inertia)[0].all()):
            return np.eye(m)
        changes = np.linalg.solve(inertia, equations[..., None])[..., 0]
        wider = _span(np.vstack([basis.T, changes / max(np.abs(changes).max(), 1e-300)]))
        if wider.shape[1] == basis.shape[1]:
            break
        basis = wider
    return basis


def _generators(trials: _Trials, basis: Array) -> Array:
    """A basis of the (G, g) on that subspace, with shape (count, m, m + 1)."""
    (m, d), rows = basis.shape, list[Array]()
    for factor in (0.7, 1.3):
        jets, equations, terms = trials(basis, factor)
        extended = np.concatenate([jets @ basis, np.zeros((*jets.shape[:2], 1))], axis=2)
        extended[0, :, -1] = 1
        change = np.zeros((len(equations), m, d, d + 1))
        for (power, order), matrices in terms.items():
            change += (not power) * np.einsum("pia,pb->piab", matrices @ basis, extended[order])
        if not rows:
            scale = np.nan_to_num(np.abs(change)).max(axis=(0, 2, 3), initial=0)
            scale = np.where(scale > 0, scale, 1)
        mixing = np.einsum("ia,pb->piab", np.eye(m), equations / scale).reshape(-1, m * m)
        rows.append(np.hstack([(change / scale[:, None, None]).reshape(len(mixing), -1), -mixing]))
        # A wave at rest shows nothing of the time derivatives, which must turn with the rest.
        for (power, _), matrices in terms.items():
            matrix = matrices[0] @ basis / scale[:, None]
            if power and (matrices == matrices[0]).all() and matrix.any():
                turned = np.einsum("ia,kb->ikab", matrix, np.eye(d, d + 1)).reshape(m * d, -1)
                mixed = np.einsum("ia,bk->ikab", np.eye(m), matrix).reshape(m * d, -1)
                rows.append(np.hstack([turned, -mixed]) / np.abs(matrix).max())
    equations = np.vstack(rows)
    solutions = null_directions(equations[np.isfinite(equations).all(axis=1)], _EXACT)
    own = solutions[:, : d * (d + 1)].reshape(len(solutions), d, d + 1)
    return basis @ own @ block_diag(basis.T, 1)


def _span(rows: Array) -> Array:
    """An orthonormal basis, as columns. The rows are of size one."""
    _, sizes, vectors = np.linalg.svd(rows, full_matrices=False)
    return np.eye(len(vectors)) if sizes[-1] > _MOVES else vectors[sizes > _MOVES].T


def _leaving_alone(generators: Array, ends: list[Array]) -> Array:
    """The combinations that the ends allow. Each end is a matrix that acts on the entries of (G, g)."""
    if not len(generators) or not ends:
        return generators
    moves = np.vstack(ends) @ generators.reshape(len(generators), -1).T
    return np.tensordot(null_directions(moves, _MOVES), generators, 1)


def _broken_by(wall: Boundary, steady: Steady, profile: Profile) -> Array:
    """From the entries of (G, g) to the change of the conditions, each against its own terms."""
    x, sizes, width = np.array([wall.x]), profile.sizes, profile.extent[1]
    derivatives = profile.derivatives(x)
    terms = wall.conditions.linearised(steady.background(x, derivatives, profile.speed))
    changes, scale = 0.0, 0.0
    for order, (matrix,) in by_order(terms, 0).items():
        matrix = matrix.reshape(len(matrix), len(sizes), -1) * sizes[:, None]
        values = derivatives[order].reshape(len(sizes), -1) / sizes[:, None]
        changes += matrix @ np.vstack([values, np.eye(1, values.shape[1]) * (not order)]).T
        scale += np.abs(matrix).sum(axis=(1, 2)) / width**order
    return np.reshape(changes, (np.size(scale), -1)) / np.maximum(scale, 1e-300)[:, None]


def _decays(x: Array, sizes: Array, weights: Sequence[float]) -> bool:
    for side, weight in zip((-1, 1), weights, strict=True):
        near, far = (np.flatnonzero(sizes > level * sizes.max())[::side][-1] for level in _TAIL)
        if side * weight > 0 and weight * (x[far] - x[near]) >= np.log(sizes[near] / sizes[far]):
            return False
    return True
