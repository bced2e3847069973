"""Reading a recording a line at a time, however its run ended."""

import json
import math
from array import array
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bittrue_support import InputError
from bittrue_support.files import opened
from hil.recording.journal import FORMAT, FORMAT_VERSION, Row

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_LINE_BYTES = 1 << 28

_MOST_HEADER_BYTES = 1 << 22
_ROWS_AT_ONCE = 512
_BULK = (b'{"to"', b'{"from"', b'{"clock"', b'{"input"')
# What a record holds, by its first key.
_SHAPES: Mapping[str, Mapping[str, Any]] = {
    "to": {"to": str},
    "from": {"from": str},
    "clock": {"clock": int | float},
    "input": {"input": str, "value": object},
    "sample": {"sample": dict},
    "event": {"event": str},
}


class Recording:
    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        with opened(self.path) as file:
            header = _parsed(file.readline(_MOST_HEADER_BYTES))
        if header is None or header.get("format") != FORMAT:
            raise InputError.at(self.path, None, "is not a recording of the bench")
        if header.get("format_version") != FORMAT_VERSION:
            cause = f"format_version {header.get('format_version')} is not {FORMAT_VERSION}"
            raise InputError.at(self.path, 1, f"{cause}; upgrade bittrue")
        self.header: Row = header
        """The procedure, its options and the bench's configuration."""

    def records(self, *, with_traffic: bool = True) -> Iterator[tuple[int, Row]]:
        """Each record with its line number. A last one that was cut short is left out."""
        cut_at = None
        with opened(self.path) as file:
            file.readline()
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 2):
                if line.isspace() or (not with_traffic and not cut_at and line.startswith(_BULK)):
                    continue
                record = _parsed(line)
                if cut_at and (record is None or record.get("event") != "guardian"):
                    raise InputError.at(self.path, cut_at, "is damaged")
                if record is None:
                    cut_at = number
                elif _is_well_formed(record):
                    yield number, record
                else:
                    raise InputError.at(self.path, number, "is not a record of this format")

    def samples(self) -> Iterator[Row]:
        return (it["sample"] for _, it in self.records(with_traffic=False) if "sample" in it)

    @cached_property
    def events(self) -> list[Row]:
        return [record for _, record in self.records(with_traffic=False) if "event" in record]

    def last_event(self, kind: str) -> Row:
        """Empty if there is none."""
        return next((event for event in reversed(self.events) if event["event"] == kind), {})

    def columns(self) -> "dict[str, NDArray[np.float64]]":
        """The numbers of all samples. NaN marks a sample that has none in that column."""
        import numpy as np

        columns: dict[str, array[float]] = {}
        for count, row in enumerate(self.samples()):
            for name, value in row.items():
                if name not in columns and isinstance(value, int | float):
                    columns[name] = array("d", [math.nan]) * count
            for name, column in columns.items():
                column.append(
                    value if isinstance(value := row.get(name), int | float) else math.nan
                )
        return {name: np.frombuffer(column) for name, column in columns.items()}

    def write_csv(self, path: Path) -> None:
        """A row for each sample. A cell with no measurement stays empty."""
        from itertools import islice

        from bittrue_support.tables import table_writer

        if path.resolve() == self.path.resolve():
            raise InputError.at(path, None, "is the recording; name another file")
        names = list({name: None for row in self.samples() for name in row}) or ["time_s"]
        samples = self.samples()
        with table_writer(path, names) as write:
            while rows := list(islice(samples, _ROWS_AT_ONCE)):
                write({name: [row.get(name) for row in rows] for name in names})


def _parsed(line: bytes) -> Row | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _is_well_formed(record: Row) -> bool:
    shape = _SHAPES.get(next(iter(record), ""))
    return shape is not None and all(
        key in record and isinstance(record[key], kind) for key, kind in shape.items()
    )
