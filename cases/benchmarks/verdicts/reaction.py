"""Fronts and pulses of reaction-diffusion equations."""

import math
from dataclasses import replace

from cases.benchmarks.verdicts.chance import Chance
from cases.benchmarks.verdicts.passengers import diffusing
from cases.benchmarks.verdicts.plants import Plant
from cases.benchmarks.verdicts.waves import Field, Model


def draw(rng: Chance, plant: Plant) -> Model:
    own = [ring] if plant.frequency else [ring, pinned_front, ising_wall]
    if rng.happens(0.5):
        return pinned_front(rng, plant) if plant.kind == "large" else rng.choice(own)(rng, plant)
    return diffusing(rng, rng.choice([nagumo, nagumo, pendulum_front, pulse])(rng), plant)


def nagumo(rng: Chance) -> Model:
    """A monotone front of one equation is stable, by Sturm's theorem."""
    a = 0.5 + rng.zero_or_up_to(0.35)
    u = Field("u", f"u_xx + 8*u*(1 - u)*(u - {a})", "(1 - tanh(x))/2", (1, 0))
    model = Model("Nagumo front", (u,), 2 - 4 * a, well=("4*u*(1 - u)", 1))
    return model.guessed(rng, free_speed=True)


def pendulum_front(rng: Chance) -> Model:
    c = rng.zero_or_up_to(1.5)
    u = Field("u", f"u_xx - ({c})*u_x - sin(u)", "pi + 4*atan(tanh(x/2))", (0, 2 * math.pi))
    model = Model("pendulum front", (u,), c, well=("(1 - cos(u))/2", 1))
    return model.guessed(rng, free_speed=True)


def pulse(rng: Chance) -> Model:
    c, m = rng.zero_or_up_to(1.5), rng.choice([2, 3, 5, rng.between(2, 5)])
    shape = f"{((m + 1) / 2) ** (1 / (m - 1))}*sech({(m - 1) / 2}*x)^{2 / (m - 1)}"
    u = Field("u", f"u_xx - ({c})*u_x - u + u^{m}", shape, positive=m % 1 > 0)
    well = f"{2 / (m + 1)}*u^{m - 1}", (m - 1) / 2
    return Model("pulse", (u,), c, ((m + 1) ** 2 / 4 - 1,), well=well).guessed(rng)


def ring(rng: Chance, plant: Plant) -> Model:
    """Two or three equal fronts, coupled by their differences.

    The coupling adds its eigenvalues to those of one front, which are 0 and others below -2.
    """
    a = rng.zero_or_up_to(0.45)
    if plant.frequency:
        names, mean, skew = "uvw", -plant.growth / 3, plant.frequency / math.sqrt(3)
        coupling = f"({mean})*({{1}} + {{2}} - 2*{{0}}) + {skew}*({{1}} - {{2}})"
    else:
        names, coupling = "uv", f"({-plant.growth / 2})*({{1}} - {{0}})"
    rhs = f"{{0}}_xx + 2*({{0}} - ({a}))*(1 - {{0}}^2) + {coupling}"
    fields = tuple(
        Field(name, rhs.format(*names[j:], *names), "tanh(x)", (-1, 1))
        for j, name in enumerate(names)
    )
    model = Model("ring of fronts", fields, 2 * a, tuple(plant.rotated([plant.growth])))
    return model.guessed(rng, free_speed=True)


def pinned_front(rng: Chance, plant: Plant) -> Model:
    """An impurity holds or repels the front, so that translation is no symmetry."""
    d = max(1, round(plant.growth / rng.between(2, 12), 3))
    ell = math.sqrt(4 + plant.growth / d)
    impurity = f"({ell * (ell + 1) - 6})*sech(x)^2*(u - tanh(x))"
    u = Field("u", f"{d}*(u_xx + 2*u*(1 - u^2) + {impurity})", "tanh(x)", (-1, 1))
    eigenvalues = tuple(d * ((ell - j) ** 2 - 4) for j in range(math.ceil(ell)))
    return Model("pinned front", (u,), eigenvalues=eigenvalues)


def ising_wall(rng: Chance, plant: Plant) -> Model:
    """A_t = A_xx + A + g conj(A) - |A|^2 A. The real wall has the eigenvalue (1 - 3 g)/2.

    Where that is positive, a stable Bloch wall has branched from it.
    """
    bloch = rng.happens(0.3)
    growth = abs(plant.growth) / 2 if bloch else plant.growth
    g = (1 - 2 * growth) / 3
    height, k = math.sqrt(1 + g), math.sqrt(2 * g if bloch else (1 + g) / 2)
    u = Field("u", f"u_xx + ({1 + g} - u^2 - v^2)*u", f"{height}*tanh({k}*x)", (-height, height))
    v = Field("v", f"v_xx + ({1 - g} - u^2 - v^2)*v")
    if bloch:
        return Model("Bloch wall", (u, replace(v, shape=f"{math.sqrt(2 * growth)}*sech({k}*x)")))
    return Model("Ising wall", (u, v), eigenvalues=(growth,)).guessed(rng)
