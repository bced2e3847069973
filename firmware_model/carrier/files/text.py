"""Samples in a table: I and Q in two columns, or one column of numbers such as 1+2i."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from bittrue_support.files import shown
from bittrue_support.tables import Column, Header, Table, TableFile, stream_table
from bittrue_support.tables.header import NoHeaderError
from bittrue_support.tables.text_sheet import TextSheet
from firmware_model.carrier.files.source import joined
from firmware_model.carrier.modulation import Samples

_COMPLEX = re.compile(r"\(?[-+]?[\d.][\d.e+-]* ?[-+] ?[\d.][\d.e+-]*[ij]\)?", re.IGNORECASE)
_LONGEST_NUMBER = 80


def two_columns(path: Path, columns: Sequence[Column], headerless: bool) -> Iterator[Samples]:
    """Without those columns, a file of nothing but complex numbers will do too."""
    try:
        tables = stream_table(path, columns, headerless=headerless)
    except NoHeaderError:
        if not (headerless and (header := _before_complex_numbers(path))):
            raise
        yield from _parsed(TableFile(path).stream(header, [Column("iq", kind="text")]), "iq")
        return
    for table in tables:
        yield joined(*(table[column.name] for column in columns))


def complex_column(path: Path, name: str) -> Iterator[Samples]:
    return _parsed(stream_table(path, [Column(name, kind="text")]), name)


def _before_complex_numbers(path: Path) -> Header | None:
    for row in islice(TextSheet(path).head(","), 2):
        line, cells = row
        cell = cells[0].strip()
        if len(cells) == 1 and len(cell) < _LONGEST_NUMBER and _COMPLEX.fullmatch(cell):
            return Header(
                str(path), "", ",", line, (), {"iq": 0}, {"iq": None}, (), line - 1, (row,)
            )
    return None


def _parsed(tables: Iterable[Table], name: str) -> Iterator[Samples]:
    for table in tables:
        values = np.empty(len(table), np.complex128)
        for row, text in enumerate(table.text(name)):
            try:
                values[row] = complex(text.replace(" ", "").lower().replace("i", "j"))
            except ValueError:
                raise table.error(row, f"{shown(text)} is not a complex number") from None
        yield values
