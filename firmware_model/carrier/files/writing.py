"""Writing samples in the form that the file's suffix names. A file appears whole or not at all."""

import tarfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bittrue_support import InputError
from bittrue_support.arrays import MAX_ARRAY_BYTES
from bittrue_support.atomic import replacing, write_text
from bittrue_support.tables import table_writer
from firmware_model.carrier.files import sigmf
from firmware_model.carrier.modulation import Samples

Write = Callable[[Samples], object]

_STORED = np.dtype("<c8")
_CSV_DECIMALS = 6


def sample_writer(path: Path, rate_hz: float) -> AbstractContextManager[Write]:
    """NPY, MAT (variable `samples`) and SigMF hold complex64; any other suffix gets CSV."""
    match path.suffix.lower():
        case ".npy":
            return _npy(path)
        case ".mat":
            return _mat(path)
        case sigmf.META | sigmf.DATA:
            return _sigmf_pair(path, rate_hz)
        case sigmf.ARCHIVE:
            return _sigmf_archive(path, rate_hz)
    return _csv(path)


@contextmanager
def _csv(path: Path) -> Iterator[Write]:
    with table_writer(path, ["i", "q"]) as write:
        yield lambda samples: write(
            {"i": samples.real.round(_CSV_DECIMALS), "q": samples.imag.round(_CSV_DECIMALS)}
        )


@contextmanager
def _npy(path: Path) -> Iterator[Write]:
    def write_header(count: int) -> None:
        # NumPy pads the header so that the length can grow in place.
        header = {"descr": _STORED.str, "fortran_order": False, "shape": (count,)}
        np.lib.format.write_array_header_1_0(file, header)

    with replacing(path) as scratch, scratch.open("wb") as file:
        write_header(0)
        start = file.tell()
        yield _appender(file)
        count = (file.tell() - start) // _STORED.itemsize
        file.seek(0)
        write_header(count)


@contextmanager
def _mat(path: Path) -> Iterator[Write]:
    from scipy.io import savemat

    most = MAX_ARRAY_BYTES // _STORED.itemsize // 2
    parts = [np.empty(0, _STORED)]

    def keep(samples: Samples) -> None:
        parts.append(samples.astype(_STORED))
        if sum(map(len, parts)) > most:
            raise InputError.at(path, None, f"takes at most {most:,} samples; use NPY or SigMF")

    with replacing(path) as scratch, scratch.open("wb") as file:
        yield keep
        savemat(file, {"samples": np.concatenate(parts)}, oned_as="column")


@contextmanager
def _sigmf_pair(path: Path, rate_hz: float) -> Iterator[Write]:
    with replacing(path.with_suffix(sigmf.DATA)) as scratch, scratch.open("wb") as file:
        yield _appender(file)
        write_text(path.with_suffix(sigmf.META), sigmf.metadata_text(rate_hz))


@contextmanager
def _sigmf_archive(path: Path, rate_hz: float) -> Iterator[Write]:
    def header(suffix: str, size: int) -> bytes:
        member = tarfile.TarInfo(f"recording/recording{suffix}")
        member.size = size
        # Stating the size in a PAX record too keeps the header's length the same past 8 GiB.
        member.pax_headers = {"size": str(size)}
        return member.tobuf(tarfile.PAX_FORMAT)

    def pad() -> None:
        file.write(bytes(-file.tell() % tarfile.BLOCKSIZE))

    metadata = sigmf.metadata_text(rate_hz).encode()
    with replacing(path) as scratch, scratch.open("wb") as file:
        start = file.write(header(sigmf.DATA, 0))
        yield _appender(file)
        size = file.tell() - start
        pad()
        file.write(header(sigmf.META, len(metadata)) + metadata)
        pad()
        file.write(bytes(2 * tarfile.BLOCKSIZE))
        file.seek(0)
        file.write(header(sigmf.DATA, size))


def _appender(file: BinaryIO) -> Write:
    return lambda samples: file.write(samples.astype(_STORED).data)
