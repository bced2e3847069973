"""Opening a user's file, and telling how its text is encoded."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from bittrue_support.errors import InputError

LEGACY_NOTE = "is not UTF-8, so it was read as Windows-1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes. A failure to open or read it becomes an `InputError`."""
    try:
        if path.is_dir():
            raise InputError.at(path, None, "is a folder, not a file")
        if path.exists() and not path.is_file():
            raise InputError.at(path, None, "is a pipe or device; save it as a file first")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError as error:
        raise InputError.at(path, None, "no such file") from error
    except OSError as error:
        raise InputError.at(path, None, f"cannot be read: {error.strerror or error}") from error


def file_and_part(path: Path | str) -> tuple[Path, str | None]:
    """Splits `book.xlsx#Sheet`, unless a file has that whole name."""
    name, _, part = str(path).rpartition("#")
    if name and not os.path.lexists(path) and os.path.lexists(name):
        return Path(name), part
    return Path(path), None


def first_bytes(path: Path, count: int = 4096) -> bytes:
    with opened(path) as file:
        return file.read(count)


def encoding_of(start: bytes) -> tuple[str, str]:
    """The codec and error handler for text that starts so. Follow them with `repaired`."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, "replace"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return ("utf-16-be" if even > odd else "utf-16-le"), "replace"
    return ("gb18030", "replace") if _is_chinese(start) else ("utf-8-sig", "surrogateescape")


def _is_chinese(start: bytes) -> bool:
    """In GB 2312 all high bytes come in pairs, which accented Western text never keeps up."""
    start = start.rpartition(b"\n")[0]
    if "\ufffd" not in start.decode(errors="replace"):
        return False
    text = start.decode("gb2312", "replace")
    return "\ufffd" not in text and len(re.findall("[\u4e00-\u9fff]", text)) >= 4


def repaired(text: str) -> str:
    """The text with each byte that was not UTF-8 taken as Windows-1252."""
    if text.isascii():
        return text
    return _ESCAPED_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text
    )


def shown(text: str, most: int = 40) -> str:
    """A user's text in quotes, short and without control characters, for a message."""
    short = text if len(text) <= most else text[:most] + "…"
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short) + '"'
