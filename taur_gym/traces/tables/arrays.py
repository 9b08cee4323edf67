"""The named arrays in .npy, .npz and .mat files."""

import io
import math
import re
import struct
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_gym.support.errors import InputError
from taur_gym.traces import limits
from taur_gym.traces.tables.binary import refusing_damage

Arrays = dict[str, NDArray[Any]]

_MAT_NUMBERS = ("double", "single", "int", "uint")


def read_arrays(data: bytes, notes: list[str]) -> tuple[str, Arrays] | None:
    """The format and the named arrays of a file, or None if `data` is no file of arrays."""
    binary = b"\0" in data[:200]
    if data.startswith(b"\x93NUMPY") or (binary and data.startswith(b"PK")):
        with refusing_damage(kind := "NumPy file"):
            return kind, _npz(data) if data.startswith(b"PK") else {"": _npy(data)}
    if (binary and data.startswith(b"MATLAB ")) or _is_mat_4(data):
        with refusing_damage(kind := "MATLAB file"):
            return kind, _mat(data, notes)
    return None


def _npy(data: bytes) -> NDArray[Any]:
    if b"'|O'" in data[: data.find(b"\n", 10)]:
        raise InputError(
            "It holds Python objects as a pickle, which is never loaded because it can run code. "
            "Save an array of numbers."
        )
    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except MemoryError as error:
        raise ValueError("its header promises more than it holds") from error


def _npz(data: bytes) -> Arrays:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            raise InputError(
                "It is a zip archive, or a spreadsheet other than .xlsx and .xls. Unpack it, or "
                "save it as CSV."
            )
        limits.check_bytes(sum(member.file_size for member in members), len(data))
        return {m.filename.removesuffix(".npy"): _npy(archive.read(m)) for m in members}


def _is_mat_4(data: bytes) -> bool:
    """Version 4 has no mark. It starts with a type, two sizes, a flag and a name's length."""
    for order in "<>" if len(data) > 20 else "":
        kind, _, _, imaginary, length = struct.unpack(f"{order}5I", data[:20])
        if kind < 1053 and imaginary < 2 and 1 < length < 65:
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", data[20 : 20 + length]))
    return False


def _mat(data: bytes, notes: list[str]) -> Arrays:
    from scipy.io.matlab import loadmat, varmats_from_mat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("It is a MATLAB 7.3 file, which is HDF5. Save it with save(..., '-v7').")
    files = [io.BytesIO(data)]
    if data.startswith(b"MATLAB "):  # one by one, since an object makes whosmat fail for all
        files = [file for _, file in varmats_from_mat(files[0])]
    arrays: Arrays = {}
    values = objects = 0
    for file in files:
        try:
            variables = whosmat(file)
        except TypeError:  # an object has no shape
            objects += 1
            continue
        sizes = {
            name: math.prod(shape)
            for name, shape, kind in variables
            if kind.startswith(_MAT_NUMBERS) and name != "__function_workspace__"
        }
        values += sum(sizes.values())
        limits.check_bytes(8 * values, len(data))
        loaded = loadmat(file, variable_names=list(sizes)) if sizes else {}
        arrays |= {name: loaded[name] for name in sizes}
    if objects:
        notes.append(f"MATLAB objects, such as strings and tables, were left out: {objects:,}.")
    return arrays
