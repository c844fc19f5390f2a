"""Viscous shocks, written as conservation laws and as PDEs."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from cases.benchmarks.verdicts import direct
from cases.benchmarks.verdicts.chance import Chance
from cases.benchmarks.verdicts.passengers import carrying, diffusing
from cases.benchmarks.verdicts.plants import Plant
from cases.benchmarks.verdicts.waves import Field, Model

STRENGTH_TOLERANCE = 1e-10  # a thousandth of the smallest real part that is planted


def draw(rng: Chance, plant: Plant) -> Model:
    if plant.kind == "none":
        law = rng.choice([burgers, cubic, gas, gas])(rng)
        return law if rng.happens(0.6) else as_pde(law)
    if plant.kind in ("axis", "far") and rng.happens(0.45):
        return swirling(rng, plant)
    if rng.happens(0.5):
        return laden_gas(rng, plant.slowed())
    return diffusing(rng, as_pde(burgers(rng)), plant)


def as_pde(law: Model) -> Model:
    fields = tuple(
        replace(field, rhs=f"dx({field.viscous} - ({field.rhs}))", viscous=None)
        for field in law.fields
    )
    return replace(law, name=law.name.replace("law", "PDE"), fields=fields)


def burgers(rng: Chance) -> Model:
    """Every shock of one conservation law is stable."""
    s, nu = rng.zero_or_up_to(2), rng.between(0.5, 1.5)
    ends = s + 2 * nu, s - 2 * nu
    u = Field("u", "u^2/2", f"{s} - {2 * nu}*tanh(x)", ends, viscous=f"{nu}*u_x")
    return Model("Burgers law", (u,), s, well=(f"1 - ((u - ({s}))/{2 * nu})^2", 1)).guessed(rng)


def cubic(rng: Chance) -> Model:
    left, right = rng.between(1, 1.5), rng.between(-0.3, 0.5)
    u = Field("u", "u^3", ends=(left, right), viscous=f"(1 + {rng.between(0, 1)}*u^2)*u_x")
    return Model("cubic law", (u,), left**2 + left * right + right**2, profile=None)


def gas(rng: Chance) -> Model:
    """Isentropic shocks are stable for gamma from 1 to 3 (Humpherys, Lafitte and Zumbrun)."""
    return _gas(*_gas_parameters(rng))


def _gas_parameters(rng: Chance) -> tuple[float, float, float]:
    """Gamma, the volume behind the shock, and the a in p = a v^-gamma that makes the speed -1."""
    gamma, behind = rng.between(1.1, 3), rng.between(0.1, 0.7)
    return gamma, behind, (1 - behind) / (behind**-gamma - 1)


def _gas(gamma: float, behind: float, a: float) -> Model:
    v = Field("v", "-u", ends=(1, behind), x_order=1, viscous="0", positive=True)
    u = Field("u", f"{a}*v^(-{gamma})", ends=(0, behind - 1), viscous="u_x/v")
    return Model("gas law", (v, u), -1, profile=None)


def laden_gas(rng: Chance, plant: Plant) -> Model:
    """The profile has v' = h(v). A further field is given the ground state exp(integral of g(v)).

    With g linear, its operator is growth - d B*B for B = d/dx - g. The rest of its spectrum is that
    of growth - d BB*, and BB* is at least g^2 - g'.
    """
    gamma, behind, a = _gas_parameters(rng)
    middle, slope = (1 + behind) / 2, round(rng.between(1.2, 2.4) / (1 - behind), 3)
    v = np.linspace(behind, 1, 1001)
    gap = float(((slope * (v - middle)) ** 2 - slope * v * (v - 1 + a * (v**-gamma - 1))).min())
    d = round(max(rng.between(0.5, 2), 2 * plant.growth / gap), 3)
    potential = f"({slope}*(v - {middle}))^2 + {slope}*v*(v - 1 + {a}*(v^(-{gamma}) - 1))"
    rhs = f"{d}*{{p}}_xx + {{p}}_x + ({plant.growth} - {d}*({potential}))*{{p}}"
    return carrying(rng, as_pde(_gas(gamma, behind, a)), plant, rhs, [plant.growth])


def swirling(rng: Chance, plant: Plant) -> Model:
    """A Lax shock of three conservation laws, near or past a Hopf bifurcation.

    Two quantities drift through a Burgers shock, inside which their fluxes turn into one another.
    """
    host = burgers(rng)
    drift = rng.sign() * (rng.between(5, 8) if plant.kind == "far" else rng.between(1.5, 3))
    strength = brentq(
        lambda trial: direct.swirl(drift, trial).real.max() - plant.growth,
        abs(drift),
        abs(drift) + 5,
        xtol=STRENGTH_TOLERANCE,
    )
    values = direct.swirl(drift, strength)
    values = values[values.real > -1]
    carried, turned = f"({host.speed + drift})", f"{strength}*({host.well[0]})"
    p = Field("p", f"{carried}*p - {turned}*r", viscous="p_x")
    r = Field("r", f"{carried}*r + {turned}*p", viscous="r_x")
    eigenvalues = (*values.tolist(), *values.conj().tolist())
    law = replace(host, name="swirling law", fields=(*host.fields, p, r), eigenvalues=eigenvalues)
    return law if rng.happens(0.75) else as_pde(law)
