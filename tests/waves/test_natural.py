"""Equations with a singular leading coefficient, against the same waves reduced by hand."""

import numpy as np
import pytest

import bvevans as bv

NAVIER_STOKES = [
    "u_t + u*u_x + v*u_y + p_x = 0.1*lap(u)",
    "v_t + u*v_x + v*v_y + p_y = 0.1*lap(v - tanh(x))",
    "u_x + v_y = 0",
]


def assert_same_spectrum(wave, reduced, region):
    """In the region, and by the rate at which D vanishes at the origin."""
    systems = wave.system(), reduced.system()
    values, expected = (bv.eigenvalues(system, region).values for system in systems)
    assert len(expected) == 1 and values == pytest.approx(expected, abs=1e-7)
    near, nearer = np.transpose([bv.evans(s, [2e-5, 1e-5], rtol=1e-3).values for s in systems])
    assert abs(near / nearer) == pytest.approx([abs(near / nearer)[1]] * 2, rel=0.05)
    assert systems[0].n == systems[1].n


@pytest.mark.parametrize(("speed", "value"), [(0.4, 0.1558845727), (0, 3**0.5 / 4)])
def test_capillarity_as_a_system_is_the_boussinesq_equation(speed, value):
    pde = bv.PDE(["v_t = u_x", "u_t = dx(v - v^2) - v_xxx"], "v u")
    system = bv.Wave(pde, speed=speed, guess=["1.4*sech(x/2)^2", f"-{speed}*sech(x/2)^2"]).system()
    (lam,) = bv.eigenvalues(system, bv.Circle(value, 0.1)).values
    assert system.n == 4 and lam == pytest.approx(value, abs=1e-8)
    mode = bv.eigenfunction(system, lam)
    slope_v, slope_u = (np.gradient(mode[name], mode.x) for name in "vu")
    assert np.abs(lam * mode["v"] - speed * slope_v - slope_u).max() < 1e-2


def test_a_bore_in_depth_and_discharge():
    """The term in k is zero on the wave, and gives it an eigenvalue to compare."""
    speed, options = 0.488 / 0.36, {"parameters": {"k": 0, "c": 0.488 / 0.36}}
    force = "h - q^2/h^2 + 0.1*dx(h*dx(q/h)) + k*h_x^2*(q - 1 - c*(h - 1))"
    equations = ["h_t + dx(q) = 0", f"dt(q) + dx(q^2/h + h^2/2) = {force}"]
    natural = bv.PDE(equations, "h q", **options)
    by_hand = bv.PDE(equations, "h u", definitions={"q": "h*u"}, **options)
    assert_same_spectrum(
        bv.Wave(natural, left=[1, 1], right=[0.64, 0.512], speed=speed).continued(k=3000),
        bv.Wave(by_hand, left=[1, 1], right=[0.64, 0.8], speed=speed).continued(k=3000),
        bv.Circle(3, 0.5),
    )


def test_the_verdict_on_a_bore():
    """Its transfer matrices are far from normal, so their products cancel."""
    balance = "q_t + dx(q^2/h + h^2/2) = h - q^2/h^2 + 0.1*dx(h*dx(q/h))"
    pde = bv.PDE(["h_t + q_x = 0", balance], "h q")
    wave = bv.Wave(pde, left=[1, 1], right=[0.64, 0.512], speed=0.488 / 0.36)
    assert bv.stability(wave).verdict == "stable"


def gas(unknowns, conduction):
    """A standing shock at Mach 2. A force that is zero on it gives it an eigenvalue."""
    states = []
    for u in (1, 0.375):
        r, p = 1 / u, 1 / 5.6 + 1 - u
        known = {"r": r, "u": u, "m": 1, "T": 2.5 * p / r, "S": np.log(p / r**1.4)}
        states.append([(known | {"E": 2.5 * p + u / 2})[name] for name in unknowns.split()])
    definitions = {
        "r u T": {"m": "r*u", "E": "r*(T + u^2/2)"},
        "r u S": {"T": "2.5*exp(S)*r^0.4", "m": "r*u", "E": "r*(T + u^2/2)"},
        "r m E": {"u": "m/r", "T": "E/r - u^2/2"},
    }[unknowns] | {"p": "0.4*r*T", "f": "200*dx(u)^2*(m - 1)"}
    energy = f"dt(E) + dx(u*(E + p)) = dx(u*dx(u) + {conduction}*dx(T)) + u*f"
    if unknowns == "r u T":
        energy = f"r*(T_t + u*T_x) + p*u_x = u_x^2 + {conduction}*T_xx"
    equations = ["r_t + dx(m) = 0", "dt(m) + dx(m*u + p) = dx(dx(u)) + f", energy]
    return bv.Wave(
        bv.PDE(equations, unknowns, definitions=definitions), left=states[0], right=states[1]
    )


@pytest.mark.parametrize(("unknowns", "conduction"), [("r u S", 1), ("r m E", 0)])
def test_gas_dynamics_in_entropy_or_in_conserved_variables(unknowns, conduction):
    assert_same_spectrum(gas(unknowns, conduction), gas("r u T", conduction), bv.Circle(3.5, 2))


