"""Writing a file so that it is either whole or as it was."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex

from bittrue_support.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path to write, which takes the place of `path` if the block succeeds."""
    if path.is_char_device() or path.is_fifo():
        yield path  # /dev/stdout and its like are written, never replaced.
        return
    target = path.resolve()
    # The suffix stays last because some writers choose a format by it.
    scratch = target.with_name(f".partial-{token_hex(4)}{target.suffix}")
    try:
        if target.is_dir():
            raise InputError.at(path, None, "is a folder; name a file to write")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError.at(path, None, f"cannot be written: {error.strerror}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Writes UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
