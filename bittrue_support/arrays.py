"""Named arrays from NumPy and MATLAB files, recognised by content. Nothing is unpickled."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from bittrue_support.errors import InputError
from bittrue_support.files import first_bytes, opened
from bittrue_support.mat_files import MatReader

MAX_ARRAY_BYTES = 2**29
"""For all the arrays of a file together, unpacked."""

Array = NDArray[np.generic]

_NPY = b"\x93NUMPY"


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
        with opened(path) as file, warnings.catch_warnings(action="ignore"):
            if start.startswith(b"MATLAB"):
                arrays = dict(_from_mat(path, file))
            elif start.startswith(_NPY):
                arrays = dict(_from_npy(path, file, ""))
            else:
                arrays = dict(_from_npz(path, file))
    except InputError:
        raise
    except Exception as error:  # The parsers raise a dozen unrelated types on damaged files.
        detail = "" if isinstance(error, RuntimeError) else f" ({str(error)[:200]})"
        raise InputError.at(path, None, f"is damaged or cut short{detail}") from error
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
    if file.read(128)[124:] in (b"\x00\x02IM", b"\x02\x00MI"):
        raise InputError.at(path, None, "is a version 7.3 MAT file; save it with save(..., '-v7')")
    taken = 0

    def reserve(size: int) -> None:
        nonlocal taken
        taken += max(size, 0)
        _refuse_if_huge(path, taken)

    reserve(path.stat().st_size)
    file.seek(0)
    return MatReader(file.read(), reserve).arrays()
