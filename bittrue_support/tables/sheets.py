"""What text files and workbooks have in common: rows of cells, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Block:
    first_line: int
    rows: Callable[[], list[Row]]
    plain_lines: list[str] | None = None
    """The block's lines, if they hold no quotes and so can be split in bulk."""
    last: bool = False
    unfinished: bool = False
    """Whether the file ends here without a line end."""
    share_read: float = 0.0

    def tail(self, start: int, separator: str) -> "Block":
        """What is left of a plain block without its first lines."""
        lines, first_line = (self.plain_lines or [])[start:], self.first_line + start
        rows = partial(plain_rows, lines, first_line, separator)
        return replace(self, first_line=first_line, rows=rows, plain_lines=lines)


class Sheet(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def where(self) -> str:
        """The place as messages name it."""

    @property
    def separators(self) -> Sequence[str]:
        """Those worth trying, likeliest first."""

    @property
    def notes(self) -> Sequence[str]: ...

    def head(self, separator: str) -> Iterator[Row]:
        """The first rows that are not blank, trimmed, each with the line on which it ends."""

    def blocks(self, separator: str, after_line: int) -> Iterator[Block]: ...

    def refuse_if_longer(self, most_rows: int, after_line: int) -> None: ...


def plain_rows(lines: list[str], first_line: int, separator: str) -> list[Row]:
    mark = None if separator == SPACES else separator
    return [Row(line, text.split(mark)) for line, text in enumerate(lines, first_line)]


def trimmed(cells: Sequence[str]) -> list[str]:
    """The cells without the space around them, and without empty ones at the end."""
    kept = [cell.strip().strip("\x00\x1a\ufeff\u200b") for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept
