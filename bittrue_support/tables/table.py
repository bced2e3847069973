"""Columns that have been read, with the line that each row came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bittrue_support.errors import InputError
from bittrue_support.tables.header import Header

Values = NDArray[np.float64] | NDArray[np.int64] | NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Table:
    header: Header
    columns: Mapping[str, Values]
    lines: NDArray[np.int64]
    notes: tuple[str, ...] = ()
    """What the reader assumed or left out."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return np.asarray(self.columns[name], dtype=np.float64)

    def integers(self, name: str) -> NDArray[np.int64]:
        return self.columns[name].astype(np.int64, casting="safe", copy=False)

    def text(self, name: str) -> list[str]:
        return [str(cell) for cell in self.columns[name]]

    def stacked(self, *names: str) -> NDArray[np.float64]:
        """The named columns side by side."""
        return np.column_stack([self[name] for name in names])

    def error(self, row: int, cause: str) -> InputError:
        """The error for a row, counted from 0, that names its file and line."""
        return InputError.at(self.header.where, int(self.lines[row]), cause)

    def require(self, holds: NDArray[np.bool_], cause: str) -> None:
        """Raises the error for the first row where `holds` is false."""
        if not holds.all():
            raise self.error(int(np.argmin(holds)), cause)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = {
            name: np.concatenate([part.columns[name] for part in parts])
            for name in parts[0].columns
        }
        lines = np.concatenate([part.lines for part in parts])
        return cls(parts[0].header, columns, lines, parts[-1].notes)
