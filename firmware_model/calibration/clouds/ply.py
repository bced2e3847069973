"""The vertices of a PLY file, in text or in binary of either byte order."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bittrue_support import InputError
from bittrue_support.files import shown
from firmware_model.calibration.clouds import records
from firmware_model.calibration.clouds.cloud import check_point_count
from firmware_model.calibration.clouds.records import Field, Fields

_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_SIZED = "int8 uint8 int16 uint16 int32 uint32 float32 float64".split()  # noqa: SIM905
_NAMED = "char uchar short ushort int uint float double".split()  # noqa: SIM905
_TYPES = dict(zip(_NAMED + _SIZED, _SIZED * 2, strict=True)) | {"int64": "i8", "uint64": "u8"}


@dataclass
class _Element:
    name: str
    count: int
    fields: list[Field] = field(default_factory=list)
    has_lists: bool = False


def read_ply(path: Path, file: BinaryIO) -> Fields:
    elements: list[_Element] = []
    order = None
    for line, words in records.header_lines(path, file):
        match words:
            case ["end_header"]:
                break
            case ["format", name, _] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, count] if order:
                elements.append(_Element(name, records.whole_number(path, line, count)))
            case ["property", "list", *_] if elements:
                elements[-1].has_lists = True
            case ["property", kind, name] if elements and kind in _TYPES:
                dtype = np.dtype(_TYPES[kind]).newbyteorder(order)  # type: ignore[arg-type]
                elements[-1].fields.append(Field(name, dtype))
            case ["format" | "element" | "property", *_]:
                raise InputError.at(path, line, f"{shown(' '.join(words))} is not valid here")
    names = [element.name for element in elements]
    if "vertex" not in names:
        raise InputError.at(path, None, "has no vertex element")
    *before, vertices = elements[: names.index("vertex") + 1]
    check_point_count(vertices.count, path)
    if vertices.has_lists or (order != "=" and any(each.has_lists for each in before)):
        raise InputError.at(path, None, "has lists in or before its vertices; save only the points")
    if order == "=":
        skipped = sum(element.count for element in before)
        lines = file.read().splitlines()[skipped:]
        return records.text_records(
            path, lines, line + 1 + skipped, vertices.fields, vertices.count
        )
    skipped = sum(element.count * each.size_bytes for element in before for each in element.fields)
    return records.binary_records(path, file.read()[skipped:], vertices.fields, vertices.count)
