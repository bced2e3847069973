"""Named arrays from NumPy and MATLAB files, recognised by content. Nothing is unpickled."""

import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from bittrue_support.errors import InputError
from bittrue_support.files import first_bytes, opened

MAX_ARRAY_BYTES = 2**29
"""For all the arrays of a file together, unpacked."""

Array = NDArray[np.generic]

_NPY = b"\x93NUMPY"
_MAT_COMPRESSED = 15
_DEEPEST_STRUCT = 8


def is_array_file(path: Path | str) -> bool:
    """Whether `read_arrays` is the reader for this file, rather than `read_table`."""
    if not Path(path).is_file():
        return False
    start = first_bytes(Path(path), 256)
    if start.startswith(b"PK\x03\x04"):
        return start[30 : 30 + int.from_bytes(start[26:28], "little")].endswith(b".npy")
    return start.startswith(_NPY) or (
        start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI")
    )


def read_arrays(path: Path | str) -> dict[str, Array]:
    """The numeric and text arrays of an NPY, NPZ or MAT file.

    A plain NPY file gives one array, named "array". Fields of records and structs are named like
    "meas.Time", and the elements of struct and cell arrays like "cycle[3].data.Time". MATLAB's row
    and column vectors come out flat.
    """
    path = Path(path)
    start = first_bytes(path, 128)
    if not is_array_file(path):
        raise InputError.at(path, None, "is not an NPY, NPZ or MAT (version 5 to 7) file")
    try:
        with opened(path) as file:
            if start.startswith(b"MATLAB"):
                arrays = dict(_from_mat(path, file))
            elif start.startswith(_NPY):
                arrays = dict(_from_npy(path, file, ""))
            else:
                arrays = dict(_from_npz(path, file))
    except InputError:
        raise
    except Exception as error:  # The parsers raise a dozen unrelated types on damaged files.
        raise InputError.at(path, None, f"is damaged or cut short ({error})") from error
    if not arrays:
        cause = "holds no plain arrays; MATLAB tables and objects must be saved as structs"
        raise InputError.at(path, None, cause)
    return arrays


def _refuse_if_huge(path: Path, size: int) -> None:
    if size > MAX_ARRAY_BYTES:
        raise InputError.at(path, None, f"holds more than the limit of {MAX_ARRAY_BYTES >> 20} MiB")


def _from_npy(path: Path, file: IO[bytes], name: str) -> Iterator[tuple[str, Array]]:
    npy = np.lib.format
    read_header = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError.at(path, None, "holds pickled Python objects; save plain arrays")
    _refuse_if_huge(path, math.prod(shape) * max(1, dtype.itemsize))
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    if dtype.names is None:
        yield name or "array", array
    for field in dtype.names or ():
        yield f"{name}.{field}".lstrip("."), array[field]


def _from_npz(path: Path, file: IO[bytes]) -> Iterator[tuple[str, Array]]:
    with zipfile.ZipFile(file) as archive:
        _refuse_if_huge(path, sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    yield from _from_npy(path, member, name.removesuffix(".npy"))


def _from_mat(path: Path, file: IO[bytes]) -> Iterator[tuple[str, Array]]:
    from scipy.io import loadmat

    start = file.read(128)
    if start.startswith(b"MATLAB 7.3"):
        raise InputError.at(path, None, "is a version 7.3 MAT file; save it with save(..., '-v7')")
    _refuse_if_huge(path, _unpacked_bytes(file, "<II" if start[126:] == b"IM" else ">II"))
    file.seek(0)
    for name, value in loadmat(file).items():
        if not name.startswith("__"):
            yield from _flattened(name, value, 0)


def _unpacked_bytes(file: IO[bytes], tag: str) -> int:
    """Each variable starts with its size, so only that much need be unpacked."""
    total = 0
    while len(start := file.read(8)) == 8:
        kind, size = struct.unpack(tag, start)
        end = file.tell() + size
        if kind == _MAT_COMPRESSED:
            _, size = struct.unpack(tag, zlib.decompressobj().decompress(file.read(4096), 8))
        total += size
        file.seek(end)
    return total


def _flattened(name: str, value: object, depth: int) -> Iterator[tuple[str, Array]]:
    if not isinstance(value, np.ndarray) or depth > _DEEPEST_STRUCT:
        return
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return
    if not value.dtype.hasobject:
        yield name, np.atleast_1d(value.squeeze())
        return
    items = value.ravel(order="F")
    if not value.dtype.names and len(items) and all(map(_is_one_text, items)):
        yield name, np.array([item.item() for item in items])
        return
    for index, item in enumerate(items):
        place = name if len(items) == 1 else f"{name}[{index}]"
        if not value.dtype.names:
            yield from _flattened(place, item, depth + 1)
        for field in value.dtype.names or ():
            yield from _flattened(f"{place}.{field}", item[field], depth + 1)


def _is_one_text(item: object) -> bool:
    return isinstance(item, np.ndarray) and item.dtype.kind == "U" and item.size == 1
