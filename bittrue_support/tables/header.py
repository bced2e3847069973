"""Finding the row that names the columns, and the separator that makes it one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from heapq import merge
from itertools import groupby, islice, takewhile

from bittrue_support.errors import InputError, listing
from bittrue_support.files import shown
from bittrue_support.tables.cells import MISSING, looks_numeric, unwrapped
from bittrue_support.tables.columns import Column, Match, best_matches
from bittrue_support.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from bittrue_support.tables.sheets import SPACES, Row, Sheet
from bittrue_support.tables.units import conversion, is_unit

COMMENT_MARKS = ("#", "//", "%")
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Header:
    """Where a table starts, and which of its columns are the ones asked for."""

    where: str
    sheet: str
    separator: str
    line: int
    names: tuple[str, ...]
    """The headings as written; none if the file has no header."""
    positions: Mapping[str, int]
    units: Mapping[str, str | None]
    """The unit that the file states for each column found."""
    title: tuple[str, ...] = ()
    """The rows above the header."""
    data_after_line: int = 0
    sample: tuple[Row, ...] = ()
    """The first rows of data."""

    def heading(self, name: str) -> str:
        """What the file calls a column that was found."""
        return self.names[self.positions[name]] if self.names else name

    def examples(self, name: str) -> list[str]:
        """The first cells of a column that was found, leaving out empty ones."""
        place = self.positions[name]
        cells = (cell for row in self.sample for cell in row.cells[place : place + 1])
        return [unwrapped(cell) for cell in cells if cell]


class NoHeaderError(InputError):
    """No row names all the required columns."""

    columns_found = 0


def find_header(sheet: Sheet, columns: Sequence[Column], headerless: bool) -> Header:
    required = [column for column in columns if column.required]
    nearest: tuple[tuple[int, int], Row] | None = None
    without_data = None
    for splits in _wordy_rows(sheet):
        scored = [(_matches(columns, row.cells), mark, row) for mark, row in splits]
        matches, separator, row = max(scored, key=lambda each: (len(each[0]), _is_split(*each[1:])))
        found = sum(column.name in matches for column in required)
        if found == len(required) and (matches or not columns):
            header = _named_header(sheet, separator, row, columns, matches)
            if _has_data(header, columns):
                return header
            without_data = without_data or header
        score = (found, len(row.cells) * _is_split(separator, row))
        if nearest is None or score > nearest[0]:
            nearest = score, row
    if without_data:
        return without_data
    for separator in sheet.separators:
        if wide := next(
            (row for row in sheet.head(separator) if len(row.cells) > MAX_COLUMNS), None
        ):
            cause = f"has more than the limit of {MAX_COLUMNS:,} columns"
            raise NoHeaderError.at(sheet.where, wide.line, cause)
    if headerless and (by_order := _header_by_order(sheet, required)):
        return by_order
    raise _not_found(sheet, required, nearest[1] if nearest else None)


def _is_split(separator: str, row: Row) -> bool:
    return separator != SPACES and len(row.cells) > 1


def _wordy_rows(sheet: Sheet) -> Iterator[list[tuple[str, Row]]]:
    """Each row that could be a header, split in each possible way."""

    def split_by(separator: str) -> Iterator[tuple[str, Row]]:
        for line, cells in takewhile(lambda row: row.line <= MAX_TITLE_ROWS, sheet.head(separator)):
            marked = separator == SPACES and cells[0] in COMMENT_MARKS
            if len(cells) <= MAX_COLUMNS:
                yield separator, Row(line, cells[marked:])

    splits = merge(*map(split_by, sheet.separators), key=lambda split: split[1].line)
    data_rows = 0
    for _, group in groupby(splits, key=lambda split: split[1].line):
        ways = list(group)
        if any(re.search(r"[^\W\d_eE]|^[eE]", cell) for _, row in ways for cell in row.cells):
            yield ways
        widest = max((row.cells for _, row in ways), key=len)
        data_rows = data_rows + 1 if any(map(looks_numeric, widest[:3])) else 0
        if data_rows > _SAMPLE_ROWS:
            return


def _matches(columns: Sequence[Column], headings: Sequence[str]) -> dict[str, list[Match]]:
    found = {column.name: best_matches(column, headings) for column in columns}
    # A heading serves the column that it fits best, and no other.
    owners: dict[int, tuple[int, int]] = {}
    for rank, position, _ in sorted(
        (each[0] for each in found.values() if each), key=lambda m: m[0]
    ):
        owners.setdefault(position, rank)
    return {name: each for name, each in found.items() if each and owners[each[0][1]] == each[0][0]}


def _named_header(
    sheet: Sheet,
    separator: str,
    row: Row,
    columns: Sequence[Column],
    matches: Mapping[str, list[Match]],
) -> Header:
    for name, rivals in matches.items():
        if len(rivals) > 1:
            both = (f"{m.position + 1} ({shown(row.cells[m.position])})" for m in rivals[:2])
            cause = f"columns {' and '.join(both)} could both be {name}; rename or remove one"
            raise InputError.at(sheet.where, row.line, cause)
    above = takewhile(lambda other: other.line < row.line, sheet.head(separator))
    below = (other for other in sheet.head(separator) if other.line > row.line)
    header = Header(
        sheet.where,
        sheet.name,
        separator,
        row.line,
        tuple(row.cells),
        {name: rivals[0].position for name, rivals in matches.items()},
        {name: rivals[0].unit for name, rivals in matches.items()},
        tuple((separator or " ").join(other.cells) for other in above),
        row.line,
        tuple(islice(below, _SAMPLE_ROWS)),
    )
    return _with_unit_row(header, columns)


def _with_unit_row(header: Header, columns: Sequence[Column]) -> Header:
    if not header.sample or any(map(looks_numeric, header.sample[0].cells)):
        return header
    line, cells = header.sample[0]
    numeric = [c for c in columns if c.kind != "text" and c.name in header.positions]
    under = {c.name: dict(enumerate(cells)).get(header.positions[c.name], "") for c in numeric}
    if not any(is_unit(cell) or re.fullmatch(r"[(\[].*[)\]]", cell) for cell in under.values()):
        return header
    units = dict(header.units)
    for name, cell in under.items():
        unit, stated = cell.strip("()[] "), units[name]
        if unit.casefold() in MISSING:
            continue
        if stated and conversion(unit, stated) != conversion(stated, stated):
            cause = f"the unit {shown(unit)} contradicts the heading {shown(header.heading(name))}"
            raise InputError.at(header.where, line, cause)
        units[name] = unit
    return replace(header, units=units, data_after_line=line, sample=header.sample[1:])


def _has_data(header: Header, columns: Sequence[Column]) -> bool:
    """Tells a header from a line of the title that happens to use the same words."""
    rows = [row.cells for row in header.sample[:5] if not row.cells[0].startswith(COMMENT_MARKS)]
    if not columns:
        shape = [len(cells) for cells in rows if any(map(looks_numeric, cells))]
        return bool(shape) and max(shape) == len(header.names) and _is_unrivalled(rows)
    places = [header.positions[c.name] for c in columns if c.required and c.kind != "text"]
    return any(
        len(cells) <= len(header.names)
        and all(place < len(cells) and looks_numeric(cells[place]) for place in places)
        for cells in rows[:3]
    )


def _is_unrivalled(rows: Sequence[Sequence[str]]) -> bool:
    """Whether none of the rows under a header, but one of units, is itself all words."""
    wordy = [cells for cells in rows if not any(map(looks_numeric, cells))]
    return all(is_unit(cell) or not cell[:1].isalpha() for cells in wordy for cell in cells)


def _header_by_order(sheet: Sheet, required: Sequence[Column]) -> Header | None:
    places = {
        c.name: order if c.position is None else c.position for order, c in enumerate(required)
    }

    def is_data(row: Row) -> bool:
        if len(row.cells) <= max(places.values(), default=0):
            return False
        cells = (row.cells[places[column.name]] for column in required if column.kind != "text")
        return all(looks_numeric(cell) or cell.casefold() == "nan" for cell in cells)

    starts = [(next(filter(is_data, sheet.head(mark)), None), mark) for mark in sheet.separators]
    usable = [(row, mark) for row, mark in starts if row]
    if not usable:
        return None
    first, separator = min(usable, key=lambda start: start[0].line)
    above = [row.cells for row in sheet.head(separator) if row.line < first.line]
    remarks = [cells for cells in above if not cells[0].startswith(COMMENT_MARKS)]
    if remarks and len(remarks[-1]) == len(first.cells):
        return None  # There is a header after all, and it names other things.
    sample = islice((row for row in sheet.head(separator) if row.line >= first.line), _SAMPLE_ROWS)
    return Header(
        sheet.where,
        sheet.name,
        separator,
        first.line,
        (),
        places,
        {column.name: None for column in required},
        tuple((separator or " ").join(cells) for cells in above),
        first.line - 1,
        tuple(sample),
    )


def _not_found(sheet: Sheet, required: Sequence[Column], nearest: Row | None) -> NoHeaderError:
    if next(sheet.head(sheet.separators[0]), None) is None:
        return NoHeaderError.at(sheet.where, None, "is empty")
    if nearest is None:
        wanted = listing(column.name for column in required) or "the columns"
        return NoHeaderError.at(
            sheet.where, None, f"has no header; add a first row naming {wanted}"
        )
    matches = _matches(required, nearest.cells)
    missing = [column.name for column in required if column.name not in matches]
    names = listing(shown(cell) for cell in nearest.cells if cell)
    cause = f"no column for {listing(missing) or 'any data'} among {names}"
    error = NoHeaderError.at(sheet.where, nearest.line, cause)
    error.columns_found = len(matches)
    return error
