"""Sweeps, tracks and the store."""

import csv
import json
import resource
import signal
import subprocess

import numpy as np
import pytest

import bvevans as bv
from bvevans.cli import main
from cases.benchmarks import launch
from cases.benchmarks.problems import sech2
from tests.wells import channels

SWEEP = "-m", "bvevans", "sweep", "nagumo_matrix", "--grid", "a=0.2:0.8:24", "--workers", 1
NEAR_ZERO = bv.Circle(0.3, 0.9)


def deep(ell, mass=1.0):
    """Its largest eigenvalue is ell^2 - mass."""
    return bv.System(
        lambda x, lam: [[0, 1], [lam + mass - ell * (ell + 1) * sech2(x), 0]], smooth=True
    )


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_closure_on_a_grid_with_a_point_that_fails(workers):
    offset = 0.5

    def build(ell, mass):
        return deep(ell + offset, 1 / (1 / mass))

    study = bv.sweep(build, {"ell": [0.4, 0.6], "mass": [1, 0]}, region=NEAR_ZERO, workers=workers)
    assert study.verdicts == ["stable", "failed", "unstable", "failed"]
    assert "ZeroDivisionError" in study.points[1]["reason"]
    assert [row["re"] for row in study.rows()] == [
        pytest.approx(-0.19),
        None,
        pytest.approx(0.21),
        None,
    ]


def test_a_wave_is_continued_along_a_list():
    pde = bv.PDE("u_t = u_xx + u*(1 - u)*(u - a)", "u", parameters={"a": 0.3})
    values = np.array([0.2, 0.4, 0.6, 0.7])
    study = bv.sweep(
        bv.Wave(pde, left=1, right=0, speed_guess=0.1),
        [{"a": a} for a in values],
        region=1,
        store="s",
    )
    assert [point["profile"]["speed"] for point in study.points] == pytest.approx(
        2**0.5 * (0.5 - values)
    )
    assert bv.load("s").points == study.points


@pytest.mark.slow
def test_the_command_writes_its_tables_and_plot_redraws(tmp_path, capsys):
    arguments = ["sweep", "burgers", "--grid", "u_plus=0,2", "--grid", "u_minus=1:1.5:2"]
    assert main(arguments) == 0
    folder = tmp_path / "burgers-sweep"
    rows = list(csv.DictReader((folder / "table.csv").read_text().splitlines()))
    assert [row["verdict"] for row in rows] == ["stable", "stable", "failed", "failed"]
    header = json.loads((folder / "study.json").read_text())
    assert (header["version"], header["packages"]["numpy"]) == (2, np.__version__)
    assert "[conservation_law]" in header["case_text"]
    assert main(["plot", str(folder), "--figure", "again.svg"]) == 0
    assert "stable" in (tmp_path / "again.svg").read_text()

    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    for change in ["--tol", "1e-6"], ["--grid", "u_plus=0,3"]:
        assert main(arguments + change) == 2
    assert "differs in its settings" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in folder.rglob("*.*")}


def test_a_changed_case_is_noticed_but_a_new_comment_is_not(tmp_path, capsys):
    main(["new", "nagumo_matrix", "a.toml"])
    arguments, text = ["sweep", "a.toml", "--grid", "a=0.3,0.4"], (tmp_path / "a.toml").read_text()
    for edited, status in (
        (text, 0),
        ("# more\n" + text, 0),
        (text.replace("radius = 2", "radius = 3"), 2),
    ):
        (tmp_path / "a.toml").write_text(edited)
        assert main(arguments) == status
    assert "differs in its case" in capsys.readouterr().err


def test_a_curve_is_known_by_its_points():
    def run(radius):
        curve = bv.Curve(lambda t: 0.3 + radius * np.exp(2j * np.pi * t))
        return bv.sweep(deep, {"ell": [1.1]}, region=curve, store="s").verdicts

    assert run(0.5) == run(0.5) == ["unstable"]
    with pytest.raises(bv.InputError, match="differs in its region"):
        run(0.05)


def test_other_folders_and_formats_are_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(bv.InputError, match="holds other files"):
        bv.sweep(deep, {"ell": [1.1]}, store=tmp_path)
    bv.sweep(deep, {"ell": [1.1]}, region=NEAR_ZERO, store="s")
    (tmp_path / "s/points/0000000.json").write_text('{"par')
    with pytest.raises(bv.InputError, match="0000000.json is damaged"):
        bv.load("s")
    (tmp_path / "s/study.json").write_text('{"format": "bvevans-store", "version": 99}')
    with pytest.raises(bv.InputError, match="Upgrade"):
        bv.load("s")


def test_text_in_the_csv_is_no_formula():
    def fails(ell):
        raise bv.InputError("=SUM(A1:A9)\n\x1b")

    assert bv.sweep(fails, {"ell": [1]}).to_csv().splitlines()[1].endswith(r",'=SUM(A1:A9) \x1b")


