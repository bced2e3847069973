"""How a command gives its result: text for people, or one JSON object."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from pathlib import Path

import typer


def finish(result: Mapping[str, object], text: str, *, as_json: bool, passed: bool = True) -> None:
    """Prints the result in the form asked for, and exits with 1 if a check failed."""
    print(json.dumps(_plain(result), allow_nan=False) if as_json else text)
    if not passed:
        raise typer.Exit(1)


def labelled_lines(
    values: Mapping[str, object], notes: Iterable[str] = (), written: Iterable[Path | None] = ()
) -> str:
    """A line for each value, then what was assumed, then the files that were written."""
    width = max(map(len, values), default=0) + 2
    lines = [f"{label:{width}}{_cell(value)}" for label, value in values.items()]
    lines += [f"Note: {note}" for note in notes]
    return "\n".join(lines + [f"Wrote {path}" for path in written if path])


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns that are never cut or wrapped, so that they can be piped."""
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _plain(value: object) -> object:
    """The value in JSON's own types. JSON has no NaN or infinity, so they become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case Mapping():
            return {str(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case float() if not math.isfinite(value):
            return None
        case Enum():
            return value.value
        case Path():
            return str(value)
    return value
