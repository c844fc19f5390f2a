"""Bare systems on intervals and half lines."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import bvevans as bv
from cases.benchmarks.verdicts import direct
from cases.benchmarks.verdicts.chance import Chance
from cases.benchmarks.verdicts.disguise import Units, inverse, mixing
from cases.benchmarks.verdicts.passengers import levels
from cases.benchmarks.verdicts.plants import Plant

MODES = 200  # far more sines than can be unstable

Rows = Callable[[complex], Any]


@dataclass(frozen=True)
class Walled:
    """W' = matrix(x, lam) W for x from 0 to `length`. Matrix and rows are linear in lam."""

    name: str
    text: str
    matrix: Callable[[float, complex], Any]
    rows: tuple[Rows, Rows | None]
    length: float
    eigenvalues: tuple[complex, ...]  # these include all that are unstable
    direction: int = 1  # -1 reflects x

    @property
    def size(self) -> int:
        return len(self.matrix(0, 0))

    def mixing(self, rng: Chance) -> np.ndarray:
        return mixing(rng, self.size, lambda row, column: True)

    def subject(self, mixed: np.ndarray, units: Units) -> bv.System:
        sizes, step = np.array(units.sizes), self.direction * units.length
        to_old, to_new = mixed / sizes, sizes[:, None] * inverse(mixed)
        origin = units.shift * units.length

        def matrix(x: float, lam: complex) -> np.ndarray:
            plain = np.array(self.matrix((x - origin) / step, lam * units.time))
            return to_new @ plain @ to_old / step

        def wall(x: float, rows: Rows | None) -> bv.Wall | None:
            if rows is None:
                return None
            if np.array_equal(rows(0), rows(1)):
                return bv.Wall(origin + step * x, np.real(rows(0)) @ to_old)
            return bv.Wall(origin + step * x, lambda lam: np.array(rows(lam * units.time)) @ to_old)

        left, right = [wall(0, self.rows[0]), wall(self.length, self.rows[1])][:: self.direction]
        return bv.System(matrix, left=left, right=right)

    def describe(self, mixed: np.ndarray, units: Units) -> str:
        lines = [f"{self.text}, for x from 0 to {self.length}"]
        if self.direction < 0:
            lines.append("with x reflected")
        if (mixed != np.eye(self.size)).any():
            lines.append(f"with W = {mixed.tolist()} times the unknowns")
        return "\n".join(lines)


def draw(rng: Chance, plant: Plant) -> Walled:
    models = [interval, boundary_mode, half_well, reservoir]
    if plant.kind != "large":  # these would have a long row of unstable modes
        models += [interval, two_species, hinged]
    return replace(rng.choice(models)(rng, plant), direction=rng.sign())


def interval(rng: Chance, plant: Plant) -> Walled:
    length, drift, ripple = rng.between(1, 4), rng.zero_or_up_to(4), rng.zero_or_up_to(5)
    gains = [rng.choice([None, 0, rng.between(-2, 3)]) for _ in range(2)]
    if plant.kind == "large":
        gains[0] = round(math.sqrt(plant.growth + drift**2 / 4) - drift / 2, 3)
    # Removing the drift, by y = exp(drift x / 2) z, changes the gains.
    plain = [
        None if gain is None else gain - outwards * drift / 2
        for gain, outwards in zip(gains, (-1, 1), strict=True)
    ]
    values = direct.interval(length, lambda x: ripple * np.cos(3 * x) - drift**2 / 4, plain)
    rate = plant.growth - values[0]
    kinds = "-".join({None: "Dirichlet", 0: "Neumann"}.get(gain, "Robin") for gain in gains)
    model = Walled(
        f"{kinds} interval",
        f"lam y = y'' - ({drift}) y' + ({rate} + ({ripple}) cos(3 x)) y, "
        f"with y'/y = {gains} outwards at the walls (None: y = 0)",
        lambda x, lam: [[0, 1], [lam - rate - ripple * math.cos(3 * x), drift]],
        (_robin(gains[0], -1), _robin(gains[1], 1)),
        length,
        tuple(value + rate for value in values),
    )
    return _turning(rng, model, plant)


def boundary_mode(rng: Chance, plant: Plant) -> Walled:
    """The one eigenfunction is exp(-gain x). With no decay, the essential spectrum touches the axis."""
    drift = rng.zero_or_up_to(2)
    decay = 0 if drift and plant.kind == "origin" and rng.happens(0.5) else rng.between(0.7, 2)
    gain = math.sqrt(plant.growth + decay + drift**2 / 4) - drift / 2
    model = Walled(
        "Robin half line",
        f"lam y = y'' - ({drift}) y' - {decay} y, with y'(0) + ({gain}) y(0) = 0",
        lambda x, lam: [[0, 1], [lam + decay, drift]],
        (_robin(gain, -1), None),
        math.inf,
        (plant.growth,),
    )
    return _turning(rng, model, plant)


def reservoir(rng: Chance, plant: Plant) -> Walled:
    """The wall stores what reaches it, so that its condition holds lambda. There is one eigenvalue."""
    decay, capacity = rng.between(0.7, 2), rng.between(0.2, 2)
    gain = capacity * plant.growth + math.sqrt(plant.growth + decay)
    model = Walled(
        "half line with a reservoir",
        f"lam y = y'' - {decay} y, with {capacity} lam y(0) = y'(0) + ({gain}) y(0)",
        lambda x, lam: [[0, 1], [lam + decay, 0]],
        (lambda lam: [[gain - capacity * lam, 1]], None),
        math.inf,
        (plant.growth,),
    )
    return _turning(rng, model, plant)


