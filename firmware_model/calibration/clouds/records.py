"""What PCD and PLY share: a text header, then a record for each point in text or in binary."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bittrue_support import InputError
from bittrue_support.files import shown

Fields = dict[str, NDArray[Any]]

_MOST_HEADER_LINES, _MOST_LINE_BYTES = 1000, 1 << 16


class Field(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    length: int = 1

    @property
    def size_bytes(self) -> int:
        return self.dtype.itemsize * self.length


def header_lines(path: Path, file: BinaryIO) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line, leaving the file just past it."""
    for number in range(1, _MOST_HEADER_LINES):
        line = file.readline(_MOST_LINE_BYTES)
        if not line:
            break
        if words := line.decode("utf-8-sig", "replace").split():
            yield number, words
    raise InputError.at(path, None, "is cut short: its header has no end")


def whole_number(path: Path, line: int, text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InputError.at(path, line, f"{shown(text)} is not a whole number")
    return int(text)


def strided(data: Any, count: int, dtype: np.dtype[Any], offset: int, step: int) -> NDArray[Any]:
    return np.ndarray((count,), dtype, data, offset, (step,)) if count else np.empty(0, dtype)


def cut_short(path: Path, found: int, count: int) -> InputError:
    cause = f"is cut short: it holds {found:,} of the {count:,} points that its header promises"
    return InputError.at(path, None, cause)


def binary_records(path: Path, data: bytes, fields: Sequence[Field], count: int) -> Fields:
    step = sum(field.size_bytes for field in fields)
    if len(data) < count * step:
        raise cut_short(path, len(data) // step, count)
    offsets = np.cumsum([0, *(field.size_bytes for field in fields)]).tolist()
    return {
        field.name: strided(data, count, field.dtype, offset, step)
        for field, offset in zip(fields, offsets, strict=False)
    }


def text_records(
    path: Path, lines: Sequence[bytes], first_line: int, fields: Sequence[Field], count: int
) -> Fields:
    rows = [line for line in lines if line.strip()][:count]
    starts = np.cumsum([0, *(field.length for field in fields)]).tolist()
    width = starts[-1]
    if len(rows) < count:
        raise cut_short(path, len(rows), count)
    try:
        values = np.loadtxt(rows, ndmin=2, comments=None) if rows else np.empty((0, width))
    except ValueError:
        values = None
    if values is None or values.shape[1] != width:
        raise _first_bad_row(path, lines, first_line, width)
    return {field.name: values[:, start] for field, start in zip(fields, starts, strict=False)}


def _first_bad_row(path: Path, lines: Sequence[bytes], first_line: int, width: int) -> InputError:
    for number, line in enumerate(lines, first_line):
        words = line.decode(errors="replace").split()
        if words and len(words) != width:
            return InputError.at(path, number, f"has {len(words)} values, not {width}")
        for word in words:
            try:
                float(word)
            except ValueError:
                return InputError.at(path, number, f"{shown(word)} is not a number")
    return InputError.at(path, None, "has values that are not plain numbers")
