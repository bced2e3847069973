"""The Point Cloud Library's PCD files: ascii, binary and binary_compressed."""

import math
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import lzf
import numpy as np

from bittrue_support import InputError
from bittrue_support.files import shown
from firmware_model.calibration.clouds import records
from firmware_model.calibration.clouds.cloud import check_point_count
from firmware_model.calibration.clouds.records import Field, Fields

_Header = dict[str, tuple[int, list[str]]]

_TYPES = {"f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"}
_PACKING = struct.Struct("<II")
_MOST_LZF_RATIO = 100  # The format can do no better than 88.


def read_pcd(path: Path, file: BinaryIO) -> Fields:
    header: _Header = {}
    for line, (keyword, *words) in records.header_lines(path, file):
        header[keyword.upper()] = line, words
        if keyword.upper() == "DATA":
            break
    fields = _fields(path, header)
    sizes = ["POINTS"] if "POINTS" in header else ["WIDTH", "HEIGHT"]
    count = math.prod(_numbers(path, header, keyword, 1)[0] for keyword in sizes)
    check_point_count(count, path)
    match " ".join(words).lower():
        case "ascii":
            return records.text_records(path, file.read().splitlines(), line + 1, fields, count)
        case "binary":
            return records.binary_records(path, file.read(), fields, count)
        case "binary_compressed":
            return _unpacked(path, file.read(), fields, count)
    raise InputError.at(path, line, "DATA must be ascii, binary or binary_compressed")


def _words(path: Path, header: _Header, keyword: str, count: int | None = None) -> list[str]:
    line, words = header.get(keyword, (None, []))
    if not words:
        raise InputError.at(path, line, f"its header gives no {keyword}")
    if count not in (None, len(words)):
        raise InputError.at(path, line, f"{keyword} has {len(words)} values, not {count}")
    return words


def _numbers(path: Path, header: _Header, keyword: str, count: int) -> list[int]:
    words = _words(path, header, keyword, count)
    return [records.whole_number(path, header[keyword][0], word) for word in words]


def _fields(path: Path, header: _Header) -> list[Field]:
    names = _words(path, header, "FIELDS")
    kinds, sizes = (_words(path, header, keyword, len(names)) for keyword in ("TYPE", "SIZE"))
    counts = _numbers(path, header, "COUNT", len(names)) if "COUNT" in header else [1] * len(names)
    fields = []
    for name, kind, size, count in zip(names, kinds, sizes, counts, strict=True):
        if kind.lower() + size not in _TYPES or not 0 < count < 1 << 16:
            cause = f"field {shown(name)} cannot be {count} of type {shown(kind + size)}"
            raise InputError.at(path, header["TYPE"][0], cause)
        fields.append(Field(name, np.dtype(f"<{kind.lower()}{size}"), count))
    return fields


def _unpacked(path: Path, data: bytes, fields: Sequence[Field], count: int) -> Fields:
    """Compressed points lie a field at a time."""
    if not count:
        return {field.name: np.empty(0) for field in fields}
    packed_bytes, whole_bytes = _PACKING.unpack(data[: _PACKING.size].ljust(_PACKING.size, b"\0"))
    packed = data[_PACKING.size : _PACKING.size + packed_bytes]
    if len(packed) < max(packed_bytes, 1):
        cause = f"is cut short: it holds {len(packed):,} of {packed_bytes:,} compressed bytes"
        raise InputError.at(path, None, cause)
    if whole_bytes < count * sum(field.size_bytes for field in fields):
        fields = [field for field in fields if field.name != "_"]  # PCL packs no padding.
    whole = None
    if whole_bytes == count * sum(field.size_bytes for field in fields):
        try:
            whole = lzf.decompress(packed, min(whole_bytes, _MOST_LZF_RATIO * packed_bytes))
        except ValueError:
            whole = None
    if whole is None or len(whole) != whole_bytes:
        raise InputError.at(path, None, "is damaged: its points do not unpack as its header says")
    columns, offset = {}, 0
    for field in fields:
        columns[field.name] = records.strided(whole, count, field.dtype, offset, field.size_bytes)
        offset += count * field.size_bytes
    return columns
