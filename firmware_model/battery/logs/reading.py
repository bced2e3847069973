"""From any tester's file to a `Log`, with an account of what was assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bittrue_support.arrays import is_array_file
from bittrue_support.files import file_and_part
from bittrue_support.progress import announce
from firmware_model.battery.log import Log
from firmware_model.battery.logs.counter import net_ah
from firmware_model.battery.logs.direction import discharge_current_a
from firmware_model.battery.logs.from_arrays import array_records
from firmware_model.battery.logs.from_tables import table_records
from firmware_model.battery.logs.records import Floats, Records
from firmware_model.battery.logs.roles import UNITS, Choices
from firmware_model.battery.logs.timing import settle_time

# Above these, a column with no unit is as likely to be in thousandths.
_PLAUSIBLE = {"current": 100.0, "voltage": 1000.0}
_LARGEST = 1e15


@dataclass(frozen=True)
class Export:
    log: Log
    tester: str
    """The make or format that was recognised, or "unknown"."""
    columns: Mapping[str, str]
    """The heading that was read for each role."""
    notes: tuple[str, ...]
    """What was assumed, converted or left out."""


def read_log(
    path: Path | str,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    positive: str | None = None,
) -> Log:
    """The log of `read_export`. The command line prints its notes."""
    export = read_export(path, columns=columns, units=units, positive=positive)
    for note in export.notes:
        announce(f"{path}: {note}")
    return export.log


def read_export(
    path: Path | str,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    positive: str | None = None,
) -> Export:
    """Reads a text export, a workbook or a MAT file, recognised by its content.

    `columns` gives a role ("time", "current", "voltage", ...) a heading or a number from 1, and
    `units` gives it a unit. `positive` says whether positive current is "discharge" or "charge".
    `file#part` picks a sheet or a struct.
    """
    choices = Choices(columns or {}, units or {}, positive)
    file, part = file_and_part(path)
    if is_array_file(file):
        records = array_records(file, part, choices)
    else:
        records = table_records(str(path), choices)
    _check_sizes(records)
    settle_time(records)
    log = Log(
        time_s=records.numbers["time"],
        current_a=discharge_current_a(records, positive) + 0.0,  # Adding turns -0.0 into 0.0.
        voltage_v=records.numbers["voltage"],
        temperature_c=_if_any(records, "temperature"),
        name=records.where,
    )
    log = replace(log, ah=net_ah(records, log))
    return Export(log, records.tester.name, records.headings, tuple(records.notes))


def _check_sizes(records: Records) -> None:
    for role, values in records.numbers.items():
        if role != "temperature" and (huge := np.abs(values) > _LARGEST).any():
            row = int(huge.argmax())
            raise records.error(f"{records.heading(role)} {values[row]:g} is no measurement", row)
    for role, most in _PLAUSIBLE.items():
        if role not in records.unitless:
            continue
        unit, peak = UNITS[role], np.abs(records.numbers[role]).max()
        if peak > most:
            cause = f"{records.heading(role)} states no unit and reaches {peak:g}"
            raise records.error(f"{cause}; give --unit {role}={unit} or --unit {role}=m{unit}")
        records.notes.append(
            f"{records.heading(role)} states no unit and was taken to be in {unit}; "
            f"else give --unit {role}=UNIT"
        )


def _if_any(records: Records, role: str) -> Floats | None:
    values = records.numbers.get(role)
    return values if values is not None and np.isfinite(values).any() else None
