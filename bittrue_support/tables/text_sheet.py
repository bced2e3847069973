"""Delimited text, plain or gzipped, as a sheet."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TextIO

from bittrue_support.errors import InputError
from bittrue_support.files import LEGACY_NOTE, encoding_of, opened, repaired
from bittrue_support.tables import limits
from bittrue_support.tables.sheets import SPACES, Block, Row, plain_rows, trimmed

_BLOCK_CHARACTERS = 2**20
_HEAD_ROWS = limits.MAX_TITLE_ROWS + 200
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s()\[\]]+[)\]])?)')
_NOT_TEXT = {
    b"BIO-LOGIC MODULAR": "a binary BioLogic file; export it as text",
    b"NEWARE": "a binary Neware file; export it as CSV or a workbook",
    b"MATLAB": "a MAT file, not a table",
    b"\x93NUMPY": "a NumPy array, not a table",
    b"%PDF": "a PDF document, not a table",
    b"\x00\x01\x00\x00Standard": "a database, such as Arbin's .res; export it as CSV or a workbook",
    b"PAR1": "a Parquet file; export it as CSV",
}


class TextSheet:
    name = ""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.where = str(path)
        self.notes: list[str] = []
        with self._text() as (file, _):
            start = self._whole_lines(file, 1)
        controls = len(_CONTROL.findall(start[:4096].rstrip("\x00")))
        for magic, what in _NOT_TEXT.items():
            if controls and start.startswith(repaired(magic.decode(errors="surrogateescape"))):
                raise InputError.at(path, None, f"is {what}")
        if controls > 8 + len(start[:4096]) / 25:
            raise InputError.at(path, None, "is a binary file, not delimited text or a workbook")
        self._head = list(_records(start.split("\n", _HEAD_ROWS)[:_HEAD_ROWS]))
        used = [mark for mark in ";,|" if any(mark in text for _, text in self._head)]
        self.separators = ["\t", *used, SPACES]

    def head(self, separator: str) -> Iterator[Row]:
        for line, text in self._head:
            try:
                cells = trimmed(_split(text, separator))
            except csv.Error:
                cells = [text]
            if cells:
                yield Row(line, cells)

    def blocks(self, separator: str, after_line: int) -> Iterator[Block]:
        with self._text() as (file, share_read):
            for _ in range(after_line):
                file.readline()
            line = after_line + 1
            text = self._whole_lines(file, line)
            while text:
                # Looking ahead keeps the end of the file in one block with the rows before it.
                following = self._whole_lines(file, line + text.count("\n"))
                if len(following) < _BLOCK_CHARACTERS:
                    text, following = (text + following).rstrip("\x00\x1a"), ""
                lines = text.removesuffix("\n").split("\n")
                rows: Callable[[], list[Row]] = partial(plain_rows, lines, line, separator)
                if quoted := '"' in text:
                    parsed, taken = self._quoted_rows(lines, following, line, separator)
                    rows = parsed.copy
                    following = following.split("\n", taken)[-1]
                    following = following or self._whole_lines(file, line)
                    lines += [""] * taken
                unfinished = not following and not text.endswith("\n")
                plain_lines = None if quoted else lines
                yield Block(line, rows, plain_lines, not following, unfinished, share_read())
                line, text = line + len(lines), following

    def refuse_if_longer(self, most_rows: int, after_line: int) -> None:
        too_large = f"is larger than the limit of {limits.MAX_BYTES / 2**30:g} GiB; split it"
        if self._path.stat().st_size > limits.MAX_BYTES:
            raise InputError.at(self._path, None, too_large)
        size = feeds = returns = 0
        with self._bytes() as (file, _):
            while data := file.read(2**22):
                size, feeds = size + len(data), feeds + data.count(b"\n")
                returns += 0 if feeds else data.count(b"\r")
                if size > limits.MAX_BYTES:
                    raise InputError.at(self._path, None, too_large)
                if max(feeds, returns) > after_line + most_rows:
                    cause = f"has more than the limit of {most_rows:,} rows; split it"
                    raise InputError.at(self._path, None, cause)

    @contextmanager
    def _bytes(self) -> Iterator[tuple[io.BufferedIOBase, Callable[[], float]]]:
        with opened(self._path) as raw:
            assert isinstance(raw, io.BufferedReader)
            size = self._path.stat().st_size or 1
            packed = raw.peek(2).startswith(b"\x1f\x8b")
            try:
                yield gzip.GzipFile(fileobj=raw) if packed else raw, lambda: raw.tell() / size
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise InputError.at(self._path, None, "is a damaged gzip file") from error

    @contextmanager
    def _text(self) -> Iterator[tuple[TextIO, Callable[[], float]]]:
        with self._bytes() as (file, share_read):
            assert isinstance(file, io.BufferedReader | gzip.GzipFile)
            encoding, errors = encoding_of(file.read(4096))
            file.seek(0)
            with io.TextIOWrapper(file, encoding, errors) as text:
                yield text, share_read

    def _whole_lines(self, file: TextIO, first_line: int) -> str:
        text = file.read(_BLOCK_CHARACTERS)
        rest = file.readline(limits.MAX_LINE_CHARACTERS)
        if len(rest) == limits.MAX_LINE_CHARACTERS:
            cause = f"is longer than the limit of {limits.MAX_LINE_CHARACTERS:,} characters"
            raise InputError.at(self._path, first_line + text.count("\n"), cause)
        text += rest
        mended = repaired(text)
        if mended != text:
            self.notes = [LEGACY_NOTE]
        return mended

    def _quoted_rows(
        self, lines: list[str], following: str, first_line: int, separator: str
    ) -> tuple[list[Row], int]:
        """The rows, and how many lines of the following text the last of them took."""
        if separator == SPACES:
            return [Row(n, _split(text, SPACES)) for n, text in enumerate(lines, first_line)], 0
        ended = [text + "\n" for text in lines + following.split("\n", 1000)[:-1]]
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
        rows = []
        while (start := reader.line_num) < len(lines):
            try:
                rows.append(Row(first_line + start, next(reader)))
                if reader.line_num > start + 1:
                    # A stray quote would otherwise swallow the rows after it without a word.
                    spanned = ended[start : reader.line_num]
                    next(csv.reader(spanned, reader.dialect, strict=True))
            except csv.Error as error:
                cause = "a quote opens here and is not closed"
                raise InputError.at(self._path, first_line + start, cause) from error
        return rows, reader.line_num - len(lines)


def _split(text: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or word for quoted, word in _WORD.findall(text)]
    if '"' not in text:
        return text.split(separator)
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def _records(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Lines with their numbers, joined where a quoted heading is wrapped."""
    start = 0
    while start < len(lines):
        ends = range(start + 1, start + 30)
        closed = (end for end in ends if "".join(lines[start:end]).count('"') % 2 == 0)
        opens = re.search(r'(?:^|[,;\t|])"[^"]*$', lines[start][-1000:])
        end = next(closed, start + 1) if opens else start + 1
        yield end, " ".join(lines[start:end])
        start = end
