"""Case files with equations, and profiles from data, as people save them."""

import json
import math

import numpy as np
import pytest
from scipy.io import savemat

import bvevans as bv
from bvevans.casefile.bundled import bundled_cases
from bvevans.cli import main
from bvevans.waves.data.tables import read_profile

X = np.linspace(-12, 12, 97)
U = np.round(math.sqrt(2) / np.cosh(X), 5)
PULSE = bv.PDE("u_t = u_xx - u + u^3", "u")


def rows(pattern, x=X, u=U):
    return "".join(pattern.format(a, b) + "\n" for a, b in zip(x, u, strict=True))


CLEAN = "x,u\n" + rows("{},{}")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "Pulse, computed in 2026\n\n" + CLEAN,
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("\n", ",\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "x u\n" + rows("{} {}").replace(".", ","),
        '"x","u"\n' + rows('"{}";"{}"').replace(".", ",").replace(";", ","),
        rows("  {:.8E}   {:.8E}").replace("E", "D"),
        "# x u\n" + rows("{}\t{}", X[::-1], U[::-1]) + "# end\n",
        "U [m],extra,X [s]\n" + rows("{1},a note,{0}"),
        ("Höhe\n" + CLEAN).encode("cp1252"),
    ],
    ids=range(15),
)
def test_tables_as_people_save_them(tmp_path, content):
    path = tmp_path / "profile.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    x, values = read_profile(path, ["x", "u"])
    assert np.array_equal(x, X) and np.array_equal(values[:, 0], U)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("\n-11.0,", "\n-11.0,n/a,"), "profile.csv:6: This row has 3 values"),
        (CLEAN.replace("\n-11.0,", "\nabout,"), "profile.csv:6: 'about' is not a plain number"),
        (CLEAN.replace(",", ";").replace("-11.5", "-11,5"), "one may separate thousands"),
        (CLEAN.replace(".", ","), "decimal commas"),
        (CLEAN.replace("\n-12.0,", "\n(12.0),"), "profile.csv:2: '\\(12.0\\)' is not"),
        (CLEAN.replace("x,u", "x,v"), "no column 'u'"),
        (CLEAN.replace("\n-11.0,", "\n3,"), "out of order at x = 3"),
        ("x,u\n", "no rows with the columns x, u"),
    ],
    ids=range(8),
)
def test_a_doubtful_table_names_its_fault(tmp_path, content, message):
    path = tmp_path / "profile.csv"
    path.write_bytes(content.encode("latin-1"))
    with pytest.raises(bv.InputError, match=message):
        read_profile(path, ["x", "u"])


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.csv", lambda path: path.write_text(CLEAN)),
        ("a.npy", lambda path: np.save(path, [X, U])),
        ("a.npz", lambda path: np.savez(path, x=X, u=U)),
        ("a.mat", lambda path: savemat(path, {"x": X[:, None], "u": U})),
        ("b.mat", lambda path: savemat(path, {"sol": {"x": X, "y": U, "solver": "bvp5c"}})),
    ],
)
def test_data_are_refined_to_the_true_profile(tmp_path, name, save):
    save(tmp_path / name)
    wave = bv.Wave(PULSE, data=tmp_path / name)
    assert 1e-6 < wave.data_misfit < 1e-5
    assert bv.stability(wave).unstable == pytest.approx([3], abs=1e-8)


def test_noisy_data_of_a_front_with_a_rounded_speed():
    x = np.linspace(5, 55, 201)
    u = (1 - np.tanh((x - 30) / math.sqrt(8))) / 2 + 1e-3 * np.random.default_rng(
        0
    ).standard_normal(201)
    wave = bv.Wave(bv.PDE("u_t = u_xx + u*(1 - u)*(u - 0.3)", "u"), data=(x, u), speed=0.283)
    assert wave.speed == pytest.approx(math.sqrt(0.08), abs=1e-11)
    assert bv.stability(wave).verdict == "stable"


def test_data_of_another_equation_are_refused():
    with pytest.raises(bv.InputError, match="away from the nearest solution"):
        bv.Wave(PULSE, data=(X, 1.2 * U))


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"x": 1}]), allow_pickle=True)
    with pytest.raises(bv.InputError, match="cannot be read"):
        read_profile(tmp_path / "a.npy", ["x", "u"])


