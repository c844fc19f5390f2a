"""The Python, the case files and the commands in the manual all run."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import bvevans as bv
from bvevans.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    text, names = page.read_text(encoding="utf-8"), {"__name__": __name__}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(compile(code, f"<{page.name}>", "exec"), names)
        elif language == "toml":
            Path("pulse.toml").write_text(code)
            assert main(["run", "pulse.toml"]) == 0
        for line in re.findall(r"^bvevans (.*)", code, re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == 0
    for target in re.findall(r"\]\(([^)#:]+)[#)]", text):
        assert (page.parent / target).exists(), target


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in bv.__all__ if name not in text] == ["__version__"]
