"""Further fields, zero along a wave, that carry a planted eigenvalue.

They may drive the wave's own fields. The linearisation is then triangular, so its spectrum is still
that of the wave together with theirs.
"""

import math
from dataclasses import replace

from cases.benchmarks.verdicts.chance import Chance
from cases.benchmarks.verdicts.plants import Plant
from cases.benchmarks.verdicts.waves import Field, Model, combination


def levels(ell: float) -> list[float]:
    """The eigenvalues of y'' + ell (ell + 1) sech(x)^2 y (Poschl and Teller), from the top."""
    return [(ell - j) ** 2 for j in range(math.ceil(ell))]


def diffusing(rng: Chance, host: Model, plant: Plant) -> Model:
    """p_t = d p_xx + drift p_x + (well - decay) p in the frame of the wave."""
    if plant.kind == "none":
        return host
    (well, k), ell, lean = host.well, rng.between(0.7, 2.6), rng.zero_or_up_to(0.5)
    decay = rng.between(0.7, 2) * max(1, plant.growth / 2)
    d = (decay + plant.growth) / ((k * ell) ** 2 * (1 - lean**2))
    drift, depth = 2 * d * lean * k * ell, d * k**2 * ell * (ell + 1)
    weights = [d, drift - host.speed, depth, -decay]
    growths = [plant.growth + d * k**2 * (level - ell**2) for level in levels(ell)]
    rhs = combination(weights, ["{p}_xx", "{p}_x", f"({well})*{{p}}", "{p}"])
    return carrying(rng, host, plant, rhs.replace("+ -", "- "), growths)


def carrying(rng: Chance, host: Model, plant: Plant, rhs: str, growths: list[float]) -> Model:
    """With p_t = rhs, in which {p} stands for the field; as a rotating pair if the plant is complex."""
    if not plant.frequency:
        fields = [Field("p", rhs.format(p="p"))]
    else:
        fields = [
            Field("p", f"{rhs.format(p='p')} + {plant.frequency}*r"),
            Field("r", f"{rhs.format(p='r')} - {plant.frequency}*p"),
        ]
    return _joined(rng, host, "diffusing", fields, plant.rotated(growths))


def vibrating(rng: Chance, host: Model, plant: Plant) -> Model:
    """(d/dt - i frequency)^2 p = p_xx + (well - mass) p, which keeps a Klein-Gordon wave Hamiltonian.

    On the stable side the eigenvalue is imaginary. A boost divides those at rest by gamma.
    """
    (well, k), gamma = host.well, (1 - host.speed**2) ** -0.5
    k, square = k / gamma, math.copysign((gamma * plant.growth) ** 2, plant.growth)
    ell = math.sqrt(square + rng.between(0.5, 3)) / k
    mass, turn = (k * ell) ** 2 - square, plant.frequency
    rhs = f"{{p}}_xx + ({k**2 * ell * (ell + 1)}*({well}) - ({mass - turn**2}))*{{p}}"
    squares = [square + k**2 * (level - ell**2) for level in levels(ell)]
    growths = [math.sqrt(value) / gamma for value in squares if value > 0]
    if not turn:
        fields = [Field("p", rhs.format(p="p"), t_order=2)]
    else:
        fields = [
            Field("p", f"{rhs.format(p='p')} + {2 * turn}*r_t", t_order=2),
            Field("r", f"{rhs.format(p='r')} - {2 * turn}*p_t", t_order=2),
        ]
    return _joined(rng, host, "vibrating", fields, plant.rotated(growths), may_drive=False)


def _joined(
    rng: Chance,
    host: Model,
    name: str,
    fields: list[Field],
    eigenvalues: list[complex],
    *,
    may_drive: bool = True,
) -> Model:
    *others, last = host.fields
    if may_drive and rng.happens(0.5):
        # As a derivative, so that what the wave conserves stays conserved.
        last, name = replace(last, rhs=f"{last.rhs} + {rng.between(0.2, 1)}*p_x"), "driving"
    return replace(
        host,
        name=f"{host.name} + {name} field",
        fields=(*others, last, *fields),
        eigenvalues=(*host.eigenvalues, *eigenvalues),
    )
