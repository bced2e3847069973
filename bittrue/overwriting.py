"""Keeps a command from writing over what it reads."""

from collections.abc import Iterable
from pathlib import Path

from bittrue_support import InputError


def check_kept(read: Path | None, what: str, written: Iterable[Path | None]) -> None:
    """Refuses to go on if a file that is to be written is `read`, under whatever name."""
    for path in written:
        if read and path and path.exists() and read.exists() and path.samefile(read):
            raise InputError.at(path, None, f"is {what} itself; name another file to write")
