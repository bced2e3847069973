"""Reading a table whole, or a piece at a time."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from bittrue_support.errors import InputError, listing, suggestion
from bittrue_support.files import file_and_part, first_bytes, shown
from bittrue_support.progress import announce, progress
from bittrue_support.tables import limits
from bittrue_support.tables.columns import Column
from bittrue_support.tables.header import Header, NoHeaderError, find_header
from bittrue_support.tables.parsing import BlockParser
from bittrue_support.tables.rows import RowFilter
from bittrue_support.tables.sheets import Sheet
from bittrue_support.tables.table import Table
from bittrue_support.tables.text_sheet import TextSheet
from bittrue_support.tables.units import is_time
from bittrue_support.tables.workbook_sheet import is_workbook, workbook_sheets

Wanted = Sequence[Column | str]


def read_table(path: Path | str, columns: Wanted, *, headerless: bool = False) -> Table:
    """The columns of a text file or workbook. `book.xlsx#Name` picks a sheet.

    With `headerless`, a file with no header holds the required columns in the order given.
    """
    file = TableFile(path)
    return file.read(file.header(columns, headerless=headerless), columns)


def stream_table(path: Path | str, columns: Wanted, *, headerless: bool = False) -> Iterator[Table]:
    """Like `read_table`, in pieces of a megabyte or two, for a file of any length."""
    file = TableFile(path)
    return file.stream(file.header(columns, headerless=headerless), columns)


def read_header(path: Path | str, columns: Wanted = ()) -> Header:
    """The row that names these columns, or else the first that heads any data."""
    return TableFile(path).header(columns)


class TableFile:
    """A file whose layout has to be worked out before its columns can be asked for."""

    def __init__(self, path: Path | str, *, quiet: bool = False) -> None:
        """Notes are announced as they arise, unless `quiet` leaves that to the caller."""
        self._quiet = quiet
        self.path, chosen = file_and_part(path)
        sheets: Sequence[Sheet] = (
            workbook_sheets(self.path)
            if is_workbook(first_bytes(self.path))
            else [TextSheet(self.path)]
        )
        self._sheets = {sheet.name: sheet for sheet in sheets}
        if chosen is not None:
            if chosen not in self._sheets:
                hint = suggestion(chosen, filter(None, self._sheets))
                raise InputError.at(self.path, None, f"has no sheet {shown(chosen)}; {hint}")
            self._sheets = {chosen: self._sheets[chosen]}

    def headers(self, columns: Wanted, *, headerless: bool = False) -> list[Header]:
        """The header of each sheet that has the required columns. There is at least one."""
        found, failures = [], []
        for sheet in self._sheets.values():
            try:
                found.append(find_header(sheet, _as_columns(columns), headerless))
            except NoHeaderError as error:
                failures.append(error)
        if not found:
            empty = NoHeaderError.at(self.path, None, "has no sheets")
            raise max(failures, key=lambda error: error.columns_found, default=empty)
        return [header for header in found if header.sample] or found[:1]

    def header(self, columns: Wanted, *, headerless: bool = False) -> Header:
        first, *others = headers = self.headers(columns, headerless=headerless)
        if others:
            names = listing(shown(header.sheet) for header in headers)
            cause = f"sheets {names} all have these columns; pick one, as in {first.where}"
            raise InputError.at(self.path, None, cause)
        return first

    def read(self, header: Header, columns: Wanted, keep_row: RowFilter | None = None) -> Table:
        most_rows = min(limits.MAX_ROWS, limits.MAX_VALUES // max(1, len(header.positions)))
        self._sheets[header.sheet].refuse_if_longer(most_rows, header.data_after_line)
        parts = list(self._pieces(header, _as_columns(columns), keep_row, shows_progress=True))
        return Table.joined(parts)

    def stream(
        self, header: Header, columns: Wanted, keep_row: RowFilter | None = None
    ) -> Iterator[Table]:
        return filter(len, self._pieces(header, _as_columns(columns), keep_row))

    def _pieces(
        self,
        header: Header,
        columns: Sequence[Column],
        keep_row: RowFilter | None,
        shows_progress: bool = False,
    ) -> Iterator[Table]:
        sheet = self._sheets[header.sheet]
        notes: list[str] = []

        def note(text: str) -> None:
            if text not in notes:
                notes.append(text)
                if not self._quiet:
                    announce(f"{header.where}: {text}")

        parser = BlockParser(header, columns, keep_row, note)
        for text in _assumptions(header, columns):
            note(text)
        rows, share_read = 0, 0.0
        label = f"Reading {self.path.name}"
        with progress(label, 1.0) if shows_progress else nullcontext(None) as advance:
            for block in sheet.blocks(header.separator, header.data_after_line):
                for text in sheet.notes:
                    note(text)
                for values, lines in parser.parse(block):
                    rows += len(lines)
                    yield Table(header, values, lines, tuple(notes))
                if advance:
                    advance(block.share_read - share_read)
                share_read = block.share_read
        if not rows:
            raise InputError.at(
                header.where, header.line, "the header has no rows of data under it"
            )


def _as_columns(columns: Wanted) -> list[Column]:
    return [Column(column) if isinstance(column, str) else column for column in columns]


def _assumptions(header: Header, columns: Sequence[Column]) -> Iterator[str]:
    if not header.names:
        names = listing(header.positions)
        yield f"has no header, so its columns from line {header.line} were taken as {names}"
        return
    for column in columns:
        if column.name not in header.positions or column.kind == "text" or column.stated_unit:
            continue
        heading, stated = header.heading(column.name), header.units[column.name]
        clock = any(":" in cell for cell in header.examples(column.name)[:5])
        if heading.casefold() == column.name.casefold() or (clock and is_time(column.unit)):
            continue
        if column.unit and not stated:
            yield f"{shown(heading)} states no unit and was taken to be in {column.unit}"
        elif stated and not column.unit:
            yield f"{shown(heading)} was read as {column.name} without converting its unit"
