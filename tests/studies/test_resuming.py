"""A resumed study never returns stale points."""

import functools
import hashlib
import inspect
import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import bvevans as bv
from bvevans.cli import main

CIRCLE = bv.Circle(2.5, 3)
POINTS = {"s": [1.5, 2]}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def well(s, mass=1.0, extra=lambda x, lam: 0, **options):
    """Its eigenvalues are (s - j)^2 - mass."""

    def matrix(x, lam):
        return [[0, 1], [lam + mass - s * (s + 1) / np.cosh(x) ** 2 + extra(x, lam), 0]]

    return bv.System(matrix, **options)


def sweep(model, points=POINTS, region=CIRCLE, workers=1):
    return bv.sweep(model, points, region=region, store="s", workers=workers)


def files(pattern="**/*.*"):
    return {path: path.read_bytes() for path in Path("s").glob(pattern)}


def assert_refused(cause, *arguments, **keywords):
    before = files()
    with pytest.raises(bv.InputError, match=f"differs in its .*{cause}"):
        sweep(*arguments, **keywords)
    assert files() == before


def test_a_partial_and_a_callable_object():
    class Wells:
        masses = np.ones(3)

        def __call__(self, s):
            return well(s, self.masses[1])

    first = sweep(functools.partial(well, mass=1))
    assert_refused("matrix at s = 1.5", functools.partial(well, mass=1.001))
    assert sweep(Wells()).points == first.points
    Wells.masses[1] = 2
    assert_refused("matrix", Wells(), workers=2)


WALL = bv.Wall(-3, [[1, 0]])


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ({}, {"mass": 1 + 1e-6}, ""),
        ({}, {"extra": lambda x, lam: 0.01 * lam}, "matrix"),
        ({}, {"extra": lambda x, lam: -np.exp(-400 * (x - 0.7) ** 2)}, "matrix"),
        ({}, {"extra": lambda x, lam: -4 / np.cosh(x - 60) ** 2}, "matrix"),
        ({}, {"weight": 0.1}, "weight"),
        ({"domain": (-20, 20)}, {"domain": (-20, 25)}, "domain"),
        ({"left": WALL}, {"left": bv.Wall(-2, WALL.rows)}, "walls"),
        ({"left": WALL}, {"left": bv.Wall(-3, lambda lam: [[1, lam / 100]])}, "left wall"),
        ({}, {"unknown": 1}, "fails with TypeError"),
    ],
)
def test_a_change_at_one_point_alone(before, after, cause):
    state = SimpleNamespace(options=before)

    def model(s):
        return well(s, **(state.options if s == 2 else {}))

    assert sweep(model).verdicts == ["unstable"] * 2
    state.options = after
    assert_refused(f"at s = 2.*{cause}" if "fails" in cause else f"{cause}.* at s = 2", model)


@pytest.mark.parametrize("unit", [1e-16, 1e16])
def test_round_off_is_cheap_and_a_change_is_seen_in_any_units(unit):
    state = SimpleNamespace(mass=1.0, calls=0)

    def model(s):
        def matrix(x, lam):
            state.calls += 1
            return [[0, unit], [(lam + state.mass - s * (s + 1) / np.cosh(x) ** 2) / unit, 0]]

        return bv.System(matrix)

    first, calls = sweep(model), state.calls
    assert first.points[1]["eigenvalues"][-1]["re"] == pytest.approx(3)
    assert "fingerprint" not in first.to_json() and bv.load("s").points == first.points
    state.mass, state.calls = 1 + 1e-14, 0
    assert sweep(model).points == first.points
    assert state.calls < calls / 10
    state.mass = 1.0001
    assert_refused("at s = 1.5", model)


def test_a_failed_point_is_tried_again_with_the_mended_model():
    masses = {1.5: 1}
    assert sweep(lambda s: well(s, masses[s])).verdicts == ["unstable", "failed"]
    masses[2] = 1
    assert sweep(lambda s: well(s, masses[s])).verdicts == bv.load("s").verdicts == ["unstable"] * 2


def test_a_function_that_returns_a_wave():
    constants = {"a": 1}

    def model(s):
        pde = bv.PDE("u_t = u_xx - a*u + u^3", "u", parameters=constants)
        return bv.Wave(pde, formula="sqrt(2*a) * sech(sqrt(a)*x)")

    assert sweep(model, {"s": [1]}).points == sweep(model, {"s": [1]}).points
    constants["a"] = 1.1
    assert_refused("matrix", model, {"s": [1]})


def pulse(dent=0.0):
    x = np.linspace(-20, 20, 2001)
    u = 2**0.5 / np.cosh(x)
    u[1000] += dent
    return bv.Wave(bv.PDE("u_t = u_xx - a*u + u^3", "u", parameters={"a": 1}), data=(x, u))


def test_a_wave_whose_data_differ_in_the_middle():
    assert sweep(pulse(), {"a": [1]}).points == sweep(pulse(1e-15), {"a": [1]}).points
    assert_refused("data", pulse(1e-4), {"a": [1]})


