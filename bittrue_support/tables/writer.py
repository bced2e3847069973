"""Writing CSV: all or nothing, with every number exact and text that stays text."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bittrue_support.atomic import replacing

Cells = NDArray[np.generic] | Sequence[object]

_ROWS_AT_ONCE = 20_000
_FORMULA = re.compile(r"[\s']*[-=+@]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?([eE][-+]?\d+)?")


def write_table(path: Path | str, columns: Mapping[str, Cells]) -> None:
    """Writes columns of equal length. A float reads back as the same float."""
    with table_writer(path, list(columns)) as write:
        write(columns)


@contextmanager
def table_writer(
    path: Path | str, names: Sequence[str]
) -> Iterator[Callable[[Mapping[str, Cells]], None]]:
    """Yields a function that appends rows. The file appears only if the block succeeds."""
    with replacing(Path(path)) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_text, names)) + "\n")

        def write(columns: Mapping[str, Cells]) -> None:
            lengths = {len(columns[name]) for name in names}
            if len(lengths) > 1:
                raise ValueError(f"columns differ in length: {sorted(lengths)}")
            for start in range(0, max(lengths, default=0), _ROWS_AT_ONCE):
                texts = [_spelled(columns[name][start : start + _ROWS_AT_ONCE]) for name in names]
                file.write("\n".join(map(",".join, zip(*texts, strict=True))) + "\n")

        yield write


def _spelled(cells: Cells) -> Iterator[str]:
    if isinstance(cells, np.ndarray):
        if cells.ndim != 1 or cells.dtype.kind == "c":
            raise ValueError(f"a column is real and flat, not {cells.dtype} of shape {cells.shape}")
        return map(repr if cells.dtype.kind in "fiu" else _cell, cells.tolist())
    return map(_cell, cells)


def _cell(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int | float):
        return repr(int(value) if isinstance(value, int) else value)
    return "" if value is None else _text(str(value))


def _text(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text  # Or a spreadsheet would run it. The reader takes the mark off again.
    if re.search(r'[",;\t\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text
