"""MATLAB's level 5 files (versions 5 to 7), after MathWorks' "MAT-File Format".

SciPy's reader trusts the sizes and types in a file, and one wrong byte can end the process.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

Named = tuple[str, NDArray[np.generic]]

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STORED_AS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED_AS |= {12: "i8", 13: "u8"}
_CELL, _STRUCT, _TEXT = 1, 2, 4
_NUMERIC = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_COMPLEX_FLAG = 0x800
_DEEPEST = 8
_BYTES_PER_NAME = 250


class MatReader:
    """Raises `ValueError` and its like on a damaged file. Skips sparse arrays and objects."""

    def __init__(self, content: bytes, reserve: Callable[[int], None]) -> None:
        """`reserve` hears of each amount of memory before it is taken, and may refuse it."""
        self._content, self._reserve = memoryview(content), reserve
        self._order = "<" if content[126:128] == b"IM" else ">"

    def arrays(self) -> Iterator[Named]:
        for kind, data in self._elements(self._content[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(data[:4096], 8)
                size = 8 + struct.unpack(f"{self._order}II", start)[1]
                self._reserve(size)
                unpacker = zlib.decompressobj()
                unpacked = unpacker.decompress(data, size + 8)
                if not unpacker.eof:
                    raise ValueError("a compressed variable does not end where it should")
                kind, data = next(self._elements(memoryview(unpacked)))
            if kind != _MATRIX:
                raise ValueError("a variable is not an array")
            yield from self._matrix(data, None, 0)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # Up to four bytes share the tag.
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError("an array runs past the end")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _matrix(self, data: memoryview, name: str | None, depth: int) -> Iterator[Named]:
        self._reserve(_BYTES_PER_NAME)
        if not data or depth > _DEEPEST:
            return
        parts = self._elements(data)
        flags = int(self._numbers(*next(parts))[0])
        if (kind := flags & 0xFF) not in (_CELL, _STRUCT, _TEXT, *_NUMERIC):
            return
        shape = [int(length) for length in self._numbers(*next(parts))[:32]]
        own_name = bytes(next(parts)[1][:64]).decode("latin-1")
        if not (name := name or own_name):
            return  # MATLAB keeps the insides of objects in a variable with no name.
        count = math.prod(shape)
        if kind in _NUMERIC:
            yield name, self._numeric(parts, np.dtype(_NUMERIC[kind]), flags, shape)
        elif kind == _TEXT:
            text, rows = self._text(*next(parts, (16, data[:0]))), max(shape[0], 1)
            self._reserve(4 * len(text))
            yield name, np.array([text[row::rows] for row in range(min(rows, len(text) or 1))])
        elif kind == _CELL:
            yield from self._cells(parts, name, count, depth)
        else:
            length, packed = int(self._numbers(*next(parts))[0]), bytes(next(parts)[1])
            self._reserve(_BYTES_PER_NAME * (len(packed) // max(length, 1)))
            fields = [packed[at : at + length] for at in range(0, len(packed), max(length, 1))]
            for index in range(count if fields else 0):
                place = name if count == 1 else f"{name}[{index}]"
                for field in fields:
                    label = field.partition(b"\0")[0][:64].decode("latin-1")
                    yield from self._matrix(next(parts)[1], f"{place}.{label}", depth + 1)

    def _numeric(
        self,
        parts: Iterator[tuple[int, memoryview]],
        dtype: np.dtype[np.generic],
        flags: int,
        shape: list[int],
    ) -> NDArray[np.generic]:
        stored = self._numbers(*next(parts))
        if flags & _COMPLEX_FLAG:
            self._reserve(16 * len(stored))
            pairs = np.empty(len(stored), np.complex128)
            pairs.real, pairs.imag = stored, self._numbers(*next(parts))
            values: NDArray[np.generic] = pairs
        else:
            self._reserve((dtype.itemsize - stored.itemsize) * len(stored))
            values = stored.astype(dtype)
        return np.atleast_1d(values.reshape(shape, order="F").squeeze())

    def _cells(
        self, parts: Iterator[tuple[int, memoryview]], name: str, count: int, depth: int
    ) -> Iterator[Named]:
        found: list[Named] = []
        for index in range(count):
            place = name if count == 1 else f"{name}[{index}]"
            found += self._matrix(next(parts)[1], place, depth + 1)
        texts = [
            values
            for index, (place, values) in enumerate(found)
            if place == f"{name}[{index}]" and values.dtype.kind == "U" and len(values) == 1
        ]
        if texts and len(texts) == count:
            self._reserve(count * max(text.itemsize for text in texts))
            found = [(name, np.concatenate(texts))]
        yield from found

    def _numbers(self, kind: int, data: memoryview) -> NDArray[np.float64]:
        if kind not in _STORED_AS:
            raise ValueError(f"numbers are stored as the unknown type {kind}")
        return np.frombuffer(data, self._order + _STORED_AS[kind])

    def _text(self, kind: int, data: memoryview) -> str:
        order = "le" if self._order == "<" else "be"
        wide = {4: f"utf-16-{order}", 16: "utf-8", 17: f"utf-16-{order}", 18: f"utf-32-{order}"}
        return bytes(data).decode(wide.get(kind, "latin-1"), "replace")