def edited(tmp_path, case, old, new, encoding="utf-8"):
    text = bundled_cases()[case].read_text()
    assert old in text
    (tmp_path / "mine.toml").write_bytes(text.replace(old, new).encode(encoding))
    return str(tmp_path / "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_case_saved_on_windows(tmp_path, capsys, encoding):
    assert main(["run", edited(tmp_path, "boussinesq", "\n", "\r\n", encoding), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["eigenvalues"][0]["re"] == pytest.approx(
        0.1558845727
    )


def test_a_case_can_start_from_easier_parameters(tmp_path):
    path = edited(tmp_path, "nagumo", "speed_guess = 0.1", "speed_guess = 0\nstart = { a = 0.5 }")
    assert bv.load_case(path).wave.speed == pytest.approx(math.sqrt(0.08))


@pytest.mark.parametrize(
    ("case", "old", "new", "status", "message"),
    [
        ("nagumo", "speed_guess", "speed", 1, ":12, [profile]: The profile did not converge"),
        ("nagumo", '(u - a)"', '(u - b)"', 2, ":10, [pde] equations: Unknown symbol 'b'"),
        (
            "nagumo",
            "left = 1",
            "left = 0.9",
            2,
            ":13, [profile] left: This end state is not a constant",
        ),
        ("nagumo", "speed_guess", "sped_guess", 2, "Did you mean 'speed_guess'?"),
        (
            "nagumo",
            "= u_xx",
            "= u * u_xx + 0 * u_x",
            2,
            ":10, [pde] equations: The leading coefficient is singular",
        ),
        ("nagumo", '(u - a)"', '9^9^9^9"', 2, "exceeds the limit"),
        ("gkdv", "speed = 1", "speed = 2", 2, "[profile] formula: The formula does not solve"),
        (
            "burgers",
            'right = "u_plus"',
            'right = "u_plus"\nspeed = 0.3',
            2,
            ":16, [profile] right: The end states break the Rankine",
        ),
        (
            "burgers",
            "u_plus = 0",
            "u_plus = 2",
            1,
            "No solution decays exponentially to the left state",
        ),
        ("mhd2d", '"nu * k_y"', '"nu * kk_y"', 2, "viscous_y, entry 5: Unknown symbol 'kk_y'"),
        ("mhd2d", '"u_x + v_y"', '"u_x + w_y"', 2, "[definitions] div: Unknown symbol 'w_y'"),
        (
            "mhd2d",
            'xi = "xi"',
            'xi = "xi"\nform = "integrated"',
            2,
            "[perturbation] form: The integrated form needs",
        ),
    ],
)
def test_a_fault_gets_one_line_with_its_place(tmp_path, capsys, case, old, new, status, message):
    assert main(["run", edited(tmp_path, case, old, new)]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert "mine.toml:" in line and message in line


def test_text_from_a_case_stays_text(tmp_path, capsys):
    path = edited(tmp_path, "nagumo", 'Nagumo front"', r"$\\frac{ \u001b[31m$" + '"')
    assert main(["run", path, "--figure", str(tmp_path / "a.png")]) == 0
    assert capsys.readouterr().out.startswith(r"$\frac{ \x1b[31m$")


def test_limits_on_size(tmp_path, capsys):
    assert main(["run", edited(tmp_path, "nagumo", "[pde]", "#" * 2**20 + "\n[pde]")]) == 2
    assert main(["run", "spot", "--set", "modes=100000"]) == 2
    doubling = "".join(f'd{i + 1} = "sin(d{i}) + cos(d{i})"\n' for i in range(60))
    assert (
        main(
            [
                "run",
                edited(tmp_path, "nagumo", "[pde]", f'[definitions]\nd0 = "u"\n{doubling}[pde]'),
            ]
        )
        == 2
    )
    errors = capsys.readouterr().err
    assert all(
        part in errors for part in ("larger than 1 MiB", "from 2 to 1023", "more than 20,000 terms")
    )
    with pytest.raises(bv.InputError, match="limit is 4096"):
        bv.evans(bv.System(lambda x, lam: np.zeros((4100, 4100))), [1])
