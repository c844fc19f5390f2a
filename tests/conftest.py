import importlib
import os

import pytest

from bvevans.linalg import SOLVERS


def pytest_collection_modifyitems(items):
    """A test that is run on an optional solver needs that back end."""
    for item in items:
        chosen = item.callspec.params.get("solver") if hasattr(item, "callspec") else None
        if isinstance(chosen, str) and (package := getattr(SOLVERS.get(chosen), "package", None)):
            item.add_marker(pytest.mark.backend(package))


def pytest_runtest_setup(item):
    """Skip without an optional back end, except where all of them are meant to be installed."""
    required = os.environ.get("BVEVANS_REQUIRE_BACKENDS")
    for mark in item.iter_markers("backend"):
        (importlib.import_module if required else pytest.importorskip)(*mark.args)
