"""Imports go one way, down the list in docs/architecture.md."""

import ast
import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "bvevans"
LAYERS = [
    "cli", "plots", "studies", "studies.store", "casefile", "verdict",
    "waves", "waves.profiles", "waves.equations", "waves.data",
    "spectrum", "methods", "farfield", "linalg", "parallel", "problem", "support",
    "errors", "version",
]  # fmt: skip


def layer(module):
    return max((name for name in LAYERS if f"{module}.".startswith(f"bvevans.{name}.")), key=len)


def imports():
    """The layer of each module, with each name that it imports."""
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        if module.startswith("bvevans.__"):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, path
                yield from ((layer(module), f"{node.module}.{name.name}") for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((layer(module), name.name) for name in node.names)


def test_no_module_imports_from_above():
    inner = [(own, name) for own, name in imports() if name.startswith("bvevans.")]
    assert [pair for pair in inner if LAYERS.index(layer(pair[1])) < LAYERS.index(pair[0])] == []


@pytest.mark.parametrize(
    ("library", "owner"), [("sympy", "waves.equations"), ("matplotlib", "plots")]
)
def test_a_heavy_library_has_one_importer(library, owner):
    assert {own for own, name in imports() if name.split(".")[0] == library} == {owner}


def test_the_manual_lists_the_layers_in_order():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `([\w/]+?)(?:/|\.py)`", text, re.MULTILINE)
    assert [name.replace("/", ".") for name in listed] == LAYERS[:-1]


@pytest.mark.parametrize("name", ["ends", "sampling", "scan", "survey", "system"])
def test_a_module_that_moved_keeps_its_old_path(name):
    old, new = (importlib.import_module(f"bvevans.{folder}{name}") for folder in ("", "problem."))
    assert old is new
