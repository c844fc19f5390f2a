"""The sizes of x and of lambda that are natural to a system. All else is measured against them."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bvevans.errors import NoValue
from bvevans.problem.sampling import real_if_close
from bvevans.problem.system import System
from bvevans.support.arguments import Array

_BULK = 0.1  # the share of the wave that lies outside its width
_OFF = 1.0007  # keeps lambda off the round numbers, where a pole is likeliest
_BYTES = 2**23  # of matrices that are sampled at once
_MOST_STEPS = 40  # of a factor of four in lambda


@dataclass(frozen=True)
class Scales:
    """`width` is that of the wave. A change of `rate` in lambda moves the eigenvalues of A by about
    the inverse of that."""

    width: float
    rate: float

    @classmethod
    def of(cls, system: System) -> "Scales":
        width = sum((end.survey if end.beyond else end).length(_BULK) for end in system.ends)
        x = np.array([end.inside(np.array([0, end.survey.reach]))[1] for end in system.ends])
        x = np.append(x, system.ends[0].origin) if any(system.walls) else x[system.open_ends]

        def moves(lam: float) -> bool:
            old, new = (
                np.linalg.eigvals(real_if_close(system.sampler.matrices(x, lam * factor)))
                for factor in (_OFF, 2 * _OFF)
            )
            return bool(np.abs(new[:, :, None] - old[:, None]).min(axis=2).max() * width > 1)

        rate = unit = system.rate_unit
        with suppress(NoValue):
            factor = 0.25 if (first := moves(rate)) else 4.0
            for _ in range(_MOST_STEPS):
                if moves(rate := rate * factor) != first:
                    return cls(width, rate * factor**-0.5)
        return cls(width, unit)


def nodes(system: System, skip: int = 1) -> tuple[Array, Array]:
    """Points from left to right that resolve A, with one on either side of each jump, and how far A
    is from its limit at each. `skip` divides 16."""
    x = [end.inside(end.survey.distances)[:, ::skip].ravel() for end in system.ends]
    deviations = [end.survey.deviations[:, ::skip].ravel() for end in system.ends]
    return np.append(x[0][::-1], x[1]), np.append(deviations[0][::-1], deviations[1])


def batches(x: Array, n: int) -> list[Array]:
    """So that the matrices of one take little memory."""
    return np.array_split(x, min(1 + len(x) * 16 * n**2 // _BYTES, len(x)))