def half_well(rng: Chance, plant: Plant) -> Walled:
    """A Dirichlet wall keeps the odd states of a Poschl-Teller well, and a Neumann wall the even."""
    odd = rng.randrange(2)
    top, decay = rng.between(0.8, 3.5), rng.between(0.7, 2) * max(1, plant.growth / 2)
    lean = rng.zero_or_up_to(0.5) * odd
    k = math.sqrt((plant.growth + decay) / (1 - lean**2)) / top
    ell, drift = top + odd, 2 * lean * k * top
    depth = k * k * ell * (ell + 1)
    model = Walled(
        f"{'Dirichlet' if odd else 'Neumann'} half line",
        f"lam y = y'' - ({drift}) y' + ({depth} sech({k} x)^2 - {decay}) y",
        lambda x, lam: [[0, 1], [lam + decay - depth * _sech(k * x) ** 2, drift]],
        (_robin(None if odd else 0, -1), None),
        math.inf,
        tuple(plant.growth + k * k * (level - top**2) for level in levels(ell)[odd::2]),
    )
    return _turning(rng, model, plant)


def two_species(rng: Chance, plant: Plant) -> Walled:
    """An activator and an inhibitor that diffuse unequally. The longest mode has the plant."""
    length, d, fixed = rng.between(1.5, 5), rng.decades(0.3, 10), rng.randrange(2)
    squares = (np.pi / length * np.arange(fixed, MODES)) ** 2
    first = complex(plant.growth, plant.frequency)
    second = first.conjugate() if plant.frequency else -rng.between(0.5, 2)
    a, b = rng.between(0.5, 2), -max(1, plant.frequency) * rng.between(0.5, 2)
    e = (first + second).real - a
    spread = np.diag([1, d])
    rates = np.array([[a, b], [(a * e - (first * second).real) / b, e]]) + squares[0] * spread
    if plant.frequency and plant.kind == "origin":  # so close a pair would be all but defective
        rates = (
            np.array([[first.real, -first.imag], [first.imag, first.real]]) + squares[0] * spread
        )
    rows = np.eye(2, 4, k=0 if fixed else 2)
    return Walled(
        f"two species, {'Dirichlet' if fixed else 'Neumann'}",
        f"lam y = diag(1, {d}) y'' + {rates.tolist()} y",
        lambda x, lam: np.vstack(
            [np.eye(2, 4, k=2), (lam * np.eye(2) - rates) / [[1], [d]] @ np.eye(2, 4)]
        ),
        (lambda lam: rows, lambda lam: rows),
        length,
        tuple(np.linalg.eigvals(rates - squares[:, None, None] * spread).ravel().tolist()),
    )


def hinged(rng: Chance, plant: Plant) -> Walled:
    """Swift-Hohenberg, whose most unstable mode need not be the longest."""
    length = rng.between(3, 12)
    values = -((1 - (np.pi / length * np.arange(1, MODES)) ** 2) ** 2)
    rate, rows = plant.growth - float(values.max()), np.eye(4)[::2]
    model = Walled(
        "hinged Swift-Hohenberg",
        f"lam y = ({rate}) y - y - 2 y'' - y'''', with y = y'' = 0 at the walls",
        lambda x, lam: [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [rate - 1 - lam, 0, -2, 0]],
        (lambda lam: rows, lambda lam: rows),
        length,
        tuple((values + rate).tolist()),
    )
    return _turning(rng, model, plant)


def _turning(rng: Chance, model: Walled, plant: Plant) -> Walled:
    """With the spectrum moved up or down the axis: as one complex field, or as a real pair."""
    if not plant.frequency:
        return model
    if rng.happens(0.4):
        name, turn = "complex", np.array([[1j * rng.sign() * plant.frequency]])
        moves = [complex(turn[0, 0])]
    else:
        name, turn = "rotating", plant.frequency * np.array([[0, 1], [-1, 0]])
        moves = plant.rotated([0])
    one = np.eye(len(turn))

    def turned(linear: Rows, lam: complex) -> np.ndarray:
        # The slope is taken over a step in i, which the real constant term cannot round.
        constant, slope = np.real(linear(0)), np.imag(linear(1j))
        return np.kron(constant, one) + np.kron(slope, lam * one - turn)

    left, right = model.rows
    return replace(
        model,
        name=f"{name} {model.name}",
        text=f"with lam - {turn.tolist()} for lam: {model.text}",
        matrix=lambda x, lam: turned(lambda z: model.matrix(x, z), lam),
        rows=(lambda lam: turned(left, lam), right and (lambda lam: turned(right, lam))),
        eigenvalues=tuple(value + move for value in model.eigenvalues for move in moves),
    )


def _robin(gain: float | None, outwards: int) -> Rows:
    return lambda lam: [[1, 0]] if gain is None else [[-gain, outwards]]


def _sech(x: float) -> float:
    small = math.exp(-abs(x))
    return 2 * small / (1 + small * small)
