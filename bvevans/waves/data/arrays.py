"""The arrays of numbers in a file of NumPy or MATLAB. Nothing in it is ever unpickled or run."""

import io
import math
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bvevans.errors import InputError
from bvevans.support.textfile import read_bytes

SUFFIXES = ".npy", ".npz", ".mat"
LARGEST = 2**27
_HDF5, _HDF5_AT = b"\x89HDF\r\n\x1a\n", 512  # after MATLAB's own header
_NUMERIC = np.ndarray, np.number, int, float
_DEEPEST = 8  # structures within structures
_TOO_LARGE = f"it unpacks to more than {LARGEST >> 20} MiB"

Arrays = dict[str, Any]  # a structure is a dictionary of its own


def read_arrays(path: Path) -> Arrays:
    data = read_bytes(path, LARGEST)
    try:
        if path.suffix.lower() != ".mat":
            return _numpy(io.BytesIO(data))
        is_hdf5 = data.startswith(_HDF5) or data.startswith(_HDF5, _HDF5_AT)
        return (_hdf5 if is_hdf5 else _matlab)(io.BytesIO(data))
    except Exception as error:  # the readers raise all kinds on a damaged file
        raise InputError(
            f"{path} cannot be read as a {path.suffix} file of numbers ({error})."
        ) from None


def _numpy(data: io.BytesIO) -> Arrays:
    if not zipfile.is_zipfile(data):
        data.seek(0)
        return _fields("", np.load(data, allow_pickle=False))
    if sum(member.file_size for member in zipfile.ZipFile(data).infolist()) > LARGEST:
        raise ValueError(_TOO_LARGE)
    data.seek(0)
    archive, arrays = np.load(data, allow_pickle=False), Arrays()
    for name in archive.files:
        with suppress(ValueError):  # an object, such as a dictionary of parameters
            arrays |= _fields(name, archive[name])
    if not arrays:
        raise ValueError("it holds only pickled objects or text")
    return arrays


def _fields(name: str, array: Any) -> Arrays:
    if getattr(getattr(array, "dtype", None), "names", None):
        return _numbers({field: array[field] for field in array.dtype.names})
    return _numbers({name: array})


def _matlab(data: io.BytesIO) -> Arrays:
    from scipy.io import loadmat

    return _numbers(loadmat(data, simplify_cells=True))


def _numbers(entries: Mapping[str, Any], depth: int = 0) -> Arrays:
    arrays = Arrays()
    for name, entry in entries.items():
        if isinstance(entry, Mapping) and depth < _DEEPEST:
            arrays[name] = _numbers(entry, depth + 1)
        elif isinstance(entry, _NUMERIC) and np.asarray(entry).dtype.kind in "iufc":
            arrays[name] = np.asarray(entry)
    return arrays


def _hdf5(data: io.BytesIO) -> Arrays:
    """MATLAB's v7.3. Its matrices are stored by columns. Links, which could lead to other files, are
    not followed."""
    import h5py

    room = LARGEST

    def read(group: Any, depth: int) -> Arrays:
        nonlocal room
        entries = Arrays()
        for name in group:
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item, room = group[name], room - 2**12
            if isinstance(item, h5py.Dataset):
                room -= math.prod(item.shape or ()) * item.dtype.itemsize
            if room < 0:
                raise ValueError(_TOO_LARGE)
            if isinstance(item, h5py.Group):
                entries[name] = read(item, depth + 1) if depth < _DEEPEST else {}
            elif not (
                item.external
                or item.is_virtual
                or item.attrs.get("MATLAB_class") in (b"char", "char")
            ):
                values = np.squeeze(item[()]).T
                is_complex = values.dtype.names == ("real", "imag")
                entries[name] = values["real"] + 1j * values["imag"] if is_complex else values
        return entries

    with h5py.File(data, "r") as file:
        return _numbers(read(file, 0))
