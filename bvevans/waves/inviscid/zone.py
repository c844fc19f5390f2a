"""The smooth zones beside a jump, where F(U)' = s(U).

They are marched panel by panel in the integral form, so that all that is conserved stays so.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from bvevans.support import chebyshev
from bvevans.support.arguments import Array
from bvevans.waves.inviscid.law import Law
from bvevans.waves.inviscid.states import NO_JUMP, conserved, newton, other_ends
from bvevans.waves.profiles.piecewise import Piecewise, panel_points
from bvevans.waves.profiles.problem import Stalled

_DEGREE = 16
_TOLERANCE = 2e-14  # of the sizes, for the tail of a panel's series and for the end of a zone
_NOISE = 4e-16  # of the terms of F; near a sonic state it moves U by far more
_MOST_PANELS, _MOST_STEPS = 2000, 10
_SONIC = 1e-5  # of the slowest speed at the jump; nearer to sonic, U is mostly round-off
_ABRUPT = 1e4  # a zone that turns sonic so much faster than it began does so at a finite distance
_GONE = 1e4  # times the sizes
_LONGEST = 1e6  # times the length over which it changes most; no exponential tail is longer
_NEUTRAL = 1e-7  # of the rates at an end; conserved quantities give zeros
_OFFSET = 1e-13  # of the sizes: how far from an end state the way to the jump begins


@dataclass(frozen=True)
class Zone:
    """U against the distance from the jump, or None if it is constant. `inner` is the state at the jump,
    and `outer` that far away. If it `is_sonic`, a characteristic speed tends to zero there."""

    inner: Array
    outer: Array
    shape: Piecewise | None = None
    is_sonic: bool = False

    @property
    def length(self) -> float:
        return float(self.shape.edges[-1]) if self.shape else 0.0

    def __call__(self, distances: Array) -> Array:
        return self.shape(distances) if self.shape else np.tile(self.inner, (len(distances), 1))

    def stretched(self, factor: float) -> Self:
        return replace(
            self, shape=self.shape and replace(self.shape, edges=factor * self.shape.edges)
        )


def from_the_jump(law: Law, inner: Array, side: int) -> Zone:
    shape, outcome = _marched(law, inner, side)
    if shape is None:
        return Zone(inner, inner)
    last, length = shape(shape.edges[-1:])[0], shape.edges[-1]
    if outcome == "settled":
        law, far = law.seeing(last), np.ones(len(last), bool)
        if (found := next(other_ends(law, inner, last, far, False), None)) and _is_exponential(
            shape, law
        ):
            return Zone(inner, found[1], shape)
        outcome = "does not settle exponentially"
    if outcome == "ends sonic":
        return Zone(inner, last, shape, True)
    raise Stalled(f"the zone {outcome} at a distance of {length:.4g}, where {law.describe(last)}")


def from_both_ends(law: Law, left: Array, right: Array) -> tuple[Zone, Zone]:
    """Where one orbit leaves each end state. The jump is where their fluxes meet."""
    orbits = [_orbits(law, state, side) for state, side in ((left, -1), (right, 1))]
    rows = law.terms(left).flux
    for pair in product(*orbits):
        points = [panel_points(own.edges, np.linspace(0, 1, 24)).ravel() for own in pair]
        first, second = (law(own(t))[0].flux / rows for own, t in zip(pair, points, strict=True))
        gaps = np.linalg.norm(first[:, None] - second, axis=2)
        i, j = np.unravel_index(gaps.argmin(), gaps.shape)
        lengths = np.array([own.edges[-1] for own in pair])

        def equations(
            t: Array, pair: tuple = pair, lengths: Array = lengths
        ) -> tuple[Array, Array]:
            states = [own(np.array([x])) for own, x in zip(pair, t * lengths, strict=True)]
            values = law(np.vstack(states))[0]
            return -np.diff(values.flux, axis=0)[0] / rows, values.source.T * lengths / rows[
                :, None
            ]

        found = newton(equations, np.array([points[0][i], points[1][j]]) / lengths)
        if found is not None and ((found > 0) & (found < 1)).all():
            zones = list(map(_reversed, pair, found * lengths, (left, right)))
            if np.abs((zones[0].inner - zones[1].inner) / law.sizes).max() > NO_JUMP:
                return zones[0], zones[1]
    raise Stalled(
        "the orbits that leave the two end states reach no pair of states that a jump joins"
    )


def decaying_modes(law: Law, state: Array, side: int) -> Array:
    """As rows: the directions along which a zone can approach this end state."""
    slopes = law.at(state)[1]
    rates, vectors = np.linalg.eig(
        np.linalg.solve(slopes.flux * law.sizes, slopes.source * law.sizes)
    )
    count = len(state) - len(conserved(law, state))
    kept = np.argsort(-np.abs(rates))[:count]
    kept = kept[side * rates[kept].real < -_NEUTRAL * np.abs(rates).max()]
    return vectors.T[kept].real * law.sizes


def _orbits(law: Law, state: Array, side: int) -> list[Piecewise]:
    if len(modes := decaying_modes(law, state, side)) != 1:
        raise Stalled(
            f"a zone on each side needs end states that are approached along one mode, not {len(modes)}"
        )
    shapes = [_marched(law, state + sign * _OFFSET * modes[0], -side, True)[0] for sign in (-1, 1)]
    return list(filter(None, shapes))


def _reversed(orbit: Piecewise, end: float, outer: Array) -> Zone:
    edges = np.append(0, end - orbit.edges[orbit.edges < end][::-1])
    shape = Piecewise.fit(lambda t: orbit(end - t), edges, _DEGREE, np.inf, 0)
    return Zone(shape(np.zeros(1))[0], outer, shape)


def _marched(
    law: Law, start: Array, way: int, leaves: bool = False
) -> tuple[Piecewise | None, str]:
    """In the direction `way`, until it settles or cannot go on; and a clause that says which.

    If it `leaves` an end state, it must first get away from that.
    """
    law, edges, panels, state = law.seeing(start), [0.0], list[Array](), start
    slope, growth = _slopes(law, state)
    if not slope.any():
        return None, "settled"
    step = first = 0.5 / max(growth, np.abs(slope).max())
    slowest, outcome = np.abs(law.speeds(state[None])).min(), "has a kink or a jump"
    near = 1.0
    while len(panels) < _MOST_PANELS and step > _TOLERANCE * (first + edges[-1]):
        values, share = _panel(law, state, way * step)
        if share > 1:
            step /= 2
            continue
        edges.append(edges[-1] + step)
        panels.append(chebyshev.transform(_DEGREE) @ values)
        state, law = values[-1], law.seeing(values)
        moved, before = np.abs((state - start) / law.sizes).max(), near
        slope, near = _slopes(law, state)[0], np.abs(law.speeds(state[None])).min() / slowest
        if near < _SONIC:
            is_abrupt = np.log(before / near) * edges[-1] > _ABRUPT * step
            outcome = "turns sonic" if is_abrupt else "ends sonic"
            break
        noise = _TOLERANCE / min(near, 1)
        if np.abs(slope).max() * min(step, edges[-1]) < noise and moved > NO_JUMP * leaves:
            outcome = "settled"
            break
        if np.abs(state).max() > _GONE * np.abs(start).max() + _GONE * (not start.any()):
            outcome = "grows without bound"
            break
        step *= 1.6 if share < 0.3 else 1.0
    return (Piecewise(np.array(edges), np.array(panels)) if panels else None), outcome


def _slopes(law: Law, state: Array) -> tuple[Array, float]:
    """Of U / sizes, and the fastest rate at which that changes."""
    values, slopes = law.at(state)
    both = np.column_stack([values.source, slopes.source * law.sizes])
    solved = np.linalg.solve(slopes.flux * law.sizes, both)
    return solved[:, 0], float(np.abs(np.linalg.eigvals(solved[:, 1:])).max())


def _panel(law: Law, start: Array, step: float) -> tuple[Array, float]:
    """U at the nodes, and its error as a share of what is allowed."""
    weights, m = step * chebyshev.integral(_DEGREE)[1:], len(start)
    states, rows = np.tile(start, (_DEGREE + 1, 1)), law.terms(start).flux
    nodes = np.arange(_DEGREE)
    for _ in range(_MOST_STEPS):
        values, slopes = law(states)
        miss = (values.flux[1:] - values.flux[0] - weights @ values.source) / rows
        flux, source = (own * law.sizes / rows[:, None] for own in (slopes.flux, slopes.source))
        if not np.isfinite(miss).all() or not np.isfinite(source).all():
            break
        if np.ptp(np.sign(np.linalg.det(flux))):  # it has stepped over a sonic state
            break
        allowed = _TOLERANCE + _NOISE * np.abs(np.linalg.inv(flux)).max()
        jacobian = -weights[:, None, 1:, None] * source[1:].swapaxes(0, 1)
        jacobian[nodes, :, nodes] += flux[1:]
        correction = np.linalg.solve(jacobian.reshape(_DEGREE * m, -1), miss.ravel())
        states[1:] -= correction.reshape(-1, m) * law.sizes
        if np.abs(correction).max() < allowed:
            return states, chebyshev.tail(states / law.sizes) / allowed
    return states, np.inf


def _is_exponential(shape: Piecewise, law: Law) -> bool:
    x = panel_points(shape.edges, np.array([0.5])).ravel()
    steepest = np.abs(
        shape.derivative()(x) / np.maximum(np.ptp(shape(x), axis=0), NO_JUMP * law.sizes)
    )
    return bool(shape.edges[-1] - x[steepest.max(axis=1).argmax()] < _LONGEST / steepest.max())