def test_a_conservation_law_in_conserved_variables():
    """The two-dimensional MHD shock of the case mhd2d, with momenta as unknowns."""
    u_plus, gamma = 0.8, 5 / 3
    law = bv.ConservationLaw(
        "r m n h k",
        fluxes=[
            ["m", "m*u - h^2 + P", "m*v - h*k", "h", "u*k - v*h"],
            ["n", "n*u - h*k", "n*v - k^2 + P", "v*h - u*k + k", 0],
        ],
        viscous_fluxes=[
            [0, "0.1*dx(u) + div/30", "0.1*dx(v)", "0.1*h_x", "0.1*k_x"],
            [0, "0.1*dy(u)", "0.1*dy(v) + div/30", "0.1*h_y", "0.1*k_y"],
        ],
        parameters={"a": u_plus**gamma * (1 - u_plus) / (1 - u_plus**gamma)},
        definitions={
            "u": "m/r",
            "v": "n/r",
            "div": "dx(u) + dy(v)",
            "P": "a*r^(5/3) + (h^2 + k^2)/2",
        },
    )
    system = bv.Wave(law, left=[1, 1, 0, 2, 0], right=[1 / u_plus, 1, 0, 2, 0], speed=0).system(
        xi=0.02
    )
    (lam,) = bv.eigenvalues(system, bv.Circle(1.6e-4, 5e-5), tol=1e-10).values
    assert system.n == 9 and lam == pytest.approx(1.567663e-4, abs=2e-10)
    own = bv.eigenfunction(system, lam)
    flow = 0.02j * own["n"] + lam * own["r"]  # the conservation of mass
    assert np.abs(np.gradient(own["m"], own.x) + flow).max() < 1e-2 * np.abs(flow).max()


@pytest.mark.parametrize(
    ("equations", "speed", "guess", "value"),
    [
        (
            ["u_t + w_x + u_xxx = 0", "w = u^6/6"],
            1,
            ["2*sech(2.5*x)^0.4", "8*sech(2.5*x)^2"],
            0.63450764,
        ),
        (["u_t = w_xx - u + u^3", "w + w^3 = u + u^3"], 0, ["1.4*sech(x)"] * 2, 3),
    ],
    ids=["gkdv", "nonlinear"],
)
def test_an_algebraic_constraint(equations, speed, guess, value):
    wave = bv.Wave(bv.PDE(equations, "u w"), speed=speed, guess=guess)
    result = bv.stability(wave)
    assert result.unstable == pytest.approx([value], abs=1e-7)
    assert result.origin.multiplicity == 1 + speed


def test_cahn_hilliard_with_a_chemical_potential():
    """The critical nucleus, which is unstable."""
    natural = bv.PDE(["u_t + J_x = 0", "J = -mu_x", "mu = u^3 - u - u_xx"], "u J mu")
    scalar = bv.Wave(
        bv.PDE("u_t = dx(dx(u^3 - u - u_xx))", "u"), left=0.7, guess="0.7 - 0.5*sech(x/3)^2"
    )
    guess = {"u": "0.7 - 0.5*sech(x/3)^2", "mu": -0.357}
    assert_same_spectrum(
        bv.Wave(natural, left=[0.7, 0, 0.7**3 - 0.7], guess=guess), scalar, bv.Circle(0.02, 0.015)
    )


def test_an_end_state_that_a_constraint_gives():
    """Cahn-Hilliard with a variable mobility. Nothing is said of the chemical potential."""
    mobility, potential, guess = "(1 - u^2/2)", "u^3 - u - u_xx", "0.7 - 0.5*sech(x/3)^2"
    natural = bv.PDE([f"u_t = dx({mobility}*mu_x)", f"mu = {potential}"], "u mu")
    wave = bv.Wave(natural, left={"u": 0.7}, guess={"u": guess})
    scalar = bv.Wave(bv.PDE(f"u_t = dx({mobility}*dx({potential}))", "u"), left=0.7, guess=guess)
    assert wave.right["mu"] == pytest.approx(0.7**3 - 0.7)
    assert_same_spectrum(wave, scalar, bv.Circle(0.02, 0.015))


def test_a_line_soliton_of_kp_has_zakharovs_rate():
    pde = bv.PDE(["u_t + 6*u*u_x + u_xxx = 3*v_y", "v_x = u_y"], "u v")
    system = bv.Wave(pde, speed=4, guess={"u": "1.5*sech(x)^2"}).system(xi=0.36)
    assert bv.stability(system).unstable == pytest.approx([4 * 0.36 * 0.8], abs=1e-7)


def test_a_sonic_point_is_refused():
    radiating = bv.PDE(["u_t + u*u_x + q_x = 0", "q - q_xx + u_x = 0"], "u q")
    with pytest.raises(bv.InputError, match="sonic point.* add a viscosity"):
        bv.Wave(radiating, left={"u": 0.3}, right={"u": -0.3}).system()


def test_a_shear_layer_with_a_pressure_is_the_orr_sommerfeld_problem():
    def matrix(x, lam):
        speed, xi = np.tanh(x), 0.4
        bend = -2 * speed * (1 - speed**2)
        last = [-10j * xi * bend, 0, xi**2 + 10 * (lam + 1j * xi * speed), 0]
        return [[0, 1, 0, 0], [xi**2, 0, 1, 0], [0, 0, 0, 1], last]

    wave, region = (
        bv.Wave(bv.PDE(NAVIER_STOKES, "u v p"), formula=[0, "tanh(x)", 0]),
        bv.Circle(0.1, 0.05),
    )
    (expected,) = bv.eigenvalues(bv.System(matrix), region).values
    assert bv.eigenvalues(wave.system(xi=0.4), region).values == pytest.approx([expected], abs=1e-8)
    with pytest.raises(bv.InputError, match="constant can be added to p .* xi other than 0"):
        wave.system()
