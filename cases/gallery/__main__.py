"""Draws the figures of docs/gallery.md: python -m cases.gallery [CASE ...]"""

import sys
import tempfile
from pathlib import Path

from PIL import Image

from bvevans.casefile.bundled import bundled_cases
from bvevans.cli import main

FOLDER = Path(__file__).parents[2] / "docs" / "figures" / "gallery"
SIZE, COLOURS = (1000, 1000), 256  # small enough to keep in the repository

for name in sys.argv[1:] or bundled_cases():
    with tempfile.TemporaryDirectory() as scratch:
        drawn = Path(scratch) / "figure.png"
        assert main(["run", name, "--quiet", "--figure", str(drawn)]) == 0
        with Image.open(drawn) as image:
            small = image.convert("RGB")
        small.thumbnail(SIZE, Image.Resampling.LANCZOS)
        small.quantize(COLOURS).save(FOLDER / f"{name}.png", optimize=True)
