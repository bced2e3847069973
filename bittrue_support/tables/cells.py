"""From the text of a cell to a number. What could mean two things is refused."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

MISSING = frozenset(["", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "\\n"])

_EXPONENT = r"(?:[eEdD][-+]?\d{1,4})?"
_PLAIN = re.compile(rf"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+){_EXPONENT}", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}([.,' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII
)
_CLOCK = re.compile(
    r"(?::?(\d{1,5})(?:\s*d(?:ays?)?,?\s*|[.:-]))?"
    r"(\d{1,9}):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?|60\.0+)",
    re.ASCII,
)
_MINUTES_AND_SECONDS = r":[0-5]\d:[0-5]?\d(?:\.\d{1,30})?\n"
_CLOCKS = re.compile(
    rf"(?: *\d{{1,9}}{_MINUTES_AND_SECONDS})++"
    rf"|(?: *\d{{1,5}}d (?:[01]\d|2[0-3]){_MINUTES_AND_SECONDS})++",
    re.ASCII,
)
_CLOCK_AND_MILLISECONDS = re.compile(r"(\d{1,9}:\d\d:\d\d):(\d{3})", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d.*", re.ASCII)
_OTHER = {".": ",", ",": "."}
_LONGEST_NUMBER = 400


class CellError(ValueError):
    """Says what is wrong with a cell, as the end of a sentence about it."""


@dataclass
class Marks:
    """What some cells prove about the point and the comma."""

    decimal: set[str] = field(default_factory=set)
    grouping: set[str] = field(default_factory=set)

    def learn(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if _EITHER.fullmatch(cell):
                continue
            if _PLAIN.fullmatch(cell):
                self.decimal.update(mark for mark in ".," if mark in cell)
            elif grouped := _GROUPED.fullmatch(cell):
                self.grouping.add(grouped[1])
                self.decimal.update(grouped[2] or "")


@dataclass
class NumberStyle:
    """How one column writes numbers, which decides whether "1,234" is near one or a thousand."""

    file: Marks
    semicolons: bool
    whole: bool
    column: Marks = field(default_factory=Marks)

    def is_decimal(self, mark: str) -> bool | None:
        """True for the decimal mark, false for the thousands mark, None if nothing tells."""
        if (mark in self.column.decimal) != (mark in self.column.grouping):
            return mark in self.column.decimal
        if _OTHER[mark] in self.file.decimal:
            return False if self.whole and mark not in self.file.decimal else None
        # Semicolons separate cells where the comma is taken by decimals.
        return True if mark == "." or mark in self.file.decimal or self.semicolons else None

    def in_bulk(self, cells: Sequence[str]) -> NDArray[np.float64] | None:
        """All the cells at once, or None if one of them needs a closer look."""
        text = "\n".join(cells)
        marks = [mark for mark in ".," if mark in text]
        if "_" in text or not text.isascii() or not all(map(self.is_decimal, marks)):
            return None
        try:
            values = np.array(text.replace(",", ".").split("\n"), dtype=np.float64)
        except ValueError:
            return None
        return values if len(values) == len(cells) and np.isfinite(values).all() else None

    def number(self, cell: str) -> float:
        if not np.isfinite(value := float(self._plain(cell))):
            raise CellError("is too large")
        return value

    def integer(self, cell: str) -> int:
        if re.fullmatch(r"0[xX][0-9a-fA-F]{1,32}", cell):
            value = int(cell, 16)
        else:
            exact = Decimal(self._plain(cell))
            if exact != exact.to_integral_value():
                raise CellError("is not a whole number")
            if int(exact.as_tuple().exponent) > 0:
                raise CellError("has lost its last digits; save whole numbers in full")
            value = int(exact)
        if not -(2**63) <= value < 2**63:
            raise CellError("does not fit in a signed 64-bit integer")
        return value

    def _plain(self, cell: str) -> str:
        text = cell.replace("−", "-")
        if len(text) > _LONGEST_NUMBER:
            raise CellError("is not a number")
        if either := _EITHER.fullmatch(text):
            if (decimal := self.is_decimal(either[1])) is None:
                raise CellError(
                    f'could have "{either[1]}" as its decimal or its thousands mark; '
                    "save the file with decimal points and no thousands marks"
                )
            return text.replace(either[1], "." if decimal else "")
        if _PLAIN.fullmatch(text):
            return text.replace(",", ".").lower().replace("d", "e")
        if grouped := _GROUPED.fullmatch(text):
            return text.replace(grouped[1], "").replace(",", ".")
        raise CellError("is not a number")


def clock_seconds(cell: str) -> float | None:
    """The seconds in "26:03:04.5" or "1d 02:03:04", or from 1970 to an ISO date and time."""
    if milliseconds := _CLOCK_AND_MILLISECONDS.fullmatch(cell):
        cell = ".".join(milliseconds.groups())
    if clock := _CLOCK.fullmatch(cell):
        days, hours, minutes, seconds = clock.groups("0")
        if clock[1] is None or int(hours) < 24:
            whole = (int(days) * 24 + int(hours)) * 3600 + int(minutes) * 60
            return whole + float(seconds.replace(",", "."))
    if _ISO_DATE.fullmatch(cell):
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def clocks_in_bulk(cells: Sequence[str]) -> NDArray[np.float64] | None:
    """The seconds of cells that are all h:mm:ss, or all have days in front. Otherwise None."""
    text = "\n".join(cells) + "\n"
    if not _CLOCKS.fullmatch(text) or text.count("\n") != len(cells):
        return None
    fields = np.array(text.replace("d", " ").replace(":", " ").split(), dtype=np.float64)
    *larger, seconds = fields.reshape(len(cells), -1).T
    whole_s = np.array([86_400.0, 3600.0, 60.0][-len(larger) :]) @ np.array(larger)
    return np.asarray(whole_s + seconds)


def unwrapped(cell: str) -> str:
    """The cell without the ="..." that keeps a spreadsheet from reformatting it."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def looks_numeric(cell: str) -> bool:
    cell = unwrapped(cell)
    if _PLAIN.fullmatch(cell.replace("−", "-")) or re.fullmatch(r"0[xX][0-9a-fA-F]+", cell):
        return True
    return any(
        form.fullmatch(cell) for form in (_GROUPED, _CLOCK, _CLOCK_AND_MILLISECONDS, _ISO_DATE)
    )
