"""Oversized and mangled input gets an error with a message, and never a traceback."""

import json
import random
import shutil
from contextlib import suppress

import numpy as np
import pytest

import bvevans as bv
from bvevans.casefile.bundled import bundled_cases
from bvevans.cli import main
from bvevans.support import formula
from bvevans.waves.data.tables import read_profile
from tests.waves.test_data_formats import WRITERS

PDE = '[pde]\nunknowns = ["u"]\nequations = ["u_t = u_xx + {}"]\n[profile]\nleft = 0\nright = 1\n'
CHAIN = "[definitions]\nd0 = 1\n" + "".join(f'd{i + 1} = "d{i} + 1"\n' for i in range(1500))
DEEP = '[definitions]\nd0 = "u"\n' + "".join(f'd{i + 1} = "sin(d{i})"\n' for i in range(300))
OVERSIZED = {
    "Unknown function": PDE.format("number(u)"),
    "nested more than 32": PDE.format("sin(" * 150 + "u" + ")" * 150),
    "cannot contain": PDE.format("(" + " < ".join(["u"] * 900) + ")"),
    "formula": PDE.format("(" + " + ".join(["u"] * 900) + " < 1)"),
    "16 deep": "a." * 3000 + "a = 1\n",
    "lists more than": "a = " + "[" * 200 + "]" * 200,
    "more than 1,000": PDE.format("d1500") + CHAIN,
    "nested more than 64": PDE.format("d300") + DEEP,
}
PIECES = [
    *"()+-*/^=,.[]{}\"'#\n\t 019eiuxλ\0",
    "exp(",
    "dx(",
    "1e999",
    "nan",
    "lambda",
    "u_xx",
    "true",
    "-1",
]
STRANGE = [None, True, -1, 1e308, 10**400, "text", [], [[]], {}, {"re": "x"}, [{}]]


def mangled(text, generator):
    for _ in range(generator.randint(1, 3)):
        place, length = generator.randrange(len(text) + 1), generator.choice([0, 1, 1, 4])
        text = text[:place] + generator.choice([*PIECES, ""]) + text[place + length :]
    return text


@pytest.mark.parametrize("message", OVERSIZED)
def test_an_oversized_case(message, tmp_path, capsys):
    (tmp_path / "case.toml").write_text(OVERSIZED[message])
    assert main(["run", str(tmp_path / "case.toml")]) == 2
    assert message in capsys.readouterr().err


def test_an_oversized_grid(capsys):
    assert main(["sweep", "mhd2d", "--grid", "h1=1:2:1000000", "--grid", "xi=0:1:1000000"]) == 2
    assert "not 1,000,000,000,000" in capsys.readouterr().err
    with pytest.raises(bv.InputError, match="points, not"):
        bv.sweep("mhd2d", {"h1": range(10**6), "xi": range(10**6)})


def test_an_error_in_a_bundled_case_has_its_name(capsys):
    assert main(["run", "nagumo", "--set", "a=oops"]) == 2
    assert capsys.readouterr().err.startswith("bvevans: nagumo:")


def test_mangled_formulas():
    generator, accepted = random.Random(0), 0
    for _ in range(500):
        text = mangled("u_t = dx(u^2 * exp(-1/u)) + max(u, 0.5) * sech(x)", generator)
        with suppress(bv.InputError):
            formula.parse(text.partition("=")[2], ["u", "x"])
        with suppress(bv.InputError):
            accepted += bool(bv.PDE(text, "u"))
    assert 10 < accepted < 400


def test_mangled_cases(tmp_path):
    generator, accepted, path = random.Random(0), 0, tmp_path / "case.toml"
    for name in ["nagumo_matrix", "poiseuille", "burgers", "nagumo"] * 40:
        lines = [line for line in bundled_cases()[name].read_text().split("\n") if line[:1] != "#"]
        place = generator.choice([i for i, line in enumerate(lines) if " = " in line])
        other = (
            lines[place].partition(" = ")[0]
            + " = "
            + generator.choice(["[]", "{}", "true", "[[1]]", '""', "-1", "1979-05-27"])
        )
        lines[place] = generator.choice([other, mangled(lines[place], generator)])
        path.write_text("\n".join(lines))
        with suppress(bv.EvansError):
            case = bv.load_case(path)
            accepted += (
                len([case.title, case.region, case.settings, case.system, case.identity()]) > 0
            )
    assert 0 < accepted < 100


def test_mangled_data(tmp_path):
    generator, accepted = random.Random(0), 0
    for name, write in WRITERS.items():
        write(path := tmp_path / name)
        whole = path.read_bytes()
        for _ in range(0 if name.endswith(".mat") else 20):  # those are read by libraries in C
            head = mangled(whole[:160].decode("latin-1"), generator).encode("latin-1", "replace")
            path.write_bytes(head + whole[160 : generator.choice([400, None])])
            with suppress(bv.InputError):
                x, values = read_profile(path, ["x", "u"])
                assert (np.diff(x) > 0).all() and np.isfinite(values).all()
                accepted += 1
    assert accepted > 10


def test_mangled_stores(tmp_path):
    generator, kept, copy = random.Random(0), tmp_path / "kept", tmp_path / "copy"
    list(bv.track("nagumo_matrix", "a", [0.3, 0.4], store=kept, workers=1))
    refused, names = 0, ["study.json", "findings.json", "points/0000001.json"]
    for _ in range(200):
        shutil.copytree(kept, copy, dirs_exist_ok=True)
        path = copy / generator.choice(names)
        holder = data = json.loads(path.read_text())
        while True:
            key = generator.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if (
                not (holder[key] and isinstance(holder[key], dict | list))
                or generator.random() < 0.3
            ):
                break
            holder = holder[key]
        holder[key] = generator.choice(STRANGE)
        path.write_text(json.dumps(data))
        try:
            study = bv.load(copy)
            assert repr(study) and study.to_csv() and study.to_json() and study._repr_html_()
        except bv.InputError as error:
            refused += 1
            assert "damaged" in str(error) or "format" in str(error)
    assert refused > 20


def test_a_no_break_space_is_named(tmp_path):
    (tmp_path / "case.toml").write_text('title = "a\u00a0b"\n[parameters]\na =\u00a01\n', "utf-8")
    with pytest.raises(bv.InputError, match="Line 3 has the odd space U.00A0"):
        bv.load_case(tmp_path / "case.toml")
