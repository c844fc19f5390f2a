"""Thirty well-known waves, each typed as it is usually printed, with a guess as rough as a sketch."""

from dataclasses import dataclass, field
from typing import Any

import bvevans as bv


@dataclass(frozen=True)
class Entry:
    verdict: str  # that which is known for the wave
    unknowns: str
    equations: list[str]
    wave: dict[str, Any]
    options: dict[str, Any] = field(default_factory=dict)  # of the equations
    system: dict[str, Any] = field(default_factory=dict)
    is_direct: bool = True  # whether the direct discretisation takes it

    def find(self) -> bv.Wave:
        if not self.equations:
            return bv.Wave(bv.ConservationLaw(self.unknowns, **self.options), **self.wave)
        return bv.Wave(bv.PDE(self.equations, self.unknowns, **self.options), **self.wave)


WAVES = {
    "sine-Gordon kink": Entry(
        "stable", "u", ["u_tt = u_xx - sin(u)"], {"left": 0, "right": "2*pi", "speed": 0.5}
    ),
    "Josephson fluxon": Entry(
        "stable",
        "u",
        ["u_tt + 0.1*u_t = u_xx - sin(u) + 0.1"],
        {"left_guess": 6.4, "right_guess": 0.1, "speed_guess": 0.5},
    ),
    "phi^6 kink": Entry(
        "stable", "u", ["u_tt = u_xx - u*(1 - u^2)*(1 - 3*u^2)"], {"left": 0, "right": 1}
    ),
    "Klein-Gordon standing wave": Entry(
        "unstable",  # for a frequency below 1/sqrt(2)
        "A",
        ["A_tt = A_xx - A + abs(A)^2*A"],
        {"frequency": 0.5, "guess": "exp(-x^2/4)"},
        {"complex": "A"},
    ),
    "Gardner table-top soliton": Entry(
        "stable",
        "u",
        ["u_t + 6*u*u_x - 6*u^2*u_x + u_xxx = 0"],
        {"speed": 0.99, "guess": "0.8*exp(-x^2/16)"},
    ),
    "generalised BBM soliton": Entry(
        "unstable",  # for a speed below 1.21
        "u",
        ["u_t + u_x + u^6*u_x - u_xxt = 0"],
        {"speed": 1.05, "guess": "sech(x/3)"},
    ),
    "Camassa-Holm soliton": Entry(
        "stable",
        "u",
        ["u_t - u_xxt + u_x + 3*u*u_x = 2*u_x*u_xx + u*u_xxx"],
        {"speed": 3, "guess": "1.5*sech(x/2)"},
    ),
    "Degasperis-Procesi soliton": Entry(
        "stable",
        "u",
        ["u_t - u_xxt + u_x + 4*u*u_x = 3*u_x*u_xx + u*u_xxx"],
        {"speed": 2, "guess": "exp(-x^2/8)"},
    ),
    "Schamel soliton": Entry(
        "stable", "u", ["u_t + sqrt(u)*u_x + u_xxx = 0"], {"speed": 1, "guess": "3*sech(x/2)^2"}
    ),
    "Zakharov-Kuznetsov line soliton": Entry(
        "unstable",  # for xi below sqrt(5)/2
        "u",
        ["u_t + u*u_x + u_xxx + u_xyy = 0"],
        {"speed": 1, "guess": "2*exp(-x^2/4)"},
        system={"xi": 0.5},
        is_direct=False,
    ),
    "quadratic optical soliton": Entry(
        "stable",
        "u v",
        ["i*u_t + u_xx - u + conj(u)*v = 0", "2*i*v_t + v_xx - 2*v + u^2/2 = 0"],
        {"guess": {"u": "3*exp(-x^2/4)", "v": "exp(-x^2/4)"}},
        {"complex": "u v"},
    ),
    "photorefractive soliton": Entry(
        "stable",
        "A",
        ["i*A_t + A_xx - A/(1 + abs(A)^2) = 0"],
        {"frequency": -0.3, "guess": "2*exp(-x^2/10)"},
        {"complex": "A"},
    ),
    "Bragg gap soliton": Entry(
        "stable",  # in the upper half of the gap
        "u v",
        [
            "i*(u_t + u_x) + v + (abs(v)^2 + abs(u)^2/2)*u = 0",
            "i*(v_t - v_x) + u + (abs(u)^2 + abs(v)^2/2)*v = 0",
        ],
        {"frequency": -0.6, "guess": {"u": "0.7*sech(x)", "v": "-0.7*sech(x)"}},
        {"complex": "u v"},
    ),
    "Langmuir soliton of Zakharov": Entry(
        "stable",
        "A n",
        ["i*A_t + A_xx = n*A", "n_tt - n_xx = dx(dx(abs(A)^2))"],
        {"frequency": 1, "guess": {"A": "exp(-x^2/2)", "n": "-exp(-x^2)"}},
        {"complex": "A"},
    ),
    "Lotka-Volterra competition front": Entry(
        "stable",
        "u v",
        ["u_t = u_xx + u*(1 - u - 1.5*v)", "v_t = 2*v_xx + v*(1 - v - 3*u)"],
        {"left": [1, 0], "right": [0, 1]},
    ),
    "Belousov-Zhabotinsky front": Entry(
        "stable",
        "u v",
        ["u_t = u_xx + u*(1 - u - 5*v)", "v_t = v_xx - 1.25*u*v"],
        {"left": [1, 0], "right": [0, 1], "speed_guess": 0.3},
    ),
    "Barkley pulse": Entry(
        "stable",
        "u v",
        ["u_t = u_xx + 50*u*(1 - u)*(u - (v + 0.06)/0.75)", "v_t = u - v"],
        {"guess": {"u": "exp(-(x/2)^4)", "v": "0.6*sech((x + 2)/2)"}, "speed_guess": 3},
    ),
    "Oregonator pulse": Entry(
        "stable",
        "u v",
        ["u_t = u_xx + 50*(u - u^2 - 2.5*v*(u - 0.002)/(u + 0.002))", "v_t = u - v"],
        {
            "left_guess": [0.005, 0.005],
            "guess": {"u": "0.005 + 0.8*exp(-x^2)", "v": "0.005 + 0.15*sech((x + 3)/3)"},
            "speed_guess": 6,
        },
    ),
    "Hodgkin-Huxley action potential": Entry(
        "stable",
        "V m h n",
        [
            "V_t = 0.336*V_xx - 120*m^3*h*(V - 115) - 36*n^4*(V + 12) - 0.3*(V - 10.6)",
            "m_t = 0.1*(25 - V)/(exp((25 - V)/10) - 1)*(1 - m) - 4*exp(-V/18)*m",
            "h_t = 0.07*exp(-V/20)*(1 - h) - h/(exp((30 - V)/10) + 1)",
            "n_t = 0.01*(10 - V)/(exp((10 - V)/10) - 1)*(1 - n) - 0.125*exp(-V/80)*n",
        ],
        {
            "left_guess": [0, 0.05, 0.6, 0.32],
            "guess": {
                "V": "100*exp(-x^2)",
                "m": "0.05 + 0.9*exp(-(x + 1)^2/2)",
                "h": "0.6 - 0.5*sech((x + 3)/3)",
                "n": "0.32 + 0.4*sech((x + 3)/3)",
            },
            "speed_guess": 1,
        },
    ),
    "Aliev-Panfilov cardiac pulse": Entry(
        "stable",
        "u v",
        [
            "u_t = u_xx - 8*u*(u - 0.15)*(u - 1) - u*v",
            "v_t = (0.002 + 0.2*v/(u + 0.3))*(-v - 8*u*(u - 1.15))",
        ],
        {"guess": {"u": "exp(-(x/15)^4)", "v": "2*sech((x + 15)/5)"}, "speed_guess": 1},
    ),
    "three-component gas-discharge pulse": Entry(
        "stable",
        "u v w",
        [
            "u_t = 0.0009*u_xx + u - u^3 - 0.03*(3*v + w + 2)",
            "v_t = v_xx + u - v",
            "w_t = 25*w_xx + u - w",
        ],
        {
            "left_guess": [-1, -1, -1],
            "guess": {
                "u": "-1 + 2*exp(-(2*x)^6)",
                "v": "-1 + 0.7*sech(x)",
                "w": "-1 + 0.2*sech(x/5)",
            },
        },
    ),
    "conduit soliton": Entry(
        "stable",
        "A",
        ["A_t + dx(A^2) - dx(A^2*dx(A_t/A)) = 0"],
        {"left": 1, "speed": 3, "guess": "1 + 2*exp(-x^2/20)"},
    ),
    "coupled BBM solitary wave": Entry(
        "stable",
        "h u",
        ["h_t + u_x + dx(h*u) - h_xxt/6 = 0", "u_t + h_x + u*u_x - u_xxt/6 = 0"],
        {"speed": 1.2, "guess": {"h": "0.5*exp(-x^2/2)", "u": "0.5*exp(-x^2/2)"}},
    ),
    "Buckley-Leverett shock": Entry(
        "stable",
        "u",
        [],
        {"left": 0.55, "right": 0},
        {"fluxes": ["u^2/(u^2 + 0.5*(1 - u)^2)"], "viscosity": {"xx": [[0.01]]}},
        is_direct=False,
    ),
    "Jin-Xin relaxation shock": Entry(
        "stable",
        "u v",
        ["u_t + v_x = 0", "v_t + 4*u_x = u^2/2 - v"],
        {"left": [1, 0.5], "right": [0, 0]},
    ),
    "Majda's strong detonation": Entry(
        "stable",
        "u z",
        ["u_t + u*u_x = u_xx + 0.3*step(u - 0.5)*z", "z_t = z_xx - step(u - 0.5)*z"],
        {"left_guess": [1.6, 0], "right": [0, 1], "speed": 1},
        is_direct=False,
    ),
    "chemotactic shock": Entry(
        "stable",
        "u v",
        [],
        {"left": {"u": 2, "v": -0.7}, "right": {"u": 1}, "right_guess": {"v": 0}},
        {"fluxes": [["-u*v", "-u"]], "viscosity": {"xx": [[1, 0], [0, 0]]}},
        is_direct=False,
    ),
    "rabies epidemic front": Entry(
        "unstable",  # by the essential spectrum of the state that it invades
        "S J",
        ["S_t = -S*J", "J_t = J_xx + S*J - 0.5*J"],
        {
            "left_guess": [0.2, 0],
            "right": [1, 0],
            "speed": 2,
            "guess": {"S": "0.6 + 0.4*tanh(x/5)", "J": "0.15*sech(x/5)"},
        },
        is_direct=False,
    ),
    "light bullet in a Kerr medium": Entry(
        "unstable",
        "A",
        ["i*A_t + lap(A) + abs(A)^2*A = 0"],
        {"radial": 3, "frequency": 1, "guess": "4*exp(-x^2)"},
        {"complex": "A"},
        is_direct=False,
    ),
    "Chafee-Infante state with a node": Entry(
        "unstable",
        "u",
        ["u_t = u_xx + 80*(u - u^3)"],
        {"left": bv.Wall(0, ["u = 0"]), "right": bv.Wall(1, ["u = 0"]), "guess": "sin(2*pi*x)"},
        is_direct=False,
    ),
}
