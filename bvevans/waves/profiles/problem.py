"""The boundary-value problem of a profile, with the scales that a guess gives to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bvevans.errors import ConvergenceError, about
from bvevans.problem.ends import SIDE_NAMES, SIDES
from bvevans.support.arguments import Array
from bvevans.waves.equations.reduction import Layout, by_order, check_leading, solve_leading
from bvevans.waves.equations.transverse import Fourier
from bvevans.waves.profiles.absent import Absent, absent_in
from bvevans.waves.profiles.adaptation import adapted
from bvevans.waves.profiles.frames import Frame, Freedom
from bvevans.waves.profiles.phases import slides
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.scales import couplings, natural_units, typical_sizes
from bvevans.waves.profiles.steady import Steady

_NEUTRAL = 1e-7  # of the fastest rate; round-off moves a double zero by about a tenth of this
_TRIAL_SPEED = 0.1  # of the natural one; any will do that shows which terms a moving frame has
_TRAPPED = 0.15  # of the width; about the decay length of a Gaussian where it has become small
# These are parts of the size of an unknown.
CONSTANT = 1e-11  # the range that noise may give to a constant
ABSENT = 1e-9  # the share that noise may have in a mode, or in a symmetry


class Stalled(ConvergenceError):
    """One attempt at a profile failed. The message is a clause, and `profile` is where it got to."""

    def __init__(self, cause: str, profile: Profile | None = None) -> None:
        super().__init__(cause)
        self.profile = profile


@dataclass(frozen=True)
class Hold:
    """A condition on the change dU from the guess, and on the changes of the free numbers:

    the integral of direction(x) . dU / sizes**2 over x / width, plus weights . changes, is `value`.
    """

    direction: Callable[[Array], Array]
    weights: Array | float = 0.0
    value: float = 0.0


@dataclass(frozen=True)
class Problem:
    """`sizes` is the typical size of each component, and `width` that of the wave.
    `loads` is the typical size of the terms of each equation."""

    frame: Frame
    freedom: Freedom
    layout: Layout
    sizes: Array
    width: float
    loads: Array
    rotations: Array  # (count, m, m), of complex unknowns
    holds: tuple[Hold, ...] = ()
    absent: Absent | None = None

    @property
    def steady(self) -> Steady:
        return self.frame.steady

    def symmetries(self, derivatives: Array) -> list[Array]:
        """The directions along which a solution can slide."""
        operator, transverse = self.steady.operator, self.steady.transverse
        found = [] if operator.has_x or any(self.frame.walls) else [derivatives[1] * self.width]
        modes = derivatives[0].reshape(len(derivatives[0]), -1, transverse.size)
        if isinstance(transverse, Fourier) and not self.frame.has_y:
            along_y = modes @ transverse.derivative(1).T * transverse.period / (2 * np.pi)
            found.append(along_y.reshape(len(modes), -1))
        found += [(turn @ modes).reshape(len(modes), -1) for turn in self.rotations]
        return [direction for direction in found if np.abs(direction / self.sizes).max() > ABSENT]

    def far_matrices(self, frame: Frame, index: int) -> tuple[Array, Array, float]:
        """A and B of the linearisation at an end, and the least rate that counts as decay.

        W and the components are in units of their sizes.
        """
        steady = frame.steady
        terms = steady.terms(steady.constant(frame.ends[index], SIDES[index], frame.speed))
        if not all(np.isfinite(matrix).all() for matrix in terms.values()):
            raise Stalled(f"the equations are singular at the {SIDE_NAMES[SIDES[index]]} state")
        top, scale = self.layout.units(self.sizes, self.width)
        highest = -solve_leading(*self.layout.split(by_order(terms, 0)), top)
        (matrix,), (output,) = self.layout.first_order(highest)
        matrix, output = matrix * scale / scale[:, None], output * scale / self.sizes[:, None]
        # Conserved quantities give zeros.
        return matrix, output, _NEUTRAL * np.abs(np.linalg.eigvals(matrix)).max()

    def tail_rates(self, frame: Frame, profile: Profile, index: int) -> Array:
        """Of the modes that decay to an open end, among those in which the profile varies."""
        varies = np.ptp(profile(profile.points), axis=0) > CONSTANT * self.sizes
        matrix, output, least = self.far_matrices(frame, index)
        rates, vectors = np.linalg.eig(matrix)
        shapes = np.abs(output @ vectors)
        rates = rates[
            (SIDES[index] * rates.real < -least)
            & (shapes[varies].sum(axis=0) >= ABSENT * shapes.sum(axis=0) * varies.any())
        ]
        if not rates.size:
            raise Stalled(
                f"no solution decays exponentially to the {SIDE_NAMES[SIDES[index]]} state at the "
                f"speed {frame.speed:.6g}",
                profile,
            )
        return np.asarray(rates)

    def decay_lengths(self, frame: Frame, profile: Profile) -> list[float]:
        """Of the slowest mode at each end, and 0 at a wall. Where a coefficient grows, as in a trap,
        the wave has gone long before it decays as fast as that."""
        lengths, setting = [0.0, 0.0], frame.steady.setting
        for index in frame.open_ends:
            least = _TRAPPED * self.width if setting and not setting.settles[index] else 0.0
            lengths[index] = max(
                1 / np.abs(self.tail_rates(frame, profile, index).real).min(), least
            )
        return lengths


def pose(frame: Frame, guess: Profile, freedom: Freedom, *holds: Hold) -> Problem:
    steady, width = frame.steady, guess.extent[1]
    few, speed, size = steady.points(guess), frame.speed, steady.transverse.size
    if freedom.finds_speed and not speed:
        speed = _TRIAL_SPEED * width * natural_units(steady, guess).rate
    left, right = (None if frame.walls[i] else frame.ends[i] for i in (0, 1))
    steady = adapted(steady, guess, (left, right), speed)
    at = steady.background(few, guess.derivatives(few), speed)
    terms = {key: m for key, m in steady.terms(at).items() if key[0] == 0}
    sizes = typical_sizes(steady, terms, at, width)
    loads = couplings(steady, terms, width) @ sizes
    sizes, loads = np.repeat(sizes, size), np.repeat(np.where(loads > 0, loads, 1), size)
    with about("equations"):
        layout = Layout.of(terms or {(0, 0): np.zeros((1, 1, len(steady.names)))})
        for index in frame.open_ends:
            far = steady.terms(steady.constant(frame.ends[index], SIDES[index], speed))
            leading, top = layout.split(by_order(far, 0))[0], layout.units(sizes, width)[0]
            check_leading(leading, np.array([SIDES[index] * np.inf]), steady.names, top)
    rotations = slides(frame, freedom, sizes[::size])
    frame = replace(frame, steady=steady)
    absent = absent_in(frame, freedom, at, sizes)
    return Problem(frame, freedom, layout, sizes, width, loads, rotations, holds, absent)
