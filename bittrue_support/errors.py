"""The errors that reach a user as one message, each with its exit status."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import ClassVar, Self


class BittrueError(Exception):
    """A failure whose message says all that the user needs."""

    exit_status: ClassVar[int] = 3


class CheckError(BittrueError):
    """The work was done, and its result is not good enough."""

    exit_status = 1


class InputError(BittrueError, ValueError):
    """A file, an option or an argument cannot be used."""

    exit_status = 2

    @classmethod
    def at(cls, path: Path | str, line: int | None, cause: str) -> Self:
        """The error for a place in a file. Lines count from 1."""
        return cls(f"{path} line {line}: {cause}" if line else f"{path}: {cause}")


class ToolError(BittrueError):
    """A compiler, simulator or other program is missing or failed."""


class DeviceError(BittrueError):
    """An instrument or board is unreachable or misbehaved."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest known one, or else a list."""
    names = list(known)
    if close := get_close_matches(wrong, names, n=1):
        return f'did you mean "{close[0]}"?'
    return f"choose from {listing(names)}" if names else "there are none"


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names joined by commas, cut short where they would swamp a message."""
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
