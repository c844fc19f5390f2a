"""From a good guess to the periodic profile: Newton's method on ever better meshes, and the checks."""

from collections.abc import Callable

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.periodic.collocation import Cyclic
from bvevans.waves.periodic.cycle import LEAST_PANELS, Cycle, Plan, Trial
from bvevans.waves.profiles.connection import COLLAPSED
from bvevans.waves.profiles.iterate import Iterate
from bvevans.waves.profiles.newton import NEWTON_SHARE, Discretised, damped
from bvevans.waves.profiles.panels import POINTS
from bvevans.waves.profiles.problem import CONSTANT, Stalled

_MOST_PASSES, _MOST_PANELS = 20, 3000
_NOISY = 1e-8  # an error below this that refinement does not halve is the noise of the equations
_CLOSED = 1e-9  # the largest residual of the least squares that a true profile leaves
_AIM = 0.1  # of the tolerance, for the error of a new mesh
_FEWEST, _MOST = 0.7, 3.0  # new panels for an old one
_REPEATS = (
    1e-5  # of its range; a profile that is this near to a shift of itself has a shorter period
)
_SAMPLES = 2048


def closed(
    trial: Trial,
    plan: Plan,
    tolerance: float,
    newton: Callable[[Discretised, float], Iterate] = damped,
) -> Trial:
    edges, worst, start = trial.cycle.edges, np.inf, trial.cycle
    for _ in range(_MOST_PASSES):
        if len(edges) > _MOST_PANELS:
            break
        cyclic = Cyclic(trial, plan, edges)
        iterate = newton(cyclic, tolerance * NEWTON_SHARE)
        trial, errors, newton = cyclic.trial(iterate), cyclic.errors(iterate), damped
        if (
            varies(start)
            and (trial.cycle.ranges <= COLLAPSED * start.ranges + CONSTANT * cyclic.sizes).all()
        ):
            raise Stalled("the guess collapsed to a constant")
        stuck, worst = worst / 2 < errors.max() < _NOISY, errors.max()
        if (misfit := cyclic.misfit(iterate)) > max(_CLOSED, 10 * worst) and not plan.brake:
            raise Stalled("nothing near it is periodic with all that is given", trial.cycle)
        if stuck or worst <= tolerance and (misfit <= max(_CLOSED, tolerance) or plan.brake):
            return trial
        edges = remeshed(trial.cycle.edges, errors, min(tolerance, worst))
    raise Stalled(f"{len(edges) - 1} panels did not resolve it", trial.cycle)


def remeshed(edges: Array, errors: Array, tolerance: float) -> Array:
    """With the error spread evenly."""
    parts = np.clip((errors / (_AIM * tolerance)) ** (1 / (POINTS - 2)), _FEWEST, _MOST)
    parts = np.maximum(parts, np.maximum(np.roll(parts, 1), np.roll(parts, -1)) * _FEWEST)
    marks = np.append(0, np.cumsum(parts))
    count = max(int(np.ceil(marks[-1])), LEAST_PANELS)
    return np.interp(np.linspace(0, marks[-1], count + 1), marks, edges)


def varies(cycle: Cycle) -> bool:
    return bool((cycle.ranges > CONSTANT * cycle.sizes).any())


def harmonics(cycle: Cycle) -> Array:
    """Fourier coefficients, from the first on."""
    values = cycle(np.arange(_SAMPLES) * cycle.wavelength / _SAMPLES)
    return np.fft.rfft(values, axis=0)[1:] / _SAMPLES


def repeats(cycle: Cycle) -> int:
    """How many periods its wavelength holds."""
    sizes = np.abs(harmonics(cycle) / np.maximum(cycle.sizes, np.finfo(float).tiny)).max(axis=1)
    return (
        int(np.gcd.reduce(1 + np.flatnonzero(sizes > _REPEATS**0.5 * sizes.max()), initial=0)) or 1
    )


def distance(cycle: Cycle, guess: Cycle) -> float:
    """The root mean square of their difference at the best shift, against that of the guess."""
    shaped = guess.ranges > CONSTANT * guess.sizes
    if not shaped.any():
        return 0.0
    ours, theirs = (harmonics(own)[:, shaped] for own in (cycle, guess))
    ours, theirs = (own / np.linalg.norm(theirs, axis=0) for own in (ours, theirs))
    overlap = np.fft.fft(np.append(0, (ours * theirs.conj()).sum(axis=1)), _SAMPLES).real.max()
    squares = np.linalg.norm(ours) ** 2 + shaped.sum() - 2 * overlap
    return float(np.sqrt(max(squares, 0) / shaped.sum()))
