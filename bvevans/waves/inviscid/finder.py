"""From the description of an inviscid wave to its jump and its zones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bvevans.errors import InputError, ProfileError, about
from bvevans.problem.ends import SIDE_NAMES, SIDES
from bvevans.support.arguments import Array
from bvevans.waves.equations.kinds import Balance, ConservationLaw
from bvevans.waves.equations.operator import Background, Operator
from bvevans.waves.equations.switches import as_text, jump_gauges
from bvevans.waves.equations.transverse import Planar
from bvevans.waves.inviscid import states
from bvevans.waves.inviscid.law import Law
from bvevans.waves.inviscid.zone import Zone, decaying_modes, from_both_ends, from_the_jump
from bvevans.waves.profiles.finder import Finder, Found
from bvevans.waves.profiles.frames import Frame
from bvevans.waves.profiles.piecewise import panel_points
from bvevans.waves.profiles.place import changes
from bvevans.waves.profiles.problem import Stalled
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.specification import Specification
from bvevans.waves.profiles.steady import Steady

_NAMES = [SIDE_NAMES[side] for side in SIDES]
_SAME, _SAME_IF_SONIC = 1e-8, 1e-3  # of the sizes: an end that was reached, and one that was given
_OUTSIDE = 1e-3  # the share of a zone beyond the extent of the wave
_BETWEEN = np.array([0.02, 0.13, 0.31, 0.52, 0.73, 0.88, 0.98])  # of a panel, off its nodes


@dataclass(frozen=True, kw_only=True)
class Jump(Found):
    """The jump is at x = 0. On the side that is `frozen`, by its index, the source is off."""

    law: Law
    zones: tuple[Zone, Zone]
    frozen: int | None

    @property
    def residual(self) -> float:
        inner = np.array([zone.inner for zone in self.zones])
        misses = [np.diff(self.law(inner)[0].flux, axis=0) / self.law.terms(inner[0]).flux]
        for side, zone in zip(SIDES, self.zones, strict=True):
            if zone.shape:
                t = samples(zone)
                values, slopes = self.law(zone(t))
                terms = slopes.flux * side * zone.shape.derivative()(t)[:, None]
                sizes = np.abs(terms).sum(axis=2).max(axis=0)
                sizes = np.maximum(sizes, self.law.terms(zone.inner).flux / zone.length)
                misses.append((terms.sum(axis=2) - values.source) / sizes)
        return max(float(np.abs(miss).max()) for miss in misses)

    @property
    def extent(self) -> tuple[float, float]:
        left, right = (reach(zone, self.law, _OUTSIDE) for zone in self.zones)
        return (0.0 - left, right) if left or right else (-1.0, 1.0)


def samples(zone: Zone) -> Array:
    """Distances that show all of it."""
    return panel_points(zone.shape.edges, _BETWEEN).ravel() if zone.shape else np.zeros(1)


def reach(zone: Zone, law: Law, share: float) -> float:
    """The distance beyond which that share of its change happens."""
    t = samples(zone)
    passed = np.append(0, np.cumsum(changes(zone(t), law.sizes)))
    return float(np.interp((1 - share) * passed[-1], passed, t))


def find_jump(given: Specification, parameters: Array, neighbour: Found | None) -> Found:
    """The base is the end state that the rest is found from: the left one, unless that is left out."""
    assert isinstance(equations := given.equations, ConservationLaw)
    exact = np.array([given.state(name, parameters) for name in _NAMES])
    rough = np.array([given.state(f"{name}_guess", parameters) for name in _NAMES])
    free, base = np.isnan(exact), int("left" not in given)
    if free[base].all():
        raise InputError("A wave with a jump needs an end state. Give left or right.")
    speed = given.number("speed", parameters, given.number("speed_guess", parameters))
    if neighbour and not (free & np.isnan(rough))[1 - base].all():
        rough[1 - base] = neighbour.ends[1 - base]
    if neighbour and "speed" not in given:
        speed = neighbour.profile.speed
    ends = np.where(free, rough, exact)
    seen = np.abs(np.nan_to_num(ends)).max(axis=0)
    sizes = equations.operator.dimensions(parameters).units(seen, speed=speed).sizes
    law, state = Law(equations, parameters, sizes, speed), np.nan_to_num(ends[base])
    with about(_NAMES[base]):
        law.speeds(state[None])
        still = states.equilibrium(law, state, free[base]) if equations.source else state
    state, other = state if still is None else still, None
    with about(_NAMES[1 - base]):
        if not np.isnan(ends[1 - base]).all():
            start = np.where(np.isnan(ends[1 - base]), state, ends[1 - base])
            trials = states.other_ends(law, state, start, free[1 - base], "speed" not in given)
            found = _admissible(trials, state, base, must="speed" in given and free[1 - base].any())
            if not found and not ("speed" in given and (equations.source or free[1 - base].any())):
                raise InputError(
                    "No state near this one, but for the other end state itself, meets the jump "
                    "conditions and makes the source vanish. Correct it, give a better guess, or leave "
                    "out values (or the speed) for them to find."
                )
            law, other = found or (law, None)
        elif "speed" not in given:
            raise InputError("Give the speed of the wave, or some values of its other end state.")
    law = law.seeing(state, state if other is None else other)
    if (
        other is not None
        and equations.source
        and still is not None
        and _is_smooth(law, state, other)
    ):
        return _smooth(given, law, [state, other][:: 1 - 2 * base], neighbour)
    with about("speed" if "speed" in given else "profile"):
        zones = _zones(law, state, base, other, still is None, exact[1 - base])
    law = law.seeing(*(zone(samples(zone)) for zone in zones))
    _refuse_steps(law, zones)
    if "unit_length" in given:
        with about("unit_length"):
            length = _distance_to(given.given["unit_length"], law, zones)
        law, zones = (
            replace(law, factor=length),
            (zones[0].stretched(1 / length), zones[1].stretched(1 / length)),
        )
    return _found(law, zones, base if still is None else None)


def _admissible(
    trials: Iterator[tuple[Law, Array]], state: Array, base: int, must: bool
) -> tuple[Law, Array] | None:
    """The first that makes a proper shock, or else the first of all, unless it `must` make one."""
    first = None
    for law, other in trials:
        if law.equations.source or states.is_evolutionary(law, *[state, other][:: 1 - 2 * base]):
            return law, other
        first = first or (law, other)
    return None if must else first


def _is_smooth(law: Law, first: Array, second: Array) -> bool:
    """No characteristic changes its direction from one end to the other."""
    speeds = law.speeds(np.array([first, second]))
    return bool((speeds[0] * speeds[1] > states.NO_JUMP * speeds.max() ** 2).all())


def _smooth(given: Specification, law: Law, ends: list[Array], neighbour: Found | None) -> Found:
    with about("unit_length"):
        if "unit_length" in given:
            raise InputError("This wave is smooth, and has no jump to measure from. Leave it out.")
    left, right = (end.tolist() for end in ends)
    plain = Specification(Balance(law.equations), left=left, right=right, speed=law.speed)
    return Finder(plain, law.parameters).find(None if isinstance(neighbour, Jump) else neighbour)


def _zones(
    law: Law, state: Array, base: int, other: Array | None, is_frozen: bool, wanted: Array
) -> tuple[Zone, Zone]:
    """`other` is the second end state if that is known, and `wanted` the values given for it."""
    order, failures = slice(None, None, 1 - 2 * base), list[str]()
    if not law.equations.source and other is not None:
        left, right = [state, other][order]
        states.require_evolutionary(law, left, right)
        return Zone(left, left), Zone(right, right)
    if is_frozen and not _is_supersonic(law, state, SIDES[base]):
        with about(_NAMES[base]):
            raise InputError(
                f"The source does not vanish at {law.describe(state)}, and the wave does not outrun all "
                "signals there. Correct this state or the speed, or leave out values for it to find."
            )
    trials = [(state, base, wanted if other is None else other)]
    trials += [] if other is None or is_frozen else [(other, 1 - base, state)]
    for ahead, index, behind in trials:
        for zones in _one_sided(law, ahead, index, failures):
            allowed = _SAME_IF_SONIC if zones[1 - index].is_sonic else _SAME
            reached = zones[1 - index].outer
            if not (np.abs(reached - behind) > allowed * law.seeing(reached).sizes).any():
                return zones
            failures.append(f"it would end at {law.describe(reached)}, and not at the given state")
    if other is not None and not is_frozen and not failures:
        try:
            zones = from_both_ends(law, *[state, other][order])
            states.require_evolutionary(law, zones[0].inner, zones[1].inner)
            return zones
        except Stalled as failure:
            failures.append(str(failure))
    cause = failures[0] if failures else "no compressive jump from the given state has that speed"
    slow = " A detonation cannot be slower than its Chapman-Jouguet speed." * ("sonic" in cause)
    raise ProfileError(
        f"There is no wave at the speed {law.speed:.6g}: {cause}. Check the speed and its sign, and "
        f"which state is on which side.{slow}"
    )


def _one_sided(
    law: Law, ahead: Array, index: int, failures: list[str]
) -> Iterator[tuple[Zone, Zone]]:
    """With a constant on the side of that index."""
    side = SIDES[index]
    is_felt = law.equations.source and not _is_supersonic(law, ahead, side)
    if is_felt and len(decaying_modes(law, ahead, side)):
        return
    for inner in states.partners(law, ahead, side):
        try:
            states.require_evolutionary(law.seeing(inner), *[ahead, inner][::-side])
            zone = from_the_jump(law, inner, -side) if law.equations.source else Zone(inner, inner)
        except (Stalled, InputError) as failure:
            failures.append(str(failure).rstrip("."))
        else:
            yield (zone, Zone(ahead, ahead)) if index else (Zone(ahead, ahead), zone)


def _is_supersonic(law: Law, state: Array, side: int) -> bool:
    return bool((side * law.speeds(state[None]) < 0).all())


def _along(law: Law, expressions: list, states: Array) -> Array:
    at = Background(np.zeros(len(states)), states[None], 0.0, law.parameters, Planar())
    key = "along a zone", *expressions
    operator = law.equations.operator.remembered(
        key, lambda: Operator(law.equations.vocabulary, expressions)
    )
    return operator.values(at)


def _refuse_steps(law: Law, zones: tuple[Zone, Zone]) -> None:
    for gauge in jump_gauges([*law.equations.operator.expressions, *(law.equations.source or [])]):
        if any(np.ptp(np.sign(_along(law, [gauge], zone(samples(zone))))) for zone in zones):
            with about("source"):
                raise InputError(
                    f"The step at {as_text(gauge)} = 0 switches inside the smooth zone. It may switch "
                    "only at the jump. Smooth it with tanh."
                )


def _distance_to(text: object, law: Law, zones: tuple[Zone, Zone]) -> float:
    from scipy.optimize import brentq

    gauge = law.equations.conditions(text).expressions[:1]
    for zone in zones:
        t = np.append(0, samples(zone))
        signs = np.sign(_along(law, gauge, zone(t))[:, 0])
        for index in np.flatnonzero(signs[1:] * signs[0] < 0)[:1]:
            return brentq(
                lambda x, zone=zone: _along(law, gauge, zone(np.array([x])))[0, 0],
                t[0 if not signs[index] else index],
                t[index + 1],
                xtol=1e-300,
            )
    raise InputError(f"{text!r} holds nowhere in a smooth zone of this wave. Choose another level.")


def _found(law: Law, zones: tuple[Zone, Zone], frozen: int | None) -> Jump:
    spare = max(zone.length for zone in zones) or 1.0
    left, right = (zone.shape.edges if zone.shape else np.array([0, spare]) for zone in zones)

    def values(x: Array) -> Array:
        return np.where(x[:, None] <= 0, zones[0](-x), zones[1](x))

    ends = zones[0].outer, zones[1].outer
    profile = Profile([values], np.append(-left[:0:-1], right), law.speed, law.sizes, ends)
    frame = Frame(Steady(law.equations, law.parameters, Planar()), ends, law.speed)
    strategy = "the jump conditions" + " and collocation" * any(zone.shape for zone in zones)
    return Jump(frame, profile, strategy, law=law, zones=zones, frozen=frozen)
