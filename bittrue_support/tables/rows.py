"""Telling rows of data from the blank lines, remarks and torn ends among them."""

import re
from collections.abc import Callable, Sequence

from bittrue_support.errors import InputError
from bittrue_support.files import shown
from bittrue_support.tables.cells import looks_numeric
from bittrue_support.tables.columns import Column
from bittrue_support.tables.header import COMMENT_MARKS, Header
from bittrue_support.tables.sheets import SPACES, Block, Row, trimmed

RowFilter = Callable[[Sequence[str]], bool]

_TORN_NUMBER = re.compile(r"[-+]?|[-+]?[\d.,]+[eE][-+]?|[-+]?\d+[.,]")
_RULE = re.compile(r"[-=_+:|` ]{3,}")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean) ?:?", re.IGNORECASE)
_MOST_FOOTER_ROWS = 10
_ROWS_TO_COMPARE = 20


class RowSorter:
    def __init__(
        self,
        header: Header,
        columns: Sequence[Column],
        keep_row: RowFilter | None,
        note: Callable[[str], None],
    ) -> None:
        self._header, self._keep_row, self._note = header, keep_row, note
        self._wanted = {header.positions[column.name]: column for column in columns}
        self._repeats = 0
        self.sample = [
            cells
            for _, cells in header.sample
            if not self._is_remark(cells) and (keep_row is None or keep_row(cells))
        ]
        self._width = len(header.names) or len(header.sample[0].cells)
        # Writers may leave out empty cells at the end of a row, but not numbers that are due.
        due = [place for place in range(self._width) if self._is_mostly_numeric(place)]
        due = [p for p in due if p not in self._wanted or not self._wanted[p].gaps]
        self._least_width = self._width if header.separator == SPACES else max(due, default=0) + 1

    def fits(self, cells: Sequence[str]) -> bool:
        return self._least_width <= len(cells) and not trimmed(cells[self._width :])

    def data(self, block: Block) -> list[Row]:
        """The block's rows of data, each with a cell for every column."""
        rows = [row for row in block.rows() if self._is_data(row)]
        if block.last:
            self._drop_footer(rows)
            if block.unfinished and len(rows) > 1 and self._is_torn(rows):
                self._note(f"line {rows.pop().line} is cut short and was left out")
        for line, cells in rows:
            if len(cells) != self._width:
                if not self.fits(cells):
                    raise InputError.at(self._header.where, line, self._misfit(cells))
                cells += [""] * (self._width - len(cells))
        return rows

    def _is_data(self, row: Row) -> bool:
        cells = row.cells
        if self._keep_row and not self._keep_row(cells):
            return False
        if cells and cells[0][-1:].isdigit() and cells[0][0] in "0123456789-+":
            return True
        cells = trimmed(cells)
        if not cells or self._is_remark(cells):
            return False
        if tuple(cells) != self._header.names:
            return True
        self._repeats += 1
        if self._repeats == 1:
            self._note(f"line {row.line} repeats the header; such lines were left out")
        return False

    def _is_remark(self, cells: Sequence[str]) -> bool:
        if cells[0].startswith(COMMENT_MARKS):
            # "#3" can be a label, and "#N/A" is a spreadsheet's failed formula.
            label = re.fullmatch(r"#\S+", cells[0]) and len(cells) == len(self._header.names)
            return not (label and all(map(looks_numeric, cells[1:][-1:])))
        return all(map(_RULE.fullmatch, cells))

    def _is_mostly_numeric(self, place: int) -> bool:
        rows = self.sample[:40]
        filled = sum(place < len(cells) and looks_numeric(cells[place]) for cells in rows)
        return filled > 0.6 * len(rows)

    def _drop_footer(self, rows: list[Row]) -> None:
        for _ in range(min(_MOST_FOOTER_ROWS, len(rows) - 1)):
            cells = trimmed(rows[-1].cells)
            label = next(filter(None, cells))
            if _TOTAL.fullmatch(label) and not any(label in row for row in self.sample[:1]):
                self._note(f"line {rows.pop().line}, {shown(label)}, is not data and was left out")
                continue
            if len(cells) >= self._least_width and self._header.separator != SPACES:
                return
            if not cells[0][:1].isalpha() or any(map(looks_numeric, cells[:2])):
                return
            if self._width == 1 or (0 in self._wanted and self._wanted[0].kind == "text"):
                return
            self._note(f"line {rows.pop().line}, {shown(cells[0])}, is not data and was left out")

    def _is_torn(self, rows: list[Row]) -> bool:
        """Whether a last line without a line end stops sooner than the rows before it."""
        *before, last = (row.cells for row in rows[-_ROWS_TO_COMPARE - 1 :])
        if len(last) < min(map(len, before)):
            return True
        column = self._wanted.get(len(last) - 1)
        if column is None or column.kind == "text":
            return False
        if _TORN_NUMBER.fullmatch(last[-1].strip()):
            return bool(last[-1].strip()) or not column.gaps
        decimals = [_decimals(cells[len(last) - 1]) for cells in before if len(cells) >= len(last)]
        if len(decimals) < _ROWS_TO_COMPARE:
            return False
        # A writer that drops trailing zeros varies by a place or two, and is given that much.
        leeway = 0 if min(decimals) == max(decimals) else 1
        return _decimals(last[-1]) < min(decimals) - leeway

    def _misfit(self, cells: Sequence[str]) -> str:
        count = len(trimmed(cells))
        model = "the header" if self._header.names else "the first row"
        cause = f"has {count} cell{'s' * (count != 1)} where {model} has {self._width}"
        if count > self._width and self._header.separator == ",":
            return f"{cause}; a comma inside a number or text needs quotes around the cell"
        return f"{cause}: {shown((self._header.separator or ' ').join(cells))}"


def _decimals(cell: str) -> int:
    return len(cell.strip().replace(",", ".").partition(".")[2])