@pytest.mark.slow
def test_kills_lose_nothing(tmp_path):
    assert main(list(map(str, SWEEP[2:])) + ["--store", "calm"]) == 0
    assert launch.kill_and_resume(0, tmp_path / "killed", 4, *SWEEP) >= 2
    assert (tmp_path / "killed/table.json").read_text() == (
        tmp_path / "calm/table.json"
    ).read_text()


@pytest.mark.slow
def test_a_second_run_is_refused_and_ctrl_c_keeps_the_points(tmp_path, capsys):
    arguments = *SWEEP[:5], "a=0.2:0.8:2000", "--workers", 2, "--store", "s"
    job = launch.start(0, *arguments)
    try:
        launch.await_point(job, tmp_path / "s", 0)
        assert main(list(map(str, arguments[2:]))) == 1
        assert "Another run" in capsys.readouterr().err
        job.send_signal(signal.SIGINT)
        assert job.wait(20) == 130
    finally:
        launch.kill(job)
    assert 0 < len(bv.load("s").points) < 2000


@pytest.mark.slow
def test_a_full_disk_leaves_the_store_readable(tmp_path):
    def limit():  # the points fit, and the table does not
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    run = subprocess.run(
        launch.command(0, "-B", *SWEEP, "--store", "s"),
        capture_output=True,
        text=True,
        preexec_fn=limit,
        env=launch.ENVIRONMENT,
    )
    assert run.returncode == 1
    assert "Cannot write" in run.stderr and "Make room" in run.stderr
    assert len(bv.load("s").points) == 24
    assert not list(tmp_path.glob("s/**/*.part*"))


def test_branches_keep_their_numbers_through_a_crossing():
    steps = list(
        bv.track(
            lambda p: channels(np.diag([p, -p])),
            "p",
            [-0.3, -0.2, 0.1, 0.3],
            region=bv.Circle(1, 0.6),
        )
    )
    for step in steps:
        assert step.eigenvalues == pytest.approx({0: 1 + step.value, 1: 1 - step.value}, abs=1e-7)


def test_two_real_eigenvalues_collide_and_leave_the_axis():
    *_, last = steps = list(
        bv.track(
            lambda p: channels([[0, 1], [p, 0]]),
            "p",
            [0.1, 0.04, 0, -0.09],
            region=bv.Circle(1, 0.6),
        )
    )
    assert all(set(step.eigenvalues) == {0, 1} for step in steps)
    assert sorted(last.eigenvalues.values(), key=np.imag) == pytest.approx([1 - 0.3j, 1 + 0.3j])


@pytest.mark.slow
def test_a_boundary_is_followed_round_a_fold():
    found = list(
        bv.boundary(
            lambda a, b: deep(1, 1 + (a * a + b * b - 1) / 10),
            ("a", 0, 1.5),
            ("b", -0.6, 1.5),
            points=6,
            region=NEAR_ZERO,
        )
    )
    a, b = np.array([list(threshold.parameters.values()) for threshold in found]).T
    np.testing.assert_allclose(np.hypot(a, b), 1, atol=1e-4)
    assert (b[0], a[-1]) == pytest.approx((-0.6, 0))


def test_a_boundary_that_starts_at_a_slant():
    def build(a, b):
        return deep(1, 1 + (b - 0.08 * (a - 0.1)) / 2)

    found = list(bv.boundary(build, ("a", 0, 1), ("b", 0, 1), points=3, region=NEAR_ZERO))
    a, b = np.array([list(threshold.parameters.values()) for threshold in found]).T
    np.testing.assert_allclose(b, 0.08 * (a - 0.1), atol=1e-4)
    assert (a[0], a[-1]) == pytest.approx((0.1, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "name", "exact", "tol"),
    [
        ("boussinesq --vary s=0.4,0.58", "s", 0.5, 1e-3),
        ("gkdv --vary q=4.4,3.8", "q", 4, 1e-3),
        ("autocatalysis", "delta", 2.3, 1e-3),
        (
            "mhd2d --vary h1=1.55,1.52 --set xi=0.002 --set u_plus=0.8 --resolution 3e-3",
            "h1",
            1.535,
            5e-3,
        ),
    ],
)
@pytest.mark.slow
def test_published_thresholds(capsys, arguments, name, exact, tol):
    assert main(["track", *arguments.split(), "--json", "--store", "t"]) == 0
    report = json.loads(capsys.readouterr().out)
    (threshold,) = report["thresholds"]
    assert threshold["parameters"][name] == pytest.approx(exact, abs=tol)
    if name == "s":  # again, from the store alone
        assert main(["track", *arguments.split(), "--json", "--store", "t"]) == 0
        assert json.loads(capsys.readouterr().out) == report
        assert bv.load("t").findings["thresholds"] == [threshold]


@pytest.mark.parametrize(
    ("case", "grid"), [("gl_roll", {"k": [0.5, 0.6]}), ("mhd2d_inviscid", {"h1": [1.5, 1.6]})]
)
@pytest.mark.slow
def test_a_stored_sweep_of_periodic_waves_or_jumps(case, grid, tmp_path):
    bv.sweep(case, grid, store=tmp_path / "kept", workers=1)
    assert bv.load(tmp_path / "kept").verdicts == ["stable", "unstable"]
