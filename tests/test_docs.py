"""The Python, the case files and the commands in the manual all run, and print what it shows."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import bvevans as bv
from bvevans.casefile.bundled import bundled_cases
from bvevans.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


def run_block(language, code, names):
    if language == "python":
        exec(compile(code, "<manual>", "exec"), names)
    elif language == "toml":
        Path("pulse.toml").write_text(code, encoding="utf-8")
        assert main(["run", "pulse.toml"]) == 0
    for line in re.findall(r"^bvevans (.*)", code, re.MULTILINE):
        assert main(shlex.split(line, comments=True)) == 0


def words(text):
    """A command prints residuals and errors, which differ from one machine to the next."""
    return re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "0", text).split()


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    names = {"__name__": __name__}
    for language, code, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        run_block(language, code, names)
        printed = capsys.readouterr().out
        if language == "python":
            assert printed == shown
        elif shown:
            assert words(printed) == words(shown)


@pytest.mark.slow
def test_the_notebook(tmp_path):
    done = tmp_path / "tour.ipynb"
    done.write_bytes((ROOT / "docs/tour.ipynb").read_bytes())
    command = "from nbclient.cli import main; main()"
    subprocess.run([sys.executable, "-c", command, "--inplace", done], check=True, cwd=tmp_path)
    cells = json.loads(done.read_text(encoding="utf-8"))["cells"]
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    tables = "".join("".join(data.get("text/html", "")) for data in shown)
    assert "<strong>Unstable.</strong>" in tables and "<td>stable</td>" in tables
    assert sum("image/png" in data for data in shown) == 3


def test_the_reference_has_every_public_name():
    listed = re.findall(
        r"^::: bvevans\.(\w+)$", (ROOT / "docs/reference.md").read_text("utf-8"), re.M
    )
    assert set(bv.__all__) - set(listed) == {"__version__"}


def test_the_gallery_has_every_case():
    text = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"figures/gallery/(\w+)\.png", text)) == sorted(bundled_cases())
