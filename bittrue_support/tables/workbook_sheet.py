"""Excel and OpenDocument workbooks, as sheets."""

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial, reduce
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from bittrue_support.errors import InputError
from bittrue_support.files import opened
from bittrue_support.tables import limits
from bittrue_support.tables.sheets import Block, Row, trimmed

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_BLOCK_ROWS = 20_000
_EXACT_DIGITS = 15


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_sheets(path: Path) -> list["WorkbookSheet"]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with _as_input_error(path), opened(path) as file:
        _refuse_if_huge(path)
        book = CalamineWorkbook.from_filelike(file)
        names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    return [WorkbookSheet(path, book, name) for name in names]


class WorkbookSheet:
    separators = ("",)
    notes = ()

    def __init__(self, path: Path, book: "CalamineWorkbook", name: str) -> None:
        self._book = book
        self.name = name
        self.where = f"{path}#{name}"

    def head(self, separator: str) -> Iterator[Row]:
        return iter(self._head)

    def blocks(self, separator: str, after_line: int) -> Iterator[Block]:
        rows = islice(self._rows(), after_line, None)
        block = list(islice(rows, _BLOCK_ROWS))
        while block:
            following = list(islice(rows, _BLOCK_ROWS))
            share_read = min(1.0, block[-1].line / (self._sheet.height or 1))
            yield Block(block[0].line, partial(list, block), None, not following, False, share_read)
            block = following

    def refuse_if_longer(self, most_rows: int, after_line: int) -> None:
        if self._sheet.height > after_line + most_rows:
            raise InputError.at(self.where, None, f"has more than the limit of {most_rows:,} rows")

    @cached_property
    def _sheet(self) -> "CalamineSheet":
        with _as_input_error(self.where):
            return self._book.get_sheet_by_name(self.name)

    @cached_property
    def _head(self) -> list[Row]:
        rows = islice(self._rows(), limits.MAX_TITLE_ROWS + 200)
        return [Row(line, kept) for line, cells in rows if (kept := trimmed(cells))]

    def _rows(self) -> Iterator[Row]:
        if self._sheet.start is not None:
            with _as_input_error(self.where):
                for line, cells in enumerate(self._sheet.iter_rows(), 1):
                    yield Row(line, [_as_text(cell) for cell in cells])


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        if abs(cell) >= 10**_EXACT_DIGITS:
            return f"{cell:.{_EXACT_DIGITS - 1}e}"  # So that no one takes it for an exact integer.
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)


@contextmanager
def _as_input_error(where: Path | str) -> Iterator[None]:
    from python_calamine import CalamineError, PasswordError

    damage = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError)
    try:
        yield
    except PasswordError as error:
        raise InputError.at(where, None, "is protected by a password") from error
    except BaseException as error:
        # A panic in the Rust parser is no `Exception`, and its class cannot be imported.
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":
            raise
        raise InputError.at(where, None, f"is not a readable workbook ({error})") from error


def _refuse_if_huge(path: Path) -> None:
    """A sheet is held as a full grid, so one far cell in a tiny file could take all memory."""
    size = path.stat().st_size
    members = []
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    if max(size, sum(member.file_size for member in members)) > limits.MAX_WORKBOOK_BYTES:
        cause = f"unpacks to more than the limit of {limits.MAX_WORKBOOK_BYTES >> 20} MiB"
        raise InputError.at(path, None, f"{cause}; save it as CSV")
    for member in members:
        if _grid_cells(path, member) > limits.MAX_SHEET_CELLS:
            cause = (
                f"has a sheet that spans more than the limit of {limits.MAX_SHEET_CELLS:,} cells"
            )
            raise InputError.at(path, None, f"{cause}; save it as CSV")


def _grid_cells(path: Path, member: zipfile.ZipInfo) -> int:
    if "worksheets/" in member.filename:
        return _excel_cells(_pieces(path, member))
    return _open_document_cells(_pieces(path, member)) if member.filename == "content.xml" else 0


def _pieces(path: Path, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """The member's XML, cut between tags."""
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        rest = b""
        while data := file.read(2**22):
            whole, _, rest = (rest[-4096:] + data).rpartition(b">")
            yield whole + b">"


def _excel_cells(pieces: Iterator[bytes]) -> int:
    letters, height = {b""}, 0
    filled = re.compile(rb'c r="([A-Z]{1,7})(\d{1,10})"[^>/]{0,200}>')
    for cells in filter(None, map(filled.findall, pieces)):
        columns, rows = zip(*cells, strict=True)
        letters.update(columns)
        height = max(height, *map(int, rows))
    widest = max(letters, key=lambda column: (len(column), column))
    return height * reduce(lambda width, letter: 26 * width + letter - 64, widest, 0)


def _open_document_cells(pieces: Iterator[bytes]) -> int:
    """Rows and cells carry a count of repeats. Empty ones at the end cost nothing."""
    row = column = width = most = 0
    tag = re.compile(rb"<table:table(-row|-cell|)(?=[\s/>])([^<>]*)>")
    for kind, attributes in chain.from_iterable(map(tag.findall, pieces)):
        repeated = re.search(rb'-repeated="(\d{1,18})', attributes)
        count = int(repeated[1]) if repeated else 1
        if not kind:
            row = width = 0
        elif kind == b"-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes:
                width = max(width, column)
                most = max(most, row * width)
    return most
