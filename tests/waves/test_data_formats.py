"""Profiles as NumPy, pandas and MATLAB save them, and results on their way out."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import bvevans as bv
from bvevans.cli import main
from bvevans.waves.data.tables import read_profile

X = np.linspace(-12, 12, 241)
U, SLOPE = np.tanh(X + 0.3), np.cosh(X + 0.3) ** -2
TABLE, FRAME = np.column_stack([X, U]), pd.DataFrame({"x": X, "u": U})
FOLDED = np.array([U[120:], SLOPE[120:], U[120::-1], SLOPE[120::-1]])
STABLAB = {
    "sol": {"x": X[120:] / 12, "y": FOLDED, "solver": "bvp4c"},
    "I": 1.0,
    "L": -12.0,
    "R": 12.0,
}
STABLAB |= {"side": 1, "rarray": [1, 2], "larray": [3, 4]}


def version_73(path, entries):
    def write(group, own):
        for name, entry in own.items():
            if isinstance(entry, dict):
                write(group.create_group(name), entry)
            elif isinstance(entry, str):
                group[name] = np.array([[ord(c)] for c in entry], np.uint16)
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                group[name] = np.atleast_2d(entry).T.astype(float)

    with h5py.File(path, "w", userblock_size=512) as file:
        write(file, entries)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("It was unpickled.",)


WRITERS = {
    "commas over spaces.txt": lambda p: np.savetxt(p, TABLE, header="x, u"),
    "commas in another order.txt": lambda p: np.savetxt(p, TABLE[:, ::-1], header="u, x"),
    "spaces over commas.csv": lambda p: np.savetxt(
        p, TABLE[:, ::-1], delimiter=",", header="columns: U (m) X"
    ),
    "remark.txt": lambda p: np.savetxt(p, TABLE, header="profile u"),
    "remark turned.txt": lambda p: np.savetxt(p, TABLE, header="u profile"),
    "cp1252.txt": lambda p: np.savetxt(p, TABLE, header="Lösung, x in µm\nx u", encoding="cp1252"),
    "cp1252 units.csv": lambda p: FRAME.rename(columns={"x": "x (µm)"}).to_csv(
        p, encoding="cp1252"
    ),
    "index with tabs.tsv": lambda p: FRAME.to_csv(p, sep="\t"),
    "index without heading.csv": lambda p: FRAME.to_csv(p, header=False),
    "numbered columns.csv": lambda p: pd.DataFrame(TABLE).to_csv(p),
    "numbered columns alone.csv": lambda p: pd.DataFrame(TABLE).to_csv(p, index=False),
    "printed frame.txt": lambda p: p.write_text(FRAME.to_string(float_format="{:.17g}".format)),
    "rows.txt": lambda p: np.savetxt(p, TABLE.T),
    "named rows.csv": lambda p: FRAME[["u", "x"]].T.to_csv(p),
    "named rows with tabs.tsv": lambda p: FRAME.T.to_csv(p, sep="\t"),
    "joined.txt": lambda p: np.savetxt(
        p, np.insert(TABLE, 121, TABLE[120] + [-1e-16, 1e-16], axis=0)
    ),
    "positional.npz": lambda p: np.savez(p, X, U),
    "parameters.npz": lambda p: np.savez(p, x=X, u=U, parameters={"a": Trap()}, speed=0.0),
    "table and parameters.npz": lambda p: np.savez(p, TABLE, parameters={"a": Trap()}),
    "v73.mat": lambda p: version_73(p, {"x": X, "u": U, "note": "a kink"}),
    "v73 stablab.mat": lambda p: version_73(p, {"s": STABLAB, "p": {"a": 1}}),
    "bvp4c.mat": lambda p: savemat(
        p, {"sol": {"solver": "bvp4c", "x": X, "y": [U, SLOPE], "yp": [SLOPE, U]}}
    ),
    "stablab.mat": lambda p: savemat(p, {"s": STABLAB, "p": {"a": 1}}),
    "folded alone.mat": lambda p: savemat(p, {"sol": {"x": X[120:], "y": FOLDED}}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_gives_the_clean_table(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    x, values = read_profile(path, ["x", "u"])
    np.testing.assert_allclose(np.column_stack([x, values]), TABLE, atol=1e-14)


def test_a_wave_from_a_folded_solution(tmp_path):
    savemat(tmp_path / "s.mat", {"s": STABLAB})
    wave = bv.Wave(bv.PDE("u_t = u_xx + 2*u*(1 - u^2)", "u"), data=tmp_path / "s.mat")
    assert wave.profile(X)["u"] == pytest.approx(U, abs=1e-5) and wave.data_misfit < 1e-5


def test_what_is_ambiguous_names_its_remedy(tmp_path):
    savemat(path := tmp_path / "two.mat", {"sol": {"x": X, "y": [U**2, U]}})
    with pytest.raises(bv.InputError, match="Say so with columns"):
        read_profile(path, ["x", "u"])
    assert read_profile(path, ["x", "y2"])[1][:, 0] == pytest.approx(U)
    savemat(path, {name: {"x": X, "y": U} for name in ("old", "new")})
    with pytest.raises(bv.InputError, match="several solutions, in old and new"):
        read_profile(path, ["x", "u"])


def test_a_small_file_that_unpacks_to_a_huge_one(tmp_path):
    with h5py.File(tmp_path / "huge.mat", "w") as file:
        file.create_dataset("x", (2**40,), float, chunks=(2**10,))
    with pytest.raises(bv.InputError, match="unpacks to more"):
        read_profile(tmp_path / "huge.mat", ["x", "u"])


@pytest.fixture(scope="module")
def soliton():
    return bv.Wave(
        bv.PDE("i*A_t + A_xx + 2*abs(A)^2*A = 0", "A", complex="A"),
        frequency=1,
        formula="sech(x)*exp(i)",
    )


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".mat"])
def test_a_saved_profile_is_read_again(suffix, soliton, tmp_path):
    soliton.save(path := tmp_path / f"wave{suffix}")
    again = bv.Wave(soliton.equations, frequency=1, data=path)
    assert again.profile(X)["A"] == pytest.approx(np.exp(1j) / np.cosh(X), abs=1e-5)


def test_the_command_saves_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = "--save-profile u.csv --save-eigenfunction v.mat --save-evans d.npz --quiet"
    assert main(["run", "nagumo", *flags.split()]) == 0
    profile, mode = pd.read_csv("u.csv"), loadmat("v.mat", squeeze_me=True)
    with np.load("d.npz") as archive:
        values = dict(archive)
    shape = np.interp(mode["x"], profile["x"], 4 * profile["u"] * (1 - profile["u"]))
    assert np.abs(mode["u"]) == pytest.approx(shape, abs=2e-3) and abs(mode["lam"]) < 1e-8
    assert round(np.ptp(np.unwrap(np.angle(values["D"]))[[0, -1]]) / (2 * np.pi)) == 1
    assert main(["run", "nagumo", "--save-profile", "u.xls"]) == 2


def test_frames_and_notebooks(soliton):
    study = bv.sweep("nagumo_matrix", {"a": [0.3, 0.4]}, workers=1)
    assert study.to_frame()[["a", "verdict"]].values.tolist() == [[0.3, "stable"], [0.4, "stable"]]
    assert "<td>0.4</td><td>stable</td>" in study._repr_html_()
    assert "<th>frequency</th>" in soliton._repr_html_()
    result = bv.load_case("nagumo_matrix").run()
    assert "<strong>Stable.</strong>" in result._repr_html_() and "symmetry" in result._repr_html_()