def test_a_contour_is_known_in_full_and_a_grid_in_its_order():
    sweep(well, {"s": [1.5, 2], "mass": [1]})
    assert_refused("region", well, {"s": [1.5, 2], "mass": [1]}, bv.Circle(2.5, 3 + 1e-7))
    assert_refused("order", well, {"mass": [1], "s": [1.5, 2]})


SCRIPT = """
import numpy as np
import resumed_constants as constants

def well(s):
    return lambda x, lam: [[0, 1], [lam + constants.MASS - s * (s + 1) / np.cosh(x) ** 2, 0]]
"""


@pytest.mark.parametrize(
    ("command", "function"), [("sweep --grid", "resumed:well"), ("track --vary", "resumed.py:well")]
)
def test_a_case_whose_python_changes(command, function, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("a.toml").write_text(
        f'parameters.s = 2\nregion.radius = 5\nsystem.function = "{function}"'
    )

    def status(script, mass):
        Path("resumed.py").write_text(script)
        Path("resumed_constants.py").write_text(f"MASS = {mass}")
        found = main([*command.split(), "s=1.5,1.7", "a.toml", "--store", "s", "--workers", "1"])
        for name in "resumed", "resumed_constants":
            sys.modules.pop(name, None)
        return found

    assert status(SCRIPT, 1) == 0
    before = files("*/*.json")
    assert status(f'"""A well."""  # deep\n{SCRIPT}', 1) == 0
    assert status(SCRIPT, 1.5) == 2
    assert "differs in its matrix at s = 1.5" in capsys.readouterr().err
    assert files("*/*.json") == before


def test_an_edit_between_the_samples_is_found_by_computing_again():
    def edited(s):
        return well(s, extra=lambda x, lam: -np.exp(-((x / 1e-3) ** 2)))

    sweep(lambda s: well(s))
    assert_refused("result", edited)


def as_version_1(function=None, region=None):
    """As release 0.1.0 wrote it, for a function that closes over no numbers."""
    head = json.loads(Path("s/study.json").read_text())
    del head["fingerprint"]
    if function:
        model = hashlib.sha256(f"[]{inspect.getsource(function)}".encode()).hexdigest()
        head["identity"] |= {"model": model, "region": repr(region)}
    Path("s/study.json").write_text(json.dumps(head | {"version": 1}))
    shutil.rmtree("s/fingerprints", ignore_errors=True)


@pytest.mark.parametrize("region", [CIRCLE, 10])
def test_version_1_is_trusted_once_each_point_is_computed_again(region):
    masses, points = {0.5: 1, 0.7: 1, 2: 1}, {"s": [0.5, 0.7, 2]}

    def model(s):
        return well(s, masses[s])

    first = sweep(model, points, region)
    as_version_1(model, region)
    for s in masses:
        masses[s] = 0.9
        assert_refused(f"result at s = {s}", model, points, region)
        masses[s] = 1
    if region is CIRCLE:
        assert_refused("region", model, points, bv.Circle(2.5, 3 + 1e-7))
    before = files("points/*")
    assert sweep(model, points, region).points == first.points
    assert files("points/*") == before and len(files("fingerprints/*")) == 3
    head = json.loads(Path("s/study.json").read_text())
    assert (head["version"], head["earlier"]["version"]) == (2, 1)


def test_an_eigenvalue_that_only_the_old_search_reached_is_checked_too():
    depths = [0.8]

    def model(s):
        return well(depths[0])

    sweep(model, {"s": [1]}, 5)
    as_version_1(model, 5)
    point = json.loads(Path("s/points/0000000.json").read_text())
    point["region"] = {"shape": "HalfDisc", "radius": 5, "shift": -0.8}
    point["eigenvalues"] = [{"re": -0.36, "im": 0, "multiplicity": 1, "error": 1e-10}]
    Path("s/points/0000000.json").write_text(json.dumps(point | {"count": 1, "reason": "Other."}))
    depths[0] = 0.7
    assert_refused("result", model, {"s": [1]}, 5)
    depths[0] = 0.8
    assert sweep(model, {"s": [1]}, 5).points[0]["reason"] == "Other."


def test_version_1_resumes_without_its_bare_radius():
    text = 'parameters.s = 2\nsystem.matrix = [[0, 1], ["lambda + 1 - s*(s + 1)*sech(x)^2", 0]]\n'

    def run(case):
        Path("a.toml").write_text(case)
        return sweep("a.toml", region=None).points

    first = run(text + "region.radius = 5")
    with pytest.raises(bv.InputError, match="differs in its case"):
        run(text)
    as_version_1()
    for other in text + "region.radius = 6", text.replace("+ 1 -", "+ 2 -"):
        with pytest.raises(bv.InputError, match="differs in its case"):
            run(other)
    assert run(text) == run(text) == first
