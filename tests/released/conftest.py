import json
import shlex

import pytest

from bvevans.cli import main


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shell(capsys):
    """Runs `bvevans LINE`, checks its exit status, and returns what it printed."""

    def run(line, status=0):
        try:
            found = main(shlex.split(line))
        except SystemExit as stop:
            found = stop.code
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed.out

    return run


@pytest.fixture
def answer(shell):
    """The same with --json, parsed."""
    return lambda line, status=0: json.loads(shell(f"{line} --json", status))
