"""Solitary waves and kinks whose essential spectrum lies on the imaginary axis."""

import math
from dataclasses import replace

from cases.benchmarks.verdicts import direct
from cases.benchmarks.verdicts.chance import Chance
from cases.benchmarks.verdicts.passengers import diffusing, vibrating
from cases.benchmarks.verdicts.plants import Plant
from cases.benchmarks.verdicts.waves import Field, Model


def draw(rng: Chance, plant: Plant) -> Model:
    if plant.kind == "origin" and rng.happens(0.75):
        return _near_threshold(rng)
    if rng.happens(0.35):
        return _klein_gordon(rng, plant.slowed())
    host = rng.choice(
        [
            lambda: gkdv(
                rng, rng.choice([1, 2, 3, 5, 6, rng.between(1, 3.8), rng.between(4.2, 7)])
            ),
            lambda: boussinesq(rng, rng.choice([rng.between(0, 0.45), rng.between(0.55, 0.85)])),
            lambda: nls(rng, rng.choice([1, 3, rng.between(1, 1.9), rng.between(2.1, 3.5)])),
            lambda: gross_pitaevskii(rng),
        ]
    )()
    if host.neutral:
        # Beside a damped field nothing keeps an internal mode on the axis: that is a threshold.
        plant = replace(plant, growth=abs(plant.growth))
    return diffusing(rng, host, plant)


def _near_threshold(rng: Chance) -> Model:
    """The eigenvalue goes like the distance from the threshold, or for NLS like its root."""
    distance = rng.sign() * (
        rng.decades(1e-6, 1e-4) if rng.happens(0.2) else rng.decades(1e-4, 0.1)
    )
    return rng.choice(
        [
            lambda: gkdv(rng, 4 + distance),
            lambda: boussinesq(rng, 0.5 + distance),
            lambda: nls(rng, 2 + math.copysign(rng.decades(1e-4, 0.03), distance)),
        ]
    )()


def _klein_gordon(rng: Chance, plant: Plant) -> Model:
    host = rng.choice([quartic_kink, quartic_kink, sine_gordon, klein_gordon_pulse])(rng)
    if plant.kind == "origin":
        # The equation holds the square of this, which must stay well above round-off.
        growth = math.copysign(rng.decades(1e-4, 0.03), plant.growth)
        return vibrating(rng, host, Plant(plant.kind, growth, 0))
    if plant.kind == "far" and plant.growth > 0 and rng.happens(0.5):
        return vibrating(rng, host, replace(plant, growth=rng.decades(0.01, 0.5)))
    return diffusing(rng, host, replace(plant, growth=abs(plant.growth)) if host.neutral else plant)


def gkdv(rng: Chance, q: float) -> Model:
    """Stable for q < 4 (Pego and Weinstein)."""
    top = (q + 1) * (q + 2) / 2
    shape = f"{top ** (1 / q)}*sech({q / 2}*x)^{2 / q}"
    u = Field("u", f"-u^{q}*u_x - u_xxx", shape, x_order=3, positive=q % 1 > 0)
    eigenvalues = (direct.gkdv(q),) if q > 4 else ()
    return Model(
        f"gKdV (q = {q:.10g})", (u,), 1, eigenvalues, well=(f"u^{q}/{top}", q / 2)
    ).guessed(rng)


def boussinesq(rng: Chance, s: float) -> Model:
    """The good Boussinesq wave has the eigenvalue sqrt(3) (1/4 - s^2) while that is positive."""
    s *= rng.sign()
    height, k = 1.5 * (1 - s * s), math.sqrt(1 - s * s) / 2
    shape = f"{height}*sech({k}*x)^2"
    if rng.happens(0.6):
        fields = (Field("u", "u_xx - u_xxxx - dx(dx(u^2))", shape, x_order=4, t_order=2),)
    else:
        u = Field("u", "v_x", shape, x_order=3)
        fields = u, Field("v", "u_x - u_xxx - 2*u*u_x", f"({-s})*{shape}", x_order=1)
    eigenvalues = (math.sqrt(3) * (0.25 - s * s),)
    model = Model(f"Boussinesq (s = {s:.10g})", fields, s, eigenvalues, well=(f"u/{height}", k))
    return model.guessed(rng)


def nls(rng: Chance, sigma: float) -> Model:
    """In real and imaginary parts, in the frame that turns with it. Stable for sigma < 2 (Weinstein)."""
    c, phase = rng.zero_or_up_to(1), rng.zero_or_up_to(3)
    power = f"(a^2 + b^2)^{sigma}"
    size = f"{(sigma + 1) ** (0.5 / sigma)}*sech({sigma}*x)^{1 / sigma}"
    gain, angle = f"({power} - {1 + c * c / 4})", f"({c / 2})*x + ({phase})"
    a = Field("a", f"-b_xx - {gain}*b", f"{size}*cos({angle})")
    b = Field("b", f"a_xx + {gain}*a", f"{size}*sin({angle})")
    eigenvalues, well = (direct.nls(sigma),) if sigma > 2 else (), (f"{power}/{sigma + 1}", sigma)
    name = f"NLS (sigma = {sigma:.10g})"
    model = Model(name, (a, b), c, eigenvalues, well=well, neutral=1 < sigma < 2)
    return model if c or phase else model.guessed(rng)


def gross_pitaevskii(rng: Chance) -> Model:
    """Dark solitons are stable at every speed."""
    c = rng.zero_or_up_to(1.1)
    depth, grey = math.sqrt(1 - c * c / 2), c / math.sqrt(2)
    k = depth / math.sqrt(2)
    a = Field("a", "-b_xx - (1 - a^2 - b^2)*b", f"{depth}*tanh({k}*x)", (-depth, depth))
    b = Field("b", "a_xx + (1 - a^2 - b^2)*a", f"{grey}", (grey, grey))
    return Model("Gross-Pitaevskii", (a, b), c, well=(f"(1 - a^2 - b^2)/{depth**2}", k))


def quartic_kink(rng: Chance) -> Model:
    c, gamma = _boost(rng)
    u = Field("u", "u_xx + 2*u*(1 - u^2)", f"tanh({gamma}*x)", (-1, 1), t_order=2)
    return Model("phi^4 kink", (u,), c, well=("1 - u^2", gamma), neutral=True).guessed(rng)


def sine_gordon(rng: Chance) -> Model:
    c, gamma = _boost(rng)
    shape = f"pi + 4*atan(tanh({gamma / 2}*x))"
    u = Field("u", "u_xx - sin(u)", shape, (0, 2 * math.pi), t_order=2)
    return Model("sine-Gordon kink", (u,), c, well=("(1 - cos(u))/2", gamma)).guessed(rng)


def klein_gordon_pulse(rng: Chance) -> Model:
    """It is unstable, and for m = 2 has an internal mode too."""
    (c, gamma), m = _boost(rng), rng.choice([2, 2, 3, 5])
    k = gamma * (m - 1) / 2
    shape = f"{((m + 1) / 2) ** (1 / (m - 1))}*sech({k}*x)^{2 / (m - 1)}"
    u = Field("u", f"u_xx - u + u^{m}", shape, t_order=2)
    growth, well = math.sqrt((m + 1) ** 2 / 4 - 1) / gamma, (f"{2 / (m + 1)}*u^{m - 1}", k)
    return Model("Klein-Gordon pulse", (u,), c, (growth,), well=well).guessed(rng)


def _boost(rng: Chance) -> tuple[float, float]:
    speed = rng.zero_or_up_to(0.7)
    return speed, (1 - speed**2) ** -0.5
