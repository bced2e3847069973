"""A log's columns as its file has them, before time, sign and charge are made uniform."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bittrue_support.errors import InputError
from bittrue_support.files import shown
from firmware_model.battery.logs.testers import Tester

Floats = NDArray[np.float64]


@dataclass
class Records:
    where: str
    tester: Tester
    headings: dict[str, str]
    numbers: dict[str, Floats]
    """By role, in the role's unit unless the role is among `unitless`."""
    texts: dict[str, NDArray[np.object_]]
    unitless: set[str]
    lines: NDArray[np.int64] | None = None
    """None for arrays, which have no lines."""
    title: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.numbers["current"])

    def heading(self, role: str) -> str:
        return shown(self.headings[role])

    def place(self, row: int) -> str:
        return f"element {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def error(self, cause: str, row: int | None = None) -> InputError:
        where = self.where if row is None else f"{self.where} {self.place(row)}"
        return InputError.at(where, None, cause)

    def drop(self, rows: NDArray[np.bool_], why: str) -> None:
        if count := int(rows.sum()):
            which = "1 row was" if count == 1 else f"{count:,} rows were"
            self.notes.append(f"{which} left out, from {self.place(int(rows.argmax()))} on: {why}")
            self.numbers = {role: values[~rows] for role, values in self.numbers.items()}
            self.texts = {role: values[~rows] for role, values in self.texts.items()}
            self.lines = None if self.lines is None else self.lines[~rows]


def running_total(increases: NDArray[np.float64] | NDArray[np.bool_]) -> Floats:
    """A value for each row, from 0, of what is added between rows."""
    return np.concatenate([[0.0], np.cumsum(increases)])


def held(values: Floats) -> Floats:
    """The values with each zero replaced by the last that was not."""
    return values[np.maximum.accumulate(np.where(values != 0, np.arange(len(values)), 0))]
