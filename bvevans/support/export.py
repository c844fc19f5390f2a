"""Named arrays to a file: CSV, NumPy's .npz, or MATLAB's .mat."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.support.files import write_bytes

FilePath = str | os.PathLike[str]


def check_format(path: FilePath) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".npz", ".mat"):
        raise InputError(f"Cannot save to {path}. End its name with .csv, .npz or .mat.")
    return suffix


def save(
    path: FilePath,
    axes: Mapping[str, Array],
    fields: Mapping[str, Array],
    numbers: Mapping[str, Any] | None = None,
) -> None:
    """Each of the `fields` has one dimension for each of the `axes`. The `numbers` go into the binary
    formats only, so that a CSV file is one plain table."""
    arrays, buffer = {**axes, **fields}, io.BytesIO()
    arrays |= {
        name: own for name, own in (numbers or {}).items() if own is not None and name not in arrays
    }
    if (suffix := check_format(path)) == ".csv":
        buffer.write(_table(axes, fields).encode())
    elif suffix == ".npz":
        reserved = "file", "allow_pickle"  # the arguments of savez
        named: dict[str, Any] = {name + "_" * (name in reserved): a for name, a in arrays.items()}
        np.savez(buffer, **named)
    else:
        from scipy.io import savemat

        savemat(buffer, {_matlab_name(name): own for name, own in arrays.items()}, oned_as="column")
    write_bytes(Path(path), buffer.getvalue())


def _table(axes: Mapping[str, Array], fields: Mapping[str, Array]) -> str:
    columns, grids = dict[str, Array](), np.meshgrid(*axes.values(), indexing="ij")
    for name, values in [*zip(axes, grids, strict=True), *fields.items()]:
        if np.iscomplexobj(values):
            columns |= {f"re({name})": values.real, f"im({name})": values.imag}
        else:
            columns[name] = values
    text = io.StringIO()
    rows = zip(*(np.ravel(own).tolist() for own in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue()


def _matlab_name(name: str) -> str:
    """Its names are ASCII words, so ρ becomes rho and re(A) becomes re_A."""

    def spelt(match: re.Match[str]) -> str:
        word = unicodedata.name(match[0], "x").split()[-1]
        return word.capitalize() if match[0].isupper() else word.lower()

    plain = re.sub(r"[^\x00-\x7f]", spelt, unicodedata.normalize("NFKC", name))
    return re.sub(r"\W", "_", plain.replace(")", "")).lstrip("_")
