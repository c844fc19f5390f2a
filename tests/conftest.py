import importlib
import os

import pytest

from bvevans.linalg import SOLVERS


def need(module):
    """Skip without an optional back end, except where all of them are meant to be installed."""
    if os.environ.get("BVEVANS_REQUIRE_BACKENDS"):
        return importlib.import_module(module)
    return pytest.importorskip(module)


def need_solver(name):
    if package := getattr(SOLVERS[name], "package", None):
        need(package)
