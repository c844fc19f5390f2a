"""Imports go one way, down the list in docs/architecture.md."""

import ast
from pathlib import Path

LAYERS = ["cli", "studies", "waves", "spectrum", "methods", "farfield", "linalg", "parallel"]
PACKAGE = Path(__file__).parents[1] / "bvevans"


def depth(name):
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def test_no_module_imports_from_above():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(path.read_text())) if not own.startswith("__") else ():
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bvevans."):
                assert depth(node.module.split(".")[1]) >= depth(own), (path, node.module)
