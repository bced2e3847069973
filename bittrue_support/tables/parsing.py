"""From blocks of rows to columns: in bulk where a block is clean, else cell by cell."""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from bittrue_support.errors import InputError, listing
from bittrue_support.files import shown
from bittrue_support.tables.cells import (
    MISSING,
    CellError,
    Marks,
    NumberStyle,
    clock_seconds,
    clocks_in_bulk,
    unwrapped,
)
from bittrue_support.tables.columns import Column
from bittrue_support.tables.header import Header
from bittrue_support.tables.rows import RowFilter, RowSorter
from bittrue_support.tables.sheets import SPACES, Block
from bittrue_support.tables.table import Values
from bittrue_support.tables.units import Conversion, conversion, units_like

Parsed = tuple[dict[str, Values], NDArray[np.int64]]

_TAIL_LINES = 32
_GUARDED_TEXT = re.compile(r"'+[-=+@]")


class BlockParser:
    def __init__(
        self,
        header: Header,
        columns: Sequence[Column],
        keep_row: RowFilter | None,
        note: Callable[[str], None],
    ) -> None:
        self._header, self._filtered = header, keep_row is not None
        found = [column for column in columns if column.name in header.positions]
        self._sorter = RowSorter(header, found, keep_row, note)
        marks = Marks()
        marks.learn(cell for cells in self._sorter.sample[:50] for cell in cells)
        self._parsers = [ColumnParser(header, column, marks) for column in found]
        for parser in self._parsers:
            parser.learn(
                [row[parser.place] for row in self._sorter.sample if parser.place < len(row)]
            )
        self._marks = marks

    def parse(self, block: Block) -> list[Parsed]:
        lines, done = block.plain_lines, []
        if lines is not None and not self._filtered and "," not in self._marks.decimal:
            # The end of a file is where footers and torn lines are, so it gets the closer look.
            count = len(lines) - _TAIL_LINES * block.last
            if count > 0 and (bulk := self._in_bulk(lines[:count], block.first_line)):
                if not block.last:
                    return [bulk]
                done, block = [bulk], block.tail(count, self._header.separator)
        rows = self._sorter.data(block)
        numbers = np.array([row.line for row in rows], dtype=np.int64)
        columns = {
            parser.column.name: parser.parse([row.cells[parser.place] for row in rows], numbers)
            for parser in self._parsers
        }
        return [*done, (columns, numbers)]

    def _in_bulk(self, lines: list[str], first_line: int) -> Parsed | None:
        separator = None if self._header.separator == SPACES else self._header.separator
        first = lines[0].split(separator)
        places = [parser.place for parser in self._parsers]
        if not self._sorter.fits(first) or max(places, default=0) >= len(first):
            return None
        types = ["U1"] * len(first)
        for parser in self._parsers:
            types[parser.place] = parser.bulk_type(first[parser.place])
        if len(set(places)) < len(places) or not {"f8", "i8"} & set(types):
            return None
        try:
            with warnings.catch_warnings(action="error"):
                grid = np.loadtxt(
                    lines, ",".join(types) + ",", None, separator, ndmin=1, quotechar=None
                )
        except (ValueError, Warning):
            return None
        spare = range(len(self._header.names) or len(first), len(first))
        if len(grid) != len(lines) or any((grid[f"f{place}"] != "").any() for place in spare):
            return None
        if types[0] in ("U1", "O") and any(line[:1] in "#/%" for line in lines):
            return None
        numbers = np.arange(first_line, first_line + len(lines), dtype=np.int64)
        columns: dict[str, Values] = {}
        for parser in self._parsers:
            values = grid[f"f{parser.place}"].copy()
            if values.dtype == object:
                values = parser.parse(values.tolist(), numbers)
            elif values.dtype == np.float64:
                values = parser.convert(values)
                if not np.isfinite(values).all():
                    return None
            columns[parser.column.name] = values
        return columns, numbers


class ColumnParser:
    def __init__(self, header: Header, column: Column, file_marks: Marks) -> None:
        self.column, self.place = column, header.positions[column.name]
        self._header = header
        self._style = NumberStyle(file_marks, header.separator == ";", column.kind == "integer")
        if not header.separator:
            self._style.column.decimal.add(".")  # A workbook's numbers were spelled by us.
        self._from_seconds = conversion("s", column.unit or "") if column.kind == "number" else None
        self.convert = Conversion()
        stated = column.stated_unit or header.units[column.name]
        if column.unit and stated and column.kind != "text":
            convert = conversion(stated, column.unit)
            if convert is None or (column.kind == "integer" and convert != Conversion()):
                known = units_like(column.unit) if column.kind == "number" else [column.unit]
                heading = shown(header.heading(column.name))
                cause = f"{heading} is in {shown(stated)}, but must be in one of {listing(known)}"
                raise InputError.at(header.where, header.line, cause)
            self.convert = convert

    def learn(self, cells: Sequence[str]) -> None:
        if self.column.kind != "text":
            self._style.column.learn(cells)
            self._style.file.decimal.update(self._style.column.decimal)

    def bulk_type(self, example: str) -> str:
        if self.column.kind == "text" or ":" in example or not example.strip():
            return "O"
        return "i8" if self.column.kind == "integer" else "f8"

    def parse(self, cells: list[str], lines: NDArray[np.int64]) -> Values:
        if self.column.kind == "number" and (values := self._style.in_bulk(cells)) is not None:
            values = self.convert(values)
            if np.isfinite(values).all():
                return values
        if self._from_seconds and (values := clocks_in_bulk(cells)) is not None:
            return self._from_seconds(values)
        cells = [unwrapped(cell.strip()) for cell in cells]
        distinct = dict.fromkeys(cells)
        self.learn(list(distinct))
        parsed: dict[str, object] = {}
        for cell in distinct:
            try:
                parsed[cell] = self._value(cell)
            except CellError as error:
                what = f"{self._header.heading(self.column.name)} {shown(cell) if cell else ''}"
                line = int(lines[cells.index(cell)])
                raise InputError.at(self._header.where, line, f"{what.strip()} {error}") from None
        dtype = {"number": np.float64, "integer": np.int64, "text": object}[self.column.kind]
        return np.array([parsed[cell] for cell in cells], dtype=dtype)

    def _value(self, cell: str) -> float | int | str:
        column = self.column
        if column.kind == "number" and column.gaps and cell.casefold() in MISSING:
            return np.nan
        if not cell and not (column.gaps and column.kind == "text"):
            raise CellError("is empty")
        if column.kind == "text":
            return cell[1:] if _GUARDED_TEXT.match(cell) else cell
        if column.kind == "integer":
            return self._style.integer(cell)
        if self._from_seconds and ":" in cell:
            if (seconds := clock_seconds(cell)) is None:
                raise CellError("is not a number, h:mm:ss or a time like 2024-01-31 13:05:00")
            return _scaled(seconds, self._from_seconds)
        return _scaled(self._style.number(cell), self.convert)


def _scaled(value: float, convert: Conversion) -> float:
    if convert.scale != 1 or convert.offset:
        value = float(convert(np.array(value)))
    if abs(value) == np.inf:
        raise CellError("is too large")
    return value
